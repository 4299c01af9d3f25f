"""Run any test on samples of constant variance, and count those as extreme as the data."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from hetnb.base.arguments import Floats, check_choice, check_count, check_rng, check_vector
from hetnb.base.display import number
from hetnb.base.errors import InputError, collecting, keeps_warnings, listing, warn
from hetnb.base.progress import Progress, tracking
from hetnb.base.results import TestResult
from hetnb.data.scenarios import noise
from hetnb.detect._conditions import STATISTIC_ONLY, refuse_estimated
from hetnb.detect._registry import listed_tests
from hetnb.detect.more_tests.resampled_tests import null_residuals
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression.multiple_testing import Simulated


def _errors(model: LinearModel, errors: Any, rng: np.random.Generator) -> Callable[[], Floats]:
    if callable(errors):
        return lambda: check_vector(errors(model.n, rng), "What errors returns", model.n)
    place = np.argsort(
        np.argsort(model.e)
    )  # so that the order of the observations has no effect
    check_choice(errors, "errors", ("bootstrap", "normal", "t3", "lognormal"))
    if errors != "bootstrap":
        return lambda: noise(errors, model.n, rng)[place]
    pool = np.sort(model.e[~model.alone])
    pool -= pool.mean()
    return lambda: rng.choice(pool, model.n)[place]


def null_samples(model: LinearModel, draw: Callable[[], Floats]) -> Iterator[LinearModel]:
    """Without end, the model with other residuals, which come from errors of constant variance."""
    Q, length = model.solution.q(), float(np.linalg.norm(model.e))
    root = 1 if model.weights is None else np.sqrt(model.weights)
    while True:
        errors = draw()
        if not np.isfinite(errors).all():
            raise InputError("The function given as errors must return finite numbers.")
        yield replace(model, y=model.fitted + null_residuals(errors, Q, length) / root)


@contextmanager
def _quietly(statistic_only: bool) -> Iterator[None]:
    token = STATISTIC_ONLY.set(statistic_only)
    try:
        with collecting(quiet=True):
            yield
    finally:
        STATISTIC_ONLY.reset(token)


def _statistic(answer: object) -> float:
    value = getattr(answer, "statistic", answer)
    if not isinstance(value, Real) or np.isnan(float(value)):
        raise InputError(f"test must return a number or a test's result, not {value!r}.")
    return float(value)


def _check_kept(kept: int, n_boot: int) -> None:
    lost = f"The test could not be run on {n_boot - kept:,} of {n_boot:,} samples"
    if kept < n_boot / 2:
        raise InputError(f"{lost}. Use other errors, such as errors='normal'.")
    if kept < n_boot:
        warn(f"{lost}, which were left out.")


@keeps_warnings
def resampled_test(
    model: Any,
    test: str | Callable[..., Any] = "breusch_pagan",
    *suspects: Any,
    errors: Any = "bootstrap",
    n_boot: int = 999,
    rng: Any = None,
    progress: Progress = True,
    **options: Any,
) -> TestResult:
    """Give any test of constant variance a bootstrap or Monte Carlo p-value.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result.
    test : str or function
        A test such as "white" or `hn.white`; or your own function of a fit, which returns a test's
        result, or a number that is large when the variance is not constant.
    *suspects, **options
        Passed on to the test: its `z`, `order_by` or `group`, and its options.
    errors : "bootstrap", "normal", "t3", "lognormal" or function
        "bootstrap" resamples the residuals. The others give a Monte Carlo test, which is exact if
        the errors have that distribution. A function takes `(n, rng)` and returns n errors.
    n_boot : int
        The number of samples.
    rng : int, Generator or None
        A seed makes the p-value repeatable.
    progress : bool or function
        Whether a long run shows a bar; or a function of `(done, total)`.

    References
    ----------
    Godfrey and Orme (1999), Econometric Reviews 18. Dufour, Khalaf, Bernard and Genest (2004),
    Journal of Econometrics 122.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> test = hn.resampled_test(fit, "szroeter", "Elevation", errors="normal", n_boot=99, rng=0)
    >>> test.pvalue
    0.01

    No sample was as extreme as the data, so this is the least that 99 samples can give.
    """
    n_boot, random = check_count(n_boot, "n_boot", least=19), check_rng(rng)
    known = listed_tests()
    seen = as_model(model).linear("Resampling").independent("hn.resampled_test")
    refuse_estimated(seen, "Resampling")
    seen.check_residuals()
    run = test if callable(test) else known[check_choice(test, "test", known)].run
    listed = next((one for one in known.values() if one.run is run), None)
    if listed is not None:
        options = listed_options(run, suspects, options, random)
    samples, draws = null_samples(seen, _errors(seen, errors, random)), []
    observed = run(Fit.of(seen), *suspects, **options)
    statistic = _statistic(observed)
    with tracking(n_boot, "Resampling", progress, unit="sample") as advance:
        for _, sample in zip(range(n_boot), samples):
            with _quietly(listed is not None), suppress(InputError):
                draws.append(_statistic(run(Fit.of(sample), *suspects, **options)))
            advance(1)
    _check_kept(len(draws), n_boot)
    null, tail = Simulated(np.array(draws)), getattr(observed, "alternative", "greater")
    way, source, caution = _in_words(errors)
    variant = f"{observed.variant}; " if isinstance(observed, TestResult) else ""
    least = (1 + (tail == "two-sided")) / (len(draws) + 1)
    return TestResult(
        name=getattr(observed, "name", "Your own"),
        variant=f"{variant}{way} p-value",
        statistic=statistic,
        pvalue=null.pvalue(statistic, tail),
        nobs=getattr(observed, "nobs", seen.n),
        alternative=tail,
        caution=f"{caution} It cannot be below {least:.2g}.",
        _law=null,
        _steps=[
            f"On the data the statistic is {number(statistic)}.",
            f"Draw {len(draws):,} samples with errors from {source}, and compute it on each.",
        ],
    )


def _in_words(errors: Any) -> tuple[str, str, str]:
    """The kind of p-value, where the errors came from, and what that assumes."""
    if not callable(errors) and errors == "bootstrap":
        caution = "With heavy tails a bootstrap p-value can be too small."
        return "bootstrap", "the residuals", caution
    source = "your function" if callable(errors) else f"the {errors} distribution"
    return "Monte Carlo", source, f"The p-value assumes errors from {source}."


def listed_options(
    run: Callable[..., Any], suspects: tuple[Any, ...], options: dict[str, Any], rng: Any
) -> dict[str, Any]:
    """A test's options, checked, with the generator added if the test is itself random."""
    signature = inspect.signature(run)
    try:
        signature.bind(None, *suspects, **options)
    except TypeError as error:
        takes = listing(list(signature.parameters)[1:])
        raise InputError(f"hn.{run.__name__} takes {takes}: {error}.") from None
    return {**options, "rng": rng} if "rng" in signature.parameters else options
