"""A file past a limit is refused by name, in a process with little memory and processor time."""

import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import Workbook

from hetnb.io.sources import LIMITS

FILES = Path(__file__).parents[1] / "files"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")

# 300 MB more than the libraries take: far less than any of these tables would need.
CAPPED = """
import json, re, resource, sys, warnings
import hetnb as hn, openpyxl, pyarrow.parquet, pyreadstat, python_calamine, rdata
hn.read(b"x,y\\n1,a\\n")
warnings.simplefilter("ignore")
held = int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (held + 300_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        said = f"read {hn.read(path).shape}"
    except hn.InputError as error:
        said = str(error)
    print(json.dumps([path, said]), flush=True)
"""


def sparse(path):
    with path.open("wb") as file:
        file.truncate(LIMITS["bytes in a file"] + 1)


def rezip(path, source, member, parts):
    """Copy a zip archive, with new content for one member."""
    with (
        zipfile.ZipFile(source) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in set(old.namelist()) - {member}:
            new.writestr(name, old.read(name))
        with new.open(member, "w") as file:
            file.writelines(parts)


def book(corner="B2"):
    workbook = Workbook()
    workbook.active.append(["x", "y"])
    workbook.active[corner] = 1
    workbook.save(saved := io.BytesIO())
    return saved


def declaring(content, size):
    """A zip archive whose directory gives its last member this unpacked size."""
    at = content.rindex(b"PK\x01\x02") + 24
    return content[:at] + struct.pack("<I", size) + content[at + 4 :]


def large_zip(path):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", "x\n1\n")
    path.write_bytes(declaring(saved.getvalue(), 1_000_000_001))


def full_sheet(path):
    rows = (b"<row>" + b"<c><v>1</v></c>" * 100 + b"</row>") * 1000
    start = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    parts = [start, b"<sheetData>", *[rows] * 101, b"</sheetData></worksheet>"]
    rezip(path, book(), "xl/worksheets/sheet1.xml", parts)


def repeated_cells(path):
    with zipfile.ZipFile(FILES / "trial.ods") as archive:
        xml = archive.read("content.xml")
    block = (
        b'<table:table-row table:number-rows-repeated="90000"><table:table-cell '
        b'table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
        b"</table:table-row></table:table>"
    )
    rezip(path, FILES / "trial.ods", "content.xml", [xml.replace(b"</table:table>", block)])


def long_parquet(path):
    pq.write_table(pa.table({f"x{j}": pa.nulls(1_000_000) for j in range(101)}), path)


def wordy_parquet(path):
    codes = pa.array([0] * 200_000, pa.int32())
    column = pa.DictionaryArray.from_arrays(codes, ["word " * 2000])
    pq.write_table(pa.table({"x": column}), path, store_schema=False)


def with_rows(content, at):
    return content[:at] + struct.pack("<i", 200_000_000) + content[at + 4 :]


def long_stata(path):
    pd.DataFrame({"x": [1.0]}).to_stata(saved := io.BytesIO(), version=114, byteorder="<")
    path.write_bytes(with_rows(saved.getvalue(), 6))


def writing(make):
    return lambda path: path.write_bytes(make())


WIDE = ",".join(f"x{j}" for j in range(1000)).encode() + b"\n"
CASES = {
    "large.csv": (sparse, "bytes in a file"),
    "large.csv.gz": (
        writing(lambda: gzip.compress(b"1,2\n" * 250_000) * 1001),
        "bytes in an unpacked file",
    ),
    "large.zip": (large_zip, "bytes in an unpacked file"),
    "line.csv": (writing(lambda: b"1," * 3_000_000), "bytes in a line"),
    "wide.csv": (writing(lambda: (b"1," * 20_001 + b"\n") * 3), "columns"),
    "cells.csv": (writing(lambda: WIDE + (b"1," * 999 + b"1\n") * 100_001), "cells"),
    "large.xlsx": (
        writing(lambda: declaring(book().getvalue(), 500_000_000)),
        "bytes in an unpacked workbook",
    ),
    "corner.xlsx": (writing(lambda: book("XFD1048576").getvalue()), "cells in a sheet"),
    "full.xlsx": (full_sheet, "cells in a sheet"),
    "repeated.ods": (repeated_cells, "cells in a sheet"),
    "long.parquet": (long_parquet, "cells"),
    "wordy.parquet": (wordy_parquet, "bytes in an unpacked file"),
    "long.dta": (long_stata, "cells"),
    "long.sav": (writing(lambda: with_rows((FILES / "survey.sav").read_bytes(), 80)), "cells"),
    "long.rds": (writing((FILES / "huge.rds").read_bytes), "cells"),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (make, _) in CASES.items():
        make(folder / name)
    command = [sys.executable, "-c", CAPPED, *(str(folder / name) for name in CASES)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    for name in CASES:
        (folder / name).unlink()
    assert done.returncode == 0, done.stdout + done.stderr
    return {Path(path).name: said for path, said in map(json.loads, done.stdout.splitlines())}


@pytest.mark.parametrize("name", CASES)
def test_a_file_past_a_limit_is_refused_before_it_is_built(name, messages):
    limit = CASES[name][1]
    assert f"the limit is {LIMITS[limit]:,} {limit}," in messages[name]


def test_the_manual_states_every_limit():
    manual = (FILES.parents[1] / "nbs" / "manual" / "files.md").read_text(encoding="utf-8")
    for what, most in LIMITS.items():
        assert f"| {what.capitalize()} | {most:,} |" in manual
