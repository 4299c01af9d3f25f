"""Conformal intervals and coverage by group."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetnb as hn
from hetnb.regression._model import as_model
from hetnb.remedy.intervals._held_out import fold_band, shuffled

GALA = hn.datasets.load("gala")
FIT = hn.ols("Species ~ Elevation + Adjacent", GALA)
RADAR = hn.simulate("radar", n=200, rng=0).data
FRESH = hn.simulate("radar", n=300, rng=1).data


def test_the_guarantee_is_exact_over_every_choice_of_new_row():
    """Of 20 exchangeable rows, exactly 18 fall in the 90% interval made from the other 19."""
    wrong = hn.fgls(hn.ols("y ~ 1", RADAR), "~ sin(9*x)")
    pool, covered = FRESH[::15], 0
    for label, row in pool.iterrows():
        calibrated = hn.conformal(wrong, calibration=pool.drop(index=label))
        band = calibrated.predict(pool.loc[[label]], coverage=0.9).iloc[0]
        covered += band["lower"] <= row["y"] <= band["upper"]
    assert covered == 18


@pytest.mark.parametrize("z", ["x", "fitted"])
def test_a_split_learns_nothing_from_its_held_out_rows(z):
    split = hn.conformal(hn.fgls(hn.ols("y ~ x", RADAR), z), rng=0)
    spare = split.scores.index
    first = hn.fgls(hn.ols("y ~ x", RADAR.drop(index=spare)), z)
    by_hand = hn.conformal(first, calibration=RADAR.loc[spare])
    assert_allclose(split.predict(FRESH), by_hand.predict(FRESH), rtol=1e-6)


def test_jackknife_plus_against_its_definition():
    new, ends = GALA[:3].assign(Elevation=[50, 400, 1500]), []
    for i, y in GALA["Species"].items():
        part = hn.wls(FIT.formula, GALA.drop(index=i), "1/Elevation")
        own, at = (part.predict(rows, weights="1/Elevation") for rows in (GALA.loc[[i]], new))
        score = abs(y - own["fit"][i]) / (own["upper"] - own["fit"])[i]
        ends.append([at["fit"] + side * score * (at["upper"] - at["fit"]) for side in (-1, 1)])
    ends = np.sort(ends, axis=0)
    plus = hn.conformal(hn.wls(FIT.formula, GALA, "1/Elevation"), method="jackknife+")
    band = plus.predict(new, coverage=0.8, weights="1/Elevation")
    assert_allclose(band[["lower", "upper"]].T, [ends[5, 0], ends[24, 1]])


@pytest.mark.parametrize("method", ["split", "jackknife+"])
def test_units_weights_and_holes(method):
    def band(c):
        fit = hn.wls("y ~ x", RADAR[::4].assign(y=c * RADAR["y"]), f"{c} * exp(-x)")
        calibrated = hn.conformal(hn.fgls(fit, "x"), method=method, rng=0)
        with pytest.warns(hn.HetnbWarning, match="No prediction"):
            return calibrated.predict({"x": [0, np.nan, 2]}, weights=f"{c} * exp(-x)") / c

    plain = band(1)
    assert plain.isna().sum(axis=1).tolist() == [0, 3, 0]
    assert_allclose(band(1e9), plain, rtol=1e-6)


def test_conformal_in_the_original_units():
    calibrated = hn.conformal(hn.ols("log(Species) ~ log(Area)", GALA), method="jackknife+")
    assert_allclose(hn.predict_original(calibrated, GALA), np.exp(calibrated.predict(GALA)))


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: hn.conformal(FIT, rng=0).predict(GALA), "at least 19.*jackknife"),
        (lambda: hn.conformal(FIT, rng=0).predict(GALA, "confidence"), "prediction intervals"),
        (lambda: hn.conformal(FIT, calibration=0.95), "cannot be refitted on 1 of"),
        (lambda: hn.conformal(FIT, calibration=20), "between 0 and 1"),
        (lambda: hn.conformal(FIT, calibration=GALA.drop(columns="Species")), "Species"),
        (lambda: hn.coverage_by_group(hn.conformal(FIT)), "new="),
        (lambda: hn.coverage_by_group(FIT, "Elevaton"), "Did you mean"),
        (lambda: hn.coverage_by_group(FIT, coverage=95), "between 0 and 1"),
        (lambda: hn.coverage_by_group({}), "empty"),
        (lambda: hn.coverage_by_group({"a": FIT, "b": hn.ols("y ~ x", RADAR)}), "same rows"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(hn.InputError, match=words):
        call()


def test_coverage_on_new_rows_is_a_plain_count():
    fit = hn.ols("y ~ x", RADAR)
    band, fifth = fit.predict(FRESH, coverage=0.8), np.arange(300) // 60
    table = hn.coverage_by_group(fit, "x", new=FRESH, coverage=0.8).table
    inside = FRESH["y"].between(band["lower"], band["upper"])
    assert_allclose(table["coverage"], [*inside.groupby(fifth).mean(), inside.mean()])
    assert_allclose(table[["coverage", "below", "above"]].sum(axis=1), 1)


def test_a_fold_for_each_row_is_the_studentised_residual():
    inside = FIT.studentized_resid.abs() <= stats.t.ppf(0.9, FIT.df_resid - 1)
    table = hn.coverage_by_group(FIT, "Area > 10", folds=30, coverage=0.8).table
    assert_allclose(table["coverage"][:2], inside.groupby(GALA["Area"] > 10).mean())


def test_widths_are_in_the_original_units():
    fit = hn.ols("log(Species) ~ log(Area)", GALA[::2])
    band = hn.predict_original(fit, GALA[1::2])
    table = hn.coverage_by_group(fit, new=GALA[1::2]).table
    assert_allclose(table.loc["all rows", "width"], (band["upper"] - band["lower"]).median())


def test_the_order_of_the_rows_does_not_matter():
    salaries = hn.datasets.load("Salaries")
    tables = [
        hn.coverage_by_group(hn.ols("salary ~ rank", data)).table
        for data in (salaries, salaries[::-1])
    ]
    pd.testing.assert_frame_equal(*tables)
    assert sorted(tables[0]["rows"][:-1]) == sorted(salaries["rank"].value_counts())


def test_new_weights_reach_only_the_fits_that_had_weights():
    fits = {"plain": hn.ols("y ~ x", RADAR), "weighted": hn.wls("y ~ x", RADAR, "exp(-2*x)")}
    both = hn.coverage_by_group(fits, "x", new=FRESH, weights="exp(-2*x)").table
    alone = hn.coverage_by_group(fits["plain"], "x", new=FRESH).table
    assert_allclose(both["width"][:6], alone["width"])


def test_missing_groups_and_responses_are_reported():
    new = FRESH.assign(g=[None, "$a^", "b"] * 100, y=FRESH["y"].mask(FRESH.index == 1))
    with pytest.warns(hn.HetnbWarning, match="Left out 1 rows"):
        result = hn.coverage_by_group(hn.ols("y ~ x", RADAR), "g", new=new)
    assert result.table["rows"].to_dict() == {
        "$a^": 99,
        "b": 100,
        "missing": 100,
        "all rows": 299,
    }
    assert result.plot()._repr_png_()


def test_a_small_split_shows_only_the_coverages_that_it_can_give():
    shown = repr(hn.conformal(FIT, rng=0))
    assert "inf" not in shown and "at most 0.937" in " ".join(shown.split())


def test_sorting_the_table_does_not_change_the_folds():
    model = as_model(hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala")))
    upside_down = model.take(np.arange(30)[::-1])
    first, second = (
        m.rows[shuffled(m, np.random.default_rng(0))] for m in (model, upside_down)
    )
    assert first.equals(second)


def test_a_fold_is_predicted_as_by_starting_afresh():
    gala, fold = hn.datasets.load("gala"), np.arange(0, 30, 5)
    whole, rest = (
        hn.fgls(hn.ols("Species ~ Elevation + Adjacent", table), "Elevation", form="power")
        for table in (gala, gala.drop(index=fold))
    )
    assert_allclose(fold_band(whole, fold, 0.95), rest.predict(gala.loc[fold]), rtol=1e-6)
