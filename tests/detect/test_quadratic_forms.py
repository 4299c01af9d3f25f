"""Imhof's integral and ratios of quadratic forms, against distributions that have closed forms."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from hetnb.detect.cook_weisberg.quadratic_forms import (
    EXACT_ROWS,
    RatioDistribution,
    exact_spectrum,
    imhof,
    matched_spectrum,
    ratio_distribution,
)


@pytest.mark.parametrize("top", [1, 2, 7, 500, 1e6])
@pytest.mark.parametrize("bottom", [1, 3, 997, 1e6])
def test_imhof_gives_the_f_distribution_in_both_tails(top, bottom):
    counts = np.array([top, bottom], float)
    for x in (1e-12, 1e-3, 0.5, 0.99, 1, 1.03, 3, 40, 1e3, 1e12):
        weights = np.array([1 / top, -x / bottom])
        found = [imhof(weights, counts), imhof(-weights, counts)]
        above, below = stats.f.sf(x, top, bottom), stats.f.cdf(x, top, bottom)
        # SciPy 1.14 rounds the larger tail to 1 too soon, so take it from the smaller.
        truth = [above, 1 - above] if above < below else [1 - below, below]
        assert_allclose(found, truth, rtol=1e-7, atol=1e-280)


def test_imhof_with_distinct_weights():
    """On 2 df each term is exponential, and the tail is a finite sum."""
    weights = np.array([3, 0.4, -1e-3, -2, -50, -1e4])
    truth = sum(np.prod(w / (w - weights[weights != w])) for w in weights[:2])
    assert_allclose(imhof(weights, np.full(6, 2.0)), truth, rtol=1e-10)


def test_imhof_with_weights_of_one_sign():
    found = [imhof(np.array(w, float)) for w in ([1, 0, 2], [-1, 0, -2], [0, 0])]
    assert found == [1, 0, 1]


@pytest.mark.parametrize("n", [12, 200, EXACT_ROWS + 2, 50_000])
def test_two_groups_with_their_own_means(n):
    """One group's share of the squares is beta, and the ratio of the two is F."""
    first = (np.arange(n) < n // 3).astype(float)
    Q = np.linalg.qr(np.column_stack([first, 1 - first]))[0]
    df = n // 3 - 1, n - n // 3 - 1
    share, ratio = (
        ratio_distribution(Q, first),
        ratio_distribution(Q, first / df[0], (1 - first) / df[1]),
    )
    assert share.exact == ratio.exact == (n <= EXACT_ROWS) == share.name.startswith("exact")
    for null, truth in [(share, stats.beta(df[0] / 2, df[1] / 2)), (ratio, stats.f(*df))]:
        rtol = 1e-6 if null.exact else 0.01
        assert_allclose(
            [null.above(truth.isf(1e-8)), null.below(truth.ppf(1e-8))], 1e-8, rtol=rtol
        )
        assert_allclose(truth.cdf(null.quantile(0.95)), 0.95, rtol=rtol / 10)
        assert (null.above(np.inf), null.below(np.inf), null.above(-1.0)) == (0, 1, 1)


@pytest.mark.parametrize("power", [0, 1, 2])
def test_matched_eigenvalues_are_close_at_the_limit(power):
    """The larger the power, the more skewed is the score, and the higher its top leverage."""
    rng = np.random.default_rng(power)
    X = rng.normal(size=(EXACT_ROWS, 10))
    X = np.exp(power * X) if power else X
    Q = np.linalg.qr(np.column_stack([np.ones(EXACT_ROWS), X]))[0]
    exact, matched = (
        RatioDistribution.of(way(Q, X[:, 0])) for way in (exact_spectrum, matched_spectrum)
    )
    assert_allclose([matched.centre, matched.spread], [exact.centre, exact.spread], rtol=1e-9)
    for p in (0.05, 1e-3, 1e-6):
        tails = [matched.above(exact.quantile(1 - p)), matched.below(exact.quantile(p))]
        assert_allclose(tails, p, rtol=0.005)


def test_memory_is_linear_beyond_the_limit():
    n = 100_000
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(n, 3)))[0]
    tracemalloc.start()
    try:
        assert 0.4 < ratio_distribution(Q, np.linspace(0, 1, n)).above(0.5) < 0.6
        assert tracemalloc.get_traced_memory()[1] < 30 * 8 * n
    finally:
        tracemalloc.stop()


def test_a_distribution_from_given_eigenvalues():
    null = RatioDistribution.of(np.array([0.0, 0, 1, 1]))  # uniform
    assert_allclose([null.below(0.2), null.quantile(0.7), null.spread**2], [0.2, 0.7, 1 / 12])
    assert_allclose(null.density(np.linspace(0.1, 0.9, 9)), 1)
