"""One reader for text, Excel, R, Stata, SPSS and Parquet files, as people save them."""

import pandas as pd

import hetnb as hn
from hetnb.base.errors import InputError, collecting
from hetnb.io.read import read


def test_read_from_the_notebook():
    gala = hn.datasets.load("gala")
    page = (
        "Galápagos plants\n\n"
        + gala.to_csv(sep=";", decimal=",", index=False)
        + "\nSource: a survey\n"
    )
    with collecting(quiet=True):
        again = read(page.encode("cp1252"))

    pd.testing.assert_frame_equal(again, gala.reset_index(drop=True), check_exact=True)
    print(*again.attrs["notes"], sep="\n")

    salaries = b"name\tsalary\nA\t52,300\nB\t61,750\n"
    try:
        read(salaries, name="pay.tsv")
    except InputError as error:
        print(error)

    assert read(salaries, sep="tab", decimal=".")["salary"].tolist() == [52300, 61750]
