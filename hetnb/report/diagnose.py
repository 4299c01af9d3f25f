"""One call: is the variance constant, what drives it, does it matter, and what to try."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from hetnb.base.arguments import check_choice, check_level
from hetnb.base.display import Block, Code, Heading, Result
from hetnb.base.errors import InputError, TooFewObservations, keeps_warnings
from hetnb.base.files import write_whole
from hetnb.base.progress import Progress, tracking
from hetnb.detect._dependent import testable
from hetnb.drivers.identify._identify import identify
from hetnb.drivers.identify._result import Identification
from hetnb.formula.design import Design
from hetnb.regression._dependence import cluster_ways, read_dependence
from hetnb.regression._fit import Fit, ols
from hetnb.regression._glm import Family
from hetnb.regression._model import LinearModel, Model, as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.remedy.choosing._mending import MeanSearch
from hetnb.report import wording
from hetnb.report.calibration import Calibration, calibration_of
from hetnb.report.dependence import undeclared
from hetnb.report.errors import side_by_side
from hetnb.report.findings import Findings, classical_tests
from hetnb.report.mean import MeanFindings
from hetnb.report.other_models import FamilyFindings
from hetnb.report.small import exact_test
from hetnb.report.verdict import judge

if TYPE_CHECKING:
    from hetnb.base.look import Picture
    from hetnb.report.matters import Part

_FROM_REPORT = "fit = report.fit  # your model as a hetnb fit, where report is this report"


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Report(Result):
    """What `diagnose` found, and what it advises.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> report = hn.diagnose(fit)
    >>> isinstance(report, hn.Report), report.verdict
    (True, 'yes')
    """

    _findings: Findings
    _setup: str = ""
    _bar: bool = True

    @property
    def verdict(self) -> str:
        """Are the errors heteroscedastic? "yes", "maybe" or "no evidence"."""
        return self._findings.verdict.word

    @property
    def pvalue(self) -> float:
        """The global p-value of `hn.identify`, or of an exact test if there are too few rows."""
        return self._findings.found.pvalue

    @property
    def drivers(self) -> list[str]:
        """The columns of the data behind the terms that `hn.identify` names."""
        return self._findings.found.drivers

    @property
    def selected(self) -> list[str]:
        """The terms that `hn.identify` names."""
        return list(self._findings.found.selected)

    @property
    def nobs(self) -> int:
        """The number of observations used."""
        return self._findings.model.n

    @property
    def fit(self) -> Fit | None:
        """The regression, as a hetnb fit; None if only residuals were given."""
        return self._findings.fit

    @property
    def identification(self) -> Identification:
        """The whole result of `hn.identify`."""
        return self._findings.found

    @property
    def tests(self) -> pd.DataFrame:
        """The default test beside the classical ones."""
        return wording.tests_table(self._findings)

    @property
    def mean_is_wrong(self) -> bool | None:
        """Whether the mean is clearly wrong, by enough to matter; None if it cannot be checked."""
        mean = self._findings.mean
        return None if mean is None else mean.wrong or self._findings.lacks_intercept

    @property
    def matters(self) -> dict[str, str]:
        """For standard errors, coefficients and intervals: yes, perhaps, no or not checked."""
        return {name: part.answer for name, part in self._weighed[0].items()}

    @property
    def code(self) -> str:
        """All the code that the report suggests."""
        return "\n".join(block.text for block in self._advice if isinstance(block, Code))

    def to_frame(self) -> pd.DataFrame:
        """Classical and robust inference for each coefficient; for bare residuals, the tests."""
        errors = self._findings.errors
        return self.tests if errors is None else errors.table.copy()

    def to_dict(self) -> dict[str, Any]:
        """The main findings as plain values, fit for JSON. An undefined number is None."""
        found, suspicion = self._findings.errors, self._findings.suspicion
        errors = found.table if found else pd.DataFrame()
        known = suspicion or self._findings.model.dependence

        def column(name: str) -> dict[str, Any]:
            return {str(k): _finite(v) for k, v in errors.get(name, pd.Series()).items()}

        dependence = known and {
            "declared": suspicion is None,
            "arguments": known.arguments,
            "covariance": found and found.name,
            "se": column("se_dependent"),
        }

        return {
            "verdict": self.verdict,
            "summary": wording.summary_sentence(self._findings),
            "pvalue": self.pvalue,
            "drivers": self.drivers,
            "level": self.identification.level,
            "nobs": self.nobs,
            **{name: column(name) for name in ("coef", "se", "se_HC3")},
            "changed": [name for name, changes in column("changes").items() if changes],
            "tests": self.tests["pvalue"].to_dict(),
            "mean_is_wrong": self.mean_is_wrong,
            "matters": self.matters,
            "warnings": list(self.warnings),
            **({"dependence": dependence} if dependence else {}),
        }

    def plot(self) -> "Picture":
        """The residual plots, the spread along each driver, and the two kinds of interval."""
        from hetnb.report.page import draw_findings

        return draw_findings(self._findings)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the report and its figures as one HTML file, which opens offline.

        If the write fails, any file of that name is left as it was.
        """
        from hetnb.report.page import html_page

        blocks, opening = self._page(), len(wording.verdict_section(self._findings))
        title = f"hetnb: {self.fit.formula if self.fit else 'residuals'}"[:100]
        page = html_page(title, blocks[:opening], blocks[opening:], self.plot())
        try:
            write_whole(Path(path).expanduser(), page)
        except (OSError, TypeError) as error:
            reason = getattr(error, "strerror", None) or "it is not a file name"
            raise InputError(
                f"The report cannot be written to {str(path)!r}: {reason}."
            ) from None

    @cached_property
    def _weighed(self) -> tuple[dict[str, "Part"], list[Block]]:
        """What matters, and what to do. Comparing remedies is slow, so it waits until asked."""
        from hetnb.remedy.choosing._remedies import STEPS
        from hetnb.report.advice import advice_section, wants_remedy
        from hetnb.report.matters import three_parts
        from hetnb.report.weighting import compare

        findings = self._findings
        with tracking(STEPS + 1, "Weighing remedies", self._bar) as advance:
            compared = compare(findings, wants_remedy(findings), advance)
            advance(1)
            parts = three_parts(findings, compared.weighted)
            return parts, advice_section(findings, compared, parts)

    @cached_property
    def _advice(self) -> list[Block]:
        if self._setup:
            return [Heading("What to try next"), Code(self._setup), *self._weighed[1]]
        title = "What to try next (fit is your model, and data its table)"
        return [Heading(title), *self._weighed[1]]

    def _blocks(self) -> Sequence[Block]:
        from hetnb.report.matters import matters_section

        sections = (
            wording.verdict_section,
            wording.dependence_section,
            wording.mean_section,
            wording.drivers_section,
            wording.tests_section,
            wording.second_look_section,
        )
        return [
            *(block for section in sections for block in section(self._findings)),
            *matters_section(self._findings, self._weighed[0]),
            *self._advice,
        ]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FamilyReport(Report):
    """The report on a GLM, which asks whether the variance is what the family says."""

    _family: FamilyFindings

    @property
    def verdict(self) -> str:
        """Does the variance depart from the family's? "yes", "maybe" or "no evidence"."""
        return self._family.verdict

    @property
    def pvalue(self) -> float:
        """That of `hn.identify`, combined with that of `hn.dispersion_test` if it applies."""
        return self._family.pvalue

    @property
    def tests(self) -> pd.DataFrame:
        """The test along the covariates, and that of the dispersion."""
        return self._family.tests()

    def to_dict(self) -> dict[str, Any]:
        """The main findings as plain values, fit for JSON."""
        return super().to_dict() | {"summary": self._family.sentence()}

    @cached_property
    def _advice(self) -> list[Block]:
        from hetnb.report.advice import declare

        first = declare(self._findings) if self._findings.suspicion else []
        return [Heading("What to try next (fit is your model)"), *first, *self._family.advice()]

    def _blocks(self) -> Sequence[Block]:
        dependence = wording.dependence_section(self._findings)
        return [*self._family.sections(), *dependence, *self._advice]


def _fitting_code(formula: str, weights: Any, **declared: Any) -> str:
    """The line that gives the advice its `fit`."""
    given = {key: value for key, value in declared.items() if value is not None}
    names = [name for value in (weights, *given.values()) for name in cluster_ways(value)]
    if not all(isinstance(name, str) for name in names):
        return _FROM_REPORT
    options = "".join(f", {key}={value!r}" for key, value in given.items())
    if weights is None:
        return f"fit = hn.ols({formula!r}, data{options})"
    return f"fit = hn.wls({formula!r}, data, {weights!r}{options})"


def _with_declaration(model: Model, cluster: Any, time: Any) -> Model:
    declared = read_dependence(cluster, time, model.source, model.positions, model.labelled)
    if declared and model.dependence:
        raise InputError(
            f"The fit already declares {model.dependence.arguments}. Leave out cluster= and time=."
        )
    return replace(model, dependence=declared) if declared else model


def _tested(
    model: Model, z: Any, Z: Design, line: Calibration | None, level: float, method: str
) -> Identification:
    """`identify`, or one exact test where a linear model has too few observations for it."""
    try:
        return identify(model, z, level=level, method=method)
    except TooFewObservations:
        if isinstance(model, LinearModel) and not model.dependence and model.estimated is None:
            return exact_test(model, z, Z, line, level)
        raise


@keeps_warnings
def diagnose(
    model: Any,
    data: Any = None,
    *,
    z: Any = None,
    weights: Any = None,
    cluster: Any = None,
    time: Any = None,
    level: float = 0.05,
    progress: Progress = True,
    rule: str = "ranked",
    method: str = "broad",
) -> Report:
    """Say whether a regression's variance is constant, what drives it, and what to do.

    The verdict is "yes" if `identify` rejects and no look-alike explains it: one observation, a
    curved mean, or dependence. It is "maybe" if one does, or if only Breusch-Pagan rejects, and
    otherwise "no evidence". A wrong mean, signs of undeclared dependence and a response that needs
    another kind of model are reported whatever the verdict. Too few observations for `identify`
    get one exact test in its place.

    Parameters
    ----------
    model : fit or str
        A hetnb fit or a formula; a result of statsmodels, pyfixest or linearmodels; or that of
        `from_estimator` or `from_residuals`. A GLM's variance is compared with its family's.
    data : table
        The data, if `model` is a formula.
    z : formula, list of names or table, optional
        The covariates that might drive the variance; by default the model's predictors.
    weights : str or array, optional
        Inverse variances as in `wls`, if `model` is a formula. The weighted residuals are tested.
    cluster, time : str or array, optional
        The column (or two) of clusters, and the column of times, as in `ols`. The tests and the
        standard errors then allow for them.
    level : float
        The significance level.
    progress : bool
        Whether a long run shows a progress bar.
    rule : "ranked" or "strict"
        How the advice is chosen. "strict" passes that rule to `remedies`, mends a mean only by
        squares, cubes and products, and never advises another kind of model.
    method : "broad", "standard" or "adaptive"
        The test, as in `identify`.

    Returns
    -------
    Report
        With `.verdict`, `.pvalue`, `.drivers`, `.plot()` and `.save("report.html")`.

    Examples
    --------
    >>> import hetnb as hn
    >>> report = hn.diagnose("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> report.verdict, round(report.pvalue, 2), report.drivers
    ('yes', 0.02, ['Elevation'])
    """
    level, setup = check_level(level), ""
    rule = check_choice(rule, "rule", ("ranked", "strict"))
    if isinstance(model, str) == (data is None):
        raise InputError("Call hn.diagnose(fit), or hn.diagnose(formula, data) with both.")
    if isinstance(model, str):
        setup = _fitting_code(model, weights, cluster=cluster, time=time)
        model, cluster, time = (
            ols(model, data, weights=weights, cluster=cluster, time=time),
            None,
            None,
        )
    elif weights is not None:
        raise InputError("weights= goes with a formula. A fit has its own: use hn.wls.")
    seen, Z = variance_columns(_with_declaration(as_model(model), cluster, time), z)
    Z = testable(Z, seen.dependence)
    fit = Fit.of(seen) if isinstance(seen, LinearModel) else None
    if fit and not (isinstance(model, Fit) and cluster is None and time is None):
        setup = _FROM_REPORT
    elif fit and seen is model._model:
        fit = model
    with tracking(4, "Diagnosing", progress) as advance:
        line = calibration_of(seen) if rule == "ranked" else None
        found = _tested(seen, z, Z, line, level, method)
        line = line if line and line.pvalue <= level else None
        advance(1)
        suspicion = undeclared(seen, level)
        declared = (suspicion.model if suspicion else seen).dependence
        mean = None
        if isinstance(seen, LinearModel):
            search = MeanSearch.of(line.weighted if line else seen, level, declared)
            mean = MeanFindings(seen, search)
        verdict = judge(seen, Z, found, suspicion, mean if rule == "ranked" else None)
        advance(1)
        tests = classical_tests(seen, z)
        advance(1)
        errors = side_by_side(fit._model, level, declared) if fit else None
        advance(1)
    findings = Findings(
        seen, Z, z, found, verdict, tests, fit, errors, suspicion, mean, line, rule, method
    )
    if isinstance(seen.origin, Family):
        return FamilyReport(_findings=findings, _family=FamilyFindings(findings, seen.origin))
    return Report(
        _findings=findings,
        _setup=setup,
        _bar=progress is True,
        warnings=getattr(model, "warnings", ()),
    )
