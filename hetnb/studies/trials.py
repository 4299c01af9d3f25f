"""Draw one sample, show it to every method, and mark their answers against the truth.

A trial's random numbers come from the seed and its address alone. So they do not depend on the
number of cores, and adding a method, a scenario or repetitions leaves earlier samples as they
were. Each method is held to one core, since cores are better spent on whole trials.
"""

import hashlib
import time
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from hetnb.base.errors import InputError, collecting, unknown
from hetnb.data.scenarios import Sample, simulate
from hetnb.drivers.subset_scan._scan import subset_scan
from hetnb.regression._fit import ols
from hetnb.regression._model import as_model
from hetnb.regression._other_models import from_residuals
from hetnb.studies.entries import StudyEntry, parameters


@dataclass(frozen=True, eq=False)
class Trial:
    """The address of one sample."""

    seed: int
    scenario: StudyEntry
    n: int
    rep: int

    def rng(self, stream: int) -> np.random.Generator:
        """A fresh generator: stream 0 draws the sample, and stream 1 is for the methods."""
        name = int.from_bytes(hashlib.sha256(self.scenario.name.encode()).digest()[:4])
        address = (name, self.n, self.rep, stream)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=address))

    def sample(self) -> Sample:
        """The data. A scenario that fails stops the study: there is nothing to compare on."""
        scenario = self.scenario
        try:
            return simulate(scenario.function, self.n, rng=self.rng(0), **scenario.options)
        except Exception as error:
            error.add_note(f"In sample {self.rep} of {scenario.name}, with n={self.n}.")
            raise


def model_of(sample: Sample) -> Any:
    """What the methods are shown: least squares, unless the sample has residuals of its own."""
    resid = getattr(sample, "resid", None)
    if resid is None:
        return ols(sample.formula, sample.data)
    response = sample.formula.partition("~")[0].strip()
    return from_residuals(resid, sample.data.drop(columns=response))


class Outcome(NamedTuple):
    """What one method made of one sample. For a test, `named` and `right` are None."""

    rejects: bool | None = None
    named: int | None = None
    right: int | None = None
    drivers: int | None = None
    warning: str = ""
    error: str = ""
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0


def _read_answer(answer: Any, level: float) -> tuple[bool, list[str] | None]:
    """Whether the answer rejects, and whom it names."""
    if isinstance(answer, bool | np.bool_):
        return bool(answer), None
    pvalue = answer if isinstance(answer, Real) else getattr(answer, "pvalue", None)
    names = getattr(answer, "selected", answer if pvalue is None else None)
    if names is not None:
        names = [names] if isinstance(names, str) else names
        names = list(names) if isinstance(names, Iterable) else [names]
    if (pvalue is None and names is None) or not all(isinstance(x, str) for x in names or ()):
        raise InputError(
            "A method must return a p-value, True or False, a list of names, or a result with "
            f".pvalue or .selected, but this returned a {type(answer).__name__}."
        )
    if pvalue is None:
        return bool(names), names
    if not 0 <= float(pvalue) <= 1:
        raise InputError(f"The p-value is {pvalue}, which is not between 0 and 1.")
    return float(pvalue) <= level, names


def mark(answer: Any, sample: Sample, model: Any, level: float) -> Outcome:
    """Compare an answer with the truth. A term such as log(x) stands for its column x."""
    rejects, names = _read_answer(answer, level)
    if names is None:
        return Outcome(rejects, drivers=len(set(sample.drivers)))
    drivers = set(sample.drivers)
    columns = {term.label: term.variables for term in as_model(model).design.terms}
    columns |= {str(column): (str(column),) for column in [*sample.data, *drivers]}
    for name in set(names) - columns.keys():
        raise unknown(name, "a column of the sample or a term of its model", columns)
    named = {column for name in names for column in columns[name]}
    return Outcome(rejects, len(named), len(named & drivers), len(drivers))


def _answer(
    method: StudyEntry, model: Any, settings: dict[str, Any], scans: dict[str, Any]
) -> Any:
    taken = parameters(method.function)
    options = {
        name: value for name, value in settings.items() if name in taken
    } | method.options
    if method.function is not subset_scan:
        return method.function(model, **options)
    key = repr(sorted(item for item in method.options.items() if item[0] != "adjust"))
    adjust = options.pop("adjust", None)
    if key not in scans:
        scans[key] = subset_scan(model, **options)
    return scans[key].at(adjust=adjust)


def _failure(error: Exception) -> Outcome:
    return Outcome(error=f"{type(error).__name__}: {error}")


def run_trial(trial: Trial, methods: dict[str, StudyEntry], level: float) -> dict[str, Outcome]:
    """The outcome of each method on the trial's sample."""
    with collecting(quiet=True):
        sample = trial.sample()
        try:
            model = model_of(sample)
        except InputError as error:
            return dict.fromkeys(methods, _failure(error))
        outcomes: dict[str, Outcome] = {}
        scans: dict[str, Any] = {}
        for label, method in methods.items():
            settings = {"level": level, "rng": trial.rng(1), "n_jobs": 1, "progress": False}
            if "data" in parameters(method.function):
                settings["data"] = sample.data.copy()
            cpu, wall = time.thread_time(), time.perf_counter()
            try:
                answer = _answer(method, model, settings, scans)
                outcome = mark(answer, sample, model, method.options.get("level", level))
                warnings = [*getattr(model, "warnings", ()), *getattr(answer, "warnings", ())]
                outcome = outcome._replace(warning=str(warnings[0]) if warnings else "")
            except Exception as error:
                outcome = _failure(error)
            outcomes[label] = outcome._replace(
                cpu_seconds=time.thread_time() - cpu, wall_seconds=time.perf_counter() - wall
            )
    return outcomes
