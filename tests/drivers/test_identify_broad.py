"""The default method of hn.identify: its stored study, its naming, and where it stands back."""

import numpy as np
import pandas as pd
import pytest
from records import HERE

import hetnb as hn


def sample(n, seed):
    x, other, noise = np.random.default_rng(seed).normal(size=(3, n))
    return pd.DataFrame({"x": x, "other": other, "noise": noise, "firm": np.arange(n) % 20})


def test_the_stored_study_meets_its_targets():
    study = pd.read_csv(HERE.parent / "nbs" / "tables" / "identify_power.csv")
    power, null = study[study["strength"] > 0], study[study["strength"] == 0]
    lead = power["broad"] - power[["breusch_pagan", "white"]].max(axis=1)
    assert len(power) >= 90 and len(null) >= 40 and null["samples"].min() >= 10_000
    assert lead.min() >= -0.1 and null["broad"].max() <= 0.06
    assert lead[power["errors"].isin(["t(3)", "lognormal"])].mean() > 0
    assert lead[power["shape"] == "hump"].mean() > 0.05


def test_a_lone_covariate_is_named_exactly_when_the_test_rejects():
    rejected = 0
    for seed in range(30):
        data = sample(25, seed).assign(y=lambda d: 2 * d.x + np.exp(0.45 * d.x) * d.noise)
        found = hn.identify(hn.ols("y ~ x", data))
        assert found.table.loc["x", "adjusted"] == found.pvalue
        rejected += found.selected == ["x"]
    assert 5 < rejected < 25


def test_a_lone_suspect_is_not_blamed_for_the_mean():
    data = sample(300, 0).assign(y=lambda d: 2 * d.x + np.exp(0.5 * d.x) * d.noise)
    found = hn.identify(hn.ols("y ~ x + other", data), "~ other")
    assert found.pvalue < 0.001 and found.selected == []


def test_a_wide_end_is_a_lead():
    data = sample(200, 0).assign(y=lambda d: np.where(d.x.rank() > 190, 4, 1) * d.noise)
    found = hn.identify(hn.ols("y ~ other + x", data))
    assert found.parts["ends"] < 0.05 and found._end == "the top of x"


@pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")
def test_rough_residuals_keep_the_standard_test():
    data = sample(200, 0).assign(y=lambda d: d.x + d.noise)
    for fit in [
        hn.ols("y ~ x + other", data, cluster="firm"),
        hn.ols("I(y > 0) ~ x + other", data),
        hn.fgls(hn.ols("y ~ x + other", data), "x"),
    ]:
        assert hn.identify(fit).pvalue == hn.identify(fit, method="standard").pvalue


def test_diagnose_takes_the_method():
    fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    for method in ("broad", "standard", "adaptive"):
        assert hn.diagnose(fit, method=method).pvalue == hn.identify(fit, method=method).pvalue
