"""The short list of R's functions that a formula may call."""

import numpy as np
from numpy.testing import assert_allclose

from hetnb.formula.functions import _cut, _poly


def test_functions_from_the_notebook():
    x = np.random.default_rng(0).uniform(1, 10, 30)
    P = _poly(x, 3, remember=lambda learn: learn())
    Q = np.linalg.qr(np.vander(x, 4, increasing=True))[0][:, 1:]

    assert_allclose(np.abs(P.T @ Q), np.eye(3), atol=1e-10)
    assert _cut(x, np.array([0.0, 4, 10]), remember=lambda learn: learn()).levels == (
        "(0,4]",
        "(4,10]",
    )
