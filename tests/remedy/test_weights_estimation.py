"""One step, iteration and likelihood under one roof, with every way of failing reported."""

import numpy as np
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.base.errors import collecting


def test_weights_estimation_from_the_notebook():
    houses = hn.datasets.load("hprice1")
    ols = hn.ols("price ~ lotsize + sqrft + bdrms", houses)

    fit, powers = ols, []
    for _ in range(25):  # the plain version: hold z still, maximise, and renew z
        fit = hn.fgls(ols, {"mean": fit.fitted}, form="power")
        powers.append(fit.variance.coef["mean"])

    assert_allclose(hn.fgls(ols, form="power").variance.coef, powers[-1], rtol=1e-6)
    assert_allclose(powers[-1], 2 * 0.9343233, rtol=1e-6)  # R's nlme::gls
    np.round(powers[:6], 4)

    islands = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    with collecting(quiet=True):
        lopsided = hn.fgls(islands, "~ Elevation + Adjacent")

    assert (
        lopsided.variance.converged and lopsided.weights.max() > 0.99 * lopsided.weights.sum()
    )
    print(*lopsided.warnings)
