"""Outcomes are kept as they arrive, under a key that changes when a method does."""

import dis
import json
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

import joblib
import numpy as np

import hetnb
from hetnb.base.errors import InputError
from hetnb.studies.entries import StudyEntry
from hetnb.studies.trials import Outcome


def _blocks(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _blocks(constant)


def _outside(function: FunctionType) -> dict[str, Any]:
    """The values that a function reads from around it, and does not itself assign."""
    steps = [step for code in _blocks(function.__code__) for step in dis.get_instructions(code)]
    read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    values = {name: function.__globals__.get(name) for name in read}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    assigned = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    kinds = (int, float, str, tuple, np.generic, np.ndarray, FunctionType, partial)
    return {k: v for k, v in values.items() if k not in assigned and isinstance(v, kinds)}


def _describe(value: Any, within: tuple[FunctionType, ...] = ()) -> Any:
    """Nested lists of text that are the same in every run of Python."""
    if isinstance(value, FunctionType):
        file = Path(value.__code__.co_filename)
        library = "site-packages" in file.parts and within
        if library or value in within or file.is_relative_to(Path(hetnb.__file__).parent):
            return [value.__module__, value.__qualname__]
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__, _outside(value)]
        return _describe(parts, (*within, value))
    if isinstance(value, CodeType):
        return _describe([value.co_code, value.co_names, value.co_consts], within)
    if isinstance(value, partial):
        return _describe([value.func, value.args, value.keywords], within)
    if isinstance(value, MethodType):
        return _describe([value.__func__, value.__self__], within)
    if isinstance(value, dict):
        return sorted(([repr(k), _describe(v, within)] for k, v in value.items()), key=repr)
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, list | tuple):
        return [_describe(item, within) for item in value]
    if isinstance(value, str | bytes | int | float | None):
        return repr(value)
    call = vars(type(value)).get("__call__")
    code = _describe(call, within) if isinstance(call, FunctionType) else None
    try:
        return [joblib.hash(value), code]
    except Exception:  # it cannot be pickled, so make do with its text
        return [repr(getattr(value, "__dict__", value)), code]


def fingerprint(entry: StudyEntry) -> str:
    """A digest that changes when the entry's code or options do."""
    release = ""
    with suppress(PackageNotFoundError):
        release = version("hetnb")
    parts = [release, entry.name, _describe(entry.function), _describe(entry.options)]
    return str(joblib.hash(json.dumps(parts)))


class Cache:
    """Outcomes by the key of their cell and their repetition."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection, self.due = connection, 0.0
        self.waiting: list[tuple[str, int, str]] = []
        connection.executescript(
            "CREATE TABLE IF NOT EXISTS outcomes (cell, rep, outcome, PRIMARY KEY (cell, rep));"
            "CREATE TABLE IF NOT EXISTS settings (name PRIMARY KEY, value);"
        )

    def seed(self, fresh: int) -> int:
        """The seed of this folder's unseeded studies: `fresh`, if this is the first."""
        with self.connection as c:
            c.execute("INSERT OR IGNORE INTO settings VALUES ('seed', ?)", [fresh])
            return int(
                c.execute("SELECT value FROM settings WHERE name = 'seed'").fetchone()[0]
            )

    def load(self, cell: str) -> dict[int, Outcome]:
        """What is known of one method on one scenario at one size."""
        rows = self.connection.execute(
            "SELECT rep, outcome FROM outcomes WHERE cell = ?", [cell]
        )
        return {rep: Outcome(*json.loads(text)) for rep, text in rows}

    def save(self, rep: int, outcomes: dict[str, Outcome]) -> None:
        """Keep a trial's outcomes, given by their cells."""
        self.waiting += [(k, rep, json.dumps(o)) for k, o in outcomes.items() if not o.error]
        if time.monotonic() >= self.due:
            self.write()

    def write(self) -> None:
        """Put the waiting outcomes on the disk."""
        with self.connection as c:
            c.executemany("INSERT OR REPLACE INTO outcomes VALUES (?, ?, ?)", self.waiting)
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
    with closing(connection):
        try:
            cache = Cache(connection)
        except sqlite3.Error as error:
            raise InputError(
                f"Cannot use the cache {str(path)!r}: {error}. Move it, or name another folder."
            ) from None
        try:
            yield cache
        finally:
            cache.write()
