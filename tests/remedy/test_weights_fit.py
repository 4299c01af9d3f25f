"""A weighted fit like any other, which also knows its spread at new rows."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import hetnb as hn


def test_weights_fit_from_the_notebook():
    ols = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    fit = hn.fgls(ols, "Elevation", form="power", method="ml")

    x0 = np.array([1, 800, 10])
    noise = fit.sigma**2 * 800 ** fit.variance.coef["Elevation"]
    reach = stats.t.ppf(0.975, 27) * np.sqrt(x0 @ fit.vcov() @ x0 + noise)
    band = fit.predict({"Elevation": 800, "Adjacent": 10})
    assert_allclose(band.iloc[0], x0 @ fit.coef + np.array([0, -reach, reach]))
    assert repr(band)

    assert_allclose(fit.lr_test().statistic, 2 * (fit.loglik - ols.loglik))
    assert_allclose(fit.lr_test().statistic, 20.393352)  # R's nlme::gls
    assert_allclose(fit.aic, -2 * fit.loglik + 2 * (3 + 2))  # the mean's, the power and sigma²
    fit.lr_test().working()
