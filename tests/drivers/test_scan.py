"""The calibrated subset scan, its extensions and its comparators."""

import pickle
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetnb as hn
from hetnb.drivers.subset_scan import _moments
from hetnb.drivers.subset_scan import inclusion_rates as scan_resampling
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.drivers.subset_scan._splitter import Splitter
from hetnb.regression._model import as_model

QUICK = {"n_splits": 8, "n_boot": 39, "level": 0.1, "rng": 0}
PAPER = QUICK | {"rule": "paper"}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(150, 3)), columns=["a", "b", "c"])
    frame["site"] = rng.choice(list("pqrs"), 150)
    frame["y"] = frame["a"] + np.where(frame["site"] == "q", 5, 1) * rng.normal(size=150)
    return frame.rename(index="row {}".format)


@pytest.fixture(scope="module")
def fit(data):
    return hn.ols("y ~ a + b + c + site", data)


@pytest.mark.parametrize("null", ["hypergeometric", "wallenius"])
@pytest.mark.parametrize("names", [["a", "b", "c"], ["a", "b", "site"]])
def test_the_analysis_is_scan_split_repeated(data, fit, null, names, monkeypatch):
    monkeypatch.setattr(scan_resampling, "BLOCK", 1)  # several blocks
    monkeypatch.setattr(_moments, "MOST_CACHED", 500)  # a crowded shelf
    job = ScanJob(fit, names, null=null, rho=0.4, **PAPER | {"n_splits": 3})
    assert (job.splits.sum(axis=1) == 60).all()
    draws = np.vstack(list(scan_resampling.draw_resamples(150, 39, job.seed)))
    X, resid = data[names], fit.resid.to_numpy()[draws]
    scans = [[hn.scan_split(e, X, split, null=null) for split in job.splits] for e in resid]
    rates = np.mean([[np.isin(range(3), s.subset) for s in row] for row in scans], axis=1)
    scores = np.mean([[s.score for s in row] for row in scans], axis=1)

    result = job.run()
    assert_allclose(result.table["inclusion_rate"], rates[0])
    assert_allclose(result.null_rates, rates[1:])
    assert_allclose(result.table["pvalue"], np.mean(rates >= rates[0], axis=0))
    assert result.pvalue == np.mean(scores >= scores[0])


@pytest.mark.parametrize("options", [{}, {"null": "wallenius"}, {"K": "auto", "pairs": True}])
def test_any_number_of_threads_gives_the_same_result(fit, options):
    one, many = (
        hn.subset_scan(fit, "~ a + b + c", **QUICK, **options, n_jobs=k) for k in (1, 3)
    )
    assert repr(one) == repr(many) and one.null_rates.equals(many.null_rates)
    assert np.array_equal(one._evidence.scores, many._evidence.scores)


def test_another_level_or_adjustment_scans_nothing(fit, monkeypatch):
    first = hn.subset_scan(fit, **QUICK)
    direct = hn.subset_scan(fit, **QUICK | {"level": 0.2}, adjust="holm")
    monkeypatch.delattr(Splitter, "scan")
    assert repr(first.at(0.2, "holm")) == repr(direct)
    assert repr(pickle.loads(pickle.dumps(direct)).at(0.1, "max-t")) == repr(first)


def test_a_factor_outside_the_model_is_one_covariate_with_records(data):
    fit = hn.ols("y ~ a", data)
    result = hn.subset_scan(fit, ["a", "b", "c", "site"], level=0.1, rng=0)
    assert result.table.index.tolist() == ["a", "b", "c", "site"]
    assert result.selected == ["site"]
    (found,) = result.intervals.query("excess").itertuples()
    assert (found.interval, found.rows) == ("q", (data["site"] == "q").sum())
    large = fit.resid.abs() > found.cutoff
    assert set(result.records.index) == set(data.index[large & (data["site"] == "q")])
    assert_allclose(result.records["resid"], fit.resid[result.records.index])
    assert found.expected == pytest.approx(found.rows * large.mean())
    assert len(result.plot().axes) == 3 and result.plot("site")._repr_png_()
    with pytest.raises(hn.InputError, match="Did you mean 'site'"):
        result.plot("sites")


def test_nothing_selected_leaves_empty_tables(fit):
    result = hn.subset_scan(fit, ["a", "b", "c"], **QUICK).at(level=0.001)
    assert result.intervals.empty and result.records.empty and result.pairs is None


def test_a_weighted_fit_is_scanned_on_its_weighted_residuals(data):
    fit = hn.wls("y ~ a + b", data, weights=np.where(data["site"] == "q", 1 / 25, 1))
    same = hn.from_residuals(fit.weighted_resid, data[["a", "b"]])
    assert repr(hn.subset_scan(fit, **PAPER)) == repr(hn.subset_scan(same, **PAPER))


@pytest.mark.parametrize("weighted", [False, True])
def test_the_plot_says_which_residuals_it_draws(data, weighted):
    weights = np.where(data["site"] == "q", 1 / 25, 1)
    fit = hn.wls("y ~ a + b", data, weights=weights) if weighted else hn.ols("y ~ a + b", data)
    (ax,) = hn.subset_scan(fit, **QUICK).plot("a").axes
    assert ax.get_ylabel() == ("Weighted residual" if weighted else "Residual")


def test_estimated_weights_get_a_warning(fit):
    model = replace(as_model(fit), estimated=np.ones((150, 1)))
    with pytest.warns(hn.HetnbWarning, match="directions already fitted"):
        assert hn.subset_scan(model, **QUICK).at(0.2).warnings


def test_named_pairs_and_pairs_without_freedom(data, fit):
    z = data[["a", "b"]].assign(twice=2 * data["a"])
    result = hn.subset_scan(fit, z, pairs=[("b", "a"), ("a", "twice"), ("a", "b")], **QUICK)
    assert result.pairs["df"].tolist() == [4, 0] and result.pairs["adjusted"].iloc[1] == 1
    assert result.table.equals(hn.subset_scan(fit, z, **QUICK).table)


@pytest.mark.parametrize("kind", ["t3", "binary", "sorted"])
def test_level(kind):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(100):
        X = rng.normal(size=(60, 3))
        e = rng.standard_t(3, size=60) if kind == "t3" else rng.normal(size=60)
        X = {"t3": X, "binary": 1.0 * (X > 0.3), "sorted": X.round()}[kind]
        model = hn.from_residuals(np.sort(e) if kind == "sorted" else e, X)
        result = hn.subset_scan(model, **QUICK | {"level": 0.2, "rng": rng}, n_jobs=1)
        stepped = result.at(adjust="holm")
        alarms.append([bool(result.selected), bool(stepped.selected), result.pvalue <= 0.2])
    assert np.sum(alarms, axis=0).max() <= stats.binom.ppf(0.999, 100, 0.2)
    assert np.sum(alarms, axis=0)[2] >= stats.binom.ppf(0.001, 100, 0.2)


def test_the_49_states_give_income_alone_for_most_seeds():
    fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education49"))
    scans = [
        hn.subset_scan(fit, n_splits=100, n_boot=499, level=0.1, rule="paper", rng=s)
        for s in range(7)
    ]
    assert sum(scan.selected == ["income"] for scan in scans) >= 4


def test_a_rate_held_back_by_its_ceiling_is_explained():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 2))
    model = hn.from_residuals(np.exp(X[:, 0]) * rng.normal(size=300), X)
    assert "Raise n_splits" in hn.subset_scan(model, **PAPER | {"n_splits": 3})._sentence()
    assert "one covariate" in hn.subset_scan(model, X[:, :1], **PAPER)._sentence()


def test_too_few_resamples_say_what_to_change(fit):
    with pytest.warns(hn.HetnbWarning, match="n_boot=79 or more, or adjust='max-t'"):
        result = hn.subset_scan(fit, **PAPER | {"level": 0.05})
    assert result.warnings and "Too few resamples" in repr(result)
    assert not result.at(adjust="max-t").warnings and not result.at(level=0.1).warnings
    with pytest.warns(hn.HetnbWarning, match=r"n_boot=99 or more\."):
        result.at(0.01, "max-t")
    assert [ScanJob(fit, level=level, rule="paper").n_boot for level in (0.05, 0.001)] == [
        499,
        3999,
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rho": 0}, "rho.*between 0 and 1"),
        ({"rho": 1.5}, "rho.*between 0 and 1"),
        ({"rho": 0.01}, "move rho towards 0.5"),
        ({"K": 40}, "Too few rows for K=40.*use K=37"),
        ({"K": 2.5}, "K must be"),
        ({"K": "best"}, "'auto'"),
        ({"n_splits": 0}, "n_splits"),
        ({"n_boot": 0}, "n_boot"),
        ({"level": 0.95}, "level=0.05"),
        ({"adjust": "maxt"}, "Did you mean 'max-t'"),
        ({"rule": "papers"}, "Did you mean 'paper'"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"progress": "yes"}, "progress"),
        ({"pairs": ["a", "b"]}, "list of pairs"),
        ({"pairs": [("a", "d")]}, "'d' is not a covariate"),
        ({"pairs": True, "z": ["a"]}, "two covariates"),
    ],
)
def test_bad_arguments(fit, options, message):
    with pytest.raises(hn.InputError, match=message):
        hn.subset_scan(fit, **options)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_run_can_be_interrupted_or_cancelled(fit, n_jobs):
    job, before, heard = ScanJob(fit, **QUICK), set(threading.enumerate()), []

    def interrupt(done, total):
        raise KeyboardInterrupt

    def cancel_from_elsewhere(done, total):
        other = threading.Thread(target=job.cancel)
        other.start()
        other.join()

    with pytest.raises(KeyboardInterrupt):
        job.run(n_jobs=n_jobs, progress=interrupt)
    assert set(threading.enumerate()) <= before
    result = job.run(n_jobs=n_jobs, progress=lambda *counts: heard.append(counts))
    assert heard == [(40 * i, 320) for i in range(1, 9)]
    assert repr(result) == repr(hn.subset_scan(fit, **QUICK))
    assert job.inclusion_rates().equals(result.table["inclusion_rate"])
    with pytest.raises(CancelledError):
        job.run(n_jobs=n_jobs, progress=cancel_from_elsewhere)


def test_modified_breusch_pagan_matches_an_analysis_of_variance(data, fit):
    sm = pytest.importorskip("statsmodels.api")
    second = sm.OLS.from_formula("e2 ~ a + b + c + site", data.assign(e2=fit.resid**2)).fit()
    result = hn.modified_breusch_pagan(fit)
    expected = sm.stats.anova_lm(second, typ=2).loc[result.table.index, ["F", "PR(>F)"]]
    assert_allclose(result.table[["statistic", "pvalue"]], expected)
    assert result.selected == ["site"] and result.pvalue == result.table["adjusted"].min()
    with pytest.warns(hn.HetnbWarning, match="Could not test 'twice'"):
        hn.modified_breusch_pagan(fit, data[["a"]].assign(twice=2 * data["a"]))


def test_modified_goldfeld_quandt(data, fit):
    result = hn.modified_goldfeld_quandt(fit)
    classical = hn.goldfeld_quandt(fit, "b", alternative="two-sided")
    assert_allclose(result.table.loc["b"].iloc[:2], [classical.statistic, classical.pvalue])
    assert result.table["pvalue"].idxmin() == "site"
    tied = data.assign(b=data["b"].round(), rare=np.arange(150) == 0)
    fits = [hn.ols("y ~ a + b", rows) for rows in (tied, tied.sort_values("y"))]
    with pytest.warns(hn.HetnbWarning, match="Could not test 'rare'"):
        tables = [hn.modified_goldfeld_quandt(f, ["b", "rare"]).table for f in fits]
    assert_allclose(*tables)
    with pytest.raises(hn.InputError, match="linear model"):
        hn.modified_goldfeld_quandt(hn.from_residuals(fit.resid, data[["a"]]))


def test_covariates_keep_their_plain_names(data):
    fit = hn.ols("y ~ `lot size` + b", data.rename(columns={"a": "lot size"}))
    scan = hn.subset_scan(fit, **QUICK)
    for result in (scan, hn.modified_breusch_pagan(fit), hn.modified_goldfeld_quandt(fit)):
        assert result.table.index.tolist() == ["lot size", "b"]
    assert scan.plot("lot size").axes[0].get_xlabel() == "lot size"


@pytest.mark.parametrize("errors", ["normal", "t3", "lognormal"])
def test_the_papers_rule_warns_of_skewed_residuals_alone(errors):
    samples = [hn.simulate("constant", n=300, p=3, errors=errors, rng=s) for s in range(10)]
    warned = [
        bool(ScanJob(hn.ols(s.formula, s.data), rule="paper").bootstrap.warnings)
        for s in samples
    ]
    assert warned == [errors == "lognormal"] * 10


def test_a_job_in_the_background_ends_as_the_direct_call(fit):
    with ThreadPoolExecutor(1) as background:
        found = background.submit(ScanJob(fit, **QUICK).run).result()
    assert found.table.equals(hn.subset_scan(fit, **QUICK).table)


def test_a_cancelled_job_reports_no_more_progress(fit):
    job, heard = ScanJob(fit, **QUICK), []

    def listen(done, total):
        heard.append(done / total)
        if done >= total / 2:
            job.cancel()

    with pytest.raises(CancelledError):
        job.run(progress=listen)
    assert heard[-1] == 0.5
