"""Box-Cox, Atkinson's test, the spread-level plot, and the way back to the original units.

Reference values are R's (MASS, car); each record names its call.
"""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import fit_of, records

import hetnb as hn
from hetnb.regression._model import as_model
from hetnb.remedy.transformations._back_transform import undo_response
from hetnb.remedy.transformations._powers import transformed
from hetnb.remedy.transformations.ladder import RUNGS

GALA = hn.datasets.load("gala")
TREES = hn.datasets.load("trees")


@pytest.mark.parametrize("record", records("boxcox"))
def test_box_cox_records(record):
    best, want = hn.box_cox(fit_of(record)), record["values"]
    assert_allclose([best.lower, best.upper], [want["ci_low"], want["ci_high"]], rtol=1e-8)
    assert_allclose(
        best.profile(record["options"]["lambdas"])["loglik"], want["loglik"], rtol=1e-8
    )
    assert_allclose(best.profile([0, 1])["statistic"], [want["lr_0"], want["lr_1"]], rtol=1e-8)
    assert_allclose(best.power, want["lambda"], rtol=1e-8)


@pytest.mark.parametrize("record", records("atkinson"))
def test_atkinson_records(record):
    test, want = hn.atkinson(fit_of(record)), record["values"]
    assert_allclose(
        [test.statistic, test.pvalue], [want["statistic"], want["p_value"]], rtol=1e-8
    )


@pytest.mark.filterwarnings("ignore:Left row")
@pytest.mark.parametrize("record", records("spread_level"))
def test_spread_level_records(record):
    line, want = hn.spread_level(fit_of(record), **record["options"]), record["values"]
    assert_allclose([line.slope, line.power], [want["slope"], want["power"]], rtol=1e-8)
    assert len(line.dropped) == want["n_dropped"] and bool(line.warnings) == bool(line.dropped)


@pytest.mark.parametrize("units", [1e-20, 1e20])
def test_units_and_the_scale_of_the_weights(units):
    def answers(c):
        data = TREES.assign(Volume=c * TREES["Volume"])
        fit = hn.wls("Volume ~ Height + Girth", data, c / TREES["Girth"])
        return hn.box_cox(fit).power, hn.atkinson(fit).statistic, hn.spread_level(fit).power

    assert_allclose(answers(units), answers(1), rtol=1e-7)


def test_the_weighted_profile_is_a_likelihood():
    fits = [hn.wls(f"{y} ~ Girth", TREES, "1/Height") for y in ("Volume", "log(Volume)")]
    gain = fits[1].loglik - np.log(TREES["Volume"]).sum() - fits[0].loglik
    assert_allclose(np.diff(hn.box_cox(fits[0]).profile([1, 0])["loglik"]), gain)


def test_a_response_over_many_orders_of_magnitude():
    x, noise = np.random.default_rng(0).normal(size=(2, 100))
    assert hn.box_cox(hn.ols("y ~ x", {"x": x, "y": np.exp(40 * x + noise)})).rounded == 0


def test_a_flat_profile_says_so():
    with pytest.warns(hn.HetnbWarning, match="end of the search"):
        best = hn.box_cox(hn.ols("I(Volume + 1e6) ~ Height", TREES))
    assert (best.lower, best.upper, best.rounded) == (-np.inf, np.inf, 1)
    assert best.plot().axes


@pytest.mark.parametrize("method", [hn.box_cox, hn.atkinson])
@pytest.mark.parametrize(
    "formula, words",
    [
        ("I(Species - 2) ~ Elevation", "above 0.*rows"),
        ("Species ~ 0 + Elevation", "intercept"),
        ("Species ~ Elevation + offset(Area)", "offset"),
        ("I(1 + (Species > 50)) ~ Elevation", "two values"),
    ],
)
def test_responses_that_have_no_power(method, formula, words):
    with pytest.raises(hn.InputError, match=words):
        method(hn.ols(formula, GALA))


def test_a_shift_is_undone():
    data = GALA.assign(**{"kinds {0}": GALA["Species"] - 2})
    shifted = hn.box_cox(hn.ols("`kinds {0}` ~ Elevation", data), shift=2)
    plain = hn.box_cox(hn.ols("Species ~ Elevation", GALA))
    assert_allclose(hn.predict_original(shifted) + 2, hn.predict_original(plain))
    assert_allclose(hn.ols(shifted.fit.formula, data).coef, plain.fit.coef)


@pytest.mark.filterwarnings("ignore:In row")
@pytest.mark.parametrize(
    "response",
    [
        "Volume",
        "log(Volume)",
        "log(Volume, 10)",
        "log1p(Volume/Girth)",
        "log(Volume) - 2*log(Girth) + 1",
        "sqrt(Volume - 10)",
        "I(1/Volume)",
        "I(-3/sqrt(Volume))",
        "I(1/(-Volume))",
        "I((-Volume)^2)",
        "I((Volume - 30)^3)",
        "I(Volume^-0.5)",
        "I((Volume^-0.3 - 1)/-0.3)",
        "I(2^(Volume/50))",
        "log(100 - Volume)",
        "log((Volume/100)/(1 - Volume/100))",
        "asinh(Volume - mean(Volume))",
        "scale(sqrt(log(Volume)))",
    ],
)
def test_the_same_rows_are_covered_on_both_scales(response):
    fit = hn.ols(f"{response} ~ Height", TREES)
    t, y = fit.fitted + fit.resid, TREES["Volume"]
    for coverage in (0.5, 0.7, 0.95):
        band = fit.predict(TREES, coverage=coverage)
        back = hn.predict_original(fit, TREES, coverage=coverage)
        assert y.between(back.lower, back.upper).equals(t.between(band.lower, band.upper))
    assert ((back["lower"] <= back["median"]) & (back["median"] <= back["upper"])).all()


@pytest.mark.parametrize(
    "response", ["abs(Volume)", "I((Volume - 30)^2)", "I(Volume*log(Volume))", "I(Volume > 30)"]
)
def test_responses_that_cannot_be_undone(response):
    with pytest.raises(hn.InputError, match="cannot be"):
        hn.predict_original(hn.ols(f"{response} ~ Height", TREES))


def test_a_ratio_needs_its_other_column_and_a_hole_stays_a_hole():
    fit = hn.ols("log(Volume/Girth) ~ Height", TREES)
    with pytest.raises(hn.InputError, match="Girth"):
        hn.predict_original(fit, {"Height": 70})
    new = pd.DataFrame({"Height": [70, np.nan], "Girth": 10}, index=["a", "b"])
    with pytest.warns(hn.HetnbWarning, match="No prediction"):
        assert_allclose(hn.predict_original(fit, new), 10 * np.exp(fit.predict(new)))
    girth = hn.predict_original(fit, response="Girth")["median"]
    assert_allclose(girth, TREES["Volume"] / np.exp(fit.fitted))


def test_a_statsmodels_fit():
    smf = pytest.importorskip("statsmodels.formula.api")
    theirs = smf.ols("np.log(Volume) ~ Height", TREES).fit()
    ours = hn.ols("log(Volume) ~ Height", TREES)
    assert_allclose(hn.predict_original(theirs, TREES), hn.predict_original(ours, TREES))


def test_box_cox_survives_pickling():
    best = hn.box_cox(hn.ols("Volume ~ Height + Girth", TREES))
    again = pickle.loads(pickle.dumps(best))  # noqa: S301
    assert repr(again) == repr(best) and again.profile([0.2]).equals(best.profile([0.2]))


@pytest.mark.parametrize("quoted", ["Q('wood volume')", 'Q("wood volume")'])
def test_a_response_quoted_for_statsmodels_is_a_column(quoted):
    smf = pytest.importorskip("statsmodels.formula.api")
    data = TREES.rename(columns={"Volume": "wood volume"})
    theirs = smf.ols(f"np.log({quoted}) ~ Height + Girth", data).fit()
    ours = hn.ols("log(`wood volume`) ~ Height + Girth", data)
    assert_allclose(hn.predict_original(theirs, data), hn.predict_original(ours, data))

    theirs = smf.ols(f"{quoted} ~ Height + Girth", data).fit()
    ours = hn.ols("`wood volume` ~ Height + Girth", data)
    assert_allclose(hn.coverage_by_group(theirs).table, hn.coverage_by_group(ours).table)
    assert hn.remedies(theirs).recommended == hn.remedies(ours).recommended == "transform"
    assert hn.box_cox(theirs).fit.formula == hn.box_cox(ours).fit.formula


@pytest.mark.parametrize("power", [*RUNGS, 0.25, -0.7])
def test_a_refit_agrees_with_its_own_formula(power):
    gala = hn.datasets.load("gala")
    ours = transformed(as_model(hn.ols("Species ~ Elevation + Adjacent", gala)), power, shift=1)
    assert_allclose(ours.solution.coef, hn.ols(ours.formula, gala).coef)


@pytest.mark.parametrize(
    "response",
    [
        "log(Species/Area + 1, base = 2)",
        "I((Species^0.3 - 1)/0.3)",
        "I(-100/sqrt(Species))",
        "log(Species/(500 - Species))",
        "asin(sqrt(Species/max(Species)))",
        "scale(log10(Species))",
    ],
)
def test_undoing_the_observed_response_gives_back_its_column(response):
    gala = hn.datasets.load("gala")
    model = as_model(hn.ols(f"{response} ~ Elevation", gala))
    truth = pd.DataFrame({"fit": model.y, "lower": model.y, "upper": model.y})
    assert_allclose(undo_response(model, truth, gala, "Species")["median"], gala["Species"])


def test_a_rounded_response_cannot_be_undone():
    with pytest.raises(hn.InputError, match="cannot be solved"):
        hn.predict_original(hn.ols("round(Species/10) ~ Elevation", hn.datasets.load("gala")))
