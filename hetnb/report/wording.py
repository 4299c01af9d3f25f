"""The report's sections, in the order of a reader's questions. Each opens with its answer.

A failure to reject is never called homoscedasticity. A p-value never stands without a size, since
a million observations detect what is too small to matter. A doubt is named, so it can be looked at.
"""

import numpy as np
import pandas as pd

from hetnb.base.display import Block, Heading, in_words, number, p_text
from hetnb.drivers.identify._result import times_wider
from hetnb.regression._model import LinearModel, Model
from hetnb.report.dependence import Sign
from hetnb.report.errors import Errors, JointTest, most_moved
from hetnb.report.findings import Findings
from hetnb.report.mean import MeanFindings
from hetnb.report.small import OneExactTest
from hetnb.report.verdict import easily_missed


def row_name(model: Model, position: int) -> str:
    """'row 49 (state AK)'."""
    index = model.source.index
    hints = ["counting from 0"] * (isinstance(index, pd.RangeIndex) and index.start == 0)
    for name, column in model.source.items():
        if column.dtype.kind == "O" and isinstance(
            word := column.iloc[model.positions[position]], str
        ):
            head = column.head(1000).astype(str)
            if head.is_unique and len(word) <= 40:
                hints = [f"{name} {word}"]
                break
    if not model.source.index.is_unique:
        return f"the row at position {model.positions[position]} (counting from 0)"
    return f"row {model.rows[[position]].tolist()[0]}" + "".join(f" ({hint})" for hint in hints)


def _doubt(findings: Findings, doubt: str) -> str:
    rows = findings.verdict.rows
    if doubt == "row" and rows:
        return f"one observation, {row_name(findings.model, rows.row)}, could explain that"
    if doubt == "dependence":
        return "dependence among the observations could explain that"
    return "a missing term in the mean could explain that"


def _how_little(findings: Findings) -> str:
    model, found = findings.model, findings.found
    k = model.solution.rank if isinstance(model, LinearModel) else 1
    ratio = easily_missed(model.n, k, len(found.table), found.level)
    size = f"{ratio:.1f} times as wide" if ratio >= 1.15 else f"{ratio - 1:.1%} wider"
    opening = "this rules out little: " if ratio >= 1.5 else ""
    dependent = ", and more often under dependence" * bool(
        model.dependence or findings.suspicion
    )
    return (
        f"With {model.n:,} observations {opening}a spread {size} at one end of a predictor would "
        f"be missed about half the time{dependent}."
    )


def summary_sentence(findings: Findings) -> str:
    """The verdict and its reason, and then whatever matters more and has not been said."""
    text, verdict = _reason(findings), findings.verdict
    wrong = findings.lacks_intercept or findings.mean is not None and findings.mean.wrong
    if findings.limited:
        text += " But a linear model does not suit this response: see the advice."
    elif wrong and verdict.word != "yes" and "mean" not in verdict.doubts:
        text += " But the model for the mean is wrong, which matters more."
    unsaid = findings.suspicion is not None and "dependence" not in verdict.doubts
    return text + " The observations also look dependent, which matters more." * unsaid


def _with_few(findings: Findings, found: OneExactTest) -> str:
    text = (
        f"{found.nobs} observations are too few for the default test. One that is exact for "
        f"normal errors, {found.variant}, "
    )
    if findings.verdict.word == "no evidence":
        return f"{text}does not reject ({p_text(found.pvalue)}), which says little with so few."
    return (
        f"{text}rejects ({p_text(found.pvalue)}). So few cannot rule out one odd observation."
    )


def _reason(findings: Findings) -> str:
    verdict, p = findings.verdict, p_text(findings.found.pvalue)
    if isinstance(findings.found, OneExactTest):
        return _with_few(findings, findings.found)
    if verdict.word == "yes" and findings.limited:
        return f"The errors are heteroscedastic ({p})."
    if verdict.word == "yes" and (findings.curved or findings.lacks_intercept):
        return f"The errors are heteroscedastic ({p}). The mean is wrong too: mend that first."
    if verdict.word == "yes":
        ruled_out = (
            "neither one observation nor a curved mean explains"
            if findings.fit
            else "one observation does not explain"
        )
        return f"The errors are heteroscedastic ({p}), and {ruled_out} it."
    if verdict.word == "no evidence":
        return (
            f"The test does not reject ({p}), which does not show the variance to be constant. "
            f"{_how_little(findings)}"
        )
    if verdict.doubts == ("breusch_pagan",):
        return (
            f"Only the Breusch-Pagan test rejects; the default test does not ({p}). "
            "Breusch-Pagan is keener on a straight-line trend, and more swayed by large residuals."
        )
    doubts = "; so too ".join(_doubt(findings, doubt) for doubt in verdict.doubts)
    return f"The test rejects homoscedasticity ({p}), but {doubts}."


def verdict_section(findings: Findings) -> list[Block]:
    """The answer first, then which model it is about."""
    model = findings.model
    subject = model.origin.title if model.origin else "Residuals of another model"
    if isinstance(model, LinearModel):
        subject = (model.formula or model.response) + ", weighted" * (model.weights is not None)
    subject = subject if len(subject) <= 200 else f"{subject[:197]}..."
    subject += f"; {model.dependence.arguments}" if model.dependence else ""
    return [
        Heading(
            f"Heteroscedasticity (non-constant variance)? {findings.verdict.word.capitalize()}."
        ),
        summary_sentence(findings),
        f"Model: {subject}; {model.n:,} observations; level {findings.found.level:g}.",
        *findings.found._notes,
    ]


def drivers_section(findings: Findings) -> list[Block]:
    """Each driver with its size, or the leads where none stands out."""
    found = findings.found
    if found.pvalue > found.level or findings.small:
        return []
    if not found.selected:
        return [Heading("What drives it"), f"No single covariate stands out. {found._leads()}"]
    lines = [
        f"{name}: the spread {times_wider(effect)} ({p_text(found.table.at[name, 'adjusted'])})."  # type: ignore[arg-type]
        for name, effect in found._spread.effects.items()
    ]
    return [
        Heading(
            "What drives it (the widest SD over the narrowest, leaving out extreme values)"
        ),
        *lines,
    ]


def tests_table(findings: Findings) -> pd.DataFrame:
    """The default test and the classical ones that apply."""
    more = "and the squared residuals" if findings.found._method == "broad" else "robust"
    rows = {"Default": (findings.found.pvalue, f"trend and bend of each covariate, {more}")}
    if isinstance(found := findings.found, OneExactTest):
        rows = {found.name: (found.pvalue, found.variant)}
    for name, test in findings.tests.items():
        if not isinstance(test, str):
            rows[name] = (test.pvalue, test.variant)
    table = pd.DataFrame.from_dict(rows, "index", columns=["pvalue", "variant"])
    table.insert(1, "rejects", table["pvalue"] <= findings.found.level)
    return table


def tests_section(findings: Findings) -> list[Block]:
    """The table of tests, and why any is missing."""
    absent = [
        f"{name} does not apply. {why}"
        for name, why in findings.tests.items()
        if isinstance(why, str)
    ]
    rough = ["With so few observations, only the first p-value is exact."] * findings.small
    return [Heading("Tests of homoscedasticity"), tests_table(findings), *rough, *absent]


def _mean_line(findings: Findings) -> list[Block]:
    check = findings.found.mean_check
    if findings.lacks_intercept:
        return ["A wrong mean? Yes: the model has no intercept, and the data call for one."]
    mended, better = findings.verdict.mended, findings.mean and findings.mean.same_response
    explained = "mean" in findings.verdict.doubts
    if better and mended is not None and (mended > 2 * findings.found.level or not explained):
        answer = "Possibly" if explained else "Not alone"
        return [
            f"A wrong mean? {answer}: with {in_words(better.terms)} in it, {p_text(mended)}."
        ]
    if check is None:
        return []
    if not check.added:
        return ["A curved mean? No: no square, cube or product was found to improve the fit."]
    answer = "Possibly" if check.explains else "Not alone" if findings.curved else "No"
    added = in_words(check.added) if check.explains else "the best squares, cubes and products"
    return [f"A curved mean? {answer}: with {added} added, {p_text(check.pvalue)}."]


def _row_line(findings: Findings) -> str:
    verdict, rows = findings.verdict, findings.verdict.rows
    if rows is None:
        return "One observation? No: none has enough influence among so many."
    answer = "Possibly" if "row" in verdict.doubts else "No"
    name = row_name(findings.model, rows.row)
    line = f"One observation? {answer}: without {name}, {p_text(rows.pvalue)}."
    if verdict.few_rows and "row" not in verdict.doubts:
        line += f" But without the {len(rows.suspects)} most unusual, {p_text(rows.together)}."
    return line


def _dependence_line(findings: Findings) -> list[Block]:
    verdict = findings.verdict
    if findings.suspicion is None or verdict.declared is None:
        return []
    answer = "Partly" if verdict.declared > findings.found.level else "No"
    answer = "Possibly" if "dependence" in verdict.doubts else answer
    return [
        f"Dependence? {answer}: with {findings.suspicion.arguments}, {p_text(verdict.declared)}."
    ]


def second_look_section(findings: Findings) -> list[Block]:
    """Whether a look-alike explains a rejection."""
    if findings.found.pvalue > findings.found.level or findings.small:
        return []
    bar = 2 * findings.found.level
    title = f"Could something else explain it? (It would lift p above {bar:g}.)"
    return [
        Heading(title),
        *_mean_line(findings),
        _row_line(findings),
        *_dependence_line(findings),
    ]


def _sign_in_words(sign: Sign) -> str:
    size = f"{sign.correlation:.2f}, {p_text(sign.pvalue)}"
    if sign.shared:
        return (
            f"The residuals are alike within the {sign.groups:,} groups of {sign.group} "
            f"(intraclass correlation {size})."
        )
    along = f"along {sign.time}" if sign.time else "in the order of the rows"
    within = f" within each {sign.group}" if sign.group else ""
    return f"The residuals are serially correlated {along}{within} (at lag one {size})."


def ratio_sentence(errors: Errors) -> str:
    """How the robust standard errors compare with the classical ones, after a space."""
    ratios = errors.shown["ratio"].dropna()
    if not len(ratios):
        return ""
    low, high = (number(round(float(x), 2)) for x in (ratios.min(), ratios.max()))
    name = "Robust (HC3)" if errors.kind == "HC3" else errors.name
    span = low if low == high else f"{low} to {high}"
    return f" {name} standard errors are {span} times the classical ones."


def dependence_section(findings: Findings) -> list[Block]:
    """Any signs of dependence that was not declared, whatever the verdict."""
    if (suspicion := findings.suspicion) is None:
        return []
    lines = " ".join(map(_sign_in_words, suspicion.signs))
    if suspicion.others:
        lines += f" They are also alike within {in_words(s.group for s in suspicion.others)}."
    moved = ratio_sentence(findings.errors) if findings.errors else ""
    return [
        Heading("Independent observations? It seems not."),
        lines,
        "Tests of the variance, and classical and HC3 standard errors, all assume independence."
        + moved,
    ]


def _joint_line(test: JointTest, kind: str) -> str:
    term, count = test.term, len(test.term.columns)
    size = f"{len(term.groups.used().levels):,} levels" if term.groups else f"{count:,} columns"
    opening = f"{term.label} ({size}{', not listed' * test.folded}), as a whole"
    if np.isnan(test.pvalue):
        return f"{opening}: aliased."
    robust = "no joint test" if np.isnan(test.robust) else p_text(test.robust)
    return f"{opening}: {p_text(test.pvalue)}; with {kind}, {robust}."


def error_details(findings: Findings) -> list[Block]:
    """Classical and robust standard errors, with each changed conclusion marked."""
    errors, level = findings.errors, findings.found.level
    assert errors is not None
    shown, kind = most_moved(errors.shown), errors.kind
    marks = np.where(shown["pvalue"] <= level, "<- no longer significant", "<- now significant")
    table = shown[["coef", "se", "se_robust", "pvalue", "pvalue_robust"]].set_axis(
        ["coef", "SE", f"SE ({kind})", "p", f"p ({kind})"], axis=1
    )
    if shown["changes"].any():
        table[""] = np.where(shown["changes"], marks, "")
    some = [f"These are the {len(shown)} of {len(errors.shown)} that move most."]
    joint = [_joint_line(test, kind) for test in errors.joint]
    return [*[table][: len(table)], *some * (len(shown) < len(errors.shown)), *joint]


def _mean_tests(findings: Findings, mean: MeanFindings) -> list[str]:
    lines = []
    if mean.reset is not None:
        robust = "dependence-robust" if findings.dependence else "HC3"
        lines.append(
            f"RESET gives {p_text(mean.reset)} (the larger of classical and {robust})."
        )
    if lack := mean.lack:
        q, df = lack.table["df"]
        F = f"{number(lack.statistic)} on {q:,} and {df:,} df"
        lines.append(f"Against pure error, the lack-of-fit F is {F} ({p_text(lack.pvalue)}).")
    if lines and not isinstance(mean.search.rows, slice):
        lines.append(f"That is on a sample of {len(mean.search.rows):,} observations.")
    if lines and findings.calibration:
        lines.append(f"That is with the weights {findings.calibration.weights}.")
    return lines


def mean_section(findings: Findings) -> list[Block]:
    """The checks of the mean, whatever the verdict."""
    mean = findings.mean
    if mean is None or not (lines := _mean_tests(findings, mean)) and not mean.wrong:
        return []
    answer = "No sign against it."
    if findings.lacks_intercept:
        answer = "No."
        lines.append("It has no intercept, and the data call for one.")
    elif mean.wrong:
        answer = "No."
        if mean.evidence:
            term, p = mean.evidence[0], f"{p_text(mean.evidence[1])}, adjusted for the search"
            lines.append(f"On this scale it fits clearly better with {term} ({p}).")
    elif findings.curved:
        answer = "Perhaps not."
        lines.append("No one change is clearly needed, but a curve could explain the spread.")
    elif mean.model.df_resid < 10:
        answer = "Too few observations to tell."
        lines.append("These tests have little power here, so look at the residual plot.")
    elif mean.hinted:
        answer = "Roughly."
        lines.append(
            "The departure is small or uncertain, and no one change is clearly needed."
        )
    return [Heading(f"Is the model for the mean right? {answer}"), " ".join(lines)]
