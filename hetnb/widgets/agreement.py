"""Where a panel disagrees with the diagnosis, one line that says why."""

from collections.abc import Sequence
from dataclasses import dataclass

from hetnb.base.display import in_words, p_text
from hetnb.report.diagnose import FamilyReport, Report
from hetnb.report.wording import summary_sentence


@dataclass(frozen=True)
class Claim:
    """What a panel found, and why its method might miss or see what the default test does not.

    `rejects` is None where the panel takes heteroscedasticity for granted. `outliers` is given
    only by a panel that looks for them, and `z` if the covariates are not the usual ones.
    """

    rejects: bool | None = None
    level: float | None = None
    misses: str = ""
    sees: str = ""
    selected: Sequence[str] | None = None
    z: str | None = None
    outliers: int | None = None


def summary_of(report: Report) -> str:
    """The verdict's reason. `to_dict` has it too, but waits for the advice."""
    family = isinstance(report, FamilyReport) and report._family
    return family.sentence() if family else summary_sentence(report._findings)


def _reason(report: Report, claim: Claim, usual: str) -> str:
    own, z = report.identification.level, report._findings.z
    if claim.level is not None and (report.pvalue <= claim.level) != (report.pvalue <= own):
        return f"It uses the level {own:g}, and this panel {claim.level:g}."
    if claim.z != z:
        theirs = "the model's predictors" if z is None else z
        ours = "the fitted values" if claim.z == "fitted" else claim.z or "the usual ones"
        return f"It tests {theirs}, and this panel {ours}. {usual}".strip()
    return usual


def _of_outliers(report: Report, count: int) -> str:
    if "row" in report._findings.verdict.doubts and not count:
        return (
            "The diagnosis says that one observation could explain the result, yet it is no "
            "outlier here: the search allows for a changing variance, and asks for more evidence."
        )
    if report.verdict == "yes" and count:
        return (
            "The diagnosis says yes, heteroscedastic: its test resists outliers, so those found "
            "here do not account for it."
        )
    return ""


def disagreement(report: Report, claim: Claim) -> str:
    """Why the panel and the diagnosis differ; empty if they do not."""
    verdict, p = report.verdict, p_text(report.pvalue)
    if claim.outliers is not None:
        return _of_outliers(report, claim.outliers)
    if verdict == "maybe":
        return f"The diagnosis says maybe. {summary_of(report)}"
    if verdict == "yes" and claim.rejects is False:
        return f"The diagnosis says yes ({p}). {_reason(report, claim, claim.misses)}"
    if verdict == "no evidence" and claim.rejects is None:
        return f"The diagnosis finds no evidence ({p}), so there may be nothing to remedy."
    if verdict == "no evidence" and claim.rejects:
        return f"The diagnosis finds no evidence ({p}). {_reason(report, claim, claim.sees)}"
    if claim.rejects and claim.selected is not None and {*claim.selected} != {*report.selected}:
        usual = claim.sees if {*claim.selected} - {*report.selected} else claim.misses
        named = in_words(report.selected) or "no single driver"
        return f"The diagnosis names {named}. {_reason(report, claim, usual)}"
    return ""
