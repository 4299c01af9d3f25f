"""Each student's data, the checks, the clicker questions and the answer key."""

import hashlib
import re
from html import escape

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hetnb as hn
from hetnb.course.exercises import Exercise, names
from hetnb.course.key_harm import true_size

LABS = range(1, 7)
# Changing a lab's data would change the answers to homework that is already set.
FINGERPRINTS = {
    1: "80ecf9b2f847",
    2: "5aa603e120f4",
    3: "977bc25abbb3",
    4: "4f04cfae7b82",
    5: "1d5dc9404ac3",
    6: "44f0423b672b",
}


def as_given(answer):
    return sorted(answer) if isinstance(answer, frozenset) else answer


@pytest.mark.parametrize("number", LABS)
def test_an_id_always_gives_the_same_data(number):
    data = hn.lab(number, student="abc12").data
    text = data.to_csv(float_format="%.6f", lineterminator="\n")
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == FINGERPRINTS[number]
    assert data.equals(hn.lab(number, student=" ABC12\n").data)
    assert not data.equals(hn.lab(number, student="abc13").data)


@pytest.mark.parametrize("number", LABS)
def test_checks_tell_right_from_wrong_and_name_each_slip(number):
    for student in ["abc12"] if number == 4 else ["abc12", "xyz89", 650123]:
        lab = hn.lab(number, student)
        for name, exercise in lab._exercises.items():
            answer = exercise.answer
            assert lab.check(name, as_given(answer))
            assert lab.check(name, ...).status == "blank"
            for why, slip in exercise.slips.items():
                mark = lab.check(name, as_given(slip))
                if slip != answer:
                    assert (mark.status, exercise.slips.get(mark.message)) == ("slip", slip), (
                        why
                    )
            if isinstance(answer, frozenset):
                wrong = [[], [*answer, "extra"], sorted(answer)[1:]]
            else:
                off = np.array(answer) * 0.02 + exercise.margin
                wrong = [answer + off, answer - off, -np.array(answer), 0]
            for value in [
                *wrong,
                np.nan,
                np.inf,
                "text",
                True,
                {"a": 1},
                [[1], [2, 3]],
                lab,
                1j,
            ]:
                assert not lab.check(name, value), (name, value)
    if number == 4:  # here, since its key takes seconds
        count = lab._exercises["4a"].answer - 5
        assert not lab.check("4a", count)
        assert lab.check("4b", stats.hypergeom(450, 90, 150).sf(count - 1)).status == "follows"


def test_the_usual_slips_as_a_student_makes_them():
    lab = hn.lab(2, "abc12")
    fit = hn.ols("price ~ sqrft + bdrms + colonial", lab.data)
    assert (
        "not studentised"
        in lab.check("2b", hn.breusch_pagan(fit, studentize=False).statistic).message
    )
    assert "ncvTest" in lab.check("2b", hn.cook_weisberg(fit).statistic).message
    assert "bptest" in lab.check("2f", hn.breusch_pagan(fit).statistic).message
    assert "its square" in lab.check("2d", 3 * (3 + 3) / 2).message

    lab = hn.lab(3, "abc12")
    for weights, words in {"1/income": "1/sd", "income^2": "by the variance"}.items():
        fit = hn.wls("expenditure ~ income", lab.data, weights)
        assert words in lab.check("3c", fit.coef["income"]).message


def test_rounding_is_forgiven_but_a_near_slip_is_not():
    exercise = Exercise("x", 12.344, "hint", {"near": 12.352})
    statuses = {12.3: "right", 12.34: "right", 12.345: "right", 12.35: "slip", 12.0: "wrong"}
    assert {value: exercise.mark(value)[0] for value in statuses} == statuses
    assert "three significant" in exercise.mark(12)[1]
    assert Exercise("p", 3e-12, "hint").mark(0)[0] == "wrong"


def test_an_answer_may_come_in_any_wrapper():
    number, pair = Exercise("x", 2.5, ""), Exercise("ends", (1.5, 2.5), "")
    for value in np.float32(2.5), [2.5], np.array([[2.5]]), pd.Series([2.5], ["a"]), "2.5":
        assert number.mark(value)[0] == "right"
    assert pair.mark(pd.DataFrame({"lower": [1.5], "upper": [2.5]}))[0] == "right"
    assert pair.mark([2.5, 1.5])[0] == "wrong"
    for value in [8, 3], {3, 8}, pd.Index([3, 8]), np.array([3, 8]), ("3", "8"):
        assert Exercise("rows", names([3, 8]), "").mark(value)[0] == "right"


def test_what_a_student_does_to_the_table_does_not_move_the_answers():
    lab = hn.lab(2, "abc12")
    lab.data["price"] = 0.0
    assert lab.check("2b", hn.answer_key(2, "abc12").loc["abc12", "2b"])


def test_the_simulated_exercise_has_the_right_target():
    x = hn.lab(1).data["yrs.since.phd"].to_numpy(float)
    sd = np.where(x > 40, 4.0, 1.0)
    y = sd * np.random.default_rng(0).normal(size=(10_000, len(x)))
    assert (
        abs(
            np.mean(stats.pearsonr(np.broadcast_to(x, y.shape), y, axis=1).pvalue < 0.05)
            - true_size(x, sd)
        )
        < 0.013
    )


def test_progress_keeps_the_latest_answers():
    lab = hn.lab(2)
    lab.check("2d", 8)
    lab.check("2a", 5)
    assert lab.progress().table["status"].value_counts().to_dict() == {
        "blank": 5,
        "right": 1,
        "wrong": 1,
    }
    lab.check("2d", 9)
    assert "0 of 7" in repr(lab.progress())


@pytest.mark.parametrize("number", LABS)
def test_every_choice_is_explained_and_only_after_a_click(number):
    lab = hn.lab(number)
    for name, question in lab._key.QUESTIONS.items():
        clicker, replies = lab.clicker(name), []
        _, buttons, shown = clicker.widget.children
        assert clicker.choice is None and "✓" not in str(clicker._repr_mimebundle_())
        for letter, why in zip(buttons.options, question.choices.values(), strict=True):
            buttons.value = letter
            assert why in clicker.reply and escape(why) in re.sub(
                "</?span[^>]*>", "", shown.value
            )
            replies.append(clicker.reply)
        assert len(replies) >= 3 and sum("✓" in reply for reply in replies) == 1
        assert "✓" in lab.clicker(name, question.right.lower())._repr_mimebundle_()["text/html"]


def test_the_answer_key():
    key = hn.answer_key(3, pd.Series(["Zed", "amy"]))
    assert list(key.index) == ["zed", "amy"] and key["3a"].dtype == float
    lab = hn.lab(3, "amy")
    assert lab.check("3f", key.loc["amy", "3f"].split(", "))
    assert lab.check("3c", key.loc["amy", "3c"]) and not lab.check("3c", key.loc["zed", "3c"])
    slips = hn.answer_key(3, ["amy"], slips=True).loc["amy"].loc["3c"]
    assert len(slips) == 6
    for value, meaning in slips.iloc[1:].to_numpy():
        assert lab.check("3c", value).message == meaning


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: hn.lab(7), "1 to 6"),
        (lambda: hn.lab(0), "at least 1"),
        (lambda: hn.lab("2"), "whole number"),
        (lambda: hn.lab(1, " "), "ID"),
        (lambda: hn.lab(1, ...), "ID"),
        (lambda: hn.lab(2).check("3a", 1), "exercise of lab 2"),
        (lambda: hn.lab(2).clicker("2.9"), "question of lab 2"),
        (lambda: hn.lab(2).clicker("2.1", "Z"), "'A', 'B', 'C'"),
        (lambda: hn.answer_key(2, []), "empty"),
        (lambda: hn.answer_key(2, ["amy", np.nan]), "nan"),
        (lambda: hn.answer_key(2, ["amy", "Amy"]), "'amy' more than once"),
        (lambda: hn.answer_key(2, pd.DataFrame({"id": ["amy"]})), "column"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(hn.InputError, match=words):
        call()


def test_an_id_or_an_answer_stays_text():
    lab = hn.lab(5, "<b>amy</b>")
    for result in lab, lab.check("5a", ["<b>AK</b>"]), lab.progress():
        assert "<b>" not in result._repr_html_()


def test_the_wrong_kind_of_answer_is_described():
    lab = hn.lab(3)
    fit = hn.ols("expenditure ~ income", lab.data)
    assert "You gave a whole Fit. Give one number" in repr(lab.check("3c", fit))
    assert "You gave 2 values. Give one number" in repr(lab.check("3c", fit.coef))
    assert "You gave" not in repr(lab.check("3c", ...))
