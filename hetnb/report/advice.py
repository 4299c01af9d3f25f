"""The next step for each verdict, as code to paste.

Dependence and a wrong mean come first, since weights would only hide them. Whatever came from the
user's data goes into the code through `repr`, so it stays text.
"""

import numpy as np

from hetnb.base.display import Block, Code
from hetnb.base.errors import InputError, collecting
from hetnb.regression._model import LinearModel, Model
from hetnb.remedy.choosing._remedies import remedies
from hetnb.report.errors import Errors
from hetnb.report.findings import Findings
from hetnb.report.groups import for_groups
from hetnb.report.other_models import other_advice

_ROBUST = 'fit.summary(vcov="HC3")'


def _declaration(findings: Findings) -> str:
    """', cluster=...' for what was declared or should be; empty for independent observations."""
    known = findings.suspicion or findings.model.dependence
    return f", {known.arguments}" if known else ""


def _options(findings: Findings) -> str:
    z, level = findings.z, findings.found.level
    return f", z={z!r}" * isinstance(z, str | list) + f", level={level:g}" * (level != 0.05)


def _again(findings: Findings, formula: str, data: str) -> str:
    """The call that repeats this diagnosis on another formula or table."""
    model = findings.model
    subject = f"{formula!r}, {data}"
    if isinstance(model, LinearModel) and model.weights is not None:
        rows = "" if model.n == len(model.source) else ".loc[fit.weights.index]"
        subject = f"hn.wls({subject}{rows}, fit.weights)"
    return f"hn.diagnose({subject}{_declaration(findings)}{_options(findings)})"


def _own_formula(model: Model) -> str | None:
    """The formula, if hetnb can refit from it and from the table's own columns."""
    if declared := model.dependence:
        names = [*declared.cluster_names, *filter(None, [declared.time_name])]
        if not all(name in model.source for name in names):
            return None
    return model.formula if isinstance(model, LinearModel) and model.recipe else None


def _mend_the_mean(findings: Findings) -> list[Block]:
    check, formula = findings.found.mean_check, _own_formula(findings.model)
    added = " + ".join(check.added if check else [])
    if formula is None:
        missing = "an intercept" if findings.lacks_intercept else added.replace("^", "**")
        return [f"Mend the mean first: refit with {missing}, and diagnose again."]
    if findings.lacks_intercept:
        advice = "Unless the fit must pass through the origin, give it an intercept:"
        return [advice, Code(_again(findings, f"{formula} + 1", "data"))]
    advice = (
        "Mend the mean first, by these terms or by a transformation that makes sense to you:"
    )
    return [advice, Code(_again(findings, f"{formula} + {added}", "data"))]


def _inspect_the_row(findings: Findings, position: int) -> list[Block]:
    model, formula = findings.model, _own_formula(findings.model)
    label, place = model.rows[position], int(model.positions[position])
    label = label.item() if isinstance(label, np.integer) else label
    plain = type(label) in (int, str) and model.source.index.is_unique
    lines = [f"data.loc[[{label!r}]]" if plain else f"data.iloc[[{place}]]"]
    if formula and (plain or getattr(model, "weights", None) is None):
        rest = (
            f"data.drop(index={label!r})"
            if plain
            else f"data.reset_index(drop=True).drop(index={place})"
        )
        lines.append(_again(findings, formula, rest).replace(".loc[fit.weights.index]", ""))
    advice = "Check it for a mistake. If it is sound, report the results with and without it:"
    return [advice, Code("\n".join(lines))]


def _remedy(findings: Findings) -> list[Block]:
    named = [term.code for term in findings.named] if _own_formula(findings.model) else []
    try:
        with collecting(quiet=True):
            choice = remedies(findings.model, named or None, rule=findings.rule)
    except InputError:
        return [
            "Report robust standard errors, which hold whatever the variance:",
            Code(_ROBUST),
        ]
    compare = f"hn.remedies(fit, {named!r})" if named else "hn.remedies(fit)"
    return [choice.advice, Code(f"{choice.code}\n{compare}  # every remedy, side by side")]


def _for_residuals(findings: Findings) -> list[Block]:
    if findings.verdict.word == "no evidence":
        return [
            "For a spread that is odd only in some range of a covariate:",
            Code("hn.subset_scan(fit)"),
        ]
    advice = (
        "Intervals of one width will be wrong for this model. See where the spread is wide:"
    )
    return [advice, Code("hn.identify(fit).plot()\nhn.subset_scan(fit)")]


def declare(findings: Findings) -> list[Block]:
    """The call that declares the dependence that the residuals suggest."""
    model, declaration = findings.model, _declaration(findings)
    formula = _own_formula(model) if getattr(model, "weights", None) is None else None
    subject = f"{formula!r}, data" if formula else "fit"
    lines = [f"report = hn.diagnose({subject}{declaration}{_options(findings)})"]
    lines += ["report.fit.summary()"] * (findings.fit is not None)
    advice = "Declare the dependence, so that the tests and the standard errors allow for it"
    if "time=range(" in declaration:
        advice += ". This takes the order of the rows to be time; check that it is"
    return [f"{advice}:", Code("\n".join(lines))]


def _as_declared(errors: Errors) -> list[Block]:
    advice = (
        f"Report the {errors.name} standard errors, which allow for the dependence and for "
        "heteroscedasticity:"
    )
    return [advice, Code("fit.summary()")]


def advice_section(findings: Findings) -> list[Block]:
    """What to try, as sentences and code on the names `fit` and `data`."""
    verdict = findings.verdict
    blocks = declare(findings) if findings.suspicion else []
    if wrong_mean := findings.curved or findings.lacks_intercept:
        blocks += _mend_the_mean(findings)
    if findings.suspicion:
        return blocks
    if "row" in verdict.doubts and verdict.rows:
        blocks += _inspect_the_row(findings, verdict.rows.row)
    if findings.fit is None:
        return blocks + (other_advice(findings) or _for_residuals(findings))
    if findings.model.dependence and findings.errors:
        return blocks + _as_declared(findings.errors)
    if welch := for_groups(findings):
        blocks += welch
    elif verdict.word == "yes" and not wrong_mean:
        blocks += _remedy(findings)
    elif verdict.word != "no evidence":
        blocks += [
            "Meanwhile report robust standard errors, which hold either way:",
            Code(_ROBUST),
        ]
    elif findings.errors is not None and findings.errors.changed:
        blocks += [
            "A conclusion hangs on the standard errors, so report the robust ones:",
            Code(_ROBUST),
        ]
    else:
        blocks += [
            "Nothing is called for. Robust standard errors are cheap insurance:",
            Code(_ROBUST),
        ]
    if verdict.few_rows:
        advice = (
            "It may be a few outliers. If the errors are otherwise normal, this finds them:"
        )
        blocks += [advice, Code("hn.forward_search(fit, rng=0)")]
    return blocks
