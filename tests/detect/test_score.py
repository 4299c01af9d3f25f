"""Cook and Weisberg's test and plots, and Anscombe's and Bickel's tests.

The records are in reference/classical.json and collinear.json: car::ncvTest and skedastic run in
R, and the exact p-value, Bickel's test and the plots computed there from their formulas.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import dataset, fit_of, records, reference
from scipy import stats

import hetnb as hn
from hetnb.detect.cook_weisberg._score_plots import direction
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns


@pytest.fixture(scope="module")
def gala():
    return hn.datasets.load("gala")


@pytest.fixture(scope="module")
def fit(gala):
    return hn.ols("Species ~ Elevation + Adjacent", gala)


def agrees(test, values):
    assert_allclose(test.statistic, values["statistic"], rtol=1e-8)
    assert_allclose(test.pvalue, values["p_value"], rtol=1e-8)
    assert test.df == values.get("df")


@pytest.mark.parametrize("record", records("ncvTest"))
def test_ncv_records(record):
    test = hn.cook_weisberg(fit_of(record), record["options"].get("varformula"))
    agrees(test, record["values"])
    assert test.r_call == "car::" + record["r_call"]


@pytest.mark.parametrize("record", records("skedastic.cook_weisberg"))
def test_skedastic_records(record):
    z = record["options"].get("varformula", record["formula"]).partition("~")[2]
    z = f"log({z})" if record["options"]["hetfun"] == "logmult" else z
    agrees(hn.cook_weisberg(fit_of(record), f"~ {z}"), record["values"])


@pytest.mark.parametrize("record", records("score_exact"))
def test_exact_records(record):
    test = hn.cook_weisberg(fit_of(record), "~ " + record["options"]["z"], exact=True)
    values = record["values"]
    assert_allclose(
        [test.statistic, test.ratio], [values["statistic"], values["ratio"]], rtol=1e-8
    )
    expected = [values[key] for key in ("p_value", "p_greater", "p_less")]
    found = [test.pvalue, test.pvalue_greater, test.pvalue_less]
    assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("record", records("bickel"))
def test_bickel_records(record):
    agrees(hn.bickel(fit_of(record), form=record["options"]["form"]), record["values"])


@pytest.mark.parametrize("record", records("skedastic.anscombe"))
def test_anscombe_records(record):
    agrees(
        hn.anscombe(fit_of(record), studentize=record["options"]["studentise"]),
        record["values"],
    )


@pytest.mark.parametrize("record", records("cw_plot"))
def test_plot_records(record):
    model, z, values = fit_of(record), record["options"].get("varformula"), record["values"]
    points = hn.cook_weisberg_plot(model, z).axes[0].collections[0].get_offsets()[:6]
    assert_allclose(points.T, [values["x_head"], values["y_head"]], rtol=1e-8)
    gamma = direction(*variance_columns(as_model(model), z, "fitted")).gamma
    assert_allclose(gamma, values["gamma"], rtol=1e-8)


def test_published_vapour_analysis():
    """Table 2(b). Its 2.791 for X1 is twice the statistic."""
    vapour = hn.ols("Y ~ X1 + X2 + X3 + X4", dataset("gas_vapour"))
    tests = [
        hn.cook_weisberg(vapour, z) for z in ("X1 + X2 + X3 + X4", "X1 + X4", "X1", "X4", None)
    ]
    published = [10.299, 9.283, 2.791 / 2, 0.010, 0.000]
    assert_allclose([test.statistic for test in tests], published, atol=5e-4)


def test_each_kind_of_check_on_the_vapour_tables_is_also_made_on_data_that_ships():
    absent, present = set(), set()
    for record in reference("classical") + reference("collinear"):
        options = record["options"]
        kind = record["method"], *sorted(options), options.get("form"), options.get("variance")
        (absent if record["dataset"] in ("gas_vapour", "sniffer") else present).add(kind)
    assert absent and absent <= present


def test_exact_null_holds_on_the_fitted_values():
    """Normal residuals are independent of the fitted values, so those may be treated as fixed."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.lognormal(size=(9, 3)), columns=list("abc"))
    model = as_model(hn.ols("y ~ a + b + c", data.assign(y=rng.normal(size=9))))
    samples = (replace(model, y=y) for y in rng.normal(size=(300, 9)))
    pvalues = [hn.cook_weisberg(sample, exact=True).pvalue for sample in samples]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_exact_null_of_a_weighted_fit_is_that_of_the_scaled_rows(gala):
    root = gala["Elevation"] ** -0.5
    scaled = pd.DataFrame({"y": gala["Species"] * root, "one": root, "x": gala["Area"] * root})
    by_hand = hn.cook_weisberg(hn.ols("y ~ 0 + one + x", scaled), gala[["Scruz"]], exact=True)
    weighted = hn.wls("Species ~ Area", gala, weights=7 * root**2)
    assert_allclose(hn.cook_weisberg(weighted, "Scruz", exact=True).pvalue, by_hand.pvalue)


def test_exact_result_shows_itself(fit):
    test = hn.cook_weisberg(fit, "Elevation", exact=True)
    assert_allclose(test._law.above(test.critical_value(0.05)), 0.05)
    assert "Imhof" in repr(test) and "One-sided" in repr(test.working())
    assert "One-sided" not in repr(test.f_form().working())
    assert "Imhof" in test.plot().axes[0].get_xlabel()


def test_exact_null_names_its_approximation_beyond_the_limit():
    sample = hn.simulate("constant", 20_000, rng=0, p=3)
    model = hn.ols(sample.formula, sample.data)
    with pytest.warns(hn.HetnbWarning, match="exact up to 1,000 observations"):
        test = hn.cook_weisberg(model, "x1", exact=True)
    assert "moment-matched" in repr(test)
    assert_allclose(test.pvalue, hn.cook_weisberg(model, "x1").pvalue, atol=1e-3)


@pytest.mark.parametrize("scale, shift", [(1e-30, 0), (1e30, 0), (1, 1e8)])
def test_units_do_not_matter(gala, fit, scale, shift):
    changed = gala.assign(**{c: scale * gala[c] + shift for c in ("Species", "Elevation")})

    def pvalues(model):
        tests = [hn.bickel(model, form=form) for form in ("cw", "huber")]
        tests += [hn.anscombe(model, studentize=False)]
        tests += [hn.cook_weisberg(model, z, exact=True) for z in (None, "Elevation")]
        return [test.pvalue for test in tests]

    assert_allclose(pvalues(hn.ols(fit.formula, changed)), pvalues(fit), rtol=1e-6)


def test_refusals(gala, fit):
    residuals = hn.from_residuals(fit.resid, gala[["Elevation"]], fitted=fit.fitted)
    lone = gala.assign(lone=np.arange(30) == 3)
    cases = {
        "for one column": lambda: hn.cook_weisberg(fit, "Area + Scruz", exact=True),
        "residuals alone": lambda: hn.cook_weisberg(residuals, exact=True),
        "whatever the response": lambda: hn.cook_weisberg(
            hn.ols("Species ~ Area + lone", lone), "lone", exact=True
        ),
        "Bickel's test needs": lambda: hn.bickel(residuals),
        "do not vary": lambda: hn.anscombe(hn.ols("Species ~ 1", gala)),
        "a choice for form": lambda: hn.bickel(fit, form="tukey"),
        "a choice for kind": lambda: hn.cook_weisberg_plot(fit, kind="wedge"),
        "no leverages": lambda: hn.cook_weisberg_plot(residuals),
    }
    for words, call in cases.items():
        with pytest.raises(hn.InputError, match=words):
            call()
    assert_allclose(hn.cook_weisberg(residuals).statistic, hn.cook_weisberg(fit).statistic)


def test_degenerate_residuals_are_refused():
    x = np.repeat([0.0, 1, 2], 4)
    with pytest.raises(hn.InputError, match="same size"):
        hn.bickel(hn.ols("y ~ x", {"x": x, "y": x + np.tile([1, -1], 6)}))
    with pytest.raises(hn.InputError, match="no robust scale"):
        hn.bickel(hn.ols("y ~ x", {"x": x, "y": x + np.r_[1, -1, np.zeros(10)]}), form="huber")


def test_after_estimated_weights(gala, fit):
    model = replace(as_model(fit), estimated=gala[["Elevation"]].to_numpy(float))
    for test in (hn.bickel, hn.anscombe):
        with pytest.raises(hn.InputError, match="estimated weights"):
            test(model)
    with pytest.raises(hn.InputError, match="same columns"):
        hn.cook_weisberg(model, "Elevation")
    with pytest.raises(hn.InputError, match="known weights"):
        hn.cook_weisberg(model, "Area", exact=True)
    assert hn.cook_weisberg(model, "Elevation + Area").df == 1
    assert "not apply" in hn.cook_weisberg_plot(model, "Elevation").axes[0].texts[0].get_text()


def test_plot_leaves_out_a_row_of_leverage_one(gala):
    model = hn.ols("Species ~ Area + lone", gala.assign(lone=np.arange(30) == 3))
    with pytest.warns(hn.HetnbWarning, match="leverage 1"):
        figure = hn.cook_weisberg_plot(model, "Area", kind="all")
    assert [len(ax.collections[0].get_offsets()) for ax in figure.axes] == [29, 30, 29]
