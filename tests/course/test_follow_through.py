"""What follows from an accepted answer is accepted; a term's seed; the feedback turned off."""

import json

import pytest
from scipy import stats

import hetnb as hn
from hetnb.course.clicker import Clicks
from hetnb.course.exercises import Exercise, Follows, Sheet
from hetnb.course.record import MIME, Copy


def three_digits(x):
    return float(f"{x:.3g}")


@pytest.mark.parametrize("student", ["s0", "s1", "s2", "s3", "s4"])
def test_rounding_at_every_step_is_accepted_whichever_form_was_checked(student):
    lab = hn.lab(2, student)
    exact = lab._exercises["2a"].answer
    r2 = three_digits(exact)
    for checked in None, exact, r2:
        lab.check("2a", checked)
        for statistic in 70 * r2, three_digits(70 * r2), three_digits(70 * exact):
            assert lab.check("2b", statistic)
            assert lab.check("2c", three_digits(stats.chi2.sf(statistic, 3)))
    assert lab.check("2a", exact * 1.0009) and lab.check("2b", 70 * exact * 1.0017)
    assert lab.check("2c", stats.chi2.sf(70 * exact * 1.0017, 3))
    assert not lab.check("2b", 66 * r2) and not lab.check("2b", 70 * r2 * 1.02)
    assert lab.check("2e", 70 * three_digits(lab._exercises["2e"].answer / 70))


def test_a_half_may_be_rounded_either_way():
    lab = hn.lab(2, "s0")
    assert lab.check("2a", 0.215) and lab.check("2b", 15.1) and lab.check("2b", 15.0)


def test_the_right_method_on_a_wrong_input_is_told_apart():
    lab = hn.lab(2, "s0")
    r2 = hn.ols("price ~ sqrft + bdrms + colonial", lab.data).r2
    assert lab.check("2a", r2).status == "slip"
    mark = lab.check("2b", 70 * r2)
    assert not mark and mark.status == "follows" and "2a is not right" in mark.message
    assert lab.check("2c", stats.chi2.sf(70 * r2, 3)).status == "follows"
    assert lab.check("2c", stats.chi2.sf(70 * r2, 4)).status == "wrong"
    lab.check("2a", 0.215)
    assert lab.progress().table["status"]["2b"] == "slip"


def test_the_clean_fit_follows_from_the_wrong_search():
    lab = hn.lab(5, "s0")
    search = hn.forward_search(hn.ols("value ~ quantity", lab.data), form="constant", rng=0)
    assert lab.check("5d", search.outliers).status == "slip"
    assert lab.check("5e", search.fit.coef["quantity"]).status == "follows"
    lab.check("5d", lab.data.index)
    assert lab.check("5e", 1.0).status == "wrong"


@pytest.mark.parametrize("earlier", [None, "a whole Fit", (-1.0,), (1e308,)])
def test_nothing_follows_from_an_input_that_the_method_cannot_take(earlier):
    tail = Follows("a", lambda df: stats.chi2.ppf(0.5, df) * 10)
    exercises = {"a": Exercise("", 2, ""), "b": Exercise("", 13.86, "hint", follows=tail)}
    assert Sheet(exercises, {"a": earlier, "b": (5.0,)}).judge("b") == ("wrong", "hint")


def test_a_term_gives_new_data_and_their_key():
    lab = hn.lab(2, "s0", term="Spring 27")
    assert lab.data.equals(hn.lab(2, "s0", term=" spring 27").data)
    assert not lab.data.equals(hn.lab(2, "s0").data)
    assert hn.lab(2, "s0", term="").data.equals(hn.lab(2, "s0").data)
    key = hn.answer_key(2, "s0", term="spring 27")
    assert lab.check("2a", key.loc["s0", "2a"]) and not lab.check("2a", 0.215)
    with pytest.raises(hn.InputError, match="term must be"):
        hn.lab(2, "s0", term=2.5)


def test_without_feedback_right_and_wrong_look_alike():
    lab = hn.lab(2, "s0", feedback=False)
    assert [repr(lab.check("2d", df)) for df in (8, 9)] == [
        f"2d: ● Recorded. You gave {df}." for df in (8, 9)
    ]
    assert not lab.check("2d", 8) and "Give one number" in lab.check("2a", [1, 2]).message
    assert [lab.clicker("2.1", letter).reply for letter in "AB"] == [
        "A: recorded.",
        "B: recorded.",
    ]
    progress = lab.progress()
    assert "right" not in repr(progress) + json.dumps(progress._repr_mimebundle_())
    assert progress._repr_mimebundle_()[MIME]["clicks"]["2.1"] == "AB"


def test_clicks_outlive_the_kernel_for_their_own_student_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for student in "s0", "demo":
        clicks = Clicks(Copy(2, student))
        clicks.add("2.1", "C")
        assert clicks.keep()
    chosen = [hn.lab(2, student).clicker("2.1").choice for student in ("s0", "s1", "demo")]
    assert chosen == ["C", None, None]
    (kept,) = tmp_path.iterdir()
    kept.write_text("[1")
    assert hn.lab(2, "s0").clicker("2.1").choice is None
    kept.unlink()
    kept.mkdir()
    assert not Clicks(Copy(2, "s0")).keep()
