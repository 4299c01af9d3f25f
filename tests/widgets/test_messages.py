"""On the page, a message names controls, panels and downloads, and never Python."""

import pandas as pd
import pytest

from hetnb.widgets.messages import reword


@pytest.mark.parametrize(
    "said, shown",
    [
        (
            "Use n_boot=999 or more, or adjust='max-t'.",
            "Use 999 resamples or more, or the adjustment 'max-t'.",
        ),
        (
            "Raise n_splits to 200 or more, and n_boot.",
            "Raise Nₛ to 200 or more, and the number of resamples.",
        ),
        ("x is 1 to 2; see .records.", "x is 1 to 2; the Records download lists them."),
        ("Try form='exp', or a bound= above 10.", "Try the form 'exp', or a bound above 10."),
        (
            "hn.harvey needs more. Use hn.breusch_pagan(fit).",
            "The Harvey test needs more. Use the Breusch-Pagan test.",
        ),
        ("Name fewer with z=.", "Name fewer with z."),
        ("Give sep=';' (--sep ';').", "Give ';' in the “sep” box."),
        (
            "Dropped 1 row for 'a=b' (row 49).",
            "Dropped 1 row for 'a=b' (row 49, counting from 0).",
        ),
        ("Without row 49 (state AK), p = 0.2.", None),
        ("The spread changes with rho and yrs.since.phd.", None),
    ],
)
def test_python_becomes_words_and_the_users_names_stay(said, shown):
    assert reword(said, pd.DataFrame({"rho": [1]})) == (shown or said)
