"""From the text of an R formula to a tree, without running any of it."""

from hetnb.base.errors import InputError
from hetnb.formula.syntax import parse, parse_formula


def test_syntax_from_the_notebook():
    response, right = parse_formula(
        "log(`sale price`)~ I( -x ** 2 )+a*b + poly(x,degree=3)+I(k/1e5)"
    )

    assert right.text == "I(-x^2) + a * b + poly(x, degree = 3) + I(k/1e+05)"
    assert list(response.columns()) == ["sale price"]
    assert parse("-x^2").kind == "prefix"

    problems = []
    for text in ["y ~ lot size", "y ~ log(x", "y ~ data$x", "y = x", "y ~ " + "(" * 500]:
        try:
            parse_formula(text)
        except InputError as error:
            problems.append(str(error))

    assert len(problems) == 5
    print(*problems, sep="\n")
