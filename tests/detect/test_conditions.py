"""The checks that the named tests share: zero residuals, ties, and the direction of a test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetnb as hn
from hetnb.detect._conditions import (
    Normal,
    informative,
    log_sizes,
    midranks,
    rounding,
    sort_rows,
)
from hetnb.regression._model import as_model


@pytest.fixture
def rounded():
    """Group a has a residual of 0 and two of one size. Group c has leverage 1."""
    data = {"g": list("aaabbbc"), "y": [0.1, 0.2, 0.3, 1.1, 1.5, 2.5, 9]}
    with pytest.warns(hn.HetnbWarning, match="leverage 1"):
        return informative(as_model(hn.ols("y ~ g", data)))


def test_an_observation_of_leverage_one_is_left_out(rounded):
    assert rounded.n == 6


def test_a_residual_that_is_zero_but_for_rounding_has_no_log(rounded):
    with pytest.raises(hn.InputError, match="the residual is 0"):
        log_sizes(rounded, "This test")


def test_rounding_does_not_split_a_tie(rounded):
    ranks = midranks(np.abs(rounded.e), rounding(rounded))
    assert_allclose(ranks, stats.rankdata([1, 0, 1, 6, 2, 8]))  # the sizes in tenths, exactly


def test_ties_are_reported_only_where_they_matter():
    trees = as_model(hn.ols("Volume ~ Height + Girth", hn.datasets.load("trees")))
    _, by_height = sort_rows(trees, "Height", "This test")
    with pytest.warns(hn.HetnbWarning, match="shuffled") as caught:
        by_height.check_ties(by_height.values)
        by_height.check_ties(np.arange(trees.n))
    assert len(caught) == 1


def test_the_continuity_correction_matches_the_binomial():
    heads = Normal(50, 5, half_step=0.5)
    assert_allclose(heads.above(58), stats.binom.sf(57, 100, 0.5), rtol=0.01)
    assert_allclose(heads.above(heads.quantile(0.95)), 0.05)
