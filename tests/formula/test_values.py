"""How a column of the data enters a model."""

import datetime

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError
from hetnb.formula.values import as_factor, check_text, column_value, text_factor


def test_values_from_the_notebook():
    assert text_factor(np.array(["Banana", "apple", "Éclair", "fig"], object)).levels == (
        "apple",
        "Banana",
        "Éclair",
        "fig",
    )
    assert as_factor(np.array([10.0, 4.0, 6.0])).levels == ("4", "6", "10")

    horsepower = column_value(pd.Series(["130", "165", "?", "150", "140", "198"]))
    refusal = ""
    try:
        check_text(horsepower, "horsepower")
    except InputError as error:
        refusal = str(error)

    assert "'?'" in refusal
    assert column_value(pd.Series([datetime.date(1970, 1, 11)])) == [10]
    assert column_value(pd.Series([True, None], dtype="boolean")).codes.tolist() == [1, -1]
    print(refusal)
