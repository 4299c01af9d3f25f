"""From a formula's text to its tree and its terms."""

import pytest

import hetnb as hn
from hetnb.formula.syntax import parse, parse_formula
from hetnb.formula.terms import expand


def test_a_tree_prints_as_r_prints_it():
    response, right = parse_formula(
        "log(`sale price`)~ I( -x ** 2 )+a*b + poly(x,degree=3)+I(k/1e5)"
    )
    assert right.text == "I(-x^2) + a * b + poly(x, degree = 3) + I(k/1e+05)"
    assert list(response.columns()) == ["sale price"]


def test_a_power_binds_before_a_sign():
    assert parse("-x^2").kind == "prefix"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y ~ lot size", "backquotes"),
        ("y ~ log(x", "is missing"),
        ("y ~ data$x", "no meaning"),
        ("y = x", "one ~"),
        pytest.param("y ~ " + "(" * 500, "nested", id="deep"),
    ],
)
def test_a_slip_is_named(text, words):
    with pytest.raises(hn.InputError, match=words):
        parse_formula(text)


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("y ~ b:a + c - 1", ["c", "b:a"]),
        ("log(y) ~ .^2 - a:c", ["1", "a", "b", "c", "a:b", "b:c"]),
        ("y ~ (a + b) / c", ["1", "a", "b", "a:b:c"]),
        ("y ~ a^2", ["1", "a"]),
    ],
)
def test_terms(formula, terms):
    response, right = parse_formula(formula)
    found = expand(right, ["y", "a", "b", "c"], response)
    assert ["1"] * found.intercept + [":".join(v.text for v in t) for t in found.terms] == terms
