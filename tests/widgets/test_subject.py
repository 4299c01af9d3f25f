"""A model, the Python that made it, and a variable to draw it against."""

from hetnb.widgets.subject import across, bundled, call


def test_subject_from_the_notebook():
    assert call("hn.white", on="fit", form="squares") == "hn.white(fit, form='squares')"
    print(*bundled("gala").setup, sep="\n")

    model = bundled("Salaries").model
    assert across(model, "~ log(yrs.since.phd)")[1].name == "yrs.since.phd"
    assert across(model, "~ rank + yrs.service")[1].name == "Fitted value"
    assert len(across(model, "rank")[1].levels) == 3
