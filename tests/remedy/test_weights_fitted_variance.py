"""Its parameters with their standard errors, and its value at any row."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import hetnb as hn


def test_weights_fitted_variance_from_the_notebook():
    radar = hn.simulate("radar", n=500, rng=0)
    variance = hn.fgls(hn.ols("y ~ x", radar.data), "x").variance
    assert repr(variance)

    speeds = pd.DataFrame({"x": [0.0, 1.0, 2.0]})
    by_hand = variance.sigma2 * np.exp(variance.coef["x"] * speeds["x"])
    assert_allclose(variance(speeds), by_hand)
    speeds.assign(fitted_sd=np.sqrt(variance(speeds)), true_sd=np.exp(1 + speeds["x"])).round(2)

    rng, rows = np.random.default_rng(0), {}
    for errors in "normal", "t3":
        samples = (hn.simulate("radar", n=200, rng=rng, errors=errors) for _ in range(120))
        found = [hn.fgls(hn.ols("y ~ x", sample.data), "x").variance for sample in samples]
        rows[errors] = np.std([v.coef["x"] for v in found]), np.mean([v.se["x"] for v in found])

    table = pd.DataFrame(rows, index=["SD of the estimates", "mean standard error"]).T
    ratio = table.iloc[:, 0] / table.iloc[:, 1]
    assert 0.8 < ratio["normal"] < 1.2 and ratio["t3"] > 1.5
    table.round(3)
