"""A model, the Python that made it, and a variable to draw it against."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError
from hetnb.data.catalogue import BUNDLED, datasets
from hetnb.data.scenarios import simulate
from hetnb.regression._fit import ols
from hetnb.regression._model import Model, as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.widgets.panes import jittered, limits, name_levels, short


def call(function: str, *arguments: Any, on: str = "", **options: Any) -> str:
    """A call as it would be typed. `on` names a variable that is its first argument."""
    parts = [on] * bool(on) + [repr(value) for value in arguments if value is not None]
    parts += [f"{name}={value!r}" for name, value in options.items()]
    return f"{function}({', '.join(parts)})"


@dataclass(frozen=True, eq=False)
class Subject:
    """A fit as it was given, and the two lines that make `data` and `fit` if they are known.

    The first is empty if nothing can load the table again. If `uploaded`, it names a file whose
    folder is unknown. A `hosted` subject's panels are shown by the workbench.
    """

    fit: Any
    setup: tuple[str, ...] = ()
    uploaded: bool = False
    hosted: bool = False

    @cached_property
    def model(self) -> Model:
        return as_model(self.fit)


def fitted_to(data: Any, loading: str, formula: str, **options: Any) -> Subject:
    """Least squares on a table that the expression `loading` gives, with options of `ols`."""
    given = {name: value for name, value in options.items() if value is not None}
    fitting = call("hn.ols", on=f"{formula!r}, data", **given)
    setup = (loading and f"data = {loading}", f"fit = {fitting}")
    return Subject(ols(formula, data, **given), setup)


def bundled(name: str) -> Subject:
    """A bundled data set, with its usual model."""
    return fitted_to(datasets.load(name), call("hn.datasets.load", name), BUNDLED[name].formula)


def simulated(name: str, **options: Any) -> Subject:
    """A simulated sample, with its model."""
    sample, loading = (
        simulate(name, rng=0, **options),
        call("hn.simulate", name, **options, rng=0),
    )
    return fitted_to(sample.data, f"{loading}.data", sample.formula)


def as_subject(model: Any) -> Subject:
    """The subject for any model that hetnb takes."""
    if isinstance(model, Subject):
        return model
    subject = Subject(model)
    _ = subject.model  # refuses what is not a model
    return subject


@dataclass(frozen=True, eq=False)
class Across:
    """Each row's place along the horizontal axis. `whole` says that z depends on nothing else."""

    x: Floats
    name: str
    whole: bool
    levels: tuple[str, ...] = ()

    def lay_out(self, ax: Axes) -> str:
        """Fix the axis, and return its label."""
        ax.set_xlim(limits(self.x))
        if self.levels:
            name_levels(ax, self.levels)
        return short(self.name)


def only_variable(model: Model) -> str | None:
    """The one numeric column that the model's terms are made from, if there is just one."""
    used = {name for term in model.design.terms for name in term.variables}
    name = used.pop() if len(used) == 1 else None
    return name if name in model.source and model.source[name].dtype.kind in "iuf" else None


def across(model: Model, z: str | None, *, raw: bool = True) -> tuple[Model, Across]:
    """The model, refitted if z has holes, and its axis. If `raw`, log(x) is drawn against x."""
    model, Z = variance_columns(model, z, "own" if model.fitted is None else "fitted")
    term, used = Z.terms[0], {name for term in Z.terms for name in term.variables}
    if len(Z.terms) == 1 and term.factor:
        codes, levels = Z.codes(term)
        return model, Across(jittered(codes.astype(float)), term.label, False, tuple(levels))
    column = model.data.get(min(used)) if len(used) == 1 and used != {"fitted"} else None
    if raw and column is not None and column.dtype.kind in "iuf" and not column.hasnans:
        return model, Across(column.to_numpy(float), str(column.name), True)
    if len(Z.names) == 1 or model.fitted is None:
        name = "Fitted value" if Z.names[0] == "fitted" else Z.names[0]
        return model, Across(np.asarray(Z.matrix[:, 0]), name, len(Z.names) == 1)
    if np.ptp(model.fitted) == 0:
        raise InputError("The fitted values are all equal. Name one column to draw against.")
    return model, Across(model.fitted, "Fitted value", used == {"fitted"})
