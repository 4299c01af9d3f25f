"""Decimal commas, thousands marks, units and missing values."""

import pandas as pd

from hetnb.base.errors import collecting
from hetnb.io.cells import convert, undress, vote
from hetnb.io.sources import Choices


def test_cells_vote_on_the_decimal_mark():
    assert vote(["1,234", "0,5"]) == ","
    assert vote(["1,234", "1,234.5"]) == "."
    assert vote(["1,234", "987"]) is None


def test_a_number_is_parted_from_its_unit():
    assert undress("($1,200)") == ("-1,200", "$")
    assert undress("12,5 %") == ("12,5", "%")
    assert undress("3rd") == ("3rd", "")


def test_one_column_settles_the_mark_for_another():
    cells = {
        "area": ["25,09", "1,24", "n/a"],
        "price": ["1.200 €", "950 €", "12.500 €"],
        "depth": ["4", "n.d.", "7"],
    }
    with collecting(quiet=True):
        table = convert(pd.DataFrame(cells, dtype=object), Choices())

    assert table["area"][0] == 25.09 and table["price"].tolist() == [1200, 950, 12500]
    assert table["depth"].tolist() == cells["depth"]
