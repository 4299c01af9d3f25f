"""The subset scan's default rule, on the inputs that mislead the paper's."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.drivers.subset_scan._splitter import Splitter


def uniform(n, p, rng):
    return pd.DataFrame(rng.uniform(size=(n, p))).add_prefix("x")


def fan(p, seed=0, n=800):
    rng = np.random.default_rng(seed)
    X = uniform(n, p, rng)
    return hn.ols("y ~ .", X.assign(y=(1 + 3 * X["x0"]) * rng.normal(size=n)))


@pytest.mark.parametrize("p", [1, 3, 50])
def test_a_strong_driver_is_selected_among_any_number(p):
    result = hn.subset_scan(fan(p), rng=0)
    assert "x0" in result.selected and result.table.loc["x0", "statistic"] > 8


def test_a_strong_driver_hides_no_weaker_one_nor_does_a_rare_level():
    rng = np.random.default_rng(0)
    X = uniform(1000, 3, rng).assign(rare=np.arange(1000) < 3)
    X["site"] = rng.choice(list("abcdefghijkl"), 1000)
    e = 10 ** X["x0"] * 2.5 ** X["x1"] * rng.standard_t(5, 1000)
    result = hn.subset_scan(hn.from_residuals(e, X), n_splits=20, rng=0)
    assert {"x0", "x1"} <= set(result.selected) and result.pvalue <= 0.01


def test_one_gross_outlier_does_not_hide_a_driver():
    data = fan(3)._model.data.copy()
    data.loc[0, "y"] = 1e9
    assert "x0" in hn.subset_scan(hn.ols("y ~ .", data), n_splits=10, rng=0).selected


@pytest.mark.parametrize("case", ["coin", "coin's residuals", "dummy", "lognormal", "weighted"])
def test_the_level_holds(case):
    rng, rejected = np.random.default_rng(0), []
    with collecting(quiet=True):
        for _ in range(40):
            X, w = uniform(150, 3, rng), rng.uniform(1, 4, 150)
            y = rng.integers(2, size=150) if "coin" in case else rng.lognormal(size=150) - 1.65
            if case == "dummy":
                X["x0"], y = np.arange(150) == 0, rng.normal(size=150)
            fit = hn.ols("y ~ .", X.assign(y=y))
            if case == "weighted":
                fit = hn.wls("y ~ .", X.assign(y=y / np.sqrt(w)), weights=w)
            fit = hn.from_residuals(fit.resid, X) if "residuals" in case else fit
            scan = hn.subset_scan(fit, n_splits=5, n_boot=39, level=0.1, rng=rng, n_jobs=1)
            rejected.append([bool(scan.selected), scan.pvalue <= 0.1])
    assert np.sum(rejected, axis=0).max() <= stats.binom.ppf(0.999, 40, 0.1)


def test_a_dummy_that_holds_one_row_is_not_tested():
    data = fan(2, n=200)._model.data.assign(one=np.arange(200) == 7)
    with pytest.warns(hn.HetnbWarning, match="Only one row differs in 'one"):
        result = hn.subset_scan(hn.ols("y ~ .", data), n_splits=10, rng=0)
    assert result.selected == ["x0"]
    assert result.table.iloc[-1].tolist() == [0, 1, 1, 0]
    with pytest.warns(hn.HetnbWarning, match="Only one row"):
        assert hn.subset_scan(hn.ols("y ~ one", data), n_splits=5, rng=0).pvalue == 1


def test_a_binary_response_and_its_jitter_are_mentioned():
    data = fan(2, n=200)._model.data
    with pytest.warns(hn.HetnbWarning, match="only two values"):
        result = hn.subset_scan(hn.ols("y ~ .", data.assign(y=1 * (data["y"] > 0))), rng=0)
    assert "jittered" in repr(result)


def test_skewed_residuals_of_a_model_that_cannot_be_refitted_get_a_warning():
    rng = np.random.default_rng(0)
    model = hn.from_residuals(rng.lognormal(size=400) - 1.65, uniform(400, 2, rng))
    with pytest.warns(hn.HetnbWarning, match="cannot be refitted"):
        hn.subset_scan(model, n_splits=5, n_boot=19, rng=0)


def test_the_bootstrap_stops_when_settled_and_goes_on_when_asked(monkeypatch):
    fit, heard = fan(1, n=300), []
    first = hn.subset_scan(
        fit, n_splits=5, rng=0, progress=lambda *counts: heard.append(counts)
    )
    assert first.n_boot == 199 and heard[-1][0] == heard[-1][1]
    strict = pickle.loads(pickle.dumps(first)).at(level=0.004)
    assert strict.n_boot == 499 and strict.selected == ["x0"]
    assert repr(strict) == repr(hn.subset_scan(fit, n_splits=5, level=0.004, rng=0))
    assert hn.subset_scan(fit, n_splits=5, n_boot=300, rng=0).n_boot == 300
    monkeypatch.delattr(Splitter, "scan")
    assert repr(strict.at(level=0.05)) == repr(first)


def test_the_extensions_keep_the_level():
    rng, rejected = np.random.default_rng(0), []
    options = {
        "K": "auto",
        "pairs": True,
        "n_splits": 3,
        "n_boot": 39,
        "level": 0.1,
        "n_jobs": 1,
    }
    for _ in range(40):
        fit = hn.ols("y ~ .", uniform(100, 3, rng).assign(y=rng.exponential(size=100)))
        scan = hn.subset_scan(fit, rng=rng, **options)
        rejected.append([bool(scan.selected), scan.pvalue <= 0.1, scan.pairs["selected"].any()])
    assert np.sum(rejected, axis=0).max() <= stats.binom.ppf(0.999, 40, 0.1)


@pytest.mark.parametrize(("n", "aims"), [(1000, [0.25, 0.37, 0.31]), (3000, [0.8, 0.92, 0.8])])
def test_the_stored_recall_meets_our_aims(n, aims):
    path = Path(__file__).parents[2] / "nbs" / "tables" / "study_scan_rules.csv"
    study = pd.read_csv(path).query(f"method == 'scan, default' and n == {n}")
    found = study.set_index("scenario").loc[["fan", "circle", "mixed"]]
    assert (found["recall"] >= aims).all()


def test_several_jitters_give_one_answer_on_any_number_of_threads():
    data = fan(2, n=200)._model.data
    job = ScanJob(hn.ols("y ~ .", data.assign(y=data["y"].clip(0))), n_splits=7, rng=0)
    one, two = job.run(n_jobs=1), job.run(n_jobs=2)
    assert len(job.bootstrap.residuals.samples) == 5 and one.table.equals(two.table)
    assert job.inclusion_rates().equals(one.table["inclusion_rate"])


def test_symmetric_continuous_errors_get_no_noise():
    data = fan(2, n=50)._model.data
    fit = hn.ols("y ~ .", pd.concat([data, data.assign(y=-data["y"])], ignore_index=True))
    (first,), (second,) = (ScanJob(fit, rng=s).bootstrap.residuals.samples for s in (0, 1))
    assert np.array_equal(first, second)
