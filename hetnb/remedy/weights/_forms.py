"""A few parameters in place of n unknown variances: the protocol that every form follows."""

import pkgutil
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

import numpy as np

from hetnb.base.arguments import Floats, check_choice
from hetnb.base.errors import InputError, listing
from hetnb.formula.design import Design

if TYPE_CHECKING:
    from hetnb.remedy.weights.likelihood import Likelihood, Search


Parameters: TypeAlias = dict[str, tuple[float, float, float]]


class VarianceForm:
    """The shape g in Var(y) = sigma² g(z). Subclass it, and pass it to `fgls` as `form`.

    Write `parameters` and `variance`. The scale sigma² is estimated for you, so g needs no
    parameter that only multiplies it. `log_variance` and `gradient` may be overridden for range
    and speed. In each of them, `Z` is an array with a column for each column of `z`.

    Attributes
    ----------
    name, formula : str
        What to call the form, and the variance as text.
    methods : tuple of str
        The ways to estimate it, the default first.

    Examples
    --------
    >>> import hetnb as hn
    >>> class Bowl(hn.VarianceForm):
    ...     name, formula = "bowl", "sigma² (1 + depth z²)"
    ...
    ...     def parameters(self, names, Z):
    ...         return {"depth": (1, 0, 1000)}
    ...
    ...     def variance(self, coef, Z):
    ...         return 1 + coef[0] * Z[:, 0] ** 2
    >>> fit = hn.ols("y ~ x", hn.simulate("radar", rng=0).data)
    >>> hn.fgls(fit, "x", form=Bowl()).variance.coef.index.tolist()
    ['depth']
    """

    name: str = "custom"
    formula: str = "sigma² g(z)"
    methods: tuple[str, ...] = ("reml", "ml")
    _one_column = False

    def parameters(self, names: tuple[str, ...], Z: Floats) -> Parameters:
        """Each parameter's name, with (start, low, high). `names` are those of Z's columns.

        The range suits a slider. For a form of your own it also bounds the estimate.
        """
        raise InputError(f"{type(self).__name__} must define parameters(self, names, Z).")

    def variance(self, coef: Floats, Z: Floats) -> Floats:
        """g, for each row of Z."""
        if type(self).log_variance is VarianceForm.log_variance:
            raise InputError(f"{type(self).__name__} must define variance(self, coef, Z).")
        return np.exp(self.log_variance(coef, Z))

    def log_variance(self, coef: Floats, Z: Floats) -> Floats:
        """log g, which is NaN wherever g is not positive."""
        with np.errstate(all="ignore"):
            g = np.asarray(self.variance(coef, Z), dtype=float)
            if g.shape != (len(Z),):
                raise InputError(
                    f"{type(self).__name__}.variance must return one number for each of the "
                    f"{len(Z):,} rows of Z, but its answer has shape {g.shape}."
                )
            return np.log(np.where(g > 0, g, np.nan))

    def gradient(self, coef: Floats, Z: Floats) -> Floats:
        """D: the derivative of log g, with a row for each row and a column for each parameter."""
        return np.array([_difference(self, coef, Z, j) for j in range(len(coef))]).T

    def _learn(self, z: Design, rows: Any) -> Self:
        """Check the columns, and return the form with whatever it must remember of them."""
        if self._one_column and len(z.names) > 1:
            raise InputError(
                f"form={self.name!r} takes one numeric column, but z has {listing(z.names)}."
            )
        return self

    def _linear_in(self, Z: Floats) -> Floats | None:
        """The columns that each get a slope, if the form has slopes."""
        return None

    def _from_residuals(self, e: Floats, Z: Floats, rows: Any) -> "Estimate":
        """One step: the parameters from a regression of the size of the residuals."""
        raise InputError(f"form={self.name!r} has no auxiliary regression. Use 'reml' or 'ml'.")

    def _given(self, coef: Floats, e: Floats, Z: Floats, rows: Any) -> "Estimate":
        """Parameters that were chosen elsewhere."""
        return Estimate(self, coef)

    def _search(self, Z: Floats, likelihood: "Likelihood", bound: float) -> "Search | None":
        """Better coordinates than the parameters themselves in which to seek the maximum."""
        return None

    def _directions(self, coef: Floats, Z: Floats) -> Floats:
        """The directions in which estimating the form fits the squared residuals."""
        return self.gradient(coef, Z)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A form's parameters, and what the method that found them has to say.

    `se` and `df` are None where the likelihood's information gives them. The weights are
    1 / exp(log g + shift). `theta` is the point in a search's own coordinates, and `directions`
    the standardised gradient if the search had it to hand.
    """

    form: VarianceForm
    coef: Floats
    se: Floats | None = None
    df: float | None = None
    shift: float = 0.0
    theta: Floats | None = None
    directions: Floats | None = None
    converged: bool = True
    on_bound: bool = False
    notes: tuple[str, ...] = ()


def _difference(form: VarianceForm, coef: Floats, Z: Floats, j: int) -> Floats:
    """A central difference in parameter j, one-sided where g is not positive on one side."""
    here, along = form.log_variance(coef, Z), np.eye(len(coef))[j]
    h = 1e-6 * (abs(coef[j]) or 1.0)
    for _ in range(8):  # until the step moves log g by about 1e-5, whatever the units
        ends = [form.log_variance(coef + side * h * along, Z) for side in (1, -1)]
        rises = [s * (end - here) for s, end in zip((1, -1), ends) if np.isfinite(end).all()]
        rise = np.mean(rises, axis=0) if rises else np.zeros(len(Z))
        size, slope = np.abs(rise).max() if rises else 1.0, rise / h
        if 1e-6 < size < 1e-4:
            break
        h *= 1e-5 / max(size, 1e-9)
    return np.asarray(slope)


_FORMS: dict[str, VarianceForm] = {}
_Form = TypeVar("_Form", bound=type[VarianceForm])


def variance_form(form: _Form) -> _Form:
    """List a form under its name."""
    _FORMS[form.name] = form()
    return form


@cache
def listed_forms() -> dict[str, VarianceForm]:
    """Every form in the modules named *_forms, by name."""
    for module in pkgutil.iter_modules(import_module("hetnb.remedy.weights").__path__):
        if module.name.endswith("_forms"):
            import_module(f"hetnb.remedy.weights.{module.name}")
    return dict(sorted(_FORMS.items()))


def as_form(form: Any) -> VarianceForm:
    """The form that a name, a subclass or an instance stands for."""
    if isinstance(form, type) and issubclass(form, VarianceForm):
        return form()
    if isinstance(form, VarianceForm):
        return form
    if not isinstance(form, str):
        raise InputError(
            f"form must be a subclass of hn.VarianceForm or one of {listing(listed_forms(), 20)}, "
            f"not a {type(form).__name__}."
        )
    return listed_forms()[check_choice(form, "form", listed_forms())]


def slope_ranges(names: tuple[str, ...], Z: Floats, reach: float = 3) -> Parameters:
    """Slopes from 0 to plus or minus `reach` for each standard deviation of a column."""
    ends = [reach / (float(column[:: 1 + len(Z) // 5000].std()) or 1) for column in Z.T]
    return {name: (0, -end, end) for name, end in zip(names, ends)}
