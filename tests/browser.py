"""Real servers on 127.0.0.1 and a real Chromium, for the browser tests and the benchmark."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PATIENCE = 120  # seconds; a wait ends as soon as its condition holds
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


def chromium_path():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def missing():
    """What the browser tests need and this computer lacks."""
    modules = [name for name in ("playwright", "jupyterlab", "voila") if not find_spec(name)]
    return modules + ["chromium on the PATH"] * (chromium_path() is None)


@contextmanager
def chromium():
    """A browser that can reach nothing but 127.0.0.1."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * PATIENCE)
    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=offline)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def server(arguments, folder):
    """Run Python with these arguments, and give the address that it prints."""
    homes = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    env = os.environ | {name: str(folder / name.lower()) for name in homes}
    env["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), env.get("PYTHONPATH")]))
    log, deadline = folder / "server.log", time.monotonic() + PATIENCE
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, *arguments], cwd=folder, env=env, stdout=output, stderr=output
        )
    try:
        while not (
            found := re.search(r"http://127\.0\.0\.1:[1-9]\S*token=\w+\s", log.read_text())
        ):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{log.read_text()}")
            time.sleep(0.05)
        yield found[0].strip()
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Screen:
    """A page with a panel on it, worked as a person would."""

    def __init__(self, browser, address, **options):
        self.page = browser.new_page(viewport={"width": 1200, "height": 1300}, **options)
        self.page.set_default_timeout(1000 * PATIENCE)
        self.page.goto(address, wait_until="domcontentloaded")
        self.picture, self.numbers = self.find("picture"), self.find("numbers")

    def find(self, name, inside=""):
        """The part of a panel with the class hetnb-NAME."""
        return self.page.locator(f".hetnb-{name} {inside}".strip())

    def pixels(self):
        """The picture that the browser has decoded, as a data URL."""
        return self.picture.evaluate(
            """async image => {
                await image.decode();
                const canvas = document.createElement('canvas');
                [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
                canvas.getContext('2d').drawImage(image, 0, 0);
                return canvas.toDataURL();
            }"""
        )

    def press(self, slider, key):
        self.find(slider, ".noUi-handle").press(key)

    def type(self, box, text):
        self.find(box, "input").fill(text)
        self.find(box, "input").press("Enter")

    def drag(self, start, stop):
        """Drag between two points of the picture, in its own pixels."""
        self.find("sheet", "canvas").last.wait_for(state="attached")
        self.picture.hover(force=True)
        self.find("sheet", "canvas").last.hover(position=dict(zip("xy", start)))
        box = self.picture.bounding_box()
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + stop[0], box["y"] + stop[1], steps=3)
        self.page.mouse.up()

    def shows(self, *texts):
        """Wait until the text under the picture has all of these."""
        from playwright.sync_api import expect

        for text in texts:
            expect(self.numbers).to_contain_text(text)

    def table(self):
        """The table under the picture: each row's cells, by its label."""
        rows = self.numbers.evaluate(
            "text => [...text.querySelectorAll('tbody tr')]"
            ".map(row => [...row.cells].map(cell => cell.textContent))"
        )
        return {label: cells for label, *cells in rows}


class Lab(Screen):
    """JupyterLab, on a notebook of one cell."""

    def run(self, code):
        """Replace the cell and run it. Returns what it printed."""
        return self.page.evaluate(
            """async code => {
                const cell = jupyterapp.shell.currentWidget.content.activeCell;
                cell.model.sharedModel.setSource(code);
                await jupyterapp.commands.execute('notebook:run-cell');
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
        self.picture.wait_for()


@contextmanager
def jupyterlab(browser, folder, **options):
    """A running JupyterLab in which hetnb is imported as hn."""
    cell = {"cell_type": "code", "id": "a", "source": "", "metadata": {}, "outputs": []}
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = {
        "cells": [{**cell, "execution_count": None}],
        "metadata": {"kernelspec": kernel},
    }
    (folder / "panel.ipynb").write_text(
        json.dumps({**notebook, "nbformat": 4, "nbformat_minor": 5})
    )
    settings = folder / "jupyter_config_dir/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    arguments = [
        *("-m", "jupyterlab", "--no-browser", "--allow-root", "--expose-app-in-browser"),
        *("--ip=127.0.0.1", f"--port={free_port()}", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with server(arguments, folder) as address:
        lab = Lab(browser, address.replace("/lab?", "/lab/tree/panel.ipynb?"), **options)
        lab.page.wait_for_function(
            """() => {
                const notebook = window.jupyterapp?.shell.currentWidget;
                return notebook?.sessionContext?.session?.kernel?.status === 'idle'
                    && notebook.content.activeCell;
            }"""
        )
        lab.page.evaluate("jupyterapp.shell.collapseLeft()")
        lab.run("import hetnb as hn\npanel = None")
        try:
            yield lab
        finally:
            lab.page.close()


def hetnb(folder, *arguments):
    """The server that one of hetnb's commands starts."""
    command = ["-c", "from hetnb.cli import main; main()", *arguments]
    return server([*command, "--no-browser", f"--port={free_port()}"], folder)


@contextmanager
def voila(browser, folder, *arguments):
    """The page that `hetnb explore` serves."""
    with hetnb(folder, "explore", *arguments) as address:
        screen = Screen(browser, address)
        try:
            screen.picture.wait_for()
            yield screen
        finally:
            screen.page.close()
