"""A menu of data sets and scenarios, a file upload, and a formula box."""

from datetime import UTC, datetime

from hetnb.widgets.chooser import Chooser


def test_a_mistyped_formula_on_an_upload_can_be_mended():
    subjects = []
    chooser = Chooser(subjects.append)
    content = memoryview(b"dose;effect\n1;2,1\n2;3,9\n3;6,5\n4;7,2\n5;11,0\n")
    file = {"name": "trial.csv", "type": "", "size": len(content), "content": content}
    chooser.upload.value = [{**file, "last_modified": datetime.now(UTC)}]

    chooser.formula.value = "effect ~ doze"
    assert subjects[-1] is None and "Did you mean" in chooser.alert.value
    chooser.formula.value = "effect ~ dose"
    assert not chooser.alert.value
    assert "trial.csv" in subjects[-1].setup[0]
