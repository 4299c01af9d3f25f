"""Fits, the four classical tests and the sandwich agree with R."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import fit_of, records

import hetnb as hn

UNDERFLOW = np.finfo(float).tiny  # one p-value is 3e-320, where floats have only four digits


def check(ours, record):
    """Every value of the record is there, and right."""
    for key, value in record["values"].items():
        if key == "terms":
            assert list(ours[key]) == value
        else:
            assert_allclose(np.ravel(ours[key]), np.ravel(value), 1e-8, UNDERFLOW, err_msg=key)


def numbers(test):
    return {"statistic": test.statistic, "df": test.df, "p_value": test.pvalue}


@pytest.mark.parametrize("record", records("lm"))
def test_lm(record):
    fit = fit_of(record)
    same = {
        name: getattr(fit, name) for name in ("coef", "se", "df_resid", "sigma", "r2", "adj_r2")
    }
    heads = {
        "hat_head": fit.leverage.iloc[:6],
        "rstandard_head": fit.standardized_resid.iloc[:6],
        "rstudent_head": fit.studentized_resid.iloc[:6],
    }
    check(
        {"terms": fit.coef.index, "n": fit.nobs, "logLik": fit.loglik, **same, **heads}, record
    )


@pytest.mark.parametrize("record", records("bptest"))
def test_breusch_pagan(record):
    options = record["options"]
    test = hn.breusch_pagan(
        fit_of(record), options.get("varformula"), studentize=options["studentize"]
    )
    check(numbers(test), record)


@pytest.mark.parametrize("record", records("white"))
def test_white(record):
    test = hn.white(fit_of(record), form=record["options"]["form"])
    F = test.f_form()
    check({**numbers(test), "f_statistic": F.statistic, "f_p_value": F.pvalue}, record)


@pytest.mark.parametrize("record", records("gqtest"))
def test_goldfeld_quandt(record):
    options = {key: value for key, value in record["options"].items() if key != "subset"}
    test = hn.goldfeld_quandt(fit_of(record), **options)
    check({**numbers(test), "df1": test.df[0], "df2": test.df[1]}, record)


@pytest.mark.parametrize("record", records("vcovHC"))
def test_sandwich(record):
    V = fit_of(record).vcov(record["options"]["type"])
    check({"terms": V.index, "se": np.sqrt(np.diag(V)), "vcov": V}, record)


@pytest.mark.parametrize("record", records("coeftest"))
def test_robust_t(record):
    fit = fit_of(record)
    table = fit.summary(vcov=record["options"]["type"]).to_frame()
    table = table.rename(columns={"pvalue": "p_value", "lower": "ci_low", "upper": "ci_high"})
    check({"terms": table.index, "df": fit.df_resid, **dict(table.items())}, record)


def test_the_quick_route_for_large_tables_agrees_with_statsmodels():
    import statsmodels.api as sm
    from statsmodels.stats.diagnostic import het_white

    data = hn.simulate("fan", n=25_000, p=5, rng=0).data
    fit = hn.ols("y ~ .", data)
    theirs = sm.OLS(data["y"], sm.add_constant(data.drop(columns="y"))).fit()
    assert_allclose(fit.coef, theirs.params, rtol=1e-9)
    assert_allclose(fit.vcov("HC3"), theirs.cov_HC3, rtol=1e-8)
    assert_allclose(hn.white(fit).statistic, het_white(theirs.resid, theirs.model.exog)[0])


@pytest.mark.parametrize("form", ["full", "squares"])
def test_white_on_a_cubic_in_year_equals_white_on_centred_years(form):
    rng = np.random.default_rng(0)
    t = np.arange(-30.0, 31)
    data = pd.DataFrame({"year": 1990 + t, "t": t, "y": rng.normal(size=61)})
    centred = hn.white(hn.ols("y ~ t + I(t^2) + I(t^3)", data), form="full")
    raw = hn.white(hn.ols("y ~ year + I(year^2) + I(year^3)", data), form=form)
    if form == "full":
        assert raw.df == centred.df == 6
        assert_allclose(raw.statistic, centred.statistic, rtol=1e-6)
    else:  # squares of raw powers are other polynomials, but at least the quartic is among them
        assert 4 <= raw.df <= 5


def test_goldfeld_quandt_with_unequal_parts_puts_the_numerator_first():
    fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    test = hn.goldfeld_quandt(fit, "Elevation", point=0.34)
    assert test.df == (17, 7)
    assert_allclose([test.statistic, test.pvalue], [12.006, 0.0013], atol=5e-4)
