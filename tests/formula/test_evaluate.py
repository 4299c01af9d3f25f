"""Work out a variable such as log(price/citations), and tell missing from impossible."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from hetnb.base.errors import InputError
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import parse


def test_evaluate_from_the_notebook():
    table = pd.DataFrame({"x": [1.0, 4.0, None, -2.0], "g": ["a", "b", "b", "a"]})
    evaluator = Evaluator(table)

    hinge = evaluator.variable(parse('(x - mean(x)) * (g == "b")'))
    assert_allclose(hinge, [0, 3, np.nan, 0])

    node = parse("log(x)")
    value = evaluator.variable(node)
    missing = evaluator.holes(node, value)
    refusals = []
    for attempt in (
        lambda: evaluator.check(node, value, ~missing),
        lambda: evaluator.variable(parse("exec('1')")),
    ):
        try:
            attempt()
        except InputError as error:
            refusals.append(str(error))

    assert missing.tolist() == [False, False, True, False]
    assert "row 3" in refusals[0] and "exec" in refusals[1]
    print(*refusals, sep="\n")
