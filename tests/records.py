"""Load the reference records and the data that they were computed on."""

import json
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import hetnb as hn

HERE = Path(__file__).parent
UNSHIPPED = HERE.parent.parent / "shared" / "data"


@cache
def reference(name):
    return json.loads((HERE / "reference" / f"{name}.json").read_text(encoding="utf-8"))


def records(*methods):
    """The records of classical.json and collinear.json for these methods, as pytest parameters."""
    every = reference("classical") + reference("collinear")
    chosen = [r for r in every if r["method"] in methods]
    assert chosen, f"no records for {methods}"
    return [pytest.param(record, id=record["id"]) for record in chosen]


def dataset(name):
    """A table by name. The test is skipped where a table that may not ship is absent."""
    if any((Path(hn.__file__).parent / "data" / "files").glob(f"*/{name}.csv")):
        return hn.datasets.load(name)
    for folder in (HERE / "data", UNSHIPPED):
        if (folder / f"{name}.csv").exists():
            return pd.read_csv(folder / f"{name}.csv")
    pytest.skip(f"{name} may not be redistributed, and there is no copy here")


def fit_of(record):
    """The fit that a record of classical.json describes."""
    data, options = dataset(record["dataset"]), record["options"]
    if "subset" in options:
        data = data.query(options["subset"])
    if "weights" in options:
        return hn.wls(record["formula"], data, weights=options["weights"])
    return hn.ols(record["formula"], data)
