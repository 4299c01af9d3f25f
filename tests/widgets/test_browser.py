"""The workbench in a real browser, under `hetnb explore` and `hetnb lab`.

Each server, and its page, is shared by the tests of its class, which run in order.
Without a browser these tests skip, unless HETNB_NEED_BROWSER is set.
"""

import os
import re
import sys

import pandas as pd
import pytest
from browser import BROWSER, Screen, axe_source, browser_tab, hetnb, jupyterlab, missing, until

import hetnb as hn
from hetnb.base.display import number, p_text
from hetnb.widgets.explore import PANELS

pytestmark = pytest.mark.xdist_group("browser")

FORMULA = "spending ~ income + under18 + urban"
STATES = f"hn.ols({FORMULA!r}, hn.datasets.load('education49'))"
SIZES = (1920, 1080), (1280, 720), (768, 1024)
THREADS = "sum(t.name.startswith('hetnb') for t in threading.enumerate())"


def give_up(lacking):
    end = pytest.fail if os.environ.get("HETNB_NEED_BROWSER") else pytest.skip
    end(f"The browser tests need {', '.join(lacking)}.")


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    if lacking := missing(BROWSER):
        give_up(lacking)
    with browser_tab(tmp_path_factory.mktemp("downloads")) as running:
        yield running


@pytest.fixture(scope="class")
def page(tab, tmp_path_factory):
    """`hetnb explore FILE FORMULA` with no flag, and the page that it tells a browser to open."""
    folder = tmp_path_factory.mktemp("explore")
    hn.datasets.load("education49").to_csv(folder / "states.csv", index=False)
    opener, asked = folder / "opener.py", folder / "asked"
    opener.write_text(f"import sys; open({str(asked)!r}, 'w').write(sys.argv[1])")
    browser = f"{sys.executable} {opener} %s"
    with hetnb(folder, "explore", "states.csv", FORMULA, BROWSER=browser) as server:
        tab.open(until(lambda: asked.exists() and asked.read_text()))
        screen = Screen(tab)
        screen.server = server
        screen.settle()
        yield screen


@pytest.fixture(scope="class")
def lab(tab, tmp_path_factory):
    with jupyterlab(tab, tmp_path_factory.mktemp("lab")) as running:
        yield running


def cells(table, *columns):
    return {name: [number(row[c]) for c in columns] for name, row in table.iterrows()}


def assert_scan(screen, direct):
    screen.shows(f"Global test: {p_text(direct.pvalue)},")
    columns = "inclusion_rate", "statistic", "pvalue", "adjusted", "selected"
    assert screen.table() == cells(direct.to_frame(), *columns)


def assert_fit(screen, direct):
    screen.shows(f"({p_text(direct.retest().pvalue)})")
    assert screen.table() == cells(direct.to_frame(), "coef", "se", "pvalue")


def serious_findings(screen, within):
    if not screen.js("() => Boolean(window.axe)"):
        source = axe_source() or give_up(["axe-core, from npm"])
        screen.js("source => void window.eval(source)", source)
    audit = """async within => (await window.axe.run(within, {resultTypes: ['violations']}))
        .violations.filter(found => ['serious', 'critical'].includes(found.impact))
        .map(found => `${found.id}: ${found.nodes[0].html}`)"""
    return screen.js(audit, within)


class TestExplore:
    def test_it_opens_on_the_answer_and_loads_nothing_remote(self, page, states):
        report = hn.diagnose(states)
        assert all(
            w in page.text(".hn-answer h2").lower() for w in [report.verdict, *report.drivers]
        )
        assert "under18" in page.text(".hn-columns") and not page.count("[data-name=n]")
        named = page.js(
            """() => [...performance.getEntriesByType('resource').map(entry => entry.name),
                ...[...document.querySelectorAll('link[href], [src]')].map(e => e.href ?? e.src)]"""
        )
        assert [
            url for url in named if not re.match(r"http://127.0.0.1:|data:|blob:", url)
        ] == []

    @pytest.mark.parametrize("name", PANELS)
    def test_a_panel_fits_each_screen_and_is_accessible(self, page, name):
        page.open(name)
        page.settle()
        assert page.count(".hn-plot") == page.count(".hn-plot [role=img][aria-label*='. ']") > 0
        for width, height in SIZES[::2] + SIZES[1:2]:
            page.tab.resize(width, height)
            until(lambda width=width: width - 20 < page.box(".hn")[2] <= width)
            page.photograph(f"{name}-{width}")
            left, top, wide, tall = page.box(".hn-plots" if name == "lineup" else ".hn-plot")
            assert page.on(".hn-main", "e => e.scrollWidth <= e.clientWidth")
            assert left + wide <= width and top + tall <= height
            assert width < 1000 or sum(page.box(".hn-settings")[::2]) <= left
        assert serious_findings(page, "html") == []

    def test_the_scans_sliders_and_a_change_of_formula(self, page, states):
        page.open("scan")
        settings = {}
        for name, value in (
            ("K", 4),
            ("rho", 0.55),
            ("n_splits", 75),
            ("alpha", 0.01),
            ("level", 0.1),
        ):
            before, settings[name] = page.drawing(), value
            page.press(name, "ArrowRight")
            page.shows(f"{name}={value},")
            assert_scan(page, hn.subset_scan(states, **settings, rng=0))
            assert page.drawing() != before
        page.type("formula", "spending ~ income + urban")
        fit = hn.ols("spending ~ income + urban", hn.datasets.load("education49"))
        page.shows("'spending ~ income + urban'")
        assert_scan(page, hn.subset_scan(fit, **settings, rng=0))

    def test_downloads_and_the_copy(self, page):
        table = pd.read_csv(page.download("table", "hetnb-scan.csv"), index_col=0)
        assert cells(table, "pvalue") == {name: row[2:3] for name, row in page.table().items()}
        assert "income + urban" in page.download("report", "hetnb-report.html").read_text()
        assert "hn.subset_scan" in page.download("notebook", "hetnb-analysis.ipynb").read_text()
        assert page.copy() == page.text(".hn-code pre")

    def test_a_drag_that_ends_outside_the_picture(self, page):
        page.open("search")
        page.settle()
        page.drag(0, (0.5, 0.5), (0.8, 0.5), (1.3, -0.3))
        page.shows("Entering at steps")
        assert page.value("step") == "49" and 20 < int(page.value("brush")) < 26
        assert not page.count(".hn-brush")

    def test_a_large_upload_survives_a_reload_which_ends_the_old_kernel(self, page, tmp_path):
        fan = hn.simulate("fan", 30_000, rng=0).data
        fan.to_csv(tmp_path / "fan.csv", index=False)
        assert (tmp_path / "fan.csv").stat().st_size > 12e6  # beyond Jupyter's own limit
        page.open("tests")
        page.upload(tmp_path / "fan.csv")
        page.shows("30,000 rows", within=".hn-about")
        assert page.value("formula") == "spending ~ income + urban"
        page.type("formula", "y ~ x6")
        page.choose("test", "Glejser")
        expected = "hn.read('fan.csv')", p_text(hn.glejser(hn.ols("y ~ x6", fan)).pvalue)
        page.shows(*expected)
        address = until(
            lambda: page.js("() => /glejser/.test(location.search) && location.href")
        )
        assert "token" not in address
        page.tab.reload()
        page.shows(*expected)
        until(lambda: "Kernel shutdown" in page.server.said())
        assert "403" not in re.findall(r"(\d+) POST", page.server.said())

    def test_it_says_when_the_server_has_gone(self, page):
        assert not page.text(".hn-gone")
        page.server.stop()
        page.shows("no longer follow the controls", within=".hn-gone")
        page.photograph("gone")


class TestLab:
    def test_it_opens_on_the_tour(self, lab):
        assert "/lab/tree/index.ipynb?token=" in lab.server.address

    def test_a_bootstrap_can_be_cancelled_and_stops_when_its_cell_is_run_again(self, lab):
        lab.show("hn.explore_scan(n_splits=500, n_boot=50_000)")
        lab.shows("Running the bootstrap")
        lab.click(".hn-status button")
        lab.shows("was cancelled")
        lab.photograph("cancelled")
        lab.click(".hn-status button")
        lab.shows("Running the bootstrap…")
        assert lab.run(f"import threading\npanel._work.join()\nprint({THREADS})") == "0\n"

    def test_form_its_exponent_and_the_snap(self, lab):
        fit = hn.ols("value ~ quantity", hn.simulate("trade", n=400, rng=0).data)
        floor = {"z": "~ log(quantity)", "form": "one_plus_exp"}
        estimate = hn.fgls(fit, **floor)
        lab.show("hn.explore_form(coef={'alpha': 1})")
        seen = {lab.drawing()}

        lab.press("parameter-0", "ArrowRight")
        lab.shows("alpha = 1.1,")
        assert_fit(lab, hn.fgls(fit, **floor, coef=[estimate.variance.coef.iloc[0], 1.1]))
        seen.add(lab.drawing())

        lab.press("snap", "Enter")
        lab.shows("Estimated by REML")
        assert_fit(lab, estimate)
        seen.add(lab.drawing())

        lab.choose("form", "power")
        lab.shows("form='power'")
        assert_fit(lab, hn.fgls(fit, "quantity", form="power"))
        assert len(seen | {lab.drawing()}) == 4

    def test_a_bad_z_then_a_good_one_and_a_copy_that_carries_the_model(self, lab, states):
        lab.show(f"hn.explore_tests({STATES})")
        lab.type("z", "`<b>$x$</b>`")
        lab.shows("<b>$x$</b>", within=".hn-message")
        lab.type("z", "urban")
        lab.shows("'urban')", p_text(hn.breusch_pagan(states, "urban").pvalue))
        assert lab.text(".hn-message") == ""
        exec(lab.copy(), names := {})  # noqa: S102
        assert names["test"].pvalue == pytest.approx(hn.breusch_pagan(states, "urban").pvalue)

    def test_the_lineup_by_mouse_and_by_keyboard(self, lab):
        lab.show("hn.explore_lineup(rng=0)")
        lab.drag(0, (0.3, 0.4))
        lab.shows("pick=7,")
        lab.press("pick", "ArrowRight")
        lab.shows("pick=8,")
        lab.tab.keys(then="Tab")
        lab.tab.keys(then="Space")
        lab.shows("is real", "reveal=True")

    def test_a_slider_of_the_book_answers_the_keyboard(self, lab):
        lab.run("def line(ax, rho=1):\n    ax.plot([0, rho])\n    ax.set_ylim(0, 2)")
        lab.show("hn.slider(line, rho=[0, 1, 2], alt='A <rising> line.')")
        pixels = (
            "async e => [...new Uint8Array(await (await fetch(e.src)).arrayBuffer())].join()"
        )
        before = lab.on(".hetnb-picture", "e => e.src"), lab.on(".hetnb-picture", pixels)
        lab.on(".hetnb-slider .noUi-handle", "e => e.focus()")
        lab.tab.keys(then="ArrowRight")
        until(lambda: lab.on(".hetnb-picture", "e => e.src") != before[0])
        assert "A <rising> line." in lab.on(".jp-OutputArea", "e => e.textContent")
        assert lab.on(".hetnb-picture", pixels) != before[1]
        assert lab.run("print(panel.values)") == "{'rho': 2}\n"

    def test_the_dark_theme_and_a_kernel_that_ends(self, lab):
        lab.show("hn.explore()")
        command = "apputils:change-theme", {"theme": "JupyterLab Dark"}
        lab.js("(...given) => void window.jupyterapp.commands.execute(...given)", *command)
        until(lambda: lab.on(".hn", "e => getComputedStyle(e).colorScheme") == "dark")
        until(lambda: not lab.count("#jupyterlab-splash"))
        lab.photograph("dark")
        assert serious_findings(lab, ".hn") == []
        lab.js("() => void window.jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        lab.shows("no longer follow the controls", within=".hn-gone")
