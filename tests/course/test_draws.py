"""Random numbers that depend on a student's ID, and on nothing else."""

import numpy as np
from scipy import stats

from hetnb.course.draws import Draws, student_id


def test_capitals_and_outer_spaces_do_not_count_in_an_id():
    assert student_id(" ABC12 ") == "abc12" and student_id(6501) == "6501"


def test_draws_are_normal_and_unrelated_between_students():
    z, other = Draws(1, "abc12").normal("noise", 5000), Draws(1, "abc13").normal("noise", 5000)

    assert stats.kstest(z, "norm").pvalue > 0.01 and abs(np.corrcoef(z, other)[0, 1]) < 0.05
