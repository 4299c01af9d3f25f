"""The sandwich where a variance is 0, and on tables large enough for its quick route."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import diags

import hetnb as hn
from hetnb.regression.sandwich import KINDS, hc_factors, sandwich_formula


def constant_control(seed, n=60):
    data = pd.DataFrame({"arm": np.resize(["a", "b", "c"], n)})
    data["y"] = np.where(data["arm"] == "a", 100, np.random.default_rng(seed).normal(50, 9, n))
    return data


@pytest.mark.parametrize("kind", KINDS[1:])
@pytest.mark.parametrize("n", [60, 21_000])
def test_a_constant_group_has_variance_zero_and_says_so(kind, n):
    for seed in range(8 if n == 60 else 1):
        fit = hn.ols("y ~ arm", constant_control(seed, n))
        with pytest.warns(hn.HetnbWarning, match=r"standard error is 0.*\(Intercept\)"):
            se = fit.summary(kind).to_frame()["se"]
        assert 0 <= se.iloc[0] < 1e-11
        assert (se.iloc[1:] > 0.01).all()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_mean_of_a_constant_group_has_an_interval_of_no_width():
    for seed in range(8):
        fit = hn.ols("y ~ arm", constant_control(seed))
        band = fit.predict({"arm": ["a"]}, "confidence", vcov="HC3")
        assert_allclose(band, 100, atol=1e-10, rtol=0)


@pytest.mark.parametrize("n", [50, 21_000])
def test_a_weighted_sandwich_is_the_formula_on_weighted_rows(n):
    rng = np.random.default_rng(0)
    x, w = rng.uniform(1, 5, n), rng.uniform(0.5, 2, n)
    fit = hn.wls("y ~ x", {"x": x, "y": x * rng.normal(size=n)}, w)
    X = np.column_stack([np.ones(n), x]) * np.sqrt(w)[:, None]
    omega = hc_factors(fit.leverage.to_numpy(), 2, "HC3") * fit.weighted_resid.to_numpy() ** 2
    assert_allclose(fit.vcov("HC3"), sandwich_formula(X, diags(omega)))
