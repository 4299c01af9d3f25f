"""Tables separated by commas, semicolons, tabs, bars or spaces."""

import io
from contextlib import ExitStack

from hetnb.base.errors import collecting
from hetnb.io.delimited import read_text
from hetnb.io.sources import Choices


def test_delimited_from_the_notebook():
    saved = (
        "Mietspiegel;;\r\n;;\r\nStadt;Fläche;Miete\r\nKöln;54,5;1.020\r\nUlm;71;985\r\n;;\r\n"
    )
    with ExitStack() as stack, collecting(quiet=True) as notes:
        rents = read_text(io.BytesIO(saved.encode("cp1252")), Choices(), "rents.csv", stack)

    assert rents.to_dict("list") == {
        "Stadt": ["Köln", "Ulm"],
        "Fläche": [54.5, 71],
        "Miete": [1020, 985],
    }
    print(*notes, sep="\n")
    assert repr(rents)
