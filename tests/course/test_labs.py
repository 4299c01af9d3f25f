"""hn.lab for the student, and hn.answer_key for the instructor."""

from hetnb.course.labs import answer_key, lab


def test_a_lab_belongs_to_its_id():
    mine = lab(2, student="abc12")

    assert mine.data.equals(lab(2, student=" ABC12").data)
    assert not mine.data.equals(lab(2, student="abc13").data)
    assert mine.check("2d", 3).status == "slip"


def test_the_key_passes_its_own_students_checks_only():
    mine = lab(2, student="abc12")
    key = answer_key(2, ["abc12", "xyz89"])

    assert all(mine.check(name, value) for name, value in key.loc["abc12"].items())
    assert not mine.check("2b", key.loc["xyz89", "2b"])
