"""Attributes in an R file that change a fit. FROM_R is what tests/files/make.R prints."""

from pathlib import Path

import pytest

import hetnb as hn

FROM_R = {
    "y ~ sum * x": {
        "(Intercept)": 0.3291860049,
        "sum1": -0.1085128141,
        "sum2": -0.9105977243,
        "x": -0.6143917212,
        "sum1:x": 0.6823026991,
        "sum2:x": 2.096953588,
    },
    "y ~ named": {
        "(Intercept)": 0.1491666667,
        "named1": 0.1120833333,
        "named2": -0.0004166666667,
    },
    "y ~ helmert": {
        "(Intercept)": 0.1491666667,
        "helmert1": -0.05625,
        "helmert2": -0.05583333333,
    },
    "y ~ sas": {"(Intercept)": 0.0375, "sasa": 0.22375, "sasb": 0.11125},
    "y ~ base": {"(Intercept)": 0.14875, "basea": 0.1125, "basec": -0.11125},
    "y ~ one": {"(Intercept)": 0.1491666667, "oneslope": -0.111875},
    "y ~ 0 + sum": {"suma": 0.26125, "sumb": 0.14875, "sumc": 0.0375},
    "y ~ extra": {
        "(Intercept)": 0.1541666667,
        "extrav": -0.3941666667,
        "extraNA": 0.3741666667,
    },
    "y ~ age": {"(Intercept)": 1.070917749, "age": -0.02706493506},
    "y ~ factor(sum)": {
        "(Intercept)": 0.26125,
        "factor(sum)b": -0.1125,
        "factor(sum)c": -0.22375,
    },
    "y ~ relevel(sum, 'b')": {
        "(Intercept)": 0.14875,
        "relevel(sum, 'b')a": 0.1125,
        "relevel(sum, 'b')c": -0.11125,
    },
}


@pytest.fixture(scope="module")
def coded():
    return hn.read(Path(__file__).parents[1] / "files" / "coded.rds")


@pytest.mark.parametrize("formula", FROM_R)
def test_the_fit_is_r_s(coded, formula):
    coef = hn.ols(formula, coded).coef
    names = [name.replace('"', "'") for name in coef.index]
    assert dict(zip(names, coef)) == pytest.approx(FROM_R[formula], rel=1e-8)


def test_new_rows_get_the_same_contrasts(coded):
    own, plain = hn.ols("y ~ sum", coded), hn.ols("y ~ g", coded)
    expected = plain.predict({"g": ["c"]}).to_numpy()
    assert own.predict({"sum": ["c"]}).to_numpy() == pytest.approx(expected)


def test_contrasts_are_dropped_with_a_level(coded):
    fit = hn.ols("y ~ sum", coded[coded.g != "b"])
    assert list(fit.coef.index) == ["(Intercept)", "sumc"] and "dropped" in fit.warnings[0]


def test_declared_missing_codes_are_reported(coded):
    assert "'-5', '-1', '99' as missing in column 'age'" in " ".join(coded.attrs["notes"])
