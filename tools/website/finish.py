"""What Quarto leaves undone in a page: links into the repository, formulas, search, and file://."""

import json
import re
import subprocess
from copy import deepcopy
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urlsplit

import lxml.html
from lxml.html import HtmlElement, builder

from .pages import SOURCES, Page, is_private

FORMULA = re.compile(r'<eq env="(math|displaymath)">(.*?)</eq>([.,;:](?=\s|<))?', re.S)
UNSEARCHED = (
    ".//pre | .//style | .//script | .//nav | .//summary | .//eq[@env='displaymath']"
    " | .//*[@class='source' or @class='exported']"
)


def content(tree: HtmlElement) -> HtmlElement:
    return tree.xpath("//main | //div[@class='slides']")[0]


def slug(text: str) -> str:
    """A heading's anchor, as GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")


def address(url: str, page: Page, root: Path) -> str:
    """Where a link in the repository leads in the site. Linked files are taken along."""
    parts = urlsplit(url)
    if (
        parts.scheme
        or parts.netloc
        or not page.source
        or parts.fragment.startswith(("cb", "/"))
    ):
        return url
    anchor = f"#{slug(unquote(parts.fragment))}" if parts.fragment else ""
    if not parts.path:
        return anchor
    target = (page.source.parent / unquote(parts.path)).resolve()
    if not (target.is_file() and target.is_relative_to(root)):
        return parts.path + anchor  # a figure, or a fault for the check to report
    path = target.relative_to(root)
    if is_private(path):
        page.problems.append(f"links to {url}, which stays off the site")
        return "#"
    if path.parts[0] == "nbs" and path.suffix in SOURCES:
        return page.to(path.relative_to("nbs").with_suffix(".html").as_posix()) + anchor
    page.files[f"files/{path.as_posix()}"] = target.read_bytes()
    return page.to(f"files/{path.as_posix()}")


def link(tree: HtmlElement, page: Page, root: Path, entries: dict[str, str]) -> None:
    """Point links at the site's pages, and make each `hn.name` a link to the reference."""
    for element in content(tree).xpath(".//a[@href] | .//img[@src]"):
        key = "href" if element.tag == "a" else "src"
        element.set(key, address(element.get(key), page, root))
    for code in content(tree).xpath(".//code[not(ancestor::pre | ancestor::a | ancestor::h2)]"):
        if not (name := re.match(r"hn\.([A-Za-z]\w*)", code.text or "")):
            continue
        if name[1] in entries:
            code.append(builder.A(code.text, href=page.to(entries[name[1]])))
            code.text = ""
        else:
            page.problems.append(f"{name[0]} is not a public name")


def furnish(tree: HtmlElement, page: Page) -> None:
    """Add what works from disk. A browser loads no modules there, nor Quarto's search index."""
    # Quarto turns a Markdown picture's alt text into a caption.
    for image in tree.xpath("//figure[figcaption]//img[not(@alt)]"):
        image.set("alt", image.xpath("normalize-space(ancestor::figure[1]/figcaption)"))
    for script in tree.xpath("//script[@type='module']"):
        script.drop_tree()
    for title in tree.xpath("//h1[@class='title'][not(ancestor::nav)]")[:1]:
        title.set("id", slug(title.text_content()))
    for table in content(tree).xpath(".//table[not(ancestor::*[@class='output'])]"):
        table.addprevious(box := builder.DIV(builder.CLASS("scrolls")))
        box.append(table)
    tree.head.append(builder.LINK(rel="icon", href="data:,"))
    tree.head.append(builder.LINK(rel="stylesheet", href=page.to("assets/katex/katex.min.css")))
    scripts = ["slider"] * bool(tree.find_class("live")) + ["deck" if page.is_deck else "page"]
    for name in scripts + ["search-index", "search"] * (page.url == "search.html"):
        tree.body.append(builder.SCRIPT(src=page.to(f"assets/{name}.js")))
    if page.is_deck:
        tree.body.append(builder.A("hetnb", builder.CLASS("home"), href=page.to("index.html")))
        return
    for home in tree.xpath("//*[contains(@class, 'sidebar-title')]/a"):
        home.set("href", page.to("index.html"))
    box = builder.INPUT({"aria-label": "Search"}, type="search", name="q", placeholder="Search")
    form = builder.FORM(box, action=page.to("search.html"), role="search")
    tree.find_class("sidebar-header")[0].append(form)
    if page.source:
        name = page.url.removesuffix(".html") + page.source.suffix
        live = " `hetnb lab` opens it, with cells that run." * (page.source.suffix == ".ipynb")
        words = re.sub("`(.*)`", r"<code>\1</code>", f"Source: nbs/{name}.{live}")
        content(tree).append(lxml.html.fromstring(f'<p class="source">{words}</p>'))


def sections(tree: HtmlElement, page: Page) -> list[list[str]]:
    """The search index's rows: [url, page, heading, words] for the top and for each section."""
    body, rows = deepcopy(content(tree)), []
    for unread in body.xpath(UNSEARCHED):
        unread.drop_tree()
    for section in [*body.xpath(".//section[h2][@id]"), body]:
        heading = "" if section is body else section.find("h2").text_content()
        anchor = "" if section is body else f"#{section.get('id')}"
        words = " ".join(section.text_content().replace("\\", "").split())
        rows.append(
            [page.url + anchor, page.title, heading, words.removeprefix(heading).strip()]
        )
        section.clear()
    return rows


def typeset(html: dict[str, str], node: str, katex: Path) -> list[str]:
    """Replace every formula by KaTeX's HTML, so that a reader's browser has nothing to run."""
    formulas = sorted({found for text in html.values() for found in FORMULA.findall(text)})
    answer = subprocess.run(
        [node, Path(__file__).with_name("typeset.js"), katex],
        input=json.dumps(
            [[unescape(tex), kind != "math", mark] for kind, tex, mark in formulas]
        ),
        stdout=subprocess.PIPE,
        encoding="utf-8",
        check=True,
    )
    results, problems = dict(zip(formulas, json.loads(answer.stdout))), []
    for url, text in html.items():
        for found in dict.fromkeys(FORMULA.findall(text)):
            if error := results[found].get("error"):
                problems.append(f"{url}: cannot typeset ${unescape(found[1])}$: {error}")
        html[url] = FORMULA.sub(lambda m: results[m.groups("")].get("html", m[0]), text)
    return problems
