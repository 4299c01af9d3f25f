"""What must hold for the named tests whatever the data: invariance, direction, limits, refusals."""

import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import linprog

import hetnb as hn
from hetnb.detect._registry import listed_tests
from hetnb.detect.more_tests.order_tests import peak_chances
from hetnb.detect.more_tests.wilcox_keselman import quantile_lines
from hetnb.regression._model import as_model

REGRESSIONS = ["glejser", "harvey", "verbyla", "simonoff_tsai"]
RATIOS = ["harrison_mccabe", "szroeter", "honda", "evans_king", "carapeto_holt"]
GROUPS = ["levene", "brown_forsythe", "bartlett", "fligner"]
ORDERED = [*RATIOS, "bamset", "peak_test", "horn", "rackauskas_zuokas"]
NAMES = [*REGRESSIONS, *GROUPS, *ORDERED, "li_yao", "diblasi_bowman", "wilcox_keselman"]


def sample(n=60, slope=0.5):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=n), "v": rng.normal(size=n)})
    data["g"], data["w"] = rng.choice(list("abc"), n), rng.uniform(0.5, 2, n)
    return data.assign(y=data["x"] + np.exp(slope * data["x"]) * rng.normal(size=n))


def run(name, model, suspect="x", **options):
    if name == "wilcox_keselman":
        options = {"n_boot": 40, "rng": 0, **options}
    suspects = [suspect] if listed_tests()[name].takes else []
    return getattr(hn, name)(model, *suspects, **options)


def same(first, second, name):
    assert_allclose(first.pvalue, second.pvalue, rtol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_row_order_units_offsets_and_the_scale_of_weights_do_not_matter(name):
    data, formula = sample(), "y ~ x + v + g"
    first = run(name, hn.wls(formula, data, weights="w"))
    for changed in (
        data.sample(frac=1, random_state=1),
        data.assign(y=data["y"] * 1e-30, x=data["x"] * 1e20, w=data["w"] * 1e10),
        data.assign(y=data["y"] + 1e5, x=data["x"] + 1e5),
    ):
        same(first, run(name, hn.wls(formula, changed, weights="w")), name)


@pytest.mark.parametrize("name", NAMES)
def test_a_weighted_fit_is_the_fit_of_the_scaled_rows(name):
    data = sample()
    root = np.sqrt(data["w"])
    scaled = hn.ols("sy ~ 0 + r + sx", data.assign(sy=data.y * root, r=root, sx=data.x * root))
    same(run(name, hn.wls("y ~ x", data, weights="w")), run(name, scaled), name)


@pytest.mark.parametrize("name", NAMES)
def test_results_show_themselves_and_the_critical_value_agrees(name):
    test = run(name, hn.ols("y ~ x + v", sample()))
    assert test.name in repr(test) and test.caution in " ".join(repr(test).split())
    assert "Null distribution" in repr(test.working()) and test.plot().axes
    for level in (0.001, 0.05, 0.5):
        low, high = test._law.accepted(level, test.alternative)
        assert (test.pvalue <= level) == (not low <= test.statistic <= high)
    for parameter in list(inspect.signature(getattr(hn, name)).parameters.values())[1:]:
        assert parameter.default is not parameter.empty


@pytest.mark.parametrize("name", [*RATIOS, "horn", "peak_test"])
def test_rising_means_that_the_variance_rises(name):
    x = np.arange(1.0, 61)
    fit = hn.ols("y ~ 1", {"x": x, "y": x * (-1) ** x})
    assert run(name, fit, alternative="rising").pvalue < 0.01
    assert run(name, fit, alternative="falling").pvalue > 0.5
    assert run(name, fit, "I(-x)", alternative="falling").pvalue < 0.01


@pytest.mark.parametrize("name", listed_tests())
def test_a_test_accepts_the_alternative_that_it_reports(name):
    fit = hn.ols("y ~ x", sample(slope=0.2))
    results = [run(name, fit)]
    if "alternative" not in inspect.signature(getattr(hn, name)).parameters:
        assert results[0].alternative in ("greater", "two-sided")
        return
    # The peak test has one tail. Its "falling" is another count, from the other end.
    for tail in ["greater"] if name == "peak_test" else ["greater", "less", "two-sided"]:
        results.append(run(name, fit, alternative=tail))
        assert results[-1].alternative == tail
    for first in results:
        again = run(name, fit, alternative=first.alternative)
        assert (again.pvalue, again.variant) == (first.pvalue, first.variant)
        assert first.pvalue == first._law.pvalue(first.statistic, first.alternative)


@pytest.mark.parametrize("name", [name for name in ORDERED if name != "honda"])
def test_ties_in_the_order_are_reported(name):
    with pytest.warns(hn.HetnbWarning, match="shuffled"):
        assert run(name, hn.ols("y ~ x", sample()), "round(x)").warnings


@pytest.mark.parametrize("name", [*GROUPS, "honda"])
def test_ties_do_not_matter_to_tests_that_go_by_value(name):
    data = sample().round(1)
    shuffled = data.sample(frac=1, random_state=1)
    tests = [run(name, hn.ols("y ~ g", d), "round(x)") for d in (data, shuffled)]
    same(*tests, name)
    assert not tests[0].warnings


def test_fligner_keeps_ties_that_rounding_would_split():
    data = sample().assign(y=lambda d: np.round(3 * d["y"]))
    whole = stats.fligner(*(part for _, part in data.groupby("g")["y"])).statistic
    for scale in (0.1, 1 / 3, 7e-9):
        fit = hn.ols("y ~ g", data.assign(y=(data["y"] + 1000) * scale))
        assert_allclose(hn.fligner(fit).statistic, whole)


def test_brown_forsythe_is_the_textbook_t_on_two_halves():
    fit = hn.ols("y ~ x + v", sample(61))
    low = fit.fitted <= fit.fitted.median()
    halves = [(e - e.median()).abs() for e in (fit.resid[low], fit.resid[~low])]
    assert_allclose(hn.brown_forsythe(fit).pvalue, stats.ttest_ind(*halves).pvalue)


def test_the_cells_of_a_factorial_model_are_its_groups():
    data = sample(120).assign(h=lambda d: d["v"] > 0)
    fit, cells = hn.ols("y ~ g * h", data), [part for _, part in data.groupby(["g", "h"])["y"]]
    for group in (None, "g * h", ["g", "h"]):
        assert_allclose(hn.levene(fit, group).pvalue, stats.levene(*cells).pvalue)


@pytest.mark.parametrize("name", NAMES)
def test_after_estimated_weights_only_unfitted_directions_are_tested(name):
    fit = hn.fgls(hn.ols("y ~ x + v", sample()), "~ x")
    with pytest.raises(hn.InputError, match="estimated"):
        run(name, fit)
    if name in REGRESSIONS:
        test = run(name, fit, "~ x + v")
        assert test.df == 1 and "beyond" in test.variant


@pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")
@pytest.mark.parametrize("formula", ["y ~ x + g + I(2 * x)", "y ~ 0 + x", "y ~ 1"])
def test_awkward_models_give_a_pvalue_or_a_reason(formula):
    data = sample(40)
    data.loc[3, "g"] = "alone"
    for rows in (4, 7, 40):
        try:
            battery = hn.all_tests(hn.ols(formula, data[:rows]), "~ x", order_by="x", rng=0)
        except hn.InputError:
            assert rows < 40
            continue
        assert all(0 <= test.pvalue <= 1 for test in battery.tests.values())
        assert {*battery.tests, *battery.skipped} == set(listed_tests())
    assert set(NAMES) <= set(battery.tests)


@pytest.mark.parametrize("name", ["harvey", "li_yao", "diblasi_bowman"])
def test_a_row_of_leverage_one_is_left_out(name):
    data = sample()
    data.loc[3, "g"] = "alone"
    with pytest.warns(hn.HetnbWarning, match="row 3"):
        test = run(name, hn.ols("y ~ x + g", data))
    same(test, run(name, hn.ols("y ~ x + g", data.drop(3))), name)


def test_bamset_finds_rows_to_omit_when_a_factor_is_sorted():
    data = sample().sort_values("g").assign(t=np.arange(60))
    runs = hn.bamset(hn.ols("y ~ g", data), "t").working()._reading[2]
    rss = np.sum(hn.ols("y ~ g", data).resid ** 2)
    assert_allclose([runs["rows"].sum(), runs["rows"] @ runs["mean square"]], [57, rss])


@pytest.mark.parametrize("name", RATIOS)
def test_exact_nulls_agree_with_simulation_even_along_the_fitted_values(name):
    fit = hn.ols("y ~ x + v", sample(14, slope=0))
    exact = run(name, fit, "fitted", alternative="rising").pvalue
    options = {"alternative": "rising", "errors": "normal", "n_boot": 299, "rng": 0}
    drawn = hn.resampled_test(fit, name, "fitted", **options).pvalue
    assert abs(drawn - exact) < 3.5 * np.sqrt(exact * (1 - exact) / 299) + 1 / 300


def test_a_statistic_that_cannot_vary_is_refused():
    pairs = pd.DataFrame({"g": list("aabbcc"), "x": [0, 1] * 3, "y": [1, 2, 4, 7, 1, 9]})
    for name in ("honda", "harrison_mccabe", "verbyla"):
        with pytest.raises(hn.InputError, match="whatever the errors|no freedom"):
            run(name, hn.ols("y ~ g", pairs))


def test_large_samples_get_a_named_approximation_or_a_refusal():
    fit = hn.ols("y ~ x + v", sample(12_000, slope=0))
    for name in RATIOS:
        test = run(name, fit)
        assert "moment-matched" in repr(test) and 0 < test.pvalue < 1
    for name, options in [
        ("diblasi_bowman", {}),
        ("wilcox_keselman", {"n_boot": 500}),
        ("rackauskas_zuokas", {"alpha": 0.25}),
    ]:
        with pytest.raises(hn.InputError, match="at most|too much work"):
            run(name, fit, **options)


def test_the_peak_count_has_its_mean_and_its_far_tail():
    chances = peak_chances(5000)
    assert_allclose(np.arange(len(chances)) @ chances, np.sum(1 / np.arange(2, 5001)))
    e = np.arange(1.0, 101) * (-1) ** np.arange(100)
    test = hn.peak_test(hn.from_residuals(e, {"x": np.arange(100)}), "x")
    assert_allclose(np.log(test.pvalue), -np.sum(np.log(np.arange(1, 101))))


def test_horn_counts_exactly_in_a_small_sample():
    e = np.array([1.0, -2, 3, -4, 5, -6, 7])
    test = hn.horn(hn.from_residuals(e, {"x": np.arange(7)}), "x", alternative="rising")
    assert_allclose(test.pvalue, 1 / 5040)


@pytest.mark.parametrize("kind", ["smooth", "tied", "wild"])
def test_quantile_lines_reach_the_least_charge(kind):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(80), rng.normal(size=80), rng.integers(2, size=80)])
    y = {"smooth": rng.normal, "tied": rng.poisson, "wild": rng.standard_cauchy}[kind](size=80)
    counts = 1.0 * rng.multinomial(80, np.full(80, 1 / 80), 15)
    for c, coef in zip(counts, quantile_lines(X, 1.0 * y, 0.2, counts)):
        best = linprog(-c * y, A_eq=X.T * c, b_eq=0.8 * c @ X, bounds=(0, 1))
        r = y - X @ coef
        assert_allclose(c @ (r * (0.2 - (r < 0))), -best.fun - 0.8 * c @ y, atol=1e-5)


@pytest.mark.parametrize("tau", [0.2, 0.8])
def test_rounding_does_not_choose_among_tied_quantile_lines(tau):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(200), rng.normal(size=200), np.eye(3)[rng.choice(3, 200), 1:]])
    y, order = rng.normal(size=200), rng.permutation(200)
    counts = 1.0 * rng.multinomial(200, np.full(200, 1 / 200), 300)
    reordered = quantile_lines(X[order], y[order], tau, counts[:, order])
    assert_allclose(reordered, quantile_lines(X, y, tau, counts), rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("levene", {"center": "mode"}, "choice for center"),
        ("levene", {"groups": 1}, "at least 2"),
        ("levene", {"groups": 31}, "too many"),
        ("levene", {"groups": 30}, "equally far"),
        ("levene", {"suspect": "g", "groups": 2}, "levels of its own"),
        ("levene", {"suspect": "poly(x, 2)"}, "several columns"),
        ("bamset", {"groups": 40}, "too few"),
        ("harrison_mccabe", {"point": 0.001}, "one side"),
        ("carapeto_holt", {"fraction": 0.99}, "empty"),
        ("carapeto_holt", {"fraction": 10}, "below 1"),
        ("evans_king", {"method": 3}, "choice for method"),
        ("peak_test", {"alternative": "two-sided"}, "one end"),
        ("rackauskas_zuokas", {"alpha": 0.5}, "below 0.5"),
        ("diblasi_bowman", {"bandwidth": 1e-6}, "Raise bandwidth"),
        ("diblasi_bowman", {"bandwidth": 1e6}, "Lower bandwidth"),
        ("diblasi_bowman", {"bandwidth": -1}, "positive"),
        ("diblasi_bowman", {"standardize": False}, "give a bandwidth"),
        ("wilcox_keselman", {"quantile": 0.8}, "below 0.5"),
        ("wilcox_keselman", {"quantile": 0.01}, "too few"),
    ],
)
def test_bad_options_are_named(name, options, words):
    with pytest.raises(hn.InputError, match=words):
        run(name, hn.ols("y ~ x", sample()), **options)


def test_logs_of_zero_are_refused():
    data = pd.DataFrame({"g": list("aaabbbccc"), "y": [0.1, 0.2, 0.3, 1, 2, 4, 0.7, 0.7, 0.7]})
    for test in (hn.harvey, hn.bartlett, lambda fit: hn.li_yao(fit, method="alrt")):
        with pytest.raises(hn.InputError, match="is 0 in"):
            test(hn.ols("y ~ g", data))


def test_resampling_takes_a_name_a_test_or_a_function():
    data = sample(slope=0)
    fit, options = hn.wls("y ~ x", data, weights="w"), {"n_boot": 39, "rng": 0}
    ways = ["white", hn.white, lambda m: hn.white(m).statistic, lambda m: -hn.white(m).pvalue]
    pvalues = {hn.resampled_test(fit, way, **options).pvalue for way in ways}
    other = hn.wls("I(1000 * y + 5) ~ x", data[::-1].assign(w=data["w"] * 9), weights="w")
    assert pvalues == {hn.resampled_test(other, "white", **options).pvalue}
    exact = hn.resampled_test(fit, lambda m: -hn.szroeter(m, "x").pvalue, **options)
    assert exact.pvalue == hn.resampled_test(fit, "szroeter", "x", **options).pvalue


def test_resamples_keep_the_fitted_values_and_sigma():
    fit, seen = hn.wls("y ~ x + offset(v)", sample(), weights="w"), []
    hn.resampled_test(
        fit, lambda m: seen.append(m) or m.resid.max(), errors="t3", n_boot=19, rng=0
    )
    assert_allclose([*seen[-1].fitted, seen[-1].sigma], [*fit.fitted, fit.sigma])
    assert not np.allclose(seen[-1].resid, fit.resid)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"test": "whyte"}, "Did you mean 'white'"),
        ({"test": "white", "z": "x"}, "hn.white takes"),
        ({"test": lambda fit: "big"}, "must return a number"),
        ({"errors": "cauchy"}, "choice for errors"),
        ({"errors": lambda n, rng: np.full(n, np.nan)}, "finite"),
        ({"errors": lambda n, rng: np.ones(n)}, "could not be run"),
        ({"n_boot": 5}, "at least 19"),
    ],
)
def test_resampling_names_bad_input(options, words):
    with pytest.raises(hn.InputError, match=words):
        hn.resampled_test(hn.ols("y ~ x", sample()), **{"n_boot": 19, **options})


def test_the_table_repeats_the_single_calls():
    fit = hn.ols("y ~ x + v", sample())
    battery = hn.all_tests(fit, "~ x", order_by="x", rng=0)
    table = battery.to_frame()
    for name in set(NAMES) - {"levene", "wilcox_keselman"}:
        assert table.loc[name, "pvalue"] == run(name, fit).pvalue
    assert (table["adjusted"] >= table["pvalue"]).all() and "smallest" in repr(battery)
    with pytest.raises(hn.InputError, match="nothing_here"):
        hn.all_tests(fit, order_by="nothing_here")


def test_the_table_gives_reasons():
    data = sample(1500)
    table = hn.all_tests(hn.from_residuals(data["y"] - data["x"], data[["x"]])).to_frame()
    reasons = table.loc[table["pvalue"].isna(), "note"]
    assert "leverages" in reasons["verbyla"] and "fitted values" in reasons["horn"]
    assert "slow" in reasons["wilcox_keselman"] and "glejser" not in reasons
    model = as_model(hn.ols("y ~ x", sample()))
    battery = hn.all_tests(replace(model, estimated=model.design.matrix[:, 1:]))
    assert "white" in battery.tests and "estimated" in battery.skipped["bartlett"]


def test_every_listed_test_has_a_measured_size_of_at_most_7_percent():
    sizes = pd.read_csv(Path(__file__).parents[2] / "nbs" / "tables" / "sizes.csv")
    normal = sizes.query("n == 200 and errors == 'normal' and test != 'all_tests'")
    assert set(listed_tests()) <= set(normal["test"]) and normal["size"].max() <= 0.07
