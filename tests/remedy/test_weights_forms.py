"""A few parameters in place of n unknown variances: the protocol that every form follows."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.base.look import ORANGE, label, panels, scatter
from hetnb.remedy.weights import _forms as forms
from hetnb.remedy.weights._forms import VarianceForm


def test_weights_forms_from_the_notebook():
    radar = hn.simulate("radar", n=100, rng=0)
    x, e = radar.data["x"], hn.ols("y ~ x", radar.data).resid

    figure, (ax,) = panels(size=(6.4, 3.6))
    scatter(ax, x, e**2)
    ax.plot(x, radar.sd**2, color=ORANGE)
    ax.set_yscale("log")
    reading = "The line is the true variance. One squared residual can miss it a thousandfold."
    label(ax, "Each row's own estimate of its variance", reading, x="x", y="Squared residual")
    assert (e**2 / radar.sd**2).min() < 1e-3
    assert repr(figure)

    class Bowl(VarianceForm):
        def variance(self, coef, Z):
            return 1 + coef[0] * Z[:, 0] ** 2

    for unit in 1e-6, 1, 1e6:  # by calculus, the derivative is z² / g
        Z, depth = unit * np.array([[0.5], [1], [3]]), np.array([2 / unit**2])
        assert_allclose(Bowl().gradient(depth, Z), Z**2 / (1 + depth * Z**2), rtol=1e-7)

    rows = {name: (f.formula, ", ".join(f.methods)) for name, f in forms.listed_forms().items()}
    assert repr(pd.DataFrame(rows, index=["variance", "methods, the default first"]).T)
