"""ns() in a formula gives the basis of R's splines::ns, and keeps its knots at new rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from r_answers import r_answers

import hetnb as hn

TREES = hn.datasets.load("trees")
NEW = pd.DataFrame({"Girth": [2, 8.3, 12.5, 20.6, 40], "Height": [70, 50, 80, 99, 75]})
SETUP = """
library(splines)
d <- read.csv("trees.csv"); new <- read.csv("new.csv")
numbers <- function(m) c(coef(m), t(predict(m, new, interval = "prediction")))
"""
RIGHT_SIDES = [
    "ns(Girth)",
    "ns(Girth, 2)",
    "ns(Girth, df = 3) + Height",
    "ns(Girth, 7)",
    "ns(log(Girth), 3) + ns(Height, 4)",
    "ns(Girth, 2) * Height",
    "ns(Girth, knots = c(16, 11))",
    "ns(Girth, knots = 13)",
    "ns(Girth, 4, Boundary.knots = c(10, 18))",
    "0 + ns(Girth, 4, intercept = TRUE)",
]


def test_coefficients_and_predictions_agree_with_r():
    calls = {f"lm(Volume ~ {right}, d)": right for right in RIGHT_SIDES}
    theirs = r_answers("splines", SETUP, list(calls), {"trees.csv": TREES, "new.csv": NEW})
    for call, right in calls.items():
        fit = hn.ols(f"Volume ~ {right}", TREES)
        assert_allclose(
            [*fit.coef, *np.ravel(fit.predict(NEW))], theirs[call], 1e-8, err_msg=call
        )


def test_names_one_new_row_and_holes():
    fit = hn.ols("Volume ~ ns(Girth, 2)", TREES)
    assert list(fit.coef.index[1:]) == ["ns(Girth, 2)1", "ns(Girth, 2)2"]
    assert_allclose(fit.predict(NEW[2:3]), fit.predict(NEW)[2:3])
    with pytest.warns(hn.HetnbWarning):
        holed = hn.ols(fit.formula, pd.concat([TREES, pd.DataFrame({"Volume": [9.0]})]))
    assert_allclose(holed.coef, fit.coef)


def test_a_spline_for_the_variance_is_straight_beyond_the_data():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 1000)
    fit = hn.ols("y ~ x", {"x": x, "y": x + np.exp(x**2) * rng.normal(size=1000)})
    log_variance = np.log(hn.fgls(fit, "~ ns(x, 3)").variance({"x": [0, 0.9, 2, 3, 4]}))
    assert_allclose(log_variance[:2], [0, 2 * 0.9**2], atol=0.3)
    assert_allclose(np.diff(log_variance[2:], 2), 0, atol=1e-9)


@pytest.mark.parametrize(
    "term, message",
    [
        ("ns(Girth, 2.5)", "whole number"),
        ("ns(Girth, knots = 30)", "strictly between"),
        ("ns(pmax(Girth, 14), 4)", "too many ties"),
        ("ns(0 * Girth, 2)", "must vary"),
        ("ns(Girth, 2, Boundary.knots = c(50, 60))", "no value"),
        ("log(ns(Girth, 2))", "ns"),
    ],
)
def test_refusals(term, message):
    with pytest.raises(hn.InputError, match=message):
        hn.ols(f"Volume ~ {term}", TREES)
