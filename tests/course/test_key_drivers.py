"""A bottling line: which setting makes the fill vary?"""

from hetnb.course.draws import Draws
from hetnb.course.key_drivers import data, exercises


def test_key_drivers_from_the_notebook():
    assert exercises(data(Draws(4, "demo")))["4e"].answer == {"speed", "temperature"}
