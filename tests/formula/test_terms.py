"""What +, -, :, *, ^, /, %in% and the dot mean to the right of the tilde."""

from hetnb.formula.syntax import parse_formula
from hetnb.formula.terms import expand


def test_terms_from_the_notebook():
    def terms_of(formula):
        response, right = parse_formula(formula)
        found = expand(right, ["y", "a", "b", "c"], response)
        return ["1"] * found.intercept + [
            ":".join(v.text for v in term) for term in found.terms
        ]

    assert terms_of("y ~ b:a + c - 1") == ["c", "b:a"]
    assert terms_of("log(y) ~ .^2 - a:c") == ["1", "a", "b", "c", "a:b", "b:c"]
    assert terms_of("y ~ (a + b) / c") == ["1", "a", "b", "a:b:c"]
    assert terms_of("y ~ a^2") == ["1", "a"]
