"""Commit to an answer, and then read why it is right or tempting."""

from hetnb.course.clicker import Clicker, Question


def test_a_click_shows_that_choices_explanation():
    doubling = Question(
        "Every error is doubled. What happens to the variance?",
        {"It doubles.": "That is the SD.", "It quadruples.": "A variance is in squared units."},
        right="B",
    )
    clicker = Clicker("0.1", doubling)
    assert "squared" not in repr(clicker)

    clicker.widget.children[1].value = "A"  # as a click would
    assert clicker.reply == "A: ✗ No. That is the SD."
