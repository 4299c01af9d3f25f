"""From words such as "rank" or "a = 2*b" to the matrix form R b = r."""

import pandas as pd
import pytest

import hetnb as hn
from hetnb.regression._model import as_model
from hetnb.remedy.inference._restrictions import _equations, restrictions


def test_inference_restrictions_from_the_notebook():
    salaries = hn.datasets.load("Salaries")
    model = as_model(hn.ols("salary ~ rank + yrs.since.phd + yrs.service", salaries))
    assert repr(model.design.names)

    (row,) = _equations("yrs.since.phd = 2*yrs.service + 100", model.design.names)
    assert row.tolist() == [0, 0, 0, 1, -2, -100]

    asked = restrictions(model, ["rank", "yrs.since.phd = yrs.service"])
    assert asked.R.tolist() == [[0, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, -1]]
    pd.DataFrame(asked.R, asked.equations, model.design.names)

    for text in ["yrs.since.phd / yrs.service = 2", "yrs.servce", ["rank", "rankProf = 1"]]:
        with pytest.raises(hn.InputError) as refusal:
            restrictions(model, text)
        print(refusal.value)
