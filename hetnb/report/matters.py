"""Does it matter? For the standard errors, the coefficients and the prediction intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, stdtrit

from hetnb.base.arguments import Floats, Mask
from hetnb.base.display import Block, Heading, in_words, number, p_text
from hetnb.base.errors import collecting
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel
from hetnb.remedy.choosing._mending import independent_parts
from hetnb.remedy.choosing.mattering import ends, errors_matter, large_move, move_pvalue
from hetnb.report.errors import Errors
from hetnb.report.findings import Findings
from hetnb.report.weighting import Weighted
from hetnb.report.wording import error_details, ratio_sentence

COVERAGE = 0.95


@dataclass(frozen=True)
class Part:
    """ "yes", "perhaps", "no" or "not checked", and the measurement behind it."""

    answer: str
    text: str


def _standard_errors(findings: Findings, errors: Errors) -> Part:
    shown = errors.shown["ratio"].dropna()
    slopes = shown.drop("(Intercept)", errors="ignore") if len(shown) > 1 else shown
    changed = [name for name in errors.changed if name != "(Intercept)"]
    moved, text = errors_matter(slopes.to_numpy()).any(), ratio_sentence(errors)
    if errors.changed:
        text += (
            f" Significance changes {'' if changed else 'only '}for {in_words(errors.changed)}."
        )
    else:
        text += f" No test at level {findings.found.level:g} changes its answer."
    if errors.kind == "HC3" and findings.fit and findings.fit.df_resid < 20:
        text += " With so few observations HC3 is itself rough, and errs on the large side."
    cause = (
        findings.verdict.word != "no evidence" or errors.kind != "HC3" or findings.calibration
    )
    answer = "yes" if changed or moved and cause else "perhaps" if moved else "no"
    return Part(answer, text.strip())


def _multipliers(model: LinearModel, column: int) -> Floats:
    """l, such that a coefficient is l'y."""
    solution = model.solution
    row = solution.root[int(np.searchsorted(solution.kept, column))]
    root = 1 if model.weights is None else np.sqrt(model.weights)
    return np.asarray(np.concatenate([Q @ row for _, Q in solution.q_blocks()]) * root)


def _beyond_chance(findings: Findings, model: LinearModel, other: LinearModel, j: int) -> float:
    d = _multipliers(other, j) - _multipliers(model, j)
    errors = model.solution.resid / np.maximum(1 - model.solution.leverage, 1e-8)
    parts = independent_parts(findings.dependence)
    return max(move_pvalue(d, model.solution.resid, errors, g) for g in parts)


def _lowest_standard(findings: Findings, model: LinearModel) -> tuple[bool, str]:
    if (line := findings.calibration) is None:
        return False, ""
    before, after = line.miss(model), line.miss(line.weighted)
    if not before >= max(0.15, 2 * after):
        return False, ""
    return True, (
        f" At the lowest {line.name}, {number(line.x[line.lowest][0])}, the unweighted fit misses "
        f"the response by {before:.0%}, and the weighted one by {after:.0%}."
    )


def _coefficients(
    findings: Findings, model: LinearModel, errors: Errors, weighted: Weighted | None
) -> Part:
    if weighted is None:
        calm = findings.verdict.word == "no evidence"
        return Part(
            "not checked",
            "There is no sign of a spread to weight by."
            if calm
            else "No weights could be trusted here.",
        )
    table = errors.table.assign(
        weighted=weighted.model.solution.coef, j=range(len(errors.table))
    )
    table = table.loc[table.index.isin(errors.shown.index)].dropna(
        subset=["se_HC3", "weighted"]
    )
    table = table[table["j"] >= model.design.intercept]
    if table.empty:
        return Part("not checked", "The model has no slope to compare.")
    b, other, se = (table[name].to_numpy() for name in ("coef", "weighted", "se_HC3"))
    large, moves = large_move(b, other, se), np.abs(other - b) / se
    most = int(np.argmax(np.where(large | ~large.any(), moves, -1)))
    sizes = (
        [f"{abs(other[most] / b[most] - 1):.0%}"]
        if moves[most] * se[most] < abs(b[most])
        else []
    )
    sizes += [f"{moves[most]:.1f} HC3 standard errors"] * (findings.dependence is None)
    call = "estimated weights" if model.dependence else f"weights, {weighted.call}"
    text = (
        f"With {call}, the {'clearest' if large.any() else 'largest'} move is that of "
        f"{table.index[most]}, from {number(b[most])} to {number(other[most])}"
        + f" ({', or '.join(sizes)})" * bool(sizes)
        + "."
    )
    if large.sum() > 1:
        text += f" In all, {large.sum()} coefficients move by much."
    if large.any():
        p = len(table) * _beyond_chance(findings, model, weighted.model, table["j"].iloc[most])
        text += (
            f" That is more than chance allows ({p_text(p)}), which warns of a wrong mean, or of "
            "slopes that differ between observations."
            if p <= findings.found.level
            else " Chance could explain it, but a move this large also warns of a wrong mean."
        )
    missed, lowest = _lowest_standard(findings, model)
    return Part("yes" if large.any() or missed else "no", text + lowest)


def _at_an_end(t: Floats, end: Mask, reach: float) -> tuple[float, float, float]:
    """Leave-one-out coverage, the chance of so little, and the errors' size over the model's."""
    covered = int(np.sum(np.abs(t[end]) <= reach))
    chance = float(bdtr(covered, int(end.sum()), COVERAGE))
    return covered / end.sum(), chance, float(np.sqrt(np.mean(t[end] ** 2)))


def _prediction_intervals(
    findings: Findings, model: LinearModel, weighted: Weighted | None
) -> Part:
    if findings.limits.kind == "binary":
        return Part("yes", "They mean nothing for a response with two values.")
    with collecting(quiet=True):
        t = Fit.of(model).studentized_resid.to_numpy()  # within t's quantile exactly if covered
    usable, spread, names = np.isfinite(t), model.fitted, ("lowest", "highest")
    what = "fitted values"
    if weighted is not None and weighted.model.weights is not None:
        spread = (1 if model.weights is None else model.weights) / weighted.model.weights
        names, what = ("least", "most"), "fitted spread"
    t, groups = t[usable], ends(spread[usable]) if usable.any() else ()
    beyond = f" And {findings.overshoot}, where {model.response} never is." * bool(
        findings.overshoot
    )
    if not groups or not all(end.any() for end in groups):
        return Part(
            "yes" if beyond else "not checked", f"They have no ends to compare.{beyond}"
        )
    reach = float(stdtrit(model.df_resid - 1, (1 + COVERAGE) / 2))
    covers, chances, sizes = np.array([_at_an_end(t, end, reach) for end in groups]).T
    text = (
        f"Leaving each observation out in turn, 95% intervals cover {covers[0]:.0%} of the "
        f"{groups[0].sum():,} with the {names[0]} {what}, and {covers[1]:.0%} of the "
        f"{groups[1].sum():,} with the {names[1]}. The errors there are {sizes[0]:.2f} and "
        f"{sizes[1]:.2f} times the size that the model assumes."
    )
    short = ((covers < 0.9) & (chances <= findings.found.level / 2)).any()
    uneven = sizes.min() <= 2 / 3 or sizes.max() >= 1.5
    cause = findings.verdict.word != "no evidence" or findings.calibration
    answer = "yes" if short or beyond or uneven and cause else "no"
    return Part(answer, text + beyond.replace(" its ", " the "))


def three_parts(findings: Findings, weighted: Weighted | None) -> dict[str, Part]:
    """Each part by its name; none for a model that is known only by its residuals."""
    model, errors = findings.model, findings.errors
    if errors is None or not isinstance(model, LinearModel):
        return {}
    return {
        "standard errors": _standard_errors(findings, errors),
        "coefficients": _coefficients(findings, model, errors, weighted),
        "prediction intervals": _prediction_intervals(findings, model, weighted),
    }


def _overall(findings: Findings, parts: dict[str, Part]) -> str:
    def answered(word: str) -> list[str]:
        return [f"the {name}" for name, part in parts.items() if part.answer == word]

    if findings.mean and findings.mean.wrong:
        return "Yes. The model for the mean is wrong, which bears on all three of these."
    if names := answered("yes"):
        return f"Yes, for {in_words(names)}."
    if names := answered("perhaps"):
        return f"Perhaps, for {in_words(names)}."
    return f"No, not for {in_words(answered('no'))}.".replace(" and ", " or ")


def matters_section(findings: Findings, parts: dict[str, Part]) -> list[Block]:
    """The overall answer, and then each part with its evidence."""
    if not parts:
        return []
    first, *rest = (f"{name.capitalize()}: {p.answer}. {p.text}" for name, p in parts.items())
    title = Heading("Does it change your conclusions?")
    return [title, _overall(findings, parts), first, *error_details(findings), *rest]
