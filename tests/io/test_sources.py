"""The reader's options and limits, and the way from any source to a stream of bytes."""

import gzip
from contextlib import ExitStack

from hetnb.io.sources import format_of, open_source, option, unpack


def test_sources_from_the_notebook():
    print(option("decimal", ","), option("sheet", "Wave 2"), sep="\n")

    with ExitStack() as stack:
        packed = open_source(gzip.compress(b"x,y\n1,2\n"), stack)
        content = unpack(packed, format_of(packed), None, stack)

        assert (format_of(packed), format_of(content)) == ("gzip", "text")
        assert content.read() == b"x,y\n1,2\n"
