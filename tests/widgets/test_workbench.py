"""The whole workbench without a browser: its answer, its memory, and what can be taken away."""

import io
import json
import re
import subprocess
import sys
import threading

import nbformat
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from page_reader import (
    PYTHON,
    choose,
    controls,
    move,
    our_threads,
    run_code,
    send,
    upload,
    words,
)

import hetnb as hn
from hetnb import cli, launch
from hetnb.base.display import number
from hetnb.widgets import search_panel
from hetnb.widgets.background import progress
from hetnb.widgets.explore import served
from hetnb.widgets.takeaway import table_file

TREES = hn.datasets.load("trees").to_csv(sep=";", index=False).encode()


def download(live, kind):
    """What the page is sent when its button is pressed."""
    sent, _ = [], live.widget
    live._page.send = lambda message, buffers=(b"",): sent.append((message, buffers[0]))
    send(live, download=kind, to="me")._downloads.join()
    ((message, content),) = sent
    assert "error" not in message
    return content


def test_it_opens_on_the_report_unless_the_tests_have_settings(show, states):
    bench, direct = show(hn.explore, states), hn.diagnose(states)
    assert isinstance(report := bench.panel.result, hn.Report)
    assert (
        report.to_dict() == direct.to_dict() == run_code(bench.panel, fit=states)["_"].to_dict()
    )
    headline = bench._state()["answer"]["headline"]
    assert all(word in headline.lower() for word in [direct.verdict, *direct.drivers])
    assert show(hn.explore, states, test="white").panel.result.name == "White"
    assert show(hn.explore, states, level=0.1).panel.result.name == "Breusch-Pagan"


def test_a_panel_that_disagrees_with_the_verdict_says_why(show):
    def note():
        return bench.wait()._state()["answer"]["note"]

    bench = show(hn.explore, panel="tests")
    assert note() == ""
    assert choose(bench, data="education").result.pvalue < 0.05
    assert hn.diagnose(bench._subject.fit).to_dict()["summary"] in note() and "maybe" in note()
    assert choose(bench, data="simulated: hump").result.pvalue > 0.05
    assert note().startswith("The diagnosis says yes") and "humps" in note()


def test_identify_and_the_ratios_are_the_direct_calls(show, states):
    bench = show(hn.explore, states, panel="identify", level=0.1)
    pd.testing.assert_frame_equal(
        bench.panel.result.table, hn.identify(states, level=0.1).table
    )
    ratios = bench.open("ratios").set(z=["income", "urban"], n_boot=199, screen=True)
    direct = hn.information_ratio(states, ["income", "urban"], n_boot=199, screen=True, rng=0)
    for other in ratios.result, run_code(ratios, fit=states)["_"]:
        pd.testing.assert_frame_equal(other.table, direct.table)


def test_a_remedy_shows_what_its_code_delivers_before_and_after(show):
    bench = show(hn.explore, panel="remedies")
    panel, choice = bench.panel, bench.panel.result
    assert f"fits[{choice.recommended!r}]" in panel.code
    for key in choice.fits:
        assert panel.set(remedy=key).message == ""
        assert f"{choice.table.at[key, 'retest']:.3g}" in words(panel)
    names = run_code(panel.set(remedy="power"))
    table = pd.read_csv(io.BytesIO(download(bench, "table")), index_col=0)
    for when, direct in ("before", names["fit"].summary()), ("after", names["_"]):
        for column in "se", "lower", "upper":
            assert_allclose(table[f"{column} {when}"], direct.table[column])
            assert number(direct.table[column].iloc[1]) in words(panel)


def test_weights_clusters_and_time_are_honoured_or_refused_by_name(show):
    bench = show(hn.explore, panel="identify")
    model = {
        "formula": "fatal ~ beertax + unemp",
        "weights": "1/pop",
        "cluster": "state",
        "time": "year",
    }
    found = choose(bench, data="Fatalities", **model).result
    fit = hn.ols(data=hn.datasets.load("Fatalities"), **model)
    assert found.pvalue == hn.identify(fit).pvalue == run_code(bench.panel)["_"].pvalue
    assert bench.open("tests").result.pvalue == hn.breusch_pagan(fit).pvalue
    assert bench.open("diagnosis").result.pvalue == hn.diagnose(fit).pvalue
    for name in "lineup", "ratios", "harm", "remedies", "form", "search":
        assert "cluster='state', time='year'" in bench.open(name).message
        assert "clusters by 'state'" in words(bench) and not re.search(PYTHON, words(bench))


def test_settings_and_formulas_outlive_a_change_of_model_or_data(show):
    bench, mine = (
        show(hn.explore, panel="scan", n_boot=19),
        {"K": 2, "rho": 1 / 3, "n_splits": 5, "alpha": 0.1},
    )
    old = bench.panel.set(**mine, z="Area")
    assert "n" not in controls(bench)
    new = choose(bench, formula="Species ~ Area")
    assert old._closed and (mine | {"z": "Area"}).items() <= new.settings.items()

    other = choose(bench, data="simulated: radar", n="50")
    assert "n" in controls(bench) and (mine | {"z": None}).items() <= other.settings.items()
    assert other.result.nobs == 50 and run_code(other)["_"].pvalue == other.result.pvalue
    back = choose(bench, data="gala")
    assert "'Species ~ Area'" in back.code and back.settings["z"] == "Area"


def test_an_upload_a_bad_file_a_bad_formula_and_a_corrected_file(show, tmp_path, monkeypatch):
    bench = show(hn.explore, panel="tests")
    assert upload(bench, "empty.csv", b"") is None and "empty" in words(bench)
    upload(bench, "my trees.csv", TREES)
    assert "Type a formula" in words(bench)
    assert {"name": "Girth", "numeric": True} in bench._state()["head"]["columns"]
    assert choose(bench, formula="Volume ~ open('x')") is None
    assert choose(bench, formula="Volume ~ Grith") is None and "Did you mean" in words(bench)
    choose(bench, formula="Volume ~ Girth", **{"read.footer": "some"})
    assert "whole number" in words(bench)
    assert choose(bench, **{"read.footer": "1"}).result.nobs == 30

    choose(bench, data="gala")
    corrected = TREES + b"20;80;70\n"
    assert upload(bench, "my trees.csv", corrected).result.nobs == 31
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my trees.csv").write_bytes(corrected)
    assert run_code(bench.panel)["test"].pvalue == bench.panel.result.pvalue


def test_a_link_brings_back_the_upload_the_model_the_panel_and_its_settings(show, tmp_path):
    bench = show(served, None, {}, tmp_path, "token=secret&panel=tests")
    upload(bench, "../trees.csv", TREES)
    choose(bench, formula="Volume ~ Girth", weights="1/Height").set(
        test="white", options={"form": "fitted"}
    )
    bench.open("form").set(form="power", coef={"Girth": 1.5})
    link = bench._state()["link"]
    again = show(served, None, {}, tmp_path, link)._settle()
    assert "secret" not in link and again._state()["link"] == link
    assert again.panel.code == bench.panel.code
    assert again.open("tests").code == bench.open("tests").code
    assert "Upload ../trees.csv" in words(show(served, None, {}, tmp_path / "elsewhere", link))


def test_a_link_with_mistakes_says_so_and_opens(show, tmp_path):
    link = (
        "data=trees&n=7&panel=tests&tests.test=whit&tests.options=5&tests.no=1&tests.level=0.1"
    )
    bench = show(served, None, {}, tmp_path, link)._settle()
    assert bench.panel.settings["level"] == 0.1 and bench.panel.result.nobs == 31
    assert all(
        f"{slip} does not apply" in words(bench)
        for slip in ("n = 7", "'whit'", "= 5", "no = 1")
    )


def test_slow_work_is_marked_can_be_cancelled_and_never_outlives_its_data(show, monkeypatch):
    bench, started = show(hn.explore, panel="search"), threading.Semaphore(0)

    def endless(*arguments, **options):
        started.release()
        while not threading.Event().wait(0.005):
            progress(1, 2)

    monkeypatch.setattr(search_panel, "forward_search", endless)
    state = move(bench, "form", "exp")._state()
    assert started.acquire(timeout=60) and state["scenery"]
    assert state["status"]["stale"] and state["status"]["doing"] == "Running the forward search"
    assert send(bench, stop=True)._status() == state["status"] | {
        "stopped": True,
        "share": bench._status()["share"],
    }
    state = send(bench, panel="head", name="data", value="trees")._state()
    assert state["status"]["stale"] and not state["scenery"] and not state["text"]
    assert started.acquire(timeout=60)
    bench.close()
    assert not our_threads()


def test_the_table_has_every_outlier_and_formulas_stay_text(show):
    data = hn.simulate("trade", n=300, planted=25, rng=0).data.assign(**{"=name": "=1+1"})
    panel = show(hn.explore_search, hn.ols("value ~ quantity", data), "~ log(quantity)")
    table = pd.read_csv(io.BytesIO(download(panel, "table")), index_col="row (counting from 0)")
    assert len(table) == 300 and table.index[table.outlier].tolist() == panel.result.outliers
    assert "more" in words(panel) and set(table["'=name"]) == {"'=1+1"}
    odd = pd.DataFrame({"a": pd.Categorical(["@x", "ok"]), "b": [-1.5, 2]}, ["+1", "-x"])
    assert table_file("t", odd).content.decode("utf-8-sig").split() == [
        "name,a,b",
        "'+1,'@x,-1.5",
        "'-x,ok,2.0",
    ]


def test_copies_and_notebooks_run_in_a_fresh_interpreter(show, states, tmp_path, monkeypatch):
    (tmp_path / "trees.csv").write_bytes(TREES)
    monkeypatch.chdir(tmp_path)
    opened = []
    monkeypatch.setattr(
        launch, "open_workbench", lambda *given, **options: opened.append(given)
    )
    assert cli.main(["explore", "trees.csv", "Volume ~ Girth", "--weights", "1/Height"]) == 0
    named = show(served, *opened[0], tmp_path, "")
    uploaded = show(hn.explore, panel="tests")
    upload(uploaded, "gone.csv", TREES), choose(uploaded, formula="Volume ~ Height")
    salaries = hn.datasets.load("Salaries").astype({"rank": "category"}).iloc[::-3]
    salaries.iloc[0, -1] = np.nan
    own = [
        hn.ols("salary ~ rank + yrs.service", salaries),
        hn.wls("spending ~ urban", hn.datasets.load("education"), "income"),
    ]

    scripts = []
    for bench in [named, *(show(hn.explore, fit, panel="tests") for fit in own), uploaded]:
        pvalue = bench.open("tests").result.pvalue
        text = download(bench, "code").decode()
        if bench is uploaded:
            nbformat.validate(book := nbformat.reads(download(bench, "notebook").decode(), 4))
            text = "\n".join(cell.source for cell in book.cells if cell.cell_type == "code")
        scripts.append(f"{text}\nassert abs(test.pvalue / {pvalue} - 1) < 1e-12")
    assert (
        "trees.csv" in scripts[0]
        and "'Volume ~ Girth'" in scripts[0]
        and "pickle" not in scripts[1]
    )
    assert b"trees.csv" in download(named, "report")
    (tmp_path / "away").mkdir()
    runner = "import json, sys\nfor script in json.load(sys.stdin): exec(script, {})"
    subprocess.run(
        [sys.executable, "-c", runner],
        input=json.dumps(scripts),
        text=True,
        check=True,
        cwd=tmp_path / "away",
    )
