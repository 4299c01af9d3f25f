"""The solver against the textbook formulas, by its slow route and its quick one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetnb.regression.least_squares import least_squares


@pytest.fixture(params=[40, 30_000])
def sample(request):
    n, rng = request.param, np.random.default_rng(0)
    X = np.column_stack([np.ones(n), rng.normal(5, 1, (n, 3))])
    return X, X.sum(axis=1) + rng.normal(size=n), rng.uniform(0.5, 2, n)


def test_a_weighted_fit_agrees_with_the_formulas(sample):
    X, y, w = sample
    inverse, solution = (
        np.linalg.inv(X.T @ (w[:, None] * X)),
        least_squares(X, y, w, intercept=True),
    )
    assert_allclose(solution.coef, inverse @ X.T @ (w * y))
    assert_allclose(solution.root @ solution.root.T, inverse)
    assert_allclose(solution.leverage, w * np.sum(X @ inverse * X, axis=1))


def test_a_repeated_column_changes_only_its_own_coefficient(sample):
    X, y, w = sample
    repeated = least_squares(np.insert(X, 2, 60 * X[:, 1], axis=1), y, w, intercept=True)
    assert_allclose(
        repeated.coef, np.insert(least_squares(X, y, w, intercept=True).coef, 2, np.nan)
    )
