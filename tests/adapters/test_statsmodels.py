"""A statsmodels result is analysed as the model that it is, or refused. It supplies the answers."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import het_breuschpagan

import hetnb as hn
from hetnb.regression._model import as_model

FORMULAS = [
    "y ~ dose + age",
    "y ~ 0 + age + dose",
    "np.log(y) ~ np.log(dose) + arm",
    "y ~ dose * C(arm, Treatment('b')) + I(age ** 2)",
    "y ~ center(age) + C(arm, Sum)",
    "y ~ dose + flag",
]


def table(seed=0, n=60):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"dose": rng.uniform(1, 10, n), "age": rng.uniform(20, 70, n)})
    d = d.assign(arm=np.resize(list("abc"), n), flag=rng.random(n) < 0.5, other=rng.random(n))
    return d.assign(y=40 + 2 * d.dose + 0.3 * d.age + 0.6 * d.dose * rng.normal(size=n))


def koenker(result, z):
    return het_breuschpagan(np.asarray(result.wresid), sm.add_constant(np.asarray(z)))[0]


@pytest.fixture(params=["patsy", "formulaic"])
def engine(request):
    if not hasattr(statsmodels.formula, "options"):
        pytest.skip("this statsmodels has only one formula engine")
    options = statsmodels.formula.options
    before, options.formula_engine = options.formula_engine, request.param
    yield
    options.formula_engine = before


def random_fit(rng, d):
    """A result built in one of the usual ways, and new rows in the shape that it predicts."""
    w = rng.uniform(0.5, 2, len(d))
    ways = [(sm.OLS, {}), (sm.WLS, {"weights": w}), (sm.GLS, {"sigma": w})]
    kind, options = [*ways, (sm.GLS, {"sigma": np.diag(w)})][rng.integers(4)]
    if rng.random() < 0.5:
        formula = str(rng.choice(FORMULAS))
        if kind is sm.GLS and d.y.hasnans:  # which statsmodels itself cannot fit
            kind, options = ways[1]
        return kind.from_formula(formula, d, **options).fit(), d.dropna().iloc[:4].copy()
    X = pd.concat([d.dose, d.age, d.dose**2][: rng.integers(2, 4)], axis=1)
    if rng.random() < 0.8:
        X.insert(rng.integers(X.shape[1] + 1), "const", 1.0)
    y = d.y.rename(rng.choice(["y", "age", None]))
    if rng.random() < 0.4:
        y, X = y.to_numpy().copy(), X.to_numpy().copy()
    return kind(y, X, missing="drop", **options).fit(), X[:4].copy()


def change(rng, d):
    """What the next cell of a notebook might do to the table."""
    way = rng.integers(8)
    if way == 1:
        d["y"] = np.log(d["y"])
    elif way == 2:
        d["dose"], d["arm"] = d["dose"] - 1, d["arm"].to_numpy()[::-1]
    elif way in (3, 4):
        ordered = d.sort_values(["arm", "age"], ignore_index=bool(way == 4))
        d.index = ordered.index
        for name in d:
            d[name] = ordered[name].to_numpy()
    elif way == 5:
        d.loc[999] = d.iloc[0]
    elif way == 6:
        d.columns = ["age", "dose", *d.columns[2:]]
    return way


@pytest.mark.parametrize("seed", range(60))
def test_any_fit_is_the_model_that_was_fitted(seed):
    rng, d = np.random.default_rng(seed), table(seed)
    d.index = [d.index, rng.permutation(60), [f"r{i}" for i in d.index], d.index // 2][seed % 4]
    if rng.random() < 0.5:
        d["y"] = d["y"].mask(rng.random(60) < 0.1)
    original = d.copy()
    result, new = random_fit(rng, d)
    used = original.dropna()
    way = change(rng, d)

    model, z = as_model(result), (original if original.index.is_unique else used).other
    assert_allclose(model.e, result.wresid, atol=1e-8)
    assert_allclose(hn.breusch_pagan(result, z).statistic, koenker(result, used.other))
    row = rng.normal(size=len(result.params))
    ours = hn.wald_test(result, row, vcov="classical")
    b, V = np.asarray(result.params), np.asarray(result.cov_params())
    assert_allclose(ours.statistic, (row @ b) ** 2 / (row @ V @ row))
    predicted = hn.Fit.of(model).predict(new, "confidence")
    assert_allclose(predicted[["lower", "upper"]], result.get_prediction(new).conf_int())
    if hasattr(result.model, "formula"):
        try:
            named = hn.breusch_pagan(result, "other")
        except hn.InputError:
            assert way not in (0, 7), "an unchanged table must be usable"
        else:
            assert_allclose(named.statistic, koenker(result, used.other))


@pytest.mark.parametrize("formula", ["y ~ dose + age", "np.log(y) ~ np.log(dose) + age + arm"])
def test_an_overwritten_response_changes_nothing_and_is_reported(formula, engine):
    d = table()
    result = smf.ols(formula, d).fit()
    before = hn.diagnose(result, z="~ dose + other")
    d["y"] = np.log(d["y"])
    after = hn.diagnose(result, z="~ dose + other")
    assert (after.verdict, after.pvalue) == (before.verdict, pytest.approx(before.pvalue))
    assert not before.warnings and "changed since the fit, in 'y'" in after.warnings[0]


def test_an_overwritten_predictor_is_restored_or_else_withheld(engine):
    d = table()
    plain, logged = smf.ols("y ~ dose", d).fit(), smf.ols("y ~ np.log(dose)", d).fit()
    expected = koenker(plain, d.dose)
    d["dose"] = d["dose"] ** 2
    assert_allclose(hn.breusch_pagan(plain, "dose").statistic, expected)
    with pytest.raises(hn.InputError, match="'dose' is not a column"):
        hn.breusch_pagan(logged, "dose")


def test_a_subset_and_a_pickle_keep_their_rows(engine):
    d = table().assign(age=lambda d: d.age.mask(d.index % 7 == 0))
    result = pickle.loads(pickle.dumps(smf.ols("y ~ age + arm", d, subset=d.dose > 3).fit()))
    test = hn.breusch_pagan(result, "dose")
    assert_allclose(test.statistic, koenker(result, d.dose[result.resid.index]))
    assert not test.warnings


def test_an_unseen_level_is_never_the_baseline(engine):
    result = smf.ols("y ~ np.log(dose) + arm", table()).fit()
    new = pd.DataFrame({"dose": [4.0, np.nan], "arm": "c"})
    assert_allclose(hn.predict_original(result, new)["median"], result.predict(new))
    with pytest.raises(hn.InputError, match="statsmodels could not"):
        hn.predict_original(result, {"dose": 4.0, "arm": "z"})


def test_a_matrix_follows_the_coefficients_of_the_object_given():
    d = table()
    result = sm.OLS(d.y, sm.add_constant(d[["dose", "age"]], prepend=False)).fit()
    expected = hn.wald_test(result, "dose").statistic
    assert_allclose(hn.wald_test(result, [1, 0, 0]).statistic, expected)
    assert_allclose(hn.wald_test(hn.diagnose(result).fit, [0, 1, 0]).statistic, expected)


def test_new_arrays_with_or_without_the_constant():
    d = table()
    result = sm.OLS(d.y.to_numpy(), sm.add_constant(d[["dose", "age"]].to_numpy())).fit()
    for new in [[1, 3, 40]], [1, 3, 40], np.array([[3, 40]]), {"x1": 3, "x2": 40}:
        assert_allclose(hn.predict_original(result, new)["median"], result.predict([1, 3, 40]))
    for new, words in ([[3, 40, 1]], "constant 1"), ([[1, 2, 3, 4]], "shape"):
        with pytest.raises(hn.InputError, match=words):
            hn.predict_original(result, new)


def test_rows_of_weight_zero_are_dropped():
    d = table()
    result = smf.wls("y ~ dose", d, weights=1.0 * (d.index >= 5)).fit()
    test = hn.breusch_pagan(result)
    assert_allclose(test.statistic, hn.breusch_pagan(hn.ols("y ~ dose", d[5:])).statistic)
    assert "Dropped 5 rows" in test.warnings[0]


@pytest.mark.filterwarnings("ignore:The design matrix")
def test_awkward_but_sound_fits_pass_the_check():
    d = table(n=600).assign(year=lambda d: 1950 + d.age, exact=lambda d: 3 * d.dose)
    trap = sm.add_constant(pd.get_dummies(d.arm, dtype=float))
    for result in (
        smf.ols("y ~ year + I(year ** 2)", d).fit(),
        smf.ols("I(y + 1e9) ~ dose", d).fit(),
        smf.ols("exact ~ dose + age", d).fit(method="qr"),
        sm.OLS(d.y, trap).fit(),
    ):
        assert_allclose(as_model(result).e, result.resid, atol=1e-3)
    assert as_model(sm.OLS(d.y, trap)).n == 600


UNIT, PERIOD = np.arange(60) // 5, np.arange(60) % 5


@pytest.mark.filterwarnings("ignore:Only")
@pytest.mark.parametrize(
    ("cov_type", "options"),
    [
        ("cluster", {"groups": UNIT}),
        ("cluster", {"groups": pd.Series(UNIT, name="firm"), "use_correction": False}),
        ("cluster", {"groups": np.c_[UNIT, np.arange(60) % 7]}),
        ("HAC", {"maxlags": 2}),
        ("HAC", {"maxlags": None, "use_correction": True}),
        ("hac-panel", {"groups": UNIT, "maxlags": 2}),
        ("hac-panel", {"time": PERIOD, "maxlags": 1, "use_correction": "cluster"}),
        ("hac-groupsum", {"time": PERIOD, "maxlags": 2}),
        ("hac-groupsum", {"time": UNIT, "maxlags": 2, "use_correction": "hac"}),
    ],
)
def test_declared_dependence_carries_over(cov_type, options):
    model = smf.wls("y ~ dose", table(), weights=np.linspace(1, 3, 60))
    result = model.fit(cov_type=cov_type, cov_kwds=options)
    assert_allclose(hn.wald_test(result, "dose").table["se"], result.bse["dose"])


def test_a_kernel_that_is_not_carried_over_is_mentioned():
    options = {"maxlags": 2, "kernel": "uniform"}
    result = smf.ols("y ~ dose", table()).fit(cov_type="HAC", cov_kwds=options)
    assert "Bartlett" in hn.wald_test(result, "dose").warnings[0]


def without_data(d):
    result = smf.ols("y ~ dose", d).fit()
    result.remove_data()
    return result


def changed_in_place(d):
    y = d.y.to_numpy().copy()
    result = sm.OLS(y, sm.add_constant(d.dose.to_numpy())).fit()
    y[3] += 1
    return result


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (without_data, "remove_data"),
        (changed_in_place, "changed in place"),
        (
            lambda d: sm.OLS(d[["y", "age"]], sm.add_constant(d.dose)).fit(),
            "2 response columns",
        ),
        (
            lambda d: smf.ols("y ~ dose + other", d).fit_regularized(alpha=3, refit=True),
            "regular",
        ),
        (lambda d: smf.gls("y ~ dose", d, sigma=np.eye(60) + 0.1).fit(), "correlated errors"),
        (lambda d: smf.ols("y ~ I(1e18 + 1e15 * dose)", d).fit(), "ill-conditioned"),
        (lambda d: sm.OLS(d.y.mask(d.index == 2), d.dose).fit(), "missing='drop'"),
    ],
)
@pytest.mark.filterwarnings("ignore:The design matrix")
def test_what_is_not_its_own_least_squares_fit_is_refused(make, words):
    with pytest.raises(hn.InputError, match=words):
        hn.breusch_pagan(make(table()))
