"""hn.remedies: its advice runs, does not depend on accidents of the data, and never gives up."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetnb as hn

GALA = hn.datasets.load("gala")
REAL = [
    ("gala", "Species ~ Elevation + Adjacent", ["Elevation"]),
    ("gala", "Species ~ Elevation + Adjacent", None),
    ("hprice1", "price ~ lotsize + sqrft + bdrms", ["lotsize", "bdrms"]),
    ("education", "spending ~ income + under18 + urban", None),
    ("Salaries", "salary ~ rank + discipline + yrs.since.phd + sex", ["rank", "yrs.since.phd"]),
    ("Salaries", "salary ~ rank", None),
]


def paste(choice, fit, data):
    """Run the advice, which may warn only of a small sample, and return the names that it made."""
    names = {"hn": hn, "fit": fit, "data": data}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "With so few observations for each variance")
        exec(choice.code, names)  # noqa: S102
    return names


def fan(n=200, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 3, n)
    g = np.resize(["a", "b", "c"], n)
    return pd.DataFrame({"x": x, "g": g, "y": x + np.exp(1.5 * x) * rng.normal(size=n)})


@pytest.mark.parametrize("name, formula, z", REAL)
def test_the_code_runs_and_gives_the_recommended_fit(name, formula, z):
    data = hn.datasets.load(name)
    fit = hn.ols(formula, data)
    choice = hn.remedies(fit, z)
    better = paste(choice, fit, data).get("better", fit)
    assert_allclose(better.coef, choice.fits[choice.recommended].coef)
    assert np.isfinite(hn.predict_original(better, data)).all(axis=None)


@pytest.mark.parametrize(
    "name", ["it's", 'a "b"\\', "x`); print(1) #", "two\nlines", "{0} <b>"]
)
def test_any_name_stays_text(name):
    for data, formula in (fan(), "y ~ ."), (GALA[["Species", "Elevation"]], "Species ~ ."):
        data = data.rename(columns={"x": name, "Elevation": name})
        fit = hn.ols(formula, data)
        choice = hn.remedies(fit)
        assert_allclose(
            paste(choice, fit, data)["better"].coef, choice.fits[choice.recommended].coef
        )


def test_order_units_and_the_scale_of_the_weights():
    data = hn.datasets.load("Salaries").assign(w=np.resize([1, 2, 3], 397))
    other = data.sample(frac=1, random_state=0).assign(w=lambda d: d["w"] * 1e6)
    other["salary"] /= 1000
    other["yrs.since.phd"] *= 12
    a, b = (
        hn.remedies(hn.wls("salary ~ rank + yrs.since.phd", d, "w"), ["rank", "yrs.since.phd"])
        for d in (data, other)
    )
    assert a.advice == b.advice and a.table["passes"].equals(b.table["passes"])
    same = ["retest", "coverage", "worst", "gain"]
    assert_allclose(a.table[same], b.table[same], rtol=1e-3, atol=1e-9)
    assert_allclose(a.table["width"], 1000 * b.table["width"], rtol=1e-3)
    assert_allclose(a.table["bic"] - 794 * np.log(1000), b.table["bic"], rtol=1e-7)


def test_failures_are_shown_with_their_reason():
    choice = hn.remedies(hn.ols("Species ~ Elevation + Adjacent", GALA))
    assert (
        "not positive" in choice.table.loc["linear", "reason"] and "linear" not in choice.fits
    )
    assert "linear (no fit)" in repr(choice) and "not positive" in choice._repr_html_()
    assert_allclose(choice.se["hc3"], choice.fits["ols"].summary("HC3").table["se"])


def test_no_form_passes_when_the_driver_is_left_out():
    data = fan(600).assign(noise=np.random.default_rng(1).normal(size=600))
    data["y"] = np.where(data["g"] == "a", 6, 1) * data["noise"] * np.exp(data["x"] / 2)
    choice = hn.remedies(hn.ols("y ~ x + g", data), "x", rule="strict")
    assert choice.recommended == "hc3" and "no variance form" in choice.advice


def test_a_long_table_is_sampled_but_fitted_whole():
    data = fan(20_000)
    choice = hn.remedies(hn.ols("y ~ x", data))
    again = hn.remedies(hn.ols("y ~ x", data[::-1]))
    assert (choice.nobs, choice.recommended, choice.fits["exp"].nobs) == (5000, "exp", 20_000)
    assert_allclose(choice.coef["exp"], again.coef["exp"])
    fit = hn.ols("y ~ x", data)
    weighted, robust = hn.fgls(fit, "x"), fit.summary("HC3").table["se"]
    assert_allclose(choice.coef[["ols", "exp"]].T, [fit.coef, weighted.coef])
    assert_allclose(choice.se[["ols", "hc3", "exp"]].T, [fit.se, robust, weighted.se])
    gain = 1 - weighted.summary("HC3").table.loc["x", "se"] / robust["x"]
    assert f"{gain:.0%} smaller" in choice.advice
    assert "sample of 5,000 of the 20,000" in " ".join(repr(choice).split())


def test_a_statsmodels_fit():
    smf = pytest.importorskip("statsmodels.formula.api")
    cases = [
        ("y ~ np.log(x) + g", fan(), "exp"),
        ("Species ~ np.log(Elevation)", GALA, "transform"),
        ("x ~ g", fan(), "hc3"),
    ]
    for formula, data, key in cases:
        fit = smf.ols(formula, data).fit()
        choice = hn.remedies(fit)
        assert choice.recommended.startswith(key)
        paste(choice, fit, data)


AWKWARD = {
    "eight rows": lambda d: (hn.ols("y ~ x", d[:8]), None),
    "four rows": lambda d: (hn.ols("y ~ x", d[:4]), None),
    "no intercept": lambda d: (hn.ols("abs(y) ~ 0 + x", d), None),
    "no predictor": lambda d: (hn.ols("y ~ 1", d), "x"),
    "an offset": lambda d: (hn.ols("I(y + 900) ~ g + offset(x)", d), None),
    "aliased": lambda d: (hn.ols("y ~ x + I(2*x)", d), None),
    "interactions": lambda d: (hn.ols("y ~ poly(x, 2) * g", d), None),
    "a level seen once": lambda d: (hn.ols("y ~ x + g", d.assign(g=["z", *d["g"][1:]])), "g"),
    "a yes or no response": lambda d: (hn.ols("I(y > 5) ~ x", d), None),
    "mostly zeros": lambda d: (hn.ols("I(y * (g == 'a')) ~ g", d), None),
    "a gross error": lambda d: (hn.ols("y ~ x", d.assign(y=[1e15, *d["y"][1:]])), None),
    "repeated labels": lambda d: (
        hn.ols("y ~ x", d.set_axis([0] * len(d))),
        d[["x"]].to_numpy(),
    ),
    "holes in z": lambda d: (hn.ols("y ~ g", d.assign(x=d["x"].mask(d["x"] > 2.8))), "x"),
    "fitted as z": lambda d: (hn.ols("y ~ x", d), "fitted"),
    "already weighted": lambda d: (hn.fgls(hn.ols("y ~ x", d), "x"), None),
}


@pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_models_still_get_advice(case):
    choice = hn.remedies(*AWKWARD[case](fan(60)))
    table = choice.table
    assert table.loc[choice.recommended, "rank"] >= 1
    assert (table["passes"] == (table["reason"] == "")).all()
    assert f"Recommended: {choice.recommended}" in repr(choice)


def test_a_quadratic_is_still_retested_on_one_covariate():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 1000)
    y = x + np.exp(1.5 * np.cos(2 * np.pi * x)) * rng.normal(size=1000)
    table = hn.remedies(hn.ols("y ~ x", {"x": x, "y": y})).table
    assert table.loc["exp_squares", "retest"] < 0.001


def test_the_advice_owns_up_to_a_retest_that_rejects_at_the_usual_level():
    seen = set()
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = rng.uniform(-1, 1, 200)
        y = x + np.exp(x + 0.4 * x**2) * rng.normal(size=200)
        choice = hn.remedies(hn.ols("y ~ x", {"x": x, "y": y}), level=1e-6)
        if choice.recommended != "hc3":
            rejects = bool(choice.table.loc[choice.recommended, "retest"] <= 0.05)
            assert ("is left" in choice.advice) == rejects
            assert not (rejects and "does not reject" in choice.advice)
            seen.add(rejects)
    assert seen == {True, False}


def test_the_jacobian_puts_a_power_on_the_box_cox_profile():
    fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    rise = np.diff(hn.remedies(fit, ["Elevation"]).table.loc[["ols", "transform"], "loglik"])
    assert_allclose(rise, np.diff(hn.box_cox(fit).profile([1, 1 / 3])["loglik"]))


def test_a_weighting_writes_the_call_that_fits_it():
    fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    assert "hn.fgls(fit, ['Elevation'], form='power')" in hn.remedies(fit, ["Elevation"]).code
