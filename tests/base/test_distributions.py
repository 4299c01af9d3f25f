"""What a statistic does when the variance is constant: p-values, critical values and a picture."""

import numpy as np
from numpy.testing import assert_allclose

from hetnb.base.distributions import Textbook
from hetnb.regression.multiple_testing import Simulated


def test_a_simulated_distribution_agrees_with_the_exact_one():
    exact = Textbook("chi-square", (2,))
    drawn = Simulated(np.sum(np.random.default_rng(0).normal(size=(100_000, 2)) ** 2, axis=1))

    assert_allclose(exact.pvalue(100), np.exp(-50))
    assert_allclose(drawn.pvalue(7.68), exact.pvalue(7.68), atol=0.002)
    assert_allclose(drawn.accepted(0.05), exact.accepted(0.05), rtol=0.02)
