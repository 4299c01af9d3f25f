"""hn.forward_search: outliers and a variance function, found together."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from hetnb.base.arguments import Mask, check_choice, check_count, check_rng
from hetnb.base.display import in_words
from hetnb.base.errors import InputError, keeps_warnings, warn
from hetnb.base.progress import Progress, tracking
from hetnb.outliers._checks import check_search
from hetnb.outliers._doubts import doubt_the_edge, doubt_the_mean, voice_doubts
from hetnb.outliers._preparation import (
    check_noise,
    check_rows,
    given_start,
    problem_of,
    scene_of,
)
from hetnb.outliers._result import ForwardSearch
from hetnb.outliers._rivals import fitted_df
from hetnb.outliers._search import Trace, retrace, robust_start, run, usual_batch, warm_up
from hetnb.outliers._steps import Steps
from hetnb.outliers._verdict import Watch, as_read
from hetnb.outliers.envelopes import Decision, decide
from hetnb.outliers.start import candidates
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, as_model
from hetnb.remedy.weights._covariates import VarianceCovariates, covariates, without_aliases
from hetnb.remedy.weights._estimation import Job
from hetnb.remedy.weights._fit import fit_job
from hetnb.remedy.weights._forms import as_form


def model_and_columns(model: Any, z: Any, form: str) -> tuple[LinearModel, VarianceCovariates]:
    """The regression to search, and its variance variables: none for constant variance."""
    linear = as_model(model).linear("The forward search")
    linear.independent("hn.forward_search", "To screen for gross errors, refit without that.")
    if linear.estimated is not None:
        raise InputError(
            "This fit's weights were estimated with any outliers still in. The search "
            "estimates its own, so give it the fit from hn.ols."
        )
    if form == "constant":
        linear.check_residuals()
        if z is not None:
            warn("z is not used, since form='constant' has no variance variables.")
        return linear, VarianceCovariates(linear.design.only([]), None, False)
    linear, columns = covariates(linear, z, as_form(form), "penalised")
    if columns.moves:
        warn("z uses the fitted values, which outliers can distort. Named columns are safer.")
    return linear, without_aliases(columns, as_form(form))


def clean_fit(
    model: LinearModel,
    z: VarianceCovariates,
    form: str,
    estimator: str,
    trace: Trace,
    keep: Mask,
) -> Fit:
    """The fit to the rows in `keep`."""
    if form == "constant":
        return Fit.of(model.take(keep))
    problem, m = trace.problem, int(keep.sum())
    beta, gamma = trace.beta[m].copy(), trace.gamma[m].copy()
    problem.fit(np.flatnonzero(keep), beta, gamma)
    level, slopes = problem.in_user_units(gamma)
    given, fixed = np.r_[level, slopes] if problem.floor else slopes, replace(z, moves=False)
    job = Job(model.take(keep), fixed.take(keep), as_form(form), estimator, given=given)
    try:
        fit = fit_job(job)
    except InputError as error:
        other = "estimator='penalised', " if problem.scoring else ""
        raise InputError(
            "The variance function ran away, to nearly 0 in some rows and vast in others. That "
            "happens when a group of rows lies exactly on the line, or z has extreme values. "
            f"Try {other}another z, or form='constant'."
        ) from error
    # At new rows too, "fitted" must mean the values of the model that was searched.
    last = replace(fit.variance._round, guide=model, z=z.take(keep))
    return replace(fit, variance=replace(fit.variance, _round=last)) if z.moves else fit


def step_to_redo(trace: Trace, decision: Decision, batch: int) -> int | None:
    """From where to repeat a batched search in single steps, if that is worth its time."""
    if batch == 1 or decision.signal is None:
        return None
    n = trace.problem.n
    m = max(decision.signal - 2 * batch, n - 50_000_000 // n, trace.first + 1)
    return m if m < decision.clean else None


def check_errors(errors: str, df: object) -> None:
    check_choice(errors, "errors", ("normal", "t"))
    if df is not None and errors != "t":
        raise InputError("df is the degrees of freedom of t errors, so it needs errors='t'.")
    if df is not None and not (isinstance(df, Real) and float(df) > 2):
        raise InputError(f"df must be above 2, so that the errors have a variance, not {df!r}.")


@keeps_warnings
def forward_search(
    model: Any,
    z: Any = None,
    *,
    form: str = "one_plus_exp",
    errors: str = "normal",
    df: float | None = None,
    rule: str = "checked",
    estimator: str = "penalised",
    step_length: float = 1.0,
    start: Any = None,
    init: int | None = None,
    batch: int | None = None,
    rng: Any = None,
    progress: Progress = True,
) -> ForwardSearch:
    """Find outliers in a regression whose variance need not be constant.

    The search grows a clean subset one row at a time, refitting the line and the variance
    function, and watches the distance to the nearest row outside. It aims at a false alarm in
    1% of clean samples. After a signal it asks whether heavy tails, skew or a wrong variance form
    explain the data better than outliers do, and says which in `.diagnosis`.

    Parameters
    ----------
    model : fit
        A hetnb fit, or a statsmodels OLS or WLS result. Its own weights are taken as known.
    z : formula, list of names or table, optional
        The variance variables; by default the model's own columns. For a variance that grows
        as a power of x, use "~ log(x)".
    form : "one_plus_exp", "exp" or "constant"
        The variance is sigma^2 times 1 + exp(gamma_0 + z'gamma), exp(z'gamma), or 1.
    errors : "normal" or "t"
        The distribution for which the envelopes are drawn.
    df : float, optional
        The degrees of freedom of t errors; by default estimated.
    rule : "checked" or "paper"
        "paper" takes the formula's envelopes at their word. "checked" tries the other
        explanations, confirms a signal in a small sample by simulated envelopes, and looks
        again at observations on the edge of the covariates.
    estimator : "penalised" or "scoring"
        Likelihood with a mild penalty on gamma, or the paper's own rule. The second reproduces
        its figures, but is slower and depends on the units of the data.
    step_length : float
        For "scoring": the paper's delta, above 0 and at most 1. Shorter steps guard against
        divergence. The authors' program takes full steps, and their figures need them.
    start : list of row labels, optional
        The first subset; by default that of least median of squares.
    init : int, optional
        The step from which to watch; by default 3/5 of the rows. A lower one can find more than
        40% of outliers, at the price of more false alarms.
    batch : int, optional
        The most rows to admit between refits; by default 1, or n // 200 beyond 5,000 rows.
        A subset that is still exchanging members goes by single steps, and so does the
        stretch after a signal, unless it is very long.
    rng : int, Generator or None
        For the random candidates of the start, and any simulation.
    progress : bool or function of (done, total)
        Whether a long search shows a bar.

    Returns
    -------
    ForwardSearch
        With `.outliers`, `.diagnosis`, `.fit`, `.path`, `.at(step)`, `.plot(kind)`,
        `.random_starts()` and `.simulate_envelopes()`.

    References
    ----------
    Atkinson, Riani and Torti (2016), Computational Statistics and Data Analysis 104, 209-222.

    Examples
    --------
    >>> import hetnb as hn
    >>> trades = hn.simulate("trade", n=400, rng=0, slips=2).data
    >>> fit = hn.ols("value ~ quantity", trades)
    >>> search = hn.forward_search(fit, "~ log(quantity)", rng=0)
    >>> search.outliers, search.fit.nobs
    ([0, 1], 398)
    """
    check_choice(form, "form", ("one_plus_exp", "exp", "constant"))
    check_choice(estimator, "estimator", ("penalised", "scoring"))
    check_choice(rule, "rule", ("checked", "paper"))
    check_errors(errors, df)
    if not isinstance(step_length, Real) or not 0 < float(step_length) <= 1:
        raise InputError(f"step_length must be above 0 and at most 1, not {step_length!r}.")
    if step_length != 1 and estimator != "scoring":
        warn("step_length is not used: it is for estimator='scoring'.")
    generator = check_rng(rng)
    linear, columns = model_and_columns(model, z, form)
    problem = problem_of(linear, columns.design.matrix, form, estimator, step_length)
    first = None if start is None else given_start(linear, problem, start)
    init = check_rows(problem, init, problem.p if first is None else len(first))
    batch = usual_batch(linear.n) if batch is None else check_count(batch, "batch")

    warm_up(problem)
    if first is None:
        first = robust_start(problem, candidates(problem.arrays()[0].T, 1000, 50, generator))
    with tracking(linear.n - len(first) + 1, "Forward search", progress) as advance:
        trace = run(problem, first, batch, advance)
    check_noise(linear, trace, init)
    nu = np.inf if df is None else float(df)
    if estimated := errors == "t" and df is None:
        nu = fitted_df(trace, decide(trace.r, problem.p, init).clean)
    decision = decide(trace.r, problem.p, init, nu)
    if m := step_to_redo(trace, decision, batch):
        with tracking(linear.n - m + 1, "Single steps", progress) as advance:
            trace = retrace(trace, m, advance)
        decision = decide(trace.r, problem.p, init, nu)
    verdict = read = as_read(trace, decision)
    edge, watch = None, Watch(init, nu, estimated, generator, progress)
    if rule == "checked":
        Z = columns.design.matrix
        trace, verdict, edge = check_search(linear, Z, trace, read, batch, watch)
    decision, outlying = verdict.decision, verdict.outlying
    scene = scene_of(linear, columns.design, trace.residuals(decision.clean))
    steps = Steps(trace, decision, init, outlying, scene, nu)
    voice_doubts(steps, verdict, rule)
    fit = clean_fit(linear, columns, form, estimator, trace, ~outlying)
    if edge:
        doubt_the_edge(steps, edge)
    if rule == "checked":
        doubt_the_mean(steps, fit, verdict)
    variance = f"the {form} form in {in_words(scene.z_names)}" if problem.q else "constant"
    variance += f"; t errors on {nu:.3g} df" if errors == "t" else ""
    return ForwardSearch(
        outliers=linear.rows[outlying].tolist(),
        diagnosis=verdict.name,
        flagged=linear.rows[read.outlying].tolist(),
        df=nu,
        fit=fit,
        signal=decision.signal,
        rule=decision.rule,
        clean_size=decision.clean,
        nobs=linear.n,
        batch=batch,
        _title=f"Forward search: {linear.formula}; variance: {variance}",
        _reason=verdict.in_words(linear.rows),
        _steps=steps,
    )
