"""Check a built site: links lead somewhere, pictures have alt text, and nothing is remote."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import lxml.html

IN_CSS = re.compile(r"""url\(\s*["']?([^"')]+)|@import\s*["']([^"']+)""")


def in_css(text: str) -> list[str]:
    """The addresses in a style sheet."""
    text = re.sub(r"""url\((["'])data:.*?\1\)""", "", text)
    return [first or second for first, second in IN_CSS.findall(text)]


def addresses(page: lxml.html.HtmlElement) -> Iterator[tuple[str, bool]]:
    """Each address in a page, and whether the browser loads it without a click."""
    for url in page.xpath("//a/@href | //form/@action"):
        yield url, False
    loaded = "//@src | //@poster | //@data-src | //object/@data | //*[not(self::a)]/@href"
    for url in page.xpath(loaded):
        yield url, True
    for choices in page.xpath("//@srcset"):
        yield from ((choice.split()[0], True) for choice in choices.split(","))
    for style in page.xpath("//style/text() | //@style[contains(., 'url')]"):
        yield from ((url, True) for url in in_css(style))


def check(site: Path, left_out: Collection[Path] = ()) -> list[str]:
    """What is wrong, one line each. Links to the pages `left_out` of a partial build pass."""
    anchors, links, unseen, faults = {}, {}, [], defaultdict(list)
    for path in sorted(site.rglob("*.html")):
        page = lxml.html.parse(path).getroot()
        anchors[path] = set(map(str, page.xpath("//@id | //a/@name")))
        links[path] = {(str(url), loaded) for url, loaded in addresses(page)}
        for number, image in enumerate(page.xpath("//img"), 1):
            if not image.get("alt", "").strip():
                heading = "".join(image.xpath("preceding::h2[1]//text()")) or "the top"
                where = f"{path.relative_to(site).as_posix()}: picture {number}"
                unseen.append(f"{where}, under “{heading}”, has no alt text")
    for path in sorted(site.rglob("*.css")):
        links[path] = {(url, True) for url in in_css(path.read_text(encoding="utf-8"))}

    @cache
    def locate(folder: Path, name: str) -> Path | None:
        target = Path(os.path.normpath(folder / unquote(name)))
        inside = target.is_relative_to(site) and not name.startswith("/")
        return target if inside and (target.is_file() or target in left_out) else None

    def fault(path: Path, url: str, loaded: bool) -> str:
        parts = urlsplit(url.strip())
        if parts.scheme or parts.netloc:
            return "loads from the network" if loaded and parts.scheme != "data" else ""
        target = locate(path.parent, parts.path) if parts.path else path
        if target is None:
            return "broken link"
        if parts.fragment and target in anchors:
            return "" if unquote(parts.fragment) in anchors[target] else "broken anchor"
        return ""

    for path, found in links.items():
        for url, loaded in sorted(found):
            if problem := fault(path, url, loaded):
                faults[f"{problem}: {url}"].append(path.relative_to(site).as_posix())
    return unseen + [
        f"{where[0]}{f' and {len(where) - 1} more' if where[1:] else ''}: {problem}"
        for problem, where in faults.items()
    ]
