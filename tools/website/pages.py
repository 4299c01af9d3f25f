"""Which pages there are, and their order in the sidebar."""

import posixpath
import re
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

# Titles by a folder's name without its number. Any other folder shows under its own name.
TITLES = {
    "detect": "Is the variance constant?",
    "cook_weisberg": "Cook and Weisberg's score test",
    "drivers": "Which covariates drive it?",
    "subset_scan": "The subset scan",
    "information_ratio": "Information ratios",
    "identify": "The default: identify",
    "remedy": "What do I do about it?",
    "inference": "Robust inference",
    "intervals": "Prediction intervals",
    "choosing": "Choosing a remedy",
    "outliers": "Is it only a few outliers?",
    "studies": "Simulation studies",
    "course": "The course",
    "reference": "API reference",
    "io": "Reading files",
}
SOURCES = (".ipynb", ".md")


@dataclass
class Page:
    """A page as it is being made. `url` is its path within the site."""

    url: str
    source: Path | None = None
    title: str = ""
    subtitle: str = ""
    text: str = ""  # Markdown
    module: str = ""  # what its notebook exports
    files: dict[str, bytes] = field(default_factory=dict)  # what it shows or links to, by url
    problems: list[str] = field(default_factory=list)

    @property
    def is_deck(self) -> bool:
        return "slides" in self.url.split("/")[:-1]

    def to(self, url: str) -> str:
        """The way from this page to another path within the site."""
        return posixpath.relpath(f"/{url}", posixpath.dirname(f"/{self.url}"))


def is_private(path: Path) -> bool:
    """Folders that start with an underscore hold the instructor's solutions."""
    return any(part.startswith(("_", ".")) for part in path.parts[:-1])


def find_pages(nbs: Path) -> list[Page]:
    found = sorted(path.relative_to(nbs) for path in nbs.rglob("*") if path.suffix in SOURCES)
    return [
        Page(p.with_suffix(".html").as_posix(), nbs / p) for p in found if not is_private(p)
    ]


def title_of(folder: str) -> str:
    name = re.sub(r"^\d+_", "", folder)
    return TITLES.get(name, name.replace("_", " ").capitalize())


def contents(pages: list[Page], depth: int = 0) -> list[dict[str, Any]]:
    """Quarto's sidebar. The numbered parts lead. In each: chapters, folders, then appendices."""
    inside: dict[str, list[Page]] = {}
    for page in pages:
        inside.setdefault(PurePosixPath(page.url).parts[depth], []).append(page)
    has_folders = not all(name.endswith(".html") for name in inside)

    def rank(name: str) -> tuple[bool, ...]:
        folder, appendix = (
            not name.endswith(".html"),
            inside[name][0].title.startswith("Appendix"),
        )
        if depth == 0:
            return name != "index.html", not name[0].isdigit(), folder
        return appendix and not folder and has_folders, folder

    def entry(name: str) -> dict[str, Any]:
        if name.endswith(".html"):
            page = inside[name][0]
            return {
                "text": "The tour" if page.url == "index.html" else page.title,
                "href": page.url,
            }
        number = re.match(r"(\d+)_", name) if depth == 0 else None
        title = f"{number[1]}\u2002{title_of(name)}" if number else title_of(name)
        return {"section": title, "contents": contents(inside[name], depth + 1)}

    return [entry(name) for name in sorted(inside, key=rank)]
