"""Any formula gives a fit or hn.InputError. tools/fuzz_formulas.py runs this for longer."""

from random import Random

import pytest

from tools.fuzz_formulas import attempt, formula, table

FOUND_BY_FUZZING = [
    "flag*1e999+pi ~ holes",
    "y ~ x%/%T%/%(k)",
    "y ~ !(poly(x,3))",
]


@pytest.mark.parametrize("text", FOUND_BY_FUZZING)
def test_a_formula_that_once_crashed(text):
    assert attempt(text, table()) == "refused"


def test_random_formulas():
    rng, data = Random(0), table()
    outcomes = [attempt(formula(rng), data) for _ in range(2000)]
    assert 200 < outcomes.count("fitted") < 1800
