"""Word the recommended remedy, with code to paste. Names from the data enter it through repr."""

from dataclasses import dataclass, replace

import numpy as np

from hetnb.base.display import in_words, p_text
from hetnb.base.errors import collecting
from hetnb.remedy.choosing._candidates import Reweighting, Transformation
from hetnb.remedy.choosing._judging import SHORTFALL, JudgedRemedy
from hetnb.remedy.choosing._responses import caution
from hetnb.remedy.choosing.comparing import STRONG, TIE, WORTHWHILE, best_form, far_better


@dataclass(frozen=True)
class Advice:
    """The key of a remedy, the reason for it, and code on the names `fit` and `data`."""

    key: str
    text: str
    code: str
    weights: str | None = None  # the key of any variance form that it mentions


MEDIAN_AND_MEAN = "hn.predict_original(better, mean=True)  # median, mean and interval"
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
    if np.abs(entry.gains).max() < 0.01:
        return "no slope's HC3 standard error moves by 1%"
    gains = np.where(np.abs(entry.gains) < 0.005, 0, entry.gains)
    least, most = _change(gains.min()), _change(gains.max())
    if len(gains) == 1:
        return f"the slope's HC3 standard error is {most}"
    if least == most:
        span = most
    elif gains.min() < 0 < gains.max():
        span = f"from {least} to {most}"
    else:
        span = f"{np.abs(gains).min():.0%} to {most if gains.max() > 0 else least}"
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
    return covered + _retested(entry.retest) + _range_kept(entry)


def _retested(pvalue: float) -> str:
    p = p_text(pvalue)
    if np.isnan(pvalue):
        return ""
    if pvalue <= 0.05:
        return f" Some heteroscedasticity is left (retest {p}), so keep HC3."
    if pvalue <= 0.1:
        return f" The retest is borderline ({p}), so keep HC3."
    return f" The retest does not reject ({p})."


def _range_kept(entry: JudgedRemedy) -> str:
    fit, comparison = entry.whole[0], entry.comparison
    assert fit is not None
    with collecting(quiet=True):
        band = entry.candidate.own_band(fit, comparison.whole, comparison.coverage)
    return caution(comparison.whole, band)


def _weight(key: str, entry: JudgedRemedy, original: JudgedRemedy) -> Advice:
    text = (
        f"Weight by {entry.candidate.words}, then use HC3 standard errors. With the weights "
        f"{_errors(entry)}. {_checks(entry, original)}"
    )
    lines = [f"better = {_call(entry)}", _SUMMARY, "better.predict()  # or .predict(new)"]
    return Advice(key, text, "\n".join(lines), key)


def _transform(entries: dict[str, JudgedRemedy], form: str | None) -> Advice:
    entry, rival, original = entries["transform"], entries[form or "ols"], entries["ols"]
    assert entry.fit is not None and isinstance(entry.candidate, Transformation)
    model, weighted, lead = entry.comparison.whole, rival is not original, rival.bic - entry.bic
    logs = f", with {in_words(entry.candidate.logs)}" * bool(entry.candidate.logs)
    beside = f", and {abs(lead):.0f} {'below' if lead > 0 else 'above'} that of weights"
    text = (
        f"Use {entry.candidate.words} as the response{logs}, then HC3 standard errors. Its BIC is "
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
    lines = [f"better = {call}", _SUMMARY, MEDIAN_AND_MEAN]
    other = [f"weighted = {_call(rival)}  # keeps the scale"] if weighted else []
    return Advice("transform", text, "\n".join(lines + other), form)


def _robust(entries: dict[str, JudgedRemedy], key: str | None, summary: str) -> Advice:
    form = entries[key] if key else None
    start = "Robust (HC3) standard errors are all that"
    if form is not None:
        text = (
            f"{start} the coefficients need: with weights {_errors(form)}. For prediction "
            f"intervals that follow the spread, use {form.candidate.words}. "
            + _checks(form, entries["ols"])
        )
        return Advice(
            "hc3", text, f"{summary}\n{_call(form)}.predict()  # or .predict(new)", key
        )
    fitted = [e for e in entries.values() if isinstance(e.candidate, Reweighting) and e.fit]
    if fitted and not entries["ols"].fault and all(e.bic >= entries["ols"].bic for e in fitted):
        text = f"{start} is needed: no variance form fits well enough to earn its parameters."
    else:
        text = (
            "Use robust (HC3) standard errors, which hold whatever the variance: no variance form "
            "both improves the fit and passes its checks. Prediction intervals may still be too "
            "narrow for some observations."
        )
    return Advice("hc3", text + _range_kept(entries["ols"]), summary)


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
    if entry.candidate.favoured:  # a log is easier to report than any weights
        to_beat = min(original.bic - STRONG, rival.bic + TIE)
    if not entry.bic < to_beat:
        return False
    return not entry.fault or ranked and _forgiven(entry, original, original)


def _by_rule(entries: dict[str, JudgedRemedy], summary: str, ranked: bool) -> Advice:
    original, power = entries["ols"], entries["transform"]
    forms = {k: e.bic for k, e in entries.items() if isinstance(e.candidate, Reweighting)}
    key = best_form(forms, original.bic, lambda form: not entries[form].fault)
    rival = entries[key or "ols"]
    if _worth_transforming(power, rival, original, ranked):
        return _transform(entries, key)
    if ranked:
        key = (
            best_form(forms, rival.bic, lambda f: _forgiven(entries[f], rival, original)) or key
        )
    if key and _worth_weighting(entries[key]):
        return _weight(key, entries[key], original)
    if ranked and _forgiven(power, original, original):
        return _transform(entries, None)
    return _robust(entries, key, summary)


def recommend(entries: dict[str, JudgedRemedy], summary: str, ranked: bool) -> Advice:
    """Apply the rule. `summary` is the code for the original fit's robust table."""
    advice, comparison = _by_rule(entries, summary, ranked), entries["ols"].comparison
    sampled = f" BIC and the checks are from a sample of {comparison.model.n:,} rows."
    return replace(advice, text=advice.text + sampled * (comparison.keep is not None))
