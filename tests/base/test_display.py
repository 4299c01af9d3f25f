"""One description of a result, drawn as text in a terminal and as HTML in a notebook."""

import pandas as pd

from hetnb.base.display import Table, in_words, number


def test_numbers_and_lists_read_well():
    assert [number(x) for x in (7.683191, 80988.47, 3, 2.1e-35)] == [
        "7.683",
        "80988",
        "3",
        "2.1e-35",
    ]
    assert in_words(["Area", "Elevation", "Scruz"]) == "Area, Elevation and Scruz"


def test_a_users_text_stays_text():
    prices = pd.DataFrame(
        {"$US": [1.5, 22.25], "sold": [True, False]}, index=["<b>a</b>", "b\x1b[2J"]
    )
    result = Table(
        title="Prices", table=prices, _reading=["From $1 to $23."], warnings=("Two rows.",)
    )

    assert "<b>" not in result._repr_html_() and "\x1b" not in repr(result)
