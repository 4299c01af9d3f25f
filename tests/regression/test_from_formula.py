"""Put the pieces together, and say what was dropped on the way."""

import pandas as pd

from hetnb.base.errors import collecting
from hetnb.regression._from_formula import linear_model


def test_from_formula_from_the_notebook():
    table = pd.DataFrame(
        {
            "cost": [3.1, 4.8, None, 9.4, 10.6, 13.3],
            "hours": [1, 2, 3, 4, 5, 6],
            "w": [1, 1, 1, 1, 1, 0],
        }
    )
    with collecting(quiet=True) as heard:
        model = linear_model("cost ~ hours + I(60 * hours)", table, weights="w")

    assert model.rows.tolist() == [0, 1, 3, 4] and model.df_resid == 2 and len(heard) == 3
    print(*heard, sep="\n")
