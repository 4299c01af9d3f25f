"""Excel and OpenDocument spreadsheets: which sheet, merged cells and formulas."""

import io

from openpyxl import Workbook

from hetnb.base.errors import collecting
from hetnb.io.sources import Choices
from hetnb.io.workbooks import read_workbook


def test_workbooks_from_the_notebook():
    book = Workbook()
    book.active["A1"] = "Field trial, second year"
    sheet = book.create_sheet("Yields")
    for row in [[], [], [None, "plot", "yield"], [None, "north", 4.1], [None, None, 3.8]]:
        sheet.append(row)
    sheet.merge_cells("B4:B5")
    book.save(saved := io.BytesIO())

    with collecting(quiet=True) as notes:
        yields = read_workbook(saved, "xlsx", Choices())

    assert yields.to_dict("list") == {"plot": ["north", "north"], "yield": [4.1, 3.8]}
    print(*notes, sep="\n")
