"""From columns and calls to numbers and factors, in the fitted rows and in new ones."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import reference

import hetnb as hn
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import parse
from hetnb.formula.values import as_factor, check_text, column_value, text_factor

DATA = pd.DataFrame(reference("formulas")["data"])
HOLED = pd.DataFrame({"x": [1.0, 4.0, None, -2.0], "g": ["a", "b", "b", "a"]})


def value_of(text, table=HOLED):
    return Evaluator(table).variable(parse(text))


def test_text_is_in_dictionary_order_and_numbers_in_theirs():
    words = np.array(["Banana", "apple", "Éclair", "fig"], object)
    assert text_factor(words).levels == ("apple", "Banana", "Éclair", "fig")
    assert as_factor(np.array([10.0, 4.0, 6.0])).levels == ("4", "6", "10")


def test_a_stray_word_among_numbers_is_named():
    horsepower = column_value(pd.Series(["130", "165", "?", "150", "140", "198"]))
    with pytest.raises(hn.InputError, match=r"'\?'"):
        check_text(horsepower, "horsepower")


def test_dates_and_nullable_truths():
    assert column_value(pd.Series([datetime.date(1970, 1, 11)])) == [10]
    assert column_value(pd.Series([True, None], dtype="boolean")).codes.tolist() == [1, -1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('(x - mean(x)) * (g == "b")', [0, 3, np.nan, 0]),
        ("rank(x)", [2, 3, np.nan, 1]),
        ("pmin(x, 2, 3)", [1, 2, np.nan, -2]),
        ("pmin(x, 2, na.rm = TRUE)", [1, 2, 2, -2]),
        ("cut(x, c(-3, 0, 5), labels = FALSE)", [2, 2, np.nan, 1]),
        ("as.numeric(interaction(g, x > 0))", [3, 4, np.nan, 1]),
    ],
)
def test_a_hole_stays_in_its_row(text, expected):
    assert_allclose(value_of(text), expected)


def test_missing_is_told_from_impossible():
    evaluator, node = Evaluator(HOLED), parse("log(x)")
    value = evaluator.variable(node)
    missing = evaluator.holes(node, value)
    assert missing.tolist() == [False, False, True, False]
    with pytest.raises(hn.InputError, match="row 3"):
        evaluator.check(node, value, ~missing)


def test_orthogonal_polynomials_are_a_qr_of_the_powers():
    Q = np.linalg.qr(np.vander(DATA["x1"], 4, increasing=True))[0][:, 1:]
    assert_allclose(np.abs(value_of("poly(x1, 3)", DATA).T @ Q), np.eye(3), atol=1e-10)


@pytest.mark.parametrize(
    "term",
    [
        "as.numeric(size)",
        "as.integer(size)",
        "I(size > 'c')",
        "rank(size)",
        "ifelse(k, size, 0)",
    ],
)
@pytest.mark.parametrize("kind", [object, "category"])
def test_new_rows_keep_the_codes_of_the_fit(term, kind):
    data = DATA.assign(size=pd.Categorical(DATA["g"], ["c", "a", "b"], ordered=True))
    fit, new = hn.ols(f"y ~ x1 + {term}", data), data[data["g"] == "b"]
    new = new.assign(size=new["g"].astype(kind))
    assert_allclose(fit.predict(new)["fit"], fit.fitted[new.index])
    with pytest.raises(hn.InputError, match="never saw: 'z'"):
        fit.predict(new.assign(size="z"))


def test_a_new_value_ranks_between_its_neighbours():
    fit = hn.ols("y ~ rank(x)", {"y": [1, 2, 4, 3], "x": [10, 20, 30, 40]})
    assert_allclose(fit.predict({"x": 21})["fit"], fit.fitted[[1, 2]].mean())


@pytest.mark.parametrize(("other", "words"), [("0", "as R does"), ("'none'", "where R takes")])
def test_ifelse_says_what_it_took_from_a_factor(other, words):
    assert words in hn.ols(f"y ~ ifelse(flag, factor(g), {other})", DATA).warnings[0]


@pytest.mark.parametrize(
    ("python", "r"),
    [
        ("np.log(y) ~ np.sqrt(x1) + np.exp(x2)", "log(y) ~ sqrt(x1) + exp(x2)"),
        ("ln(y) ~ np.power(x1, 3) + np.square(x2)", "log(y) ~ I(x1^3) + I(x2^2)"),
        ("y ~ np.where(flag, np.maximum(x2, 0), x1)", "y ~ ifelse(flag, pmax(x2, 0), x1)"),
        ("y ~ C(cyl) * x1", "y ~ factor(cyl) * x1"),
        ("y ~ C(ordered(g))", "y ~ g"),
        ("y ~ C(g, Treatment())", "y ~ g"),
        ("y ~ C(g, Treatment('b'))", "y ~ relevel(g, 'b')"),
        ("y ~ C(g, Treatment(2))", "y ~ relevel(g, 'c')"),
        ("y ~ C(cyl, Treatment(reference = 6))", "y ~ relevel(factor(cyl), '6')"),
        ("y ~ Q('lot size')", "y ~ `lot size`"),
    ],
)
def test_patsy_spellings(python, r):
    typed, same = hn.ols(python, DATA), hn.ols(r, DATA)
    assert_allclose(typed.coef, same.coef)
    assert_allclose(hn.predict_original(typed, DATA[:2]), hn.predict_original(same, DATA[:2]))


def test_a_name_in_other_capitals_means_its_one_column():
    fit = hn.wls("log(Y) ~ X1 + `Lot Size` + G", DATA, "1/X1")
    assert fit.formula == "log(y) ~ x1 + `lot size` + g" and len(fit.warnings) == 4
    assert hn.breusch_pagan(fit, ["X2", "Lot size"]).df == 2
    new = {"X1": 2, "Lot Size": 300, "G": "a"}
    assert_allclose(fit.predict(new), fit.predict({k.lower(): v for k, v in new.items()}))


def test_capitals_never_decide_between_two_columns():
    data = DATA.assign(ab=DATA["x1"], AB=DATA["x2"], t=DATA["k"])
    with pytest.raises(hn.InputError, match="'Ab' is not a column"):
        hn.ols("y ~ Ab", data)
    with pytest.raises(hn.InputError, match="'ab' is not a column"):
        hn.ols("y ~ ab", data).predict(data[["AB"]])
    assert not hn.ols("y ~ poly(ab, 2, raw = T)", data).warnings
