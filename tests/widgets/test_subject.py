"""A model, the Python that made it, and a variable to draw it against."""

from hetnb.widgets.subject import across, bundled, call


def test_a_call_is_written_as_python():
    assert call("hn.white", on="fit", form="squares") == "hn.white(fit, form='squares')"


def test_the_axis_is_the_one_variable_behind_z_or_else_the_fitted_values():

    model = bundled("Salaries").model
    assert across(model, "~ log(yrs.since.phd)")[1].name == "yrs.since.phd"
    assert across(model, "~ rank + yrs.service")[1].name == "Fitted value"
    assert len(across(model, "rank")[1].levels) == 3
