"""From words such as "rank" or "a = 2*b" to the matrix form R b = r."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, check_vector
from hetnb.base.display import number
from hetnb.base.errors import InputError, listing, unknown, warn
from hetnb.formula.syntax import Node, backquote, parse
from hetnb.regression._model import LinearModel


def _linear(node: Node, names: tuple[str, ...]) -> Floats:
    """The multiple of each coefficient in an expression, and then its constant."""
    name = str(node.value) if node.kind == "name" else node.text
    if node.kind == "constant" and isinstance(node.value, float):
        return np.append(np.zeros(len(names)), node.value)
    if (name := _spellings(names).get(name, name)) in names:
        return np.asarray(np.arange(len(names) + 1) == names.index(name), dtype=float)
    if node.kind in ("name", "call", "constant"):
        raise unknown(name, "a coefficient of the model", names)
    total, *rest = (_linear(part, names) for part in node.parts)
    if node.kind == "group" or node.value in ("+", "-"):
        return -total if node.value == "-" else total
    for op, other in zip(node.tags or "?", rest or [total]):
        if op in ("+", "-"):
            total = total + other if op == "+" else total - other
        elif op == "*" and not (total[:-1].any() and other[:-1].any()):
            total = total * other[-1] if total[:-1].any() else other * total[-1]
        elif op == "/" and other[-1] and not other[:-1].any():
            total = total / other[-1]
        else:
            raise InputError(f"{node.text} is not a linear combination of coefficients.")
    return total


def _key(text: str) -> str:
    """A name, whatever its spacing, quotes and way of writing a power."""
    quoted = re.split(r"""(["'].*?["'])""", text.replace("`", "").replace("**", "^"))
    return "".join(
        f'"{part[1:-1]}"' if i % 2 else "".join(part.split()) for i, part in enumerate(quoted)
    )


def _spellings(names: tuple[str, ...]) -> dict[str, str]:
    """Each coefficient by its name, and the intercept by statsmodels' names too."""
    others = ("const", "Intercept") if "(Intercept)" in names else ()
    return dict.fromkeys(others, "(Intercept)") | {name: name for name in names}


def _pattern(name: str) -> str:
    """Matches a name, however the calls in it are spaced."""
    if "(" not in name:
        return re.escape(name)
    pieces = re.findall(r"[\w.]+|\*\*|\S", name)
    return r"\s*".join(r"(?:\^|\*\*)" if p in ("^", "**") else re.escape(p) for p in pieces)


def _marked(text: str, names: tuple[str, ...]) -> str:
    """The text with each coefficient in backquotes, as a name such as g(0,5] may hold any mark."""
    spelt = _spellings(names)
    by_key = {_key(word): name for word, name in spelt.items()}
    exact = sorted(spelt, key=len, reverse=True)
    either = "|".join(map(_pattern, exact))

    def respell(found: re.Match[str]) -> str:
        if found[1]:
            return backquote(spelt.get(found[1]) or by_key.get(_key(found[1]), found[1]))
        return "==" if found[2] else found[0]

    return re.sub(rf"(?<![\w.])({either})(?![\w.])|(==?)|`[^`]*`", respell, text)


def _equations(tree: Node, names: tuple[str, ...]) -> list[Floats]:
    """A vector that should be 0 for each = in the tree. With no =, the tree itself is 0."""
    while tree.kind == "group":
        (tree,) = tree.parts
    chained = tree.kind == "chain" and set(tree.tags) == {"=="}
    with np.errstate(all="ignore"):
        sides = [_linear(side, names) for side in (tree.parts if chained else [tree])]
        return [left - right for left, right in zip(sides, sides[1:])] or sides


def _variables(text: str, columns: Iterable[str] = ()) -> set[str]:
    """The variables of one term as R prints them, in any order; none if it is not a term."""
    try:
        node = parse(text, columns)
    except InputError:
        return set()
    product = node.kind == "chain" and set(node.tags) == {":"}
    return {part.text for part in (node.parts if product else [node])}


def _columns_named(text: str, model: LinearModel) -> list[int]:
    """The columns of the term or coefficient with this name; none if it is not a name."""
    design, text = model.design, text.strip()
    for term in design.terms:
        if text in (term.label, term.code):
            return list(term.columns)
    for spelt in (design.names, [name.replace("`", "") for name in design.names]):
        if text in spelt:
            return [spelt.index(text)]
    if typed := _variables(text, model.source.columns):
        for term in design.terms:  # statsmodels names the dummies of C(g) as C(g)[T.b]
            stem = re.sub(r"\[[^:]*\]", "", design.names[term.columns[0]])
            if typed == _variables(term.code if model.recipe else stem):
                return list(term.columns)
    factors = [term for term in design.terms if term.factor and term.variables == (text,)]
    return list(factors[0].columns) if len(factors) == 1 else []


def _from_text(text: str, model: LinearModel) -> list[Floats]:
    """The rows for terms, coefficients and equations, with commas between them."""
    if columns := _columns_named(text, model):
        return _zeros(columns, model)
    rows, names = [], model.design.names
    for piece in _pieces(text, names):
        if columns := _columns_named(piece, model):
            rows += _zeros(columns, model)
        else:
            rows += _equations(parse(_marked(piece, names), _spellings(names)), names)
    return rows


def _pieces(text: str, names: tuple[str, ...]) -> list[str]:
    """The text, cut at each comma that is outside brackets, quotes and coefficients' names."""
    whole = [_pattern(name) for name in sorted(names, key=len, reverse=True) if "," in name]
    pieces, depth = [""], 0
    for token in re.findall("|".join([*whole, "`[^`]*`", "."]), text, re.DOTALL):
        depth += (token in "([") - (token in ")]")
        if token == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += token
    return pieces


def _zeros(columns: list[int], model: LinearModel) -> list[Floats]:
    """Rows that set these coefficients to 0, leaving out any that the fit could not estimate."""
    names, kept = model.design.names, [j for j in columns if j in model.solution.kept]
    if kept and (lost := [names[j] for j in columns if j not in kept]):
        warn(
            f"Left {listing(lost)} out of the hypothesis: aliased, so there is no coefficient."
        )
    return list(np.eye(len(names) + 1)[kept or columns])


def _from_matrix(matrix: Any, model: LinearModel) -> Floats:
    """Rows of numbers; a dictionary or DataFrame names its columns."""
    names, order = model.design.names, model.as_given
    if isinstance(matrix, dict | pd.Series):
        matrix = pd.DataFrame([dict(matrix)])
    if isinstance(matrix, pd.DataFrame):
        matrix = matrix.rename(columns=_spellings(names))
        if matrix.columns.has_duplicates:
            raise InputError("hypothesis names a coefficient twice.")
        for name in matrix.columns.difference(list(names)):
            raise unknown(name, "a coefficient of the model", names)
        matrix, order = matrix.reindex(columns=list(names), fill_value=0), None
    try:
        R = np.atleast_2d(np.array(matrix, dtype=float))
    except (TypeError, ValueError):
        R = np.zeros((0, 0))
    if R.ndim != 2 or R.shape[1] != len(names):
        raise InputError(
            "hypothesis must be names, equations such as 'a = b', or rows of numbers with one for "
            f"each of the {len(names)} coefficients: {listing(names)}."
        )
    return np.column_stack([R[:, order] if order else R, np.zeros(len(R))])


def _rows(hypothesis: Any, model: LinearModel) -> Floats:
    names = model.design.names
    if hypothesis is None:
        return np.array(_zeros(list(range(model.design.intercept, len(names))), model))
    texts = [hypothesis] if isinstance(hypothesis, str) else hypothesis
    if not isinstance(texts, list | tuple | pd.Index) or not all(
        isinstance(t, str) for t in texts
    ):
        return _from_matrix(hypothesis, model)
    return np.array([row for text in texts for row in _from_text(text, model)])


@dataclass(frozen=True, eq=False)
class Restrictions:
    """R b = r, with independent rows. `sides` spells out each row of R."""

    R: Floats
    r: Floats
    sides: tuple[str, ...]

    @property
    def equations(self) -> list[str]:
        """Each restriction in words."""
        return [f"{side} = {number(value + 0.0)}" for side, value in zip(self.sides, self.r)]


def _spell(row: Floats, names: tuple[str, ...]) -> str:
    pieces = [
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else number(abs(c)) + '*'}{name}"
        for c, name in zip(row, names)
        if c
    ]
    return " ".join(pieces).removeprefix("+ ")


def _rank(rows: Floats) -> int:
    rows = rows / np.where(rows.any(axis=0), np.abs(rows).max(axis=0), 1)
    return int(np.linalg.matrix_rank(rows / np.abs(rows).max(axis=1, keepdims=True)))


def restrictions(model: LinearModel, hypothesis: Any, value: Any = None) -> Restrictions:
    """The rows of a hypothesis. `value` is added to their right-hand sides."""
    rows, names = _rows(hypothesis, model), model.design.names
    if not len(rows) or not rows[:, :-1].any(axis=1).all():
        raise InputError(f"The hypothesis must involve a coefficient: {listing(names)}.")
    if value is not None:
        each = [value] * len(rows) if np.ndim(value) == 0 else value
        rows[:, -1] -= check_vector(each, "value", len(rows))
    if not np.isfinite(rows).all():
        raise InputError("The numbers in a hypothesis must be finite.")
    lost = rows[:, :-1].any(axis=0) & np.isnan(model.solution.coef)
    if lost.any():
        aliased = listing(name for name, gone in zip(names, lost) if gone)
        raise InputError(f"{aliased} is aliased, so it has no coefficient to test.")
    if (rank := _rank(rows[:, :-1])) < _rank(rows):
        raise InputError("The restrictions contradict one another.")
    if rank < len(rows):
        ranks = [_rank(rows[: i + 1, :-1]) for i in range(len(rows))]
        rows = rows[np.diff(ranks, prepend=0) > 0]
        warn(f"Some restrictions follow from the others, so the test has {rank} and no more.")
    sides = tuple(_spell(row, names) for row in rows[:, :-1])
    return Restrictions(rows[:, :-1], -rows[:, -1], sides)
