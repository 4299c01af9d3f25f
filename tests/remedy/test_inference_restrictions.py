"""From words such as "rank" or "a = 2*b" to the matrix form R b = r."""

import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from records import reference

import hetnb as hn
from hetnb.remedy.inference._restrictions import restrictions

MODEL = hn.ols(
    "salary ~ rank + yrs.since.phd + yrs.service", hn.datasets.load("Salaries")
)._model
DATA = pd.DataFrame(reference("formulas")["data"])


def test_an_equation_becomes_a_row():
    asked = restrictions(MODEL, "yrs.since.phd = 2*yrs.service + 100")
    assert (asked.R.tolist(), asked.r.tolist()) == ([[0, 0, 0, 1, -2]], [100])


def test_a_factor_is_a_row_for_each_dummy():
    rows = [[0, 1, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, -1]]
    for text in ["rank", "yrs.since.phd = yrs.service"], "rank, yrs.since.phd = yrs.service":
        assert restrictions(MODEL, text).R.tolist() == rows


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("yrs.since.phd / yrs.service = 2", "not a linear"),
        ("yrs.servce", "Did you mean"),
        (["rank", "rankProf = 1"], "contradict"),
        ("rank,", "cannot be read"),
        ({"const": 1, "(Intercept)": 1}, "twice"),
    ],
)
def test_a_refusal_names_the_cause(text, words):
    with pytest.raises(hn.InputError, match=words):
        restrictions(MODEL, text)


@pytest.mark.parametrize(("term", "car"), reference("typed_first")["wald"].items())
def test_a_term_as_it_was_typed(term, car):
    assert_allclose(hn.wald_test(hn.ols("y ~ poly(x1,2) + x2*g", DATA), term).statistic, car)


@pytest.mark.parametrize(
    ("typed", "columns"),
    [
        ("const", [0]),
        ("Intercept = 0", [0]),
        ({"const": 1}, [0]),
        ("poly(x1,2,raw=TRUE)2 = 0, I(x2**2)", [2, 3]),
        ("cut(k,c(-1,3,9))(3,9] = 0, factor( cyl )", [4, 5, 6]),
        ("cyl", [5, 6]),
        ("Factor.Area", [7]),
        ("FACTOR.AREA = 0", [7]),
    ],
)
def test_other_spellings(typed, columns):
    formula = (
        "y ~ poly(x1,2,raw=TRUE) + I(x2**2) + cut(k,c(-1,3,9)) + factor(cyl) + factor.area"
    )
    model = hn.ols(formula, DATA.rename(columns={"floor.area": "factor.area"}))._model
    assert restrictions(model, typed).R.nonzero()[1].tolist() == columns


@pytest.mark.parametrize(
    "text",
    [
        "x1 = 2, Intercept = 20",
        "(x1 = 2), (I(x2 ** 2) = 0)",
        "C(g, Treatment('b'))[T.a] = C(g, Treatment('b'))[T.c], x1",
    ],
)
def test_restrictions_as_statsmodels_writes_them(text):
    result = smf.ols("y ~ x1 + I(x2**2) + C(g, Treatment('b'))", DATA).fit(cov_type="HC3")
    assert_allclose(hn.wald_test(result, text).statistic, result.f_test(text).fvalue)


def test_statsmodels_terms_as_they_were_typed():
    result = smf.ols("y ~ I(x2**2) + x1*C(g)", DATA).fit()
    fit = hn.ols("y ~ I(x2**2) + x1*C(g)", DATA)
    for term in "I(x2**2)", "C(g):x1":
        assert_allclose(hn.wald_test(result, term).pvalue, hn.wald_test(fit, term).pvalue)
