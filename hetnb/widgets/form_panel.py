"""The skedastic form, live: its parameters, the band that they draw, and the likelihood.

The likelihood is the restricted one under REML, so that the estimate is at its top. Parameters
set by hand count as given in the retest: if they were tuned by eye, its p-value is too large.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hetnb.base.arguments import Floats, Ints
from hetnb.base.display import Block, number, p_text
from hetnb.base.errors import InputError, collecting, warn
from hetnb.base.look import BLUE, GREY, ORANGE, RED, label
from hetnb.regression._model import LinearModel, Model
from hetnb.remedy.weights._fgls import METHODS, plan
from hetnb.remedy.weights._fit import VarianceFit
from hetnb.remedy.weights._fitted_variance import METHOD_NAMES
from hetnb.remedy.weights._forms import listed_forms
from hetnb.remedy.weights._uncertainty import DDF
from hetnb.remedy.weights.likelihood import log_likelihood
from hetnb.widgets.agreement import Claim
from hetnb.widgets.background import progress
from hetnb.widgets.controls import Button, Columns, Control, Menu, Slider
from hetnb.widgets.form_sliders import POWER_FLOOR, FormFamily, Knob, Parameters
from hetnb.widgets.panel import Panel, View
from hetnb.widgets.panes import Pane, dots, drawn_rows, limits, note_sample, short
from hetnb.widgets.subject import (
    Across,
    Subject,
    across,
    as_subject,
    only_variable,
    simulated,
)
from hetnb.widgets.vector import Plot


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

    def band(self, fit: VarianceFit) -> Floats:
        band: Floats = fit.predict(weights=self.weights).to_numpy() - self.base[:, None]
        return band[self.rows]

    def mark_band(self, ax: Axes, band: Floats) -> None:
        (mean, low, high), x, y = band.T, self.x, self.y[self.rows]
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
        progress(0, 0)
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


def likelihood_axes(ax: Axes, knob: Knob, gains: Floats, reml: bool, estimated: bool) -> None:
    """Axes for the whole slider. They hold these gains, and constant variance."""
    ax.axhline(0, color=GREY, lw=0.8, ls="--")
    ax.axvline(place(knob, knob.home), color=ORANGE, lw=1.2)
    ax.set_xlim(limits(place(knob, np.array([*knob.steps, knob.home])), 0.02))
    low, high = min(float(np.nanmin(gains)), 0), max(float(np.nanmax(gains)), 0)
    reach = max(high - low, 5)
    ax.set_ylim(low - (0.6 if estimated else 0.1) * reach, high + 0.3 * reach)
    upright = "the estimate" if estimated else "where the slider starts"
    reading = f"0 is constant variance. Upright: {upright}."
    x = knob.meaning.replace("^α", "ᵅ") + " (log₁₀)" * knob.logarithmic
    label(ax, "Likelihood", reading, x=x, y=f"Gain in {'restricted ' * reml}log-likelihood")


def mark_likelihood(ax: Axes, knob: Knob, curve: Any, value: float, height: float) -> None:
    """The curve, and the present fit on it."""
    x, y = np.r_[curve[0], value], np.r_[curve[1], height]
    order, (low, high) = np.argsort(x), ax.get_ylim()
    ax.plot(place(knob, x[order]), y[order], color=BLUE, lw=1.5)
    marker = "v" if height < low else "^" if height > high else "o"
    room = 0.02 * (high - low)
    ax.plot(place(knob, value), np.clip(height, low + room, high - room), marker, color="black")


@dataclass(frozen=True)
class FormOutcome:
    """A fit, with all that is slow to work out about it."""

    fit: VarianceFit
    band: Floats
    headline: str
    lead: str
    blocks: list[Block]

    @classmethod
    def of(cls, fit: VarianceFit, scene: FormScene, values: dict[str, float]) -> "FormOutcome":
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
            left = (
                "Heteroscedasticity is left"
                if test.pvalue <= 0.05
                else "The retest does not reject"
            )
            headline = f"{left} ({p_text(test.pvalue)})"
            retest = f"Retest for variance left over: {number(test.statistic)} on {test.df} df."
        except InputError as error:
            headline, retest = "There is no retest", str(error)
        likelihood = (
            f"Log-likelihood {log_likelihood(fit._model):.2f}, against "
            f"{log_likelihood(variance._job.base):.2f} with constant variance."
        )
        cut = [f"The table has 8 of {len(table)} coefficients; .table has all."] * (
            len(table) > 8
        )
        lead = f"{how}: {parameters}; sigma² = {number(variance.sigma2)}."
        return cls(
            fit, scene.band(fit), headline, lead, [table.head(8), likelihood, retest, *cut]
        )


def positive_driver(model: Model) -> str | None:
    """If a fitted value has no log: the positive predictor that the spread follows best."""
    if model.fitted is None or model.fitted.min() > 0:
        return None
    used = dict.fromkeys(name for term in model.design.terms for name in term.variables)
    table = model.data[[name for name in used if name in model.data]].select_dtypes("number")
    table = table.loc[:, (table > 0).all() & (table.nunique() > 1)]
    follows = {
        name: abs(np.corrcoef(np.log(x), np.abs(model.e))[0, 1]) for name, x in table.items()
    }
    return str(max(follows, key=lambda name: follows[name])) if follows else None


def estimated(
    family: FormFamily, method: str | None
) -> tuple[VarianceFit | None, str, dict[str, Knob]]:
    """The estimate, or why there is none. The sliders work either way."""
    plan(family.model, family.z, family.form, method)
    try:
        with collecting(quiet=True):
            estimate, failure = family.fit(method), ""
    except InputError as error:
        estimate, failure = None, str(error)
    return estimate, failure, family.knobs(estimate)


def scene_of(subject: Subject, z: str | None) -> FormScene:
    if z is None:  # the groups form finds its own factor
        z = plan(subject.fit, None, "groups").z.design.terms[0].code
    model, axis = across(subject.model, z)
    return FormScene(model.linear("The form panel"), axis)


BOUNDED = ("one_plus_exp", "const_power")


class FormPanel(Panel):
    """The panel of `explore_form`."""

    _NAME, _TITLE, _DOING = "form", "Skedastic form", "Fitting the variance"
    _DEPENDENT, _UNLISTED = ("coef",), ("snap",)
    _subject: Subject

    def __init__(self, subject: Subject) -> None:
        self._sliders, self._z = (
            Parameters(),
            Columns("z, what it depends on", subject.model, ""),
        )
        self._panes = (
            Pane(360),
            Pane(280, margins=(52, 12, 62, 48)),
            Pane(260, margins=(58, 12, 62, 48)),
        )
        first = sorted(listed_forms().items(), key=lambda item: item[0] not in ("exp", "power"))
        forms = {f"{name}: {short(form.formula, 34)}": name for name, form in first}
        methods = {"the form's default": None, **{name: name for name in METHODS}}
        controls: dict[str, Control] = {
            "form": Menu("Form of the variance", {**forms, "sigma² (1 + θ x^α)": POWER_FLOOR}),
            "z": self._z,
            "coef": self._sliders,
            "snap": Button("Snap to the estimate", lambda: self._sliders.put(None)),
            "method": Menu("Method of estimation", methods).fold(),
            "ddf": Menu(
                "Degrees of freedom", {"the form's default": None, **{d: d for d in DDF}}
            ).fold(),
            "bound": Slider("Bound on the exponent", [2, 5, 10, 20, 50, 100]).fold(),
        }
        controls["bound"].put(10)
        super().__init__(subject, controls)

    def _adapt(self) -> None:
        settings, model = self.settings, self._subject.model
        form, z, method = settings["form"], settings["z"], settings["method"]
        usual = (
            self._keep("x", 0, partial(positive_driver, model)) if form == POWER_FLOOR else None
        )
        self._z.empty = "the model's factor" if form == "groups" else usual or "fitted"
        self._controls["bound"].hidden = form not in (*BOUNDED, POWER_FLOOR)
        options = {"ddf": settings["ddf"]} if settings["ddf"] else {}
        if settings["bound"] != 10 and not self._controls["bound"].hidden:
            options["bound"] = settings["bound"]
        self._along, self._key = z or usual, (z or usual, form, method, options)
        try:
            self._family = FormFamily.of(self._subject.fit, self._along, form, **options)
            self._estimate, self._failure, knobs = self._keep(
                "estimate", self._key, partial(estimated, self._family, method)
            )
        except InputError:
            self._sliders.offer({})
            self._controls["snap"].hidden = True
            raise
        self._sliders.offer(knobs)
        self._controls["snap"].hidden = self._estimate is None

    def _view(self) -> View:
        family, estimate, values = self._family, self._estimate, self._sliders.values
        if estimate is None:
            warn(
                f"There is no estimate, so the sliders start at a neutral value. {self._failure}"
            )
        given = values if estimate is None else self._sliders.value
        z = family.z and (self._along or "fitted")
        scene = self._keep("scene", z, partial(scene_of, self._subject, z))

        def outcome() -> FormOutcome:
            fit = family.fit(values=given) if estimate is None or given else estimate
            return FormOutcome.of(fit, scene, values)

        now, (band, weighted, _) = self._keep("fit", (self._key, values), outcome), self._panes
        likelihood = self._likelihood(now.fit)
        band.scenery(scene, scene.band_axes)
        weighted.scenery(scene, scene.weighted_axes)
        plots = [
            band.frame(partial(scene.mark_band, band=now.band)),
            weighted.frame(partial(scene.mark_weighted, fit=now.fit)),
            likelihood,
        ]
        calls = [
            f"weighted = {family.code(self.settings['method'], given)}",
            "weighted.retest()",
        ]
        tables = {"table": now.fit.to_frame}
        return View(now.fit, now.headline, now.lead, plots, now.blocks, calls, tables, Claim())

    def _likelihood(self, fit: VarianceFit) -> Plot:
        estimate, name, values = self._estimate, self._sliders.moved, self._sliders.values
        knob, pane = self._sliders.knobs[name], self._panes[2]
        reml = estimate is not None and estimate.variance.method == "reml"
        key = self._key, name, values | {name: None}
        curve = self._keep(
            "slice", key, partial(slice_along, self._family, values, name, knob, reml)
        )
        height = gain(fit, reml)
        gains = np.array([gain(estimate, reml)]) if estimate else np.r_[curve[1], height]
        axes = partial(
            likelihood_axes, knob=knob, gains=gains, reml=reml, estimated=estimate is not None
        )
        pane.scenery(key[:2] if estimate else key, axes)
        return pane.frame(lambda ax: mark_likelihood(ax, knob, curve, values[name], height))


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
