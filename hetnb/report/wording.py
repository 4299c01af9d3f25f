"""One screen: the verdict, the drivers, the tests, the second look and the standard errors."""

import numpy as np
import pandas as pd

from hetnb.base.display import Block, Heading, in_words, number, p_text
from hetnb.drivers.identify._result import times_wider
from hetnb.regression._model import LinearModel, Model
from hetnb.report.findings import Findings
from hetnb.report.verdict import easily_missed


def row_name(model: Model, position: int) -> str:
    """'row 49 (state AK)'."""
    hints = ["counting from 0"] * isinstance(model.source.index, pd.RangeIndex)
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
    return f"row {model.rows[position]}" + "".join(f" ({hint})" for hint in hints)


def _doubt(findings: Findings, doubt: str) -> str:
    rows = findings.verdict.rows
    if doubt == "row" and rows:
        return f"one row, {row_name(findings.model, rows.row)}, could explain that"
    return "a missing term in the mean could explain that"


def _how_little(findings: Findings) -> str:
    model, found = findings.model, findings.found
    k = model.solution.rank if isinstance(model, LinearModel) else 1
    ratio = easily_missed(model.n, k, len(found.table), found.level)
    size = f"{ratio:.1f} times as wide" if ratio >= 1.15 else f"{ratio - 1:.1%} wider"
    opening = "this rules out little: " if ratio >= 1.5 else ""
    return (
        f"With {model.n:,} rows {opening}a spread {size} at one end of a predictor would be "
        "missed about half the time."
    )


def summary_sentence(findings: Findings) -> str:
    """The verdict and its reason."""
    verdict, p = findings.verdict, p_text(findings.found.pvalue)
    if verdict.word == "yes" and (findings.curved or findings.lacks_intercept):
        return f"The variance is not constant ({p}). The mean is wrong too: mend that first."
    if verdict.word == "yes":
        ruled_out = (
            "neither one row nor a curved mean explains"
            if findings.fit
            else "one row does not explain"
        )
        return f"The variance is not constant ({p}), and {ruled_out} it."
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
    return f"The test rejects constant variance ({p}), but {doubts}."


def verdict_section(findings: Findings) -> list[Block]:
    """The answer first, then which model it is about."""
    model = findings.model
    subject = model.origin.title if model.origin else "Residuals of another model"
    if isinstance(model, LinearModel):
        subject = (model.formula or model.response) + ", weighted" * (model.weights is not None)
    subject = subject if len(subject) <= 200 else f"{subject[:197]}..."
    return [
        Heading(f"Non-constant variance? {findings.verdict.word.capitalize()}."),
        summary_sentence(findings),
        f"Model: {subject}; {model.n:,} rows; level {findings.found.level:g}.",
        *findings.found._notes,
    ]


def drivers_section(findings: Findings) -> list[Block]:
    """Each driver with its size, or the leads where none stands out."""
    found = findings.found
    if found.pvalue > found.level:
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
    rows = {"Default": (findings.found.pvalue, "trend and bend of each covariate, robust")}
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
    return [Heading("Tests of constant variance"), tests_table(findings), *absent]


def _mean_line(findings: Findings) -> list[Block]:
    check = findings.found.mean_check
    if findings.lacks_intercept:
        return ["A wrong mean? Yes: the model has no intercept, and the data call for one."]
    if check is None:
        return []
    if not check.added:
        return ["A curved mean? No: no square, cube or product was found to improve the fit."]
    answer = "Possibly" if check.explains else "Partly" if findings.curved else "No"
    return [
        f"A curved mean? {answer}: with {in_words(check.added)} added, {p_text(check.pvalue)}."
    ]


def _row_line(findings: Findings) -> str:
    verdict, rows = findings.verdict, findings.verdict.rows
    if rows is None:
        return "One row? No: none has enough influence among so many."
    answer = "Possibly" if "row" in verdict.doubts else "No"
    name = row_name(findings.model, rows.row)
    line = f"One row? {answer}: without {name}, {p_text(rows.pvalue)}."
    if verdict.few_rows and "row" not in verdict.doubts:
        line += f" But without the {len(rows.suspects)} oddest rows, {p_text(rows.together)}."
    return line


def second_look_section(findings: Findings) -> list[Block]:
    """Whether a look-alike explains a rejection."""
    if findings.found.pvalue > findings.found.level:
        return []
    bar = 2 * findings.found.level
    title = f"Could something else explain it? (It would lift p above {bar:g}.)"
    return [Heading(title), *_mean_line(findings), _row_line(findings)]


def most_moved(errors: pd.DataFrame, most: int = 12) -> pd.DataFrame:
    """The rows that change a conclusion, and then those that move most, in their own order."""
    with np.errstate(divide="ignore"):
        moves = np.nan_to_num(np.abs(np.log(errors["ratio"].to_numpy())), nan=-1, posinf=99)
    order = np.argsort(-(moves + 1000 * errors["changes"].to_numpy()), kind="stable")
    return errors.iloc[np.sort(order[: max(most, int(errors["changes"].sum()))])]


def errors_section(findings: Findings) -> list[Block]:
    """Classical and HC3 standard errors, with each changed conclusion marked."""
    errors, level = findings.errors, findings.found.level
    if errors is None:
        return []
    shown = most_moved(errors)
    marks = np.where(shown["pvalue"] <= level, "<- no longer significant", "<- now significant")
    table = shown.drop(columns=["changes", "ratio"]).set_axis(
        ["coef", "SE", "SE (HC3)", "p", "p (HC3)"], axis=1
    )
    changed = list(errors.index[errors["changes"]])
    if changed:
        table[""] = np.where(shown["changes"], marks, "")
    answer = f"Yes, for {in_words(changed)}." if changed else f"No, not at level {level:g}."
    if changed == ["(Intercept)"]:
        answer = "Only for the intercept."
    ratios = errors["ratio"].dropna()
    if len(ratios):
        low, high = (number(round(float(x), 2)) for x in (ratios.min(), ratios.max()))
        span = low if low == high else f"{low} to {high}"
        answer += f" Robust (HC3) standard errors are {span} times the classical ones."
    if len(shown) < len(errors):
        answer += f" These are the {len(shown)} of {len(errors)} that move most."
    return [Heading("Does it change your conclusions?"), answer, table]
