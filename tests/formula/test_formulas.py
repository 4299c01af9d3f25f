"""R's formulas give R's columns, names and numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import reference

import hetnb as hn

DATA = pd.DataFrame(reference("formulas")["data"])
CASES = reference("formulas")["cases"] + reference("more_formulas")["cases"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["formula"])
def test_matches_r(case):
    fit = hn.ols(case["formula"], DATA)
    assert list(fit.coef.index) == case["names"]
    assert_allclose(fit.coef, np.array(case["coef"], float), rtol=1e-8, atol=1e-12)
    assert fit.df_resid == case["df_resid"]
    assert_allclose((fit.resid**2).sum(), case["rss"], rtol=1e-9)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["formula"])
def test_new_rows_reuse_what_was_learnt(case):
    fit = hn.ols(case["formula"], DATA)
    assert_allclose(fit.predict(DATA.iloc[[7, 2]])["fit"], fit.fitted[[7, 2]], atol=1e-9)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ x1 + __import__('os')", "backquotes"),
        ("y ~ system('ls')", "'system' is not a function"),
        ("y ~ np.load(x1)", "not a function"),
        ("y ~ x1 - x3", "'x3' is not a column"),
        ("y ~ x1 / 1000", "I("),
        ("y ~ x1^0.5", "I(x1^0.5)"),
        ("y ~ x1 + (1 | g)", "random effect"),
        ("y ~ log(g)", "In log(g): x must be numbers"),
        ("g ~ x1", "g must be numbers"),
        ("y ~ sqrt(x2)", "sqrt(x2) has no finite value in rows 1, 4"),
        ("y ~ I(1/k)", "k is 0"),
        ("y ~ I(x1 - mean(log(x2)))", "log(x2)"),
        ("y ~ cut(x1, c(2, 5, 10))", "no finite value"),
        ("y ~ poly(cyl, 3)", "distinct values"),
        ("y ~ I(x1 * c(1, 2))", "one value a row"),
        ("y ~ relevel(factor(g), ref = 'z')", "'a', 'b', 'c'"),
        ("y ~ log(x1, bass = 2)", "x, base"),
        ("y ~ factor(x1)", "identifier"),
        ("y ~ C(g, Sum)", "only contrast"),
        ("y ~ cut(x1, seq(0, 10, -1))", "right sign"),
        ("y ~ I(factor(g) > 'a')", "must be numbers"),
        ("y ~ I(ordered(g) > 'z')", "'a', 'b', 'c'"),
        ("y ~ poly(x1, x2, k, cyl, degree = 20)", "Lower the degree"),
        ("y ~ rank(x1, ties.method = 'random')", "'average'"),
        ("y ~ 0", "no coefficient"),
        ("~ x1", "response"),
        ("y ~ x1 ~ x2", "one ~"),
        ("y ~ I(exp(100 * x1))", "finite"),
    ],
)
def test_refusal_names_the_cause(formula, words):
    with pytest.raises(hn.InputError) as refusal:
        hn.ols(formula, DATA)
    assert words in str(refusal.value)


def test_a_power_outside_i_warns():
    with pytest.warns(hn.HetnbWarning, match=r"I\(x2\^2\)"):
        fit = hn.ols("y ~ x1 + x2^2", DATA)
    assert len(fit.warnings) == 1


def test_a_branch_not_taken_may_be_impossible():
    fit = hn.ols("y ~ ifelse(k > 0, log(k), 0)", DATA)
    same = hn.ols("y ~ log(pmax(k, 1))", DATA)
    assert_allclose(fit.coef, same.coef)


def test_a_removed_column_costs_no_rows():
    assert hn.ols("y ~ . - note", DATA.assign(note=np.nan)).nobs == len(DATA)


def test_a_long_sum_is_not_deep():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(1300, 1201))).add_prefix("v")
    assert len(hn.ols("v0 ~ " + " + ".join(wide.columns[1:]), wide).coef) == 1201


def test_prediction_names_an_unseen_level_and_a_hole():
    fit = hn.ols("y ~ x1 + g", DATA)
    with pytest.raises(hn.InputError, match="never saw: 'z'"):
        fit.predict({"x1": 1, "g": "z"})
    with pytest.warns(hn.HetnbWarning, match="No prediction in 1 of 2"):
        band = fit.predict({"x1": [1, None], "g": ["a", "b"]})
    assert band["fit"].isna().tolist() == [False, True]
