"""The ways in which a model's terms could be rewritten: a log, a square, a spline, a product."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from hetnb.base.arguments import Floats, Ints
from hetnb.base.errors import InputError, collecting
from hetnb.formula.splines import ns
from hetnb.formula.syntax import backquote, parse
from hetnb.regression._from_formula import linear_model
from hetnb.regression._model import LinearModel

WIDEST_PRODUCT, MOST_PAIRED, MOST_CODES = 8, 12, 15


@dataclass(frozen=True, eq=False)
class Piece:
    """A term: the text of what it multiplies, the data's columns that it uses, and its values."""

    nodes: tuple[str, ...]
    variables: tuple[str, ...]
    columns: Floats
    factor: bool = False

    @property
    def text(self) -> str:
        return ":".join(self.nodes)


Pieces = tuple[Piece, ...]


@dataclass(frozen=True, eq=False)
class Move:
    """The term that is new, its columns, and the whole right-hand side afterwards."""

    text: str
    added: Floats
    pieces: Pieces
    skewed: bool = False


def pieces_of(model: LinearModel, rows: Ints | slice) -> Pieces:
    """The model's terms, at some of its rows."""
    design, pieces = model.design, []
    for j, term in enumerate(design.terms):
        nodes = [n.text for n in model.recipe.terms.terms[j]] if model.recipe else [term.code]
        columns = design.matrix[rows, term.columns.start : term.columns.stop]
        pieces.append(Piece(tuple(nodes), term.variables, columns, term.factor))
    return tuple(pieces)


def _is_plain(piece: Piece) -> bool:
    """Whether it is a numeric column of the data, as it stands."""
    named = piece.nodes == tuple(map(backquote, piece.variables))
    return named and not piece.factor and piece.columns.shape[1] == len(piece.nodes) == 1


def loggable(model: LinearModel) -> set[str]:
    """The predictors that are positive, span a factor of 1.5, and appear only as they stand."""
    pieces, found = pieces_of(model, slice(None)), set()
    for piece in filter(_is_plain, pieces):
        name, x = piece.variables[0], piece.columns
        users = [p for p in pieces if name in p.variables]
        if not 0 < 1.5 * x.min() <= x.max() or any(piece.text not in p.nodes for p in users):
            continue
        others = [n for p in users for n in p.nodes if n != piece.text]
        if not any(name in parse(n).columns() for n in others) and len(np.unique(x)) > 3:
            found.add(name)
    return found


def logs(pieces: Pieces, allowed: set[str]) -> Iterator[Move]:
    """Each predictor replaced by its log, in every term that holds it."""
    for piece in filter(_is_plain, pieces):
        name, x, text = piece.variables[0], piece.columns, f"log({piece.text})"
        users = [p for p in pieces if name in p.variables]
        if name not in allowed or any(piece.text not in p.nodes for p in users):
            continue
        changed = {
            p: replace(
                p,
                nodes=tuple(text if n == piece.text else n for n in p.nodes),
                columns=p.columns * (np.log(x) / x),
            )
            for p in users
        }
        skewed = np.mean((x - x.mean()) ** 3) > 0.5 * x.std() ** 3
        yield Move(text, np.log(x), tuple(changed.get(p, p) for p in pieces), bool(skewed))


def _by_predictor(pieces: Pieces) -> list[list[Piece]]:
    """The main effects, with those made from the same columns together."""
    found: dict[tuple[str, ...], list[Piece]] = {}
    for piece in pieces:
        if len(piece.nodes) == 1 and piece.variables:
            found.setdefault(piece.variables, []).append(piece)
    return list(found.values())


def _as_factor(piece: Piece, pieces: Pieces) -> Iterator[Move]:
    """A few whole numbers may be only codes for categories."""
    x = piece.columns
    values, counts = np.unique(x, return_counts=True)
    if 3 < len(values) <= MOST_CODES and counts.min() >= 3 and not (values % 1).any():
        levels = Piece(
            (f"factor({piece.text})",), piece.variables, 1.0 * (x == values[1:]), True
        )
        yield Move(
            levels.text, levels.columns, tuple(levels if p is piece else p for p in pieces)
        )


def _curves_of(own: list[Piece], pieces: Pieces) -> Iterator[Move]:
    first, width = own[0], sum(p.columns.shape[1] for p in own)
    x, text = first.columns[:, 0], first.text
    if text.startswith("poly("):  # its first column is a straight line
        text = next(part.text for part in parse(text).parts if any(part.columns()))
    elif first.columns.shape[1] > 1 or "^" in text:
        return
    distinct, after = len(np.unique(x)), pieces.index(first) + 1
    if width == 1 and distinct > 2:
        square = Piece((f"I({text}^2)",), first.variables, ((x - x.mean()) ** 2)[:, None])
        yield Move(square.text, square.columns, (*pieces[:after], square, *pieces[after:]))
    shared = any({*first.variables} & {*p.variables} for p in pieces if p not in own)
    if not shared and own == [first] and _is_plain(first):
        yield from _as_factor(first, pieces)
    for df in () if shared else (3, 5):
        if width < df <= min(distinct / 2, len(x) / 5):
            with suppress(InputError):  # too many ties for the knots
                basis = np.asarray(ns(x, np.array(df), remember=lambda learn: learn()))
                spline = Piece((f"ns({text}, {df})",), first.variables, basis)
                rest = (spline if p is first else p for p in pieces if p not in own[1:])
                yield Move(spline.text, basis, tuple(rest))


def curves(pieces: Pieces) -> Iterator[Move]:
    """A square, a natural spline or a factor, for each numeric predictor that has no spline."""
    for own in _by_predictor(pieces):
        if not any(p.factor or p.text.startswith("ns(") for p in own):
            yield from _curves_of(own, pieces)


def products(pieces: Pieces) -> Iterator[Move]:
    """Each missing interaction of two whole terms, if it has few columns."""
    mains = [own[0] for own in _by_predictor(pieces)]
    mains = [p for p in mains if p.factor or p.columns.shape[1] == 1]
    present = [{*p.variables} for p in pieces]
    for a, b in combinations(mains if len(mains) <= MOST_PAIRED else [], 2):
        variables, width = a.variables + b.variables, a.columns.shape[1] * b.columns.shape[1]
        if width <= WIDEST_PRODUCT and {*variables} not in present:
            columns = (a.columns[:, :, None] * b.columns[:, None]).reshape(-1, width)
            product = Piece(a.nodes + b.nodes, variables, columns)
            yield Move(product.text, columns, (*pieces, product))


def right_side(model: LinearModel, pieces: Pieces) -> str:
    """These terms as a formula's right-hand side, with the model's intercept and offsets."""
    offsets = [node.text for node in model.recipe.terms.offsets] if model.recipe else []
    terms = ["0"] * (not model.design.intercept) + [p.text for p in pieces] + offsets
    return " + ".join(terms) or "1"


def refitted(model: LinearModel, formula: str) -> LinearModel | None:
    """Another formula on the same rows, weights and declaration; None if it cannot be had."""
    if model.recipe is None:
        return None
    weights = None
    if model.weights is not None:
        weights = np.zeros(len(model.source))
        weights[model.positions] = model.weights
    try:
        with collecting(quiet=True):
            new = linear_model(formula, model.source, weights)
    except InputError:
        return None
    if not np.array_equal(new.positions, model.positions):
        return None
    kept = {"dependence": model.dependence, "weighting": model.weighting}
    return replace(new, labelled=model.labelled, **kept)  # type: ignore[arg-type]
