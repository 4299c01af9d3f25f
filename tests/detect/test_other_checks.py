"""Q-Q plots, influence and leave-one-out error.

other_checks.json holds R's values, written by other_checks.R beside it. Its leave-one-out errors
come from refitting without each row.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from records import reference

import hetnb as hn
from hetnb.detect.other_checks import normal_band

GALA = hn.datasets.load("gala")
FORMULA = "Species ~ Elevation + Adjacent"


@pytest.mark.parametrize("r", reference("other_checks"), ids=lambda r: r["dataset"])
def test_against_r(r):
    data = hn.datasets.load(r["dataset"]).head(r["rows"])
    fit = (
        hn.wls(r["formula"], data, r["weights"]) if r["weights"] else hn.ols(r["formula"], data)
    )
    qq, pull, error = hn.qq_plot(fit), hn.influence(fit), hn.loocv(fit)

    assert_allclose([qq.statistic, qq.pvalue], r["shapiro"], rtol=1e-6)
    assert_allclose(qq.to_frame()["quantile"], r["quantile"], atol=1e-8)
    for column in ("leverage", "standardized_resid", "studentized_resid", "cooks_distance"):
        assert_allclose(pull.table[column], r[column], rtol=1e-6)
    for rule in ("high_leverage", "large_resid", "influential"):
        assert getattr(pull, rule) == r[rule]
    assert_allclose(error.resid, r["left_out"], rtol=1e-6)
    assert_allclose(error.rmse, np.sqrt(np.mean(np.square(r["left_out"]))), rtol=1e-6)


def test_the_band_holds_95_percent_of_normal_samples():
    model = hn.ols(FORMULA, GALA)._model
    low, high = (edge / model.e.std() for edge in normal_band(model, 0.05))
    y = np.random.default_rng(1).normal(size=(4000, 30))
    X = model.design.matrix
    e = np.sort(y - y @ X @ np.linalg.pinv(X), axis=1)
    e /= e.std(axis=1, keepdims=True)
    # Three standard errors of the band's 999 draws and these 4,000 together.
    assert abs(((e < low) | (e > high)).any(axis=1).mean() - 0.05) < 0.023


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_do_not_matter(unit):
    fit, scaled = (
        hn.ols(FORMULA, GALA),
        hn.ols(FORMULA, GALA.assign(Species=GALA.Species * unit)),
    )
    assert_allclose(hn.qq_plot(scaled).pvalue, hn.qq_plot(fit).pvalue)
    assert_allclose(hn.influence(scaled).table, hn.influence(fit).table)
    assert_allclose(hn.loocv(scaled).rmse, unit * hn.loocv(fit).rmse)


def test_other_models():
    fit, theirs = hn.ols(FORMULA, GALA), smf.ols(FORMULA, GALA).fit()
    bare = hn.from_residuals(fit.resid, GALA[["Elevation"]])
    assert_allclose(hn.loocv(theirs).rmse, hn.loocv(fit).rmse)
    assert_allclose(hn.qq_plot(bare).pvalue, hn.qq_plot(fit).pvalue)
    assert hn.qq_plot(bare)._repr_png_().startswith(b"\x89PNG")
    for method in hn.influence, hn.loocv:
        with pytest.raises(hn.InputError, match="residuals alone"):
            method(bare)


def test_a_row_of_leverage_one_is_named():
    fit = hn.ols("Species ~ Elevation + own", GALA.assign(own=GALA.index == 7))
    with pytest.raises(hn.InputError, match="row 7"):
        hn.loocv(fit)
    pull = hn.influence(fit)
    assert 7 in pull.high_leverage and "row 7" in pull.warnings[0]
    assert pull.plot().axes


def test_an_exact_fit_is_refused():
    fit = hn.ols("y ~ x", pd.DataFrame({"x": range(9), "y": range(1, 19, 2)}))
    for method in hn.qq_plot, hn.influence:
        with pytest.raises(hn.InputError, match="exactly"):
            method(fit)


def test_too_many_rows_for_shapiro_wilk_still_draw():
    qq = hn.qq_plot(hn.ols("nettfa ~ inc", hn.datasets.load("k401ksubs")))
    assert np.isnan(qq.pvalue) and "5,000" in qq.warnings[0]
    assert "Too many rows" in qq.plot().axes[0].get_title("left")


def test_estimated_weights_are_owned_up_to():
    weighted = hn.fgls(hn.ols(FORMULA, GALA), "Elevation", form="power")
    assert "estimated" in hn.loocv(weighted).warnings[0]
