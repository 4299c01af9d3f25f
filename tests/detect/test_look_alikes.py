"""The rule of thumb for what "no evidence" leaves open, as the look-alikes chapter states it."""

import numpy as np
import pandas as pd
import pytest

import hetnb as hn
from hetnb.drivers.identify._identify import global_pvalue
from hetnb.report.verdict import easily_missed


@pytest.mark.parametrize(("n", "m"), [(30, 2), (200, 5)])
def test_the_ratio_that_is_easily_missed_is_found_about_half_the_time(n, m):
    rng, ratio, rejected = np.random.default_rng(0), easily_missed(n, m + 1, m, 0.05), []
    for _ in range(150):
        data = pd.DataFrame(rng.normal(size=(n, m))).add_prefix("x")
        data["y"] = data.sum(axis=1) + ratio ** (data["x0"] / 2.563) * rng.normal(size=n)
        model = hn.ols("y ~ .", data)._model
        rejected.append(global_pvalue(model, model.design.predictors()) <= 0.05)
    assert 0.3 < np.mean(rejected) < 0.65
