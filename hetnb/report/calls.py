"""The calls that a report prints. Whatever came from the user's data enters through `repr`."""

from hetnb.regression._model import LinearModel
from hetnb.report.findings import Findings


def declaration(findings: Findings) -> str:
    """', cluster=...' for what was declared or should be; empty for independent observations."""
    known = findings.suspicion or findings.model.dependence
    return f", {known.arguments}" if known else ""


def options(findings: Findings) -> str:
    """The arguments of this diagnosis that were not left at their defaults."""
    z, level = findings.z, findings.found.level
    method = findings.method
    chosen = f", method={method!r}" * (method != "broad") + ", rule='strict'" * (
        findings.rule == "strict"
    )
    return (
        f", z={z!r}" * isinstance(z, str | list)
        + f", level={level:g}" * (level != 0.05)
        + chosen
    )


def _weights(findings: Findings) -> str:
    model = findings.model
    if not isinstance(model, LinearModel) or model.weights is None:
        return ""
    return ".loc[fit.weights.index]" * (model.n != len(model.source)) + ", fit.weights"


def refit(findings: Findings, formula: str, data: str = "data") -> str:
    """The call that fits another formula or table, with the same weights and declaration."""
    weights = _weights(findings)
    return (
        f"hn.{'wls' if weights else 'ols'}({formula!r}, {data}{weights}{declaration(findings)})"
    )


def again(findings: Findings, formula: str, data: str = "data") -> str:
    """The call that repeats this diagnosis on another formula or table."""
    subject = f"{formula!r}, {data}"
    if weights := _weights(findings):
        subject = f"hn.wls({subject}{weights})"
    return f"hn.diagnose({subject}{declaration(findings)}{options(findings)})"
