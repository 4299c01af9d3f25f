"""The thresholds, tables and plan of one split, made once for any number of residual vectors."""

import numpy as np
from numpy.testing import assert_allclose

from hetnb.drivers.subset_scan._covariates import from_table
from hetnb.drivers.subset_scan._splitter import (
    Splitter,
    check_alpha,
    largest_first,
    threshold_runs,
)
from hetnb.drivers.subset_scan.one_split import plain_scan


def test_subset_scan_splitter_from_the_notebook():
    assert threshold_runs([10], check_alpha((0.2, 0.5))) == [(range(2, 6), 10)]
    assert threshold_runs([10], check_alpha(0.29)) == [(range(29, 30), 100)]

    rng = np.random.default_rng(0)
    X, resid, reference = (
        rng.normal(size=(61, 5)),
        rng.normal(size=61),
        rng.permutation(61) < 30,
    )
    splitter = Splitter(
        from_table(X, 61), 30, K=3, bounds=check_alpha(None), null="hypergeometric"
    )
    draws = rng.integers(61, size=(3, 61))
    answers = splitter.scan(reference, largest_first(resid, draws))

    for e, score, alpha, subset in zip(resid[draws], *answers):
        plain = plain_scan(e, X, reference)
        assert_allclose([score, alpha], plain[:2], rtol=1e-10)
        assert np.flatnonzero(subset).tolist() == plain[2]
