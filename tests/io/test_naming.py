"""Empty and repeated headers, row names, and rows that are only filler."""

import pandas as pd

from hetnb.base.errors import collecting
from hetnb.io.naming import label
from hetnb.io.sources import Choices


def test_naming_from_the_notebook():
    cells = pd.DataFrame(
        [["Alaska", "1", "2", "3"], [None] * 4, ["Utah", "4", "5", "6"]], dtype=object
    )
    with collecting(quiet=True) as notes:
        table = label(cells, ["", "x", "x", ""], Choices())

    assert list(table.index) == ["Alaska", "Utah"] and list(table) == ["x", "x.1", "V3"]
    print(*notes, sep="\n")
