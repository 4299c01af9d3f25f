"""Wald tests, nested fits, Bell-McCaffrey and the wild bootstrap.

Reference values are R's (car, sandwich, clubSandwich); each record names its call.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import fit_of, records
from scipy import stats

import hetnb as hn

GALA = hn.datasets.load("gala")
SALARIES = hn.datasets.load("Salaries")
FIT = hn.ols("Species ~ Elevation + Adjacent", GALA)


@pytest.mark.parametrize("record", records("wald"))
def test_wald_records(record):
    options, want = record["options"], record["values"]
    test = hn.wald_test(fit_of(record), options["zero"], vcov=options["type"])
    got = [test.statistic, *test.df, test.pvalue, test.chisq, test.chisq_pvalue]
    keys = ["f_statistic", "df1", "df2", "p_value", "chisq", "p_chisq"]
    assert_allclose(got, [want[key] for key in keys], rtol=1e-8)


@pytest.mark.filterwarnings("ignore:Dropped 1 of 51")
@pytest.mark.parametrize("record", records("hc2_satterthwaite"))
def test_bell_mccaffrey_records(record):
    table, want = hn.bell_mccaffrey(fit_of(record)).table, record["values"]
    assert list(table.index) == want["terms"]
    theirs = {"pvalue": "p_value", "lower": "ci_low", "upper": "ci_high"}
    for column in table.columns.drop("t"):
        assert_allclose(table[column], want[theirs.get(column, column)], rtol=1e-8)


@pytest.mark.parametrize(
    "hypothesis, value",
    [
        ("Elevation + 2*Adjacent = 0.1", None),
        ("Elevation == 0.1 - Adjacent*2", None),
        ("(`Elevation` - 0.1)/2 = -Adjacent", None),
        ("Elevation + 2*Adjacent", 0.1),
        ({"Elevation": 1, "Adjacent": 2}, 0.1),
        ([0, 1, 2], [0.1]),
        (pd.DataFrame({"Adjacent": [2], "Elevation": [1]}), 0.1),
    ],
)
def test_spellings_of_one_hypothesis(hypothesis, value):
    row = np.array([0, 1, 2])
    want = (row @ FIT.coef - 0.1) ** 2 / (row @ FIT.vcov("HC3") @ row)
    assert_allclose(hn.wald_test(FIT, hypothesis, value=value).statistic, want)


def test_awkward_names():
    data = GALA.rename(columns={"Elevation": "top (m)"})
    data["g"] = np.resize(["a", "b = c", "d+e"], 30)
    fit = hn.ols("Species ~ `top (m)` + I(Adjacent^2) + g + Area:Nearest", data)
    t = fit.summary("HC3").table["t"]
    for name in t.index:
        for text in (name, name.replace("`", ""), f"2*{name} = 0"):
            assert_allclose(hn.wald_test(fit, text).statistic, t[name] ** 2)
    assert_allclose(
        hn.wald_test(fit, "gb = c = gd+e = 0").pvalue, hn.wald_test(fit, "g").pvalue
    )


@pytest.mark.parametrize(
    "hypothesis, words",
    [
        ("Elevaton", "Did you mean 'Elevation'"),
        ("Elevation * Adjacent = 0", "not a linear"),
        ("Elevation > 0", "not a linear"),
        ("Elevation / 0", "not a linear"),
        ("!Elevation", "not a linear"),
        ("Elevation = Inf", "finite"),
        ("1 = 1", "involve a coefficient"),
        ([], "involve a coefficient"),
        ("", "cannot be read"),
        ([1, 2], "each of the 3 coefficients"),
        (["Elevation", 1], "each of the 3 coefficients"),
        ({"Area": 1}, "not a coefficient"),
        (["Elevation = 1", "2*Elevation = 1"], "contradict"),
        ("print(1)", "not a coefficient"),
    ],
)
def test_bad_hypotheses(hypothesis, words):
    with pytest.raises(hn.InputError, match=words):
        hn.wald_test(FIT, hypothesis)


def test_repeats_and_aliases_cost_no_degrees_of_freedom():
    with pytest.warns(hn.HetnbWarning, match="follow from the others"):
        twice = hn.wald_test(FIT, ["Elevation", "Adjacent", "Elevation = Adjacent"])
    with pytest.warns(hn.HetnbWarning, match="aliased"):
        fit = hn.ols("Species ~ Elevation + I(2*Elevation) + Adjacent", GALA)
        aliased = hn.wald_test(fit)
    assert twice.df == aliased.df == (2, 27)
    assert_allclose([twice.statistic, aliased.statistic], hn.wald_test(FIT).statistic)
    with pytest.raises(hn.InputError, match="aliased"):
        hn.wald_test(fit, "I(2*Elevation)")


@pytest.mark.filterwarnings("ignore:Leverage is 1")
def test_a_level_seen_once_spoils_only_its_own_coefficient():
    fit = hn.ols("Species ~ Elevation + g", GALA.assign(g=["z"] + ["a"] * 29))
    rest = hn.ols("Species ~ Elevation", GALA[1:])
    with pytest.raises(hn.InputError, match="row 0, of leverage 1"):
        hn.wald_test(fit, "g")
    assert_allclose(hn.wald_test(fit, "Elevation").statistic, hn.wald_test(rest).statistic)
    assert_allclose(hn.bell_mccaffrey(fit).table[:2], hn.bell_mccaffrey(rest).table)
    for table in hn.bell_mccaffrey(fit).table, hn.wild_bootstrap(fit, rng=0).table:
        assert table["pvalue"].isna().tolist() == [False, False, True]


@pytest.mark.parametrize("vcov", ["classical", "HC3"])
@pytest.mark.parametrize(
    "small, hypothesis",
    [
        ("yrs.service + yrs.since.phd", "rank"),
        ("rank + I(yrs.service + yrs.since.phd)", "yrs.service = yrs.since.phd"),
        ("rank + yrs.service + offset(500*yrs.since.phd)", "yrs.since.phd = 500"),
    ],
)
def test_nested_fits_are_restrictions(small, hypothesis, vcov):
    large = hn.wls("salary ~ rank + yrs.service + yrs.since.phd", SALARIES, "1/yrs.since.phd")
    small = hn.wls(f"salary ~ {small}", SALARIES[::-1], "7/yrs.since.phd")
    want = hn.wald_test(large, hypothesis, vcov=vcov)
    for pair in (small, large), (large, small):
        got = hn.compare_fits(*pair, vcov=vcov)
        assert_allclose([got.statistic, *got.df], [want.statistic, *want.df])


@pytest.mark.parametrize(
    "other, words",
    [
        (hn.ols("Species ~ Area", GALA), "not nested.*'Area'"),
        (hn.ols("Species ~ Elevation + offset(Area)", GALA), "offsets differ"),
        (hn.ols("Species ~ Elevation", GALA[1:]), "same rows.*row 0"),
        (hn.ols("log(Species) ~ Elevation", GALA), "responses differ"),
        (hn.wls("Species ~ Elevation", GALA, "1/Elevation"), "different weights"),
        (hn.ols("Species ~ Adjacent + I(2*Elevation)", GALA), "same model"),
        (hn.from_residuals(FIT.resid, GALA[["Area"]]), "residuals alone"),
    ],
)
def test_fits_that_cannot_be_compared(other, words):
    with pytest.raises(hn.InputError, match=words):
        hn.compare_fits(other, FIT)


def test_a_raw_polynomial_far_from_zero():
    data = GALA.assign(year=np.arange(1990.0, 2020))
    raw = hn.ols("Species ~ year + I(year^2) + I(year^3)", data)
    tidy = hn.ols("Species ~ poly(year, 3)", data)
    assert_allclose(hn.wald_test(raw).statistic, hn.wald_test(tidy).statistic, rtol=1e-6)


def test_degrees_of_freedom_at_extreme_leverage():
    x = np.append(np.linspace(0, 1, 19), 3000)
    fit = hn.ols("y ~ x", {"x": x, "y": np.random.default_rng(0).normal(size=20)})
    X = np.column_stack([np.ones(20), x])
    N, pull = np.linalg.qr(X, mode="complete")[0][:, 2:], np.linalg.pinv(X)[1]
    roots = np.linalg.eigvalsh(N.T * (pull**2 / np.sum(N**2, axis=1)) @ N)
    want = roots.sum() ** 2 / np.sum(roots**2)
    assert_allclose(hn.bell_mccaffrey(fit).table.loc["x", "df"], want, rtol=1e-7)


@pytest.mark.parametrize("multipliers", ["rademacher", "webb", "mammen"])
def test_bootstrap_table_agrees_with_its_tests(multipliers):
    fit = hn.wls("Species ~ Elevation + Nearest", GALA, "1/Elevation")
    options = {"multipliers": multipliers, "rng": 3, "n_boot": 399}
    for name, row in hn.wild_bootstrap(fit, coverage=0.9, **options).table.iterrows():
        assert_allclose(hn.wild_bootstrap(fit, name, **options).pvalue, row["pvalue"])
        for end, step in (row["lower"], -1e-6 * row["se"]), (row["upper"], 1e-6 * row["se"]):
            inside, outside = (
                hn.wild_bootstrap(fit, name, value=end + s, **options) for s in (-step, step)
            )
            assert outside.pvalue <= 0.1 < inside.pvalue


def test_joint_bootstrap_holds_its_size():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(300):
        a, b = rng.lognormal(0, 0.6, (2, 40))
        fit = hn.ols("y ~ a + b", {"a": a, "b": b, "y": a * rng.normal(size=40)})
        pvalues.append(hn.wild_bootstrap(fit, ["a", "b"], n_boot=99, rng=rng).pvalue)
    assert stats.binomtest(int(np.sum(np.array(pvalues) <= 0.1)), 300, 0.1).pvalue > 0.001


@pytest.mark.parametrize("units", [1e-20, 1e20])
def test_units_and_the_scale_of_the_weights(units):
    def pvalues(y, x, w):
        data = GALA.assign(Species=GALA["Species"] * y, Area=GALA["Area"] * x)
        fit = hn.wls("Species ~ Area + Nearest", data, w / GALA["Elevation"])
        tables = hn.bell_mccaffrey(fit), hn.wild_bootstrap(fit, rng=0, n_boot=199)
        joint = hn.wald_test(fit), hn.wild_bootstrap(fit, ["Area", "Nearest"], rng=0)
        return np.hstack([t.table["pvalue"] for t in tables] + [t.pvalue for t in joint])

    assert_allclose(pvalues(units, 1 / units, units), pvalues(1, 1, 1), rtol=1e-8)


def test_a_factor_can_be_named_as_statsmodels_spells_it():
    smf = pytest.importorskip("statsmodels.formula.api")
    theirs = hn.wald_test(smf.ols("salary ~ C(rank) + sex", SALARIES).fit(), "C(rank)")
    ours = hn.wald_test(hn.ols("salary ~ rank + sex", SALARIES), "rank")
    assert theirs.df == ours.df
    assert_allclose(theirs.statistic, ours.statistic)
