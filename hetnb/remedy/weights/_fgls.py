"""Estimate the variance, weight by it, and get intervals that widen where they should."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, check_choice, check_vector
from hetnb.base.display import in_words
from hetnb.base.errors import InputError, keeps_warnings, listing, warn
from hetnb.regression._estimator import EstimatorFit
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression._variance_columns import split_at_bar
from hetnb.remedy.weights._covariates import covariates
from hetnb.remedy.weights._estimation import Job
from hetnb.remedy.weights._fit import VarianceFit, fit_job, prepared
from hetnb.remedy.weights._forms import Parameters, VarianceForm, as_form
from hetnb.remedy.weights._of_estimator import with_form
from hetnb.remedy.weights._uncertainty import DDF, too_narrow

METHODS = ("reml", "ml", "one_step", "iterated")


def _original(model: Any) -> LinearModel:
    """The model less any weights estimated earlier."""
    if isinstance(model, VarianceFit):
        warn("This fit's estimated weights were replaced: the variance is modelled afresh.")
        return model.variance._job.base
    return (
        as_model(model)
        .independent("hn.fgls", "fit.summary() allows for that and for any variance.")
        .linear("fgls")
    )


def _within_groups(model: LinearModel, z: Any, form: VarianceForm) -> tuple[Any, VarianceForm]:
    """z and the form, where z may be nlme's '~ 1 | g' or '~ x | g'."""
    if (bar := split_at_bar(z, model.source)) is None:
        return z, form
    covariate, groups = bar[0].text, bar[1]
    if form.name == "exp" or form.name == "groups" and covariate == "1":
        return z, form
    if form.name == "power" and covariate != "1":  # |x|^gamma is exp(gamma log|x|)
        return f"log(abs({covariate})):{groups}", as_form("exp")
    raise InputError(
        f"form={form.name!r} cannot take z={z!r}. '~ 1 | g' goes with form='groups', and "
        "'~ x | g' with form='exp' or form='power'."
    )


def plan(model: Any, z: Any, form: Any, method: str | None = None) -> Job:
    """The job that these arguments describe, with the defaults filled in."""
    original = _original(model)
    z, shape = _within_groups(original, z, as_form(form))
    spelt = method.lower() if isinstance(method, str) else method
    method = shape.methods[0] if spelt is None else check_choice(spelt, "method", METHODS)
    if method not in shape.methods:
        raise InputError(
            f"form={shape.name!r} cannot be fitted with method={method!r}. "
            f"It offers {in_words(map(repr, shape.methods))}."
        )
    base, columns = covariates(original, z, shape, method)
    return Job(base, columns, shape, method)


def _in_order(coef: Any, names: list[str]) -> Floats:
    """Given parameters, by name or by position."""
    if isinstance(coef, Mapping | pd.Series):
        if set(coef.keys()) != set(names):
            raise InputError(
                f"coef must name {listing(names, 20)}, not {listing(coef.keys())}."
            )
        coef = [coef[name] for name in names]
    values = check_vector([coef] if isinstance(coef, Real) else coef, "coef")
    if len(values) != len(names) or not np.isfinite(values).all():
        raise InputError(f"coef must hold one finite number for each of {listing(names, 20)}.")
    return values


@keeps_warnings
def with_parameters(model: Any, z: Any, form: Any, coef: Any, label: str) -> VarianceFit:
    """The fit for parameters found elsewhere. Any label but "given" counts them as estimated."""
    job = prepared(replace(plan(model, z, form), method=label, given=np.zeros(0)))
    return fit_job(replace(job, given=_in_order(coef, job.names)))


def parameter_ranges(model: Any, z: Any, form: Any) -> Parameters:
    """Each name that `coef` takes, with (start, low, high) for a slider."""
    job = prepared(replace(plan(model, z, form), given=np.zeros(0)))
    return job.form.parameters(job.z.design.names, job.z.design.matrix)


@keeps_warnings
def estimated_fit(
    model: Any, z: Any, form: Any, method: str | None = None, **options: Any
) -> VarianceFit:
    """The fit of `fgls`, without its warning about intervals: for those who compare fits."""
    job = prepared(replace(plan(model, z, form, method), **options))
    count = 0 if job.form.name == "kernel" else len(job.names)
    if count >= job.base.df_resid:
        raise InputError(
            f"{count} variance parameters are too many for {job.base.df_resid} residual degrees "
            "of freedom. Use fewer columns in z."
        )
    return fit_job(job)


@keeps_warnings
def fgls(
    model: Any,
    z: Any = None,
    *,
    form: str | VarianceForm | type[VarianceForm] = "exp",
    method: str | None = None,
    coef: Any = None,
    bound: float = 10,
    ddf: str | None = None,
) -> VarianceFit:
    """Model the variance as sigma² g(z), and refit with weights 1 / g.

    The result is a fit like any other. It adds `.variance` (`.coef`, `.se`, `.sigma2`, and
    callable on new rows), `.lr_test()`, `.retest()`, `.aic`, `.bic` and `.plot()`, and its
    prediction intervals widen with the variance.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result. Its own weights, if any, are kept.
        After `from_estimator` only the variance is fitted, to the out-of-fold residuals, by
        default along the predictions; the result has `.variance`, `.predict` and `.plot()`.
    z : formula, list of names or table, optional
        What the variance depends on. By default the fitted values for "ml", "reml" and the
        kernel, the model's one categorical predictor for "groups", and else its predictors.
        New rows must have a table's columns too; those of an array are z1, z2, ...
        As in nlme, "~ 1 | g" names groups, and "~ x | g" gives x a parameter in each group.
    form : str or VarianceForm
        g is exp(z'gamma) for "exp", |z|^gamma for "power", a + z'gamma for "linear", its square
        for "abs", 1 + exp(a + z'gamma) for "one_plus_exp", (const + |z|^(power/2))² for
        "const_power", a ratio for each of the "groups", or a smooth curve for "kernel".
    method : "reml", "ml", "one_step" or "iterated", optional
        The last two regress a function of the residuals on z. By default "one_step" for
        "linear", "abs" and "kernel", and else "reml".
    coef : dict or list, optional
        Use these parameters, named as in `.variance.coef`, and estimate only sigma².
    bound : float
        For the two forms with a floor, the limit on the exponent at the noisiest row, and on its
        slope for each standard deviation of z.
    ddf : "residual", "satterthwaite" or "kenward_roger", optional
        How tests and intervals allow for the weights being estimated: not at all, as in nlme; by
        their degrees of freedom, as in emmeans; or by larger standard errors too. The default is
        the second for "groups" and else the first, with a warning if that covers too little.

    Raises
    ------
    InputError
        If a fitted variance is not positive, or the likelihood has no maximum. An estimate on its
        bound, a failure to converge and weights that favour a few rows give warnings.

    References
    ----------
    Harvey (1976), Econometrica 44. Verbyla (1993), JRSS B 55. Pinheiro and Bates (2000),
    Mixed-Effects Models in S and S-PLUS.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> better = hn.fgls(fit, "Elevation", form="power")
    >>> better.variance.coef.round(3).to_dict()
    {'Elevation': 1.243}
    >>> band = better.predict({"Elevation": [100, 1000], "Adjacent": [10, 10]})
    >>> (band["upper"] - band["lower"]).round().tolist()
    [114.0, 491.0]

    The variance grows a little faster than the height, and so a high island's interval is wider.
    """
    if isinstance(bound, bool) or not isinstance(bound, Real) or not 0 < float(bound) <= 100:
        raise InputError(f"bound must be a number above 0 and at most 100, not {bound!r}.")
    if ddf is not None:
        ddf = check_choice(str(ddf).lower().replace("-", "_"), "ddf", DDF)
    if isinstance(model, EstimatorFit):
        options = {"form": form, "method": method, "coef": coef, "bound": bound}
        return with_form(model, fgls, z, ddf="residual", **options)
    if coef is not None:
        if method is not None or ddf not in (None, "residual"):
            extra = "ddf" if method is None else "method"
            raise InputError(
                f"With coef given there is nothing to estimate. Leave out {extra}."
            )
        return with_parameters(model, z, form, coef, "given")
    fit = estimated_fit(model, z, form, method, bound=float(bound), ddf=ddf)
    variance = fit.variance
    if ddf != "residual" and (
        note := too_narrow(fit._model, variance._job, variance._round, variance.df)
    ):
        warn(note)
    return fit
