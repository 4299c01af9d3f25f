"""Heavy tails, an outlier, a correlated innocent, a curved mean, and residuals from a lasso."""

from importlib.util import find_spec

import numpy as np
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.base.look import label, panels, scatter


def test_awkward_scenarios_from_the_notebook():
    views = {
        "heavy_tails": ("x1", "A fan, with stray points all along."),
        "outlier": ("x1", "A fan, dwarfed by one row."),
        "correlated": ("x2", "A fan along an innocent covariate."),
        "hump": ("x1", "Widest in the middle."),
        "interaction": ("x1", "A driver that barely shows alone."),
        "curved_mean": ("x1", "Constant variance about a curve."),
    }
    figure, axes = panels(3, 2, size=(3.3, 2.7))
    for ax, (name, (column, reading)) in zip(axes, views.items()):
        sample = hn.simulate(name, 300, rng=0)
        scatter(ax, sample.data[column], hn.ols(sample.formula, sample.data).resid)
        label(ax, name, reading, x=column, y="Residual")
    assert repr(figure)

    for name in ["trend", "correlated", "hump", "interaction", "follows_mean", "curved_mean"]:
        sample = hn.simulate(name, 20_000, rng=1)
        assert_allclose(np.var((sample.data["y"] - sample.mean) / sample.sd), 1, atol=0.04)

    assert hn.simulate("outlier", rng=0, strength=0).drivers == []

    if find_spec("sklearn"):
        sample = hn.simulate("lasso", 2000, rng=0, shape="circle")
        found = hn.identify(hn.from_residuals(sample.resid, sample.data.drop(columns="y")))
        print("Named:", *found.selected)
        assert set(sample.drivers) <= set(found.selected)
