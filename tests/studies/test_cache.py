"""The study cache never gives old results for changed code, and survives a bad disk."""

import shutil
import sqlite3
from contextlib import closing
from functools import partial, wraps
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hetnb as hn
from hetnb.studies import cache
from hetnb.studies.entries import StudyEntry

RELEASED = Path(__file__).parents[1] / "released" / "cache"  # written by version 1, unseeded
study = partial(hn.power_study, scenarios="trend", n=40, reps=4, rng=0, n_jobs=1)


def stored(folder):
    with closing(sqlite3.connect(folder / "power_study.sqlite")) as connection:
        return set(connection.execute("SELECT * FROM outcomes"))


def test_a_method_without_a_key_is_run_afresh_and_asks_for_one(tmp_path):
    estimator = {"pvalue": 0.01}
    methods = {"mine": lambda model: estimator["pvalue"], "white": "white"}
    with pytest.warns(hn.HetnbWarning, match="nothing for mine. Give key="):
        first = study(methods, cache=tmp_path)
    estimator["pvalue"] = 0.9
    assert [first["power"][0], study(methods, cache=tmp_path)["power"][0]] == [1, 0]
    assert len(stored(tmp_path)) == 4 and "key=" in first.attrs["warnings"][0]


def test_a_key_vouches_for_one_version_of_one_label(tmp_path):
    def power(a, b, key):
        methods = {"a": lambda model: a, "b": lambda model: b}
        return study(methods, cache=tmp_path, key=key)["power"].tolist()

    assert power(0.01, 0.9, "v1") == [1, 0]
    assert power(0.9, 0.01, {"a": "v2", "b": "v1"}) == [0, 0]
    with pytest.raises(hn.InputError, match="'c' is not the label"):
        power(0.9, 0.9, {"c": "v1"})


def test_only_our_own_code_with_plain_options_is_known(monkeypatch):
    def mark(function, **options):
        return cache.fingerprint(StudyEntry(function, options), None)

    assert mark(wraps(hn.white)(lambda model: 0.5)) is None
    assert mark(hn.resampled_test, test=lambda model: 0.5) is None
    marks = [mark(hn.breusch_pagan, z=[name]) for name in ("x1", "x2", "x1")]
    assert marks[0] == marks[2] != marks[1]
    monkeypatch.setattr(cache, "installation", lambda: "another")
    assert mark(hn.breusch_pagan, z=["x1"]) not in [*marks, None]


def test_a_released_folder_keeps_its_seed_and_its_outcomes(tmp_path):
    shutil.copy(RELEASED / "power_study.sqlite", tmp_path)
    before = stored(tmp_path)
    table = study(["breusch_pagan", "white"], reps=20, rng=None, cache=tmp_path)
    then = pd.read_csv(RELEASED / "table.csv")
    assert_frame_equal(table[then.columns], then, check_dtype=False)
    with cache.open_cache(tmp_path) as kept:
        assert kept.seed(0) > 0
    assert len(before) == 40 and before < stored(tmp_path)


@pytest.mark.parametrize(
    ("pragma", "words"), [("query_only = 1", "readonly"), ("max_page_count = 1", "full")]
)
def test_a_bad_disk_costs_the_cache_and_not_the_study(tmp_path, monkeypatch, pragma, words):
    def connect(*arguments, real=sqlite3.connect, **options):
        connection = real(*arguments, **options)
        connection.execute(f"PRAGMA {pragma}")
        return connection

    whole = study("breusch_pagan", reps=60)
    study("breusch_pagan", cache=tmp_path)
    monkeypatch.setattr(sqlite3, "connect", connect)
    with pytest.warns(hn.HetnbWarning, match=f"{words}.*will not be kept"):
        assert_frame_equal(study("breusch_pagan", reps=60, cache=tmp_path), whole)
    with pytest.raises(hn.InputError, match="another folder"):
        study("breusch_pagan", cache=tmp_path / "new")
