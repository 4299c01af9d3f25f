"""From terms to the columns of X, coded, ordered and named as R does it."""

import pandas as pd

from hetnb.formula.design import Recipe, complete_rows
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import parse
from hetnb.formula.terms import expand


def test_design_from_the_notebook():
    table = pd.DataFrame({"x": [1.0, 2, 3, 4], "g": ["b", "a", "c", "a"]})

    def matrix_of(right):
        recipe = Recipe(expand(parse(right), list(table)))
        values, _ = complete_rows(Evaluator(table, recipe.memory), recipe.variables)
        recipe.learn(values)
        design = recipe.build(values, len(table))
        return pd.DataFrame(design.matrix, columns=design.names)

    assert list(matrix_of("x:g")) == ["(Intercept)", "x:ga", "x:gb", "x:gc"]
    assert list(matrix_of("0 + g + x")) == ["ga", "gb", "gc", "x"]
    assert matrix_of("x * g")["x:gc"].tolist() == [0, 0, 3, 0]
    matrix_of("x * g")
