"""`explore_lineup`: can you pick the real residual plot from among nineteen made by chance?

Picking it at the first look is a test at level 1/20 (Buja and others, 2009). A decoy is the
residuals of fresh errors on the same design, scaled to the real sum of squares, so that with
normal errors it has the real plot's distribution. Shuffled decoys ask about the variance alone.
"""

from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from hetnb.base.arguments import Floats, check_count
from hetnb.base.errors import InputError
from hetnb.base.look import BAND, GREY, RED, label
from hetnb.regression._model import LinearModel, Model
from hetnb.widgets.agreement import Claim
from hetnb.widgets.controls import Button, Columns, Control, Menu, Slider, Switch
from hetnb.widgets.panel import Panel, View
from hetnb.widgets.panes import WIDTH, Pane, Span, dots, limits, strokes
from hetnb.widgets.subject import Subject, across, as_subject, bundled, call

ACROSS, DOWN = 5, 4
PLOTS = ACROSS * DOWN


def decoys(model: Model, null: str, rng: np.random.Generator) -> Floats:
    """A row for each plot: residuals that this design could give with constant variance."""
    e = model.e
    u = (
        rng.normal(size=(PLOTS, len(e)))
        if null == "normal"
        else rng.permuted([e] * PLOTS, axis=1)
    )
    if isinstance(model, LinearModel):
        Q = model.solution.q()
        u = u - u @ Q @ Q.T
    return np.asarray(u * np.linalg.norm(e) / np.linalg.norm(u, axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Lineup:
    """Twenty sets of residuals along one axis. `real` counts from 1."""

    x: Floats
    name: str
    e: Floats
    real: int

    @classmethod
    def of(cls, model: Model, against: str | None, null: str, seed: int) -> "Lineup":
        """Hide a model's residuals among decoys."""
        model.independent(
            "The line-up", "Its decoys are independent; hn.diagnose allows for that."
        )
        (model, axis), rng = across(model, against, raw=False), np.random.default_rng(seed)
        place, e = int(rng.integers(PLOTS)), decoys(model, null, rng)
        e[place] = model.e
        return cls(axis.x, axis.name, e, place + 1)


def fresh_seed(seed: int, real: int) -> int:
    """The next seed that puts the real plot somewhere else."""
    return next(
        s for s in count(seed + 1) if np.random.default_rng(s).integers(PLOTS) + 1 != real
    )


MOST_ROWS = 500


def draw_lineup(ax: Axes, lineup: Lineup) -> None:
    """The plots as tiles of side 1, numbered across and then down."""
    rows = np.random.default_rng(0).permutation(len(lineup.x))[:MOST_ROWS]
    x, e = np.interp(lineup.x[rows], limits(lineup.x[rows], 0.07), [0, 1]), lineup.e[:, rows]
    down, along = np.divmod(np.arange(PLOTS), ACROSS)
    ax.set(xlim=(0, ACROSS), ylim=(DOWN, 0))
    ax.set_axis_off()
    strokes(ax, along + 0.04, down + 0.5, along + 0.96, down + 0.5, color=BAND, lw=0.8)
    strokes(ax, np.arange(1, ACROSS), 0, np.arange(1, ACROSS), DOWN, color=GREY, lw=0.6)
    strokes(ax, 0, np.arange(1, DOWN), ACROSS, np.arange(1, DOWN), color=GREY, lw=0.6)
    thinned = f", for a random {MOST_ROWS} observations" * (len(lineup.x) > MOST_ROWS)
    label(ax, f"{PLOTS} residual plots", f"Up: the residual. Across: {lineup.name}{thinned}.")
    y = down[:, None] + 0.5 - 0.46 * e / np.abs(e).max()
    dots(ax, (along[:, None] + x).ravel(), y.ravel(), among=12 * len(rows))
    for k in range(PLOTS):
        ax.text(along[k] + 0.025, down[k] + 0.04, str(k + 1), va="top", size=9, color=GREY)


def mark_tiles(ax: Axes, pick: int | None, real: int | None) -> None:
    """Frame the pick and, once it is revealed, the real plot."""
    for k, word, colour, inset in (
        (pick, "your pick", "black", 0.01),
        (real, "real", RED, 0.035),
    ):
        if k is not None:
            down, along = divmod(k - 1, ACROSS)
            corner, side = (along + inset, down + inset), 1 - 2 * inset
            ax.add_artist(Rectangle(corner, side, side, fill=False, ec=colour, lw=2))
            x = along + (0.93 if word == "real" else 0.52)
            ax.text(
                x, down + 0.07, word, ha="right", va="top", size=9, weight="bold", color=colour
            )


def verdict(pick: int | None, real: int | None) -> tuple[str, str]:
    """What to do next, or what the outcome means."""
    if real is None:
        return (
            "Which plot differs most?" if pick is None else f"You picked plot {pick}",
            "One has the real residuals. Click a plot, or use the slider. Then reveal it.",
        )
    if pick == real:
        return f"You found it: plot {real} is real", (
            f"A guess does that 1 time in {PLOTS}. If this was your first sight of these "
            f"residuals, you have rejected the model behind the decoys, at p = {1 / PLOTS:g}."
        )
    missed = f"You picked {pick}, so your eye found no evidence against constant variance."
    return f"Plot {real} is real", missed if pick else ""


MISSES = "The eye sees one axis at a time, and has less power than a test."
SEES = "A curve, an outlier or skew also makes the real plot stand out, and so does luck."


class LineupPanel(Panel):
    """The panel of `explore_lineup`."""

    _NAME, _TITLE, _DOING, _POINTER = "lineup", "Line-up", "Making the decoys", "click"
    _DEPENDENT, _UNLISTED = ("pick", "reveal"), ("again", "rng")

    def __init__(self, subject: Subject, rng: int) -> None:
        self._model, self._panes = subject.model, [Pane(WIDTH, 520, (4, 4, 44, 4))]
        self._seed = Control("The seed", rng).only_for("model")
        self._seed.hidden = True
        self._lineup: Any = None
        self._key: tuple[Any, ...] = ()
        nulls = {"normal errors": "normal", "shuffled residuals": "shuffled"}
        controls: dict[str, Control] = {
            "pick": Slider("Your pick", range(1, PLOTS + 1), {"none": None}).only_for("model"),
            "reveal": Switch("Reveal the real plot").only_for("model"),
            "again": Button("New line-up", self._again),
            "against": Columns("Horizontal axis", subject.model, "fitted"),
            "null": Menu("Decoys are made from", nulls),
            "rng": self._seed,
        }
        super().__init__(subject, controls)
        self._touched.add("rng")

    def _again(self) -> None:
        self._seed.put(fresh_seed(self._seed.value, self._lineup.real if self._lineup else 0))

    def _pointed(self, pane: Pane, xs: Span, ys: Span) -> None:
        along, down = int(np.mean(xs)), int(np.mean(ys))
        if along in range(ACROSS) and down in range(DOWN) and not self.settings["reveal"]:
            self._controls["pick"].put(1 + ACROSS * down + along)
            self._touched.add("pick")

    def _adapt(self) -> None:
        look = self.settings["against"], self.settings["null"]
        if self._key[:2] != look and self._key[2:] == (self._seed.value,):
            self._again()  # else whoever has seen the answer once would know it
        key = *look, check_count(self._seed.value, "rng", 0)
        self._lineup = self._keep("lineup", key, partial(Lineup.of, self._model, *key))
        if key != self._key:
            self._key = key
            self._controls["pick"].put(None)
            self._controls["reveal"].put(False)

    def _view(self) -> View:
        lineup, settings, (pane,) = self._lineup, self.settings, self._panes
        pick, real = settings["pick"], lineup.real if settings["reveal"] else None
        if pick is not None and check_count(pick, "pick") > PLOTS:
            raise InputError(f"pick must be from 1 to {PLOTS}, not {pick}.")
        self._controls["pick"].disabled = real is not None
        pane.scenery(lineup, partial(draw_lineup, lineup=lineup))
        return View(
            real,
            *verdict(pick, real),
            [pane.frame(partial(mark_tiles, pick=pick, real=real))],
            calls=[call("hn.explore_lineup", on="fit", **settings, rng=self._seed.value)],
            claim=Claim(pick == real, None, MISSES, SEES) if pick and real else None,
        )


def explore_lineup(
    model: Any = None,
    against: Any = None,
    *,
    null: str = "normal",
    pick: int | None = None,
    reveal: bool = False,
    rng: int | None = None,
) -> Panel:
    """Hide the residual plot among 19 made with constant variance, and try to pick it out.

    Parameters
    ----------
    model : fit, optional
        By default the species counts of `gala`.
    against : str, optional
        A column or an expression for the horizontal axis; by default the fitted values.
    null : "normal" or "shuffled"
        Make the decoys from normal errors, or from the real residuals in a random order.
    pick, reveal : int and bool, optional
        Start with a plot picked (from 1), or with the answer showing.
    rng : int, optional
        The seed. By default a fresh one, so that the real plot's place cannot be learnt.

    Returns
    -------
    Panel
        With `.widget`, `.set(...)`, `.code` and `.close()`. Its `.result` is the real plot's
        number once that is revealed, and None until then.

    References
    ----------
    Buja, Cook, Hofmann, Lawrence, Lee, Swayne and Wickham (2009), Philosophical Transactions of
    the Royal Society A 367, 4361-4383.

    Examples
    --------
    >>> import hetnb as hn
    >>> panel = hn.explore_lineup(rng=0)
    >>> panel.result is None, panel.set(pick=7, reveal=True).result
    (True, 18)
    >>> panel.close()
    """
    subject = bundled("gala") if model is None else as_subject(model)
    seed = np.random.default_rng().integers(10_000) if rng is None else rng
    panel = LineupPanel(subject, check_count(seed, "rng", 0))
    return panel._start(against=against, null=null, pick=pick, reveal=reveal)
