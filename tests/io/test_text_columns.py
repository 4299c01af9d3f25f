"""Numbers with a stray word among them, and levels that only look different."""

import pandas as pd

from hetnb.io.text_columns import lookalike_levels, stray_words


def test_stray_words_among_numbers():
    assert stray_words(pd.Series(["41.5", "38", "n.d.", "1,200", None])) == ["n.d."]
    assert stray_words(pd.Series(["1", "2", "3"])) == []  # all numbers, but stored as text
    assert stray_words(pd.Series(["low", "high", "3"])) is None  # an honest factor


def test_levels_that_look_alike():
    assert lookalike_levels(["Male", "Female", "male "]) == [["Male", "male "]]
    assert lookalike_levels(["caf\u00e9", "cafe\u0301", "cafe"]) == [
        ["caf\u00e9", "cafe\u0301"]
    ]
