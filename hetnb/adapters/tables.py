"""The table behind a foreign fit: the user's own, as far as it still agrees with the result.

A result refers to the live table, which the next cell may have sorted or overwritten. It is
wanted only so that `z=` can name its columns; the regression never comes from it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hetnb.adapters.columns import ForeignColumns, columns_in, foreign_design
from hetnb.adapters.record import ForeignFit
from hetnb.base.arguments import Floats, Ints
from hetnb.base.errors import InputError, collecting, listing, warn
from hetnb.formula.design import Design, Term
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import parse
from hetnb.formula.values import Factor, as_numbers
from hetnb.io.frames import as_frame, matching_rows


def _held(fit: ForeignFit, layout: ForeignColumns) -> dict[str, Floats]:
    """The columns that the result itself holds."""
    slopes = {name: fit.X[:, j] for j, name in enumerate(layout.names) if j != layout.constant}
    return {fit.response: fit.y, **slopes}


def _own_table(fit: ForeignFit, layout: ForeignColumns) -> tuple[pd.DataFrame, Ints]:
    """Those columns, less any that a formula made. Rows without labels keep their places."""
    held = {
        k: v for k, v in _held(fit, layout).items() if fit.coder is None or k.isidentifier()
    }
    if fit.labels is not None:
        return pd.DataFrame(held, fit.labels), np.arange(len(fit.y))
    table = pd.DataFrame(held, fit.positions)
    return table.reindex(pd.RangeIndex(fit.size)), fit.positions


def _rows(fit: ForeignFit, table: pd.DataFrame) -> Ints | None:
    """Where the fitted rows now lie, if that can be told."""
    if len(table) == fit.size and (
        fit.labels is None or table.index.take(fit.positions).equals(fit.labels)
    ):
        return fit.positions
    return None if fit.labels is None else matching_rows(table, fit.labels)


def _same(now: Any, then: Floats) -> bool:
    try:
        now = now.to_numpy(float, na_value=np.nan) if hasattr(now, "iloc") else now
    except (TypeError, ValueError):
        return False
    if np.shape(now) != then.shape:
        return False
    return np.array_equal(now, then) or bool(np.all(np.abs(now - then) <= 1e-9 * np.ptp(then)))


def _same_groups(now: "pd.Series[Any]", then: Factor) -> bool:
    return now.ndim == 1 and np.array_equal(pd.factorize(now)[0], pd.factorize(then.codes)[0])


def _evaluated(text: str, table: pd.DataFrame, rows: Ints) -> Floats | None:
    """An expression such as np.log(y) in the fitted rows, if our formulas can work it out."""
    if "scale(" in text:  # R's divides by another standard deviation
        return None
    try:
        with collecting(quiet=True):
            return np.asarray(as_numbers(Evaluator(table).variable(parse(text)), text)[rows])
    except InputError:
        return None


def _recoded_differently(
    fit: ForeignFit, layout: ForeignColumns, terms: list[Term], table: pd.DataFrame, rows: Ints
) -> list[Term]:
    """Those of the terms that the library's formula no longer reproduces."""
    for part, places in (table, rows), (table.take(rows), np.arange(len(rows))):
        if not terms or fit.coder is None:
            break
        try:
            X = fit.coder(part)[places]
        except InputError:  # such as a new level, in a row that was never fitted
            continue
        own = [[layout.order[j] for j in term.columns] for term in terms]
        terms = [t for t, js in zip(terms, own) if not _same(X[:, js], fit.X[:, js])]
    return terms


def _verdicts(
    fit: ForeignFit, layout: ForeignColumns, table: pd.DataFrame, rows: Ints
) -> dict[str, bool]:
    """Each column of the table that the fit used, and whether it is still as it was."""
    columns, terms = set(table.columns), foreign_design(fit, layout, table.columns).terms
    same = {
        name: _same(table[name].take(rows), values)
        for name, values in _held(fit, layout).items()
        if name in columns
    }
    for term in terms:
        column = table[term.label] if term.label in columns - {*same} else None
        if term.groups and column is not None and _same_groups(column.take(rows), term.groups):
            same[term.label] = True
    open_terms = [term for term in terms if {*term.variables} - {*same}]
    doubtful = [  # the library's own coding is slow, so ours is tried first
        term
        for term in open_terms
        if len(term.columns) > 1
        or not _same(
            _evaluated(term.label, table, rows), fit.X[:, layout.order[term.columns[0]]]
        )
    ]
    changed = _recoded_differently(fit, layout, doubtful, table, rows)
    for term in sorted(open_terms, key=changed.__contains__):
        same = dict.fromkeys(term.variables, term not in changed) | same
    if inside := [name for name in columns_in(fit.response, columns) if name not in same]:
        now, close = _evaluated(fit.response, table, rows), 1e-6 * np.ptp(fit.y)
        same |= dict.fromkeys(inside, now is None or np.allclose(now, fit.y, 1e-6, close))
    return same


def source_table(fit: ForeignFit, layout: ForeignColumns) -> tuple[pd.DataFrame, Ints]:
    """A private table for the fit, and the rows of it that were fitted."""
    try:
        table = None if fit.table is None else as_frame(fit.table)
    except InputError:  # a formula may also draw on a namespace that is no table
        table = None
    if table is None:
        return _own_table(fit, layout)
    if (rows := _rows(fit, table)) is None:
        warn(
            "The table's rows have changed since the fit, so only the fit's own columns are used."
        )
        return _own_table(fit, layout)
    same, held = _verdicts(fit, layout, table, rows), _held(fit, layout)
    if not (changed := [name for name in same if not same[name]]):
        return table, rows
    intact = [name for name in same if same[name]]
    aligned = intact and 2 * len(table[intact].take(rows).drop_duplicates()) > len(rows)
    lost = [name for name in table.columns if not same.get(name, aligned) and name not in held]
    warn(
        f"The table has changed since the fit, in {listing(changed)}. The fit's own values are used"
        + (f", and z= cannot name {listing(lost)}." if lost else ".")
    )
    table = table.drop(columns=[*lost, *changed], errors="ignore")
    for name in held.keys() & changed:
        table[name] = pd.Series(held[name], rows).reindex(range(len(table))).to_numpy()
    return table, rows


def with_level_names(design: Design, table: pd.DataFrame, rows: Ints) -> Design:
    """Name each factor's levels from the table, since no dummy names the reference level."""
    terms = list(design.terms)
    for j, term in enumerate(terms):
        if term.groups and term.label in table:
            column = table[term.label].take(rows)
            if _same_groups(column, term.groups):
                names = column.iloc[np.unique(term.groups.codes, return_index=True)[1]]
                terms[j] = replace(
                    term, groups=replace(term.groups, levels=tuple(map(str, names)))
                )
    return replace(design, terms=tuple(terms))
