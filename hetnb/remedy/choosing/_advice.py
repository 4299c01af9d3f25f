"""Word the recommended remedy, with code to paste. Names from the data enter it through repr."""

from dataclasses import dataclass

import numpy as np

from hetnb.base.display import p_text
from hetnb.remedy.choosing._candidates import Reweighting, Transformation
from hetnb.remedy.choosing._judging import SHORTFALL, JudgedRemedy
from hetnb.remedy.choosing.comparing import STRONG, TIE, WORTHWHILE, best_form, far_better


@dataclass(frozen=True)
class Advice:
    """The key of a remedy, the reason for it, and code on the names `fit` and `data`."""

    key: str
    text: str
    code: str


_SUMMARY = 'better.summary(vcov="HC3")'


def _call(entry: JudgedRemedy) -> str:
    assert isinstance(entry.candidate, Reweighting)
    return entry.candidate.call


def _change(gain: float) -> str:
    return f"{abs(gain):.0%} {'smaller' if gain >= 0 else 'larger'}"


def _errors(entry: JudgedRemedy) -> str:
    """What the weights do to the robust standard errors, on all the rows."""
    if not len(entry.gains):
        return "their effect on the HC3 standard errors cannot be measured"
    least, most = _change(entry.gains.min()), _change(entry.gain)
    if len(entry.gains) == 1:
        return f"the slope's HC3 standard error is {most}"
    if least == most:
        span = most
    elif entry.gains.min() < 0 <= entry.gain:
        span = f"from {least} to {most}"
    else:
        span = f"{np.abs(entry.gains).min():.0%} to {most if entry.gain >= 0 else least}"
    return f"the slopes' HC3 standard errors are {span}"


def _checks(entry: JudgedRemedy, original: JudgedRemedy) -> str:
    """What the two checks measured."""
    counts, comparison = entry.held_out[0], entry.comparison
    assert counts is not None
    before = f" (originally {original.worst:.0%})" if original.worst >= 0 else ""
    covered = (
        f"Its {100 * comparison.coverage:g}% prediction intervals cover "
        f"{counts['coverage'].iloc[-1]:.0%} of held-out observations, and {entry.worst:.0%} in "
        f"the worst group{before}."
    )
    if np.isnan(entry.retest):
        return covered
    p = p_text(entry.retest)
    if entry.retest <= 0.05:
        return f"{covered} Some heteroscedasticity is left (retest {p}), so keep HC3."
    if entry.retest <= 0.1:
        return f"{covered} The retest is borderline ({p}), so keep HC3."
    return f"{covered} The retest does not reject ({p})."


def _weight(key: str, entry: JudgedRemedy, original: JudgedRemedy) -> Advice:
    text = (
        f"Weight by {entry.candidate.words}, then use HC3 standard errors. With the weights "
        f"{_errors(entry)}. {_checks(entry, original)}"
    )
    lines = [f"better = {_call(entry)}", _SUMMARY, "better.predict()  # or .predict(new)"]
    return Advice(key, text, "\n".join(lines))


def _transform(entry: JudgedRemedy, rival: JudgedRemedy, original: JudgedRemedy) -> Advice:
    assert entry.fit is not None and isinstance(entry.candidate, Transformation)
    model, weighted, lead = entry.comparison.whole, rival is not original, rival.bic - entry.bic
    beside = f", and {abs(lead):.0f} {'below' if lead > 0 else 'above'} that of weights"
    text = (
        f"Use {entry.candidate.words} as the response, then HC3 standard errors. Its BIC is "
        f"{original.bic - entry.bic:.0f} below the original's{beside * weighted}. "
        f"{_checks(entry, original)} The coefficients then describe that scale; to keep those "
        f"of {model.response}, "
        + (f"weight by {rival.candidate.words}." if weighted else "use HC3 alone.")
    )
    simple = model.recipe is not None and model.weights is None
    call = (
        f"hn.ols({entry.fit.formula!r}, data)"
        if simple
        else f"hn.box_cox(fit).fit_at({entry.candidate.power!r})"
    )
    lines = [
        f"better = {call}",
        _SUMMARY,
        "hn.predict_original(better)  # medians, with intervals",
    ]
    other = [f"weighted = {_call(rival)}  # keeps the scale"] if weighted else []
    return Advice("transform", text, "\n".join(lines + other))


def _robust(
    entries: dict[str, JudgedRemedy], form: JudgedRemedy | None, summary: str
) -> Advice:
    start = "Robust (HC3) standard errors are all that"
    if form is not None:
        text = (
            f"{start} the coefficients need: with weights {_errors(form)}. For prediction "
            f"intervals that follow the spread, use {form.candidate.words}. "
            + _checks(form, entries["ols"])
        )
        return Advice("hc3", text, f"{summary}\n{_call(form)}.predict()  # or .predict(new)")
    fitted = [e for e in entries.values() if isinstance(e.candidate, Reweighting) and e.fit]
    if fitted and not entries["ols"].fault and all(e.bic >= entries["ols"].bic for e in fitted):
        text = f"{start} is needed: no variance form fits well enough to earn its parameters."
    else:
        text = (
            "Use robust (HC3) standard errors, which hold whatever the variance: no variance form "
            "both improves the fit and passes its checks. Prediction intervals may still be too "
            "narrow for some observations."
        )
    return Advice("hc3", text, summary)


def _worth_weighting(entry: JudgedRemedy) -> bool:
    """Whether the gain is both promised and measured, and most slopes lose nothing."""
    enough = entry.promised >= WORTHWHILE and entry.gain >= WORTHWHILE
    return enough and bool(np.median(entry.gains) >= 0)


def _forgiven(entry: JudgedRemedy, rival: JudgedRemedy, original: JudgedRemedy) -> bool:
    """Whether a remedy that fails a check is still so much better that it should be taken."""
    return (
        far_better(entry.bic, rival.bic, entry.comparison.model.n)
        and entry.worst >= np.nan_to_num(original.worst) - SHORTFALL
        and not entry.unsafe
    )


def _worth_transforming(
    entry: JudgedRemedy, rival: JudgedRemedy, original: JudgedRemedy, ranked: bool
) -> bool:
    assert isinstance(entry.candidate, Transformation)
    to_beat = rival.bic - STRONG
    if ranked and entry.candidate.power == 0:  # a log is easier to report than any weights
        to_beat = min(original.bic - STRONG, rival.bic + TIE)
    if not entry.bic < to_beat:
        return False
    return not entry.fault or ranked and _forgiven(entry, original, original)


def recommend(entries: dict[str, JudgedRemedy], summary: str, ranked: bool) -> Advice:
    """Apply the rule. `summary` is the code for the original fit's robust table."""
    original, power = entries["ols"], entries["transform"]
    forms = {k: e.bic for k, e in entries.items() if isinstance(e.candidate, Reweighting)}
    key = best_form(forms, original.bic, lambda form: not entries[form].fault)
    rival = entries[key or "ols"]
    if _worth_transforming(power, rival, original, ranked):
        return _transform(power, rival, original)
    if ranked:
        key = (
            best_form(forms, rival.bic, lambda f: _forgiven(entries[f], rival, original)) or key
        )
    if key and _worth_weighting(entries[key]):
        return _weight(key, entries[key], original)
    if ranked and _forgiven(power, original, original):
        return _transform(power, original, original)
    return _robust(entries, entries[key] if key else None, summary)
