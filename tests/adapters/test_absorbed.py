"""pyfixest and linearmodels: absorbed effects, panels and instruments."""

import linearmodels as lm
import numpy as np
import pandas as pd
import pyfixest as pf
import pytest
from linearmodels.iv import AbsorbingLS
from numpy.testing import assert_allclose
from r_answers import r_answers

import hetnb as hn
from hetnb.adapters.libraries import read_foreign
from hetnb.regression import _absorbed
from hetnb.regression._model import as_model


def panel(lengths, seed=0):
    rng = np.random.default_rng(seed)
    firm = np.repeat(np.arange(len(lengths)), lengths)
    x, v, z, e, u = rng.normal(size=(5, len(firm)))
    effect, d = rng.normal(size=len(lengths))[firm], z + e + 0.3 * u
    data = pd.DataFrame({"firm": firm, "x": x, "v": v, "z": z, "d": d, "w": np.exp(u / 2)})
    return data.assign(
        year=data.groupby("firm").cumcount(),
        length=np.repeat(lengths, lengths),
        y=effect + x + e,
        fan=effect + x + np.exp(0.5 * v) * e,
        caused=d + x + e,
    )


SMALL, DATA = panel([2, 3, 4, 5, 6, 6, 6]), panel([2] * 100 + [8] * 60)
INDEXED = DATA.set_index(["firm", "year"])
CALL = "m <- lm(y ~ x + factor(firm) + factor(year), d, weights = w); c(deviance(m), m$df.residual)"
PLAIN = "m <- lm(y ~ x + v, d, weights = w); rstandard(m) * sigma(m)"
R = r_answers(
    "absorbed", 'd <- read.csv("d.csv"); numbers <- as.numeric', [CALL, PLAIN], {"d.csv": SMALL}
)


def two_way_fits():
    d = SMALL.set_index(["firm", "year"])
    effects = SMALL[["firm", "year"]].astype("category")
    yield pf.feols("y ~ x | firm + year", SMALL, weights="w")
    yield lm.PanelOLS(d.y, d.x, weights=d.w, entity_effects=True, time_effects=True).fit()
    yield lm.PanelOLS(d.y, d.x, weights=d.w, other_effects=effects.set_axis(d.index)).fit()
    yield AbsorbingLS(SMALL.y, SMALL.x, absorb=effects, weights=SMALL.w).fit()


def test_the_residuals_keep_the_sum_of_squares_and_df_of_rs_regression_on_dummies():
    for result in two_way_fits():
        fit = read_foreign(result)
        codes = [pd.factorize(column)[0] for _, column in fit.effects.items()]
        _, r, h = _absorbed._within(fit, codes, fit.weights)
        unit = SMALL.w.mean() / fit.weights.mean()
        assert_allclose([unit * r @ r, np.sum(1 - h)], R[CALL], rtol=1e-5)


def test_without_effects_they_are_rs_standardised_residuals():
    assert_allclose(as_model(pf.feols("y ~ x + v", SMALL, weights="w")).e, R[PLAIN])


@pytest.mark.parametrize(
    "fit",
    [
        lambda y: pf.feols(f"{y} ~ x + v + length | year", DATA.assign(year=DATA.firm)),
        lambda y: pf.feols(f"{y} ~ x + v | firm + year", DATA),
        lambda y: lm.PanelOLS.from_formula(f"{y} ~ x + v + EntityEffects", INDEXED).fit(),
        lambda y: lm.RandomEffects.from_formula(f"{y} ~ 1 + x + v + length", INDEXED).fit(),
    ],
)
@pytest.mark.filterwarnings("ignore:(?s).*multicollinearity")
def test_a_fan_is_found_and_short_groups_are_not_taken_for_one(fit):
    result = fit("fan")
    report = hn.diagnose(result)
    assert (report.verdict, report.drivers, report.nobs) == ("yes", ["v"], len(DATA) - 160)
    exec(report.code, {"fit": result})  # noqa: S102
    z = INDEXED[["length"]] if "linearmodels" in str(type(result)) else "length"
    assert hn.breusch_pagan(fit("y"), z).pvalue > 0.01


def test_the_plain_residuals_would_have_misled():
    plain = hn.from_residuals(pf.feols("y ~ x | firm", DATA).resid(), DATA[["length"]])
    assert hn.breusch_pagan(plain).pvalue < 0.001


def test_many_levels_of_a_second_effect_get_nearly_the_same_leverage(monkeypatch):
    result = pf.feols("y ~ x | firm + year", DATA)
    exact = as_model(result).e
    monkeypatch.setattr(_absorbed, "MOST_WORK", 0)
    assert_allclose(as_model(result).e, exact, rtol=0.01)


def test_dropped_rows_and_a_shuffled_index_leave_z_in_line():
    data = DATA.sample(frac=1, random_state=0).assign(x=lambda d: d.x.mask(d.z > 2))
    with pytest.warns(UserWarning, match="singleton"):
        result = pf.feols("fan ~ x | firm", data)
    by_name, by_value = (hn.breusch_pagan(result, z).pvalue for z in ("v", data[["v"]]))
    assert by_name == by_value < 1e-6


def test_instruments_are_tested_in_place_of_the_endogenous_predictor():
    fits = [
        pf.feols("caused ~ x | d ~ z", DATA),
        lm.IV2SLS.from_formula("caused ~ 1 + x + [d ~ z]", DATA).fit(),
        lm.IVGMM.from_formula("caused ~ 1 + x + [d ~ z]", DATA).fit(),
    ]
    for result in fits:
        report = hn.diagnose(result)
        assert set(report.identification.table.index) == {"x", "z"}
        assert_allclose(report.pvalue, hn.identify(fits[0]).pvalue, rtol=1e-5)
        assert report.verdict == "no evidence"
        with pytest.raises(hn.InputError, match="endogenous"):
            hn.identify(result, "~ I(d^2)")
    assert hn.identify(pf.feols("caused ~ x | firm | d ~ z", DATA)).nobs == len(DATA) - 160


def test_clusters_and_times_are_carried_over():
    within = lm.PanelOLS.from_formula("y ~ x + EntityEffects", INDEXED)
    iv = lm.IV2SLS.from_formula("caused ~ 1 + x + [d ~ z]", DATA)
    in_time = {"time_id": "year", "panel_id": "firm", "lag": 2}
    declared = [
        (pf.feols("y ~ x | firm", DATA, vcov={"CRV1": "firm"}), "cluster='firm'"),
        (pf.feols("y ~ x", DATA, vcov={"CRV1": "firm+year"}), "cluster=['firm', 'year']"),
        (pf.feols("y ~ x", DATA, "NW", in_time), "cluster='firm', time='year'"),
        (within.fit(cov_type="clustered", cluster_entity=True), "cluster='firm'"),
        (within.fit(cov_type="kernel"), "cluster='firm', time='year'"),
        (iv.fit(cov_type="clustered", clusters=DATA.firm), "cluster='cluster1'"),
        (iv.fit(cov_type="kernel"), "time='row order'"),
    ]
    for result, arguments in declared:
        model = as_model(result)
        assert model.dependence.arguments == arguments
        assert len(model.dependence.order) == model.n
    assert "already allow" in str(hn.diagnose(declared[0][0]))
    assert as_model(within.fit(cov_type="robust")).dependence is None


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("absorbed effects", lambda: hn.fgls(pf.feols("y ~ x | firm", SMALL))),
        ("Fepois", lambda: hn.diagnose(pf.fepois("length ~ x", SMALL))),
        ("several fits", lambda: hn.diagnose(pf.feols("y + fan ~ x", SMALL))),
        ("lean=True", lambda: hn.diagnose(pf.feols("y ~ x", SMALL, lean=True))),
        ("BetweenOLS", lambda: hn.diagnose(lm.BetweenOLS(INDEXED.y, INDEXED.x).fit())),
        (
            "FirstDifferenceOLS",
            lambda: hn.diagnose(lm.FirstDifferenceOLS(INDEXED.y, INDEXED.x)),
        ),
        ("not fitted", lambda: hn.diagnose(lm.PooledOLS(INDEXED.y, INDEXED.x))),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(words, call):
    with pytest.raises(hn.InputError, match=words):
        call()
