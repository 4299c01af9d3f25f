"""What hn.remedies claims is what its code delivers, and it prefers what one would publish."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetnb as hn

GALA = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))


def wages(n=4000, power=0.1):
    """Nearly log-normal, with a spread that no remedy on offer gets exactly right."""
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 2, n)
    t = 3 + x + (0.4 + 0.15 * (np.abs(x - 1) > 0.7)) * rng.normal(size=n)
    return pd.DataFrame({"x": x, "y": (1 + power * t) ** (1 / power)})


def test_the_stated_gain_and_coverage_are_those_of_the_printed_code():
    data = hn.datasets.load("Salaries")
    fit = hn.ols("salary ~ rank + discipline + yrs.since.phd", data)
    choice, names = hn.remedies(fit), {"hn": hn, "fit": fit, "data": data}
    exec(choice.code, names)  # noqa: S102
    after, before = (f.summary("HC3").table["se"].iloc[1:] for f in (names["better"], fit))
    gains, row = 1 - after / before, choice.table.loc[choice.recommended]
    assert f"{gains.min():.0%} to {gains.max():.0%} smaller" in choice.advice
    assert_allclose(row["gain"], gains.max())
    assert (
        f"{row['coverage']:.0%} of held-out observations, and {row['worst']:.0%}"
        in choice.advice
    )


def test_a_variance_that_explodes_at_the_edge_is_not_offered():
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(-1, 1, 1500), 3)
    data = {"x": x, "y": x + np.exp(np.minimum(x**2, 1)) * rng.normal(size=len(x))}
    choice = hn.remedies(hn.ols("y ~ x", data))
    wild = choice.table.loc["exp_squares"]
    assert choice.fits["exp_squares"].predict()["upper"].max() > 2 * np.ptp(data["y"])
    assert "SD reaches" in wild["reason"] and not wild["passes"] and np.isnan(wild["rank"])
    assert "I(x^2)" not in choice.code


def test_a_log_that_explodes_at_the_edge_is_not_offered():
    rng = np.random.default_rng(0)
    x = np.append(rng.uniform(0, 3, 500), 9)
    y = np.exp(np.minimum(x, 3) + 0.3 * rng.normal(size=len(x)))
    choice = hn.remedies(hn.ols("y ~ x", {"x": x, "y": y}))
    assert "original units" in choice.table.loc["transform", "reason"]
    assert choice.recommended != "transform"


def test_a_borderline_retest_is_called_so():
    advice = hn.remedies(GALA).advice
    assert "borderline (p = 0.0883)" in advice and "no sign" not in advice


def test_log_then_hc3_though_a_large_sample_still_rejects():
    fit = hn.ols("y ~ x", wages())
    choice, strict = hn.remedies(fit), hn.remedies(fit, rule="strict")
    assert choice.advice.startswith("Use log(y) as the response, then HC3")
    assert "is left" in choice.advice and not choice.table.loc["transform", "passes"]
    assert choice.table.loc["transform", "rank"] == 1
    assert strict.recommended != "transform"
    assert strict.fits["transform"].formula == hn.box_cox(fit).fit.formula != "log(y) ~ x"


def test_a_power_between_rungs_is_rounded_to_one():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 9, 2000)
    fit = hn.ols("y ~ x", {"x": x, "y": (x + rng.uniform(-0.5, 0.5, 2000)) ** (1 / 0.55)})
    assert 0.5 < hn.box_cox(fit).rounded < 0.6
    assert "'sqrt(y) ~ x'" in hn.remedies(fit).code


def test_refusals():
    with pytest.raises(hn.InputError, match="rule"):
        hn.remedies(GALA, rule="best")
    clustered = hn.ols("y ~ x", wages(200).assign(firm=np.arange(200) // 4), cluster="firm")
    with pytest.raises(hn.InputError, match="hn.remedies needs independent.*firm"):
        hn.remedies(clustered)
