"""`scan_split`: the best threshold and subset for a split that you choose."""

import numpy as np
from numpy.testing import assert_allclose

from hetnb.drivers.subset_scan._split import scan_split
from hetnb.drivers.subset_scan.one_split import plain_scan


def test_subset_scan_split_from_the_notebook():
    rng = np.random.default_rng(3)
    X = rng.uniform(-1, 1, size=(180, 6))
    e = (1.2 - X[:, 0] ** 2) * np.exp(X[:, 1]) * rng.normal(size=180)
    reference = rng.permutation(180) < 90
    scan_split(e, X, reference)

    scan_split(e, X, reference, alpha=(0, 0.15))

    for trial in range(24):
        n, K = int(rng.integers(30, 70)), int(rng.integers(2, 5))
        Z, resid = rng.normal(size=(n, 4)), rng.standard_t(4, size=n)
        if trial % 3 == 1:
            Z[:, :2], resid = Z[:, :2].round(), resid.round(1)
        chosen = rng.permutation(n) < rng.uniform(0.3, 0.7) * n
        null = ("hypergeometric", "wallenius")[trial % 2]

        fast = scan_split(resid, Z, chosen, K=K, null=null)
        score, alpha, subset = plain_scan(resid, Z, chosen, K, null)
        assert_allclose([fast.score, fast.alpha], [score, alpha], rtol=1e-9)
        assert fast.subset == subset

    shuffle = rng.permutation(180)
    again = scan_split(e[shuffle], np.exp(X[shuffle]), reference[shuffle])
    assert again.score == scan_split(e, X, reference).score
