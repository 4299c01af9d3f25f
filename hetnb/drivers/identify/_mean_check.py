"""The mean check on any model: its candidate terms, each with R text to paste into a formula."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints
from hetnb.base.display import Block, Result, in_words, p_text
from hetnb.base.errors import InputError, collecting
from hetnb.drivers.identify._dependent import DependentProblem
from hetnb.drivers.identify.any_model import DriverProblem, MeanFit, basis_for, suspects_in
from hetnb.drivers.identify.combining_tests import GlobalTest
from hetnb.drivers.identify.mean_check import gain, hc3_pvalue
from hetnb.drivers.identify.trend_and_bend import marginal_tests, term_largest
from hetnb.formula.design import Term
from hetnb.formula.evaluate import Evaluator
from hetnb.formula.syntax import Node, backquote, parse, r_number, r_string
from hetnb.formula.values import Factor
from hetnb.regression._model import LinearModel
from hetnb.regression._tall import beside, row_squares
from hetnb.regression.least_squares import row_blocks


@dataclass(frozen=True, eq=False)
class Ingredient:
    """A column, and the R text that makes it. `simple` text can stand beside a colon."""

    text: str
    values: Floats
    simple: bool = True

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        centre = float(self.values.sum()) / len(self.values)
        centred = self.values - centre
        return centre, float(np.sqrt(centred @ centred / len(centred)))

    def standard(self, rows: slice = slice(None)) -> Floats:
        """The standardised values."""
        return (self.values[rows] - self.moments[0]) / self.moments[1]


def _indicators(text: str, factor: Factor) -> list[Ingredient]:
    counts = np.bincount(factor.codes, minlength=len(factor.levels))
    present = counts.nonzero()[0]
    common = np.sort(present[np.argsort(-counts[present], kind="stable")[:20]])
    return [
        Ingredient(
            f"({text} == {r_string(factor.levels[k])})", 1.0 * (factor.codes == k), False
        )
        for k in (common if len(common) > 2 else common[1:])
    ]


def _evaluated(node: Node, evaluator: Evaluator, places: Ints) -> list[Ingredient]:
    if node.kind == "call" and node.value in ("poly", "ns"):
        node = next(part for part in node.parts if any(part.columns()))
    value, simple = evaluator.variable(node), node.kind in ("name", "call")
    if isinstance(value, Factor):
        codes = value.codes[places]
        return _indicators(node.text, replace(value, codes=codes)) if codes.min() >= 0 else []
    column = value.reshape(len(value), -1)[places, 0]
    text = node.text if simple else f"({node.text})"
    return [Ingredient(text, column, simple)] if np.isfinite(column).all() else []


def ingredients(term: Term, model: LinearModel, rows: Ints | slice) -> list[Ingredient]:
    """A term's columns; none if the model's formula could not make them from the data."""
    own = next((t for t in model.design.terms if t.code == term.code), None)
    if own and own.groups:
        return _indicators(own.code, replace(own.groups, codes=own.groups.codes[rows]))
    X, names = model.design.matrix, model.design.names
    if own and model.recipe is None:  # another library made the columns
        return [Ingredient(backquote(names[j]), X[rows, j]) for j in own.columns]
    if own and term.variables == (term.label,):
        return [Ingredient(own.code, X[rows, own.columns[0]])]
    response = parse(model.response).columns() if model.recipe else [model.response]
    if not own and {"fitted", *response} & {*term.variables}:
        return []
    tree, evaluator = parse(term.code), Evaluator(model.source)
    try:
        nodes = tree.parts if tree.kind == "chain" else [tree]
        choices = [_evaluated(node, evaluator, model.positions[rows]) for node in nodes]
    except InputError:
        return []
    return [_product(parts) for parts in product(*choices)]


def _product(parts: Sequence[Ingredient]) -> Ingredient:
    if len(parts) == 1:
        return parts[0]
    text = " * ".join(part.text for part in parts)
    return Ingredient(f"({text})", np.prod([part.values for part in parts], axis=0), False)


def _most_suspect(
    model: LinearModel, problem: DriverProblem, test: GlobalTest
) -> Iterator[Term]:
    """The terms of z in order of their marginal p-values, and then the model's own."""
    suspects, basis, p = problem.suspects, problem.basis, test.marginal
    for stage in ("z", "own"):
        if stage == "own":
            if not model.design.terms:
                return
            suspects = suspects_in(model, model.design, problem.rows)
            basis = basis_for(suspects)
            p = marginal_tests(problem.sizes, basis)
        strength = term_largest(problem.sizes.a @ basis.columns, basis)  # p can underflow to 0
        yield from (suspects[j].term for j in np.lexsort([-strength, p]))


def candidates(
    model: LinearModel, problem: DriverProblem, test: GlobalTest
) -> tuple[list[Ingredient], list[tuple[int, ...]]]:
    """The ingredients, and for each candidate the positions of those to multiply."""
    pool: list[Ingredient] = []
    places: dict[str, range] = {}

    def stock(term: Term) -> range:
        if term.code not in places:
            new = [c for c in ingredients(term, model, problem.rows) if np.ptp(c.values) > 0]
            places[term.code] = range(len(pool), len(pool) + len(new))
            pool.extend(new)
        return places[term.code]

    columns = [j for term in model.design.terms for j in stock(term)]
    found: list[tuple[int, ...]] = []
    tried: set[str] = set()
    for term in _most_suspect(model, problem, test):
        if stock(term) and term.code not in tried:
            tried.add(term.code)
            for i in stock(term):
                found += [(i,), (i, i), (i, i, i)]
                found += [(min(i, j), max(i, j)) for j in columns if j not in stock(term)]
        if len(tried) == 3 or tried == {suspect.term.code for suspect in problem.suspects}:
            break
    return pool, list(dict.fromkeys(found))


def best_candidate(
    mean: MeanFit, pool: list[Ingredient], wanted: list[tuple[int, ...]]
) -> int | None:
    """The one that lowers the residual sum of squares most; None if none is new."""
    first, second, third = np.array([(*parts, -1, -1)[:3] for parts in wanted]).T
    slope, square = np.zeros((2, len(wanted)))
    known = np.zeros((len(wanted), mean.Q.shape[1]))
    for rows in row_blocks(len(mean.e), len(wanted)):
        root = mean.root[rows]
        Z = np.array([*(part.standard(rows) for part in pool), np.ones(len(root))])
        C = (Z * root)[first]  # one candidate a row; position -1 multiplies by 1
        C *= Z[second]
        C[third >= 0] *= Z[third[third >= 0]]
        slope += C @ mean.e[rows]
        square += np.einsum("ij,ij->i", C, C)
        known += C @ mean.Q[rows]
    gains = gain(slope, square, known)
    # Candidates that differ only by rounding are the same: take the first.
    return int((gains >= gains.max() * (1 - 1e-9)).argmax()) if gains.any() else None


def with_column(mean: MeanFit, column: Floats, level: float) -> MeanFit | None:
    """The fit with one more column; None unless its HC3 t test rejects."""
    q = mean.root * column
    for _ in range(2):  # the second pass removes the rounding error of the first
        q = q - mean.Q @ (q @ mean.Q)
    q /= np.sqrt(q @ q)
    coef, room = q @ mean.e, 1 - row_squares(mean.Q) - q * q
    if room.min() < 1e-8 or mean.df < 3:  # it would only fit single rows
        return None
    e = mean.e - coef * q
    if hc3_pvalue(float(coef), q, e, 1 - room, mean.df - 1) > level:
        return None
    fitted = None if mean.fitted is None else mean.fitted + coef * q / mean.root
    return MeanFit(e, beside(mean.Q, q), mean.root, fitted, mean.slopes + 1, mean.df - 1)


def _centred(part: Ingredient) -> str:
    centre = round(part.moments[0], 6 - int(np.floor(np.log10(part.moments[1]))))
    return f"({part.text} {'-' if centre >= 0 else '+'} {r_number(abs(centre))})"


def term_text(parts: Sequence[Ingredient], mean: MeanFit) -> str:
    """The product of these ingredients, centred, as a term to add to `mean`."""
    Z = [part.standard() for part in parts[:2]] if len(parts) > 1 else []
    lower = [np.ones(len(mean.e)), *Z, *([Z[0] ** 2] if len(parts) == 3 else [])]
    plain = all(mean.spans(column) for column in lower)
    texts = [part.text if plain else _centred(part) for part in parts]
    simple = plain and all(part.simple for part in parts)
    if len(parts) == 1:
        return texts[0] if simple else f"I{texts[0]}"
    if parts[0] is parts[1]:
        return f"I({texts[0]}^{len(parts)})"
    return ":".join(texts) if simple else f"I({' * '.join(texts)})"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MeanCheck(Result):
    """Whether a more flexible mean makes the evidence of changing variance go away.

    Attributes
    ----------
    added : list of str
        Terms that improved the mean, each ready to append to the formula with +. May be empty.
    pvalue : float
        The global p-value with those terms in the mean.
    explains : bool
        Whether that is above twice the level.
    gain : float
        The share of the residual sum of squares that the added terms remove.
    """

    added: list[str]
    pvalue: float
    explains: bool
    gain: float

    def to_frame(self) -> pd.DataFrame:
        """One row: added, pvalue and explains."""
        row = {
            "added": " + ".join(self.added),
            "pvalue": self.pvalue,
            "explains": self.explains,
        }
        return pd.DataFrame([row], index=["mean check"])

    def _blocks(self) -> Sequence[Block]:
        if not self.added:
            return ["No square, cube or product that was tried improves the mean model."]
        outcome = f"with {in_words(self.added)} added to it, the global {p_text(self.pvalue)}"
        if self.explains:
            return [f"The mean model may explain this: {outcome}. Mend the mean first."]
        return [f"The mean model can be improved, but that does not explain this: {outcome}."]


def check_mean(
    model: LinearModel, problem: DriverProblem, test: GlobalTest, level: float
) -> MeanCheck:
    """Add up to three terms to the mean, and repeat the global test."""
    with collecting(quiet=True):
        pool, wanted = candidates(model, problem, test)
    mean, added, exact = problem.mean, list[str](), False
    while wanted and len(added) < 3 and not exact:
        if (best := best_candidate(mean, pool, wanted)) is None:
            break
        parts = [pool[i] for i in wanted[best]]
        column = np.prod([part.standard() for part in parts], axis=0)
        if (better := with_column(mean, column, level)) is None:
            break
        if isinstance(problem, DependentProblem) and not problem.improves_mean(
            mean.e, mean.e - better.e, level
        ):
            break
        added.append(term_text(parts, mean))
        mean, exact = better, bool(better.e @ better.e < 1e-18 * (mean.e @ mean.e))
    pvalue = test.pvalue
    if added:
        pvalue = 1.0 if exact else replace(problem, mean=mean).is_constant().pvalue
    removed = float(1 - (mean.e @ mean.e) / (problem.mean.e @ problem.mean.e))
    return MeanCheck(added=added, pvalue=pvalue, explains=pvalue > 2 * level, gain=removed)
