"""Residuals to test after absorbed effects or instruments: uncorrelated, and of one variance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hetnb.adapters.columns import columns_in
from hetnb.adapters.other_records import ForeignPanel
from hetnb.base.arguments import Floats, Ints
from hetnb.base.display import in_words
from hetnb.base.errors import InputError, warn
from hetnb.regression._origin import Origin, OwnResiduals, row_hashes
from hetnb.regression.absorbed_effects import blus
from hetnb.regression.least_squares import least_squares

MOST_WORK = 2e9  # rows times the square of the other effects' levels, for exact leverages


@dataclass(frozen=True, kw_only=True, eq=False)
class Absorbed(Origin):
    """`sandwich` is the library's call for robust standard errors; empty if the fit has them."""

    sandwich: str


def _bases(fit: ForeignPanel, group: Ints) -> Ints:
    """One row of each group, picked without regard to the response or to the order of the rows."""
    order = np.lexsort((row_hashes(fit.X, fit.effects), group))
    return order[np.searchsorted(group[order], np.arange(group.max() + 1))]


def _within(fit: ForeignPanel, codes: list[Ints], w: Floats) -> tuple[Ints, Floats, Floats]:
    """The rows that are no base, their BLUS residuals, and the leverage that is left."""
    n, others = len(w), codes[1:]
    exact = n * sum(int(c.max()) + 1 for c in others) ** 2 <= MOST_WORK
    dummies = [c[:, None] == np.arange(c.max() + 1) for c in others if exact]
    columns = np.column_stack([fit.resid, fit.X, *dummies]) * np.sqrt(w)[:, None]
    kept, sizes = np.arange(n), np.linalg.norm(columns, axis=0)
    if codes:
        base = _bases(fit, codes[0])
        kept, columns = np.delete(kept, base), blus(columns, codes[0], base, w)
    left = np.linalg.norm(columns, axis=0) > 1e-9 * sizes
    r, X = columns[:, 0], columns[:, 1:][:, left[1:]]
    h = least_squares(X, r, intercept=False).leverage if X.size else np.zeros(len(r))
    for c in [] if exact else others:  # as if each effect were the only one
        h = 1 - (1 - h) * (1 - w / np.bincount(c, w)[c])[kept]
    return kept, r, h


def _origin(fit: ForeignPanel, names: list[str], bases: int) -> Absorbed:
    note = "The residuals are corrected for leverage, but there is no check of the mean."
    if names:
        note = (
            f"These are BLUS residuals, allowing for the effects of {in_words(names)}: each of the "
            f"{bases:,} groups of {names[0]} gives up one row. The fitted values leave out the "
            "effects, and there is no check of the mean."
        )
    if fit.endogenous:
        note += f" The instruments are tested in place of {in_words(fit.endogenous)}."
    kinds = ["absorbed effects"] * bool(names) + ["instruments"] * bool(fit.endogenous)
    exogenous = {c for name in fit.names for c in columns_in(name, fit.table.columns)}
    inside = [c for name in fit.endogenous for c in columns_in(name, fit.table.columns)]
    return Absorbed(
        title=f"{fit.formula}, from {fit.library}",
        kind=f"a {fit.library} fit" + f" with {in_words(kinds)}" * bool(kinds),
        label="BLUS residual" if names else "Residual",
        note=note,
        instead="Use hn.diagnose, hn.identify or hn.breusch_pagan"
        + ("." if fit.endogenous else ", or fit with hn.ols and a factor for each effect."),
        barred=tuple(c for c in inside if c not in exogenous),
        sandwich=fit.sandwich,
    )


def absorbed_residuals(fit: ForeignPanel) -> OwnResiduals:
    """The effect with most levels is removed exactly, and the rest through their leverage."""
    w = np.ones(len(fit.y)) if fit.weights is None else fit.weights
    effects = [(str(name), pd.factorize(column)[0]) for name, column in fit.effects.items()]
    effects.sort(key=lambda effect: -effect[1].max())
    kept, r, h = _within(fit, [codes for _, codes in effects], w)
    origin = _origin(fit, [name for name, _ in effects], len(w) - len(kept))
    if (usable := h < 1 - 1e-8).sum() < 3 or np.abs(fit.resid).max() < 1e-10 * np.ptp(fit.y):
        raise InputError(f"The model fits {fit.response} exactly, so there is nothing to test.")
    if not usable.all():
        warn(f"Left out {np.sum(~usable):,} rows of leverage 1, whose residuals are always 0.")
    if h[usable].mean() > 0.25:
        warn(
            f"The other effects and the slopes leave a mean leverage of {h[usable].mean():.2f}, so "
            "the residuals are still correlated and the p-values may be too small."
        )
    fitted = fit.linear
    if fit.endogenous:  # the part that the instruments explain, which holds none of the error
        X = np.column_stack([np.ones(len(w)), fit.X])
        fitted = fitted - least_squares(X, fitted, intercept=True).resid
    kept = kept[usable]
    return OwnResiduals(kept, r[usable] / np.sqrt(1 - h[usable]), fitted[kept], origin)
