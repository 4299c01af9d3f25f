"""A student who works a lab in JupyterLab by mouse and keys, as its instructions say."""

import json
import re

from browser import PATIENCE

NOTEBOOK = ".jp-NotebookPanel:not(.lm-mod-hidden)"


class Student:
    def __init__(self, page):
        self.page = page
        page.set_default_timeout(1000 * PATIENCE)
        # On a slow machine JupyterLab's autosave can cross a save, and then asks about it.
        overwrite = page.locator(".jp-Dialog").get_by_role("button", name="Overwrite")
        page.add_locator_handler(overwrite, lambda button: button.click())

    def idle(self):
        self.page.locator(".jp-StatusBar-TextItem", has_text="| Idle").wait_for()

    def menu(self, title, item):
        self.page.locator(".lm-MenuBar-itemLabel").get_by_text(title, exact=True).click()
        self.page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()

    def cell(self, text):
        cell = self.page.locator(f"{NOTEBOOK} .jp-Cell", has_text=text).first
        cell.scroll_into_view_if_needed()
        return cell

    def fill(self, text, code):
        """Replace what is in the cell that holds this text."""
        cell = self.cell(text)
        if "jp-MarkdownCell" in cell.get_attribute("class"):
            cell.locator(".jp-RenderedMarkdown").dblclick()
        cell.locator(".cm-content").click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(code)

    def run_all(self):
        self.menu("Run", "Run All Cells")
        self.cell("lab.progress()").get_by_text("Questions:").wait_for()
        self.idle()

    def click(self, question, letter):
        cell = self.cell(f'lab.clicker("{question}")')
        cell.get_by_role("button", name=re.compile(rf"^\W*{letter}\W*$")).click()
        cell.get_by_text(f"Your answer: {letter}.").wait_for()

    def save(self):
        def saving(response):
            return response.request.method == "PUT" and "/api/contents/" in response.url

        with self.page.expect_response(saving):
            self.menu("File", "Save Notebook")

    def download(self, path):
        with self.page.expect_download() as download:
            self.menu("File", "Download")
        download.value.save_as(path)
        return json.loads(path.read_bytes())
