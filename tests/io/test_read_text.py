"""Text files as people save them give the table of the clean file, or a message."""

import gzip
import io
import re
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import hetnb as hn
from hetnb.io.text_columns import lookalike_levels, stray_words

NAN = np.nan
CLEAN = "town,area,people\nNew York,25.09,1200\nUlm,1234.5,58\nBern,0.21,3\nGraz,7,412\n"
TABLE = pd.DataFrame(
    {
        "town": ["New York", "Ulm", "Bern", "Graz"],
        "area": [25.09, 1234.5, 0.21, 7],
        "people": [1200, 58, 3, 412],
    }
)
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, /, **options):
    return hn.read(text.encode() if isinstance(text, str) else text, **options)


def notes(table):
    return " ".join(table.attrs["notes"])


def assert_same(table, expected):
    assert_frame_equal(table, pd.DataFrame(expected), check_exact=True)


SILENT = {
    "clean": CLEAN,
    "Windows": CLEAN.replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "mixed ends": CLEAN.replace("\n", "\r", 1).replace("\n", "\r\n", 1),
    "no last end": CLEAN.strip(),
    "DOS end mark": CLEAN + "\x1a",
    "BOM": "\ufeff" + CLEAN,
    **{e: CLEAN.encode(e) for e in ["utf-16", "utf-32"]},
    "padding": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "no-break padding": CLEAN.replace(",", "\xa0,\xa0"),
    "quotes": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n  \n"),
    "empty rows below": CLEAN + ",,\n" * 30000,
    "separator at the end": CLEAN.replace("\n", ",\n"),
    "separator at the end of data": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "separator at the end of one row": CLEAN.replace("58\n", "58,,\n"),
    "separator at the end of the first row": CLEAN.replace("1200\n", "1200,,\n"),
    "separator at the end of the header": HEADER + ",\n" + BODY,
    "B3": ",,,\n,,,\n," + CLEAN.strip().replace("\n", "\n,"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "row numbers": TABLE.to_csv(),
    "NumPy's header": "# " + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
}
REPORTED = {
    "semicolons": (CLEAN.replace(",", ";"), "';'"),
    "tabs": (CLEAN.replace(",", "\t"), "tab"),
    "bars": (CLEAN.replace(",", "|"), "'|'"),
    "spaces": (CLEAN.replace("New York", '"New York"').replace(",", "   "), "space"),
    "fixed width": (TABLE.to_string(index=False, col_space=10), "fixed width"),
    "fixed width on a page": (f"Towns of note\n\n{TABLE.to_string()}\n\nSource: us\n", "fixed"),
    "decimal commas": (GERMAN, "decimal mark"),
    "quoted decimal commas": (TABLE.to_csv(index=False, decimal=","), "decimal mark"),
    "thousands points": (GERMAN.replace("1200", "1.200").replace("1234", "1.234"), "as 1200"),
    "thousands spaces": (GERMAN.replace("1234", "1\u202f234"), "as 1234.5"),
    "thousands commas": (CLEAN.replace("1200", '"1,200"'), "as 1200"),
    "apostrophes": (CLEAN.replace("1234", "1'234"), "as 1234.5"),
    "currency": (CLEAN.replace("1200", '"$1,200"').replace("58", "$58"), "'$1,200'"),
    "title": ("Towns of note\n\n" + CLEAN, "Towns of note"),
    "title with commas": ("Towns, large and small, 2020\n" + CLEAN, "Towns"),
    "padded title": ("Towns,,\nYear:,2020,\n,,\n" + CLEAN, "Towns"),
    "title over semicolons": ("Towns, large, small\n" + GERMAN, "Towns"),
    "comments": ("# a, b, c\n# made: today\n" + CLEAN + "# end\n", "made: today"),
    "groups above": ("Where,Size,\n" + CLEAN, "Where Size"),
    "units": (f"{HEADER}\n,km2,(count)\n{BODY}", "km2"),
    "total": (CLEAN + "Total,1266.8,1673\n", "Total"),
    "summaries": (CLEAN + "\nN,4,4\nMean,316.7,418.25\nSD,612,552\n", "Mean"),
    "notes": (CLEAN + "\nSource: the census, part 1, table 2, 2020\n* estimated\n", "Source"),
    "padded note": (CLEAN + "Figures are for the end of May,,\n", "Figures"),
    "empty row inside": (CLEAN.replace("Bern", ",,\nBern"), "1 empty row"),
    "header again": (CLEAN.replace("Bern", HEADER + "\nBern"), "header"),
    "comment inside": (CLEAN.replace("Bern", "# second day\nBern"), "second day"),
    "Markdown": (
        "|"
        + f"{HEADER}\n---,--:,--:\n{BODY.strip()}".replace(",", "|").replace("\n", "|\n|")
        + "|",
        "---",
    ),
}


@pytest.mark.parametrize("case", SILENT)
def test_a_certain_form_gives_the_clean_table_in_silence(case):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = read(SILENT[case])
    assert_same(table, TABLE)
    assert table.attrs == {"notes": []}


@pytest.mark.parametrize("case", REPORTED)
def test_a_guess_gives_the_clean_table_and_is_reported(case):
    text, said = REPORTED[case]
    with pytest.warns(hn.HetnbWarning) as caught:
        table = read(text)
    assert_same(table, TABLE)
    assert said in notes(table)
    assert table.attrs["notes"] == [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("y\n1\n2\n", {"y": [1, 2]}),
        ("y\n1,5\n2,25\n", {"y": [1.5, 2.25]}),
        ("Heights\n\ny\n1\n2\n", {"y": [1, 2]}),
        ("body mass\n1.5\n2\n", {"body mass": [1.5, 2]}),
        ("who\nAnn Lee\nBo Ek\n", {"who": ["Ann Lee", "Bo Ek"]}),
        ("plot\nPlot 1\nPlot 2\n", {"plot": ["Plot 1", "Plot 2"]}),
        ("x,y\n1,2\n3,4\nCollected by us, May 2020\n", {"x": [1, 3], "y": [2, 4]}),
        ('say,y\n"a ""b""",1\n"c ""d""",2\n', {"say": ['a "b"', 'c "d"'], "y": [1, 2]}),
        ("x,y\n1,2\n", {"x": [1], "y": [2]}),
        ("a,b\nu,v\nw,z\n", {"a": ["u", "w"], "b": ["v", "z"]}),
        ("1.5,7\n2.5,3\n", {"V1": [1.5, 2.5], "V2": [7, 3]}),
        ("a,7\nb,3\n", {"V1": ["a", "b"], "V2": [7, 3]}),
        ("g,2019,2020\na,5,4\nb,7,6\n", {"g": ["a", "b"], "2019": [5, 7], "2020": [4, 6]}),
        ("0,1\n2.5,3\n4,5\n", {"0": [2.5, 4], "1": [3, 5]}),
        ("x,x,,x.1\n1,2,3,4\n", {"x": [1], "x.2": [2], "V3": [3], "x.1": [4]}),
        (",y\n0.5,1\n0.7,2\n", {"V1": [0.5, 0.7], "y": [1, 2]}),
        ("# x y\n1 2\n3 4\n", {"x": [1, 3], "y": [2, 4]}),
        ("#,y\n1,2\n3,4\n", {"#": [1, 3], "y": [2, 4]}),
        ("My small study\nx y z\n1 2 3\n4 5 6\n", {"x": [1, 4], "y": [2, 5], "z": [3, 6]}),
        ("x y z\n1  3\n4 5 6\n", {"x": [1, 4], "y": [NAN, 5], "z": [3, 6]}),
        ("x\t\ty\n1\t2\n3\t4\n", {"x": [1, 3], "y": [2, 4]}),
        ("g,y\na,1\nb,2\nc,\n", {"g": ["a", "b", "c"], "y": [1, 2, NAN]}),
        ("g,x,y\na,,\nb,1,2\nc,3,4\n", {"g": list("abc"), "x": [NAN, 1, 3], "y": [NAN, 2, 4]}),
        ("x,y\nNA,NA\n1,2\nNA,NA\n", {"x": [NAN, 1, NAN], "y": [NAN, 2, NAN]}),
        ("g,y\nm,\nf,2\nm,3\n", {"g": list("mfm"), "y": [NAN, 2, 3]}),
        ("x,y\n1,\n2,\n", {"x": [1, 2], "y": [NAN, NAN]}),
        ("g,y\nNone,1\nNa,2\n-,3\n", {"g": ["None", "Na", "-"], "y": [1, 2, 3]}),
        ("g,y\n#1,1\n#2,2\n", {"g": ["#1", "#2"], "y": [1, 2]}),
        ("g,y\nT,1\nF,2\n", {"g": ["T", "F"], "y": [1, 2]}),
        ("d;y\n1.2.2024;1\n3.4.2024;2\n", {"d": ["1.2.2024", "3.4.2024"], "y": [1, 2]}),
        ("t,y\n2024-01-01 10:00,1\n", {"t": ["2024-01-01 10:00"], "y": [1]}),
        ('g,y\n"a\r\nb",1\n5" nail,2\n', {"g": ["a\nb", '5" nail'], "y": [1, 2]}),
        ('g,y\n"C:\\",1\n"D:\\",2\n', {"g": ["C:\\", "D:\\"], "y": [1, 2]}),
        ('"Area\n(km2)",y\n1,2\n', {"Area (km2)": [1], "y": [2]}),
        ("g,y\na,(5)\nb,\u22123\nc,4\n", {"g": list("abc"), "y": [-5, -3, 4]}),
        ("g,y\na,5.25-\nb,3\nc,4-\n", {"g": list("abc"), "y": [-5.25, 3, -4]}),
        ("g;y\na;1.200,50-\nb;3,00\n", {"g": list("ab"), "y": [-1200.5, 3]}),
        ("g,y\na,$5-\nb,$3\n", {"g": list("ab"), "y": [-5, 3]}),
        ("age,y\n" + "20-,1\n30-,1\n" * 3, {"age": ["20-", "30-"] * 3, "y": [1] * 6}),
        ("x y\n* 2\n3 4\n5 *\n", {"x": [NAN, 3, 5], "y": [2, 4, NAN]}),
        ("x y\n1 2\n3 4\n5 7\n* estimated\n", {"x": [1, 3, 5], "y": [2, 4, 7]}),
        ('1.5  2\t"a b"\n3.5  4\t"c"\n', {"V1": [1.5, 3.5], "V2": [2, 4], "V3": ["a b", "c"]}),
        ("x y\tg\n1.5  2\ta\n3.5  4\tc\n", {"x": [1.5, 3.5], "y": [2, 4], "g": ["a", "c"]}),
        ("g\ty\nPlot 1\t2\nPlot 2\t4\n", {"g": ["Plot 1", "Plot 2"], "y": [2, 4]}),
        (
            "g       lot size\nPlot 1        20\nPlot 2b        4\nYard           3\n",
            {"g": ["Plot 1", "Plot 2b", "Yard"], "lot size": [20, 4, 3]},
        ),
        (
            "x   y   z\n1   2   3\n4       6\n7   8   9\n",
            {"x": [1, 4, 7], "y": [2, NAN, 8], "z": [3, 6, 9]},
        ),
        (
            "Long Marsh   1\nKelby        5\nOld Ford     2\n",
            {"V1": ["Long Marsh", "Kelby", "Old Ford"], "V2": [1, 5, 2]},
        ),
        ("g,y\na,12.5%\nb,3%\n", {"g": ["a", "b"], "y": [12.5, 3]}),
        ("g,y\na,12 kg\nb,3 kg\n", {"g": ["a", "b"], "y": [12, 3]}),
        ("g,y\n" + "5 mg,1\n9 mg,1\n" * 3, {"g": ["5 mg", "9 mg"] * 3, "y": [1] * 6}),
        ('g,y\na,"12,34,567"\nb,5\n', {"g": ["a", "b"], "y": [1234567, 5]}),
        ("x,y\nInf,1\n-inf,2\n1e3,3\n", {"x": [np.inf, -np.inf, 1e3], "y": [1, 2, 3]}),
        ("x;y\n9007199254740993;1\n5 ;2\n", {"x": [9007199254740993, 5], "y": [1, 2]}),
    ],
)
def test_small_tables(text, expected):
    assert_same(read(text), expected)


@pytest.mark.parametrize(
    "word", ["", "NA", "N/A", "n/a", "NaN", "NULL", ".", "-", "#N/A", "?", "*"]
)
@pytest.mark.parametrize("value", ["25.09", "0.21", "7"])
def test_spellings_of_missing(word, value):
    table = read(CLEAN.replace(f",{value},", f",{word},"))
    assert_same(table, TABLE.assign(area=TABLE.area.mask(TABLE.area == float(value))))
    assert bool(notes(table)) == (word not in ("", "NA", "NaN"))


@pytest.mark.parametrize("word", ["n.d.", "<5", "12 or so", "1O", "5 kg"])
@pytest.mark.parametrize("row", [0, 1, 700, 1999])
def test_a_stray_word_is_named_with_its_row_and_can_be_declared_missing(word, row):
    text = "g,y\n" + "".join(f"g{i % 3},{word if i == row else i}\n" for i in range(2000))
    table = read(text)
    assert len(table) == 2000 and table.y[row] == word
    assert f"{word!r} (row {row})" in notes(table) and "--missing" in notes(table)
    assert np.flatnonzero(read(text, missing=word).y.isna()).tolist() == [row]


def test_stray_words_in_a_first_or_last_row_do_not_lose_it():
    table = read("g,x,y\na,<5,n.d.\nb,1,2\nc,3,4\nd,5,6\ne,lost,lost\n")
    assert table.g.tolist() == list("abcde")
    assert "'<5', 'lost'" in notes(table)


def test_lookalike_levels_are_kept_and_reported():
    table = read("sex,y\nMale,1\nmale ,2\n Male ,3\nFemale,4\n")
    assert table.sex.tolist() == ["Male", "male", "Male", "Female"]
    assert "'Male', 'male'" in notes(table)
    assert lookalike_levels(["a b", "A  B", "Ａ b", "ab"]) == [["a b", "A  B", "Ａ b"]]


def test_stray_words_of_any_column():
    numbers = pd.Series(np.arange(50_000)).astype(str)
    assert stray_words(numbers) == []
    assert stray_words(numbers.mask(numbers == "77", "x")) == ["x"]
    assert stray_words(pd.Series([1.5, 2, "x", None], dtype=object)) == ["x"]
    assert stray_words("id" + numbers) is None
    assert stray_words(pd.Series([None, None])) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_common_encodings_need_no_option(encoding):
    words = ["Zürich", "São João – 5 €", "Größe (m²)", "é", "µg", "°C", "Ærø", "l’été", "±×½"]
    for word in words + ["Łódź", "Москва", "東京", "−x", "≥"] * (encoding != "cp1252"):
        for text in [f"g,y\n{word},1\nb,2\n", f"g,y\n{word},1\nb,22\n"]:
            table = read(text.encode(encoding))
            assert table.g[0] == word
            assert ("--encoding" in notes(table)) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "encoding, word",
    [
        ("utf-16-le", "no byte-order mark"),
        ("utf-16-be", "no byte-order mark"),
        ("mac_roman", "Besançon"),
        ("cp1250", "Łódź, Wrocław i Białystok"),
        ("cp1251", "Москва и Нижний Новгород"),
        ("cp932", "東京都の人口について"),
        ("gb18030", "北京市的人口和面积"),
        ("cp949", "서울특별시의 인구"),
    ],
)
def test_a_regional_encoding_is_asked_for(encoding, word):
    saved = CLEAN.replace("Ulm", f'"{word}"').encode(encoding)
    try:
        said = notes(read(saved))
    except hn.InputError as error:
        said = str(error)
    assert "--encoding" in said
    told = read(saved, encoding=encoding)
    assert told.town[1] == word and not notes(told)


@pytest.mark.parametrize(
    "value, point, comma", [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_ambiguous_number_names_the_option_that_settles_it(value, point, comma):
    text = f"g;y\na;{value}\nb;987\n"
    with pytest.raises(hn.InputError, match=r"ambiguous.*decimal=',' \(--decimal ,\)"):
        read(text)
    assert read(text, decimal=".").y[0] == read(text, thousands=",").y[0] == point
    assert read(text, decimal=",").y[0] == read(text, thousands=".").y[0] == comma


def test_evidence_far_down_a_file_settles_the_top():
    table = read("x;y\n" + "1.500;2\n" * 5000 + "7;0,5\n")
    assert (table.x[0], table.y[5000]) == (1500, 0.5)


def test_options_overrule_the_guesses():
    assert list(read("1,7\n2,3\n", header=1)) == ["1", "7"]
    assert read(CLEAN, header="none").shape == (5, 3)
    assert_same(read("a,b,c\n" + CLEAN, header="2"), TABLE)
    assert_same(read(CLEAN, start=3, footer=1), TABLE[1:3].reset_index(drop=True))
    assert read(CLEAN + "Total,1,2\n", footer=0).town[4] == "Total"
    assert_same(read(CLEAN.replace(",", ":"), sep=":"), TABLE)
    assert read("x,y\n-99.0,1\n2,-99\n", missing=[-99]).isna().sum().tolist() == [1, 1]
    assert "does not apply" in notes(read(CLEAN, sheet=1))


def test_text_columns_are_kept_as_written():
    text = "zip,land,y\n01234,NA,1\n99501,US,2\n"
    assert "--text land" in notes(read(text))
    expected = {"zip": ["01234", "99501"], "land": ["NA", "US"], "y": [1, 2]}
    assert_same(read(text, text=["zip", "land"]), expected)


@pytest.mark.parametrize(
    "text, said",
    [
        (CLEAN.replace("Ulm,1234.5,58", "Ulm,58"), "line 3"),
        (CLEAN.replace("Ulm", '"Ulm').replace("Bern", 'Bern"'), "stray quote"),
        ("x,y\n" + "1,2\n" * 9 + "9,18\n", "--footer 1"),
        ("x,y\n" + "1,2\n3,5\n" * 5 + "\n2,3.5\n", "sets it apart.*--footer 1"),
        ("x,y\n1,234,5\n2,345,6\n", "row names"),
        ("x,y\n<5,1\n<5,2\n7,3\n<5,4\n8,5\n", "'<5'"),
        ("id,y\n12345678901234567890123,1\n5,2\n", "--text id"),
        ('x,y\n1.5,1\n"2,5",2\n3.5,3\n', "'2,5'"),
        ("w,y\n5 kg,1\n300 g,2\n7 kg,3\n8 kg,4\n", "'300 g'"),
        ("x\ty\n1.234\t2\n5.678\t3\n", "--decimal"),
    ],
)
def test_doubts_are_reported(text, said):
    assert re.search(said, notes(read(text)))


@pytest.mark.parametrize(
    "text, options, said",
    [
        ("", {}, "empty"),
        (" \n,,\n", {}, "empty"),
        (HEADER, {}, "no rows"),
        (CLEAN.replace("Ulm", "Ulm, Donau"), {}, "Line 3 has 4 cells"),
        (CLEAN.replace("New York", "New York, NY"), {}, "Line 2 has 4 cells"),
        (CLEAN + BODY * 200 + "a,1,2,3\n" + BODY, {}, "Line 806 has 4 cells"),
        ("x,y\n1,2,5\n2,3,5\n3,4\n", {}, "Line 2 has 3 cells|Line 4"),
        ("x y z\n1 2 3\n4   5\n6 7 8\n", {}, "Line 3 has 2 cells"),
        (CLEAN.replace("Ulm", '"Ulm'), {}, "never closed"),
        ('[{"x": 1}]', {}, "JSON"),
        ("<!DOCTYPE html><p>Sign in", {}, "HTML"),
        (bytes(range(256)) * 4, {}, "not text"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "cut short"),
        ("x\n1\nü".encode("cp1252"), {"encoding": "utf-8"}, "Line 3 is not utf-8"),
        (CLEAN, {"encoding": "utf-9"}, "not an encoding"),
        (CLEAN, {"header": 0}, "count from 1"),
        (CLEAN, {"header": 9}, "past line 5"),
        (CLEAN, {"footer": 4}, "too few"),
        (CLEAN, {"sep": "ab"}, "sep must"),
        (CLEAN, {"decimal": ";"}, "decimal must"),
        (CLEAN, {"decimal": ",", "thousands": ","}, "both"),
        (CLEAN, {"text": "twon"}, "Did you mean 'town'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(text, options, said):
    with pytest.raises(hn.InputError, match=said):
        read(text, **options)


def test_every_kind_of_source(tmp_path, monkeypatch):
    path = tmp_path / "töwns (2).XLS"
    path.write_text(CLEAN)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    with path.open("rb") as binary, path.open() as text:
        for source in [path, str(path), "-", binary, text, memoryview(CLEAN.encode())]:
            assert_same(hn.read(source), TABLE)
        assert not binary.closed


def test_sources_that_are_refused(tmp_path):
    for source, said in [
        (tmp_path / "absent.csv", "no such file"),
        (tmp_path, "folder"),
        ((tmp_path / "a.csv").as_uri(), "Only local files"),
        (CLEAN, "StringIO"),
        (TABLE, "Cannot read a DataFrame"),
    ]:
        with pytest.raises(hn.InputError, match=said):
            hn.read(source)
    with pytest.raises(hn.InputError, match="^upload.csv: "):
        hn.read(b"", name="upload.csv")


def test_floats_are_exact_by_every_route():
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-12, 12, 3000)
    swap = str.maketrans(".,", ",.")
    for spell in [repr, lambda v: repr(v).translate(swap), lambda v: f"{v:,}".translate(swap)]:
        text = "g;y\n" + "".join(f"a;{spell(v)}\n" for v in values.tolist())
        np.testing.assert_array_equal(read(text).y, values)


def test_a_long_file_with_line_breaks_in_cells_and_notes_below():
    table = pd.DataFrame({"y": np.arange(20_000) / 8, "remark": 'one, "two"\nSource: three'})
    assert_same(read("Title\n" + table.to_csv(index=False) + "\nSource: a survey\n"), table)


def test_a_word_far_down_a_column_of_codes_leaves_their_spelling():
    text = ",".join(f"x{j}" for j in range(200)) + "\n" + ("007" + ",1" * 199 + "\n") * 4200
    assert set(read(text + ("A7" + ",1" * 199 + "\n") * 2).x0) == {"007", "A7"}


def random_table(rng):
    n = int(rng.choice([3, 8, 40]))
    makers = [
        lambda: rng.normal(size=n).round(2) + 0.125 / 2,
        lambda: rng.integers(-50, 5000, n),
        lambda: np.where(np.arange(n) == rng.integers(n), NAN, rng.gamma(2, 900, n)),
        lambda: rng.choice(["m", "f"], n),
        lambda: rng.choice(["New York", "Plot 1", "a, b", "c; d", "Zoë", "it's"], n),
        lambda: rng.choice(["2024-01-31", "2023-12-01 10:30"], n),
    ]
    kinds = rng.permutation([rng.integers(3), *rng.integers(6, size=rng.integers(1, 6))])
    names = rng.permutation(["y", "x1", "lot size", "cost, net", "Größe", "a.b"])
    return pd.DataFrame({str(name): makers[kind]() for name, kind in zip(names, kinds)})


def random_page(table, rng):
    sep = str(rng.choice(list(",;\t| ")))
    text = table.to_csv(
        sep=sep,
        index=False,
        decimal=str(rng.choice([".", ","])),
        na_rep=str(rng.choice(["NA", "n/a", "."] + [""] * (sep != " "))),
        quoting=int(rng.choice([0, 1])),
        lineterminator="\n",
    )
    pad = sep * (table.shape[1] - 1) * int(rng.integers(2))
    above = rng.choice(["", f"Survey{pad}\n", f"Results of the survey{pad}\n{pad}\n"])
    below = rng.choice(["", f"{pad}\n{pad}\n", f"{pad}\nSource: own data{pad}\n"])
    page = f"{above}{text}{below}".replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return page.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", [*range(100), 2285, 2305, 2361])
def test_random_tables_survive_random_habits(seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    assert_same(read(random_page(table, rng)), table)
