"""Welch, Games-Howell and small-sample inference after fgls, against R and by simulation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from r_answers import r_answers
from scipy import stats

import hetnb as hn
from hetnb.remedy.inference.unequal_groups import range_quantile, range_tail

SPRAYS = hn.datasets.load("InsectSprays").drop([0, 1, 2, 14, 30, 31, 32, 33, 34, 35, 70])
SCHOOLS = hn.datasets.load("education").assign(region=lambda d: "r" + d["region"].astype(str))
ONE_WAY = hn.ols("count ~ spray", SPRAYS)
ANCOVA = hn.ols("spending ~ income + region", SCHOOLS)
SETUP = """
library(nlme); library(emmeans)
sprays <- read.csv("sprays.csv", stringsAsFactors = TRUE)
schools <- read.csv("schools.csv", stringsAsFactors = TRUE)
tight <- glsControl(tolerance = 1e-10, msTol = 1e-12, opt = "optim",
                    minAbsParApVar = 1, .relStep = 1e-4)
one <- gls(count ~ spray, sprays, weights = varIdent(form = ~ 1 | spray), control = tight)
two <- gls(spending ~ income + region, schools, weights = varIdent(form = ~ 1 | region),
           control = tight)
numbers <- function(x) t(as.matrix(x))
"""
CALLS = {
    "welch": "with(oneway.test(count ~ spray, sprays), c(statistic, parameter, p.value))",
    "t": 'with(t.test(count ~ spray, sprays[sprays$spray %in% c("A", "C"), ]), '
    "c(parameter, p.value))",
    "pairs": 'summary(pairs(emmeans(one, "spray")), infer = TRUE)[-1]',
    "contrasts": 'summary(pairs(emmeans(two, "region"), adjust = "none"), infer = TRUE)[-1]',
    "means": 'summary(emmeans(two, "region", at = list(income = 5000)))[c(2, 5, 6)]',
}


@pytest.fixture(scope="module")
def in_r():
    tables = {"sprays.csv": SPRAYS, "schools.csv": SCHOOLS}
    found = r_answers("unequal_groups", SETUP, CALLS.values(), tables)
    return {name: found[call] for name, call in CALLS.items()}


def test_welch_is_oneway_test(in_r):
    by_fgls = hn.fgls(ONE_WAY, form="groups")
    for test in hn.welch_anova(ONE_WAY), hn.welch_anova(by_fgls), hn.wald_test(by_fgls):
        assert_allclose([test.statistic, *test.df], in_r["welch"][:3], 1e-6)
        assert_allclose(test.pvalue, in_r["welch"][3], 1e-5)


def test_two_groups_give_welchs_t(in_r):
    fit = hn.ols("count ~ spray", SPRAYS.query("spray in ('A', 'C')"))
    pair = hn.games_howell(fit).table.iloc[0]
    slope = hn.fgls(fit, form="groups").summary().table.iloc[1]
    for row in pair, slope:
        assert_allclose(row[["df", "pvalue"]], in_r["t"], 1e-6)
    assert_allclose(pair[["lower", "upper"]], slope[["lower", "upper"]], 1e-6)


def test_games_howell_is_emmeans_with_tukeys_adjustment(in_r):
    estimate, se, df, lower, upper, _, pvalue = in_r["pairs"].reshape(15, 7).T
    ours = hn.games_howell(ONE_WAY).table
    assert_allclose(ours[["estimate", "se"]].T, [-estimate, se], 1e-4)
    assert_allclose(ours["df"], df, 0.01)  # nlme differentiates numerically
    assert_allclose(ours[["lower", "upper"]].T, [-upper, -lower], atol=0.01)
    assert_allclose(ours["pvalue"], pvalue, atol=1e-3)


def test_contrasts_beside_a_covariate_are_emmeans(in_r):
    fit = hn.fgls(ANCOVA, "region", form="groups")
    pairs = ["regionr2", "regionr3", "regionr4", "regionr3 = regionr2", "regionr4 = regionr2"]
    for text, (estimate, se, df, *_, pvalue) in zip(pairs, in_r["contrasts"].reshape(6, 7)):
        test = hn.wald_test(fit, text)
        assert_allclose(test.table[["estimate", "se"]].iloc[0], [-estimate, se], 1e-3)
        assert_allclose([test.df[1], test.pvalue], [df, pvalue], 0.005)
    means = fit.predict(
        {"income": [5000] * 4, "region": ["r1", "r2", "r3", "r4"]}, "confidence"
    )
    assert_allclose(means, in_r["means"].reshape(4, 3), 1e-4)


@pytest.mark.parametrize(("J", "df"), [(2, 1.0), (3, 2.5), (6, 7.3), (40, 4.0), (12, 5000.0)])
def test_the_studentised_range_is_scipys(J, df):
    q = range_quantile(0.95, J, np.array([df]))
    assert_allclose(stats.studentized_range.sf(q, J, df), 0.05, 1e-6)


def test_a_tiny_pvalue_keeps_its_digits():
    q, df = np.array([0, 12.0, 30, 200]), np.array([5, 400.0, 1000, 9])
    assert_allclose(range_tail(q, 2, df), 2 * stats.t.sf(q / np.sqrt(2), df), 1e-5)


def test_groups_may_be_numbers_cells_or_an_array():
    data = SPRAYS.assign(dose=pd.factorize(SPRAYS["spray"])[0])
    data = data.assign(a=data["dose"] % 2 == 0, b=(data["dose"] // 2).astype(str))
    tests = [
        hn.welch_anova(hn.ols("count ~ dose", data), "dose"),
        hn.welch_anova(hn.ols("count ~ a * b", data)),
        hn.welch_anova(hn.ols("count ~ 1", data), data["spray"].to_numpy()),
    ]
    assert_allclose([test.statistic for test in tests], hn.welch_anova(ONE_WAY).statistic)
    assert not any(test.warnings for test in tests)


def test_a_covariate_is_never_ignored_silently():
    with pytest.raises(hn.InputError, match="not a model of groups alone"):
        hn.welch_anova(ANCOVA)
    assert "ignores 'income'" in hn.games_howell(ANCOVA, "region").warnings[0]


@pytest.mark.parametrize("method", [hn.welch_anova, hn.games_howell])
def test_unusable_groups_are_refused_by_name(method):
    data = pd.DataFrame({"g": list("aaabbbc"), "y": [1, 2, 4, 3, 3, 3, 9.0]})
    with pytest.raises(hn.InputError, match="only one observation in 'c'"):
        method(hn.ols("y ~ g", data))
    with pytest.raises(hn.InputError, match="never varies in 'b'"):
        method(hn.ols("y ~ g", data[:6]))
    with pytest.raises(hn.InputError, match="takes no weights"):
        method(hn.wls("count ~ spray", SPRAYS, "1/(count + 1)"))
    with pytest.raises(hn.InputError, match="cluster"):
        method(hn.ols("count ~ spray", SPRAYS, cluster=np.arange(61) % 12))


def test_kenward_roger_is_the_papers_formula():
    fit = hn.fgls(ANCOVA, "income", ddf="kenward_roger")
    X, V = ANCOVA._model.design.matrix, np.diag(fit.variance())
    W, slopes = np.linalg.inv(V), [V, V * (SCHOOLS["income"].to_numpy() / 1000)]
    Phi = np.linalg.inv(X.T @ W @ X)
    M = W - W @ X @ Phi @ X.T @ W
    A = np.linalg.inv([[np.trace(M @ a @ M @ b) / 2 for a in slopes] for b in slopes])
    P = [X.T @ W @ a @ W @ X for a in slopes]
    inner = sum(
        A[i, j] * (X.T @ W @ a @ W @ b @ W @ X - P[i] @ Phi @ P[j])
        for i, a in enumerate(slopes)
        for j, b in enumerate(slopes)
    )
    assert_allclose(fit.vcov(), Phi + 2 * Phi @ inner @ Phi, 1e-6)
    assert_allclose(fit.predict(SCHOOLS), fit.predict())


def test_a_small_sample_is_warned_of_unless_ddf_is_chosen():
    gala = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))

    def warned(fit, z, **options):
        return any("kenward_roger" in note for note in hn.fgls(fit, z, **options).warnings)

    assert warned(gala, "Elevation", form="power") and warned(gala, "Elevation", form="kernel")
    assert not warned(gala, "Elevation", form="power", ddf="kenward_roger")
    assert not warned(ONE_WAY, "spray", form="groups")
    assert not warned(hn.ols("y ~ x", hn.simulate("radar", 150, rng=0).data), "x")
    with pytest.raises(hn.InputError, match="not a kernel"):
        hn.fgls(gala, "Elevation", form="kernel", ddf="satterthwaite")


def test_a_row_without_z_has_no_interval():
    fit = hn.fgls(hn.ols("spending ~ income", SCHOOLS), "region", form="groups")
    band = fit.predict({"income": [5000, None, 5000], "region": [None, "r1", "r2"]})
    assert band["upper"].isna().tolist() == [True, True, False]
    assert_allclose(band.iloc[2], fit.predict({"income": 5000, "region": "r2"}).iloc[0])


def test_the_measured_intervals_cover_or_are_warned_of():
    measured = pd.read_csv(Path(__file__).parents[2] / "nbs/tables/fgls_small.csv")
    measured = measured[measured["case"] != "six groups"]  # measured again on 20,000 samples
    assert ((measured["default"] >= 0.93) | (measured["warned"] >= 0.95)).all()
    short = measured.loc[measured["advised"] < 0.93, ["case", "interval"]]
    assert short.to_numpy().tolist() == [["six groups and a covariate", "coefficient"]]


@pytest.mark.parametrize(
    ("formula", "name"),
    [("count ~ spray", "InsectSprays"), ("salary ~ rank * sex", "Salaries")],
)
def test_diagnose_advises_welch_and_its_code_runs(formula, name):
    data = hn.datasets.load(name)
    code = hn.diagnose(formula, data).code
    assert "hn.welch_anova(fit)" in code and "hn.games_howell(fit)" in code
    exec(code, {"hn": hn, "data": data})  # noqa: S102
