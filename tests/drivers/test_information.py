"""Information ratios and their three comparators.

reference/information_ratio.json was computed from the formulas of Zhou, Song and Thompson (2015)
by a separate program; reference/zhou_tables.json holds their Tables 1 to 4.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import dataset, reference

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.regression._model import as_model
from tools.simulations.information_study import study_rates

CASES = reference("information_ratio")["cases"]


@pytest.fixture(params=CASES)
def case(request):
    record = CASES[request.param]
    return hn.ols(record["formula"], dataset(request.param)), record


@pytest.fixture(scope="module")
def gala():
    return hn.datasets.load("gala")


@pytest.fixture(scope="module")
def fit(gala):
    return hn.ols("Species ~ Elevation + Adjacent", gala)


def agrees(ratio, W, sd, pvalue, values, key):
    expected = [values[name] for name in ("ir", "W", "sd", "z", key)]
    assert_allclose([ratio, W, sd, W / sd, pvalue], expected, rtol=1e-7)


@pytest.mark.parametrize("side", ["greater", "two-sided"])
def test_records(case, side):
    model, record = case
    key = "p_" + side.replace("-", "_")
    for screen, part in [(True, "screened"), (False, "covariates")]:
        result = hn.information_ratio(model, alternative=side, screen=screen)
        assert list(result.table.index) == list(record[part])
        for name, row in result.table.iterrows():
            agrees(*row[["ratio", "statistic", "sd", "pvalue"]], record[part][name], key)
        pooled = result.pooled
        agrees(
            result.ratio,
            pooled.statistic,
            pooled.sd,
            pooled.pvalue,
            record["pooled"],
            "p_two_sided",
        )
    for names, part in [(record["set"]["columns"], "set"), (result.table.index, "pooled")]:
        test = result.test_set(names, alternative=side)
        agrees(test.ratio, test.statistic, test.sd, test.pvalue, record[part], key)
    hybrid = record["hybrid" if side == "greater" else "hybrid_two_sided"]
    assert_allclose(
        [result.pvalue, np.mean(model.resid**2)], [hybrid["p"], record["sigma2"]], 1e-7
    )
    assert (result.selected, result.nobs) == (hybrid["selected"], record["n"])


@pytest.mark.parametrize(
    "key, options",
    [
        ("white", {"method": "white"}),
        ("bpg", {"method": "breusch_pagan"}),
        ("gq", {"method": "goldfeld_quandt", "alternative": "less"}),
    ],
)
def test_comparator_records(case, key, options):
    model, record = case
    with collecting(quiet=True):  # ties at a cut
        result = hn.per_covariate_tests(model, adjust="none", **options)
    each = record[key]["each"]
    assert result.table["adjusted"].to_dict() == pytest.approx(each, rel=1e-7)
    assert_allclose(result.pvalue, record[key].get("p", min(each.values())), rtol=1e-7)
    assert result.selected == [name for name, p in each.items() if p <= 0.05]


def test_ratio_is_sandwich_over_classical(case):
    model = case[0]
    expected = np.diag(model.vcov("HC0")) / model.se**2 * model.nobs / model.df_resid
    assert_allclose(hn.information_ratio(model).table["ratio"], expected[1:])


def test_with_one_column_all_the_tests_coincide(fit):
    ordinary, screened = (hn.information_ratio(fit, "Scruz", screen=s) for s in (False, True))
    found = [
        ordinary.test_set("Scruz").ratio,
        *ordinary.table["ratio"],
        *screened.table["ratio"],
    ]
    assert_allclose(found, ordinary.ratio)


@pytest.mark.parametrize("scale, shift", [(1e-30, 0), (1e30, 0), (-1, 1e8)])
def test_units_do_not_matter(gala, fit, scale, shift):
    changed = gala.assign(**{c: scale * gala[c] + shift for c in ("Species", "Elevation")})
    for method in (hn.information_ratio, hn.per_covariate_tests):
        assert_allclose(
            method(hn.ols(fit.formula, changed)).table, method(fit).table, rtol=1e-6
        )


def test_a_factor_is_one_set_however_it_is_coded():
    data = hn.datasets.load("Salaries")
    model = hn.ols("salary ~ rank + yrs.service", data)
    result = hn.information_ratio(model)
    dummies = pd.get_dummies(data["rank"], dtype=float).iloc[:, :2]
    split = hn.information_ratio(model, dummies.assign(years=data["yrs.service"]))
    assert_allclose(split.test_set(dummies.columns).pvalue, result.table.loc["rank", "pvalue"])
    no_intercept = hn.ols("salary ~ 0 + rank + yrs.service", data)
    for method in (hn.information_ratio, hn.per_covariate_tests):
        assert_allclose(method(no_intercept).table, method(model).table)


def test_perturbation_tends_to_the_closed_form(case):
    closed, drawn = (hn.information_ratio(case[0], n_boot=B, rng=0) for B in (None, 40_000))
    assert_allclose(drawn.table["pvalue"], closed.table["pvalue"], atol=0.01)
    assert_allclose(drawn.pooled.pvalue, closed.pooled.pvalue, atol=0.01)
    assert drawn.table["pvalue"].min() >= 1 / 40_001
    assert drawn.table.equals(hn.information_ratio(case[0], n_boot=40_000, rng=0).table)


def test_too_few_perturbations(fit):
    with pytest.warns(hn.HetnbWarning, match="at least 80"):
        assert hn.information_ratio(fit, n_boot=19, rng=0).selected == []


@pytest.mark.parametrize("n_boot", [None, 99])
def test_a_balanced_dummy_is_invisible(n_boot):
    g = np.arange(40) % 2
    model = hn.ols(
        "y ~ g", {"g": g, "y": np.random.default_rng(0).normal(size=40) * (1 + 9 * g)}
    )
    with pytest.warns(hn.HetnbWarning, match="1 by construction"):
        result = hn.information_ratio(model, n_boot=n_boot, rng=0)
    assert (result.pvalue, result.pooled.pvalue, result.selected) == (1, 1, [])
    assert "nearly equal" in repr(result) and result.plot().axes


def test_collinear_columns(gala, fit):
    data = gala.assign(twice=2 * gala["Elevation"] + 1)
    with pytest.raises(hn.InputError, match="'twice' is a combination"):
        hn.information_ratio(hn.ols(fit.formula, data), ["Elevation", "twice"])
    with collecting(quiet=True):
        result = hn.information_ratio(hn.ols("Species ~ Elevation + twice + Adjacent", data))
    assert any("Left out 'twice'" in message for message in result.warnings)
    assert_allclose(result.table, hn.information_ratio(fit).table)


def test_other_models_and_weights(gala, fit):
    residuals = hn.from_residuals(fit.resid, gala[["Elevation", "Adjacent"]])
    assert_allclose(hn.information_ratio(residuals).table, hn.information_ratio(fit).table)
    weighted = hn.wls(fit.formula, gala, weights=1 / gala["Elevation"])
    by_hand = hn.from_residuals(weighted.weighted_resid, gala[["Elevation", "Adjacent"]])
    assert_allclose(hn.information_ratio(weighted).table, hn.information_ratio(by_hand).table)


def test_refusals(gala, fit):
    estimated = replace(as_model(fit), estimated=gala[["Elevation"]].to_numpy(float))
    cases = {
        "ratio does not apply after estimated": lambda: hn.information_ratio(estimated),
        "covariate does not apply after estimated": lambda: hn.per_covariate_tests(estimated),
        "significance level": lambda: hn.information_ratio(fit, level=0.95),
        "n_boot must": lambda: hn.information_ratio(fit, n_boot=0),
        "29 candidate columns": lambda: hn.information_ratio(fit, np.eye(30)[:, :29]),
        "exactly": lambda: hn.information_ratio(hn.ols("I(2 * Area) ~ Area", gala)),
        "Did you mean 'Elevation'": lambda: hn.information_ratio(fit).test_set(["elevation"]),
        "names is empty": lambda: hn.information_ratio(fit).test_set([]),
        "a choice for method": lambda: hn.per_covariate_tests(fit, method="bp"),
        "applies only": lambda: hn.per_covariate_tests(fit, alternative="less"),
    }
    for words, call in cases.items():
        with pytest.raises(hn.InputError, match=words):
            call()


def test_the_sentence_says_when_the_steps_disagree():
    houses = hn.ols("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    assert "step 2 would name sqrft" in hn.information_ratio(houses)._sentence()
    schools = hn.ols(CASES["education49"]["formula"], hn.datasets.load("education49"))
    assert "no single covariate" in hn.information_ratio(schools, level=0.1)._sentence()


def test_comparators_on_factors_and_wide_models():
    model = hn.ols("salary ~ rank + yrs.service", hn.datasets.load("Salaries"))
    assert_allclose(
        hn.per_covariate_tests(model).table.loc["rank", "pvalue"],
        hn.breusch_pagan(model, "rank").pvalue,
    )
    with collecting(quiet=True):
        result = hn.per_covariate_tests(model, method="goldfeld_quandt")
    assert list(result.table.index) == ["yrs.service"] and "'rank'" in result.warnings[-1]
    sample = hn.simulate("fan", 100, rng=0)
    with pytest.warns(hn.HetnbWarning, match="too many terms"):
        wide = hn.per_covariate_tests(hn.ols(sample.formula, sample.data))
    assert wide.pvalue == wide.table["adjusted"].min() and len(wide.table) == 25


def test_the_stored_tables_match_the_paper_and_the_code():
    stored = pd.read_csv(
        Path(__file__).parents[2] / "nbs" / "tables" / "information_tables.csv"
    )
    cells = stored.dropna(subset="paper")
    published = [cell["paper"] for cell in reference("zhou_tables")["cells"]]
    assert sorted(cells["paper"]) == sorted(published) and len(cells) == 222
    p = (cells["paper"] + cells["ours"]) / 200
    se = 100 * np.sqrt(p * (1 - p) * (1 / 10_000 + 1 / cells["reps"]))
    assert np.mean((cells["paper"] - cells["ours"]).abs() <= 3 * se) >= 0.95
    live = study_rates(200, 150, np.random.default_rng(0)).rename(columns={"ours": "live"})
    both = live.merge(cells)
    assert len(both) == 111 and (both["live"] - both["paper"]).abs().mean() < 3
