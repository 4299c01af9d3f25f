"""One way from the argument z to columns, shared by every method."""

from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.regression._variance_columns import variance_columns


def test_variance_columns_from_the_notebook():
    gala = hn.datasets.load("gala")
    model = hn.ols("Species ~ Elevation", gala)._model
    for z in ("~ Area + Scruz", ["Area", "Scruz"], gala[["Area", "Scruz"]].iloc[::-1]):
        assert_allclose(variance_columns(model, z)[1].matrix, gala[["Area", "Scruz"]])

    holed = gala["Area"].where(gala["Area"] < 1000)
    refitted, Z = variance_columns(model, holed)
    assert_allclose(refitted.e, hn.ols("Species ~ Elevation", gala[holed.notna()]).resid)
