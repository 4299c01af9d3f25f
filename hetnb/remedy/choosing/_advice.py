"""Word the recommended remedy, with code to paste. Names from the data enter it through repr."""

from dataclasses import dataclass
from hetnb.base.display import p_text
from hetnb.remedy.choosing._candidates import Transformation
from hetnb.remedy.choosing._candidates import Reweighting
from hetnb.remedy.choosing._judging import JudgedRemedy
from hetnb.remedy.choosing.comparing import STRONG, WORTHWHILE, best_form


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


def _outcome(entry: JudgedRemedy) -> str:
    """What the checks found. A remedy can pass them and still be rejected at the usual 5%."""
    if entry.retest <= 0.05:
        return f"leaves some sign of heteroscedasticity ({p_text(entry.retest)})"
    return (
        "leaves no sign of heteroscedasticity"
        if entry.retest > 0
        else "holds on held-out observations"
    )


def _weight(key: str, entry: JudgedRemedy) -> Advice:
    text = (
        f"Weight by {entry.candidate.words}: that makes a slope's standard error up to "
        f"{entry.gain:.0%} smaller, gives prediction intervals that follow the spread, and "
        f"{_outcome(entry)}."
    )
    lines = [f"better = {_call(entry)}", _SUMMARY, "better.predict()  # or .predict(new)"]
    return Advice(key, text, "\n".join(lines))


def _transform(entry: JudgedRemedy, rival: JudgedRemedy, weighted: bool) -> Advice:
    assert entry.fit is not None and isinstance(entry.candidate, Transformation)
    model = entry.comparison.whole
    text = (
        f"Use {entry.candidate.words} as the response: it fits better than "
        f"{'weights do' if weighted else 'the original'} (BIC lower by "
        f"{rival.bic - entry.bic:.0f}), and {_outcome(entry)}. The coefficients then describe "
        f"that scale; to keep those of {model.response}, "
        + (f"weight by {rival.candidate.words}." if weighted else "use HC3 standard errors.")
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
            f"{start} the coefficients need: weights would cut them by at most {form.gain:.0%}. "
            f"For prediction intervals that follow the spread, use {form.candidate.words}."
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


def recommend(
    entries: dict[str, JudgedRemedy], summary: str = 'fit.summary(vcov="HC3")'
) -> Advice:
    """Apply the rule. `summary` is the code for the original fit's robust table."""
    forms = {k: e.bic for k, e in entries.items() if isinstance(e.candidate, Reweighting)}
    key = best_form(forms, entries["ols"].bic, lambda form: not entries[form].fault)
    power = entries["transform"]
    rival = entries[key or "ols"]
    if power.bic < rival.bic - STRONG and not power.fault:
        return _transform(power, rival, key is not None)
    if key and rival.gain >= WORTHWHILE:
        return _weight(key, rival)
    return _robust(entries, rival if key else None, summary)
