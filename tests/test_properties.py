"""What must not matter, for every public test, selection and fit; and that nothing crashes.

The exceptions are listed here and in nbs/manual/limits.md.
"""

import inspect
from functools import cache

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.detect._registry import listed_tests
from hetnb.remedy.weights._forms import listed_forms

FORMULA = "y ~ x + v"


def a_test(name, listed):
    parameters = inspect.signature(listed.run).parameters
    options = {
        key: value for key, value in {"rng": 0, "n_boot": 49}.items() if key in parameters
    }
    suspect = ["x"] * (listed.takes is not None)
    return lambda model: [listed.run(model, *suspect, **options).pvalue]


def a_selection(method, **options):
    def numbers(model):
        found = method(model, **options)
        return [found.pvalue, *found.table["pvalue"]]

    return numbers


def slopes_t(fit):
    return fit.summary(vcov="HC3").to_frame()["t"].iloc[1:].tolist()


def a_form(name):
    return lambda model: slopes_t(
        hn.fgls(model, "~ factor(g)" if name == "groups" else "x", form=name)
    )


def search(model):
    found = hn.forward_search(model, "~ x", rng=0)
    return [len(found.outliers), *slopes_t(found.fit)]


def slope_pvalues(method, **options):
    return lambda model: method(model, **options).to_frame()["pvalue"].iloc[1:].tolist()


METHODS = {
    **{name: a_test(name, listed) for name, listed in listed_tests().items()},
    **{f"fgls_{name}": a_form(name) for name in listed_forms()},
    "identify": a_selection(hn.identify),
    "information_ratio": a_selection(hn.information_ratio),
    "subset_scan": a_selection(hn.subset_scan, n_splits=5, n_boot=49, rng=0, n_jobs=1),
    "modified_breusch_pagan": a_selection(hn.modified_breusch_pagan),
    "modified_goldfeld_quandt": a_selection(hn.modified_goldfeld_quandt),
    "per_covariate_tests": a_selection(hn.per_covariate_tests),
    "resampled_test": lambda model: [
        hn.resampled_test(model, "breusch_pagan", n_boot=49, rng=0).pvalue
    ],
    "diagnose": lambda model: [hn.diagnose(model).pvalue],
    "wald_test": lambda model: [hn.wald_test(model, ["x", "v"]).pvalue],
    "bell_mccaffrey": slope_pvalues(hn.bell_mccaffrey),
    "wild_bootstrap": slope_pvalues(hn.wild_bootstrap, n_boot=49, rng=0),
    "box_cox": lambda model: [hn.box_cox(model).power],
    "atkinson": lambda model: [hn.atkinson(model).pvalue],
    "spread_level": lambda model: [hn.spread_level(model).power],
    "forward_search": search,
}
SEEDED = {"subset_scan", "resampled_test", "wild_bootstrap", "wilcox_keselman"}
POWERS_OF_Y = {"box_cox", "atkinson", "spread_level"}
POWERS_OF_X = {"fgls_power", "fgls_const_power"}
CHANGES = {
    "row order": (lambda d: d.sample(frac=1, random_state=1), SEEDED),
    "units": (lambda d: d.assign(y=d["y"] * 1e-7, x=d["x"] * 3e5, v=d["v"] / 7e3), set()),
    "origin of y": (lambda d: d.assign(y=d["y"] + 1e4), POWERS_OF_Y),
    "origin of x": (lambda d: d.assign(x=d["x"] + 1e3, v=d["v"] - 50), POWERS_OF_X),
    "scale of the weights": (lambda d: d.assign(w=d["w"] * 1e6), set()),
}


def sample(seed, n=90):
    rng = np.random.default_rng(seed)
    x, v, w = rng.uniform(1, 5, n), rng.normal(size=n), rng.uniform(0.5, 2, n)
    y = 20 + 3 * x + v + (1 + 0.3 * x) * rng.normal(size=n) / np.sqrt(w)
    return pd.DataFrame({"y": y, "x": x, "v": v, "w": w, "g": rng.integers(3, size=n)})


def fit_of(data, weighted):
    return hn.wls(FORMULA, data, "w") if weighted else hn.ols(FORMULA, data)


def outcome(name, model):
    """The method's numbers, or None if it refuses."""
    try:
        return METHODS[name](model)
    except hn.InputError:
        return None


@cache
def baseline(name, weighted):
    return outcome(name, fit_of(sample(int(weighted)), weighted))


@pytest.mark.parametrize("name", METHODS)
def test_what_must_not_matter(name):
    assert baseline(name, False) is not None
    for change, (alter, exceptions) in CHANGES.items():
        for weighted in (False, True) if name not in exceptions else ():
            after = outcome(name, fit_of(alter(sample(int(weighted))), weighted))
            before = baseline(name, weighted)
            assert (after is None) == (before is None), change
            if before is not None:
                assert_allclose(after, before, rtol=1e-5, err_msg=f"{change}, {weighted=}")


def as_pandas_extension_types(data):
    labelled = data.set_axis(pd.date_range("2020", periods=len(data)).repeat(2)[: len(data)])
    return hn.ols(FORMULA, labelled.astype({"y": "Float64", "x": "Float64", "g": "category"}))


SAME_MODEL = {
    "nullable, repeated dates": as_pandas_extension_types,
    "polars": lambda d: hn.ols(FORMULA, pl.DataFrame(d.to_dict("list"))),
    "record array": lambda d: hn.ols(FORMULA, d.to_records(index=False)),
    "statsmodels formula": lambda d: smf.ols(FORMULA, d).fit(),
    "statsmodels WLS": lambda d: smf.wls(FORMULA, d, weights=np.full(len(d), 4.0)).fit(),
}


@pytest.mark.parametrize("name", METHODS)
def test_every_kind_of_table_and_model(name):
    data = sample(0)
    for kind, make in SAME_MODEL.items():
        ours = outcome(name, make(data))
        if ours is not None or "WLS" not in kind:
            assert_allclose(ours, baseline(name, False), rtol=1e-5, err_msg=kind)
    arrays = sm.OLS(data["y"], sm.add_constant(data[["x", "v"]])).fit()
    if name != "fgls_groups":
        assert_allclose(METHODS[name](arrays), baseline(name, False), rtol=1e-5)
    fit = hn.ols(FORMULA, data)
    bare = outcome(name, hn.from_residuals(fit.resid, data[["x", "v"]], fit.fitted))
    assert bare is None or np.isfinite(bare).all()
    assert_frame_equal(data, sample(0))


@pytest.mark.parametrize("name", METHODS)
def test_a_quantile_regression_is_refused_by_name(name):
    with pytest.raises(hn.InputError, match="QuantReg"):
        METHODS[name](smf.quantreg(FORMULA, sample(0)))


def lone_level(data):
    return data.assign(v=np.arange(len(data)) == 3)


AWKWARD = {
    "five rows": lambda d: d[:5],
    "twelve rows": lambda d: d[:12],
    "binary response": lambda d: d.assign(y=d["y"] > d["y"].median()),
    "mostly zeros": lambda d: d.assign(y=np.where(d["w"] > 1.7, d["y"], 0)),
    "two values of x": lambda d: d.assign(x=1.0 + (d["x"] > 3)),
    "constant x": lambda d: d.assign(x=2.0),
    "aliased": lambda d: d.assign(v=2 * d["x"]),
    "leverage 1": lone_level,
    "exact fit": lambda d: d.assign(y=d["x"] + d["v"] + 9),
    "exact but for a row": lambda d: d.assign(y=d["x"] + 9 + (np.arange(len(d)) == 0)),
    "wild outlier": lambda d: d.assign(y=np.where(np.arange(len(d)) == 7, 1e12, d["y"])),
    "wild x": lambda d: d.assign(x=np.where(np.arange(len(d)) == 7, 1e12, d["x"])),
    "repeated rows": lambda d: pd.concat([d[:8]] * 6),
    "extreme units": lambda d: d.assign(y=d["y"] * 1e55, x=d["x"] * 1e-55),
    "holes": lambda d: d.mask(np.random.default_rng(0).random(d.shape) < 0.1),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_data_give_a_number_or_a_refusal(kind):
    fit = hn.ols(FORMULA, AWKWARD[kind](sample(2, n=48)))
    failures = {}
    for name in METHODS:
        try:
            with collecting(quiet=True) as heard:
                numbers = outcome(name, fit)
            assert numbers is None or not np.isnan(numbers).any() or heard or fit.warnings
        except Exception as error:
            failures[name] = repr(error)
    assert not failures


SHOWN = [hn.diagnose, hn.remedies, hn.all_tests, hn.fgls, hn.coverage_by_group]


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_data_give_a_report_or_a_refusal(kind):
    fit = hn.ols(FORMULA, AWKWARD[kind](sample(2, n=48)))
    for method in SHOWN:
        try:
            shown = str(method(fit))
        except hn.InputError as refusal:
            shown = str(refusal)
        assert len(shown) > 30
