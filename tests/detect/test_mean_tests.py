"""hn.reset and hn.lack_of_fit give R's numbers, and refuse what they cannot test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from r_answers import r_answers

import hetnb as hn

PAY = hn.datasets.load("Salaries").rename(columns={"yrs.service": "x", "salary": "y"})
SETUP = """
d <- read.csv("pay.csv")
numbers <- function(t) {
  if (inherits(t, "htest")) return(c(t$statistic, t$parameter, t$p.value))
  c(t$F[2], t$Df[2], t$Res.Df[2], t$`Pr(>F)`[2])
}
"""
PLAIN = ["y ~ x", "log(y) ~ x + rank + sex", "y ~ 0 + x", "y ~ poly(x, 2) * discipline"]
OPTIONS = [{}, {"degree": 2}, {"degree": 4}, {"vcov": "HC3"}, {"vcov": "HC0"}]
POWERS = "f <- fitted(m) / 1e5; anova(m, update(m, ~ . + I(f^2) + I(f^3)))"


def cases():
    """Each R call, with our test."""
    for formula in PLAIN:
        for options in OPTIONS:
            test = hn.reset(hn.ols(formula, PAY), **options)
            yield f"m <- lm({formula}, d); {test.r_call}", test
    for formula, weights, cells in [
        ("y ~ x", None, "factor(x)"),
        ("y ~ 0 + x", None, "factor(x)"),
        ("y ~ x + rank", "1 / (1 + x)", "interaction(x, rank)"),
        ("y ~ rank + discipline", None, "interaction(rank, discipline)"),
        ("y ~ x + offset(900 * yrs.since.phd)", None, "factor(x)"),
    ]:
        fit = hn.wls(formula, PAY, weights) if weights else hn.ols(formula, PAY)
        m = f"m <- lm({formula}, d, weights = {weights or 'NULL'})"
        yield f"{m}; {POWERS}", hn.reset(fit)
        yield f"{m}; anova(m, update(m, ~ . + {cells}))", hn.lack_of_fit(fit)


def test_both_agree_with_r():
    ours = dict(cases())
    theirs = r_answers("mean_tests", SETUP, list(ours), {"pay.csv": PAY})
    for call, test in ours.items():
        F, q, df, p = theirs[call]
        assert_allclose([test.statistic, test.pvalue], [F, p], 1e-6, err_msg=call)
        # With a sandwich lmtest prints the smaller model's df, though its p-value uses ours.
        assert test.df == (q, df - q * ("vcov" in call))


def test_the_origin_and_units_of_the_response_do_not_matter():
    fit, moved = hn.ols("y ~ x + rank", PAY), hn.ols("I(1e9 + y / 1e3) ~ x + rank", PAY)
    for test in hn.reset, hn.lack_of_fit:
        assert_allclose(test(moved).statistic, test(fit).statistic, 1e-5)


def test_the_classical_reset_shows_the_robust_p_value():
    fit = hn.ols("y ~ x + rank", PAY.assign(rank=["alone", *PAY["rank"][1:]]))
    assert f"p = {hn.reset(fit, vcov='HC3').pvalue:.3g}" in hn.reset(fit).caution


def test_an_exact_parabola_is_rejected():
    x = np.arange(10.0)
    assert hn.reset(hn.ols("y ~ x", {"x": x, "y": x**2})).pvalue == 0


@pytest.mark.parametrize(
    "test, formula, data, message",
    [
        (hn.reset, "y ~ rank", PAY, "add nothing"),
        (hn.reset, "y ~ 1", PAY, "add nothing"),
        (hn.reset, "y ~ x", PAY[:4], "too few"),
        (hn.lack_of_fit, "y ~ rank", PAY, "its own mean"),
        (hn.lack_of_fit, "y ~ x", PAY[:4], "no pure error"),
        (hn.lack_of_fit, "y ~ x", PAY.iloc[[0, 0, 1, 2, 3]], "copies"),
    ],
)
def test_refusals(test, formula, data, message):
    with pytest.raises(hn.InputError, match=message):
        test(hn.ols(formula, data))


@pytest.mark.parametrize("degree", [1, 2.5, 7])
def test_a_bad_degree(degree):
    with pytest.raises(hn.InputError, match="degree"):
        hn.reset(hn.ols("y ~ x", PAY), degree=degree)


@pytest.mark.parametrize("test", [hn.reset, hn.lack_of_fit])
@pytest.mark.parametrize("declared", ["cluster", "time"])
def test_dependence_is_refused_by_name(test, declared):
    data = PAY.assign(g=np.arange(len(PAY)) // (4 if declared == "cluster" else 1))
    with pytest.raises(
        hn.InputError, match=f"hn.{test.__name__} needs independent.*{declared}"
    ):
        test(hn.ols("y ~ x", data, **{declared: "g"}))
