"""Many levels on many rows: the sparse form gives the dense form's answers, in little memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.regression import _tall

pytestmark = pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")


def table(n, levels):
    rng = np.random.default_rng(0)
    g, x, w = rng.integers(levels, size=n), rng.normal(size=n), rng.uniform(1, 2, n)
    y = x + 0.3 * x**2 + g % 3 + np.exp(0.4 * x + 0.6 * (g % 2)) * rng.normal(size=n)
    g[0] = levels  # a level of one row
    columns = {"y": y, "x": x + 1e4, "w": w, "firm": np.arange(n) % 40}
    return pd.DataFrame(columns | {"g": pd.Categorical(g)})


FITS = {
    "plain": lambda d: hn.ols("y ~ g + x + w", d),
    "weighted": lambda d: hn.wls("y ~ 0 + x + w:g", d, "w"),
    "clustered": lambda d: hn.ols("y ~ x + g", d, cluster="firm"),
    "estimated": lambda d: hn.fgls(hn.ols("y ~ x + g + w", d), "w"),
}


@pytest.mark.parametrize("method", ["broad", "adaptive"])
@pytest.mark.parametrize("kind", FITS)
def test_the_sparse_form_agrees(kind, method, monkeypatch):
    fit = FITS[kind](table(600, 12))
    dense = hn.identify(fit, "~ x + g", method=method)
    monkeypatch.setattr(_tall, "MOST_DENSE", 100)
    found = hn.identify(fit, "~ x + g", method=method)
    pd.testing.assert_frame_equal(found.table, dense.table, rtol=1e-5, atol=0)
    assert_allclose(found.parts, dense.parts, rtol=1e-5)
    assert found.mean_check.added == dense.mean_check.added
    assert_allclose(found.mean_check.pvalue, dense.mean_check.pvalue, rtol=1e-5)


def test_no_copy_of_the_design_is_made(monkeypatch):
    monkeypatch.setattr(_tall, "MOST_DENSE", 100)
    fit = hn.ols("y ~ x + g", table(40_000, 200))
    tracemalloc.start()
    found = hn.identify(fit)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.selected == ["x", "g"] and peak < 0.8 * 40_000 * 200 * 8
