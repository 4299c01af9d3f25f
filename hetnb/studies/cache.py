"""Outcomes are kept as they arrive, under a key that changes when a method does."""

import hashlib
import json
import os
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from hetnb.base.errors import InputError, unknown, warn
from hetnb.studies.entries import StudyEntry
from hetnb.studies.trials import Outcome

PACKAGE = Path(__file__).parent.parent


@cache
def installation() -> str:
    """A digest of hetnb's source, and of the versions of the libraries that compute for it."""
    digest = hashlib.sha256(" ".join(map(version, ("numpy", "scipy", "pandas"))).encode())
    for path in sorted(PACKAGE.glob("*/**/*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def is_ours(function: Any) -> bool:
    """Whether hetnb defines this function. A wrapper can borrow its name, but not its file."""
    while function is not None:
        file = getattr(getattr(function, "__code__", None), "co_filename", "")
        if not Path(file).is_relative_to(PACKAGE):
            return False
        function = getattr(function, "__wrapped__", None)
    return True


def is_plain(value: Any) -> bool:
    """Whether this is data, which holds no code that could change unseen."""
    if isinstance(value, list | tuple | dict):
        return all(map(is_plain, value.items() if isinstance(value, dict) else value))
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype != object
    return isinstance(value, str | int | float | None)


def fingerprint(entry: StudyEntry, key: str | None) -> str | None:
    """A digest that changes whenever the entry's results could; None if that cannot be known.

    What the user's own code depends on (an estimator, a file, a library) is out of sight, so the
    user vouches for it with a key.
    """
    plain = {name: value for name, value in sorted(entry.options.items()) if is_plain(value)}
    if is_ours(entry.function) and len(plain) == len(entry.options):
        key = ""
    elif key is None:
        return None
    return str(joblib.hash(json.dumps([installation(), entry.name, key]) + joblib.hash(plain)))


def fingerprints(entries: Mapping[str, StudyEntry], key: Any) -> dict[str, str | None]:
    """By label. The label is part of a key, since functions may share a name."""
    keys = key if isinstance(key, Mapping) else dict.fromkeys(entries, key)
    own = {label: f"{label} {text}" for label, text in keys.items() if text is not None}
    return {label: fingerprint(entry, own.get(label)) for label, entry in entries.items()}


def check_key(key: Any, labels: list[str]) -> None:
    """Refuse a key that is not a version's name, or that names no method or scenario."""
    keys = key if isinstance(key, Mapping) else dict.fromkeys(labels, key)
    for label, text in keys.items():
        if label not in labels:
            raise unknown(label, "the label of a method or scenario", labels)
        if not isinstance(text, str | int | None):
            raise InputError(
                f"A key must be text or a whole number, such as 'v2', not {text!r}."
            )


class Cache:
    """Outcomes by the key of their cell and their repetition. A cell whose key is None is not kept.

    An SQLite transaction is wholly in the file or not there, so a killed study leaves no damage.
    Only the process that runs the study writes, so a cluster's workers need no shared disk. Writes
    are a fifth of a second apart, which is all that a crash loses beside the trials under way.
    Failures are not kept: their cause may have been a lack of memory, or a missing package.
    """

    def __init__(self, connection: sqlite3.Connection, path: Path | None) -> None:
        self.connection, self.path, self.due, self.writable = connection, path, 0.0, True
        self.waiting: list[tuple[str, int, str]] = []
        connection.executescript(
            "CREATE TABLE IF NOT EXISTS outcomes (cell, rep, outcome, PRIMARY KEY (cell, rep));"
            "CREATE TABLE IF NOT EXISTS settings (name PRIMARY KEY, value);"
        )

    def _store(self, statement: str, rows: list[Any]) -> None:
        """A disk that is full or read-only costs the cache, and not the study."""
        try:
            if self.writable and rows:
                with self.connection as c:
                    c.executemany(statement, rows)
        except sqlite3.Error as error:
            self.writable = False
            warn(f"Cannot write to {str(self.path)!r}: {error}. New outcomes will not be kept.")

    def seed(self, fresh: int) -> int:
        """The seed of this folder's unseeded studies: `fresh`, if this is the first."""
        query = "SELECT value FROM settings WHERE name = 'seed'"
        if not self.connection.execute(query).fetchone():
            self._store("INSERT OR IGNORE INTO settings VALUES ('seed', ?)", [[fresh]])
        return int((self.connection.execute(query).fetchone() or [fresh])[0])

    def load(self, cell: str | None) -> dict[int, Outcome]:
        """What is known of one method on one scenario at one size."""
        query = "SELECT rep, outcome FROM outcomes WHERE cell = ?"
        rows = self.connection.execute(query, [cell])
        return {rep: Outcome(*json.loads(text)) for rep, text in rows}

    def save(self, rep: int, outcomes: Mapping[str | None, Outcome]) -> None:
        """Keep a trial's outcomes, given by their cells."""
        self.waiting += [
            (k, rep, json.dumps(o)) for k, o in outcomes.items() if k and not o.error
        ]
        if time.monotonic() >= self.due:
            self.write()

    def write(self) -> None:
        """Put the waiting outcomes on the disk."""
        self._store("INSERT OR REPLACE INTO outcomes VALUES (?, ?, ?)", self.waiting)
        self.waiting, self.due = [], time.monotonic() + 0.2


@contextmanager
def open_cache(folder: Any) -> Iterator[Cache]:
    """The cache in a folder, which is made if need be. With None it lasts for one study."""
    if not isinstance(folder, str | os.PathLike | None) or folder == "":
        raise InputError(f"cache must be the path of a folder, or None, not {folder!r}.")
    path = None if folder is None else Path(folder).expanduser() / "power_study.sqlite"
    try:
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
        connection = sqlite3.connect(path or ":memory:", timeout=60)
    except (OSError, sqlite3.Error) as error:
        raise InputError(
            f"Cannot keep a cache in the folder {str(folder)!r}: {error}."
        ) from None
    try:
        with closing(connection):
            kept = Cache(connection, path)
            try:
                yield kept
            finally:
                kept.write()
    except sqlite3.Error as error:
        raise InputError(
            f"Cannot use the cache {str(path)!r}: {error}. Move it, or name another folder."
        ) from None
