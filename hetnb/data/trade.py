"""Four tables of imports into the European Union, fetched on request.

Their licence is copyleft, so they are not shipped. The address names one commit. One checksum is
of a download's bytes; the other is of the numbers, so that a copy saved as CSV is recognised.
"""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hetnb.base.errors import InputError, unknown

ADDRESS = (
    "https://raw.githubusercontent.com/UniprJRC/FSDA/"
    "59ac4446096ba249a4b3b74009b37394280d080a/toolbox/datasets/regression/"
)


@dataclass(frozen=True)
class TradeTable:
    """A table that is not shipped: what it is, whose it is, and its fingerprints."""

    rows: int
    about: str
    file_sha256: str
    numbers_sha256: str
    credit: str = (
        "FSDA toolbox (University of Parma and the European Commission's Joint Research "
        "Centre); Atkinson, Riani and Torti (2016)"
    )
    licence: str = "EUPL"


TRADE = {
    "tradeH": TradeTable(
        1100,
        "Imports of coalfish into Italy: value and quantity, with two outliers",
        "f5e2c2ac2da0137f9211d9395a5c2087a910db3a5fd80fb08d8bde66648daaee",
        "7f7e670a5aac7f5c",
    ),
    "inttrade1": TradeTable(
        3867,
        "Imports under TARIC code 4801000000: value and scaled quantity",
        "4cc24a5488a2774181edf618e58d5225f870be865e08f8c472268bb9b7f8b908",
        "ef41162f614653d6",
    ),
    "inttrade2": TradeTable(
        1302,
        "Imports under TARIC code 0307491800: quantity spans four powers of ten",
        "2e23af0d54ad48edc036a7b8199a65b49bd1be951f86811526a3fb22a9a5a7b4",
        "73b472558d3a788c",
    ),
    "inttrade3": TradeTable(
        389,
        "Imports under TARIC code 0307591000: some lie on a second, low price line",
        "120dcab1a6d720e19a11c60d1440dc0c9b5e5ee0ff59a85f2ee1828caf381a3c",
        "cf113b5264b6a0b6",
    ),
}


def fingerprint(table: pd.DataFrame) -> str:
    """A short digest of a table's numbers, in single precision: programs rewrite the last digit."""
    with np.errstate(over="ignore"):
        return hashlib.sha256(table.to_numpy().astype("<f4").tobytes()).hexdigest()[:16]


def read_copy(path: Path, name: str) -> pd.DataFrame:
    """The table in a file, provided that it holds the original's numbers."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        rows = [line.replace(",", " ").split() for line in lines if line.strip()]
        numbers = np.array(rows[1:] if path.suffix == ".csv" else rows, dtype=float)
        table = pd.DataFrame(numbers, columns=["quantity", "value"])
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path} as two columns of numbers, quantity and value. "
            f"Replace it with the original, {ADDRESS}{name}.txt"
        ) from error
    if fingerprint(table) != TRADE[name].numbers_sha256:
        raise InputError(
            f"The {len(table):,} rows in {path} fail the checksum of {name}, which has "
            f"{TRADE[name].rows:,}. Replace the file with the original, {ADDRESS}{name}.txt, "
            "or use hn.read for a table of your own."
        )
    return table


def cache_folder() -> Path:
    """Where downloads are kept."""
    import pooch

    return Path(os.environ.get("HETNB_CACHE") or pooch.os_cache("hetnb"))


def fetch(name: str, folder: Path) -> Path:
    """Download the original into a folder, unless a true copy is there."""
    import pooch

    file, checksum = f"{name}.txt", f"sha256:{TRADE[name].file_sha256}"
    store = pooch.create(path=folder, base_url=ADDRESS, registry={file: checksum})
    try:
        return Path(store.fetch(file, downloader=pooch.HTTPDownloader(timeout=20)))
    except (OSError, ValueError) as error:
        cause = type(error).__name__
        if not isinstance(error, OSError):
            cause = "what arrived failed its checksum"
        raise InputError(
            f"Could not download {name} into {folder} ({cause}). If you are offline, save "
            f"{ADDRESS}{file} on another computer, and pass the folder that holds it as "
            "folder=. hn.simulate('trade') gives similar data with no network."
        ) from error


def load_trade(
    name: str, *, download: bool = False, folder: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """A trade table from `folder`, or else the cache; with `download`, fetched if absent."""
    if not isinstance(name, str) or name not in TRADE:
        raise unknown(name, "a trade table", TRADE)
    if not isinstance(folder, str | os.PathLike | None):
        raise InputError(f"folder must be the path of a folder, not {folder!r}.")
    place = cache_folder() if folder is None else Path(folder).expanduser()
    copies = [path for end in ("txt", "csv") if (path := place / f"{name}.{end}").is_file()]
    # A damaged file in the cache is fetched again; one in the user's folder is never replaced.
    if download and (folder is None or not copies):
        copies = [fetch(name, place)]
    if not copies:
        raise InputError(
            f"{name} is not shipped with hetnb (its licence is the EUPL), and there is no "
            f"{name}.txt or {name}.csv in {place}. Pass download=True to fetch it once, or "
            "folder= to say where your copy is. hn.simulate('trade') gives similar data "
            "with no network."
        )
    return read_copy(copies[0], name)
