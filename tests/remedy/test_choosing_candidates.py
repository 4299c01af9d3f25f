"""Every remedy worth trying, each able to fit itself and to say how it was made."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.remedy.choosing._candidates import transformation, weightings


def test_choosing_candidates_from_the_notebook():
    gala = hn.datasets.load("gala")
    fit = hn.ols("Species ~ Elevation + Adjacent", gala)
    model, Z = variance_columns(as_model(fit), ["Elevation"])

    cube_root = transformation(model, model)
    gain = cube_root.fit(model).loglik + cube_root.log_jacobian(model) - fit.loglik
    assert_allclose(gain, np.diff(hn.box_cox(fit).profile([1, 1 / 3])["loglik"]))
    assert repr(cube_root.words)

    listed = weightings(model, ["Elevation"], Z)
    assert listed["power"].call == "hn.fgls(fit, ['Elevation'], form='power')"
    pd.DataFrame({"candidate": {key: c.unsuited or c.call for key, c in listed.items()}})
