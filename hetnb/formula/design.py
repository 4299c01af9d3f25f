"""From terms to the columns of X, coded, ordered and named as R does it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.errors import InputError, listing, name_rows, warn
from hetnb.formula.evaluate import CONSTANTS, Evaluator
from hetnb.formula.polynomials import Polynomial
from hetnb.formula.syntax import Node
from hetnb.formula.terms import Terms
from hetnb.formula.values import Factor, Value, check_levels, check_text

MOST_LEVELS = 1000
MOST_COLUMNS = 2000
MOST_CELLS = 400_000_000
LARGEST = 1e60


@dataclass(frozen=True, eq=False)
class Term:
    """A term's name for people, its `code` for formulas, and its columns in the matrix."""

    label: str
    code: str
    columns: range
    variables: tuple[str, ...]
    groups: Factor | None = None

    @property
    def factor(self) -> bool:
        """Whether the term is one categorical variable."""
        return self.groups is not None


@dataclass(frozen=True, eq=False)
class Design:
    """A matrix with named columns, grouped into terms. An intercept is column 0."""

    matrix: Floats
    names: tuple[str, ...]
    terms: tuple[Term, ...]
    intercept: bool

    def codes(self, term: Term) -> tuple[Ints, tuple[str, ...]]:
        """Each row's level of a factor, and the names of the levels that occur."""
        assert term.groups is not None
        groups = term.groups.used()
        return groups.codes, groups.levels

    def predictors(self) -> "Design":
        """Without the intercept."""
        return self.only(self.terms) if self.intercept else self

    def only(self, terms: Sequence[Term]) -> "Design":
        """These terms alone, with no intercept. Neighbouring columns are not copied."""
        columns = [j for term in terms for j in term.columns]
        together = columns and columns == list(range(columns[0], columns[-1] + 1))
        matrix = self.matrix[:, slice(columns[0], columns[-1] + 1) if together else columns]
        ends = np.cumsum([0, *(len(term.columns) for term in terms)]).tolist()
        moved = [replace(t, columns=range(a, b)) for t, a, b in zip(terms, ends, ends[1:])]
        return Design(matrix, tuple(self.names[j] for j in columns), tuple(moved), False)

    def take(self, keep: Ints | Mask) -> "Design":
        """Some of the rows."""
        terms = [replace(t, groups=t.groups and _take(t.groups, keep)) for t in self.terms]
        return replace(self, matrix=self.matrix.T[:, keep].T, terms=tuple(terms))

    def narrowed(self, used: Ints | None = None) -> "Design":
        """Only some columns; by default all but those of zeros, such as an absent level's."""
        used = np.flatnonzero(self.matrix.any(axis=0)) if used is None else used
        if len(used) == len(self.names):
            return self
        places = [np.searchsorted(used, [t.columns.start, t.columns.stop]) for t in self.terms]
        terms = [
            replace(t, columns=range(a, b)) for t, (a, b) in zip(self.terms, places) if a < b
        ]
        names = tuple(self.names[j] for j in used)
        return Design(self.matrix.T[used].T, names, tuple(terms), self.intercept)


def _take(value: Any, keep: Ints | Mask) -> Any:
    return replace(value, codes=value.codes[keep]) if isinstance(value, Factor) else value[keep]


def complete_rows(
    evaluator: Evaluator,
    nodes: Sequence[Node],
    wanted: Mask | None = None,
    fate: str = "Dropped",
) -> tuple[dict[str, Value], Mask]:
    """Each variable's values in the rows that have them all, and which rows those are."""
    rows = evaluator.data.index
    wanted = np.ones(len(rows), bool) if wanted is None else wanted
    distinct = {node.text: node for node in nodes}
    values = {text: evaluator.variable(node) for text, node in distinct.items()}
    keep, culprits = wanted.copy(), []
    for text, node in distinct.items():
        holes = evaluator.holes(node, values[text]) & wanted
        if holes.any():
            keep &= ~holes
            culprits += [c for c in evaluator.used(node) if evaluator.data[c].hasnans]
    blame = f"a missing value in {listing(dict.fromkeys(culprits))}"
    if not keep.any():
        raise InputError(f"No row is left: each has {blame}.")
    for text, node in distinct.items():
        evaluator.check(node, values[text], keep)
    if culprits:
        lost = rows[wanted & ~keep]
        warn(f"{fate} {len(lost):,} of {len(rows):,} rows for {blame} ({name_rows(lost)}).")
    return values if keep.all() else {t: _take(v, keep) for t, v in values.items()}, keep


def check_size(column: Floats, name: str) -> None:
    """Refuse numbers whose fourth powers would overflow or vanish."""
    size = max(column.max(), -column.min())
    if not (size == 0 or 1 / LARGEST <= size <= LARGEST):
        raise InputError(
            f"The values of {name} reach {size:.3g}, outside the range of {1 / LARGEST:g} to "
            f"{LARGEST:g} that hetnb works in. Change its units."
        )


def _keeps_all(terms: Terms, factors: set[str]) -> list[list[bool]]:
    """For each variable of each term, whether a factor there keeps its first dummy."""
    sets = [{variable.text for variable in term} for term in terms.terms]
    full = [
        [
            v.text in factors
            and len(term) > 1
            and not any(sets[i] - {v.text} <= s for s in sets[:i])
            for v in term
        ]
        for i, term in enumerate(terms.terms)
    ]
    places = [
        (i, j) for i, t in enumerate(terms.terms) for j, v in enumerate(t) if v.text in factors
    ]
    if places and not terms.intercept:
        full[places[0][0]][places[0][1]] = True
    return full


def _contrasts(factor: Factor, full: bool) -> tuple[list[str], Floats]:
    """The endings of a factor's column names, and each level's row of values."""
    count = len(factor.levels)
    if factor.contrasts and not full:
        rows = [factor.contrasts["rows"][level] for level in factor.levels]
        return factor.contrasts["names"], np.array(rows)
    if full or factor.kind != "ordered":
        return list(factor.levels[not full :]), np.eye(count)[:, not full :]
    Q, R = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, count), count - 1))
    endings = [".L", ".Q", ".C", *(f"^{degree}" for degree in range(4, count))]
    return endings[: count - 1], (Q * np.sign(np.diag(R)))[:, 1:]


def _pieces(
    node: Node, value: Value, full: bool, learnt: Any
) -> list[tuple[str, Floats, Ints | None]]:
    """A variable's columns, each as a name and either values or a look-up by level."""
    if isinstance(value, Factor):
        endings, rows = _contrasts(value, full)
        return [(node.text + end, rows[:, j], value.codes) for j, end in enumerate(endings)]
    if value.ndim == 1 or value.shape[1] == 1:
        return [(node.text, value.ravel(), None)]
    ends = learnt.endings if isinstance(learnt, Polynomial) else range(1, value.shape[1] + 1)
    return [(f"{node.text}{end}", column, None) for end, column in zip(ends, value.T)]


def _width(value: Value, full: bool) -> int:
    if isinstance(value, Factor):
        own = None if full else value.contrasts
        return len(own["names"]) if own else len(value.levels) - (not full)
    return 1 if value.ndim == 1 else int(value.shape[1])


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to make the same columns from any table."""

    terms: Terms
    memory: dict[str, Any] = field(default_factory=dict)
    levels: dict[str, Factor] = field(default_factory=dict)

    @property
    def variables(self) -> list[Node]:
        """The distinct variables of the terms."""
        return list({node.text: node for term in self.terms.terms for node in term}.values())

    def learn(self, values: dict[str, Value]) -> None:
        """Settle each factor's levels on the rows in use."""
        for node in self.variables:
            if isinstance(value := values[node.text], Factor):
                factor = value if value.kind == "logical" else value.used()
                if factor.kind == "text" and node.kind == "name":
                    check_text(factor, str(node.value))
                factor = _with_own_contrasts(factor, node)
                _check_count(factor, node.text)
                check_levels(factor, node.text)
                self.levels[node.text] = replace(factor, codes=np.zeros(0, int))

    def build(self, values: dict[str, Value], n: int) -> Design:
        """The design for these values of the variables."""
        values = {
            node.text: self._as_learnt(node, values[node.text]) for node in self.variables
        }
        fulls = _keeps_all(self.terms, set(self.levels))
        plan = [list(zip(term, full)) for term, full in zip(self.terms.terms, fulls)]
        widths = [math.prod(_width(values[v.text], full) for v, full in term) for term in plan]
        _check_widths(widths, self.terms, n)
        names, terms = ["(Intercept)"] * self.terms.intercept, []
        matrix = np.empty((n, len(names) + sum(widths)), order="F")
        matrix[:, : len(names)] = 1
        for term in plan:
            start = len(names)
            for pieces in product(
                *[
                    _pieces(v, values[v.text], full, self.memory.get(v.text))
                    for v, full in term
                ][::-1]
            ):
                names.append(":".join(name for name, _, _ in pieces[::-1]))
                _multiply(
                    [x if codes is None else x[codes] for _, x, codes in pieces],
                    matrix[:, len(names) - 1],
                )
                check_size(matrix[:, len(names) - 1], names[-1])
            terms.append(self._term([v for v, _ in term], range(start, len(names)), values))
        return Design(matrix, tuple(names), tuple(terms), self.terms.intercept)

    def _term(self, nodes: list[Node], columns: range, values: dict[str, Value]) -> Term:
        label = ":".join(
            str(node.value) if node.kind == "name" else node.text for node in nodes
        )
        constants = self.memory.get(CONSTANTS, ())
        used = dict.fromkeys(c for node in nodes for c in node.columns() if c not in constants)
        first = values[nodes[0].text]
        groups = first if len(nodes) == 1 and isinstance(first, Factor) else None
        return Term(label, ":".join(node.text for node in nodes), columns, tuple(used), groups)

    def _as_learnt(self, node: Node, value: Value) -> Value:
        if node.text not in self.levels:
            if isinstance(value, Factor):
                raise InputError(f"{node.text} was numbers in the fit, but is not here.")
            return value
        learnt = self.levels[node.text]
        return replace(learnt.coding(value, node.text), contrasts=learnt.contrasts)


def _multiply(columns: list[Floats], out: Floats) -> None:
    out[:] = columns[0]
    with np.errstate(all="ignore"):
        for column in columns[1:]:
            out *= column


def _with_own_contrasts(factor: Factor, node: Node) -> Factor:
    """As in R, a column's contrasts hold only for its bare name, with all of its levels."""
    if factor.contrasts and node.kind == "name":
        if list(factor.contrasts["rows"]) == list(factor.levels):
            return factor
        warn(f"The contrasts of {node.text} were dropped, since its levels have changed.")
    return replace(factor, contrasts=None)


def _check_count(factor: Factor, text: str) -> None:
    count, n = len(factor.levels), len(factor.codes)
    if count > MOST_LEVELS or (count > 10 and count > 0.9 * n):
        limit = f" (the limit is {MOST_LEVELS:,})" * (count > MOST_LEVELS)
        raise InputError(
            f"{text} has {count:,} different labels in {n:,} rows, so it looks like an identifier "
            f"and not a set of groups{limit}. Leave it out: '- {text}' does that after a dot."
        )
    if count < 2:
        raise InputError(
            f"{text} has the one level {listing(factor.levels)} here. Leave it out."
        )


def _check_widths(widths: list[int], terms: Terms, n: int) -> None:
    k = sum(widths)
    if k > MOST_COLUMNS or n * k > MOST_CELLS:
        widest = ":".join(node.text for node in terms.terms[widths.index(max(widths))])
        raise InputError(
            f"The formula makes {k:,} columns of {n:,} rows; the limits are {MOST_COLUMNS:,} "
            f"columns and {MOST_CELLS:,} cells. Its widest term is {widest}. Use fewer terms."
        )
