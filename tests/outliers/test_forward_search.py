"""hn.forward_search as a user meets it: invariances, awkward data, refusals and plots."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.outliers._preparation import with_twins
from hetnb.outliers._result import KINDS

Z = "~ log(quantity)"
BAD = list(range(8))


@pytest.fixture(scope="module")
def data():
    return hn.simulate("trade", n=200, rng=2, planted=8, shift=12).data


def search_of(data, formula="value ~ quantity", z=Z, **options):
    return hn.forward_search(hn.ols(formula, data), z, rng=0, **options)


@pytest.fixture(scope="module")
def search(data):
    return search_of(data)


def assert_finite(search):
    path = search.path
    assert np.isfinite(path.iloc[:-1]).all(axis=None) and np.isfinite(path.iloc[-1, 2:]).all()
    assert np.isfinite(search.at().astype(float)).all(axis=None)
    assert np.isfinite(search.fit.sigma)


def test_finds_masked_outliers(search):
    assert search.outliers[:8] == BAD and len(search.outliers) <= 9
    assert search.clean_size == search.fit.nobs == 200 - len(search.outliers)
    assert not search.warnings and search.batch == 1
    assert_finite(search)


def test_clean_data_have_none():
    search = search_of(hn.simulate("trade", n=200, rng=0).data)
    assert (search.outliers, search.signal, search.fit.nobs) == ([], None, 200)
    assert "No signal" in repr(search)


@pytest.mark.parametrize("form", ["one_plus_exp", "exp"])
@pytest.mark.parametrize("estimator", ["penalised", "scoring"])
def test_the_fit_is_the_clean_step(data, form, estimator):
    search = search_of(data, form=form, estimator=estimator)
    step, state = search.path.loc[search.clean_size], search.at()
    weighted = hn.wls("value ~ quantity", data[state.inside], state.weight[state.inside])
    assert type(search.fit) is type(hn.fgls(hn.ols("value ~ quantity", data), Z))
    assert_allclose(search.fit.coef, weighted.coef, rtol=1e-8)
    assert_allclose(search.fit.variance.coef, step.filter(like="gamma"), rtol=1e-8)
    band = search.fit.predict(data, coverage=0.99)
    assert_allclose(band.upper - band.lower, state.upper - state.lower, rtol=1e-3)


@pytest.mark.parametrize(
    ("formula", "z"),
    [
        ("I(value * 1e-30) ~ I(quantity * 1e25)", Z),
        ("I(value + 1e9 - 3e8 * quantity) ~ I(quantity + 1000)", Z),
        ("value ~ quantity", "~ I(2000 + 3 * log(quantity))"),
        ("value ~ quantity + I(2 * quantity)", Z),
        ("I(value + 1e5 * quantity^2) ~ quantity + offset(1e5 * quantity^2)", Z),
    ],
)
@pytest.mark.parametrize("form", ["one_plus_exp", "exp"])
def test_units_and_origins_do_not_matter(data, formula, z, form):
    plain, moved = search_of(data, form=form), search_of(data, formula, z, form=form)
    assert moved.outliers == plain.outliers
    assert_allclose(moved.path.mdr.loc[120:], plain.path.mdr.loc[120:], rtol=1e-4)
    assert_allclose(moved.fit.standardized_resid, plain.fit.standardized_resid, atol=1e-3)
    assert_finite(moved)


def test_rows_keep_their_labels(data, search):
    named = data.set_axis([f"t{i}" for i in range(200)]).iloc[::-1].copy()
    named.loc["t50", "value"] = np.nan
    found = search_of(named, start=["t100", "t101", "t102"])
    assert found.outliers == [f"t{i}" for i in search.outliers[::-1]]
    assert found.to_frame().index.equals(named.index.drop("t50"))


def test_a_statsmodels_fit(data, search):
    fit = sm.OLS(data.value, sm.add_constant(data.quantity)).fit()
    found = hn.forward_search(fit, np.log(data[["quantity"]]), rng=0)
    assert found.outliers == search.outliers
    assert_allclose(found.fit.coef, search.fit.coef)


def test_known_weights_are_the_same_as_dividing_through(data):
    table = data.assign(w=1 / (1 + np.exp(7) * data.quantity**2)).assign(r=lambda d: d.w**0.5)
    weighted = hn.forward_search(hn.wls("value ~ quantity", table, "w"), form="constant", rng=0)
    divided = search_of(table, "I(r * value) ~ 0 + r + I(r * quantity)", None, form="constant")
    assert weighted.outliers == divided.outliers == BAD
    assert_allclose(weighted.path, divided.path, rtol=1e-6)
    assert_allclose(weighted.at().resid * table.r, divided.at().resid)


def test_a_factor_with_many_levels():
    """Nearly every random start is singular here."""
    rng, level = np.random.default_rng(0), np.arange(450) % 15
    x = rng.uniform(size=450)
    y = 10 * level + x + np.exp(x) * rng.standard_normal(450) + 30 * (np.arange(450) < 4)
    search = search_of(pd.DataFrame({"y": y, "x": x, "g": level}), "y ~ x + factor(g)", "~ x")
    assert search.outliers == [0, 1, 2, 3]
    assert_finite(search)


@pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")
@pytest.mark.parametrize("jitter", [0, 4e-13, -2e-13])  # ties make scoring chaotic
@pytest.mark.parametrize("estimator", ["penalised", "scoring"])
def test_repeated_rows_make_early_subsets_singular(estimator, jitter):
    rng = np.random.default_rng(1)
    x = rng.integers(1, 4, 240)
    y = np.round(10 * x + 2 * x * rng.standard_normal(240))
    y[5] = 200
    data = pd.DataFrame({"y": y * (1 + jitter), "x": x})
    search = search_of(data, "y ~ x", "~ x", estimator=estimator)
    unjittered = search_of(data, "y ~ x", "~ x", estimator=estimator, rule="paper")
    assert 5 in search.outliers and unjittered.path.index[0] > 3
    if search.outliers != [5]:
        assert estimator == "scoring" and "Scoring diverged" in " ".join(search.warnings)
    assert_finite(search)


@pytest.mark.parametrize("column", ["value", "quantity"])
def test_one_absurd_value(data, search, column):
    table = data.copy()
    table.loc[100, column] = 1e12
    found = search_of(table)
    assert found.outliers == [*search.outliers, 100]
    assert_finite(found)


def test_a_minority_on_an_exact_line_is_searched_past(data):
    on_line = data.index >= 150
    table = data.assign(value=data.value.mask(on_line, 200 + 47000 * data.quantity))
    search = search_of(table, start=[160, 161])
    assert search.outliers == BAD and search.path.index[0] > 50
    assert_finite(search)


@pytest.mark.parametrize("estimator", ["penalised", "scoring"])
def test_a_majority_on_an_exact_line_is_reported(data, estimator):
    table = data.assign(value=data.value.where(data.index < 20, 50 * data.quantity))
    with pytest.raises(hn.InputError, match=r"180 of 200 .* exact fit .* = 0, quantity = 50\)"):
        search_of(table, estimator=estimator)
    with pytest.raises(hn.InputError, match="exactly"):
        search_of(table.tail(150), estimator=estimator)


def test_a_zero_under_the_log_names_its_row(data):
    with pytest.raises(hn.InputError, match="row 17"):
        search_of(data.assign(quantity=data.quantity.mask(data.index == 17, 0)))


@pytest.mark.parametrize("form", ["one_plus_exp", "exp", "constant"])
@pytest.mark.parametrize("estimator", ["penalised", "scoring"])
def test_every_small_size_gives_a_refusal_or_a_result(data, form, estimator):
    rule = "paper" if estimator == "scoring" else "checked"  # which would simulate slowly
    least = 10 if form == "constant" or estimator == "scoring" else 20
    for n in range(4, 26):
        if n < least:
            with pytest.raises(hn.InputError, match=f"at least {least} rows"):
                search_of(data.tail(n), form=form, estimator=estimator)
        else:
            assert_finite(search_of(data.tail(n), form=form, estimator=estimator, rule=rule))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"form": "art"}, "one_plus_exp"),
        ({"estimator": "penalized"}, "Did you mean 'penalised'"),
        ({"init": 197}, "at most 196"),
        ({"init": 2}, "above the 2 rows"),
        ({"init": 0.6}, "whole number"),
        ({"batch": 0}, "batch"),
        ({"rule": "papers"}, "Did you mean 'paper'"),
        ({"errors": "cauchy"}, "normal"),
        ({"df": 4}, "needs errors='t'"),
        ({"errors": "t", "df": 2}, "above 2"),
        ({"step_length": 0}, "above 0 and at most 1"),
        ({"step_length": "half"}, "above 0 and at most 1"),
        ({"start": [3]}, "singular"),
        ({"start": [3, 999]}, "row 999"),
        ({"start": 3}, "list of row labels"),
        ({"start": np.arange(200) < 5}, "list of row labels"),
        ({"start": range(150)}, "above the 150 rows"),
        ({"z": "~ I(0 * quantity)"}, "never varies"),
        ({"formula": "value ~ 0"}, "no coefficient|no term|nothing"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(hn.InputError, match=words):
        search_of(data, **options)


def test_models_that_cannot_be_searched(data):
    fit = hn.ols("value ~ quantity", data)
    with pytest.raises(hn.InputError, match="residuals alone"):
        hn.forward_search(hn.from_residuals(fit.resid, data[["quantity"]]))
    with pytest.raises(hn.InputError, match="weights were estimated"):
        hn.forward_search(hn.fgls(fit, Z))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"z": "~ quantity + log(quantity)", "rule": "paper"}, "simulate_envelopes"),
        ({"form": "constant"}, "z is not used"),
        ({"form": "constant", "z": None, "rule": "paper"}, "likelier culprit"),
        ({"step_length": 0.5}, "step_length is not used"),
        ({"init": 10}, "only from step 20"),
    ],
)
def test_warnings_stay_on_the_result(data, options, words):
    with pytest.warns(hn.HetnbWarning) as given:
        search = search_of(data, **options)
    assert words in " ".join(search.warnings) and len(given) == len(search.warnings)


def test_brushing(search):
    before, after = search.at(150), search.at(151)
    assert (before.inside.sum(), after.inside.sum()) == (150, 151)
    assert after.entering.equals(after.inside & ~before.inside)
    legend = search.plot("brush", step=(190, 195)).axes[1].get_legend()
    counts = {text.get_text() for text in legend.get_texts()}
    assert counts == {"inside (189)", "entering (6)", "outside (5)"}
    for step in (2, 201, 1.5, "last"):
        with pytest.raises(hn.InputError, match="from 3 to 200"):
            search.at(step)
    with pytest.raises(hn.InputError, match="shows all steps"):
        search.plot("mdr", step=150)


@pytest.mark.parametrize("kind", KINDS)
def test_every_plot_has_data_and_a_title(search, kind):
    several = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    for found in (search, hn.forward_search(several, "~ log(Elevation)", rng=0)):
        for ax in found.plot(kind).axes:
            assert ax.has_data() and ax.get_title("left")


def test_the_curve_that_is_drawn_is_the_path(search):
    line = max(search.plot("mdr").axes[0].lines, key=lambda line: line.get_linewidth())
    assert_allclose(line.get_ydata(), search.path.mdr.loc[120:199])


def test_random_starts_and_simulations_repeat_with_a_seed(search):
    first, second = (search.random_starts(5, rng=1) for _ in range(2))
    assert first.curves.equals(second.curves) and first.curves.shape == (180, 5)
    assert_allclose(first.curves.loc[192], search.path.mdr[192], rtol=1e-3)
    first, second = (search.simulate_envelopes(19, rng=1) for _ in range(2))
    assert first.table.equals(second.table) and first.pvalue == 1 / 20
    assert "n_sim of 99" in repr(first)


def test_a_redundant_variance_variable_is_left_out(data, search):
    found = search_of(data, z="~ log(quantity) + log(2 * quantity)")
    assert "adds nothing" in found.warnings[0] and found.path.equals(search.path)


def test_the_fitted_values_as_z_mean_the_same_at_new_rows(data):
    search = search_of(data, z="~ log(fitted + 3000)")
    band, state = search.fit.predict(data, coverage=0.99), search.at()
    assert "fitted values" in search.warnings[0]
    assert_allclose(band, state[["fit", "lower", "upper"]], rtol=1e-6)


def test_a_signal_at_the_start_of_watching_is_doubted():
    data = hn.simulate("trade", n=300, rng=0, planted=122, shift=12).data
    assert "lower init" in " ".join(search_of(data).warnings)
    assert search_of(data, init=150).outliers == list(range(122))


def test_a_group_with_no_noise_is_named_as_the_cause():
    rng, noisy = np.random.default_rng(0), np.arange(600) % 2
    x = rng.uniform(size=600)
    table = pd.DataFrame({"y": x + noisy * rng.standard_normal(600), "x": x, "noisy": noisy})
    for form in ("one_plus_exp", "exp"):
        with pytest.raises(hn.InputError, match="exact"):
            search_of(table, "y ~ x", "~ noisy", form=form)


def test_a_search_that_never_fits_the_variance_says_so():
    fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    with pytest.warns(hn.HetnbWarning):
        said = " ".join(hn.forward_search(fit, rng=0).warnings)
    assert "needs all 30 rows" in said


def test_a_twin_of_an_outlier_is_an_outlier():
    table = np.array([[5.0, 5, 5, 7], [1, 1, 2, 1]])
    assert with_twins(table, np.array([True, False, False, False])).tolist() == [1, 1, 0, 0]


def test_entered_is_the_step_from_which_a_row_never_leaves(search):
    steps = np.arange(10, 201)
    inside = np.array([search.at(m).inside for m in steps])
    last_outside = np.where(inside, 0, steps[:, None]).max(axis=0)
    late = last_outside > 0
    assert np.array_equal(search.to_frame().entered[late], last_outside[late] + 1)


def test_good_rows_enter_from_both_sides_and_a_cluster_from_one(search):
    entered = search.to_frame().query("175 <= entered <= 190")
    assert entered.resid.min() < 0 < entered.resid.max()
    assert (search.at(192).query("not inside").resid > 0).all()


def test_a_subset_of_zeros_does_not_poison_the_search():
    """Its residuals shrink at every refit, through the smallest numbers that can be stored."""
    data = hn.datasets.load("k401ksubs").head(1500)
    zeros = data.index[data.nettfa == 0]
    search = search_of(data, "nettfa ~ inc + age", "inc", start=zeros[:20], rule="paper")
    assert search.path.index[0] > len(zeros)
    assert_finite(search)


def test_exact_zeros_do_not_trap_the_variance_function():
    data = hn.datasets.load("k401ksubs").head(1500)
    zeros = data.index[data.nettfa == 0]
    paths = [
        search_of(data, "nettfa ~ inc + age", "inc", start=start, rule="paper").path.loc[900:]
        for start in (zeros[:20], data.index[:200])
    ]
    assert_allclose(paths[0].mdr, paths[1].mdr, rtol=0.02)
