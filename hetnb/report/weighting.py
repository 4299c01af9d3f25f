"""The remedies as a report compares them, once, for its advice and for what weights would move."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hetnb.base.errors import InputError, collecting
from hetnb.regression._model import LinearModel
from hetnb.remedy.choosing._advice import Advice, recommend
from hetnb.remedy.choosing._candidates import Reweighting
from hetnb.remedy.choosing._judging import JudgedRemedy
from hetnb.remedy.choosing._remedies import judged
from hetnb.remedy.choosing.comparing import best_form
from hetnb.report.findings import Findings

ROBUST = 'fit.summary(vcov="HC3")'
WIDEST_DRIVER = 100  # columns; a variance form takes no more


@dataclass(frozen=True, eq=False)
class Weighted:
    """The model with weights, and the call that gives it."""

    model: LinearModel
    call: str


@dataclass(frozen=True, eq=False)
class Compared:
    """The advice of `remedies`, if it is wanted, on the terms `named`; and the best weights."""

    advice: Advice | None = None
    named: list[str] | None = None
    weighted: Weighted | None = None


def _weighted(entries: dict[str, JudgedRemedy], key: str | None) -> Weighted | None:
    """The form that the advice mentions, or else the simplest safe one that fits about best."""
    forms = {k: e.bic for k, e in entries.items() if isinstance(e.candidate, Reweighting)}
    key = key or best_form(forms, entries["ols"].bic, lambda form: not entries[form].unsafe)
    if key is None:
        return None
    fit, form = entries[key].whole[0], entries[key].candidate
    assert fit is not None and isinstance(form, Reweighting)
    return Weighted(fit._model, form.call)


def compare(findings: Findings, advise: bool, advance: Callable[[int], None]) -> Compared:
    """Fit the remedies, if anything suggests that the variance changes."""
    model = findings.model
    if line := findings.calibration:
        call = f"hn.wls({line.weighted.formula!r}, data, {line.weights!r})"
        return Compared(weighted=Weighted(line.weighted, call))
    if not isinstance(model, LinearModel) or findings.small:
        return Compared()
    if findings.verdict.word == "no evidence" or findings.limits.kind == "binary":
        return Compared()
    terms = findings.named if findings.formula else []
    named = [term.code for term in terms if len(term.columns) <= WIDEST_DRIVER] or None
    plain = model if model.dependence is None else replace(model, dependence=None)
    settings, ranked = (np.random.default_rng(0), 0.95, 0.01), findings.rule == "ranked"
    try:
        with collecting(quiet=True):
            entries = judged(plain, named, settings, ranked, advance)
            advice = recommend(entries, ROBUST, ranked) if advise else None
            return Compared(
                advice, named, _weighted(entries, advice.weights if advice else None)
            )
    except InputError:
        return Compared()
