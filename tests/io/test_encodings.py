"""Encodings, byte-order marks and line ends."""

import io
from contextlib import ExitStack

from hetnb.base.errors import collecting
from hetnb.io.encodings import as_utf8


def test_encodings_from_the_notebook():
    table = "city,rent\nZürich,2100\n"
    with ExitStack() as stack, collecting(quiet=True) as notes:
        for encoding in ["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman"]:
            saved = io.BytesIO(table.replace("\n", "\r").encode(encoding))
            assert as_utf8(saved, None, stack).read().decode() == table

    assert len(notes) == 2
    print(*notes, sep="\n")
