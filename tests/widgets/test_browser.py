"""The workbench in Chromium, under real JupyterLab and real Voila.

Without a browser these tests skip, unless HETNB_NEED_BROWSER is set.
"""

import json
import os

import pytest
from browser import Screen, chromium, hetnb, jupyterlab, missing, voila

import hetnb as hn
from hetnb.base.display import number, p_text

pytestmark = pytest.mark.xdist_group("browser")

OFFLINE = {
    "LabApp": {
        "news_url": None,
        "extension_manager": "readonly",
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    }
}
FORMULA = "spending ~ income + under18 + urban"
STATES = f"hn.ols({FORMULA!r}, hn.datasets.load('education49'))"


@pytest.fixture(scope="module")
def browser():
    if lacking := missing():
        give_up = pytest.fail if os.environ.get("HETNB_NEED_BROWSER") else pytest.skip
        give_up(f"The browser tests need {', '.join(lacking)}.")
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    with jupyterlab(browser, tmp_path_factory.mktemp("lab")) as running:
        yield running


@pytest.fixture(scope="module")
def states():
    return hn.ols(FORMULA, hn.datasets.load("education49"))


def cells(table, *columns):
    return {name: [number(row[c]) for c in columns] for name, row in table.iterrows()}


def assert_scan(screen, direct):
    screen.shows(f"Global test: {p_text(direct.pvalue)},")
    columns = "inclusion_rate", "statistic", "pvalue", "adjusted", "selected"
    assert screen.table() == cells(direct.to_frame(), *columns)


def assert_fit(screen, direct):
    screen.shows(f"({p_text(direct.retest().pvalue)})")
    assert screen.table() == cells(direct.to_frame(), "coef", "se", "pvalue")


@pytest.mark.parametrize(
    "name, value",
    [("K", 4), ("rho", 0.55), ("n_splits", 75), ("alpha", 0.01), ("level", 0.1)],
)
def test_scan_slider(lab, states, name, value):
    lab.show(f"hn.explore_scan({STATES})")
    assert_scan(lab, hn.subset_scan(states, rng=0))
    before = lab.pixels()
    lab.press(name, "ArrowRight")
    lab.shows(f"{name}={value},")
    assert_scan(lab, hn.subset_scan(states, **{name: value}, rng=0))
    assert lab.pixels() != before


def test_the_bootstrap_fills_a_bar_and_closing_stops_it(lab):
    from playwright.sync_api import expect

    lab.show("hn.explore_scan(n_splits=500, n_boot=50_000)")
    lab.shows("The bootstrap is running")
    expect(lab.find("progress", ".progress-bar")).to_be_visible()
    count = "print(sum(t.name.startswith('hetnb') for t in threading.enumerate()) > 0)"
    assert lab.run(f"import threading\n{count}\npanel.close()\n{count}").split() == [
        "True",
        "False",
    ]


def test_form_its_exponent_and_the_snap(lab):
    fit = hn.ols("value ~ quantity", hn.simulate("trade", n=400, rng=0).data)
    floor = {"z": "~ log(quantity)", "form": "one_plus_exp"}
    estimate = hn.fgls(fit, **floor)
    lab.show("hn.explore_form(coef={'alpha': 1})")
    seen = {lab.pixels()}

    lab.press("parameter-0", "ArrowRight")
    lab.shows("alpha = 1.1,")
    assert_fit(lab, hn.fgls(fit, **floor, coef=[estimate.variance.coef.iloc[0], 1.1]))
    seen.add(lab.pixels())

    lab.find("snap").press("Enter")
    lab.shows("Estimated by REML")
    assert_fit(lab, estimate)
    seen.add(lab.pixels())

    lab.find("controls", ".hetnb-form select").select_option("power: sigma² |z|^gamma")
    lab.shows("form='power'")
    assert_fit(lab, hn.fgls(fit, "quantity", form="power"))
    assert len(seen | {lab.pixels()}) == 4


def test_a_bad_z_then_a_good_one(lab, states):
    from playwright.sync_api import expect

    lab.show(f"hn.explore_tests({STATES})")
    lab.type("z", "`<b>$x$</b>`")
    expect(lab.page.get_by_role("alert").filter(has_text="<b>$x$</b>")).to_be_visible()
    lab.type("z", "urban")
    lab.shows("'urban')", p_text(hn.breusch_pagan(states, "urban").pvalue))
    expect(lab.find("message")).to_have_text("")


def test_brushing_with_the_mouse(lab):
    lab.show("hn.explore_search()")
    before = lab.pixels()
    where = "print(*panel._panes[0].ax.transData.transform([(100, 3), (200, 3)])[:, 0])\npanel"
    start, stop = map(float, lab.run(where).split())
    lab.drag((start, 200), (stop, 220))
    lab.shows("Entering at steps")
    assert lab.pixels() != before
    step, brush = map(int, lab.run("print(*list(panel.settings.values())[:2])").split())
    assert abs(step - 200) <= 2 and abs(brush - 101) <= 3  # a pixel is about a step


def test_the_lineup_by_keyboard_alone(lab):
    lab.show("hn.explore_lineup(rng=0)")
    lab.page.mouse.move(0, 0)
    lab.press("pick", "ArrowRight")
    lab.shows("pick=1,")
    for _ in range(4):  # past the slider's readout
        if not lab.page.evaluate("document.activeElement.type === 'checkbox'"):
            lab.page.keyboard.press("Tab")
    lab.page.keyboard.press("Space")
    lab.shows("is real", "reveal=True")
    lab.find("again").press("Tab")
    assert not lab.page.evaluate("!!document.activeElement.closest('.hetnb-sheet')")


def test_upload_in_the_workbench(lab, tmp_path):
    trees = hn.datasets.load("trees")
    trees.to_csv(tmp_path / "trees.csv", index=False)
    lab.show("hn.explore()")
    with lab.page.expect_file_chooser() as dialog:
        lab.find("upload").click()
    dialog.value.set_files(tmp_path / "trees.csv")
    lab.page.get_by_text("Type a formula").wait_for()
    lab.type("formula", "Volume ~ Height")
    direct = hn.breusch_pagan(hn.ols("Volume ~ Height", trees))
    lab.shows("hn.read('trees.csv')", p_text(direct.pvalue))


def test_hetnb_explore_under_voila(browser, states, tmp_path):
    with voila(browser, tmp_path, "education49", FORMULA) as screen:
        screen.page.get_by_role("button", name="Subset scan").press("Enter")
        assert_scan(screen, hn.subset_scan(states, rng=0))
        before = screen.pixels()
        screen.press("K", "ArrowLeft")
        screen.shows("K=2,")
        assert_scan(screen, hn.subset_scan(states, K=2, rng=0))
        assert screen.pixels() != before


def test_an_upload_beyond_jupyters_own_limit(browser, tmp_path):
    fan = hn.simulate("fan", 30_000, rng=0).data
    fan.to_csv(tmp_path / "fan.csv", index=False)
    assert (tmp_path / "fan.csv").stat().st_size > 12e6
    with voila(browser, tmp_path) as screen:
        with screen.page.expect_file_chooser() as dialog:
            screen.find("upload").click()
        dialog.value.set_files(tmp_path / "fan.csv")
        screen.page.get_by_text("Type a formula").wait_for()
        screen.type("formula", "y ~ x6")
        screen.shows(
            "hn.read('fan.csv')", p_text(hn.breusch_pagan(hn.ols("y ~ x6", fan)).pvalue)
        )


def test_hetnb_lab_opens_on_the_tour(browser, tmp_path):
    settings = tmp_path / "jupyter_config_dir"
    settings.mkdir()
    (settings / "jupyter_lab_config.json").write_text(json.dumps(OFFLINE))
    with hetnb(tmp_path, "lab", "lessons") as address:
        screen = Screen(browser, address)
        screen.page.locator(".jp-Notebook h1").first.wait_for()
        assert screen.page.url.endswith("/index.ipynb")
        screen.page.close()


def test_a_slider_of_the_book_answers_the_keyboard(lab):
    lab.run("def line(ax, rho=1):\n    ax.plot([0, rho])\n    ax.set_ylim(0, 2)")
    lab.show("hn.slider(line, rho=[0, 1, 2], alt='A <rising> line.')")
    before = lab.picture.get_attribute("src"), lab.pixels()
    lab.press("slider", "ArrowRight")
    lab.page.locator(f".hetnb-picture:not([src='{before[0]}'])").wait_for()
    lab.page.locator(".widget-html", has_text="A <rising> line.").wait_for(state="attached")
    assert lab.pixels() != before[1] and lab.run("print(panel.values)") == "{'rho': 2}\n"
