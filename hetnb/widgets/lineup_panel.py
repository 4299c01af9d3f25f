"""`explore_lineup`: can you pick the real residual plot from among nineteen made by chance?

Picking it at the first look is a test at level 1/20 (Buja and others, 2009). A decoy is the
residuals of fresh errors on the same design, scaled to the real sum of squares, so that with
normal errors it has the real plot's distribution. Shuffled decoys ask about the variance alone.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from hetnb.base.arguments import Floats, check_count
from hetnb.base.errors import InputError
from hetnb.base.look import BAND, GREY, RED
from hetnb.regression._model import LinearModel, Model
from hetnb.widgets.controls import Columns, Control, Menu, Slider, Switch, button
from hetnb.widgets.panel import Panel, View, styled
from hetnb.widgets.panes import WIDTH, Pane, dots, limits, strokes
from hetnb.widgets.pointer import Pointer, Span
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
        (model, axis), rng = across(model, against, raw=False), np.random.default_rng(seed)
        place, e = int(rng.integers(PLOTS)), decoys(model, null, rng)
        e[place] = model.e
        return cls(axis.x, axis.name, e, place + 1)


MOST_ROWS = 500


def draw_lineup(ax: Axes, lineup: Lineup) -> None:
    """The plots as tiles of side 1, numbered across and then down."""
    rows = np.random.default_rng(0).permutation(len(lineup.x))[:MOST_ROWS]
    x, e = np.interp(lineup.x[rows], limits(lineup.x[rows], 0.07), [0, 1]), lineup.e[:, rows]
    down, along = np.divmod(np.arange(PLOTS), ACROSS)
    ax.set(xlim=(0, ACROSS), ylim=(DOWN, 0))
    ax.set_axis_off()
    strokes(ax, along + 0.04, down + 0.5, along + 0.96, down + 0.5, color=BAND, lw=0.8)
    strokes(
        ax,
        np.arange(ACROSS + 1),
        0,
        np.arange(ACROSS + 1),
        DOWN,
        color=GREY,
        lw=0.6,
        clip_on=False,
    )
    strokes(
        ax,
        0,
        np.arange(DOWN + 1),
        ACROSS,
        np.arange(DOWN + 1),
        color=GREY,
        lw=0.6,
        clip_on=False,
    )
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


def verdict(pick: int | None, real: int | None) -> str:
    """What to do next, or what the outcome means."""
    if real is None:
        return "Click the plot that differs most, or use the slider. Then reveal the real one."
    if pick == real:
        return (
            f"You found it: plot {real} is real. A guess does that 1 time in {PLOTS}. "
            "If this was your first sight of these residuals, you have rejected the model "
            f"behind the decoys, at p = {1 / PLOTS:g}."
        )
    missed = f" You picked {pick}, so your eye found no evidence against constant variance."
    return f"Plot {real} is real.{missed if pick else ''}"


class LineupPanel(Panel):
    """The panel of `explore_lineup`."""

    _DEPENDENT = ("pick", "reveal")

    def __init__(self, subject: Subject, rng: int) -> None:
        self._model, self._pane = subject.model, Pane(WIDTH, 480, (4, 4, 4, 4))
        self._pointer, self._seed = Pointer([self._pane], self._clicked), rng
        self._lineup: Any = None
        nulls = {"normal errors": "normal", "shuffled residuals": "shuffled"}
        controls: dict[str, Control] = {
            "pick": Slider("Your pick", range(1, PLOTS + 1), {"none": None}),
            "reveal": Switch("Reveal the real plot"),
            "against": Columns("Horizontal axis", subject.model, "fitted"),
            "null": Menu("Decoys are made from", nulls),
        }
        super().__init__(
            "lineup", subject, controls, styled(button("New line-up", self._again), "again")
        )

    def _screen(self) -> Any:
        return self._pointer.over(self._image)

    def _again(self) -> None:
        self._seed += 1
        self._refresh()

    def _clicked(self, pane: Pane, xs: Span, ys: Span) -> None:
        along, down = int(np.mean(xs)), int(np.mean(ys))
        if along in range(ACROSS) and down in range(DOWN) and not self.settings["reveal"]:
            self.set(pick=1 + ACROSS * down + along)

    def _adapt(self) -> None:
        key = self.settings["against"], self.settings["null"], self._seed
        before, self._lineup = (
            self._lineup,
            self._keep("lineup", key, partial(Lineup.of, self._model, *key)),
        )
        if self._lineup is not before:
            self._controls["pick"].put(None)
            self._controls["reveal"].put(False)

    def _view(self) -> View:
        lineup, settings = self._lineup, self.settings
        pick, real = settings["pick"], lineup.real if settings["reveal"] else None
        if pick is not None and check_count(pick, "pick") > PLOTS:
            raise InputError(f"pick must be from 1 to {PLOTS}, not {pick}.")
        self._controls["pick"].widget.disabled = real is not None
        self._pane.scenery(lineup, partial(draw_lineup, lineup=lineup))
        frame = self._pane.frame(partial(mark_tiles, pick=pick, real=real))
        thinned = f", for a random {MOST_ROWS} observations" * (len(lineup.x) > MOST_ROWS)
        blocks = [verdict(pick, real), f"Up: the residual. Across: {lineup.name}{thinned}."]
        code = call("hn.explore_lineup", on="fit", **settings, rng=self._seed)
        return View(real, [frame], blocks, [code])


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
