"""Markdown and code as HTML. Formulas are left as <x-tex> elements, to be typeset at once."""

import re
from collections.abc import Mapping
from functools import cache
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

from .pages import SOURCES, Page, is_private

FORMATTER = HtmlFormatter(nowrap=True)
lexer = cache(get_lexer_by_name)


def code_block(code: str, language: str = "python") -> str:
    try:
        html = highlight(code, lexer(language), FORMATTER)
    except ClassNotFound:
        html = escape(code)
    return f'<pre class="code"><code>{html.rstrip()}</code></pre>'


def slug(text: str) -> str:
    """A heading's anchor, as GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")


def formula(token: Token) -> str:
    kind = "inline" if token.type == "math_inline" else "display"
    return f"<x-tex {kind}>{escape(token.content.strip())}</x-tex>"


def make_parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    parser.use(dollarmath_plugin, allow_labels=False, double_inline=True)
    rules = {
        "math_inline": formula,
        "math_inline_double": formula,
        "math_block": formula,
        "fence": lambda token: code_block(token.content, token.info.strip()),
        "table_open": lambda token: '<div class="scrolls"><table>',
        "table_close": lambda token: "</table></div>",
    }
    for name, rule in rules.items():
        parser.add_render_rule(name, lambda _, tokens, i, *rest, rule=rule: rule(tokens[i]))
    return parser


PARSER = make_parser()


class Prose:
    """Renders one page's Markdown, and notes its headings, files and problems on the page.

    `entries` gives the url in the reference of each public name.
    """

    def __init__(self, page: Page, root: Path, entries: Mapping[str, str]) -> None:
        self.page, self.root, self.entries = page, root, entries

    def __call__(self, text: str) -> str:
        env: dict[str, Any] = {}
        tokens = PARSER.parse(text, env)
        for before, token in zip(tokens, tokens[1:]):
            if before.type == "heading_open":
                words = "".join(child.content for child in token.children or [])
                before.attrs["id"] = self.heading(int(before.tag[1]), words)
            elif token.children:
                self.link(token.children)
        return str(PARSER.renderer.render(tokens, PARSER.options, env))

    def heading(self, level: int, text: str, anchor: str = "") -> str:
        """Note a heading, and return an anchor that the page does not have yet."""
        taken = {anchor for _, anchor, _ in self.page.headings}
        anchor = stem = anchor or slug(text)
        repeats = 0
        while anchor in taken:
            repeats += 1
            anchor = f"{stem}-{repeats}"
        self.page.headings.append((level, anchor, text))
        if level == 1 and not self.page.title:
            self.page.title = text
        return anchor

    def link(self, tokens: list[Token]) -> None:
        """Point links at the site's pages, and make each `hn.name` a link to the reference."""
        in_link = False
        for token in tokens:
            in_link = token.type == "link_open" or (in_link and token.type != "link_close")
            for key in {"href", "src"} & token.attrs.keys():
                token.attrs[key] = self.address(str(token.attrs[key]))
            name = re.match(r"hn\.([A-Za-z]\w*)", token.content)
            if token.type != "code_inline" or not name or in_link:
                continue
            if name[1] in self.entries:
                url, code = self.page.to(self.entries[name[1]]), escape(token.content)
                token.type = "html_inline"
                token.content = f'<a class="name" href="{url}"><code>{code}</code></a>'
            else:
                self.page.problems.append(f"{name[0]} is not a public name")

    def address(self, url: str) -> str:
        """Where a link in the repository leads in the site. Linked files are taken along."""
        parts = urlsplit(url)
        if parts.scheme or parts.netloc or not self.page.source:
            return url
        anchor = f"#{slug(unquote(parts.fragment))}" if parts.fragment else ""
        if not parts.path:
            return anchor
        target = (self.page.source.parent / unquote(parts.path)).resolve()
        if not (target.is_file() and target.is_relative_to(self.root)):
            return url  # the link check reports it
        path = target.relative_to(self.root)
        if is_private(path):
            self.page.problems.append(f"links to {url}, which stays off the site")
            return "#"
        if path.parts[0] == "nbs" and path.suffix in SOURCES:
            return (
                self.page.to(path.relative_to("nbs").with_suffix(".html").as_posix()) + anchor
            )
        self.page.files[f"files/{path.as_posix()}"] = target.read_bytes()
        return self.page.to(f"files/{path.as_posix()}")
