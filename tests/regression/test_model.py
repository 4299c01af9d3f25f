"""Residuals, a design and the data, whatever produced them."""

from numpy.testing import assert_allclose

import hetnb as hn


def test_model_from_the_notebook():
    gala = hn.datasets.load("gala")
    model = hn.ols("Species ~ Elevation + Adjacent", gala)._model
    others = (gala["Island"] != "Isabela").to_numpy()
    direct = hn.ols("Species ~ Elevation + Adjacent", gala[others])

    assert_allclose(model.take(others).e, direct.resid)
    assert model.take(others).rows.equals(direct.resid.index)
    assert_allclose(model.fitted + model.e, gala["Species"], atol=1e-10)
