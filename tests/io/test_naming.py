"""Empty and repeated headers, row names, and repeated headers."""

import pandas as pd

from hetnb.base.errors import collecting
from hetnb.io.naming import label
from hetnb.io.sources import Choices


def test_row_names_and_empty_or_repeated_headers():
    cells = pd.DataFrame([["Alaska", "1", "2", "3"], ["Utah", "4", "5", "6"]], dtype=object)
    with collecting(quiet=True):
        table = label(cells, ["", "x", "x", ""], Choices())

    assert list(table.index) == ["Alaska", "Utah"] and list(table) == ["x", "x.1", "V3"]
