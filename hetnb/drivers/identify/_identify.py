"""hn.identify, the default method."""

from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_choice, check_level
from hetnb.base.errors import (
    TooFewObservations,
    collecting,
    keeps_warnings,
    listing,
    name_rows,
    warn,
)
from hetnb.drivers.identify._broad import BroadProblem, broadened
from hetnb.drivers.identify._dependent import problem_for
from hetnb.drivers.identify._mean_check import check_mean
from hetnb.drivers.identify._result import (
    FittedSpread,
    Identification,
    fitted_spread,
    mostly_exact,
)
from hetnb.drivers.identify.adaptive import AdaptiveProblem
from hetnb.drivers.identify.any_model import DriverProblem
from hetnb.drivers.identify.combining_tests import naming_pvalues
from hetnb.formula.design import Design
from hetnb.regression._model import LinearModel, Model, as_model
from hetnb.regression._variance_columns import variance_columns

METHODS = ("broad", "standard", "adaptive")


def _problem(model: Model, z: Design, method: str) -> DriverProblem:
    problem = problem_for(model, z)
    if method == "broad":
        return broadened(problem, model)
    if method == "adaptive" and model.dependence:
        warn(
            "There is no adaptive test for dependent observations, so the standard one is used."
        )
    elif method == "adaptive":
        return AdaptiveProblem.of(problem)
    return problem


def _rows_needed(problem: DriverProblem) -> int:
    """Enough rows to leave 10 df. With many directions, the bends are dropped to make room."""
    trends = bends = 0
    for suspect in problem.suspects:
        distinct = [len(np.unique(x)) for x in np.atleast_2d(suspect.values.T)]
        trends += distinct[0] - 1 if suspect.levels else sum(k > 1 for k in distinct)
        bends += 0 if suspect.levels else sum(k > 2 for k in distinct)
    return 11 + trends + bends * (trends + bends < 10)


def _check_room(problem: DriverProblem) -> None:
    basis, n = problem.basis, len(problem.mean.e)
    df = n - 1 - problem.spent.shape[1] - basis.solved[0].shape[1]
    if df < 10:
        fewer = " Or name fewer covariates with z=." if len(problem.suspects) > 1 else ""
        raise TooFewObservations(
            f"{n} rows are too few to tell what drives the variance: they leave {max(df, 0)} "
            f"degrees of freedom, and 10 are needed, which takes about "
            f"{max(_rows_needed(problem), n + 1)} rows.{fewer} "
            "With few rows, test with hn.breusch_pagan(fit) or hn.cook_weisberg(fit, exact=True), "
            'and use fit.summary(vcov="HC3") for standard errors that allow unequal variance.'
        )
    if basis.crowded:
        warn(
            f"With {n:,} rows there is room only for trends, so a spread that rises and then "
            "falls would be missed. Name fewer covariates with z= to look for that."
        )


def _warn_of_small_groups(problem: DriverProblem) -> None:
    small = {}
    for suspect in problem.suspects:
        x = suspect.values
        if suspect.levels:
            counts = np.bincount(x.astype(int))
        else:
            low, high = (x == x.min(axis=0)).sum(axis=0), (x == x.max(axis=0)).sum(axis=0)
            counts = np.minimum(low, high) * (low + high == len(x))
        if number := np.count_nonzero((counts > 0) & (counts < 10)):
            small[suspect.term.label] = number
    if sum(small.values()) >= 5:
        warn(
            f"{sum(small.values())} groups in {listing(small)} have fewer than 10 rows, and many "
            "small groups can double the rate of Type I errors. Merge them, or leave them out of z."
        )


def _warn_of_far_outliers(model: Model, problem: DriverProblem, spread: FittedSpread) -> None:
    """A row that is wild even for the fitted spread, at the very end of a covariate."""
    log_sd = sum(effect.log_sd for effect in spread.effects.values())
    wild = (np.abs(spread.resid) > 4 * spread.sd * np.exp(log_sd)).nonzero()[0]
    if not spread.bounded or not len(wild) or len(spread.resid) > 1000:
        return  # among more rows, one cannot weigh enough
    for suspect in problem.suspects:
        x = suspect.values
        if suspect.levels or x.ndim > 1:
            continue
        far = [int(i) for i in wild if min((x >= x[i]).sum(), (x <= x[i]).sum()) == 1]
        if far:
            warn(
                f"There is an outlier at the very end of {suspect.term.label!r} "
                f"({name_rows(model.rows[problem.rows][far])}). One such row can cause a Type I "
                "error, so try the model without it."
            )


def _notes(model: Model, problem: DriverProblem) -> list[str]:
    """What the reader should know about the question that was answered."""
    notes = []
    if model.dependence:
        notes.append(f"The p-values allow for the declared {model.dependence.arguments}.")
    if model.estimated is not None:
        notes.append(
            "The weights were estimated, so only what they did not fit is tested. This says "
            "nothing about the directions that they were fitted in."
        )
    elif problem.mean.root.min() < problem.mean.root.max():
        notes.append("The fit is weighted, so this tests the spread that the weights leave.")
    if model.origin:
        notes.append(model.origin.note)
    elif not isinstance(model, LinearModel):
        notes.append(
            "Only residuals were given: they are not corrected for leverage, and there is no "
            "check of whether a wrong mean explains them."
        )
    if problem.binary is not None:
        notes.append(
            "The response has two values, so its variance is fixed by its mean, and a p-value "
            "here also needs the mean to change. Use robust standard errors or a logistic model."
        )
    return notes


@keeps_warnings
def identify(
    model: Any, z: Any = None, *, level: float = 0.05, method: str = "broad"
) -> Identification:
    """Test whether the variance is constant, and name the covariates that drive it.

    A bounded measure of each residual's size is regressed on a trend and a bend in the ranks of
    every covariate. It resists outliers and skewed errors, sees humps as well as fans, and
    does not blame a covariate for its neighbour. It is this project's assembly of known parts,
    not a published test. It tests the typical spread, and allows for any `cluster=` or `time=`
    that the fit declares.

    Parameters
    ----------
    model : fit
        From `hn.ols`, `hn.wls`, `hn.from_residuals`, or statsmodels' OLS or WLS.
    z : formula, list of names or table, optional
        The covariates to test. By default the model's own, where terms made from one column
        (x and I(x^2)) count once, and an interaction is left to the test of pairs if each of
        its covariates has a term of its own.
    level : float
        The significance level, for the global test and for naming any innocent covariate.
    method : {"broad", "standard", "adaptive"}
        "standard" combines five tests of the bounded sizes by Simes's rule. "broad" adds two
        tests of the squared residuals and uses the Cauchy rule, for more power; but it is the same
        as "standard" after dependence, estimated weights, a GLM, absorbed effects, an estimator
        or a 0/1 response.
        "adaptive" favours a spread that rises with the mean or is wide at a covariate's ends,
        and the shape that the other covariates show. It finds more of several similar drivers,
        and less of unlike ones, of a lone hump, or of a spread that falls with the mean.
        Choose before you look.

    Returns
    -------
    Identification
        With `.selected`, `.pvalue`, `.table`, `.parts`, `.mean_check` and `.plot()`.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> found = hn.identify(fit)
    >>> round(found.pvalue, 2), found.selected
    (0.02, ['Elevation'])

    Species counts vary about five times as much on high islands as on low ones:

    >>> print(found.table.loc["Elevation", "sd_ratio"].round(1))
    5.1
    """
    level = check_level(level)
    model, columns = variance_columns(as_model(model), z)
    problem = _problem(model, columns, check_choice(method, "method", METHODS))
    _check_room(problem)
    _warn_of_small_groups(problem)
    if exact := problem.binary is None and mostly_exact(problem):
        warn(
            "Over half of the residuals are negligible beside the rest, as when a response is "
            "mostly zeros or has a gross error. The test then mainly asks where the rest are."
        )

    test = problem.is_constant()
    statistic, pvalue = problem.who()
    adjusted = naming_pvalues(pvalue, test.pvalue)
    named = (adjusted <= level).nonzero()[0].tolist()
    spread = fitted_spread(problem, named, bounded=problem.binary is None and not exact)
    mean_check = None
    if test.pvalue <= level:
        _warn_of_far_outliers(model, problem, spread)
        if isinstance(model, LinearModel):
            mean_check = check_mean(model, problem, test, level)

    labels, effects, pair = list(spread.suspects), spread.effects, test.best_pair
    table = {
        "statistic": statistic,
        "pvalue": pvalue,
        "adjusted": adjusted,
        "marginal": test.marginal,
        "sd_ratio": np.array([effects[k].ratio if k in effects else np.nan for k in labels]),
        "shape": [effects[k].shape if k in effects else "" for k in labels],
    }
    kind = {BroadProblem: "broad ", AdaptiveProblem: "adaptive "}.get(type(problem), "")
    return Identification(
        name=f"Drivers of the variance: {kind}trend and bend test",
        selected=list(effects),
        pvalue=test.pvalue,
        table=pd.DataFrame(table, index=labels, copy=False),
        level=level,
        nobs=len(problem.mean.e),
        parts=pd.Series(list(test.parts.values()), list(test.parts), name="pvalue"),
        mean_check=mean_check,
        _method=method,
        _spread=spread,
        _pair=(labels[pair[0]], labels[pair[1]], pair[2]) if pair else None,
        _end=min(problem.ends, default=(1, ""))[1] if isinstance(problem, BroadProblem) else "",
        _notes=_notes(model, problem),
    )


def global_pvalue(model: Model, z: Design, method: str = "broad") -> float:
    """The global p-value alone, without warnings: for callers that refit many times."""
    with collecting(quiet=True):
        model.check_residuals()
        return _problem(model, z, method).is_constant().pvalue
