"""House prices: Breusch-Pagan and White."""

from hetnb.course.draws import Draws
from hetnb.course.key_tests import PREDICTORS, data, exercises
from hetnb.detect._white import white
from hetnb.regression._fit import ols


def test_key_tests_from_the_notebook():
    houses = data(Draws(2, "demo"))
    assert white(ols(f"price ~ {PREDICTORS}", houses)).df == exercises(houses)["2d"].answer
