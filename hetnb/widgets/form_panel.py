"""The skedastic form, live: its parameters, the band that they draw, and the likelihood.

The likelihood is the restricted one under REML, so that the estimate is at its top. Parameters
set by hand count as given in the retest: if they were tuned by eye, its p-value is too large.
"""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hetnb.base.arguments import Floats, Ints
from hetnb.base.display import Block, number, p_text
from hetnb.base.errors import InputError, collecting, warn
from hetnb.base.look import BLUE, GREY, ORANGE, RED, label
from hetnb.regression._model import LinearModel
from hetnb.remedy.weights._fgls import METHODS, plan
from hetnb.remedy.weights._fit import VarianceFit
from hetnb.remedy.weights._fitted_variance import METHOD_NAMES
from hetnb.remedy.weights._forms import listed_forms
from hetnb.remedy.weights.likelihood import log_likelihood
from hetnb.widgets.controls import Columns, Control, Menu, button
from hetnb.widgets.form_sliders import POWER_FLOOR, FormFamily, Knob, Parameters
from hetnb.widgets.panel import Panel, View, styled
from hetnb.widgets.panes import Pane, dots, drawn_rows, limits, note_sample, short
from hetnb.widgets.subject import (
    Across,
    Subject,
    across,
    as_subject,
    only_variable,
    simulated,
)


class FormScene:
    """What stays put while the parameters move: the axis, the points, and what is subtracted."""

    def __init__(self, model: LinearModel, axis: Across) -> None:
        self.axis, self.n = axis, model.n
        self.line = axis.whole and axis.name in (only_variable(model), "Fitted value")
        self.line &= only_variable(model) is not None and model.weights is None
        self.base = np.zeros(model.n) if self.line else model.fitted
        self.y = model.y - self.base
        self.name = short(model.response, 18) + ("" if self.line else ", less the first fit")
        rows = drawn_rows(axis.x, self.y)
        self.rows: Ints = rows[np.argsort(axis.x[rows], kind="stable")]
        self.x = axis.x[self.rows]
        self.weights = model.weights

    def band_axes(self, ax: Axes) -> None:
        dots(ax, self.x, self.y[self.rows])
        note_sample(ax, len(self.rows), self.n)
        ax.set_ylim(limits(self.y, 0.15))
        reading = "Crosses should be about 1 in 20, all along."
        label(ax, "95% prediction band", reading, x=self.axis.lay_out(ax), y=self.name)

    def mark_band(self, ax: Axes, fit: VarianceFit) -> None:
        band = fit.predict(weights=self.weights).to_numpy() - self.base[:, None]
        (mean, low, high), x, y = band[self.rows].T, self.x, self.y[self.rows]
        if self.axis.whole:
            ax.fill_between(x, low, high, color=GREY, alpha=0.16, lw=0)
        if self.line:
            ax.plot(x, np.column_stack([low, mean, high]), color="black", lw=0.8)
        else:
            ax.plot(np.r_[x, x], np.r_[low, high], "_", color="black", ms=4, mew=0.7)
        out = (y < low) | (y > high)
        ax.plot(x[out], y[out], "x", color=RED, ms=5, mew=1.2)

    def weighted_axes(self, ax: Axes) -> None:
        ax.axhspan(-2, 2, color=GREY, alpha=0.16, lw=0)
        ax.set_ylim(-4.7, 4.7)
        reading = "Aim for an even strip. Triangles are off the scale."
        label(ax, "After weighting", reading, x=self.axis.lay_out(ax), y="Residual / fitted SD")

    def mark_weighted(self, ax: Axes, fit: VarianceFit) -> None:
        r = fit.weighted_resid.to_numpy()[self.rows] / fit.sigma
        off = np.abs(r) > 4.5
        dots(ax, self.x[~off], r[~off])
        ax.plot(self.x[off], 4.5 * np.sign(r[off]), "^", color=RED, ms=5)


def gain(fit: VarianceFit, reml: bool) -> float:
    """How much more likely the data are than with constant variance, as a logarithm."""
    return log_likelihood(fit._model, reml) - log_likelihood(fit.variance._job.base, reml)


def slice_along(
    family: FormFamily, values: dict[str, float], name: str, knob: Knob, reml: bool
) -> tuple[Floats, Floats]:
    """The gain along one parameter: coarsely, then finely where it is highest."""

    def at(value: float) -> float:
        try:
            with collecting(quiet=True):
                return gain(family.fit(values=values | {name: value}), reml)
        except InputError:  # a variance that is not positive
            return -np.inf

    steps = sorted({*knob.steps, knob.home})
    stride = 1 + len(steps) // 10
    found = {x: at(x) for x in {*steps[::stride], steps[-1], knob.home}}
    best = steps.index(max(found, key=lambda x: found[x]))
    near = steps[max(0, best - stride) : best + stride]
    found |= {x: at(x) for x in near[:: 1 + stride // 5] if x not in found}
    x, y = np.array(sorted(found.items())).T
    return x, np.where(np.isfinite(y), y, np.nan)


def place(knob: Knob, value: Any) -> Any:
    """Where a parameter's value goes on its axis."""
    return np.log10(value) if knob.logarithmic else value


def likelihood_axes(ax: Axes, knob: Knob, top: float, reml: bool) -> None:
    """Axes for the whole slider, and for gains up to that of the estimate."""
    ax.axhline(0, color=GREY, lw=0.8, ls="--")
    ax.axvline(place(knob, knob.home), color=ORANGE, lw=1.2)
    ax.set_xlim(limits(place(knob, np.array([*knob.steps, knob.home])), 0.02))
    reach = max(abs(top), 5)
    ax.set_ylim(min(top, 0) - 0.6 * reach, max(top, 0) + 0.3 * reach)
    reading = "0 is constant variance. Upright: estimate."
    x = knob.meaning.replace("^α", "ᵅ") + " (log₁₀)" * knob.logarithmic
    label(ax, "Likelihood", reading, x=x, y=f"Gain in {'restricted ' * reml}log-likelihood")


def mark_likelihood(ax: Axes, knob: Knob, curve: Any, value: float, height: float) -> None:
    """The curve, and the present fit on it."""
    x, y = np.r_[curve[0], value], np.r_[curve[1], height]
    order, (low, high) = np.argsort(x), ax.get_ylim()
    ax.plot(place(knob, x[order]), y[order], color=BLUE, lw=1.5)
    marker = "v" if height < low else "^" if height > high else "o"
    ax.plot(
        place(knob, value), np.clip(height, low, high), marker, color="black", clip_on=False
    )


def fit_blocks(fit: VarianceFit, values: dict[str, float]) -> list[Block]:
    """The coefficients, the likelihood and the retest."""
    table, variance = fit.to_frame()[["coef", "se", "pvalue"]], fit.variance
    how = (
        "Set by hand"
        if variance.method == "given"
        else f"Estimated {METHOD_NAMES[variance.method]}"
    )
    parameters = ", ".join(f"{name} = {number(value)}" for name, value in values.items())
    try:
        test = fit.retest()
        retest = (
            f"Retest for variance left over: {number(test.statistic)} on {test.df} df "
            f"({p_text(test.pvalue)})."
        )
    except InputError as error:
        retest = f"No retest. {error}"
    likelihood = (
        f"Log-likelihood {log_likelihood(fit._model):.2f}, against "
        f"{log_likelihood(variance._job.base):.2f} with constant variance."
    )
    cut = [f"The table has 8 of {len(table)} coefficients."] * (len(table) > 8)
    scale = f"sigma² = {number(variance.sigma2)}"
    return [table.head(8), f"{how}: {parameters}; {scale}.", likelihood, retest, *cut]


class FormPanel(Panel):
    """The panel of `explore_form`."""

    _DEPENDENT = ("coef",)

    def __init__(self, subject: Subject) -> None:
        self._subject, self._sliders = subject, Parameters()
        self._panes = (
            Pane(360),
            Pane(280, margins=(52, 12, 62, 48)),
            Pane(260, margins=(58, 12, 62, 48)),
        )
        forms = {
            f"{name}: {short(form.formula, 34)}": name for name, form in listed_forms().items()
        }
        methods = {"the form's default": None, **{name: name for name in METHODS}}
        self._method = Menu("Method of estimation", methods)
        controls: dict[str, Control] = {
            "form": Menu("Form of the variance", {"sigma² (1 + θ x^α)": POWER_FLOOR, **forms}),
            "z": Columns("z or x, what it depends on", subject.model, "fitted"),
            "method": self._method,
            "coef": self._sliders,
        }
        snap = styled(button("Snap to the estimate", lambda: self.set(coef=None)), "snap")
        super().__init__("form", subject, controls, snap)

    def _adapt(self) -> None:
        settings = self.settings
        self._key = settings["z"], settings["form"], settings["method"]
        try:
            self._family = FormFamily.of(self._subject.fit, *self._key[:2])
            plan(self._subject.fit, self._family.z, self._family.form, self._method.value)
            self._estimate, self._failure, knobs = self._keep(
                "estimate", self._key, self._estimated
            )
        except InputError:
            self._sliders.offer({})
            raise
        self._sliders.offer(knobs)

    def _estimated(self) -> tuple[VarianceFit | None, str, dict[str, Knob]]:
        """The estimate, or why there is none. The sliders work either way."""
        try:
            with collecting(quiet=True):
                estimate, failure = self._family.fit(self._method.value), ""
        except InputError as error:
            estimate, failure = None, str(error)
        return estimate, failure, self._family.knobs(estimate)

    def _scene(self, z: str | None) -> FormScene:
        if z is None:  # the groups form finds its own factor
            z = plan(self._subject.fit, None, "groups").z.design.terms[0].code
        model, axis = across(self._subject.model, z)
        return FormScene(model.linear("The form panel"), axis)

    def _view(self) -> View:
        family, sliders, estimate = self._family, self._sliders, self._estimate
        if estimate is None:
            warn(
                f"There is no estimate, so the sliders start at a neutral value. {self._failure}"
            )
        given = sliders.values if estimate is None else sliders.value
        fit = family.fit(values=given) if estimate is None or given else estimate
        z = family.z and (self.settings["z"] or "fitted")
        scene, (band, weighted, _) = self._keep("scene", z, lambda: self._scene(z)), self._panes
        band.scenery(scene, scene.band_axes)
        weighted.scenery(scene, scene.weighted_axes)
        frames = [
            band.frame(partial(scene.mark_band, fit=fit)),
            weighted.frame(partial(scene.mark_weighted, fit=fit)),
            self._likelihood(fit),
        ]
        calls = [f"weighted = {family.code(self._method.value, given)}", "weighted.retest()"]
        return View(fit, frames, fit_blocks(fit, sliders.values), calls)

    def _likelihood(self, fit: VarianceFit) -> Any:
        estimate, name, values = self._estimate, self._sliders.moved, self._sliders.values
        knob, pane = self._sliders.knobs[name], self._panes[2]
        reml = estimate is not None and estimate.variance.method == "reml"
        key = self._key, name, values | {name: None}
        curve = self._keep(
            "slice", key, lambda: slice_along(self._family, values, name, knob, reml)
        )
        top = gain(estimate, reml) if estimate else 0
        pane.scenery(key[:2], partial(likelihood_axes, knob=knob, top=top, reml=reml))
        return pane.frame(
            lambda ax: mark_likelihood(ax, knob, curve, values[name], gain(fit, reml))
        )


def explore_form(
    model: Any = None,
    z: Any = None,
    *,
    form: str | None = None,
    method: str | None = None,
    coef: dict[str, float] | None = None,
) -> Panel:
    """Shape the variance by hand, and watch the bands, the residuals and the likelihood follow.

    Parameters
    ----------
    model : fit, optional
        By default simulated trade data, whose variance is sigma² (1 + theta x^alpha).
    z : formula, name or list of names, optional
        What the variance depends on. By default the model's variable if it has only one, and else
        the fitted values.
    form : str, optional
        A form of `fgls`, or "one_plus_power" for 1 + theta x^alpha with x = `z`. By default "exp"
        for a model of your own.
    method : str, optional
        How to estimate, as in `fgls`.
    coef : dict, optional
        Where some of the sliders start, such as ``{"alpha": 1}``. The rest are at the estimate.

    Returns
    -------
    Panel
        With `.widget`, `.set(...)`, `.result`, `.code` and `.close()`. ``set(coef=None)`` snaps
        to the estimate.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> panel = hn.explore_form(fit, "Elevation", form="power", coef={"Elevation": 2})
    >>> panel.set(coef=None).result.variance.coef.round(3).to_dict()
    {'Elevation': 1.243}
    >>> panel.close()
    """
    subject = simulated("trade", n=400) if model is None else as_subject(model)
    if form is None:
        form = POWER_FLOOR if model is None else "exp"
    if z is None and form != "groups":
        z = only_variable(subject.model)
    return FormPanel(subject)._start(z=z, form=form, method=method, coef=coef)
