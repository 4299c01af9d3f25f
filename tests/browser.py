"""Real servers on 127.0.0.1 and a real browser, for the browser tests and the benchmarks.

The browser is Chromium, through Playwright; or, with HETNB_BROWSER=firefox, Firefox through
Selenium, since Playwright cannot drive the Firefox that people install.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PATIENCE = 120  # seconds; a wait ends as soon as its condition holds
CHROMIUMS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
FIREFOXES = ("firefox-esr", "firefox")
BROWSER = os.environ.get("HETNB_BROWSER", "chromium")
AXE = "4.14.1"


def program(*names):
    return next(filter(None, map(shutil.which, names)), None)


def missing(browser="chromium"):
    """What the browser tests need and this computer lacks."""
    driver, programs = {
        "chromium": ("playwright", [CHROMIUMS]),
        "firefox": ("selenium", [FIREFOXES, ["geckodriver"]]),
    }[browser]
    modules = [name for name in (driver, "jupyterlab", "voila") if not find_spec(name)]
    return modules + [f"{names[0]} on the PATH" for names in programs if not program(*names)]


def axe_source():
    """axe-core, fetched from npm once; None if that cannot be done."""
    cache = Path.home() / ".cache" / "hetnb" / f"axe-{AXE}"
    source = cache / "node_modules" / "axe-core" / "axe.min.js"
    if not source.exists() and (npm := program("npm")):
        flags = ["--silent", "--ignore-scripts", "--no-audit", "--no-fund"]
        subprocess.run([npm, "install", *flags, "--prefix", cache, f"axe-core@{AXE}"])
    return source.read_text(encoding="utf-8") if source.exists() else None


def until(condition, words=lambda: ""):
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited in vain. {words()}"
        time.sleep(0.05)
    return value


@contextmanager
def chromium():
    """A browser that can reach nothing but 127.0.0.1."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program(*CHROMIUMS), args=offline)
        try:
            yield browser
        finally:
            browser.close()


class ChromiumTab:
    """The few things that a test asks of a browser. Downloads go to `folder`."""

    def __init__(self, browser, folder, **options):
        self.page = page = browser.new_page(
            permissions=["clipboard-read", "clipboard-write"], **options
        )
        page.set_default_timeout(1000 * PATIENCE)
        page.on("download", lambda file: file.save_as(folder / file.suggested_filename))
        self.folder, self.close = folder, page.close

    def open(self, address):
        self.page.goto(address, wait_until="commit")
        self.page.wait_for_url(re.compile("^http:"), wait_until="domcontentloaded")

    def reload(self):
        self.page.reload(wait_until="domcontentloaded")

    def js(self, function, *arguments):
        return self.page.evaluate(f"values => ({function})(...values)", list(arguments))

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})

    def mouse(self, start, *path):
        """Press at a point, move through any others, and let go."""
        self.page.mouse.move(*start)
        self.page.mouse.down()
        for point in path:
            self.page.mouse.move(*point, steps=3)
        self.page.mouse.up()

    def keys(self, text="", then=None):
        self.page.keyboard.type(text) if text else None
        self.page.keyboard.press(then) if then else None

    def attach(self, selector, path):
        self.page.set_input_files(selector, path)

    def photograph(self, path):
        self.page.screenshot(path=path)


class FirefoxTab:
    """The same, in a Firefox of its own that can look up no names."""

    def __init__(self, folder):
        from selenium import webdriver

        options = webdriver.FirefoxOptions()
        options.binary_location = program(*FIREFOXES)
        options.add_argument("-headless")
        for name, value in {
            "network.dns.disabled": True,
            "network.proxy.type": 0,
            "browser.download.folderList": 2,
            "browser.download.dir": str(folder),
            "browser.download.alwaysOpenPanel": False,
            "dom.events.testing.asyncClipboard": True,
        }.items():
            options.set_preference(name, value)
        service = webdriver.FirefoxService(program("geckodriver"))
        self.driver = driver = webdriver.Firefox(options, service)
        driver.set_script_timeout(PATIENCE)
        self.folder, self.close = folder, driver.quit
        self.reload = driver.refresh
        self.actions = lambda: webdriver.ActionChains(driver, duration=0)

    def open(self, address):
        self.driver.get(address)
        until(lambda: self.driver.current_url.startswith("http://"))

    def js(self, function, *arguments):
        return self.driver.execute_script(f"return ({function})(...arguments)", *arguments)

    def resize(self, width, height):
        dx, dy = self.js("() => [outerWidth - innerWidth, outerHeight - innerHeight]")
        self.driver.set_window_size(width + dx, height + dy)

    def mouse(self, start, *path):
        actions = self.actions()
        pointer = actions.w3c_actions.pointer_action
        pointer.move_to_location(*map(round, start)).pointer_down()
        for point in path:
            pointer.move_to_location(*map(round, point))
        pointer.pointer_up()
        actions.perform()

    def keys(self, text="", then=None):
        from selenium.webdriver import Keys

        last = getattr(Keys, then.removeprefix("Arrow").upper()) if then else ""
        self.actions().send_keys(text + last).perform()

    def attach(self, selector, path):
        self.driver.find_element("css selector", selector).send_keys(str(path))

    def photograph(self, path):
        self.driver.save_screenshot(path)


@contextmanager
def browser_tab(folder, browser=BROWSER, **options):
    """One tab, of the browser that HETNB_BROWSER names."""
    with ExitStack() as stack:
        if browser == "firefox":
            tab = FirefoxTab(folder)
        else:
            tab = ChromiumTab(stack.enter_context(chromium()), folder, **options)
        stack.callback(tab.close)
        tab.resize(1280, 720)
        yield tab


@dataclass
class Server:
    """The address that a server printed, its process, and its log."""

    address: str
    process: subprocess.Popen
    log: Path

    def said(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(30)
        except subprocess.TimeoutExpired:
            self.process.kill()


@contextmanager
def server(arguments, folder, **variables):
    """Run Python with these arguments, until it prints an address."""
    homes = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    env = os.environ | {name: str(folder / name.lower()) for name in homes} | variables
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), env.get("PYTHONPATH")]))
    log = folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, env=env, stdout=output, stderr=output
        )
    running = Server("", process, log)

    def address():
        assert process.poll() is None, f"The server did not start:\n{running.said()}"
        return re.search(r"http://127\.0\.0\.1:[1-9]\S*token=\w+\s", running.said())

    try:
        running.address = until(address, running.said)[0].strip()
        yield running
    finally:
        running.stop()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def hetnb(folder, *arguments, **variables):
    """The server that one of hetnb's commands starts."""
    command = ["-c", "from hetnb.cli import main; main()", *arguments, f"--port={free_port()}"]
    return server(command, folder, **variables)


class Screen:
    """A page with a panel on it, worked as a person would."""

    def __init__(self, tab):
        self.tab, self.js = tab, tab.js

    def on(self, selector, function, *arguments):
        """Call a JavaScript function on an element, once it is there."""
        until(lambda: self.count(selector), lambda: f"There is no {selector}.")
        return self.js(
            f"(s, ...rest) => ({function})(document.querySelector(s), ...rest)",
            selector,
            *arguments,
        )

    def count(self, selector):
        return self.js("s => document.querySelectorAll(s).length", selector)

    def text(self, selector=".hn-main"):
        return self.on(selector, "e => e.innerText")

    def value(self, name):
        return self.on(
            f"[data-name='{name}'] :is(input, select)", "e => e.ariaValueText ?? e.value"
        )

    def box(self, selector):
        """Left, top, width and height."""
        return self.on(
            selector, "e => (r => [r.x, r.y, r.width, r.height])(e.getBoundingClientRect())"
        )

    def shows(self, *texts, within=".hn-main"):
        """Wait until the results have all of these."""
        until(
            lambda: all(map(self.text(within).__contains__, texts)), lambda: self.text(within)
        )

    def settle(self):
        """Wait until all is answered, and nothing runs."""
        until(lambda: self.count(".hn[aria-busy=false]"))

    def click(self, selector):
        self.on(selector, "e => e.scrollIntoView({block: 'nearest'})")
        x, y, width, height = self.box(selector)
        self.tab.mouse((x + width / 2, y + height / 2))

    def open(self, panel):
        self.click(f".hn-tabs [name={panel}]")
        until(lambda: self.count(f".hn[data-panel={panel}]"))

    def press(self, name, key):
        self.on(f"[data-name='{name}'] :is(input, select, button)", "e => e.focus()")
        self.tab.keys(then=key)

    def type(self, name, text):
        self.on(f"[data-name='{name}'] input", "e => (e.focus(), e.select())")
        self.tab.keys(text, then="Enter")

    def choose(self, name, start):
        """Pick the entry of a menu that starts like this."""
        choose = """(menu, start) => {
            menu.value = [...menu.options].find(option => option.value.startsWith(start)).value;
            menu.dispatchEvent(new Event('change'));
        }"""
        self.on(f"[data-name='{name}'] select", choose, start)

    def upload(self, path):
        self.tab.attach("[data-name=upload] input", path)

    def drag(self, plot, *points):
        """Drag through points that are given as shares of a plot's sides, from its top left."""
        area = f".hn-plot:nth-child({plot + 1}) .hn-area"
        self.on(area, "e => e.scrollIntoView({block: 'nearest'})")
        x, y, width, height = self.box(area)
        self.tab.mouse(*((x + across * width, y + down * height) for across, down in points))

    def download(self, kind, name):
        path = self.tab.folder / name
        path.unlink(missing_ok=True)
        self.click(f".hn-files [name={kind}]")
        self.shows(f"Saved as {name}", within=".hn-keep")
        until(lambda: self.js("() => true") and path.exists() and path.stat().st_size)
        return path

    def copy(self):
        self.js("() => navigator.clipboard.writeText('')")
        self.click(".hn-keep .hn-copy")
        return until(lambda: self.js("() => navigator.clipboard.readText()"))

    def photograph(self, name):
        """Keep a picture for a person to look at, if HETNB_PICTURES names a folder."""
        if folder := os.environ.get("HETNB_PICTURES"):
            time.sleep(0.3)
            self.tab.photograph(str(Path(folder, f"{BROWSER}-{name}.png")))

    def drawing(self):
        return self.on(".hn-plots", "e => e.innerHTML")

    def table(self):
        """The first table: each row's cells, by its label."""
        rows = self.on(
            ".hn-table tbody", "e => [...e.rows].map(r => [...r.cells].map(c => c.textContent))"
        )
        return {label: cells for label, *cells in rows}


class Lab(Screen):
    """JupyterLab, on a notebook of one cell."""

    def run(self, code):
        """Replace the cell and run it. Returns what it printed."""
        return self.js(
            """async code => {
                const cell = window.jupyterapp.shell.currentWidget.content.activeCell;
                cell.model.sharedModel.setSource(code);
                await window.jupyterapp.commands.execute('notebook:run-cell');
                const outputs = cell.model.outputs.toJSON();
                const error = outputs.find(output => output.output_type === 'error');
                if (error) throw new Error(error.ename + ': ' + error.evalue);
                return outputs.map(output => output.text ?? '').join('');
            }""",
            code,
        )

    def show(self, expression):
        """Close the last panel and show this one."""
        self.run(f"panel and panel.close()\npanel = {expression}\npanel")
        until(lambda: self.count(".hn, .hetnb-picture"))


OFFLINE = {
    "LabApp": {
        "news_url": None,
        "extension_manager": "readonly",
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "expose_app_in_browser": True,
    }
}


@contextmanager
def jupyterlab(tab, folder):
    """`hetnb lab`, on a new notebook in which hetnb is imported as hn."""
    from hetnb.widgets.takeaway import notebook

    (folder / "lessons").mkdir()
    (folder / "lessons" / "panel.ipynb").write_text(notebook([("code", "")]))
    config = folder / "jupyter_config_dir"
    settings = config / "lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    (config / "jupyter_lab_config.json").write_text(json.dumps(OFFLINE))
    with hetnb(folder, "lab", "lessons", "--no-browser") as running:
        lab = Lab(tab)
        lab.server = running
        tab.open(re.sub(r"/lab\S*\?", "/lab/tree/panel.ipynb?", running.address))
        ready = """() => {
            const notebook = window.jupyterapp?.shell.currentWidget;
            return notebook?.sessionContext?.session?.kernel?.status === 'idle'
                && Boolean(notebook.content.activeCell);
        }"""
        until(lambda: tab.js(ready))
        tab.js("() => window.jupyterapp.shell.collapseLeft()")
        lab.run("import hetnb as hn\npanel = None")
        yield lab
