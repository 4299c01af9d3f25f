"""The list of data sets, and the manual's page on them."""

from pathlib import Path

import pytest

import hetnb as hn
from hetnb.data.scenarios import all_scenarios


def test_every_table_has_its_size_and_credit():
    listed = hn.datasets.describe()
    assert listed.loc["hprice1", "rows"] == 88 and (listed["credit"] != "").all()


def test_a_trade_table_that_is_absent_says_how_to_fetch_it(tmp_path):
    with pytest.raises(hn.InputError, match="download=True"):
        hn.datasets.load("tradeH", folder=tmp_path)


def test_the_manual_names_every_table_and_scenario():
    page = (Path(__file__).parents[2] / "nbs/manual/data.md").read_text(encoding="utf-8")
    ours = [name for name, make in all_scenarios().items() if "hetnb.data" in make.__module__]
    assert [n for n in [*hn.datasets.describe().index, *ours] if f"`{n}`" not in page] == []
