"""The next step for each verdict, as sentences and code to paste.

The kind of model, dependence and a wrong mean come first, since weights would only hide them.
"""

import numpy as np

from hetnb.base.display import Block, Code, p_text
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel
from hetnb.remedy.choosing._mending import MeanSearch
from hetnb.remedy.choosing._responses import STAY_POSITIVE, caution
from hetnb.report.calibration import Calibration
from hetnb.report.calls import again, declaration, options, refit
from hetnb.report.errors import Errors
from hetnb.report.findings import Findings
from hetnb.report.groups import for_groups
from hetnb.report.matters import Part
from hetnb.report.mean import MeanFindings, Mended
from hetnb.report.other_models import other_advice
from hetnb.report.respecify import another_model, mend_the_mean, take_up, unmended
from hetnb.report.weighting import ROBUST, Compared


def _inspect_the_row(findings: Findings, position: int) -> list[Block]:
    model, formula = findings.model, findings.formula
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
        call = again(findings, formula, rest)
        if model.dependence:  # the tests are weak there, and the standard errors are the point
            call = f"{refit(findings, formula, rest)}.summary()"
        lines.append(call.replace(".loc[fit.weights.index]", ""))
    advice = "Check it for a mistake. If it is sound, report the results with and without it:"
    return [advice, Code("\n".join(lines))]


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
    model, declared = findings.model, declaration(findings)
    formula = findings.formula if getattr(model, "weights", None) is None else None
    subject = f"{formula!r}, data" if formula else "fit"
    lines = [f"report = hn.diagnose({subject}{declared}{options(findings)})"]
    lines += ["report.fit.summary()"] * (findings.fit is not None)
    advice = "Declare the dependence, so that the tests and the standard errors allow for it"
    if "time=range(" in declared:
        advice += (
            ". This takes the order of the rows to be time; check that it is. If they are only "
            "sorted, what they are sorted by is a missing predictor or a cluster"
        )
    return [f"{advice}:", Code("\n".join(lines))]


def _as_declared(errors: Errors) -> list[Block]:
    advice = (
        f"Report the {errors.name} standard errors, which allow for the dependence and for "
        "heteroscedasticity:"
    )
    return [advice, Code("fit.summary()")]


def _far_better_log(findings: Findings) -> Mended | None:
    """The log, where it is far better and nothing else is in question."""
    mean = findings.mean
    if mean is None or findings.rule == "strict" or findings.calibration:
        return None
    if findings.limited or findings.curved or findings.lacks_intercept:
        return None
    if not mean.log_is_far_better:
        return None
    if (
        "row" in findings.verdict.doubts and findings.verdict.rows
    ):  # it must not rest on that row
        rest = mean.model.take(np.arange(mean.model.n) != findings.verdict.rows.row)
        if not MeanFindings(rest, MeanSearch.of(rest, findings.found.level)).log_is_far_better:
            return None
    return mean.best


def wants_remedy(findings: Findings) -> bool:
    """Whether the advice is that of `remedies`, which weighs a log against weights."""
    if findings.verdict.word != "yes" or findings.dependence or findings.calibration:
        return False
    if findings.limited or findings.curved or findings.lacks_intercept or for_groups(findings):
        return False
    log = _far_better_log(findings)
    return log is None or log.only_logs


def _calibrate(findings: Findings, line: Calibration, call: str) -> list[Block]:
    text = (
        f"The fit is close and {line.name} spans a wide range, as in a calibration line, where the "
        f"error usually grows with {line.name}. Here the weights {line.weights} fit better "
        f"than none ({p_text(line.pvalue)}, exact for normal errors). Use them, unless "
        "replicates of your method have shown another pattern:"
    )
    lines = [
        f"better = {call}",
        "better.summary()",
        "better.predict()  # or better.inverse_predict(reading)",
    ]
    blocks: list[Block] = [text, Code("\n".join(lines))]
    band = Fit.of(line.weighted).predict(weights=line.weighted.weights).to_numpy()
    if still := caution(line.weighted, band):
        blocks.append(still.strip())
    if min(line.x.min(), line.weighted.y.min()) > 0:
        blocks.append(
            "For sizes of different things, such as countries, take logs of both instead."
        )
    return blocks


def _robust_only(findings: Findings, parts: dict[str, Part]) -> list[Block]:
    """Why to report robust standard errors, where there is nothing more to do."""
    mean = findings.mean
    if findings.model.dependence and findings.errors:
        return _as_declared(findings.errors)
    if findings.limited:
        text = "If you keep the linear model, report robust errors but no prediction intervals"
    elif findings.small:
        text = (
            "So few observations cannot choose weights. Take them from what you know of the "
            "measurements, or report robust standard errors that are made for small samples:"
        )
        return [text, Code("hn.bell_mccaffrey(fit)")]
    elif findings.verdict.word != "no evidence" or findings.curved:
        text = "Meanwhile report robust standard errors, which hold whatever the variance"
    elif findings.errors is not None and findings.errors.changed:
        text = "A conclusion hangs on the standard errors, so report the robust ones"
    elif {"yes", "perhaps"} & {p.answer for p in parts.values()} or mean and mean.hinted:
        text = "The variance needs no model on this evidence. Report robust standard errors"
    else:
        text = "Nothing is called for. Robust standard errors are cheap insurance"
    return [f"{text}:", Code(ROBUST)]


def _for_the_variance(
    findings: Findings, compared: Compared, parts: dict[str, Part]
) -> list[Block]:
    if not findings.model.dependence and (welch := for_groups(findings)):
        other = findings.limited or _far_better_log(findings)  # that is the better model, then
        return welch[:2] if other else welch
    if findings.calibration and compared.weighted and not findings.limited:
        return _calibrate(findings, findings.calibration, compared.weighted.call)
    if choice := compared.advice:
        every = (
            f"hn.remedies(fit, {compared.named!r})" if compared.named else "hn.remedies(fit)"
        )
        return [choice.text, Code(f"{choice.code}\n{every}  # every remedy, side by side")]
    impossible = bool(findings.overshoot) and not findings.limited
    return (
        _robust_only(findings, parts)
        + [f"If you need predictions, {STAY_POSITIVE}"] * impossible
    )


def _for_the_model(findings: Findings, compared: Compared) -> tuple[list[Block], bool]:
    """Advice on the kind of model, its mean and its scale; and whether that is all for now."""
    if findings.limited:
        return another_model(findings), False
    if findings.curved or findings.lacks_intercept:
        mended = mend_the_mean(findings)
        return mended or unmended(), bool(mended) and findings.rule == "ranked"
    if compared.advice is None and (log := _far_better_log(findings)):
        blocks = take_up(findings, log, "A log suits this response far better, so")
        return blocks, not for_groups(findings)
    return [], False


def _search_for_outliers(findings: Findings) -> list[Block]:
    """The forward search, if a few observations carry the evidence and there is room to run it."""
    model = findings.model
    if not findings.verdict.few_rows or findings.limited or not isinstance(model, LinearModel):
        return []
    k = model.solution.rank
    if model.dependence or model.estimated is not None or model.n < 2 * k + 10:
        return []
    # A variance function of every predictor needs many observations, and many predictors are slow.
    form = "" if model.n >= 10 * k and k <= 6 else ", form='constant'"
    advice = "It may be a few outliers. If the errors are otherwise normal, this finds them:"
    return [advice, Code(f"hn.forward_search(fit{form}, rng=0)")]


def advice_section(
    findings: Findings, compared: Compared, parts: dict[str, Part]
) -> list[Block]:
    """What to try, as sentences and code on the names `fit` and `data`."""
    verdict = findings.verdict
    model, enough = _for_the_model(findings, compared)
    blocks = (declare(findings) if findings.suspicion else []) + model
    if findings.suspicion or enough:
        return blocks
    if "row" in verdict.doubts and verdict.rows and not findings.limited:
        blocks += _inspect_the_row(findings, verdict.rows.row)
    if findings.fit is None:
        return blocks + (other_advice(findings) or _for_residuals(findings))
    blocks += _for_the_variance(findings, compared, parts)
    return blocks + _search_for_outliers(findings)
