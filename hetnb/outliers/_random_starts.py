"""Many searches from random starts: one curve for one population, a bundle for each of several."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from hetnb.base.arguments import Floats
from hetnb.base.display import Block, Heading, Result
from hetnb.base.progress import Progress, tracking
from hetnb.outliers._search import SearchProblem, run
from hetnb.outliers.envelopes import normal_quantile
from hetnb.outliers.start import candidates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hetnb.base.look import Picture


def peaks(curves: pd.DataFrame, n: int, p: int) -> pd.DataFrame:
    """How many curves peak at each step, and how high, among those that stand out."""
    m, r = curves.index.to_numpy(), curves.to_numpy()
    score = normal_quantile(r, m[:, None], n, p)
    best = np.lexsort((r, score), axis=0)[-1]  # scores are capped, so r breaks their ties
    every = np.arange(r.shape[1])
    found = pd.DataFrame({"peak at m": m[best], "r": r[best, every]})
    found = found[score[best, every] > special.ndtri(0.99999)]
    table: pd.DataFrame = found.groupby("peak at m").r.agg(searches="size", mdr="median")
    return table.sort_values("searches", ascending=False, kind="stable")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RandomStarts(Result):
    """The minimum deletion residual of many searches from random rows.

    Attributes
    ----------
    curves : DataFrame
        A row for each subset size and a column for each search. It begins at a tenth of the
        rows, or where the variance function is first estimated if that is later.
    peaks : DataFrame
        The steps at which curves peak above the 99.999% envelope, and how many do.
    agree_from : int
        The step from which all the curves are within 2% of each other.
    """

    curves: pd.DataFrame
    peaks: pd.DataFrame
    agree_from: int
    _n: int
    _p: int

    def to_frame(self) -> pd.DataFrame:
        """The curves."""
        return self.curves.copy()

    def plot(self) -> "Picture":
        """Draw all the curves in their envelopes."""
        from hetnb.base.look import panels

        figure, (ax,) = panels(size=(7.2, 3.8))
        draw_starts(ax, self)
        return figure

    def _blocks(self) -> Sequence[Block]:
        title = Heading(f"Forward searches from {self.curves.shape[1]:,} random starts")
        agreement = f"The searches agree from step {self.agree_from:,} of {self._n:,}."
        if self.peaks.empty:
            return [title, f"{agreement} None peaks, so there is no sign of a second group."]
        reading = (
            "Where many searches share a peak, its step is about the size of a group of rows "
            "with a line of its own. A peak near the end is the main group, less its outliers."
        )
        return [title, self.peaks.head(8), f"{agreement} {reading}"]


def draw_starts(ax: "Axes", starts: RandomStarts) -> None:
    """Overlay the curves of random starts."""
    from hetnb.base.look import BLUE, label
    from hetnb.outliers._forward_plots import STEP, cap, draw_envelopes

    m, r = starts.curves.index, starts.curves.to_numpy()
    top = draw_envelopes(ax, m[0], starts._n, starts._p, (0.01, 0.5, 0.99, 0.99999))
    ax.plot(m, r, color=BLUE, lw=0.7, alpha=float(np.clip(10 / r.shape[1], 0.05, 1)))
    beyond = cap(ax, r, 1.2, 2 * top)
    reading = (
        "One population gives one curve; each group gives a bundle with a peak at its size. "
        f"Grey: the 1%, 50%, 99% and 99.999% envelopes.{beyond}"
    )
    label(ax, f"{r.shape[1]:,} random starts", reading, x=STEP, y="Minimum deletion residual")


def random_starts(
    problem: SearchProblem, batch: int, count: int, rng: np.random.Generator, progress: Progress
) -> RandomStarts:
    """Run `count` searches, each from p random rows that fix the line."""
    n, p = problem.n, problem.p
    sets = candidates(problem.arrays()[0].T, count, count, rng)
    first = min(max(problem.enough, n // 10), n - 4)
    found: list[Floats] = []
    with tracking(count, "Random starts", progress, unit="search") as advance:
        for start in sets:
            trace = run(problem, start, batch)
            first = max(first, min(trace.first, n - 1))
            found.append(trace.r)
            advance(1)
    r = np.transpose(found)[first:n]
    curves = pd.DataFrame(r, index=pd.RangeIndex(first, n, name="m"))
    apart = np.flatnonzero(r.max(axis=1) > 1.02 * r.min(axis=1))
    agree_from = first + (int(apart[-1]) + 1 if len(apart) else 0)
    return RandomStarts(
        curves=curves, peaks=peaks(curves, n, p), agree_from=agree_from, _n=n, _p=p
    )
