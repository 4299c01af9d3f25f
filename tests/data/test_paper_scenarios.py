"""Zhou, Song and Thompson's eight designs, and a stand-in for Cook and Weisberg's vapour data."""

import numpy as np
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.base.look import label, panels, scatter


def test_paper_scenarios_from_the_notebook():
    figure, axes = panels(2)
    for ax, variance in zip(axes, ["1+3x1^2", "exp(3x1)"]):
        sample = hn.simulate("zhou", 400, rng=0, variance=variance)
        assert sample.drivers == ["x1"]
        scatter(ax, sample.data["x1"], sample.data["y"] - sample.mean)
        label(ax, f"Variance {variance}", x="x1", y="True error")
    assert repr(figure)

    sample = hn.simulate("vapour", 2000, rng=0)
    correlations = sample.data.assign(log_sd=np.log(sample.sd), mean=sample.mean).corr()

    assert_allclose(correlations.loc["x1", "x4"], 0.93, atol=0.01)
    assert correlations.loc["log_sd", ["x1", "x4", "mean"]].abs().max() < 0.25
    correlations.round(2)
