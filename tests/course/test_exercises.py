"""Right, or which of the usual slips."""

from hetnb.course.exercises import Exercise, Sheet


def test_each_kind_of_answer_gets_its_status():
    spread = Exercise(
        "the SD of 1, 2 and 6", 7**0.5, "Use ddof=1.", {"That is the variance.": 7.0}
    )
    tries = {2.65: "right", 7: "slip", 2.6: "wrong", 3: "wrong", (2, 3): "wrong", ...: "blank"}

    for value, status in tries.items():
        assert spread.mark(value)[0] == status
        assert Sheet({"0a": spread}, {"0a": spread.read(value)}).judge("0a")[0] == status
