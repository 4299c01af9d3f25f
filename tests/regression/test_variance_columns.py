"""The ways to say what the variance might depend on."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import reference

import hetnb as hn
from hetnb.regression._variance_columns import variance_columns

GALA = hn.datasets.load("gala")
MODEL = hn.ols("Species ~ Elevation", GALA)._model
FIT = hn.ols("y ~ x1 + x2", pd.DataFrame(reference("formulas")["data"]))


def test_a_formula_names_and_a_table_agree():
    for z in ("~ Area + Scruz", ["Area", "Scruz"], GALA[["Area", "Scruz"]].iloc[::-1]):
        assert_allclose(variance_columns(MODEL, z)[1].matrix, GALA[["Area", "Scruz"]])


def test_holes_in_z_leave_the_fit_too():
    holed = GALA["Area"].where(GALA["Area"] < 1000)
    refitted, _ = variance_columns(MODEL, holed)
    assert_allclose(refitted.e, hn.ols("Species ~ Elevation", GALA[holed.notna()]).resid)


@pytest.mark.parametrize(("call", "nlme"), reference("typed_first")["fgls"].items())
def test_the_bar_means_what_it_does_in_nlme(call, nlme):
    form, z = call.split(maxsplit=1)
    fit = hn.fgls(FIT, z, form=form)
    assert_allclose(fit.coef, nlme["coef"], rtol=1e-4)
    assert_allclose(fit.loglik, nlme["loglik"], rtol=1e-7)
    assert_allclose(fit.predict(FIT._model.data[:2]), fit.predict()[:2])


def test_the_bar_works_in_any_z_and_with_fitted_values():
    assert (
        hn.breusch_pagan(FIT, "~ 1 | cyl").pvalue == hn.breusch_pagan(FIT, "factor(cyl)").pvalue
    )
    assert hn.levene(FIT, "~ 1 | g").pvalue == hn.levene(FIT, "g").pvalue
    assert len(hn.fgls(FIT, "~ fitted(.) | s", form="power").variance.coef) == 2


@pytest.mark.parametrize(("z", "form"), [("~ x1 | g", "groups"), ("~ x1 | g", "const_power")])
def test_a_bar_that_a_form_cannot_honour_is_refused(z, form):
    with pytest.raises(hn.InputError, match="cannot take"):
        hn.fgls(FIT, z, form=form)
