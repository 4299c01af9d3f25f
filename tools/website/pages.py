"""Which pages there are, and in what order."""

import posixpath
from dataclasses import dataclass, field
from pathlib import Path

# The folders of nbs/, in the sidebar's order. Any other folder follows, under its own name.
SECTIONS = {
    "": "",
    "course": "The course",
    "manual": "Manual",
    "reference": "API reference",
    "0_base": "0. Foundations",
    "1_data": "1. Data",
    "2_regression": "2. Regression",
    "3_detect": "3. Is the variance constant?",
    "4_drivers": "4. Which covariates drive it?",
    "5_remedy": "5. What do I do about it?",
    "6_outliers": "6. Is it only a few odd rows?",
    "7_workbench": "7. The workbench",
    "8_studies": "8. Simulation studies",
    "course/machinery": "9. The labs' machinery",
}
SOURCES = (".ipynb", ".md")


@dataclass
class Page:
    """A page as it is being made. `url` is its path within the site."""

    url: str
    source: Path | None = None
    title: str = ""
    body: str = ""
    module: str = ""  # what its notebook exports
    headings: list[tuple[int, str, str]] = field(default_factory=list)  # level, anchor, text
    files: dict[str, bytes] = field(default_factory=dict)  # what it shows or links to, by url
    problems: list[str] = field(default_factory=list)

    @property
    def folder(self) -> str:
        own = posixpath.dirname(self.url)
        return own if own in SECTIONS else own.split("/")[0]

    @property
    def section(self) -> str:
        return SECTIONS.get(self.folder, self.folder.lstrip("0123456789_").capitalize())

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
        Page(path.with_suffix(".html").as_posix(), nbs / path)
        for path in found
        if not is_private(path)
    ]


def in_order(pages: list[Page]) -> list[Page]:
    """By section; within one, as given."""
    rank = {folder: position for position, folder in enumerate(SECTIONS)}
    return sorted(pages, key=lambda page: (rank.get(page.folder, len(rank)), page.folder))
