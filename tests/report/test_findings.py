"""The classical tests beside the default, and whether any conclusion changes."""

import hetnb as hn
from hetnb.report.findings import classical_tests, side_by_side


def test_findings_from_the_notebook():
    houses = hn.ols("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    errors = side_by_side(houses, 0.05)

    assert list(errors.index[errors["changes"]]) == ["lotsize"]
    assert classical_tests(houses._model, None)["White"].df == 9
    errors.round(4)
