"""The panels without a browser: set a control, and compare with the direct call."""

import base64
import html
import io
import subprocess
import sys
import threading
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import hetnb as hn
from hetnb.data.catalogue import BUNDLED
from hetnb.detect._registry import listed_tests
from hetnb.drivers.subset_scan._job import ScanJob
from hetnb.remedy.weights._forms import listed_forms
from hetnb.widgets import background
from hetnb.widgets.explore import PANELS
from hetnb.widgets.tests_panel import variants

WIDGET = "application/vnd.jupyter.widget-view+json"
pytestmark = pytest.mark.filterwarnings(
    "ignore:Passing unrecognized arguments:DeprecationWarning"
)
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
def show(monkeypatch):
    """Open a panel, and close it after the test."""
    monkeypatch.setattr(background, "PAUSE", 0.001)
    opened = []

    def open_one(opener, *args, **kwargs):
        opened.append(opener(*args, **kwargs))
        return opened[-1]

    yield open_one
    for panel in opened:
        panel.close()
    assert not our_threads()


@pytest.fixture(scope="module")
def states():
    return hn.ols("spending ~ income + under18 + urban", hn.datasets.load("education49"))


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


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("hetnb")]


def run_code(panel, **names):
    """Run the lines under a panel. Returns their variables, and the last line's value as `_`."""
    *lines, last = panel.code.splitlines()
    names["hn"] = hn
    exec("\n".join([*lines, f"_ = {last}"]), names)  # noqa: S102
    return names


def drag(panel, pane, start, end):
    """Send what a browser sends for a drag between two points, given in the pane's units."""
    pointer = panel._pointer
    left = sum(before.ax.figure.bbox.width for before in pointer.panes[:pane])
    ax = pointer.panes[pane].ax
    for kind, point in ("button_press", start), ("motion_notify", end), ("button_release", end):
        x, y = ax.transData.transform(point)
        where = {"x": left + x, "y": ax.figure.bbox.height - y}
        pointer.sheet.handle_event(
            {"type": kind, **where, "button": 0, "buttons": 1, "modifiers": []}
        )


def upload(bench, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    bench._chooser.upload.value = [{**file, "last_modified": datetime.now(UTC)}]


@pytest.mark.parametrize("name", PANELS)
def test_a_move_changes_the_picture_but_not_the_axes_or_the_noise(show, name):
    panel = show(OPENERS[name], **({"rng": 0} if name == "lineup" else {})).wait()
    panes = getattr(panel, "_panes", None) or [panel._pane]
    start = {key: panel.settings[key] for key in MOVES[name]}
    before, axes = panel._image.value, [pane.ax.axis() for pane in panes]
    assert panel.set(**MOVES[name]).wait().message == ""
    assert panel._image.value != before
    assert [pane.ax.axis() for pane in panes] == axes
    assert (panel._pixels[0] == 255).all(), "a title runs off the top"
    assert panel.set(**start).wait()._image.value == before


@pytest.mark.parametrize("name", PANELS)
def test_a_panel_shows_as_a_widget_a_still_and_text(show, name):
    panel = show(OPENERS[name]).wait()
    bundle = panel._repr_mimebundle_()
    still = Image.open(io.BytesIO(base64.b64decode(bundle["image/png"])))
    assert bundle[WIDGET]["model_id"] == panel.widget.model_id
    assert still.width == 900 and np.asarray(still.convert("L")).std() > 10
    assert panel.code.splitlines()[-1] in bundle["text/plain"]
    assert html.escape(panel.code) in panel._text.value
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
    job, before = panel._calibration.job, panel._image.value
    assert panel.set(covariate="urban")._image.value != before
    panel.set(level=0.1, adjust="max-t")
    assert panel._calibration.job is job and "adjusted" in panel._text.value


def test_old_pvalues_go_when_a_control_moves(show, states, held):
    started, go = held
    go.set()
    panel = show(hn.explore_scan, states).wait()
    assert "adjusted" in panel._text.value
    go.clear(), started.clear()
    panel.set(K=4)
    assert started.wait(60)
    first = panel._calibration.job
    assert "adjusted" not in panel._text.value and "p =" not in panel._text.value
    assert f"{ScanJob(states, K=4, rng=0).inclusion_rates().max():.4g}" in panel._text.value
    panel.set(K=2)
    assert first.cancelled.is_set() and panel._calibration.bar.value == 0
    go.set()
    assert panel.result.K == 2 and panel._calibration.bar.value == 100


def test_a_bad_setting_stops_the_bootstrap_and_the_panel_recovers(show, states, held):
    started, go = held
    panel = show(hn.explore_scan, states)
    assert started.wait(60)
    assert panel.set(K=12, rho=0.1).result is None
    assert "Too few rows" in panel._alert.value and "inclusion" not in panel._text.value
    assert (panel._pixels == 255).all()
    go.set()
    assert panel.set(K=3, rho=0.5).result.K == 3 and panel._alert.value == ""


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
    assert list(panel._controls["test"].widget.options) == list(listed_tests())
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
    slider.widget.index += 1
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
    x, y = panel._kept["slice"][1]
    assert x[np.nanargmax(y)] == panel.result.variance.coef.iloc[1]
    assert_allclose(2 * np.nanmax(y), panel.result.lr_test().statistic)


def test_sliders_work_where_there_is_no_estimate(show):
    fit = hn.ols("Species ~ Elevation", hn.datasets.load("gala"))
    with pytest.raises(hn.InputError):
        hn.fgls(fit, "Elevation", form="linear")
    panel = show(hn.explore_form, fit, form="linear")
    assert "no estimate" in panel._text.value and panel.result.variance.method == "given"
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
    assert "In your box" in panel._text.value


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
    assert panel.result is None and "is real" not in panel._text.value
    middle = (real - 1) % 5 + 0.5, (real - 1) // 5 + 0.5
    drag(panel, 0, middle, middle)
    assert panel.set(reveal=True).result == real and "You found it" in panel._text.value
    assert run_code(panel, fit=states)["_"].result == real
    panel._again()
    assert panel.settings["pick"] is None and panel.result is None


@pytest.mark.parametrize("name", ["Salaries", "PublicSchools", "k401ksubs", "clouds"])
def test_factors_holes_and_long_tables(show, name):
    fit = hn.ols(BUNDLED[name].formula, hn.datasets.load(name))
    bench = show(hn.explore, fit, panel="scan", n_splits=5, n_boot=19)
    for panel in PANELS.keys() - {"search"} if name in ("k401ksubs", "clouds") else PANELS:
        assert bench.open(panel).wait().message == "", panel


def test_other_kinds_of_model(show, states):
    data = hn.datasets.load("education49")
    weighted = show(hn.explore, hn.wls("spending ~ income", data, "1/income"))
    assert [weighted.open(name).wait().message for name in PANELS] == [""] * 6
    other = show(hn.explore, hn.from_residuals(states.resid, data[["income", "urban"]]))
    refused = {name for name in PANELS if "linear model" in other.open(name).wait().message}
    assert refused == {"harm", "form", "search"}


@pytest.mark.parametrize("name", ["tests", "scan", "form", "search"])
def test_a_bad_z_shows_its_message(show, states, name):
    panel = show(OPENERS[name], states)
    panel._controls["z"].widget.value = "incme"
    assert "Did you mean 'income'" in panel.message and panel.result is None
    panel._controls["z"].widget.value = "income"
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
        assert panel.wait().message == "" and "<img" not in panel._text.value
        assert "image/png" in panel._repr_mimebundle_()
    assert "<img" not in bench.open("tests").set(z="`<img src=y>`")._alert.value


def test_choosing_data_closes_the_old_panels(show):
    bench = show(hn.explore, panel="scan")
    old = bench.panel
    bench._chooser.source.widget.value = "simulated: radar"
    bench._chooser.n.put(50)
    assert old.widget.comm is None and bench.panel.result.nobs == 50
    assert run_code(bench.panel)["_"].pvalue == bench.panel.result.pvalue


def test_an_upload_a_bad_file_and_a_bad_formula(show, tmp_path, monkeypatch):
    bench, content = show(hn.explore), hn.datasets.load("trees").to_csv(sep=";", index=False)
    chooser = bench._chooser
    upload(bench, "empty.csv", b"")
    assert "empty" in chooser.alert.value and bench.panel is None
    upload(bench, "my trees.csv", content.encode())
    assert "Girth" in chooser.about.value and "Type a formula" in chooser.alert.value
    chooser.formula.value = "Volume ~ open('x')"
    assert chooser.alert.value and bench.panel is None
    chooser.formula.value = "Volume ~ Girth"
    chooser.boxes["footer"].value = "some"
    assert "whole number" in chooser.alert.value
    chooser.boxes["footer"].value = "1"
    assert chooser.alert.value == "" and bench.panel.result.nobs == 30

    monkeypatch.chdir(tmp_path)
    (tmp_path / "my trees.csv").write_text(content)
    assert run_code(bench.panel)["test"].pvalue == bench.panel.result.pvalue


def test_brushing_leaves_the_users_matplotlib_alone():
    script = (
        "import matplotlib; matplotlib.use('svg'); import hetnb as hn\n"
        "assert not hn.explore_lineup().message and matplotlib.get_backend() == 'svg'"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
