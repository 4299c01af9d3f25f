"""Real tables for the lessons, each with its credit."""

from hetnb.data.catalogue import datasets


def test_catalogue_from_the_notebook():
    listed = datasets.describe()
    assert listed.loc["hprice1", "rows"] == 88 and (listed["credit"] != "").all()
    listed[["rows", "formula", "licence", "bundled"]]

    datasets.load("gala").head()
