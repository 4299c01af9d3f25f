"""Advice for a model of groups alone, where Welch's tests do better than a sandwich."""

import numpy as np

from hetnb.base.display import Block, Code
from hetnb.base.errors import InputError, collecting
from hetnb.regression._model import LinearModel
from hetnb.remedy.choosing._responses import caution
from hetnb.remedy.inference._unequal_groups import MOST_GROUPS, welch_anova
from hetnb.remedy.weights._fgls import fgls
from hetnb.report.findings import Findings


def for_groups(findings: Findings) -> list[Block]:
    """Welch and Games-Howell, if the model gives each group a mean and each has a variance."""
    model = findings.model
    if not isinstance(model, LinearModel) or not any(t.factor for t in model.design.terms):
        return []
    try:
        with collecting(quiet=True) as doubts:
            groups = welch_anova(model).table
    except InputError:
        return []
    if doubts or len(groups) != model.solution.rank or len(groups) > MOST_GROUPS:
        return []
    text = (
        "This model compares groups. Use Welch's ANOVA, and Games-Howell for the pairs: they "
        "hold whether or not the variances are equal"
    )
    if groups["n"].min() < 30:
        text += ", and in groups this small a robust (HC3) F test can reject too often"
    blocks: list[Block] = [f"{text}:", Code("hn.welch_anova(fit)\nhn.games_howell(fit)")]
    factors = [term.code for term in model.design.terms if term.factor]
    last = model.design.terms[-1]
    lines = [
        f"better = hn.fgls(fit, {factors!r}, form='groups')",
        f"hn.wald_test(better, {last.label!r})",
        "better.predict()  # or .predict(new)",
    ]
    if model.recipe is None or not np.isfinite(model.solution.coef).all():
        return blocks
    try:
        with collecting(quiet=True):
            band = fgls(model, factors, form="groups").predict(weights=model.weights).to_numpy()
    except InputError:
        return blocks
    advice = "For one term, a contrast or a prediction, give each group its own variance:"
    still = caution(model, band).strip()
    return [*blocks, advice, Code("\n".join(lines)), *[still] * bool(still)]
