"""Workbooks and the files of statistics programs.

R 4 and haven wrote the fixtures in tests/files, by make.R there. trial.xls and trial.ods hold
the table TRIAL at B3, and were written by xlwt and odfpy.
"""

import datetime
import decimal
import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import Workbook
from pandas.testing import assert_frame_equal

import hetnb as hn

FILES = Path(__file__).parents[1] / "files"
FRAME = pd.DataFrame(
    {
        "y": [1.5, np.nan, 1234.25, -0.001],
        "n": [3, 1, np.nan, 7],
        "dose": pd.Categorical(["high", "low", None, "medium"], ["low", "medium", "high"]),
        "town": ["Zürich", "New York", 'say "hi", then; go', np.nan],
        "ok": pd.array([True, False, None, True]),
    },
    index=["a", "b c", "d", "e"],
)
ROWS = [["plot", "yield", "plants"], ["north", 4.1, 12], ["north", 3.8, 9], ["south", 5.25, 14]]
TRIAL = pd.DataFrame(ROWS[1:], columns=ROWS[0])


def said(table):
    return " ".join(table.attrs["notes"])


def workbook(change=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize("path", sorted(FILES.glob("write_*")), ids=lambda path: path.name)
def test_text_that_r_writes(path):
    expected = FRAME.assign(dose=["high", "low", np.nan, "medium"])
    assert_frame_equal(hn.read(path), expected, check_exact=True)


@pytest.mark.parametrize(
    "name", ["frame.rds", "frame_xz_v2.rds", "frame_ascii.rds", "workspace.RData"]
)
def test_r_data_frames(name):
    assert_frame_equal(hn.read((FILES / name).read_bytes()), FRAME, check_exact=True)


def test_the_tables_of_a_workspace():
    with pytest.raises(hn.InputError, match=r"'d', 'kinds'.*--table d"):
        hn.read(FILES / "several.RData")
    with pytest.raises(hn.InputError, match="no data frame"):
        hn.read(FILES / "vector.rds")
    matrix = hn.read(FILES / "several.RData", table="m")
    assert matrix.to_dict() == {"u": dict(p=1, q=2, r=3), "v": dict(p=4, q=5, r=6)}


def test_the_kinds_of_column_in_r():
    table = hn.read(FILES / "several.RData", table="kinds")
    assert table.index.tolist() == [0, 1, 2] and table.id.tolist() == [1, 2, 3]
    assert table.grade.cat.ordered and list(table.grade.cat.categories) == ["C", "B", "A"]
    assert table.day.tolist() == [
        pd.Timestamp("2024-02-29"),
        pd.NaT,
        pd.Timestamp("1969-12-31"),
    ]
    assert table.time[0] == pd.Timestamp("2024-01-01 11:00", tz="UTC")
    assert table.latin[0] == "café" and table.z.tolist() == [-1, 0, 1]
    assert list(table.sex.cat.categories) == ["male", "female"] and table.sex[0] == "female"
    assert "Left out column 'items'" in said(table)


@pytest.mark.parametrize("name", ["survey.dta", "survey.sav"])
def test_value_labels(name):
    table = hn.read(FILES / name)
    expected = FRAME.drop(columns="ok").reset_index(drop=True).assign(age=[34.0, 99, 51, 28])
    assert_frame_equal(table, expected, check_exact=True)
    assert "99 = refused" in said(table)
    told = hn.read(FILES / name, missing=[99, "medium"])
    assert told.age.isna().tolist() == [False, True, False, False] and not said(told)
    assert list(told.dose.cat.categories) == ["low", "high"]


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_stata_versions_and_small_integers(version):
    table = pd.DataFrame(
        {"n": np.array([100, 90], "int8"), "s": ["1", "n.d."], "t": ["1", "2"]}
    )
    table.to_stata(saved := io.BytesIO(), version=version, write_index=False)
    again = hn.read(saved.getvalue())
    assert (again.n**2).tolist() == [10000, 8100]
    assert "'t' holds numbers stored as text" in said(again)
    assert hn.read(saved.getvalue(), decimal=".").t.tolist() == [1, 2]


def test_parquet():
    frame = FRAME.fillna({"town": "Ulm"})
    assert_frame_equal(hn.read(frame.to_parquet()), frame, check_exact=True)
    exact = pd.DataFrame(
        {"d": [decimal.Decimal("1.10")] * 3, "s": ["1", "2", "x"], "l": [[1]] * 3}
    )
    table = hn.read(exact.to_parquet())
    assert table.d[0] == 1.1 and "because of 'x'" in said(table)
    assert hn.read(exact.to_parquet(), missing="x").s.sum() == 3


@pytest.mark.parametrize("name", ["trial.xls", "trial.ods"])
def test_older_workbooks(name):
    assert_frame_equal(hn.read(FILES / name), TRIAL, check_exact=True)


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [[], [], *([None, *row] for row in ROWS)],
        [["Field trial"], ["Year", 2020], [], *ROWS, [], ["Weighed dry"], [None, " "]],
        [*ROWS, ["Total", 13.15, 35]],
        [*ROWS, ["Total", "=SUM(B2:B4)", "=SUM(C2:C4)"]],
        [ROWS[0], [None, "t/ha", "count"], *ROWS[1:3], [], ROWS[3]],
        [[f" {cell} " for cell in row] for row in ROWS],
        [[str(cell).replace(".", ",") for cell in row] for row in ROWS],
        [["plot", "Harvest"], [None, "yield", "plants"], *ROWS[1:]],
    ],
)
def test_sheets_as_people_lay_them_out(rows):
    assert_frame_equal(hn.read(workbook(a=rows)), TRIAL, check_exact=True)


def test_the_kinds_of_cell_in_a_sheet():
    day = datetime.datetime(2024, 2, 29)
    rows = [
        [2020, "day", "ok", "x", "w"],
        [1, day, True, "#DIV/0!", 1],
        [0, None, False, 0.1, day],
    ]
    table = hn.read(workbook(a=[*rows, [1, day, True, "2", 3]]))
    assert table["2020"].tolist() == [1, 0, 1] and table.ok.tolist() == [True, False, True]
    assert table.day.tolist() == [day, pd.NaT, day]
    np.testing.assert_array_equal(table.x, [np.nan, 0.1, 2])
    assert "'w' is mostly numbers" in said(table)


def test_numbers_typed_as_text_in_a_sheet_may_be_ambiguous():
    book = workbook(a=[["g", "y"], ["a", "139.755"], ["b", "79.751"]])
    with pytest.raises(hn.InputError, match="ambiguous"):
        hn.read(book)
    assert hn.read(book, decimal=",").y.tolist() == [139755, 79751]


def test_formulas_without_values_are_reported():
    assert "never computed" in said(hn.read(workbook(a=[["x", "y"], [1, "=A2*2"], [2, 4]])))


def test_choosing_a_sheet():
    words = [["name", "meaning"], ["plot", "where"], ["yield", "tonnes"]]
    table = hn.read(workbook(cover=[["Trial"]], codes=words, data=ROWS, empty=[]))
    assert_frame_equal(table, TRIAL)
    assert "not 'cover', 'codes'." in said(table)

    two = workbook(first=ROWS[:3], second=ROWS)
    with pytest.raises(
        hn.InputError, match=r"'first', 'second'.*sheet='first' \(--sheet first\)"
    ):
        hn.read(two)
    for sheet in ["second", 2, "2"]:
        assert_frame_equal(hn.read(two, sheet=sheet), TRIAL)
    for sheet, message in [(0, "From 1"), ("secnd", "Did you mean 'second'")]:
        with pytest.raises(hn.InputError, match=message):
            hn.read(two, sheet=sheet)


def test_hidden_rows_are_read_and_reported():
    def hide(book):
        book["a"].row_dimensions[3].hidden = True

    table = hn.read(workbook(hide, a=ROWS))
    assert len(table) == 3 and "hidden" in said(table)


def test_zip_archives():
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("README.txt", "Our data")
        archive.writestr("__MACOSX/._trial.xlsx", "")
        archive.writestr("trial.xlsx", workbook(a=ROWS))
    assert_frame_equal(hn.read(saved.getvalue()), TRIAL)
    with zipfile.ZipFile(saved, "a") as archive:
        archive.write(FILES / "frame.rds", "frame.rds")
    with pytest.raises(hn.InputError, match="--table"):
        hn.read(saved.getvalue())
    assert_frame_equal(hn.read(saved.getvalue(), table="frame.rds"), FRAME)


@pytest.mark.parametrize(
    "module, name",
    [
        ("rdata.parser", "frame.rds"),
        ("python_calamine", "trial.xls"),
    ],
)
def test_a_missing_library_names_the_extra(module, name, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(hn.InputError, match=r"\.\[formats\]"):
        hn.read(FILES / name)


@pytest.mark.parametrize(
    "name", ["frame.rds", "survey.dta", "survey.sav", "trial.xls", "trial.ods"]
)
def test_a_file_cut_short_is_refused(name):
    content = (FILES / name).read_bytes()
    with pytest.raises(hn.InputError, match="cut short"):
        hn.read(content[: len(content) // 2])


def test_a_merged_label_fills_its_rows_on_any_sheet():
    rows = [[], [None, "plot", "yield"], [None, "north", 4.1], [None, None, 3.8]]
    book = workbook(lambda b: b["data"].merge_cells("B3:B4"), cover=[["Trial"]], data=rows)
    assert hn.read(book).to_dict("list") == {"plot": ["north", "north"], "yield": [4.1, 3.8]}


def test_a_merged_label_fills_its_rows_in_an_opendocument_sheet():
    north = (
        b'<table:table-cell office:value-type="string" office:string-value="north">'
        b"<text:p>north</text:p></table:table-cell>"
    )
    saved = io.BytesIO()
    with zipfile.ZipFile(FILES / "trial.ods") as old, zipfile.ZipFile(saved, "w") as new:
        for name in set(old.namelist()) - {"content.xml"}:
            new.writestr(name, old.read(name))
        before, between, after = old.read("content.xml").split(north)
        merged = north.replace(b" ", b' table:number-rows-spanned="2" ', 1)
        covered = b"<table:covered-table-cell/>"
        new.writestr("content.xml", before + merged + between + covered + after)
    table = hn.read(saved.getvalue())
    assert_frame_equal(table, TRIAL, check_exact=True)
    assert "merged cell" in said(table)


def test_durations_and_times_of_day_are_lengths_of_time():
    hours = [0.5, 6, 13.25, 30]
    spans = [datetime.timedelta(hours=h) for h in hours]
    clocks = [
        datetime.time(0, 30),
        "6:00",
        datetime.time(13, 15),
        datetime.datetime(1900, 1, 1, 6),
    ]
    y = [1, 3, 2, 7]
    table = hn.read(workbook(a=[["span", "clock", "y"], *zip(spans, clocks, y)]))
    assert table.span.tolist() == table.clock.tolist() == spans and "in days" in said(table)
    slope = np.polyfit(np.divide(hours, 24), y, 1)[0]
    assert hn.ols("y ~ span", table).coef["span"] == pytest.approx(slope)
    stray = workbook(a=[["span", "y"], *zip([*spans[:3], "DNF"], y)])
    assert "stays text: 'DNF'" in said(hn.read(stray))
    assert hn.read(stray, missing="DNF").span.tolist() == [*spans[:3], pd.NaT]


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY", "PLAIN"])
def test_parquet_text_in_every_encoding(encoding):
    saved, table = io.BytesIO(), pa.table(TRIAL)
    pq.write_table(table, saved, use_dictionary=False, column_encoding={"plot": encoding})
    assert_frame_equal(hn.read(saved.getvalue()), TRIAL)


def test_a_real_table_saved_by_a_european_spreadsheet_comes_back_bit_for_bit():
    gala = hn.datasets.load("gala")
    page = f"Galápagos plants\n\n{gala.to_csv(sep=';', decimal=',', index=False)}\nSource: us\n"
    assert_frame_equal(hn.read(page.encode("cp1252")), gala, check_exact=True)
