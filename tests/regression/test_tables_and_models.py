"""Tables of every type, and other libraries' models, give the same fit as a plain DataFrame."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import hetnb as hn

RNG = np.random.default_rng(0)
PLAIN = pd.DataFrame(
    {
        "y": RNG.normal(size=40),
        "k": RNG.integers(9, size=40),
        "g": RNG.choice(["b", "a", "c"], 40),
        "flag": RNG.random(40) < 0.5,
        "day": RNG.integers(18_000, 19_000, 40),
    }
)
HOLED = PLAIN.astype({"k": "Int64", "g": "string", "flag": "boolean"})
HOLED.loc[1, "k"] = HOLED.loc[2, "g"] = HOLED.loc[3, "flag"] = pd.NA
DAYS = pd.to_datetime(PLAIN["day"], unit="D")
TABLES = {
    "nullable": PLAIN.convert_dtypes(),
    "arrow": PLAIN.convert_dtypes(dtype_backend="pyarrow"),
    "objects": PLAIN.astype(object),
    "small integers": PLAIN.astype({"k": "uint8", "day": "int16"}),
    "decimals": PLAIN.assign(k=[Decimal(int(k)) for k in PLAIN["k"]]),
    "unused category": PLAIN.assign(g=pd.Categorical(PLAIN["g"], ["none", "a", "b", "c"])),
    "time stamps": PLAIN.assign(day=DAYS),
    "time zone": PLAIN.assign(day=DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
    "dates": PLAIN.assign(day=DAYS.dt.date),
    "written dates": PLAIN.assign(day=DAYS.dt.strftime("%Y-%m-%d")),
    "periods": PLAIN.assign(day=DAYS.dt.to_period("D")),
    "durations": PLAIN.assign(day=pd.to_timedelta(PLAIN["day"], unit="D")),
    "repeated labels": PLAIN.set_axis(["same"] * 40),
    "two-level index": PLAIN.set_index(["g", "k"], drop=False),
    "dictionary": PLAIN.to_dict("list"),
    "polars": pl.from_pandas(PLAIN.assign(day=DAYS)),
    "lazy polars": pl.from_pandas(PLAIN).lazy(),
    "polars enum": pl.from_pandas(PLAIN).with_columns(
        pl.col("g").cast(pl.Enum(["a", "b", "c"]))
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_any_table(kind):
    ours, plain = hn.ols("y ~ .", TABLES[kind]), hn.ols("y ~ .", PLAIN)
    assert list(ours.coef.index) == list(plain.coef.index)
    assert_allclose(ours.coef, plain.coef)
    assert_allclose(
        hn.breusch_pagan(ours, "~ day + g").pvalue, hn.breusch_pagan(plain, ["day", "g"]).pvalue
    )
    assert_allclose(ours.predict(TABLES[kind]), plain.predict(PLAIN))


@pytest.mark.parametrize("table", [HOLED, pl.from_pandas(HOLED)], ids=["pandas", "polars"])
def test_holes_in_nullable_columns(table):
    fit = hn.ols("y ~ .", table)
    assert_allclose(fit.coef, hn.ols("y ~ .", PLAIN.drop([1, 2, 3])).coef)
    assert "Dropped 3 of 40" in fit.warnings[0]


def test_an_array_has_columns_x1_x2():
    assert_allclose(
        hn.ols("x1 ~ x2", PLAIN[["y", "k"]].to_numpy()).coef, hn.ols("y ~ k", PLAIN).coef
    )


def test_the_fit_and_the_callers_data_are_independent():
    data, w = PLAIN.copy(), np.arange(1.0, 41)
    fit = hn.wls("y ~ k", data, w)
    before = hn.breusch_pagan(fit, "~ day").pvalue
    assert_frame_equal(data, PLAIN)
    data.loc[:9, ["y", "day"]], w[:] = 0, 1
    resid = fit.resid
    resid.iloc[:] = 0
    assert hn.breusch_pagan(fit, "~ day").pvalue == before


def test_look_alike_levels_and_a_few_numeric_labels_warn():
    data = PLAIN.assign(
        sex=["Male", "male ", "Female", "Female"] * 10, kids=["0", "1", "2", "1", "3+"] * 8
    )
    assert "'male '" in hn.ols("y ~ sex", data).warnings[0]
    assert "'3+'" in hn.ols("y ~ kids", data).warnings[0]
    assert hn.ols("y ~ factor(kids)", data).warnings == ()


def test_statsmodels_with_holes_transforms_and_other_columns():
    data = PLAIN.assign(y=PLAIN["y"].mask(PLAIN.index % 9 == 0)).set_axis(range(80, 0, -2))
    theirs = smf.wls("y ~ np.log(k + 1) + C(g)", data, weights=1 + data["k"]).fit()
    ours = hn.wls("y ~ log(k + 1) + g", data, "1 + k")
    assert_allclose(
        hn.breusch_pagan(theirs, "~ day").pvalue, hn.breusch_pagan(ours, "~ day").pvalue
    )
    assert_allclose(hn.white(theirs).pvalue, hn.white(ours).pvalue)
    assert "g" in hn.identify(theirs).table.index
    predicted = hn.diagnose(theirs).fit.predict(PLAIN[:3], "confidence")
    assert_allclose(predicted, ours.predict(PLAIN[:3], "confidence"))


def test_statsmodels_from_arrays_with_the_constant_last():
    X = sm.add_constant(PLAIN[["k", "day"]].to_numpy(), prepend=False)
    theirs = sm.OLS(PLAIN["y"].to_numpy(), X).fit()
    assert_allclose(
        hn.identify(theirs).pvalue, hn.identify(hn.ols("y ~ k + day", PLAIN)).pvalue
    )


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: smf.rlm("y ~ k", PLAIN).fit(), "RLM"),
        (lambda: smf.glsar("y ~ k", PLAIN).fit(), "GLSAR"),
        (lambda: smf.ols("y ~ k", PLAIN).fit_regularized(alpha=0.1), "regularized"),
        (lambda: PLAIN, "DataFrame"),
    ],
)
def test_other_models_are_refused_by_name(make, name):
    with pytest.raises(hn.InputError, match=name):
        hn.diagnose(make())


def test_residuals_are_matched_to_their_rows():
    fit = hn.ols("y ~ k", PLAIN)
    shuffled = hn.from_residuals(fit.resid.iloc[::-1], PLAIN[["k"]])
    assert_allclose(hn.breusch_pagan(shuffled).pvalue, hn.breusch_pagan(fit).pvalue)
    with pytest.raises(hn.InputError, match="40 rows"):
        hn.from_residuals(fit.resid[:30], PLAIN[["k"]])
