"""The panels without a browser: set a control, and compare with the direct call."""

import base64
import io
import re
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from page_reader import PYTHON, controls, drag, move, our_threads, run_code, send, words
from PIL import Image

import hetnb as hn
from hetnb.data.catalogue import BUNDLED
from hetnb.detect._registry import listed_tests
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.remedy.weights._forms import listed_forms
from hetnb.widgets.explore import PANELS
from hetnb.widgets.tests_panel import variants

WIDGET = "application/vnd.jupyter.widget-view+json"
OPENERS = {name: opener for name, (_, opener) in PANELS.items()}
MOVES = {
    "lineup": {"pick": 3, "reveal": True},
    "tests": {"level": 0.2},
    "scan": {"K": 4},
    "harm": {"strength": 2},
    "form": {"coef": {"alpha": 1}},
    "search": {"step": 200, "brush": 5},
}


@pytest.fixture
def held(monkeypatch):
    """Make each bootstrap start, and then stall until it is cancelled or `go` is set."""
    started, go, run = threading.Event(), threading.Event(), ScanJob.run

    def stalled(job, **options):
        started.set()
        while not (go.is_set() or job.cancelled.wait(0.005)):
            pass
        options["progress"](0, 1)  # takes the lock, so closing must not hold it
        return run(job, **options)

    monkeypatch.setattr(ScanJob, "run", stalled)
    return started, go


@pytest.mark.parametrize("name", MOVES)
def test_a_move_changes_the_picture_but_not_the_axes_or_the_noise(show, name):
    panel = show(OPENERS[name], **({"rng": 0} if name == "lineup" else {})).wait()
    start = {key: panel.settings[key] for key in MOVES[name]}
    before, axes = panel._plots, [pane.ax.axis() for pane in panel._panes]
    assert panel.set(**MOVES[name]).wait().message == ""
    assert panel._plots != before
    assert [pane.ax.axis() for pane in panel._panes] == axes
    assert panel.set(**start).wait()._plots == before


@pytest.mark.parametrize("name", MOVES)
def test_a_panel_shows_as_a_widget_a_still_and_text(show, name):
    panel = show(OPENERS[name]).wait()
    bundle = panel._repr_mimebundle_()
    still = Image.open(io.BytesIO(base64.b64decode(bundle["image/png"])))
    assert bundle[WIDGET]["model_id"] == panel.widget.model_id
    assert still.width == 900 and np.asarray(still.convert("L")).std() > 10
    assert panel.code.splitlines()[-1] in bundle["text/plain"]
    assert (np.asarray(still.convert("L"))[0] > 250).all(), "a title runs off the top"
    assert panel._page.keep["code"].endswith(panel.code)
    panel.close()
    assert WIDGET not in panel._repr_mimebundle_()


@pytest.mark.parametrize(
    "move",
    [
        {"K": 5},
        {"K": "auto"},
        {"rho": 1 / 3},
        {"n_splits": 20},
        {"alpha": 0.1},
        {"alpha": (0.05, 0.3)},
        {"level": 0.2},
        {"level": 0.005},
        {"null": "wallenius"},
        {"adjust": "holm"},
        {"rule": "paper", "adjust": "holm"},
        {"z": ["income", "urban"]},
    ],
    ids=str,
)
def test_the_scan_is_the_direct_call(show, states, move):
    panel = show(hn.explore_scan, states, n_splits=10).wait().set(**move)
    direct = hn.subset_scan(states, **{"n_splits": 10, **move}, rng=0)
    for other in panel.result, run_code(panel, fit=states)["_"]:
        pd.testing.assert_frame_equal(other.table, direct.table)
        assert (other.pvalue, other.selected) == (direct.pvalue, direct.selected)


def test_a_decision_or_a_covariate_needs_no_new_bootstrap(show, states):
    panel = show(hn.explore_scan, states).wait()
    task, before = panel._work.tasks["bootstrap"], panel._plots
    assert panel.set(covariate="urban")._plots != before
    panel.set(level=0.1, adjust="max-t")
    assert panel._work.tasks["bootstrap"] is task and "adjusted" in words(panel)


def test_old_pvalues_go_when_a_control_moves(show, states, held):
    started, go = held
    go.set()
    panel = show(hn.explore_scan, states).wait()
    assert "adjusted" in words(panel)
    go.clear(), started.clear()
    panel.set(K=4)
    assert started.wait(60)
    first = panel._work.tasks["bootstrap"]
    assert "adjusted" not in words(panel) and "p =" not in words(panel)
    assert f"{ScanJob(states, K=4, rng=0).inclusion_rates().max():.4g}" in words(panel)
    panel.set(K=2)
    assert first.cancelled.is_set() and panel._status()["doing"] == "Running the bootstrap"
    go.set()
    assert panel.result.K == 2 and not panel._status()["doing"]


def test_a_bootstrap_can_be_cancelled_and_run_again(show, states, held):
    started, go = held
    panel = show(hn.explore_scan, states)
    assert started.wait(60)
    send(panel, stop=True)._work.join()
    assert panel._status()["stopped"] and not our_threads()
    go.set()
    send(panel, resume=True)._work.join()
    assert "adjusted" in words(panel)


def test_a_bad_setting_stops_the_bootstrap_and_the_panel_recovers(show, states, held):
    started, go = held
    panel = show(hn.explore_scan, states)
    assert started.wait(60)
    assert panel.set(K=12, rho=0.1).result is None
    assert "Too few rows" in words(panel) and "inclusion" not in words(panel)
    assert not panel._plots
    go.set()
    assert panel.set(K=3, rho=0.5).result.K == 3 and "Too few" not in words(panel)


@pytest.mark.parametrize("whole", [False, True], ids=["panel", "workbench"])
@pytest.mark.parametrize("through_widget", [False, True])
def test_closing_leaves_no_thread(show, states, held, whole, through_widget):
    shown = show(hn.explore, states, panel="scan") if whole else show(hn.explore_scan, states)
    assert held[0].wait(60) and our_threads()
    (shown.widget if through_widget else shown).close()
    assert not our_threads()


def test_a_failed_bootstrap_is_reported(show, states, monkeypatch):
    def fail(job, **options):
        raise MemoryError("no room")

    monkeypatch.setattr(ScanJob, "run", fail)
    assert "MemoryError: no room" in show(hn.explore_scan, states).wait().message


def test_every_test_is_listed_and_is_the_direct_call(show, states):
    panel = show(hn.explore_tests, states, "income")
    assert sorted(panel._controls["test"].choices.values()) == list(listed_tests())
    for name, listed in listed_tests().items():
        *others, options = variants(name).values()
        for other in others:
            assert (
                0 <= listed.run(states, *["income"] * bool(listed.takes), **other).pvalue <= 1
            )
        assert panel.set(test=name, options=options).message == "", name
        seed = {"rng": 0} if "rng=0" in panel.code else {}
        direct = getattr(hn, name)(states, *["income"] * bool(listed.takes), **options, **seed)
        assert (
            panel.result.pvalue == direct.pvalue == run_code(panel, fit=states)["test"].pvalue
        )


@pytest.mark.parametrize("form", listed_forms())
def test_every_form_by_estimate_and_by_hand(show, form):
    fit = hn.ols("salary ~ yrs.since.phd + rank", hn.datasets.load("Salaries"))
    z = "rank" if form in ("groups", "linear") else "yrs.since.phd"
    panel = show(hn.explore_form, fit, z, form=form)
    estimate = hn.fgls(fit, z, form=form)
    assert_allclose(panel.result.coef, estimate.coef, rtol=1e-12)

    name, slider = list(panel._sliders.sliders.items())[-1]
    steps = list(slider.choices)
    move(
        panel,
        f"parameter-{len(panel._sliders.sliders) - 1}",
        steps[steps.index(slider.chosen) + 1],
    )
    coef = {**estimate.variance.coef, name: slider.value}
    assert slider.value != estimate.variance.coef[name]
    for other in hn.fgls(fit, z, form=form, coef=coef), run_code(panel, fit=fit)["weighted"]:
        assert_allclose(panel.result.coef, other.coef, rtol=1e-12)
    assert panel.set(coef=None).result.variance.method == estimate.variance.method


def test_the_groups_form_finds_the_models_factor(show):
    fit = hn.ols("salary ~ yrs.since.phd + rank", hn.datasets.load("Salaries"))
    panel = show(hn.explore_form, fit, form="groups")
    assert_allclose(panel.result.coef, hn.fgls(fit, form="groups").coef)
    assert panel._panes[0].ax.get_xlabel() == "rank"


def test_theta_and_alpha_mean_what_they_say(show):
    panel = show(hn.explore_form, coef={"theta": 300, "alpha": 1.5})
    variance, x = panel.result.variance, run_code(panel)["data"].quantity
    assert_allclose(variance(), variance.sigma2 * (1 + 300 * x**1.5))


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_the_likelihood_curve_peaks_at_the_estimate(show, method):
    panel = show(hn.explore_form, method=method)
    x, y = panel._work.tasks["slice"].value
    assert x[np.nanargmax(y)] == panel.result.variance.coef.iloc[1]
    assert_allclose(2 * np.nanmax(y), panel.result.lr_test().statistic)


def test_sliders_work_where_there_is_no_estimate(show):
    fit = hn.ols("Species ~ Elevation", hn.datasets.load("gala"))
    with pytest.raises(hn.InputError):
        hn.fgls(fit, "Elevation", form="linear")
    panel = show(hn.explore_form, fit, form="linear")
    assert "no estimate" in words(panel) and panel.result.variance.method == "given"
    ax = panel._panes[2].ax
    assert ax.get_ylim()[0] < np.nanmax(ax.lines[-2].get_ydata()) < ax.get_ylim()[1]
    assert ax.lines[-1].get_marker() == "o" and "estimate" not in panel._plots[2].scenery
    assert "positive" in panel.set(coef={"(Intercept)": -2}).message
    assert panel.set(coef={"(Intercept)": 2}).message == ""


def test_brushing_goes_both_ways(show):
    panel = show(hn.explore_search)
    drag(panel, 0, (260, 2), (250, 3))
    assert abs(panel.settings["step"] - 260) <= 1 and abs(panel.settings["brush"] - 11) <= 1
    names = run_code(panel)
    assert names["search"].outliers == panel.result.outliers

    drag(panel, 1, (0.25, 27000), (0.4, 45000))
    data = names["data"]
    boxed = data.index[data.quantity.between(0.25, 0.4) & data.value.between(27000, 45000)]
    assert len(boxed) and panel._boxed.tolist() == boxed.tolist()
    assert "In your box" in words(panel)


def test_with_constant_variance_the_classical_interval_is_exact(show):
    table = show(hn.explore_harm, strength=1, level=0.1, reps=20_000).result
    assert abs(table.coverage["classical"] - 0.9) < 3 * table.mc_error["classical"]
    assert_allclose(table.loc["weighted"], table.loc["classical"])


def test_harm_on_a_design_of_your_own(show, states):
    panel = show(hn.explore_harm, states, term="urban", shape="ends", strength=20)
    table = panel.result
    assert table.coverage["classical"] < table.coverage["HC3"]
    assert abs(table.coverage["weighted"] - 0.95) < 3 * table.mc_error["weighted"]
    pd.testing.assert_frame_equal(run_code(panel, fit=states)["_"], table)


def test_the_lineup_hides_the_real_residuals_until_asked(show, states):
    panel = show(hn.explore_lineup, states, rng=1)
    real = panel._lineup.real
    assert_allclose(panel._lineup.e[real - 1], states.resid)
    assert panel.result is None and "is real" not in words(panel)
    middle = (real - 1) % 5 + 0.5, (real - 1) // 5 + 0.5
    drag(panel, 0, middle, middle)
    assert panel.set(reveal=True).result == real and "You found it" in words(panel)
    assert show(lambda: run_code(panel, fit=states)["_"]).result == real
    move(panel, "again", True)._settle()
    assert panel.settings["pick"] is None and panel.result is None


@pytest.mark.parametrize("name", ["Salaries", "PublicSchools", "k401ksubs", "clouds"])
def test_factors_holes_and_long_tables(show, name):
    fit = hn.ols(BUNDLED[name].formula, hn.datasets.load(name))
    bench = show(hn.explore, fit, panel="scan", n_splits=5, n_boot=19)
    slow = {"k401ksubs": ["search", "diagnosis", "remedies"], "clouds": ["search"]}
    for panel in PANELS.keys() - slow.get(name, []):
        assert bench.open(panel).wait().message == "", panel
        assert re.findall(PYTHON, words(bench)) == [], words(bench)


def test_other_kinds_of_model(show, states):
    data = hn.datasets.load("education49")
    weighted = show(hn.explore, hn.wls("spending ~ income", data, "1/income"))
    assert [weighted.open(name).wait().message for name in PANELS] == [""] * len(PANELS)
    other = show(hn.explore, hn.from_residuals(states.resid, data[["income", "urban"]]))
    refused = {name for name in PANELS if "linear model" in other.open(name).wait().message}
    assert refused == {"harm", "remedies", "form", "search"}


@pytest.mark.parametrize("name", ["tests", "scan", "form", "search"])
def test_a_bad_z_shows_its_message(show, states, name):
    panel = show(OPENERS[name], states)
    move(panel, "z", "incme")
    assert "Did you mean 'income'" in panel.message and panel.result is None
    move(panel, "z", "income")
    assert panel.message == "" and panel.result is not None


def test_mistakes_in_python_raise(show, states):
    for opener, options in [
        (hn.explore_tests, {"test": "whit"}),
        (hn.explore_scan, {"z": np.ones(49)}),
        (hn.explore_scan, {"rng": -1}),
        (hn.explore, {"panel": "scna"}),
    ]:
        with pytest.raises(hn.InputError):
            opener(states, **options)
    with pytest.raises(hn.InputError, match="must be a fit"):
        hn.explore("gala")
    with pytest.raises(hn.InputError, match="Did you mean 'level'"):
        show(hn.explore_tests, states).set(levl=0.1)


def test_names_stay_text(show):
    name = r"<img src=x> $\frac$"
    data = hn.simulate("radar", rng=0).data.rename(columns={"x": name})
    bench = show(hn.explore, hn.ols("y ~ .", data))
    for panel in map(bench.open, PANELS):
        assert panel.wait().message == "" and "<img" not in str([panel._text, panel._plots])
        assert "image/png" in panel._repr_mimebundle_()


@pytest.mark.parametrize("change", [{"against": "urban"}, {"null": "shuffled"}], ids=str)
def test_the_real_plot_moves_with_the_axis_or_the_decoys(show, states, change):
    panel = show(hn.explore_lineup, states, reveal=True, rng=0)
    first = panel.result
    assert panel.set(**change).result is None
    assert (
        first
        != panel.set(reveal=True).result
        == show(lambda: run_code(panel, fit=states)["_"]).result
    )


def test_every_form_but_groups_fits_the_first_data(show):
    panel = show(hn.explore, panel="form").panel
    refused = [
        form
        for form in panel._controls["form"].choices.values()
        if panel.set(form=form).message
    ]
    assert refused == ["groups"] and "log(Elevation)" in panel.code


def test_controls_that_do_not_apply_are_not_shown(show, states):
    tests = show(hn.explore_tests, states)
    assert "z" in controls(tests) and "z" not in controls(tests.set(test="white"))
    assert "options" not in controls(tests.set(test="glejser"))
    form = show(hn.explore_form, states, "income")
    assert "bound" not in controls(form) and "bound" in controls(form.set(form="one_plus_exp"))
    assert "bound=20" in form.set(bound=20).code


def test_the_search_names_rows_as_the_report_does_and_shows_no_nan(show):
    fit = hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education"))
    panel = show(hn.explore_search, fit, form="constant", step=50)
    assert "row 49 (state AK)" in words(panel) and "NaN" not in words(panel)
    assert "(counting from 0)" in words(show(hn.explore_search))
