"""hn.identify: check values, invariances, refusals and warnings.

The check values are those of shared/methods/default-identification.md and of the table of
verdicts in shared/design.md, which came from a separate trial implementation.
"""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import HERE

import hetnb as hn
from hetnb.drivers.identify._identify import global_pvalue
from hetnb.regression._model import as_model
from hetnb.regression._variance_columns import variance_columns

HOUSES = ("hprice1", "price ~ lotsize + sqrft + bdrms")
ISLANDS = ("gala", "Species ~ Elevation + Adjacent")
STATES = ("education", "spending ~ income + under18 + urban")
FORMULA = "y ~ x + tied + dummy + group"


def fit(name, formula):
    return hn.ols(formula, hn.datasets.load(name))


def table(n=300, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "x": rng.normal(size=n),
            "tied": rng.poisson(2, size=n),
            "dummy": rng.integers(2, size=n),
            "group": rng.choice(list("abc"), size=n),
            "w": rng.uniform(0.5, 2, size=n),
            "noise": rng.normal(size=n),
        }
    )
    sd = np.exp(0.5 * data.x) * np.where(data.group == "b", 2.5, 1)
    return data.assign(y=3 * data.x + data.tied + 0.5 * data.x * data.tied + sd * data.noise)


def assert_same(a, b, rtol=1e-5):
    numbers = ["statistic", "pvalue", "adjusted", "marginal", "sd_ratio"]
    assert_allclose(a.table[numbers], b.table[numbers], rtol=rtol)
    assert_allclose([a.pvalue, *a.parts], [b.pvalue, *b.parts], rtol=rtol)


def test_house_prices():
    found = hn.identify(fit(*HOUSES), method="standard")
    assert list(found.parts.index) == ["single", "trends", "mean", "bends", "pairs"]
    assert_allclose(found.parts, [0.0086543, 0.0013691, 0.0048178, 0.015190, 0.070760], 5e-5)
    assert_allclose(found.pvalue, 0.0057045, 5e-5)
    assert_allclose(found.table["pvalue"], [0.0020025, 0.10690, 0.023050], 5e-5)
    assert_allclose(found.table["adjusted"], [0.0057045, 0.10690, 0.046100], 5e-5)
    assert_allclose(found.table["sd_ratio"], [2.576, np.nan, 1.314], atol=5e-4)
    assert found.selected == ["lotsize", "bdrms"]
    assert found.mean_check.added == ["lotsize:sqrft"] and found.mean_check.explains
    assert_allclose(found.mean_check.pvalue, 0.10223, 5e-5)
    assert "mean model may explain" in repr(found)


def test_islands():
    found = hn.identify(fit(*ISLANDS), method="standard")
    assert_allclose(found.parts, [0.12698, 0.064272, 0.0010200, 0.60015, 0.14817], 5e-5)
    assert_allclose(found.pvalue, 0.0050998, 5e-5)
    assert found.selected == ["Elevation"] and not found.mean_check.explains
    assert_allclose(found.table.loc["Elevation", "sd_ratio"], 5.05, atol=5e-3)


def test_no_rejection_has_no_mean_check_and_no_all_clear():
    found = hn.identify(fit("hprice1", "lprice ~ llotsize + lsqrft + bdrms"), method="standard")
    assert f"{found.pvalue:.3g}" == "0.563"
    assert found.mean_check is None and found.selected == []
    assert "does not show it to be constant" in repr(found)


@pytest.mark.parametrize(
    ("case", "row", "whole", "without"),
    [(ISLANDS, 24, 0.0051, 0.0303), (STATES, 49, 0.0155, 0.194), (HOUSES, 76, 0.0057, 0.0692)],
)
def test_without_one_row(case, row, whole, without):
    model, z = variance_columns(as_model(fit(*case)), None)
    keep = np.arange(model.n) != row
    assert global_pvalue(model, z) == hn.identify(model).pvalue
    assert float(f"{global_pvalue(model, z, 'standard'):.3g}") == whole
    assert float(f"{global_pvalue(model.take(keep), z.take(keep), 'standard'):.3g}") == without


def test_simulated_size_and_recall_meet_their_targets():
    rates = pd.read_csv(HERE.parent / "nbs" / "tables" / "identify_rates.csv").set_index(
        "study"
    )
    size, recall = rates.loc["size"], rates.loc["recall"].set_index("scenario")["recall"]
    assert (rates["reps"] >= 1000).all() and set(size["errors"]) == {
        "normal",
        "t3",
        "lognormal",
    }
    # One design was run twice, as its first 1,000 samples gave 7.1%. All its samples count.
    runs = rates.loc[["size", "longer run"]].assign(alarms=lambda d: d.rejects * d.reps)
    pooled = runs.groupby(["scenario", "errors"])[["alarms", "reps"]].sum()
    assert (pooled["alarms"] / pooled["reps"] <= 0.07).all()
    assert (recall[["fan", "circle", "mixed"]] >= [0.47, 0.78, 0.59]).all()


CHANGES = {
    "row order": lambda d: d.sample(frac=1, random_state=1),
    "tiny units": lambda d: d.assign(y=d.y * 1e-40, x=d.x * 1e30, tied=d.tied * 0.1),
    "offsets": lambda d: d.assign(y=d.y + 1e6, x=d.x - 1e5, tied=d.tied + 1.7e9),
    "ties split by rounding": lambda d: d.assign(tied=(d.tied * 0.1 + d.w) - d.w),
    "reference level": lambda d: d.assign(group=pd.Categorical(d.group, list("cab"))),
    "reversed dummy": lambda d: d.assign(dummy=1 - d.dummy),
    "scale of the weights": lambda d: d.assign(w=d.w * 1e12),
}


@pytest.mark.parametrize("response", ["smooth", "counts", "binary", "mostly zeros"])
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("change", CHANGES)
def test_invariance(change, weights, response):
    data = table()
    y = data.y
    forms = {
        "counts": (y / 4).round(),
        "binary": 1.0 * (y > 4),
        "mostly zeros": y * (data.noise > 1.2),
    }
    data["y"] = forms.get(response, y)
    a, b = (
        hn.identify(hn.wls(FORMULA, d, weights) if weights else hn.ols(FORMULA, d))
        for d in (data, CHANGES[change](data))
    )
    # A scale at its floor, a millionth of the residuals', magnifies their rounding as much.
    assert_same(a, b, 1e-2 if (response, change) == ("mostly zeros", "offsets") else 1e-5)
    assert list(a.table["shape"].drop("dummy")) == list(b.table["shape"].drop("dummy"))
    assert (a.mean_check is None) == (b.mean_check is None)
    if a.mean_check and response != "mostly zeros":
        assert_allclose(a.mean_check.pvalue, b.mean_check.pvalue, rtol=1e-4)


def test_a_factor_is_one_row_under_its_name():
    model = hn.ols(FORMULA + " + x:tied", table(1000))
    found = hn.identify(model, "~ x + tied + group", level=0.001)
    assert found.selected == ["x", "group"]
    assert list(found.table["shape"]) == ["rises", "", "widest in level b"]
    assert_allclose(found.table["sd_ratio"], [np.exp(0.5 * 2.563), np.nan, 2.5], rtol=0.15)


def test_the_same_model_spelt_differently():
    data = table().assign(twice=lambda d: 2 * d.x + d.tied, one=3.0)
    z, plain = "~ x + group", hn.ols("y ~ x + tied + group", data)
    for other in [
        hn.ols("y ~ 0 + group + x + tied", data),
        hn.ols("y ~ x + tied + twice + group", data),
        hn.ols("y ~ x + tied + group + offset(2 * x)", data),
        hn.wls("y ~ x + tied + group", data, weights="one"),
    ]:
        assert_same(hn.identify(plain, z), hn.identify(other, z))


def test_a_missing_intercept_is_not_read_as_spread():
    data = table().assign(y=lambda d: 5 + d.w + d.noise)
    a, b = (hn.identify(hn.ols(f, data)) for f in ("y ~ 0 + w", "y ~ w"))
    assert_allclose(a.table["pvalue"], b.table["pvalue"], rtol=1e-6)


def test_right_weights_remove_the_finding():
    data = table().assign(y=lambda d: d.x + np.exp(0.5 * d.x) * d.noise)
    weighted = hn.identify(hn.wls("y ~ x", data, weights=np.exp(-data.x)))
    assert hn.identify(hn.ols("y ~ x", data)).pvalue < 1e-8 and weighted.pvalue > 0.05
    assert "weighted" in repr(weighted)


@pytest.mark.parametrize("right", ["x + I(x^2)", "I(x^2) + x", "poly(x, 3)", "x + exp(x)"])
def test_terms_of_one_column_count_once(right):
    found = hn.identify(hn.ols(f"y ~ {right} + tied", table()))
    assert list(found.table.index) == [right if "poly" in right else "x", "tied"]
    assert found.table["shape"].iloc[0] == "rises"


def test_terms_with_the_same_ranks():
    model = hn.ols(FORMULA, table())
    with pytest.warns(hn.HetnbWarning, match=r"'exp\(-x\)' ranks the rows as 'x' does"):
        found = hn.identify(model, "~ x + exp(-x) + group")
    assert_same(found, hn.identify(model, "~ x + group"))


def test_a_row_of_leverage_one_is_left_out():
    data = table()
    data.loc[7, "group"] = "lonely"
    with pytest.warns(hn.HetnbWarning, match="row 7"):
        found = hn.identify(hn.ols(FORMULA, data))
    without = hn.identify(hn.ols(FORMULA, data.drop(7)))
    assert_same(found, without)
    assert found.nobs == 299 and found.mean_check.added == without.mean_check.added


def test_residuals_of_another_model():
    data = table()
    model = hn.ols(FORMULA, data)
    X = data[["x", "tied", "group"]]
    found = hn.identify(hn.from_residuals(model.resid, X))
    assert {"x", "group"} <= set(found.selected) and found.mean_check is None
    assert "mean" not in found.parts and "leverage" in repr(found)
    assert "mean" in hn.identify(hn.from_residuals(model.resid, X, model.fitted)).parts


def test_a_statsmodels_fit():
    smf = pytest.importorskip("statsmodels.formula.api")
    data = table()
    ours = hn.identify(hn.ols("y ~ group + x + tied", data))
    theirs = hn.identify(smf.ols("y ~ group + x + tied", data).fit())
    assert_same(ours, theirs)
    assert theirs.mean_check.added == ours.mean_check.added == ["x:tied"]


def with_estimated_weights(data, columns):
    """Weights from a regression of the log squared residuals, as feasible GLS makes them."""
    E = data[columns].to_numpy(float)
    D = np.column_stack([np.ones(len(E)), E])
    log_variance = D @ np.linalg.lstsq(D, np.log(hn.ols("y ~ x", data).resid ** 2))[0]
    return replace(as_model(hn.wls("y ~ x", data, weights=np.exp(-log_variance))), estimated=E)


def test_estimated_weights_are_tested_only_where_they_were_not_fitted():
    data = table(1000).assign(y=lambda d: d.x + (0.3 + np.exp(-(d.x**2))) * d.noise)
    found = hn.identify(with_estimated_weights(data, ["x", "dummy"]), "~ x + dummy")
    assert list(found.table["shape"]) == ["widest in the middle", ""]
    assert found.table.loc["dummy", "marginal"] == 1 and "estimated" in repr(found)
    with pytest.raises(hn.InputError, match="nothing in them is left"):
        hn.identify(with_estimated_weights(data, ["dummy"]), "~ dummy")


def test_size_after_estimated_weights():
    data, rng, p = table(200), np.random.default_rng(0), []
    model, z = variance_columns(as_model(hn.ols("y ~ x", data)), "~ x + w")
    D = model.design.matrix
    for noise in rng.normal(size=(500, 200)):
        unweighted = replace(model, y=np.exp(0.5 * D[:, 1]) * noise)
        weights = np.exp(-D @ np.linalg.lstsq(D, np.log(unweighted.e**2))[0])
        p.append(global_pvalue(replace(unweighted, weights=weights, estimated=D[:, 1:]), z))
    assert 0.02 < np.mean(np.less(p, 0.05)) < 0.08  # three standard errors


def test_a_binary_response_has_the_spread_of_its_mean():
    rng, dummy = np.random.default_rng(0), np.arange(4000) % 2
    y = rng.random(4000) < np.where(dummy, 0.5, 0.05)
    found = hn.identify(hn.ols("y ~ dummy", pd.DataFrame({"y": y, "dummy": dummy})))
    assert_allclose(found.table["sd_ratio"], y[1::2].std() / y[::2].std(), rtol=1e-6)
    assert "two values" in repr(found)


def test_residuals_all_of_one_size():
    data = pd.DataFrame({"x": np.arange(40) // 2, "y": np.resize([0.1, 0.7], 40)})
    assert hn.identify(hn.ols("y ~ x", data)).pvalue > 0.9


def test_a_group_with_no_spread():
    data = table().assign(y=lambda d: np.where(d.group == "a", 1, d.noise))
    found = hn.identify(hn.ols("y ~ group", data))
    assert found.table.loc["group", "sd_ratio"] == np.inf and "vanishes" in repr(found)


def test_leads_when_nobody_is_named():
    data = table().assign(y=lambda d: np.exp(0.4 * d.x * (d.w - 1.25) / 0.43) * d.noise)
    found = hn.identify(hn.ols("y ~ x + tied + w", data))
    assert found.pvalue < 0.05 and found.selected == []
    assert "pair is x with w" in " ".join(repr(found).split())


def test_warnings_stay_on_the_result():
    data = table(200).assign(y=lambda d: d.noise, cell=np.minimum(np.arange(200) // 4, 20))
    few = hn.ols(
        "y ~ .",
        pd.DataFrame(np.random.default_rng(0).normal(size=(30, 9)), columns=[*"abcdefghy"]),
    )
    zeros = hn.ols("y ~ x", data.assign(y=data.y * (data.y > 1.2)))
    for model, words in [
        (hn.ols("y ~ factor(cell)", data), "20 groups in 'factor(cell)'"),
        (few, "only for trends"),
        (zeros, "mostly zeros"),
        (fit(*HOUSES), "very end of 'lotsize' (row 76)"),
    ]:
        with pytest.warns(hn.HetnbWarning):
            assert words in " ".join(hn.identify(model).warnings)
    assert hn.identify(fit(*ISLANDS)).warnings == ()


def test_refusals():
    data = table()
    for model, options, words in [
        (hn.ols("y ~ x + w", data[:14]), {}, "14 rows"),
        (hn.ols("y ~ x", data), {"level": 0.95}, "level=0.05"),
        (hn.ols("y ~ 1", data), {}, "z="),
        (hn.ols("I(2 * x) ~ x", data), {}, "exactly"),
        (hn.ols("y ~ x", data), {"z": "~ tide"}, "tide"),
        (data, {}, "must be a fit"),
    ]:
        with pytest.raises(hn.InputError, match=words):
            hn.identify(model, **options)


def test_plots():
    data = table().rename(columns={"x": "$a_$ <b>"})
    z = "~ poly(`$a_$ <b>`, 2) + tied * group + dummy"
    found = hn.identify(hn.ols(f"y {z}".replace("*", "+"), data), z)
    assert len(found.plot().axes) == len(found.selected) > 0
    every = found.plot(list(found.table.index))
    assert len(every.axes) == 5 and every._repr_png_().startswith(b"\x89PNG")
    assert "<b>" not in found._repr_html_()
    with pytest.raises(hn.InputError, match="tide"):
        found.plot("tide")


def test_the_curve_is_two_fitted_standard_deviations():
    data = table(5000).assign(y=lambda d: 7 * np.exp(0.5 * d.x) * d.noise)
    x, upper = hn.identify(hn.ols("y ~ x", data)).plot().axes[0].lines[1].get_data()
    assert_allclose(upper[100:-100], 14 * np.exp(0.5 * x[100:-100]), rtol=0.1)


def test_memory_is_a_small_multiple_of_the_design():
    X = np.random.default_rng(0).normal(size=(50_000, 11))
    X[:, 10] = X[:, 0] ** 2 + np.exp(0.3 * X[:, 1]) * X[:, 10]
    model = hn.ols("y ~ .", pd.DataFrame(X, columns=[*"abcdefghijy"]))
    hn.identify(fit(*ISLANDS))  # imports are not to be counted
    tracemalloc.start()
    found = hn.identify(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.mean_check.added[0] == "I(a^2)" and peak < 7 * X.nbytes


@pytest.mark.parametrize("formula", ["y ~ a * b", "y ~ a * x", "y ~ a * b * x"])
def test_a_driver_is_not_hidden_by_its_own_interaction(formula):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"a": rng.choice(list("pqr"), 300), "b": rng.choice(list("stuv"), 300)}
    )
    table["x"] = rng.uniform(5, 6, 300)
    table["y"] = rng.normal(size=300) * np.where(table["a"] == "r", 2.5, 1)
    found = hn.identify(hn.ols(formula, table), level=0.01)
    assert found.selected == ["a"]
    assert list(found.table.index) == formula[4:].split(" * ")
    assert list(hn.identify(hn.ols("y ~ a + a:x", table)).table.index) == ["a", "a:x"]


@pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")
@pytest.mark.parametrize(("p", "needed"), [(1, 13), (3, 17), (4, 19), (6, 17)])
def test_too_few_rows_says_how_many_are_enough(p, needed):
    sample = hn.simulate("constant", 30, rng=0, p=p)
    with pytest.raises(hn.InputError, match=f"about {needed} rows.*exact=True.*HC3") as refusal:
        hn.identify(hn.ols(sample.formula, sample.data.head(needed - 1)))
    assert ("z=" in str(refusal.value)) == (p > 1)
    for n in range(needed, 31):
        assert hn.identify(hn.ols(sample.formula, sample.data.head(n))).nobs == n
