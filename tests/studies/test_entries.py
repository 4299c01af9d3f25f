"""The methods and scenarios of a study, given by name or as functions."""

import pytest

import hetnb as hn
from hetnb.studies.entries import read_entries


def test_each_way_of_writing_an_entry_gets_a_label():
    entries = read_entries(["identify", ("subset_scan", {"K": 2}), hn.white], "method")
    assert list(entries) == ["identify", "subset_scan(K=2)", "white"]


def test_a_misspelt_option_is_refused():
    with pytest.raises(hn.InputError, match="Did you mean 'errors'"):
        read_entries([("fan", {"error": "t3"})], "scenario")
