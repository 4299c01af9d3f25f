"""Diagnose a statsmodels result, or the residuals of any model at all."""

from numpy.testing import assert_allclose

import hetnb as hn


def test_other_models_from_the_notebook():
    gala = hn.datasets.load("gala")
    fit = hn.ols("Species ~ Elevation + Adjacent", gala)
    wrapped = hn.from_residuals(fit.resid, gala[["Elevation", "Adjacent"]], fit.fitted)

    assert_allclose(hn.white(wrapped).pvalue, hn.white(fit).pvalue)
    assert repr(wrapped)
