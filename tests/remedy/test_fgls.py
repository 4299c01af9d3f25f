"""What hn.fgls promises beyond the reference values: invariance, new rows, and plain failures."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetnb as hn
from hetnb.remedy.weights import _estimation as estimation
from hetnb.remedy.weights import likelihood as scoring
from hetnb.remedy.weights._fgls import parameter_ranges, with_parameters
from hetnb.remedy.weights._forms import listed_forms
from hetnb.remedy.weights.kernel_forms import Smoother, kernel_sums

pytestmark = pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")

EVERY = [(name, method) for name, form in listed_forms().items() for method in form.methods]


def fan(n=150, seed=0):
    rng = np.random.default_rng(seed)
    x, u, w = rng.uniform(1, 5, n), rng.normal(size=n), rng.uniform(0.5, 2, n)
    y = 10 + 2 * x + u + (2 + x**2 / 6) * rng.normal(size=n)
    columns = {"y": y, "x": x, "u": u, "w": w, "g": np.array(list("abcd"))[x.astype(int) - 1]}
    return pd.DataFrame(columns, index=np.arange(n) + 1000)


DATA = fan()
OLS = hn.ols("y ~ x + u", DATA)
GALA = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))


def fitted_by(model, form, method=None, **options):
    return hn.fgls(model, "g" if form == "groups" else "x", form=form, method=method, **options)


def said(fit, words):
    return any(words in message for message in fit.warnings)


@pytest.mark.parametrize(("form", "method"), EVERY)
def test_units_of_y_and_scale_of_weights_change_nothing(form, method):
    first = fitted_by(hn.wls("y ~ x + u", DATA, "w"), form, method)
    for unit, scale in (1e-20, 1e9), (1e25, 1e-12):
        data = DATA.assign(y=DATA["y"] * unit, w=DATA["w"] * scale)
        second = fitted_by(hn.wls("y ~ x + u", data, "w"), form, method)
        assert_allclose(
            second.to_frame()[["coef", "se"]] / unit, first.to_frame()[["coef", "se"]], 1e-6
        )
        bands = (
            second.predict(data[:5], weights="w") / unit,
            first.predict(DATA[:5], weights="w"),
        )
        assert_allclose(*bands, rtol=1e-6)
        assert_allclose(second.retest().statistic, first.retest().statistic, rtol=1e-5)
        assert_allclose(second.aic - 2 * len(DATA) * np.log(unit), first.aic, rtol=1e-7)
        assert second.variance.converged == first.variance.converged


@pytest.mark.parametrize("form", ["exp", "one_plus_exp", "abs", "kernel"])
def test_units_and_origin_of_z_change_nothing(form):
    model = hn.ols("y ~ x + u", DATA.assign(z=1e6 - 1e-2 * DATA["x"]))
    far, near = hn.fgls(model, "z", form=form), hn.fgls(model, "x", form=form)
    assert_allclose(far.variance(), near.variance(), rtol=1e-5)
    assert_allclose(far.predict(model._model.data), near.predict(), rtol=1e-5)


@pytest.mark.parametrize(("unit", "origin"), [(1e-30, 0), (-1e30, 0), (1, 1e8)])
def test_default_follows_the_units_of_y(unit, origin):
    fit = hn.fgls(hn.ols("y ~ x + u", DATA.assign(y=DATA["y"] * unit + origin)))
    assert not fit.warnings
    assert_allclose(fit.variance(DATA) / unit**2, hn.fgls(OLS).variance(), rtol=1e-5)


@pytest.mark.parametrize(("form", "method"), EVERY)
def test_is_a_weighted_fit_like_any_other(form, method):
    fit = fitted_by(OLS, form, method, ddf="residual")
    plain = hn.wls("y ~ x + u", DATA, 1 / fit.variance(DATA))
    assert_allclose(fit.summary("HC3").table, plain.summary("HC3").table, rtol=1e-7)
    assert_allclose(fit.predict(DATA), plain.predict(), rtol=1e-8)
    assert_allclose(fit.predict(), plain.predict(), rtol=1e-8)
    assert_allclose(pickle.loads(pickle.dumps(fit)).variance(DATA), fit.variance())
    assert form in repr(fit) and "<table" in fit._repr_html_()


@pytest.mark.parametrize("form", listed_forms())
def test_given_parameters_give_the_same_fit(form):
    fit, z = fitted_by(OLS, form, ddf="residual"), "g" if form == "groups" else "x"
    again = hn.fgls(OLS, z, form=form, coef=fit.variance.coef[::-1])
    assert_allclose(again.predict(DATA), fit.predict(DATA), rtol=1e-9)
    assert again.variance.se.isna().all() and "given" in repr(again)
    starts = {name: ends[0] for name, ends in parameter_ranges(OLS, z, form).items()}
    assert list(hn.fgls(OLS, z, form=form, coef=starts).variance.coef) == list(starts.values())
    assert len(fit.plot().axes) == 2


def test_only_parameters_set_by_hand_leave_z_to_be_tested():
    assert hn.breusch_pagan(hn.fgls(OLS, "x", coef=0.1), "x").df == 1
    labelled = with_parameters(OLS, "x", "exp", [0.1], "penalised")
    assert labelled.variance.method == "penalised" and labelled.variance.df == 2
    with pytest.raises(hn.InputError, match="same columns"):
        hn.breusch_pagan(labelled, "x")


@pytest.mark.parametrize("form", listed_forms())
def test_gradient_agrees_with_differences(form):
    last = fitted_by(OLS, form).variance._round
    shape, coef, Z = last.estimate.form, last.estimate.coef, last.z.design.matrix
    free = slice(form == "groups", None)
    rough = hn.VarianceForm.gradient(shape, coef, Z)
    assert_allclose(shape.gradient(coef, Z)[:, free], rough[:, free], rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("z", [None, "~ poly(fitted, 2) + g", "~ x + u", DATA[["w"]]])
@pytest.mark.parametrize("method", ["reml", "one_step"])
def test_variance_at_new_rows(z, method):
    fit = hn.fgls(OLS, z, method=method)
    assert_allclose(fit.variance(DATA[::-7]), fit.variance()[::-7], rtol=1e-9)
    assert_allclose(fit.variance() * fit.weights, fit.sigma**2)


def test_new_rows_with_holes_stay_in_place():
    new = DATA[:3].assign(x=[2, np.nan, 3], w=[1, 1, np.nan])
    with pytest.warns(hn.HetnbWarning, match="missing value"):
        band = hn.fgls(OLS, "~ fitted + w").predict(new)
    assert band.isna().sum(axis=1).tolist() == [0, 3, 2]


def test_a_line_that_goes_negative_at_a_new_row_says_so():
    with pytest.warns(hn.HetnbWarning, match="not positive in row 1"):
        variance = fitted_by(OLS, "abs").variance({"x": [3, -50]})
    assert variance.isna().tolist() == [False, True]


@pytest.mark.parametrize("z", [None, "x", "~ x + u"])
def test_statsmodels(z):
    sm = pytest.importorskip("statsmodels.api")
    expected = hn.fgls(OLS, z).predict(DATA[:4])
    by_arrays = sm.OLS(DATA["y"], sm.add_constant(DATA[["x", "u"]]))
    for model in by_arrays, sm.OLS.from_formula("y ~ x + u", DATA):
        assert_allclose(hn.fgls(model.fit(), z).predict(DATA[:4]), expected, rtol=1e-8)


@pytest.mark.parametrize(
    "options", [{}, {"z": "x"}, {"form": "groups"}, {"method": "one_step"}]
)
def test_statsmodels_with_its_own_coding(options):
    smf = pytest.importorskip("statsmodels.formula.api")
    theirs = hn.fgls(smf.ols("y ~ np.log(x) + C(g)", DATA).fit(), **options)
    ours, new = (
        hn.fgls(hn.ols("y ~ log(x) + g", DATA), **options),
        DATA[:3].assign(x=[2, np.nan, 3]),
    )
    assert_allclose(theirs.predict(new), ours.predict(new), rtol=1e-7)
    assert_allclose(theirs.variance(new), ours.variance(new), rtol=1e-7)
    with pytest.raises(hn.InputError, match="statsmodels could not"):
        theirs.predict({"x": 2, "g": "unheard of"})


@pytest.mark.parametrize(("z", "form"), [(None, "exp"), ("g", "groups"), ("x", "kernel")])
def test_refit_on_some_rows_is_a_fresh_fit(z, form):
    fit, first = hn.fgls(hn.wls("y ~ x + u", DATA, "w"), z, form=form), np.arange(150) < 100
    mean, _, noise = fit._refit(first)._held_out(fit, ~first)
    fresh = hn.fgls(hn.wls("y ~ x + u", DATA[first], "w"), z, form=form)
    assert_allclose(mean, fresh.predict(DATA[~first], "confidence")["fit"], rtol=1e-8)
    assert_allclose(noise, fresh.variance(DATA[~first]) / DATA["w"][~first], rtol=1e-7)


def test_offsets_aliases_and_no_intercept():
    shifted = hn.ols("y ~ x + u + offset(w)", DATA.assign(y=DATA["y"] + DATA["w"]))
    assert_allclose(hn.fgls(shifted, "x").coef, hn.fgls(OLS, "x").coef)
    twice = hn.fgls(hn.ols("y ~ x + u + I(2 * x)", DATA), "~ x + I(3 * x)")
    assert said(twice, "adds nothing") and np.isnan(twice.coef.iloc[-1])
    assert_allclose(twice.predict(DATA), hn.fgls(OLS, "x").predict(), rtol=1e-8)
    cells, usual = (hn.fgls(hn.ols(f, DATA), form="groups") for f in ("y ~ 0 + g", "y ~ g"))
    assert_allclose(cells.variance(DATA), DATA.groupby("g")["y"].transform("var"), rtol=1e-7)
    assert_allclose(cells.variance.coef, usual.variance.coef, rtol=1e-7)


def test_a_second_call_starts_afresh():
    again = hn.fgls(hn.fgls(OLS, "u"), "x")
    assert said(again, "replaced")
    assert_allclose(again.coef, hn.fgls(OLS, "x").coef)


class Mine(hn.VarianceForm):
    def parameters(self, names, Z):
        return {"rate": (0, -5, 5)}

    def variance(self, coef, Z):
        return np.exp(coef[0] * Z[:, 0])


@pytest.mark.parametrize("z", ["x", "I(1e6 * x)", None])
def test_a_form_of_ones_own(z):
    mine, ours = hn.fgls(OLS, z, form=Mine), hn.fgls(OLS, z)
    assert_allclose(mine.variance.to_frame(), ours.variance.to_frame(), rtol=1e-5)
    assert mine.retest().df == ours.retest().df


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"variance": lambda self, coef, Z: 1.0}, "one number for each"),
        ({"variance": lambda self, coef, Z: -Z[:, 0]}, "starting values"),
        ({"variance": hn.VarianceForm.variance}, "must define variance"),
        ({"parameters": hn.VarianceForm.parameters}, "must define parameters"),
        ({"parameters": lambda self, names, Z: {"a": 1}}, r"\(start, low, high\)"),
        ({"parameters": lambda self, names, Z: {"a": (9, 0, 1)}}, "within its range"),
    ],
)
def test_a_faulty_form_is_told_why(change, words):
    with pytest.raises(hn.InputError, match=words):
        hn.fgls(OLS, "x", form=type("Faulty", (Mine,), change))


def test_a_range_binds_and_says_so():
    narrow = type("Narrow", (Mine,), {"parameters": lambda *_: {"rate": (0, 0, 0.1)}})
    fit = hn.fgls(OLS, "x", form=narrow)
    assert fit.variance.coef["rate"] == 0.1 and fit.variance.on_bound and said(fit, "bound")


def test_gala_is_usable_by_default():
    fit = hn.fgls(GALA)
    assert len(fit.warnings) == 1 and said(fit, "kenward_roger") and fit.variance.converged
    assert fit.weights.max() < 0.1 * fit.weights.sum()
    assert fit.lr_test().pvalue < 0.001 and fit.retest().pvalue > 0.05


def test_gala_on_both_predictors():
    with pytest.raises(hn.InputError, match="diverges.*row 11.*unbounded"):
        hn.fgls(GALA, "~ Elevation + Adjacent", method="ml")
    assert said(hn.fgls(GALA, "~ Elevation + Adjacent"), "A few rows decide")


@pytest.mark.parametrize("method", ["ml", "reml"])
@pytest.mark.parametrize("value", [0, 7.3])
def test_a_group_with_no_spread_diverges(method, value):
    data = DATA.assign(y=DATA["y"].where(DATA["g"] != "b", value))
    with pytest.raises(hn.InputError, match="diverges"):
        hn.fgls(hn.ols("y ~ g", data), form="groups", method=method)


@pytest.mark.parametrize("method", ["ml", "reml"])
def test_a_vast_but_real_range_of_variances_is_fitted(method):
    x = np.geomspace(1e-5, 1e5, 300)
    y = x * (3 + np.random.default_rng(0).normal(size=300))
    fit = hn.fgls(hn.ols("y ~ 0 + x", {"x": x, "y": y}), "x", form="power", method=method)
    assert fit.variance.converged and abs(fit.variance.coef["x"] - 2) < 4 * fit.variance.se["x"]


def test_the_higher_of_two_maxima_is_found():
    """nlme stops at 78.22 or 79.19, according to its start."""
    formula = "log(cost) ~ log(output) + I(log(output)^2) + log(price)"
    fit = hn.fgls(
        hn.ols(formula, hn.datasets.load("USAirlines")), "firm", form="groups", method="ml"
    )
    assert fit.loglik > 79.18 and said(fit, "more than one maximum")


def test_const_power_takes_zeros():
    data = DATA.assign(z=(DATA["x"] - 2).clip(lower=0))
    fit = hn.fgls(hn.ols("y ~ x + u", data), "z", form="const_power", method="ml")
    assert not fit.warnings
    for change in [1.01, 1], [0.99, 1], [1, 1.01], [1, 0.99]:
        near = hn.fgls(fit, "z", form="const_power", coef=fit.variance.coef * change)
        assert near.loglik < fit.loglik


@pytest.mark.parametrize(
    ("module", "limit", "options"),
    [
        (scoring, "MOST_STEPS", {"z": "x"}),
        (estimation, "MOST_ROUNDS", {}),
        (estimation, "MOST_ROUNDS", {"z": "x", "form": "abs", "method": "iterated"}),
    ],
)
def test_no_convergence_is_reported(monkeypatch, module, limit, options):
    monkeypatch.setattr(module, limit, 1)
    fit = hn.fgls(OLS, **options)
    assert not fit.variance.converged and said(fit, "not converge")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"form": "log"}, "not a choice for form"),
        ({"form": np.exp}, "subclass of hn.VarianceForm"),
        ({"method": "gls"}, "not a choice for method"),
        ({"form": "linear", "method": "ml"}, "offers 'one_step' and 'iterated'"),
        ({"form": "groups"}, "which column holds the groups"),
        ({"form": "groups", "z": "x"}, "too many"),
        ({"form": "groups", "z": "I(x == max(x))"}, "at least two observations"),
        ({"form": "kernel", "z": "~ x + u"}, "one numeric column"),
        ({"form": "kernel", "coef": -1}, "bandwidth"),
        ({"form": "power", "z": "I(x - min(x))"}, "is 0 in row"),
        ({"coef": [1, 2]}, "one finite number"),
        ({"coef": {"x": 1}}, "must name 'fitted'"),
        ({"coef": 1, "method": "ml"}, "nothing to estimate"),
        ({"coef": 1e4}, "too much"),
        ({"bound": -1}, "bound must be"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(hn.InputError, match=words):
        hn.fgls(OLS, **options)


def test_refuses_residuals_alone_and_a_zero_residual():
    with pytest.raises(hn.InputError, match="linear model"):
        hn.fgls(hn.from_residuals(OLS.resid, DATA[["x"]]))
    lone = hn.ols("y ~ x + d", DATA.assign(d=DATA.index == 1003))
    with pytest.raises(hn.InputError, match="residual is 0 in row 1003"):
        hn.fgls(lone, "x", method="one_step")
    assert hn.fgls(lone, "x").variance.converged


@pytest.mark.parametrize(
    ("form", "method"), [("exp", "ml"), ("exp", "reml"), ("power", "reml")]
)
def test_a_u_shape_fails_the_retest_of_a_monotone_form(form, method):
    x = np.linspace(1, 3, 300)
    y = x + (0.3 + np.abs(x - 2)) * np.random.default_rng(0).normal(size=300)
    model = hn.ols("y ~ x", {"x": x, "y": y})
    fit = hn.fgls(model, form=form, method=method)
    assert fit.retest().pvalue < 0.001 and hn.white(fit).pvalue < 0.001


def test_a_test_with_no_direction_left_is_refused():
    model = hn.ols("y ~ x", DATA)
    for test in hn.breusch_pagan, lambda fit: fit.retest("x"):
        with pytest.raises(hn.InputError, match="same columns"):
            test(hn.fgls(model))
    for fit in hn.fgls(model, form="kernel"), hn.fgls(hn.ols("y ~ g", DATA), form="groups"):
        with pytest.raises(hn.InputError, match="nothing is left"):
            fit.retest()
        assert fit.retest("u").df == 1


def test_intervals_cover_in_every_fifth_where_ols_does_not():
    rng, rates = np.random.default_rng(0), []
    for _ in range(30):
        radar = hn.simulate("radar", 500, rng=rng)
        ols, law = hn.ols("y ~ x", radar.data), stats.norm(radar.mean, radar.sd)
        bands = [fit.predict(radar.data) for fit in (hn.fgls(ols), ols)]
        rates.append([law.cdf(band["upper"]) - law.cdf(band["lower"]) for band in bands])
    weighted, plain = np.mean(rates, axis=0).reshape(2, 5, 100).mean(axis=2)
    assert ((weighted > 0.93) & (weighted < 0.97)).all()
    assert plain[0] > 0.99 and plain[-1] < 0.85


def test_the_binned_kernel_is_the_exact_one():
    rng = np.random.default_rng(0)
    z = np.append(rng.lognormal(size=1200), 300)
    squares, new = rng.normal(size=1201) ** 2 * z, np.linspace(-100, 500, 300)
    smoother, values = Smoother(z, squares, 0.2 * z.std()), np.column_stack([squares, z**0])
    for b in 0.2 * z.std(), z.std():
        for at in z, new:
            sums = kernel_sums(at, z, values, b, rescale=True)
            assert_allclose(smoother.at(at, b), sums[:, 0] / sums[:, 1], rtol=1e-6)


def test_long_tables():
    model = hn.ols("y ~ x + u", fan(100_001))
    tracemalloc.start()
    kernel = hn.fgls(model, "x", form="kernel")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * model.nobs  # bytes
    assert_allclose(kernel.variance({"x": 3}), 3.5**2, rtol=0.05)
    fit = hn.fgls(model, "x", method="ml")
    u = fit.weighted_resid**2
    assert abs(np.corrcoef(u, model._model.data["x"])[0, 1]) < 1e-7  # the likelihood equation


@pytest.mark.parametrize("z", [None, "x"])
@pytest.mark.parametrize("form", ["const_power", "one_plus_exp", "exp", "power"])
def test_two_values_of_z_do_not_determine_three_parameters(form, z):
    x = np.tile([1.0, 2.0], 80)
    fit = hn.ols("y ~ x", {"x": x, "y": 9 * x + x * np.random.default_rng(0).normal(size=160)})
    said = " ".join(hn.fgls(fit, z, form=form).warnings)
    assert ("only 2 different values" in said) == (form in ("const_power", "one_plus_exp"))


def test_a_parameter_without_a_standard_error_shows_a_blank():
    variance = hn.fgls(
        hn.ols("salary ~ rank", hn.datasets.load("Salaries")), form="groups"
    ).variance
    assert variance.se.isna().any() and "NaN" not in repr(variance) + variance._repr_html_()
