"""Inverse prediction and recovery."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from r_answers import r_answers

import hetnb as hn

x = np.repeat([1.0, 2, 5, 10, 50, 100, 500, 1000], 3)
ASSAY = pd.DataFrame({"x": x, "y": 2 + 10 * x * np.random.default_rng(1).normal(1, 0.05, 24)})
RUN = hn.datasets.load("DNase").query("Run == 1")
CUBIC = "density ~ poly(log(conc + 1), 3)"
SETUP = """
library(nlme)
d <- read.csv("assay.csv"); run <- read.csv("run.csv")
numbers <- function(x) x
invert <- function(m, name, y, w, range) sapply(c("fit", "upr", "lwr"), function(edge)
  uniroot(function(x) predict(m, setNames(data.frame(x), name), interval = "prediction",
                              weights = w(x))[, edge] - y, range, tol = 1e-12)$root)
power <- 2 * coef(gls(y ~ x, d, weights = varPower(form = ~ x))$modelStruct)
recover <- function(w) { b <- coef(lm(y ~ x, d, weights = w)); 100 * (d$y - b[1]) / b[2] / d$x }
"""
CASES = {
    'invert(lm(y ~ x, d), "x", 3000, function(x) 1, c(1, 1000))': lambda: hn.ols(
        "y ~ x", ASSAY
    ).inverse_predict(3000),
    'invert(lm(y ~ x, d, weights = 1/x^2), "x", 70, function(x) 3/x^2, c(1, 1000))': lambda: (
        hn.wls("y ~ x", ASSAY, "1/x^2").inverse_predict(70, replicates=3)
    ),
    'invert(lm(y ~ x, d, weights = x^-power), "x", 70, function(x) x^-power, c(1, 1000))': (
        lambda: hn.fgls(hn.ols("y ~ x", ASSAY), "x", form="power").inverse_predict(70)
    ),
    'invert(lm(log(y) ~ log(x), d), "x", log(70), function(x) 1, c(1, 1000))': lambda: hn.ols(
        "log(y) ~ log(x)", ASSAY
    ).inverse_predict(70),
    f'invert(lm({CUBIC}, run, weights = 1/conc), "conc", 0.9, function(x) 1/x, c(1, 9))': (
        lambda: hn.wls(CUBIC, RUN, "1/conc").inverse_predict(0.9)
    ),
    "c(recover(d$x^0), recover(1/d$x), recover(1/d$x^2), recover(d$x^-power))": lambda: (
        hn.recovery(hn.ols("y ~ x", ASSAY)).table.iloc[:, 1:].T
    ),
}


@pytest.fixture(scope="module")
def in_r():
    return r_answers("calibration", SETUP, CASES, {"assay.csv": ASSAY, "run.csv": RUN})


@pytest.mark.parametrize("call", CASES)
def test_against_r(call, in_r):
    assert_allclose(np.ravel(CASES[call]()), in_r[call], 1e-5 if "power" in call else 1e-8)


@pytest.mark.parametrize(
    "options", [{}, {"z": "x", "form": "const_power", "ddf": "kenward_roger"}]
)
def test_the_limits_are_where_the_band_meets_the_reading(options):
    fit = hn.fgls(hn.ols("y ~ x", ASSAY), **{"form": "power"} | options)
    x, lower, upper = fit.inverse_predict(400, 0.9).iloc[0]
    band = fit.predict({"x": [x, upper, lower]}, coverage=0.9)
    assert_allclose(np.diag(band), 400)


def test_a_falling_curve_mirrors_a_rising_one():
    up, down = (hn.wls("y ~ x", ASSAY.assign(y=s * ASSAY["y"]), "1/x") for s in (1, -1))
    assert_allclose(down.inverse_predict([-70, -900]), up.inverse_predict([70, 900]))


def test_a_blank_gets_an_interval_with_the_lowest_standards_noise():
    fit = hn.wls("y ~ x", ASSAY, "1/x^2")
    with pytest.warns(hn.HetnbWarning, match="outside the standards"):
        _, lower, upper = fit.inverse_predict(fit.coef.iloc[0]).iloc[0]
    assert lower < 0 < upper and (upper - lower) / 2 > 2 * fit.sigma / fit.coef["x"]


def test_labels_stay_and_a_missing_reading_is_named():
    with pytest.warns(hn.HetnbWarning, match="missing in row 'b'"):
        found = hn.ols("y ~ x", ASSAY).inverse_predict(pd.Series({"a": 500, "b": None}))
    assert found["x"].isna().to_dict() == {"a": False, "b": True}


def test_a_flat_line_has_no_limits_and_a_plateau_no_estimate():
    flat = hn.ols("y ~ x", {"x": [1, 2, 3, 4, 5], "y": [1, 3, 1, 3, 1.5]})
    with pytest.warns(hn.HetnbWarning, match="no end"):
        assert flat.inverse_predict(1.9).iloc[0, 1:].tolist() == [-np.inf, np.inf]
    with pytest.warns(hn.HetnbWarning, match="never reaches"):
        assert (
            hn.ols("density ~ I(conc/(conc + 4))", RUN).inverse_predict(9).isna().all(axis=None)
        )


def test_other_columns_are_held_and_other_weights_given():
    runs = hn.datasets.load("DNase").query("Run < 3")
    fit = hn.ols(f"{CUBIC} + factor(Run)", runs)
    x = fit.inverse_predict(0.9, at={"Run": 2})["x"].item()
    assert_allclose(fit.predict({"conc": x, "Run": 2})["fit"], 0.9)
    by_y = hn.wls("y ~ x", ASSAY, "1/y^2")
    upper = by_y.inverse_predict(70, weights="1/y^2")["upper"].item()
    mean = by_y.predict({"x": upper}, "confidence")["fit"].item()
    assert_allclose(by_y.predict({"x": upper}, weights=mean**-2)["lower"], 70)


@pytest.mark.parametrize(
    ("make", "y", "message"),
    [
        (lambda: hn.ols("density ~ conc + I(conc^2)", RUN), 1, "turns"),
        (lambda: hn.ols("y ~ x + w", ASSAY.assign(w=np.arange(24))), 1, "one predictor"),
        (lambda: hn.ols("y ~ factor(x)", ASSAY), 1, "solves for a number"),
        (lambda: hn.wls("y ~ x", ASSAY, 1 / x), 1, "Pass weights="),
        (lambda: hn.ols("log(y) ~ x", ASSAY), -1, "log"),
        (lambda: hn.ols("y ~ x", ASSAY), "high", "real numbers"),
        (lambda: hn.fgls(hn.ols("y ~ x", ASSAY), "x", form="groups"), 70, "between"),
    ],
)
def test_what_cannot_be_inverted_is_refused(make, y, message):
    with pytest.raises(hn.InputError, match=message):
        make().inverse_predict(y)


def test_recovery_leaves_blanks_out_and_says_so():
    blanks = pd.concat(
        [ASSAY, pd.DataFrame({"x": 0.0, "y": [1.7, 2.2, 2.1]})], ignore_index=True
    )
    found, without = (hn.recovery(hn.ols("y ~ x", data)) for data in (blanks, ASSAY))
    assert "blanks" in found.warnings[0] and found.table.notna().all(axis=None)
    assert_allclose(found.table["1/x²"], without.table["1/x²"])
