"""What the study_*.py scripts share: their command line, and where their tables go."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import hetnb as hn

TABLES = Path(__file__).resolve().parents[2] / "nbs" / "tables"


def read_options(description: str | None, parts: bool = False) -> dict[str, Any]:
    """Those arguments of hn.power_study that the command line gives, and with `parts`, `only`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--cache", help="a folder, so that a stopped run can carry on")
    parser.add_argument("--key", help="with --cache, a name for this version of the script")
    parser.add_argument("--reps", type=int, help="samples in every cell")
    parser.add_argument(
        "--jobs", type=int, dest="n_jobs", help="processes; all cores by default"
    )
    if parts:
        parser.add_argument("--only", help="rerun just the method with this label")
    warnings.filterwarnings(
        "ignore", ".* gave a warning", hn.HetnbWarning
    )  # the tables count them
    return {
        name: value for name, value in vars(parser.parse_args()).items() if value is not None
    }


def matching(methods: dict[str, Any], only: str) -> dict[str, Any]:
    """The method with this label, if it is there; with no label, all."""
    return {label: method for label, method in methods.items() if only in ("", label)}


def save(table: pd.DataFrame, name: str, only: str = "") -> None:
    """Write nbs/tables/study_NAME.csv. With `only`, replace the given rows and keep the rest."""
    path = TABLES / f"study_{name}.csv"
    if only:
        stored, keys = pd.read_csv(path), ["method", "scenario", "n"]
        both = pd.concat([stored, table])
        latest = both.drop_duplicates(keys, keep="last")
        table = both[keys].drop_duplicates().merge(latest, on=keys)
    table.round(4).to_csv(path, index=False)
