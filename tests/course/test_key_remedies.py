"""Card spending: the sandwich, weights and intervals."""

from hetnb.course.draws import Draws
from hetnb.course.key_remedies import data, exercises


def test_key_remedies_from_the_notebook():
    assert len(exercises(data(Draws(3, "demo")))) == 6
