"""The band that the variance model draws, and what is left once it is divided out."""

import numpy as np

import hetnb as hn
from hetnb.base.look import panels
from hetnb.remedy.weights._plots import draw_spread, draw_weighted


def test_weights_plots_from_the_notebook():
    fan = hn.simulate("fan", n=600, rng=0, p=5)
    fit = hn.fgls(hn.ols(fan.formula, fan.data), fan.drivers)

    figure, (left, right) = panels(2)
    draw_spread(left, fit.variance)
    draw_weighted(right, fit.variance)
    assert 0.93 < np.mean(fit.resid**2 < 4 * fit.variance()) < 0.98
    assert repr(figure)
