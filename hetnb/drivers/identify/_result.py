"""The result of hn.identify: its sentences and its picture.

A panel divides out the effect of the other named covariates, so that its points and curves answer
the same question. The curve of a covariate that was not named is dashed: any sample has some
best-fitting wiggle. Where most residuals are nil, or the response has two values, the typical
spread says nothing, and the ordinary standard deviation is described.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.base.display import Block, Heading, in_words, p_text
from hetnb.base.errors import collecting, unknown
from hetnb.base.results import Selection
from hetnb.drivers.identify._mean_check import MeanCheck
from hetnb.drivers.identify.any_model import DriverProblem, Suspect, basis_for
from hetnb.drivers.identify.effect_size import Spread, fit_spreads

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hetnb.base.look import Picture


@dataclass(frozen=True, eq=False)
class FittedSpread:
    """Residuals in the response's units, and how their spread follows the named terms."""

    suspects: dict[str, Suspect]
    resid: Floats
    sd: float  # where every term has its average effect
    effects: dict[str, Spread]
    bounded: bool
    weighted: bool


def _in_words(effect: Spread, suspect: Suspect) -> Spread:
    if suspect.levels:
        widest = (effect.log_sd >= effect.log_sd.max() - 1e-6).nonzero()[0]
        level = suspect.levels[int(suspect.values[widest].min())]
        return replace(effect, shape=f"widest in level {level}")
    return effect if suspect.values.ndim == 1 else replace(effect, shape="varies")


def mostly_exact(problem: DriverProblem) -> bool:
    """Whether over half of the rows lie on one plane, so that Huber's scale has collapsed."""

    return bool(problem.mean.huber[1] < 2e-6 * problem.mean.e.std())


def fitted_spread(
    problem: DriverProblem, named: Sequence[int], *, bounded: bool
) -> FittedSpread:
    """Fit the spread on the suspects at `named`."""
    mean, suspects = problem.mean, problem.suspects
    u, s = mean.huber if bounded else (mean.e / mean.e.std(), float(mean.e.std()))
    lift, effects = (
        fit_spreads(u, problem.whole, named, bounded=bounded) if named else (0.0, [])
    )
    return FittedSpread(
        suspects={suspect.term.label: suspect for suspect in suspects},
        resid=u * s,
        sd=s * float(np.exp(lift)),
        effects={
            suspects[j].term.label: _in_words(e, suspects[j]) for j, e in zip(named, effects)
        },
        bounded=bounded,
        weighted=bool(mean.root.min() < mean.root.max()),
    )


def times_wider(effect: Spread) -> str:
    """What the standard deviation does: 'rises, by a factor of 2.6'."""
    shape = f"is {effect.shape}" if effect.shape.startswith("widest") else effect.shape
    if np.isinf(effect.ratio):
        return f"{shape}, and vanishes where it is narrowest"
    digits = 2 if effect.ratio < 1.2 else 1 if effect.ratio < 10 else 0
    return f"{shape}, by a factor of {effect.ratio:,.{digits}f}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Identification(Selection):
    """Whether the variance is constant, which covariates drive it, and by how much.

    As every selection, it has `selected`, the names, and `pvalue`, the global one.

    Attributes
    ----------
    table : DataFrame
        A row a covariate. `statistic` (its largest |t|) and `pvalue` allow for the other
        covariates; `adjusted` also allows for the number tested, and decides who is named;
        `marginal` is its p-value alone. A named one has `sd_ratio`, its widest fitted standard
        deviation over its narrowest between its 10th and 90th percentiles, and a `shape`.
    parts : Series
        The p-values that the global test combines: single, trends, mean, bends and pairs,
        and for the broad method breusch_pagan and ends.
    mean_check : object or None
        After a rejection on a linear model: `.added`, terms that improve the mean; `.pvalue`,
        the global p-value with them; and `.explains`, whether that is above twice the level.
    """

    parts: "pd.Series[float]"
    mean_check: MeanCheck | None
    _method: str
    _spread: FittedSpread
    _pair: tuple[str, str, float] | None
    _end: str
    _notes: Sequence[str]

    @property
    def drivers(self) -> list[str]:
        """The columns of the data behind the selected terms, as in a report."""
        terms = [s.term for label, s in self._spread.suspects.items() if label in self.selected]
        return list(dict.fromkeys(name for t in terms for name in t.variables or [t.label]))

    def _leads(self) -> str:
        alone = self.table["marginal"].nsmallest(3)
        alone = alone[alone <= max(0.2, alone.min())]
        leads = [
            f"Leads, each taken alone: {in_words(f'{k} ({p_text(p)})' for k, p in alone.items())}."
        ]
        if self._pair and self._pair[2] <= 0.2:
            first, second, p = self._pair
            leads.append(f"The most suspect pair is {first} with {second} ({p_text(p)}).")
        if self.parts.idxmin() == "mean":
            leads.append("The clearest sign is that the spread follows the fitted values.")
        elif self.parts.idxmin() == "ends":
            leads.append(f"The clearest sign is a wider spread at {self._end}.")
        elif self.parts.idxmin() == "breusch_pagan":
            leads.append("The clearest sign is a trend along all the covariates together.")
        return " ".join(leads)

    def _blocks(self) -> Sequence[Block]:
        blocks: list[Block] = [Heading(self.name)]
        for block in self._shown():
            if isinstance(block, pd.DataFrame):  # sizes only where there are any
                block = block.drop(
                    columns=["shape"] if self.selected else ["shape", "sd_ratio"]
                )
                block = block.astype(object).where(block.notna(), None)
            blocks.append(block)
        blocks.append(self._sentence())
        if self.selected:
            effects = self._spread.effects.items()
            sizes = [f"Along {name} the SD {times_wider(effect)}." for name, effect in effects]
            blocks.append(" ".join(sizes))
        elif self.pvalue <= self.level:
            blocks.append(self._leads())
        else:
            blocks[-1] = f"{self._sentence()} That does not show it to be constant."
        return [*blocks, *(self.mean_check._blocks() if self.mean_check else ()), *self._notes]

    @collecting()  # so that a warning about fonts comes once
    def plot(self, terms: str | Sequence[str] | None = None) -> "Picture":
        """Draw the fitted spread over the residuals, a panel for each of `terms`.

        By default those are the named covariates or, if there are none, the most suspect two.
        """
        from hetnb.base.look import panels

        suspects = self.selected or list(self.table["marginal"].nsmallest(2).index)
        shown = [terms] if isinstance(terms, str) else list(() if terms is None else terms)
        shown = shown or suspects
        columns = len(shown) if len(shown) <= 3 else 2 if len(shown) == 4 else 3
        size = (3.7, 3.4) if columns == 3 else (4.8, 3.6)
        figure, axes = panels(columns, -(-len(shown) // columns), size=size)
        for ax, term in zip(axes, shown):
            draw_spread(ax, self, term)
        for ax in axes[len(shown) :]:
            ax.remove()
        return figure


def _along(spread: FittedSpread, term: str) -> tuple[Floats, Floats, Spread]:
    """Residuals freed of the other named terms, their fitted SD, and this term's effect."""
    others = sum(effect.log_sd for name, effect in spread.effects.items() if name != term)
    resid, sd, suspect = spread.resid * np.exp(-others), spread.sd, spread.suspects[term]
    if term in spread.effects:
        return resid, sd * np.exp(spread.effects[term].log_sd), spread.effects[term]
    lift, effect, basis = 0.0, Spread(np.zeros(len(resid)), 1.0, "flat"), basis_for([suspect])
    if len(basis.term):
        lift, (effect,) = fit_spreads(resid / sd, basis, [0], bounded=spread.bounded)
    return resid, sd * np.exp(lift + effect.log_sd), effect


def _draw_groups(ax: "Axes", suspect: Suspect, resid: Floats, sd: Floats, style: str) -> None:
    from hetnb.base.look import ORANGE, name_levels, scatter

    values, first, group = np.unique(suspect.values, return_index=True, return_inverse=True)
    places = np.arange(len(values))
    scatter(ax, group + np.random.default_rng(0).uniform(-0.25, 0.25, len(group)), resid)
    for side in (-2, 2):
        ax.hlines(side * sd[first], places - 0.35, places + 0.35, ORANGE, style, lw=2)  # type: ignore[arg-type]
    names = [suspect.levels[int(v)] if suspect.levels else f"{v:g}" for v in values]
    name_levels(ax, names)


def draw_spread(ax: "Axes", result: Identification, term: str) -> None:
    """One panel: the residuals against a term, between curves at two fitted SDs."""
    from hetnb.base.look import ORANGE, label, scatter

    spread = result._spread
    if term not in spread.suspects:
        raise unknown(term, "a covariate that was tested", spread.suspects)
    suspect, named = spread.suspects[term], term in spread.effects
    resid, sd, effect = _along(spread, term)
    x, axis, style = suspect.values, suspect.axis, "solid" if named else "dashed"
    if x.ndim > 1:
        x, axis = np.exp(effect.log_sd), f"Relative SD fitted from {term}"
    if suspect.levels or (suspect.values.ndim == 1 and np.isin(x, [x.min(), x.max()]).all()):
        _draw_groups(ax, suspect, resid, sd, style)
    else:
        scatter(ax, x, resid)
        curve = np.argsort(x)[np.linspace(0, len(x) - 1, min(len(x), 1000)).astype(int)]
        for side in (-2, 2):
            ax.plot(x[curve], side * sd[curve], color=ORANGE, lw=2, ls=style)
    finding = f"The SD {times_wider(effect)}." if named else "Not named: this may be chance."

    y = f"{'weighted ' * spread.weighted}{'Huber ' * spread.bounded}residual"
    y = y[0].upper() + y[1:]
    if spread.effects.keys() - {term}:
        finding += " Other drivers are divided out."
    label(
        ax,
        f"Spread along {term}",
        f"{finding} Orange is ±2 SD, flat if constant.",
        x=axis,
        y=y,
    )
