"""Invoices: outlier, or variance?"""

from hetnb.course.draws import Draws
from hetnb.course.key_outliers import data, exercises


def test_key_outliers_from_the_notebook():
    assert len(exercises(data(Draws(5, "demo")))["5d"].answer) >= 4
