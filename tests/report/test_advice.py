"""The report checks the mean, prefers what one would publish, and says what matters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import hetnb as hn

pytestmark = pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")
STANDARDS = np.array([1, 2, 5, 10, 20, 50, 100, 200.0])


def flat(report):
    return " ".join(str(report).split())


def paste(report, data):
    names = {"hn": hn, "report": report, "fit": report.fit, "data": data}
    exec(report.code, names)  # noqa: S102
    return names


def table(make, n=400, seed=0):
    rng = np.random.default_rng(seed)
    x, g = rng.lognormal(0, 0.7, n), rng.choice(list("abc"), n)
    return pd.DataFrame({"x": x, "g": g, "y": make(x, g, rng)})


def test_a_wrong_mean_is_reported_whatever_the_verdict():
    run = hn.datasets.load("DNase").query("Run == 1")
    report = hn.diagnose("density ~ conc", run)
    assert report.mean_is_wrong and report.to_dict()["mean_is_wrong"]
    assert "lack-of-fit F is 1033" in flat(report) and "Nothing is called for" not in flat(
        report
    )
    names = paste(report, run)
    exec("again = " + report.code.splitlines()[1], names)  # noqa: S102
    assert names["again"].fit.sigma < report.fit.sigma / 5
    assert "nonlinear model" in flat(names["again"])  # the assay's curve is a logistic one


@pytest.mark.parametrize(
    ("make", "formula"),
    [
        (lambda x, g, r: x**1.7 * r.lognormal(0, 0.2, len(x)), "log(y) ~ log(x) + g"),
        (lambda x, g, r: 2 * np.log(x) + r.normal(size=len(x)), "y ~ log(x) + g"),
        (lambda x, g, r: (x - 2) ** 2 + r.normal(size=len(x)), "y ~ x + I(x^2) + g"),
        (lambda x, g, r: 2 * x * (g == "b") + r.normal(size=len(x)), "y ~ x + g + x:g"),
    ],
)
def test_the_true_formula_is_advised_and_then_accepted(make, formula):
    data = table(make)
    assert f"hn.diagnose({formula!r}, data)" in hn.diagnose("y ~ x + g", data).code
    assert not hn.diagnose(formula, data).mean_is_wrong


def test_a_wave_gets_a_spline_and_a_log_goes_into_interactions():
    x = np.linspace(-3, 3, 300)
    wave = {"x": x, "y": np.sin(2 * x) + 0.2 * np.random.default_rng(0).normal(size=300)}
    assert (
        "y ~ ns(x, 5)"
        in hn.diagnose("y ~ x", pd.DataFrame(wave).sample(frac=1, random_state=0)).code
    )
    data = table(lambda x, g, r: np.log(x) * (1 + (g == "a")) + 0.3 * r.normal(size=len(x)))
    assert "y ~ log(x) + g + log(x):g" in hn.diagnose("y ~ x * g", data).code


@pytest.mark.parametrize("n", [10, 30, 200])
def test_a_right_mean_is_seldom_called_wrong_under_a_strong_fan(n):
    wrong = 0
    for seed in range(100):
        data = table(lambda x, g, r: x + x * r.normal(size=len(x)), n, seed)
        wrong += hn.diagnose("y ~ x", data).mean_is_wrong
    assert wrong <= 10


def test_weights_and_a_declaration_stay_in_the_advised_call():
    data = table(lambda x, g, r: (x - 2) ** 2 + r.normal(size=len(x)))
    data["firm"], data.loc[3, "y"] = np.arange(len(data)) // 8, np.nan
    report = hn.diagnose("y ~ x", data, weights="1/x", cluster="firm")
    names = paste(report, data)
    exec("again = " + next(s for s in report.code.splitlines() if "diagnose" in s), names)  # noqa: S102
    assert names["again"].fit.formula == "y ~ x + I(x^2)" and "firm" in flat(names["again"])
    assert_allclose(names["again"].fit.weights, report.fit.weights)


def test_an_exact_fit_is_not_sent_back_to_diagnose():
    x = np.linspace(1, 9, 30)
    report = hn.diagnose("y ~ x", {"x": x, "y": np.log(x)})
    assert "The fit is then exact" in flat(report) and "diagnose" not in report.code


@pytest.mark.parametrize(
    ("make", "words", "family"),
    [
        (lambda x, g, r: r.poisson(x), "a count model", "Poisson"),
        (lambda x, g, r: 1 + (r.random(len(x)) < x / 3), "logistic regression", "Binomial"),
        (lambda x, g, r: r.beta(2 * x, 1), "fractional logit", "Binomial"),
        (lambda x, g, r: 100 * r.beta(4 * x, 1), "like a percentage", "Binomial"),
        (lambda x, g, r: np.maximum(r.normal(x - 1), 0), "two-part", "Poisson"),
        (lambda x, g, r: np.clip(r.normal(x + 2).round(), 1, 5), "ordered logistic", None),
        (lambda x, g, r: np.minimum(r.normal(x + 20), 22.5), "Tobit", None),
    ],
)
def test_a_response_with_limits_is_given_its_model(make, words, family):
    data = table(make)
    report = hn.diagnose("y ~ x", data)
    assert words in flat(report) and ".predict(" not in report.code
    assert report.matters["prediction intervals"] == "yes"
    if family:
        better = paste(report, data)["better"]
        assert type(better.model.family).__name__ == family and better.converged
    assert words not in hn.diagnose("y ~ x", data, rule="strict").code


def test_remedies_say_when_their_intervals_hold_impossible_values():
    advice = hn.remedies(hn.ols("y ~ x", table(lambda x, g, r: r.poisson(x)))).advice
    assert "of its prediction intervals reach below 0" in advice and "count model" in advice


def test_remedies_try_the_logs_of_predictors_and_a_spline_for_the_variance():
    logs = hn.remedies(
        hn.ols("y ~ x", table(lambda x, g, r: x**2 * r.lognormal(0, 0.5, len(x))))
    )
    assert "hn.ols('log(y) ~ log(x)', data)" in logs.code
    assert (
        list(logs.coef.index) == ["(Intercept)", "x"] and logs.coef["transform"].notna().all()
    )
    rng = np.random.default_rng(0)
    x = rng.uniform(-3, 3, 2000)
    fit = hn.ols("y ~ x", {"x": x, "y": np.exp(np.sin(x)) * rng.normal(size=2000)})
    table_of = hn.remedies(fit).table
    assert table_of.loc["exp_spline", "bic"] < table_of.loc["exp_squares", "bic"] - 100


def test_standard_errors_matter_by_their_ratio_though_no_test_changes():
    data = table(lambda x, g, r: 20 * x + x**2 * r.normal(size=len(x)))
    report = hn.diagnose("y ~ 0 + x", data)
    assert not report.to_dict()["changed"] and report.matters["standard errors"] == "yes"
    calm = hn.diagnose("y ~ x", table(lambda x, g, r: x + r.normal(size=len(x)), 2000))
    assert "yes" not in calm.matters.values() and "Nothing is called for" in flat(calm)


@pytest.mark.parametrize(("copies", "blank"), [(1, False), (1, True), (3, False)])
def test_a_calibration_line_gets_its_weights(copies, blank):
    conc = np.repeat([0] * blank + list(STANDARDS), copies)
    noise = np.random.default_rng(0).normal(size=len(conc))
    data = pd.DataFrame({"conc": conc, "area": 3 * conc + 0.15 * np.maximum(conc, 1) * noise})
    report = hn.diagnose("area ~ conc", data)
    assert report.verdict != "no evidence" and not report.mean_is_wrong
    assert report.matters["prediction intervals"] == "yes"
    assert_allclose(paste(report, data)["better"].weights, np.maximum(conc, 1) ** -2.0)


@pytest.mark.parametrize("n", [4, 7, 12])
def test_a_small_sample_gets_a_report_with_an_exact_test(n, tmp_path):
    data = table(lambda x, g, r: x + r.normal(size=len(x)), n)
    report = hn.diagnose("y ~ x", data)
    assert report.pvalue == hn.cook_weisberg(report.fit, exact=True).pvalue
    assert report.verdict != "yes" and report.to_dict()["drivers"] == []
    assert "too few" in flat(report) and "too few" in flat(report.identification)
    report.save(tmp_path / "report.html")
    assert paste(report, data)["fit"].nobs == n


def test_the_exact_test_of_a_calibration_line_holds_its_size():
    rng = np.random.default_rng(0)
    lines = ({"x": STANDARDS, "y": STANDARDS + rng.normal(size=8)} for _ in range(200))
    pvalues = np.array([hn.diagnose("y ~ x", line).pvalue for line in lines])
    assert np.mean(pvalues <= 0.05) < 0.1 and 0.4 < pvalues.mean() < 0.6


def test_three_rows_are_still_refused():
    with pytest.raises(hn.InputError, match="too little"):
        hn.diagnose("y ~ x", {"x": [1, 2, 3], "y": [1, 3, 2]})


def test_hundreds_of_levels_are_judged_on_some_and_fitted_on_all():
    rng = np.random.default_rng(0)
    x, g = rng.uniform(1, 5, 1500), np.arange(1500) % 300
    fit = hn.ols("y ~ x + factor(g)", {"x": x, "g": g, "y": x + x**2 * rng.normal(size=1500)})
    choice = hn.remedies(fit, ["x"])
    assert choice.nobs < 1000 and choice.recommended in ("power", "exp")
    assert choice.fits["power"].nobs == 1500


def test_smearing_follows_the_fitted_spread():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 20_000)
    fit = hn.ols(
        "log(y) ~ x", {"x": x, "y": np.exp(x + np.exp(x - 1) * rng.normal(size=len(x)))}
    )
    plain = hn.predict_original(fit, {"x": [0, 1]}, mean=True)
    assert_allclose(plain["mean"] / plain["median"], np.exp(fit.resid).mean(), rtol=1e-4)
    weighted = hn.predict_original(hn.fgls(fit, "x"), {"x": [0, 1]}, mean=True)
    assert_allclose(weighted["mean"], np.exp([np.exp(-2) / 2, 1.5]), rtol=0.03)
    assert list(hn.predict_original(fit, {"x": 0})) == ["median", "lower", "upper"]


def test_X_and_y_give_another_library_the_same_fit():
    fit = hn.ols("log(y) ~ x + I(2 * x) + g", table(lambda x, g, r: r.lognormal(x)))
    assert_allclose(sm.OLS(fit.y, fit.X).fit().params, fit.coef.dropna())


def test_a_form_that_overflows_on_calendar_years_is_only_refused():
    rng, year = np.random.default_rng(0), np.arange(1990, 2020)
    fit = hn.ols(
        "y ~ year", {"year": year, "y": np.exp((1990 - year) / 5) * rng.normal(size=30)}
    )
    assert np.isfinite(hn.remedies(fit).table.loc["exp", "bic"])


def test_no_glm_is_printed_that_cannot_be_fitted():
    x = np.linspace(0, 1, 40) ** 3
    report = hn.diagnose(
        "y ~ x", pd.DataFrame({"x": x, "y": 1 * (x > 0.2)}).sample(frac=1, random_state=0)
    )
    assert "runs off to infinity" in flat(report) and "GLM" not in report.code
    separated = sm.GLM(report.fit.y, report.fit.X, sm.families.Binomial())
    with pytest.warns(Warning), pytest.raises(hn.InputError, match="separate"):
        hn.diagnose(separated.fit(start_params=[-2000, 10_000]))


def test_codes_that_were_taken_for_numbers_become_a_factor():
    rng = np.random.default_rng(0)
    code = rng.integers(1, 8, 300)
    data = {
        "code": code,
        "y": np.array([0, 3, -2, 4, 0, 5, -3, 1])[code] + rng.normal(size=300),
    }
    assert "y ~ factor(code)" in hn.diagnose("y ~ code", data).code
