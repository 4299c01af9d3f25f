"""Samples for the forward search, with outliers whose rows we know."""

from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.base.look import RED, label, panels, scatter


def test_trade_scenarios_from_the_notebook():
    figure, axes = panels(2, sharey=True)
    for ax, options in zip(axes, [{"planted": 30}, {"slips": 2}]):
        sample = hn.simulate("trade", n=400, rng=0, **options)
        good, bad = sample.data.drop(sample.outliers), sample.data.loc[sample.outliers]
        scatter(ax, good.quantity, good.value)
        ax.scatter(bad.quantity, bad.value, color=RED, marker="x", s=24)
        title = ", ".join(f"{name}={count}" for name, count in options.items())
        label(ax, title, "Simulated. Crosses are the outliers.", x="quantity", y="value")
    assert repr(figure)

    sample = hn.simulate("trade", n=20_000, rng=0, planted=2000)
    z = ((sample.data.value - sample.mean) / sample.sd).to_numpy()

    assert_allclose([z[2000:].mean(), z[2000:].std()], [0, 1], atol=0.03)
    assert_allclose([z[:2000].mean(), z[:2000].std()], [6, 0.3], atol=0.03)

    sample = hn.simulate("efficiency", n=20_000, rng=0, variance="groups 1:10")
    spread = (sample.data.y - sample.mean).groupby(sample.data.group).var()

    assert_allclose(spread, [1, 10], rtol=0.05)
    assert repr(sample)
