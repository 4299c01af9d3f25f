"""hn.power_study: its arithmetic, its failures, its cache, and the same table everywhere."""

import signal
import subprocess
import sys
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hetnb as hn

study = partial(hn.power_study, n=40, reps=6, rng=0, n_jobs=1)


def test_measures_of_known_answers():
    methods = {
        "some": lambda model: ["x1", "x3", "x4"],
        "none": lambda model: [],
        "p at the level": lambda model: 0.05,
        "no": lambda model: np.False_,
    }
    table = study(methods, "interaction").set_index("method")
    columns = ["power", "recall", "precision", "jaccard", "fwer", "names_any"]
    nan = np.nan
    expected = [
        [1, 1 / 2, 1 / 3, 1 / 4, 1, 1],
        [0, 0, nan, 0, 0, 0],
        [1, *[nan] * 5],
        [0, *[nan] * 5],
    ]
    assert_allclose(table[columns], expected)
    assert (table["drivers"] == 2).all()


def test_rates_and_errors_match_a_count_of_the_same_samples():
    seen = []

    def watched(model, level):
        seen.append(hn.identify(model, level=level))
        return 1.0

    row = study([watched, "identify"], "trend", n=50, reps=30, level=0.1).iloc[1]
    recall = pd.Series([float("x1" in found.selected) for found in seen])
    assert 0 < recall.mean() < 1
    assert_allclose([row["recall"], row["recall_se"]], [recall.mean(), recall.sem()])
    assert_allclose(row["power"], np.mean([found.pvalue <= 0.1 for found in seen]))


def test_a_cell_does_not_depend_on_the_rest_of_the_study():
    def coin(model, rng):
        return rng.random() * float(model.resid.abs().rank().iloc[0]) / model.nobs

    alone = study(coin, "trend", reps=20, level=0.3)
    among = study(["white", coin], ["hump", "trend"], n=[60, 40], reps=20, level=0.3)
    assert_frame_equal(alone, among.tail(1).reset_index(drop=True))
    others = {
        study(coin, "trend", reps=20, level=0.3, rng=k)["power"].item() for k in (1, 2, 3)
    }
    assert len(others) > 1


def test_a_method_cannot_spoil_the_sample_for_the_next():
    def vandal(model, data):
        data.loc[:, :] = 0.0
        resid = model.resid
        resid[:] = 0.0
        return 1.0

    after = study([vandal, "identify"], "trend", n=80).tail(1).reset_index(drop=True)
    assert_frame_equal(after, study("identify", "trend", n=80))


def test_a_term_stands_for_its_column():
    def logs(n, rng):
        data = pd.DataFrame(rng.lognormal(size=(n, 3)), columns=["y", "a", "b"])
        return hn.Sample(data=data, formula="y ~ log(a) + b", drivers=["a"])

    assert study(lambda model: ["log(a)"], logs)["jaccard"].item() == 1


def test_both_adjustments_of_one_scan_are_those_of_two():
    options = {"n_boot": 59, "n_splits": 8, "rule": "paper"}
    holm, max_t = ("subset_scan", options), ("subset_scan", {**options, "adjust": "max-t"})

    def direct(model, level, rng):
        return hn.subset_scan(model, level=level, rng=rng, adjust="max-t", n_jobs=1, **options)

    table = study([holm, max_t, direct], "trend", n=100, level=0.3).drop(columns="method")
    assert table.iloc[1].equals(table.iloc[2])
    assert not table.iloc[0].equals(table.iloc[1])


def test_failures_are_counted_and_reported():
    signs = []

    def fussy(model):
        signs.append(model.resid.iloc[0] > 0)
        if signs[-1]:
            raise RuntimeError("not today")
        return 0.0

    with pytest.warns(hn.HetnbWarning, match=r"fussy failed on \d+ of 20 .*not today"):
        table = study([fussy, "breusch_pagan"], "trend", reps=20)
    assert table["failures"].tolist() == [sum(signs), 0]
    assert 0 < sum(signs) < 20
    assert table["power"].iloc[0] == 1


@pytest.mark.parametrize("answer", [np.nan, 2.0, None, [0, 1], ["x99"], object()])
def test_an_answer_that_makes_no_sense_is_a_failure(answer):
    with pytest.warns(hn.HetnbWarning, match="failed on 6 of 6"):
        row = study(lambda model: answer, "trend").iloc[0]
    assert row["failures"] == 6
    assert np.isnan(row["power"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": ["identfy"]}, "Did you mean 'identify'"),
        ({"methods": []}, "at least one method"),
        ({"methods": [3]}, "must be a name"),
        ({"methods": [lambda m: 1, lambda m: 0]}, "dictionary"),
        ({"methods": ("identify", {"K": 2})}, "not an option of identify"),
        ({"methods": lambda: 1}, r"must take \(model\)"),
        ({"scenarios": "cirlce"}, "Did you mean 'circle'"),
        ({"scenarios": lambda n: 1}, r"must take \(n, rng\)"),
        ({"scenarios": lambda n, rng: 1}, "hn.Sample"),
        ({"scenarios": ("trend", {"strength": "big"})}, "strength must be a number"),
        ({"n": []}, "at least one"),
        ({"n": [100, 2.5]}, "whole number"),
        ({"reps": 0}, "reps"),
        ({"level": 0.95}, "significance level"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"cache": True}, "folder"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(hn.InputError, match=message):
        study(**{"methods": "identify", "scenarios": "trend", **change})


def test_progress_counts_cached_samples_too(tmp_path):
    study("breusch_pagan", "trend", reps=2, cache=tmp_path)
    heard = []
    study("breusch_pagan", "trend", reps=4, cache=tmp_path, progress=lambda *a: heard.append(a))
    assert heard == [(2, 4), (3, 4), (4, 4)]


def test_the_cache_runs_only_what_is_new(tmp_path):
    calls = []

    def counted(model):
        calls.append(1)
        return hn.breusch_pagan(model)

    first = study(counted, "trend", cache=tmp_path, key=1, rng=None)
    assert_frame_equal(first, study(counted, "trend", cache=tmp_path, key=1, rng=None))
    study([counted, "glejser"], "trend", reps=8, cache=tmp_path, key=1, rng=None)
    assert len(calls) == 8
    for change in [{"level": 0.1}, {"rng": 1}, {"n": 41}]:
        calls.clear()
        study(counted, "trend", cache=tmp_path, key=1, **{"rng": None, **change})
        assert len(calls) == 6


def test_an_interrupt_keeps_every_finished_trial(tmp_path):
    calls = []

    def impatient(model):
        calls.append(1)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return 1.0

    with pytest.raises(KeyboardInterrupt):
        study(impatient, "trend", cache=tmp_path, key=1)
    study(impatient, "trend", cache=tmp_path, key=1)
    assert len(calls) == 5 + 2


def test_a_damaged_cache_is_refused_and_left_alone(tmp_path):
    file = tmp_path / "power_study.sqlite"
    file.write_text("not a database " * 100)
    with pytest.raises(hn.InputError, match="another folder"):
        study("identify", "trend", cache=tmp_path)
    with pytest.raises(hn.InputError, match="Cannot keep a cache"):
        study("identify", "trend", cache=file)
    assert file.read_text() == "not a database " * 100


SCRIPT = """
import sys, time
import hetnb as hn

def mine(model):
    print("ran", flush=True)
    time.sleep(0.25 * len(sys.stdin.readline()))  # longer than the cache waits between writes
    return hn.breusch_pagan(model)

table = hn.power_study([mine], "trend", 40, reps=12, rng=0, n_jobs=1, cache="kept", key=1)
table.to_pickle("table.pickle")
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_killed_study_resumes(tmp_path):
    command = [sys.executable, "-c", SCRIPT]
    options = {"cwd": tmp_path, "text": True, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, stdin=subprocess.PIPE, **options) as child:
        child.stdin.write("\n" * 5)
        child.stdin.flush()
        assert [child.stdout.readline() for _ in range(6)] == ["ran\n"] * 6
        child.kill()
    assert child.returncode == -signal.SIGKILL
    assert subprocess.run(command, input="", check=True, **options).stdout == "ran\n" * 7
    unbroken = study({"mine": "breusch_pagan"}, "trend", reps=12)
    assert_frame_equal(pd.read_pickle(tmp_path / "table.pickle"), unbroken, check_exact=True)


@pytest.fixture(scope="module")
def anywhere():
    """A study with a random method and a failing one, and its table on one core."""

    def coin(model, rng):
        return 1 / int(rng.integers(4)) / 10

    def run(n_jobs, **options):
        methods = ["identify", ("information_ratio", {"n_boot": 99}), coin]
        with pytest.warns(hn.HetnbWarning, match="coin failed"):
            return study(methods, ["trend", "hump"], n=[60, 90], n_jobs=n_jobs, **options)

    return run, run(1)


def test_two_cores_give_the_same_table(anywhere):
    run, expected = anywhere
    assert_frame_equal(run(2), expected, check_exact=True)


def test_a_dask_cluster_gives_the_same_table(anywhere, tmp_path):
    distributed = pytest.importorskip("distributed")
    run, expected = anywhere
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": str(tmp_path),
    }
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=2, scheduler_kwargs=quiet, **loopback
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        table = run(-1, cache=tmp_path / "kept")
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) > 0
    assert_frame_equal(table, expected, check_exact=True)


def test_plots_survive_a_file(anywhere, tmp_path):
    anywhere[1].to_csv(tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv")
    curves = hn.power_plot(table, "recall")
    line = curves.axes[0].containers[0].lines[0]
    own = table.query("method == 'identify' and scenario == 'trend'")
    assert_allclose(line.get_ydata().astype(float), 100 * own["recall"])
    board = hn.power_plot(table.assign(scenario="$" + table["scenario"] + "^$"), kind="board")
    assert len(board.axes[0].texts) == len(table)
    assert board._repr_png_()
    with pytest.raises(hn.InputError, match="Did you mean 'recall'"):
        hn.power_plot(table, "recal")
    with pytest.raises(hn.InputError, match="power_study"):
        hn.power_plot(table.head(0))


@pytest.mark.parametrize(
    "name", ["trend", "heavy_tails", "outlier", "correlated", "follows_mean"]
)
def test_no_strength_is_constant_variance(name):
    sample = hn.simulate(name, rng=0, strength=0)
    assert sample.drivers == []
    assert (sample.sd == 1).all()


def test_the_lasso_s_residuals_are_what_methods_see():
    pytest.importorskip("sklearn")
    drawn, shown = [], []

    def scenario(n, rng):
        drawn.append(hn.simulate("lasso", n, rng=rng, p=5))
        return drawn[-1]

    study(lambda model: shown.append(model.to_frame()["resid"]) or 1.0, scenario, n=100, reps=1)
    assert_allclose(shown[0], drawn[0].resid)
    least = hn.ols(drawn[0].formula, drawn[0].data).resid
    assert (least**2).sum() < (shown[0] ** 2).sum() <= drawn[0].data["y"].var() * 99.001


def test_the_lasso_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.linear_model", None)
    with pytest.raises(hn.InputError, match="pip install scikit-learn"):
        study("identify", "lasso")
