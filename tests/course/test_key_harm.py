"""Professors' salaries: see it, and why it matters."""

import numpy as np

from hetnb.course.key_harm import true_size


def test_key_harm_from_the_notebook():
    assert abs(true_size(np.arange(30.0), np.ones(30)) - 0.05) < 1e-8
