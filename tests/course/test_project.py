"""The open project: each hidden cause can be found, and the key says what is there."""

import hashlib
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hetnb as hn
from hetnb.course.draws import Draws
from hetnb.course.project import CAUSES, FORMULA, STREAM, TOMORROW, drawn, truth_of

BRIEF = Path(__file__).parents[2] / "nbs" / "course" / "project.md"
TRUTHS = {f"s{i}": truth_of(Draws(STREAM, f"s{i}")) for i in reversed(range(60))}
ONE_OF_EACH = {(truth.cause, truth.column): student for student, truth in TRUTHS.items()}


def diagnosis(table):
    """The book's order of work, by the package's methods."""
    fit = hn.ols(FORMULA, table)
    if hn.ols("e ~ depot", table.assign(e=fit.resid)).adj_r2 > 0.3:
        return "clusters", "depot"
    for column in "weight", "hour":
        bent = hn.ols(f"{FORMULA} + I({column}^2)", table).summary("HC3").table
        if bent["pvalue"].iloc[-1] < 1e-5:
            return "a wrong mean", column
    if fit.studentized_resid.abs().max() > 8:
        return "one observation", ""
    named = hn.identify(fit, level=0.01, method="standard").selected
    kinds = {"hour": "a bulge", "vehicle": "unequal groups"}
    return (kinds.get(named[0], "a fan"), *named) if named else ("nothing", "")


def test_every_cause_occurs():
    assert set(ONE_OF_EACH) == {(c, column) for c in CAUSES for column in CAUSES[c]}


@pytest.mark.parametrize("hidden, student", ONE_OF_EACH.items(), ids=str)
def test_the_cause_can_be_found_and_the_key_names_it(hidden, student):
    (truth, table), key = drawn(student, None), hn.project_key(student).loc[student]
    assert diagnosis(table) == hidden == (key["cause"], key["column"])
    lower, upper = map(float, key["interval"].split(" to "))
    assert abs(key["slope"] - key["true slope"]) < upper - lower
    if hidden[0] == "one observation":
        assert f"Delivery {hn.ols(FORMULA, table).resid.idxmax()} " in key["finding"]
    inside = np.abs(table["minutes"] - truth.mean(table)) < 1.96 * truth.sd(table)
    assert inside.mean() > 0.88 and table["minutes"].min() > 0


def test_an_id_and_a_term_fix_the_table():
    text = hn.project(" S0").to_csv(float_format="%.6f", lineterminator="\n")
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == "e708196d6a91"
    assert not hn.project("s3", term="spring").equals(hn.project("s3"))
    other = [truth_of(Draws(STREAM, student, "spring")).cause for student in TRUTHS]
    assert np.mean([a == b.cause for a, b in zip(other, TRUTHS.values())]) < 0.35


def test_the_brief_agrees_with_the_data_and_its_rubric_adds_up():
    brief, table = BRIEF.read_text(encoding="utf-8"), hn.project("s3")
    assert re.findall(r"(?m)^\| `(\w+)`", brief) == list(table.reset_index().columns)
    asked = "a {vehicle} leaves at {hour:.0f}:00 with {weight} kg, for {distance:.0f} km"
    assert FORMULA in brief and asked.format(**TOMORROW) in brief
    assert sum(map(int, re.findall(r"\*\* \((\d)\)", brief))) == 20
    assert all((BRIEF.parent / to).exists() for to in re.findall(r"\]\((.+?)\)", brief))


def test_refusals():
    with pytest.raises(hn.InputError, match="ID"):
        hn.project("")
    with pytest.raises(hn.InputError, match="whole table"):
        hn.project_key(pd.DataFrame({"id": ["amy"]}))
