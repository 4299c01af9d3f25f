"""Excel and OpenDocument spreadsheets: which sheet, merged cells and formulas."""

import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

import pandas as pd

from hetnb.base.errors import InputError, listing, warn
from hetnb.io.cells import clean, convert
from hetnb.io.layout import Profile, Row, find_end, find_layout
from hetnb.io.naming import EMPTY_ROWS, label
from hetnb.io.sources import LIMITS, Choices, check_limit, choose, library, option, pieces

Grid = list[list[Any]]
Range = tuple[int, int, int]  # a merged range: its first row, last row and first column, from 0


_NO_VALUE = re.compile(rb'(?<!t="str")><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def _count_xlsx(archive: zipfile.ZipFile) -> None:
    for member in archive.infolist():
        if "worksheets/" in member.filename and member.file_size > LIMITS["cells in a sheet"]:
            with archive.open(member) as xml:
                counts = (piece.count(b"</c>") + piece.count(b":c>") for piece in pieces(xml))
                check_limit("cells in a sheet", sum(counts))


def _survey_ods(archive: zipfile.ZipFile) -> dict[str, list[Range]]:
    """Check the size of each sheet, and find its merged ranges, which calamine does not read."""
    merged: dict[str, list[Range]] = {}
    ranges: list[Range] = []
    row = column = width = 0  # one tag may stand for many rows or cells

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, width, ranges
        if tag == "table:table":
            row = width = 0
            ranges = merged.setdefault(attributes.get("table:name", ""), [])
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            if (height := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                ranges.append((row - 1, row + height - 2, column))
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                width = max(width, column)
                check_limit("cells in a sheet", row * width)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open("content.xml") as xml:
        parser.ParseFile(xml)
    return merged


def _sheet_path(archive: zipfile.ZipFile, name: str) -> str:
    """The member of the archive that holds a sheet."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(s for s in sheets if s.get("name") == name)
    key = next(value for field, value in sheet.items() if field.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target))[1:]


class _Xlsx:
    def __init__(self, stream: IO[bytes]) -> None:
        from openpyxl import load_workbook

        self.archive = zipfile.ZipFile(stream)
        _count_xlsx(self.archive)
        self.book: Any = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        self.visible = {s.title: s.sheet_state == "visible" for s in self.book.worksheets}

    def rows(self, name: str) -> Iterator[Sequence[Any]]:
        self.book[name].reset_dimensions()  # many programs record the wrong size
        yield from self.book[name].iter_rows(values_only=True)

    def survey(self, name: str) -> list[Range]:
        """Report the sheet's doubts, and return its merged ranges."""
        from openpyxl.utils import range_boundaries

        references, carry = set(), b""
        with self.archive.open(_sheet_path(self.archive, name)) as xml:
            for piece in pieces(xml):
                text, carry = carry + piece, piece[-200:]
                references.update(re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', text))
                if b"</f>" in text and _NO_VALUE.search(text):
                    warn(
                        "Some formulas were never computed, and were read as missing. Open the "
                        "workbook in a spreadsheet program and save it again."
                    )
                if b" hidden=" in text and re.search(rb'<row [^>]*hidden="(1|true)"', text):
                    warn("Some rows are hidden or filtered out. They were read like the rest.")
        boxes: list[Any] = [range_boundaries(reference.decode()) for reference in references]
        return [(top - 1, bottom - 1, left - 1) for left, top, _, bottom in boxes]

    def close(self) -> None:
        self.book.close()


class _Calamine:
    def __init__(self, stream: IO[bytes], kind: str) -> None:
        calamine = library("python_calamine", f"an .{kind} workbook")
        self.merged = _survey_ods(zipfile.ZipFile(stream)) if kind == "ods" else None
        stream.seek(0)
        self.book = calamine.CalamineWorkbook.from_filelike(stream)
        self.visible = {
            sheet.name: sheet.visible == calamine.SheetVisibleEnum.Visible
            for sheet in self.book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        }

    def rows(self, name: str) -> Iterator[Sequence[Any]]:
        sheet = self.book.get_sheet_by_name(name, load_merged_cells=False)
        bottom, right = sheet.end or (0, 0)
        check_limit("cells in a sheet", (bottom + 1) * (right + 1))
        yield from sheet.to_python(skip_empty_area=False)

    def survey(self, name: str) -> list[Range]:
        if self.merged is not None:
            return self.merged[name]
        boxes = self.book.get_sheet_by_name(name, load_merged_cells=True).merged_cell_ranges
        return [(top, bottom, left) for (top, left), (bottom, _) in boxes]

    def close(self) -> None:
        self.book.close()


def _value(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return int(cell)
    return None if isinstance(cell, str) and not cell.strip() else cell


def _grid(rows: Iterable[Sequence[Any]]) -> Grid:
    """The rows, without the empty cells at their ends or the empty rows at the bottom."""
    grid: Grid = []
    width = height = 0
    for row in rows:
        cells = [_value(cell) for cell in row] if row.count(None) < len(row) else []
        while cells and cells[-1] is None:
            cells.pop()
        grid.append(cells)
        if cells:
            width, height = max(width, len(cells)), len(grid)
        check_limit("cells in a sheet", max(width * height, len(grid)))
    return grid[:height]


def _as_text(grid: Grid, width: int) -> list[Row]:
    texts = [["" if cell is None else clean(str(cell)) for cell in row] for row in grid]
    return [row + [""] * (width - len(row)) for row in texts]


def _fill_merged(grid: Grid, ranges: list[Range], start: int) -> None:
    """Copy a cell that is merged down several rows of data into each of them."""
    for top, bottom, column in ranges:
        if start <= top < min(bottom, len(grid)) and column < len(grid[top]):
            for row in filter(None, grid[top + 1 : bottom + 1]):
                row += [None] * (column + 1 - len(row))
                row[column] = grid[top][column]
            warn("Repeated the value of each merged cell in all the rows that it covers.")


def _promise(grid: Grid) -> int:
    """0 for an empty sheet, 1 for remarks, 2 for a table of words, 3 for one with numbers."""
    rows = [row for row in _as_text(grid, 0) if any(row)]
    if len(rows) < 2:
        return len(rows)
    profile = Profile(rows)
    if sum("9" in profile.kinds(row) for row in rows) >= max(2, len(rows) / 3):
        return 3
    return 2 if profile.typical > 1 else 1


def _choose_sheet(book: _Xlsx | _Calamine, wanted: str | int | None) -> str:
    names = list(book.visible)
    if wanted is not None:
        if str(wanted).isdecimal() and (isinstance(wanted, int) or wanted not in names):
            if 1 <= int(wanted) <= len(names):
                return names[int(wanted) - 1]
            if str(wanted) not in names:
                known = listing(names, 20)
                raise InputError(f"There is no sheet {wanted}. From 1, they are {known}.")
        return choose(names, str(wanted), "sheet", "sheet")
    if len(names) == 1:
        return names[0]
    promise = {name: _promise(_grid(islice(book.rows(name), 200))) for name in names}
    filled = [name for name in names if promise[name]]
    shown = [name for name in filled if book.visible[name]] or filled
    best = [name for name in shown if promise[name] == max(promise[n] for n in shown)]
    name = choose(best, None, "filled sheet", "sheet")
    if others := [other for other in filled if other != name]:
        warn(
            f"Read sheet {name!r}, and not {listing(others)}. For another, give its name: "
            f"{option('sheet', others[0])}."
        )
    return name


def read_workbook(stream: IO[bytes], kind: str, choices: Choices) -> pd.DataFrame:
    """Read the table on one sheet of a workbook."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles
        with closing(_Xlsx(stream) if kind == "xlsx" else _Calamine(stream, kind)) as book:
            name = _choose_sheet(book, choices.sheet)
            merged = book.survey(name)
            grid = _grid(book.rows(name))
    if not grid:
        raise InputError(f"Sheet {name!r} is empty.")
    width = max(map(len, grid))
    top = next(i for i, row in enumerate(grid) if row)
    head = _as_text(grid[: 300 + max(top, choices.header or 0, choices.start or 0)], width)
    layout = find_layout(head, range(1, len(head) + 1), choices)
    _fill_merged(grid, merged, layout.start)
    tail = max(layout.start, len(grid) - 300 - (choices.footer or 0))
    end = tail + find_end(_as_text(grid[tail:], width), layout.profile, choices)
    body = [row + [None] * (width - len(row)) for row in grid[layout.start : end] if row]
    if empty := end - layout.start - len(body):
        warn(EMPTY_ROWS.format(empty, "s" * (empty > 1)))
    return convert(label(pd.DataFrame(body, dtype=object), layout.names, choices), choices)
