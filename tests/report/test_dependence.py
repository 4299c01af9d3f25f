"""The report on clustered and time-ordered data, declared or not, and with fixed effects."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import hetnb as hn
from hetnb.cli import main
from hetnb.report.dependence import undeclared

ROADS = "rate ~ beertax + state + factor(year)"


@pytest.fixture(scope="module")
def roads():
    return hn.datasets.load("Fatalities").assign(rate=lambda d: 1e4 * d["fatal"] / d["pop"])


def flat(report):
    return " ".join(str(report).split())


def pasted(report, data):
    """The report that the printed code ends with."""
    names = {"hn": hn, "report": report, "fit": report.fit, "data": data}
    exec(report.code, names)  # noqa: S102
    return names["report"]


def suggested(formula, data):
    found = undeclared(hn.ols(formula, data)._model, 0.05)
    return found and found.arguments


def firms(rng, count=40, years=10):
    firm = np.repeat(np.arange(count), years)
    x, errors = (rng.normal(size=count)[firm] + rng.normal(size=len(firm)) for _ in range(2))
    return pd.DataFrame({"firm": firm, "x": x, "y": x + errors})


@pytest.mark.parametrize("weights", [None, "1 + firm"])
def test_a_firm_effect_is_found_in_any_row_order(weights):
    data = firms(np.random.default_rng(0)).sample(frac=1, random_state=0)
    report = hn.diagnose("y ~ x", data, weights=weights)
    assert "groups of firm" in flat(report) and "HC3" not in report.code
    declared = hn.ols("y ~ x", data, weights=weights, cluster="firm")
    assert_allclose(pasted(report, data).fit.se, declared.se)
    assert_allclose(report.to_frame()["se_dependent"], declared.se)


def test_dependence_explains_a_rejection():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(8):
        x, errors = lfilter([1], [1, -0.9], rng.normal(size=(2, 300)))[:, 100:]
        data = pd.DataFrame({"x": x, "y": x + errors})
        report = hn.diagnose("y ~ x", data)
        assert "time=range(200)" in report.code
        verdicts += [report.verdict] * (report.pvalue <= 0.05)
    assert verdicts.count("maybe") > len(verdicts) / 2
    assert pasted(report, data).to_dict()["dependence"]["declared"]


def test_a_series_gets_its_time_and_no_weights():
    macro = hn.datasets.load("USMacroG").sample(frac=1, random_state=0)
    report = hn.diagnose("tbill ~ inflation + unemp", macro)
    assert "time='quarter'" in report.code and "fgls" not in report.code
    assert "Newey-West" in flat(pasted(report, macro))


@pytest.mark.parametrize("by", ["y", "x", ["g", "y"]])
@pytest.mark.parametrize("mean", [np.positive, np.square, np.log, np.sin])
def test_sorting_and_missed_curves_are_not_autocorrelation(by, mean):
    rng = np.random.default_rng(0)
    x = rng.uniform(0.1, 10, 300)
    data = pd.DataFrame(
        {"x": x, "y": mean(x) + 0.3 * rng.normal(size=300), "g": np.arange(300) % 3}
    )
    assert suggested("y ~ x", data.sort_values(by)) is None


def test_a_measurement_that_was_left_out_is_no_cluster():
    rng = np.random.default_rng(0)
    age, x = rng.integers(20, 60, 500), rng.normal(size=500)
    assert suggested("y ~ x", {"x": x, "age": age, "y": age / 9 + rng.normal(size=500)}) is None


def test_independent_rows_are_seldom_accused():
    rng, (firm, year) = np.random.default_rng(0), np.divmod(np.arange(120), 6)
    spoke = 0
    for x in rng.normal(size=(100, 120)):
        y = np.exp(x / 2) * rng.standard_t(4, 120)
        spoke += bool(suggested("y ~ x", {"y": y, "x": x, "firm": firm, "year": year}))
    assert spoke <= 5


def test_fixed_effects_are_folded_and_their_serial_correlation_is_found(roads):
    report = hn.diagnose(ROADS, roads)
    assert "cluster='state'" in report.code and "state (48 levels, not listed)" in flat(report)
    errors = report._findings.errors
    assert list(errors.shown.index) == ["beertax"]
    assert errors.changed == ["beertax", "factor(year)"]
    assert [tick.get_text() for tick in report.plot().axes[-1].get_yticklabels()] == [
        "beertax *"
    ]


def test_a_clustered_statsmodels_fit_keeps_its_errors(roads):
    theirs = smf.ols("rate ~ beertax + state + C(year)", roads).fit(
        cov_type="cluster", cov_kwds={"groups": pd.factorize(roads["state"])[0]}
    )
    report = hn.diagnose(theirs)
    assert_allclose(report.to_frame().at["beertax", "se_dependent"], theirs.bse["beertax"])
    assert "HC3" not in flat(report) and pasted(report, roads) is report


def test_every_level_of_another_librarys_factor_has_its_name():
    rng = np.random.default_rng(0)
    g = np.repeat(["ant", "bee", "cat"], 60)
    data = pd.DataFrame({"g": g, "y": (1 + 3 * (g == "ant")) * rng.normal(size=180)})
    assert "widest in level ant" in flat(hn.diagnose(smf.ols("y ~ C(g)", data).fit()))


def test_the_flags_declare(tmp_path, capsys):
    data = firms(np.random.default_rng(1)).assign(year=np.arange(400) % 10)
    data.to_csv(path := tmp_path / "firms.csv", index=False)
    flags = ["--cluster", "firm", "--time", "year", "--json"]
    assert main(["diagnose", str(path), "y ~ x", *flags]) == 0
    found = json.loads(capsys.readouterr().out)["dependence"]
    assert found["declared"] and found["arguments"] == "cluster='firm', time='year'"
    assert_allclose(found["se"]["x"], hn.ols("y ~ x", data, cluster="firm").se["x"])


def test_a_table_sorted_by_an_omitted_factor_is_not_autocorrelated():
    report = hn.diagnose("salary ~ rank * sex", hn.datasets.load("Salaries"))  # by discipline
    assert "time=" not in report.code
