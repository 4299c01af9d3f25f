"""hn.identify(method="adaptive"): against a plain calculation, and on every kind of model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import hetnb as hn
from hetnb.drivers.identify.adaptive import leaning_pvalue
from hetnb.drivers.identify.huber_residuals import huber_residuals, residual_sizes
from hetnb.drivers.identify.trend_and_bend import trend_and_bend, unit
from hetnb.regression.multiple_testing import simes


def tails(v, a, t, df):
    """Both tails of a skewed t statistic, from scipy.stats."""
    skew = np.sum(v**3) * stats.skew(a)
    law, z = (
        stats.pearson3(np.copysign(max(abs(skew), 0.01), skew)),
        stats.norm.ppf(stats.t.cdf(t, df)),
    )
    both = law.sf(abs(z)) + law.cdf(-abs(z))
    return both, max(law.sf(z), stats.norm.sf(z)), max(law.cdf(z), stats.norm.cdf(z))


def test_term_pvalues_are_those_of_a_plain_calculation():
    sample = hn.simulate("mixed", 400, rng=3, p=6)
    fit, X = hn.ols(sample.formula, sample.data), sample.data.drop(columns="y").to_numpy()
    Q = np.linalg.qr(np.column_stack([np.ones(400), X]))[0]
    a = residual_sizes(huber_residuals(fit.resid.to_numpy(), Q, fit.leverage.to_numpy())[0])
    B, df = np.column_stack([v for x in X.T for v in trend_and_bend(x)]), 400 - 1 - 12
    sigma = np.sqrt(np.linalg.lstsq(B, a)[1].item() / df)
    prior, votes, raw = np.array([0.5, 0.42, 0.08]), [], []
    for j in range(6):
        own, others = B[:, 2 * j : 2 * j + 2], np.delete(B, [2 * j, 2 * j + 1], axis=1)
        trend, bend = map(unit, (own - others @ np.linalg.lstsq(others, own)[0]).T)
        t, b = trend @ a / sigma, bend @ a / sigma
        raw.append([tails(trend, a, t, df)[0], *tails(bend, a, b, df)[1:]])
        L = [stats.norm.pdf([t - 3, t + 3]).mean(), *stats.norm.pdf([b - 3, b + 3])]
        joint = 0.1 * prior * L / stats.norm.pdf([t, b, b])
        votes.append(joint / (0.9 + joint.sum()))
    shares = np.array([0.2 * prior + np.delete(votes, j, axis=0).sum(axis=0) for j in range(6)])
    expected = np.minimum((raw / shares * shares.sum(axis=1, keepdims=True)).min(axis=1), 1)
    assert_allclose(hn.identify(fit, method="adaptive").table["pvalue"], expected, rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("w", [0.1, 0.9])
def test_a_lean_keeps_the_level_of_a_skewed_statistic(sign, w):
    t = stats.pearson3(sign * 0.4).ppf((np.arange(20_000) + 0.5) / 20_000)
    size = np.mean(leaning_pvalue(t, 1e6, np.array([sign * 0.4]), w) <= 0.05)
    assert 0.02 < size <= 0.05


def test_the_default_is_the_standard_method():
    fit = hn.ols("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    assert_frame_equal(hn.identify(fit).table, hn.identify(fit, method="broad").table)
    assert "adaptive" in str(hn.identify(fit, method="adaptive"))
    with pytest.raises(hn.InputError, match="Did you mean 'adaptive'"):
        hn.identify(fit, method="adaptve")


def test_the_coding_of_covariates_does_not_matter():
    data = hn.simulate("trend", 120, rng=1).data
    recoded = data.assign(x1=5 - 3 * data["x1"], y=data["y"] / 7).iloc[::-1]
    one = hn.identify(hn.ols("y ~ x1 + x2 + x3", data), method="adaptive")
    other = hn.identify(hn.ols("y ~ x3 + x1 + x2", recoded), method="adaptive")
    assert_allclose(one.pvalue, other.pvalue, rtol=1e-6)
    assert_allclose(one.table["pvalue"], other.table["pvalue"][one.table.index], rtol=1e-6)


@pytest.fixture(scope="module")
def data():
    data = hn.simulate("trend", 400, rng=0, strength=0.8).data
    groups = np.array(list("abc"))[np.digitize(data["x1"], [-0.5, 0.5])]
    return data.assign(g=groups, d=1 * (data["x2"] > 0), w=np.exp(data["x3"] / 50))


def test_without_bends_each_term_is_tested_as_before(data):
    fit = hn.ols("y ~ g + d", data)
    found = hn.identify(fit, method="adaptive")
    assert_allclose(found.table["pvalue"], hn.identify(fit, method="standard").table["pvalue"])
    assert found.selected == ["g"]


def test_every_kind_of_model(data):
    fit = hn.ols("y ~ x1 + x2 + x3 + x4 + x5", data)
    cases = [
        (fit, "~ x1"),
        (fit, "~ x1 + d + x3:x4"),
        (hn.wls(fit.formula, data, "w"), None),
        (hn.fgls(fit, "~ x3"), None),
        (hn.from_residuals(fit.resid, data[["x1", "x2"]]), None),
    ]
    for model, z in cases:
        found = hn.identify(model, z, method="adaptive", level=0.001)
        assert found.selected == ["x1"]
        assert found.table["adjusted"].between(found.pvalue, 1).all()


def test_it_finds_more_of_several_like_drivers():
    methods = ["identify", ("identify", {"method": "adaptive"})]
    table = hn.power_study(methods, ("circle", {"p": 8}), 600, reps=25, rng=0, n_jobs=1)
    assert table["recall"].diff().iloc[1] > 0.04


def test_rounding_never_lifts_the_global_pvalue_above_one():
    for k in range(1, 40):  # for some k the running sum of the weights ends below their total
        assert 1 - 1e-15 <= simes(np.ones(k), np.full(k, 0.1)) <= 1
