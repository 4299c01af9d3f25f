"""A search beside searches of clean samples: the result of `.simulate_envelopes()`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hetnb.base.display import Block, Heading, Result, p_text
from hetnb.base.progress import Progress, tracking
from hetnb.outliers._search import run
from hetnb.outliers._steps import Steps
from hetnb.outliers.calibration import clean_samples, highest_quantile
from hetnb.outliers.envelopes import decide, envelope
from hetnb.regression.multiple_testing import resampled_pvalues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from hetnb.base.look import Picture


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SimulatedEnvelopes(Result):
    """A search beside searches of clean samples simulated from its fit.

    Attributes
    ----------
    pvalue : float
        For the hypothesis of no outliers; at least 1 / (n_sim + 1).
    false_alarm_rate : float
        The share of the clean samples in which the paper's rule declared outliers.
    table : DataFrame
        A row a step: the observed curve, and the 1%, 50% and 99% envelopes with estimated
        weights, with known weights, and from theory.
    """

    pvalue: float
    false_alarm_rate: float
    table: pd.DataFrame
    n_sim: int

    def to_frame(self) -> pd.DataFrame:
        """The table."""
        return self.table.copy()

    def plot(self) -> "Picture":
        """Draw the simulated envelopes with the observed curve."""
        from hetnb.base.look import panels

        figure, (ax,) = panels(size=(7.2, 3.8))
        draw_simulated(ax, self)
        return figure

    def _blocks(self) -> Sequence[Block]:
        rate, n_sim = self.false_alarm_rate, self.n_sim
        row = {
            "clean samples": n_sim,
            "false alarms": round(rate * n_sim),
            "pvalue": self.pvalue,
        }
        if self.pvalue <= 0.01:
            verdict = "is too extreme for clean data, at level 0.01"
        elif self.pvalue == 1 / (n_sim + 1):
            verdict = (
                "is more extreme than all of them, but level 0.01 needs n_sim of 99 or more"
            )
        else:
            verdict = "could come from clean data, at level 0.01"
        return [
            Heading("Forward search: envelopes by simulation"),
            pd.DataFrame([row], index=[""]),
            f"The paper's rule raised an alarm in {rate:.1%} of clean samples like this one; it "
            f"aims at 1%. The observed curve {verdict} ({p_text(self.pvalue)}).",
        ]


def draw_simulated(ax: "Axes", simulated: SimulatedEnvelopes) -> None:
    """Draw three sets of envelopes and the observed curve."""
    from hetnb.base.look import BLUE, GREEN, GREY, ORANGE, label
    from hetnb.outliers._forward_plots import STEP, cap

    table = simulated.table
    looks = [("theory", GREY, ":"), ("known", GREEN, "--"), ("estimated", ORANGE, "-")]
    for kind, colour, style in looks:
        lines = ax.plot(table.filter(like=kind), color=colour, ls=style, lw=1.1)
        lines[0].set_label(kind if kind == "theory" else f"{kind} weights")
    ax.plot(table.mdr, color=BLUE, lw=1.6, label="these data")
    beyond = cap(ax, table.mdr.to_numpy(), 1.2, 1.5 * table["estimated 99%"].max())
    ax.legend(frameon=False, fontsize=8.5, loc="upper left")
    title = f"1%, 50% and 99% envelopes from {simulated.n_sim:,} clean samples"
    reading = (
        "Where the estimated envelopes lie above the others, the paper's rule is too eager."
    )
    label(ax, title, reading + beyond, x=STEP, y="Minimum deletion residual")


def simulate_envelopes(
    steps: Steps, batch: int, n_sim: int, rng: np.random.Generator, progress: Progress
) -> SimulatedEnvelopes:
    """Search `n_sim` clean samples, and set the observed curve among theirs."""
    n, p, m = steps.n, steps.p, np.arange(steps.init, steps.n)
    clean, curves = steps.decision.clean, np.empty((2, n_sim, n + 1))
    with tracking(n_sim, "Clean samples", progress, unit="search") as advance:
        for i, (sample, start) in enumerate(
            clean_samples(steps.trace, clean, n_sim, 1000, rng, steps.nu)
        ):
            curves[0, i] = run(sample, start, batch).r
            curves[1, i] = run(sample.with_known(steps.trace.weights(clean)), start, batch).r
            advance(1)
    coverages = np.array([0.01, 0.5, 0.99])
    sets = {
        "estimated": np.quantile(curves[0][:, m], coverages, axis=0),
        "known": np.quantile(curves[1][:, m], coverages, axis=0),
        "theory": envelope(m, n, p, coverages[:, None], steps.nu),
    }
    table = pd.DataFrame({"mdr": steps.trace.r[m]}, index=pd.Index(m, name="m"))
    for kind, lines in sets.items():
        table[[f"{kind} {coverage:.0%}" for coverage in coverages]] = lines.T
    highest = [
        highest_quantile(r, p, steps.init, steps.nu) for r in (steps.trace.r, *curves[0])
    ]
    alarms = [decide(r, p, steps.init, steps.nu).signal is not None for r in curves[0]]
    return SimulatedEnvelopes(
        pvalue=float(resampled_pvalues(highest[0], highest[1:])),
        false_alarm_rate=float(np.mean(alarms)),
        table=table,
        n_sim=n_sim,
    )
