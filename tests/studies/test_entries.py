"""The methods and scenarios of a study, given by name or as functions."""

import hetnb as hn
from hetnb.studies.entries import all_methods, read_entries


def test_entries_from_the_notebook():
    print(*all_methods(), sep=", ")

    entries = read_entries(["identify", ("subset_scan", {"K": 2}), hn.white], "method")
    assert list(entries) == ["identify", "subset_scan(K=2)", "white"]

    try:
        read_entries([("fan", {"error": "t3"})], "scenario")
    except hn.InputError as error:
        print(error)
