"""Random numbers that depend on a student's ID, and on nothing else."""

import numpy as np
from scipy import stats

from hetnb.course.draws import Draws, student_id


def test_draws_from_the_notebook():
    assert student_id(" ABC12 ") == "abc12" and student_id(6501) == "6501"

    z, other = Draws(1, "abc12").normal("noise", 5000), Draws(1, "abc13").normal("noise", 5000)

    assert stats.kstest(z, "norm").pvalue > 0.01 and abs(np.corrcoef(z, other)[0, 1]) < 0.05
    z[:4].round(4)
