"""The outliers, the fit without them, and a way to every step and every plot."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_choice, check_count, check_rng
from hetnb.base.display import Block, Heading, Result
from hetnb.base.errors import InputError, name_rows
from hetnb.base.progress import Progress
from hetnb.outliers._random_starts import RandomStarts, random_starts
from hetnb.outliers._simulated import SimulatedEnvelopes, simulate_envelopes
from hetnb.outliers._steps import Steps
from hetnb.outliers.envelopes import first_break
from hetnb.regression._fit import Fit

if TYPE_CHECKING:
    from hetnb.base.look import Picture


AT_A_STEP = ("summary", "band", "weighted_band", "brush")
KINDS = (*AT_A_STEP, "mdr", "scores", "stages", "parameters", "residuals", "weights")


def layout(steps: Steps, kind: str, first: int, last: int) -> list[tuple[Any, ...]]:
    """Each panel of a plot, as a drawing function and its arguments after `ax` and `steps`."""
    from hetnb.outliers import _data_plots as data
    from hetnb.outliers import _forward_plots as forward

    n, signal, clean = steps.n, steps.decision.signal, steps.decision.clean
    sizes = {n}
    if signal is not None and kind == "stages":
        sizes = {
            min(signal, clean),
            clean,
            first_break(steps.trace.r, steps.p, signal, steps.nu) or n,
        }
    estimates = sorted(steps.path.columns[4:], key=lambda name: not name.startswith("gamma"))
    layouts: dict[str, list[tuple[Any, ...]]] = {
        "summary": [(forward.draw_mdr,), (data.draw_band, last)],
        "band": [(data.draw_band, last)],
        "weighted_band": [(data.draw_weighted_band, last)],
        "brush": [(forward.draw_chosen, first, last), (data.draw_brush, first, last)],
        "mdr": [(forward.draw_mdr,), (forward.draw_mdr, max(n - 50, (n + steps.init) // 2))],
        "scores": [(forward.draw_scores,)],
        "stages": [(forward.draw_stage, t) for t in sorted(sizes)],
        "parameters": [
            (data.draw_data,),
            *((forward.draw_parameter, name) for name in ["s2", *estimates]),
        ],
        "residuals": [(forward.draw_residuals,)],
        "weights": [(forward.draw_weights,)],
    }
    return layouts[kind]


def picture(steps: Steps, kind: str, first: int, last: int) -> "Picture":
    """One kind of plot, for the steps from first to last."""
    from hetnb.base.look import panels

    plan = layout(steps, kind, first, last)
    columns = 2 if len(plan) == 4 else min(len(plan), 3)
    size = {1: (6.8, 3.9), 2: (4.9, 3.8), 3: (3.5, 3.1)}[columns]
    figure, axes = panels(columns, -(-len(plan) // columns), size=size)
    for ax, (draw, *arguments) in zip(axes, plan):
        draw(ax, steps, *arguments)
    for ax in axes[len(plan) :]:
        ax.remove()
    return figure


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ForwardSearch(Result):
    """What a forward search found.

    Attributes
    ----------
    outliers : list
        The labels of the outlying rows, in the order of the data.
    diagnosis : str
        "no outliers", "a few outliers", "a second population", "heavy tails", "skew" or "a wrong
        variance form". After the last three, `outliers` has only what that cannot explain.
    flagged : list
        The rows that the paper's rule declares, before any check. A check may clear some, or
        add rows at the edge of the covariates.
    df : float
        The degrees of freedom of the envelopes' t errors; infinite for normal ones.
    fit : Fit
        The fit without the outliers. Unless the variance is constant, it is of the kind that
        `hn.fgls` returns, with `.variance`.
    signal : int or None
        The step at which the curve first gave a signal that stood. Outliers at the edge of the
        covariates can be declared without one.
    rule : str
        The rule that gave the signal; empty without one.
    clean_size : int
        The size of the last subset that is free of outliers.
    batch : int
        The most rows admitted between refits; 1 for a full search.
    """

    outliers: list[Hashable]
    diagnosis: str
    flagged: list[Hashable]
    df: float
    fit: Fit
    signal: int | None
    rule: str
    clean_size: int
    nobs: int
    batch: int
    _title: str
    _reason: str
    _steps: Steps

    @property
    def path(self) -> pd.DataFrame:
        """A row for each subset size m, from the first that is not an exact fit.

        The columns are `mdr`, the minimum deletion residual, and `score`, its normal quantile
        (both NaN at m = n, when no row is outside); `s2`, and `sigma2`, which corrects it for
        the missing tails; and each coefficient, as `beta[name]` or `gamma[name]`.
        """
        return self._steps.path.copy()

    def to_frame(self) -> pd.DataFrame:
        """A row for each row of the data: outlier, entered (for good), resid and scaled.

        The residuals are from the clean size; `scaled` is in each row's standard deviations.
        """
        steps, m = self._steps, self.clean_size
        columns = {
            "outlier": steps.outlying,
            "entered": steps.trace.entered,
            "resid": steps.residuals(m),
            "scaled": steps.scaled(m),
        }
        return pd.DataFrame(columns, index=steps.scene.rows)

    def at(self, step: int | None = None) -> pd.DataFrame:
        """Every row's state when the subset has `step` rows; by default at the clean size.

        The columns are inside, entering, weight, resid and scaled, and fit, lower and upper for
        the 99% prediction band.
        """
        return self._steps.table(self._steps.check(step))

    def plot(
        self, kind: str = "summary", *, step: int | tuple[int, int] | None = None
    ) -> "Picture":
        """Draw the search.

        Parameters
        ----------
        kind : str
            Against the subset size: "mdr", "scores", "stages", "parameters", "residuals" or
            "weights". On the scatter: "band", "weighted_band" or "brush". "summary" has both.
        step : int or pair of ints, optional
            The step on the scatter; by default the clean size. "brush" takes a range too.
        """
        check_choice(kind, "kind", KINDS)
        if step is not None and kind not in AT_A_STEP:
            raise InputError(
                f"The {kind!r} plot shows all steps. For one, use 'brush' or 'band'."
            )
        ranged = kind == "brush" and isinstance(step, tuple | list) and len(step) == 2
        ends: Any = step if ranged else (step, step)
        first, last = sorted(map(self._steps.check, ends))
        return picture(self._steps, kind, first, last)

    def random_starts(
        self, n_starts: int = 200, *, rng: Any = None, progress: Progress = True
    ) -> RandomStarts:
        """Search again from random rows, to see whether the data are a mixture of lines."""
        count, problem = check_count(n_starts, "n_starts", 2), self._steps.trace.problem
        return random_starts(problem, self.batch, count, check_rng(rng), progress)

    def simulate_envelopes(
        self, n_sim: int = 199, *, rng: Any = None, progress: Progress = True
    ) -> SimulatedEnvelopes:
        """Simulate from the fit, for envelopes, a false-alarm rate and a p-value."""
        count = check_count(n_sim, "n_sim", 19)
        return simulate_envelopes(self._steps, self.batch, count, check_rng(rng), progress)

    @property
    def _finding(self) -> str:
        """The diagnosis, and what became of the paper's list."""
        reason = f" {self._reason}" if self._reason else ""
        if cleared := len({*self.flagged} - {*self.outliers}):
            reason = (
                f" The paper's rule flags {len(self.flagged):,} (.flagged), of which "
                f"{cleared:,} {'is' if cleared == 1 else 'are'} cleared.{reason}"
            )
        return f"Diagnosis: {self.diagnosis}.{reason}"

    def _blocks(self) -> Sequence[Block]:
        blocks: list[Block] = [Heading(self._title)]
        count = len(self.outliers)
        if count:
            table = self.to_frame().query("outlier").drop(columns="outlier")
            blocks.append(
                table.iloc[np.argsort(-table.scaled.abs().to_numpy(), kind="stable")[:6]]
            )
        blocks.append(self._finding)
        if count:
            are, them = ("is an outlier", "it") if count == 1 else ("are outliers", "them")
            shown = "The most extreme are above. " if count > 6 else ""
            if self.signal:
                shown += f"The signal came at step {self.signal:,}, "
                shown += f"where the curve is {self.rule}. "
            blocks.append(
                f"{count:,} of {self.nobs:,} observations {are}: {name_rows(self.outliers)}. "
                f"{shown}The fit without {them} is in .fit."
            )
        elif self.flagged:
            blocks.append(f"None of the {self.nobs:,} observations is declared an outlier.")
        else:
            blocks.append(
                f"No signal among {self.nobs:,} observations. The search was watched from step "
                f"{self._steps.init:,}, and would miss a group that had entered by then."
            )
        if self.batch > 1:
            blocks.append(
                f"The search went in batches, refitting after at most {self.batch:,} rows. "
                "batch=1 refits at every step."
            )
        return blocks
