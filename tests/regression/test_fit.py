"""hn.ols and hn.wls: R's formula in, R's numbers out."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.regression._fit import ols, wls


def test_fit_from_the_notebook():
    gala = hn.datasets.load("gala").set_index("Island")
    fit = ols("Species ~ Elevation + Adjacent", gala)
    assert repr(fit)

    robust = fit.summary(vcov="HC3")
    assert round(100 * fit.coef["Elevation"]) == 28
    assert round(robust.to_frame()["se"]["Elevation"] / fit.se["Elevation"]) == 2
    assert repr(robust)

    influence = pd.concat([fit.leverage, fit.studentized_resid, fit.cooks_distance], axis=1)
    influence.nlargest(3, "cooks_distance").round(2)

    without = ols(fit.formula, gala.drop("Isabela"))
    shift = fit.fitted - without.predict(gala)["fit"]
    isabela = influence.loc["Isabela"]

    assert_allclose(isabela["cooks_distance"], (shift**2).sum() / (3 * fit.sigma**2))
    assert_allclose(
        isabela["studentized_resid"],
        fit.resid["Isabela"] / (without.sigma * np.sqrt(1 - isabela["leverage"])),
    )

    weighted = wls("Species ~ Elevation + Adjacent", gala, weights="1/Elevation")
    scaled = ols(
        "Species/r ~ 0 + I(1/r) + I(Elevation/r) + I(Adjacent/r)",
        gala.assign(r=np.sqrt(gala["Elevation"])),
    )

    assert_allclose(weighted.coef, scaled.coef)
    assert_allclose(weighted.se, scaled.se)
    weighted.predict(
        {"Elevation": [100, 1000], "Adjacent": [10, 10]}, weights="1/Elevation"
    ).round(1)
