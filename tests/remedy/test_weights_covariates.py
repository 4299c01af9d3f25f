"""Make z again: for new rows, for some of the old ones, and whenever the fitted values move."""

import numpy as np
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.regression._model import as_model
from hetnb.remedy.weights._covariates import covariates, without_aliases
from hetnb.remedy.weights._forms import as_form


def test_weights_covariates_from_the_notebook():
    islands = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    model, z = covariates(as_model(islands), "~ fitted + log(Area)", as_form("exp"), "reml")

    new = {"Elevation": 500, "Adjacent": 10, "Area": 20}
    assert z.moves
    assert_allclose(z.at(new, model).X, [[islands.predict(new)["fit"].item(), np.log(20)]])

    model, z = covariates(model, "~ Area + I(Area^2)", as_form("exp"), "reml")
    with collecting(quiet=True) as messages:
        assert len(without_aliases(z, as_form("exp")).design.names) == 2
        assert without_aliases(z, as_form("power")).design.names == ("Area",)
    assert repr(messages)
