"""Samples in which we know which covariates drive the variance."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from hetnb.base.look import RED, label, panels, scatter
from hetnb.data.scenarios import noise, simulate


def test_scenarios_from_the_notebook():
    figure, axes = panels(3, size=(3.5, 3.2))
    shapes = {
        "radar": "Obvious at a glance.",
        "fan": "Slightly wider on the right.",
        "circle": "Widest in the middle.",
    }
    for ax, (name, reading) in zip(axes, shapes.items()):
        sample = simulate(name, n=100 if name == "radar" else 1000, rng=0)
        driver = sample.drivers[0]
        scatter(ax, sample.data[driver], sample.data["y"] - sample.mean)
        many = simulate(name, n=40_000, rng=0, **({} if name == "radar" else {"p": 5}))
        truth = (
            many.data.assign(sd=many.sd)
            .groupby(pd.qcut(many.data[driver], 20), observed=True)
            .mean()
        )
        ax.plot(truth[driver], np.outer(truth["sd"], [-2, 2]), color=RED, lw=2)
        label(
            ax, name.capitalize(), f"{reading} Lines: two true SDs.", x=driver, y="True error"
        )
    assert repr(figure)

    for name in ("radar", "fan", "circle", "mixed", "constant"):
        sample = simulate(name, n=20_000, rng=1)
        standard = (sample.data["y"] - sample.mean) / sample.sd
        assert_allclose([standard.mean(), standard.std()], [0, 1], atol=0.03)
    skewed = noise("lognormal", 1_000_000, np.random.default_rng(2))
    assert_allclose([skewed.mean(), skewed.std()], [0, 1], atol=0.03)

    simulate("radar", rng=0)
