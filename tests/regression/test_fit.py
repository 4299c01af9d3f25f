"""hn.ols and hn.wls: what a fit offers, checked by refitting or against R."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import reference

import hetnb as hn

GALA = hn.datasets.load("gala").set_index("Island")
FIT = hn.ols("Species ~ Elevation + Adjacent", GALA)
DATA, R = pd.DataFrame(reference("formulas")["data"]), reference("typed_first")
NEW = {"x1": [2, 8], "g": ["a", "c"]}


def test_influence_is_what_leaving_a_row_out_does():
    without = hn.ols(FIT.formula, GALA.drop("Isabela"))
    shift = FIT.fitted - without.predict(GALA)["fit"]
    assert_allclose(FIT.cooks_distance["Isabela"], (shift**2).sum() / (3 * FIT.sigma**2))
    scale = without.sigma * np.sqrt(1 - FIT.leverage["Isabela"])
    assert_allclose(FIT.studentized_resid["Isabela"], FIT.resid["Isabela"] / scale)


def test_taking_rows_of_a_model_refits_it():
    part = FIT._model.take(np.asarray(GALA.index != "Isabela"))
    direct = hn.ols(FIT.formula, GALA.drop("Isabela"))
    assert_allclose(part.e, direct.resid)
    assert part.rows.equals(direct.resid.index)
    assert_allclose(FIT.fitted + FIT.resid, GALA["Species"], atol=1e-10)


def test_weighting_is_dividing_through_by_the_standard_deviation():
    weighted = hn.wls(FIT.formula, GALA, weights="1/Elevation")
    scaled = hn.ols(
        "Species/r ~ 0 + I(1/r) + I(Elevation/r) + I(Adjacent/r)",
        GALA.assign(r=np.sqrt(GALA["Elevation"])),
    )
    assert_allclose(weighted.coef, scaled.coef)
    assert_allclose(weighted.se, scaled.se)


def test_each_loss_gets_a_warning():
    table = {
        "cost": [3.1, 4.8, None, 9.4, 10.6, 13.3],
        "hours": range(1, 7),
        "w": [1] * 5 + [0],
    }
    fit = hn.wls("cost ~ hours + I(60 * hours)", table, "w")
    assert (fit.resid.index.tolist(), fit.df_resid, len(fit.warnings)) == ([0, 1, 3, 4], 2, 3)


def test_information_criteria_are_those_of_r():
    plain, weighted = hn.ols("y ~ x1 + g", DATA), hn.ols("y ~ x1 + g", DATA, weights="1/x1^2")
    assert_allclose([plain.aic, plain.bic, weighted.aic, weighted.bic], R["criteria"])


@pytest.mark.parametrize("weights", ["1/x1^2", "(mean(x1) / x1)^2"])
def test_new_rows_get_their_weights_from_the_expression(weights):
    fit = hn.wls("y ~ x1 + g", DATA, weights)
    assert_allclose(fit.predict(NEW), R["band"])
    assert_allclose(fit.predict(NEW, weights=weights), R["band"])
    assert_allclose(hn.fgls(fit, "x1", coef=[0]).predict(NEW), R["band"])


@pytest.mark.parametrize("weights", ["1/`lot size`", "1/y^2", 1 / DATA["x1"]], ids=type)
def test_weights_that_new_rows_cannot_give_are_asked_for(weights):
    with pytest.raises(hn.InputError, match="new rows' weights"):
        hn.wls("y ~ x1 + g", DATA, weights).predict({**NEW, "y": [30, 40]})


@pytest.mark.parametrize(
    "new",
    [DATA.iloc[3], DATA.iloc[3].to_dict(), [DATA.iloc[3].to_dict()], [DATA.iloc[3]]],
    ids=["Series", "dictionary", "records", "list of Series"],
)
def test_one_new_row(new):
    fit = hn.ols("y ~ x1 + g + flag", DATA)
    for model in fit, hn.fgls(fit, "x2"), hn.conformal(fit, rng=0):
        assert_allclose(
            model.predict(new, coverage=0.8), model.predict(DATA[3:4], coverage=0.8)
        )
    assert_allclose(hn.fgls(fit, "x2").variance(new), hn.fgls(fit, "x2").variance(DATA[3:4]))
    rate = hn.ols("log(y/x1) ~ x2", DATA)
    assert_allclose(hn.predict_original(rate, new), hn.predict_original(rate, DATA[3:4]))


def test_a_named_series_is_still_a_column():
    fit = hn.ols("Species ~ Elevation", GALA)
    assert_allclose(fit.predict(GALA["Elevation"])["fit"], fit.fitted)


def test_a_series_goes_by_position_where_rows_have_no_labels():
    ordered = DATA.sort_values("x2")
    bare = {name: ordered[name].to_numpy() for name in ("y", "x1")}
    expected = hn.wls("y ~ x1", ordered, ordered["x1"])
    fit = hn.wls("y ~ x1", bare, ordered["x1"])
    assert_allclose(fit.coef, expected.coef)
    assert_allclose(fit.predict(bare, weights=ordered["x1"]), expected.predict())
    residuals = hn.from_residuals(fit.weighted_resid.to_numpy(), bare)
    for model in fit, residuals:
        assert_allclose(
            hn.breusch_pagan(model, ordered["x2"]).pvalue,
            hn.breusch_pagan(expected, "x2").pvalue,
        )
    with pytest.raises(hn.InputError, match="42 rows"):
        hn.breusch_pagan(hn.ols("y ~ x1", {k: v[:30] for k, v in bare.items()}), ordered["x2"])


@pytest.mark.parametrize("name", ["params", "bse", "pvalues", "conf_int", "rsquared"])
def test_statsmodels_names_point_to_ours(name):
    with pytest.raises(AttributeError, match=r"Use \.") as refusal:
        getattr(FIT, name)
    ours = str(refusal.value).partition("Use .")[2].partition("(")[0].rstrip(".")
    assert hasattr(FIT, ours)


def test_a_fit_survives_pickling():
    fit = hn.wls("y ~ poly(x1, x2, degree = 2) + g", DATA, "1/x1")
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(DATA), fit.predict(DATA))


def test_the_plot_names_the_influential_rows():
    left, right = FIT.plot().axes
    assert_allclose(left.collections[0].get_offsets(), np.c_[FIT.fitted, FIT.resid])
    named = {text.get_text() for text in right.texts} & set(GALA.index)
    assert named == set(GALA.index[FIT.cooks_distance > 0.5]) != set()


def test_diagnose_takes_weights_and_shares_names_with_a_selection():
    formula = "Species ~ log(Elevation) + Adjacent"
    report = hn.diagnose(formula, GALA, weights="Elevation")
    found = hn.identify(hn.wls(formula, GALA, "Elevation"))
    assert report.pvalue == found.pvalue and "hn.wls" in report.code
    assert report.selected == found.selected == ["log(Elevation)"]
    assert report.drivers == found.drivers == ["Elevation"]
    with pytest.raises(hn.InputError, match="goes with a formula"):
        hn.diagnose(FIT, weights="Elevation")


def test_bare_residuals_give_the_same_test():
    wrapped = hn.from_residuals(FIT.resid, GALA[["Elevation", "Adjacent"]], FIT.fitted)
    assert_allclose(hn.white(wrapped).pvalue, hn.white(FIT).pvalue)
