"""The keys agree with what the labs say of their data."""

import numpy as np

import hetnb as hn
from hetnb.course.key_harm import true_size
from hetnb.course.key_tests import PREDICTORS


def test_the_exact_size_is_the_level_under_homoscedasticity():
    assert abs(true_size(np.arange(30.0), np.ones(30)) - 0.05) < 1e-8


def test_the_counted_degrees_of_freedom_are_those_of_whites_test():
    lab = hn.lab(2)
    assert hn.white(hn.ols(f"price ~ {PREDICTORS}", lab.data)).df == lab._exercises["2d"].answer


def test_lab_3_has_six_exercises():
    assert len(hn.lab(3)._exercises) == 6


def test_the_true_drivers_of_the_fill_are_found():
    assert hn.lab(4)._exercises["4e"].answer == {"speed", "temperature"}


def test_at_least_as_many_invoices_are_declared_as_are_false():
    assert len(hn.lab(5)._exercises["5d"].answer) >= 4


def test_an_id_keeps_its_released_invoices_where_the_default_clears_some():
    lab, default = hn.lab(5, "id171"), [1024, 1073, 1099, 1239]
    assert lab._exercises["5d"].answer == {"1024", "1028", "1073", "1099", "1239", "1255"}
    assert abs(lab._exercises["5e"].answer - 11.98853) < 1e-5
    assert lab.check("5d", default)
