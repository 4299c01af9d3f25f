"""Clustered and time-ordered covariances, against R's sandwich and estimatr and by definition."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from r_answers import r_answers
from scipy import stats
from scipy.linalg import fractional_matrix_power

import hetnb as hn

pytestmark = pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")


def panel():
    """Unequal firms, some seen once, in shuffled order, with weights and holes."""
    rng = np.random.default_rng(0)
    sizes = np.r_[1, 1, 2, 25, 25, rng.integers(5, 23, 19)]
    firm = np.repeat(np.arange(24), sizes)
    year = np.concatenate([np.sort(rng.choice(25, m, replace=False)) for m in sizes])
    x, z = rng.normal(size=len(firm)), rng.normal(size=24)[firm]
    y = x + rng.normal(size=24)[firm] + rng.normal(size=25)[year] + rng.normal(size=len(x))
    d = pd.DataFrame({"firm": firm, "year": year, "x": x, "z": z, "y": y})
    d = d.assign(w=rng.uniform(0.2, 3, len(d)), t=np.arange(len(d))).round(5)
    d.loc[[9, 40, 77], "x"] = np.nan
    return d.sample(frac=1, random_state=1).reset_index(drop=True)


D, F, EFFECTS = panel(), "y ~ x + z", "y ~ x + factor(firm)"
SETUP = """
library(sandwich); library(estimatr); library(lmtest)
d <- na.omit(read.csv("panel.csv")); s <- d[order(d$t), ]
m <- lm(y ~ x + z, d); mw <- lm(y ~ x + z, d, weights = w)
ms <- lm(y ~ x + z, s); msw <- lm(y ~ x + z, s, weights = w)
robust <- function(f, rows, ...) {
  r <- lm_robust(f, d, clusters = firm, ...)
  cbind(r$std.error, r$df, r$p.value, r$conf.low)[rows, ]
}
numbers <- function(x) if (inherits(x, "htest")) c(x$statistic, x$p.value) else c(t(x))
"""


def fit(formula=F, weights=None, **declared):
    return hn.ols(formula, D, weights=weights, **(declared or {"cluster": "firm"}))


def robust(model, rows):
    return model.summary("CR2").table[["se", "df", "pvalue", "lower"]].iloc[rows]


def short():
    return hn.ols(F, D.dropna().head(60))


BOTH, PANEL = {"cluster": ["firm", "year"]}, {"cluster": "firm", "time": "year"}
SAME = {
    'vcovCL(m, d$firm, "HC0", cadjust = FALSE)': lambda: fit().vcov("CR0"),
    'vcovCL(m, d$firm, "HC1")': lambda: fit().vcov("CR1"),
    'vcovCL(m, d$firm, "HC2")': lambda: fit().vcov("CR2"),
    'vcovCL(m, d$firm, "HC3")': lambda: fit().vcov("cr3"),
    'vcovCL(mw, d$firm, "HC1")': lambda: fit(weights="w").vcov("CR1"),
    'vcovCL(m, ~ firm + year, "HC1")': lambda: fit(**BOTH).vcov(),
    'vcovCL(m, ~ firm + year, "HC2")': lambda: fit(**BOTH).vcov("CR2"),
    'vcovCL(mw, ~ firm + year, "HC1")': lambda: fit(weights="w", **BOTH).vcov(),
    "robust(y ~ x + z, 1:3)": lambda: robust(fit(), slice(None)),
    "robust(y ~ x + z, 1:3, weights = d$w)": lambda: robust(fit(weights="w"), slice(None)),
    "robust(y ~ x + factor(firm), 2)": lambda: robust(fit(EFFECTS), 1),
    "robust(y ~ x + factor(firm), 2, weights = d$w)": lambda: robust(fit(EFFECTS, "w"), 1),
    "NeweyWest(ms, lag = 6, prewhite = FALSE)": lambda: fit(time="t").vcov("HAC", lags=6),
    "NeweyWest(msw, lag = 3, prewhite = FALSE)": lambda: fit(F, "w", time="t").vcov(lags=3),
    "coeftest(ms, NeweyWest(ms, lag = 6, prewhite = FALSE))[, 4]": lambda: (
        fit(time="t").summary(lags=6).table["pvalue"]
    ),
    "vcovPL(m, ~ firm + year, lag = 3, adjust = FALSE)": lambda: fit(**PANEL).vcov(
        "DK", lags=3
    ),
    "vcovPL(mw, ~ firm + year, lag = 2, adjust = FALSE)": lambda: fit(
        weights="w", **PANEL
    ).vcov("DK", lags=2),
    'dwtest(m, alternative = "two.sided")': lambda: hn.durbin_watson(
        hn.ols(F, D), alternative="two-sided"
    ),
    "dwtest(ms)": lambda: hn.durbin_watson(fit(time="t")),
    "dwtest(lm(y ~ x + z, head(d, 60)), iterations = 100)": lambda: hn.durbin_watson(short()),
    "bgtest(ms, order = 3)": lambda: hn.breusch_godfrey(fit(time="t"), 3),
    "bgtest(lm(y ~ 0 + x, d))": lambda: hn.breusch_godfrey(hn.ols("y ~ 0 + x", D)),
    "u <- embed(resid(ms)^2, 3); a <- nrow(u) * summary(lm(u[, 1] ~ u[, -1]))$r.squared; "
    "c(a, pchisq(a, 2, lower.tail = FALSE))": lambda: hn.arch_test(fit(time="t"), 2),
}


@pytest.fixture(scope="module")
def in_r():
    return r_answers("dependent_errors", SETUP, list(SAME), {"panel.csv": D})


@pytest.mark.parametrize("call", SAME)
def test_same_as_r(call, in_r):
    ours = SAME[call]()
    ours = [ours.statistic, ours.pvalue] if isinstance(ours, hn.TestResult) else np.ravel(ours)
    assert_allclose(ours, in_r[call], rtol=1e-7)


@pytest.mark.parametrize("formula", [F, EFFECTS])
def test_weighted_cr3_is_the_jackknife(formula):
    whole = fit(formula, "w")
    moves = [
        hn.wls(formula, D[D.firm != g], "w").coef["x"] - whole.coef["x"] for g in range(24)
    ]
    assert_allclose(whole.vcov("CR3").loc["x", "x"], np.sum(np.square(moves)))


def test_newey_west_within_units_by_definition():
    model, d = fit(**PANEL), D.dropna()
    X, firm, year = np.c_[np.ones(len(d)), d.x, d.z], d.firm.to_numpy(), d.year.to_numpy()
    kernel = np.maximum(1 - np.abs(year - year[:, None]) / 4, 0) * (firm == firm[:, None])
    half = np.linalg.pinv(X) * model.resid.to_numpy()
    assert_allclose(model.vcov("HAC", lags=3), half @ kernel @ half.T)


def test_the_joint_cr2_test_by_definition():
    model, d = fit(), D.dropna()
    X = np.c_[np.ones(len(d)), d.x, d.z]
    L, M = np.linalg.pinv(X)[1:], np.eye(len(d)) - X @ np.linalg.pinv(X)
    L = fractional_matrix_power(L @ L.T, -0.5) @ L
    blocks = [(d.firm == g).to_numpy() for g in range(24)]
    p = np.array([L[:, g] @ fractional_matrix_power(M[g][:, g], -0.5) @ M[g] for g in blocks])
    P = np.einsum("gsi,hti->stgh", p, p)
    df = 6 / (np.einsum("stgh,tsgh", P, P) + np.sum(np.trace(P) ** 2))
    b, V = model.coef[1:], model.vcov().iloc[1:, 1:]
    test = hn.wald_test(model)
    assert_allclose(test.chisq, b @ np.linalg.solve(V, b))
    assert_allclose([test.statistic, *test.df], [test.chisq * (df - 1) / (2 * df), 2, df - 1])


@pytest.mark.parametrize("declared", [{"cluster": "firm"}, BOTH, {"time": "t"}, PANEL])
def test_every_route_uses_the_declared_covariance(declared):
    model = fit(**declared)
    table = model.summary().table
    assert_allclose(model.se, table["se"])
    assert_allclose(hn.wald_test(model, "z").pvalue, table.loc["z", "pvalue"])
    assert_allclose(
        hn.compare_fits(fit("y ~ x", **declared), hn.ols(F, D)).pvalue, table.pvalue["z"]
    )
    band = model.predict({"x": 0, "z": 0}, "confidence")
    assert_allclose(band.iloc[0, 1:], table.iloc[0][["lower", "upper"]])
    assert "ignores the declared" in str(model.summary("HC3"))
    assert_allclose(model.vcov("HC3"), hn.ols(F, D).vcov("HC3"))


def test_the_default_follows_the_number_of_clusters():
    assert "CR2 (by firm)" in str(fit())
    assert "CR1 (by t)" in str(fit(cluster="t")) and D.t.nunique() > 253
    assert_allclose(hn.bell_mccaffrey(fit()).table, fit().summary().table)


def test_a_users_own_matrix():
    model = hn.ols(F, D)
    V = model.vcov("HC3")
    assert_allclose(model.summary(V.iloc[::-1, ::-1]).table, model.summary("HC3").table)
    assert_allclose(hn.wald_test(model, vcov=V.to_numpy()).pvalue, hn.wald_test(model).pvalue)
    for bad in (np.eye(2), -V, V + np.triu(V, 1), 3):
        with pytest.raises(hn.InputError, match="covariance"):
            model.summary(bad)


@pytest.mark.parametrize(("kind", "weights"), [("CR1", None), ("CR2", "w"), ("CR3", "w")])
def test_the_wild_bootstrap_flips_whole_clusters(kind, weights):
    d = D.dropna()
    null, codes = hn.ols("y ~ x", d, weights=weights), pd.factorize(d.firm)[0]
    draws = []
    for v in 2.0 * (np.random.default_rng(3).random((19, 24)) < 0.5) - 1:
        sample = d.assign(y=null.fitted + v[codes] * null.resid)
        again = hn.ols(F, sample, weights=weights, cluster="firm")
        draws.append(again.coef["z"] ** 2 / again.vcov(kind).loc["z", "z"])
    model, options = fit(weights=weights), {"vcov": kind, "rng": 3}
    assert_allclose(hn.wild_bootstrap(model, "z", n_boot=19, **options)._law.draws, draws)
    upper = hn.wild_bootstrap(model, n_boot=199, **options).table.loc["z", "upper"]
    near = [
        hn.wild_bootstrap(model, "z", value=upper + s, n_boot=199, **options)
        for s in (-1e-6, 1e-6)
    ]
    assert near[0].pvalue > 0.05 >= near[1].pvalue


def test_the_wild_bootstrap_reports_progress():
    steps = []
    hn.wild_bootstrap(hn.ols(F, D), n_boot=999, progress=lambda *step: steps.append(step))
    assert len(steps) > 1 and steps[-1] == (999, 999)


def test_large_clusters_need_no_square_matrix():
    rng = np.random.default_rng(0)
    d = {"y": rng.normal(size=40_000), "x": rng.normal(size=40_000), "g": np.arange(40_000) % 4}
    model = hn.ols("y ~ x + factor(g)", d, cluster="g")
    tracemalloc.start()
    df = model.summary().table.loc["x", "df"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6 and abs(df - 3) < 0.01


def test_bell_mccaffrey_with_many_levels_by_definition():
    rng = np.random.default_rng(0)
    g = np.r_[np.arange(80) // 2, rng.integers(0, 38, 120)]
    d = pd.DataFrame({"y": rng.normal(size=200), "x": rng.lognormal(size=200), "g": g})
    w = rng.uniform(1, 2, 200)
    X = np.c_[np.ones(200), d.x, np.eye(40)[g][:, 1:]] * np.sqrt(w)[:, None]
    L, M = np.linalg.pinv(X), np.eye(200) - X @ np.linalg.pinv(X)
    a = L**2 / np.diag(M)
    expected = np.sum(L**2, axis=1) ** 2 / np.sum(a @ M**2 * a, axis=1)
    assert_allclose(hn.bell_mccaffrey(hn.wls("y ~ x + factor(g)", d, w)).table["df"], expected)


def test_durbin_watson_in_a_panel():
    model = fit(**PANEL)
    e = D.assign(e=model.resid).dropna().sort_values("year").groupby("firm")["e"]
    exact, rough = hn.durbin_watson(model, exact=True), hn.durbin_watson(model)
    assert_allclose(rough.statistic, np.sum(e.diff() ** 2) / np.sum(model.resid**2))
    assert_allclose([exact._law.centre, exact._law.spread], rough._law.frozen.args)


@pytest.mark.parametrize(
    "times",
    [
        lambda t: pd.Timestamp("2000-01-01") + pd.to_timedelta(t, "D"),
        lambda t: (pd.Timestamp("2000-01-01") + pd.to_timedelta(t, "D")).astype(str),
        lambda t: t.map(lambda i: f"{1900 + i // 4}Q{i % 4 + 1}"),
        lambda t: t.astype(str).astype("category"),
    ],
)
def test_times_as_people_write_them(times):
    assert_allclose(hn.ols(F, D.assign(t=times(D.t)), time="t").se, fit(time="t").se)


def test_the_declaration_follows_the_rows():
    model = fit(**PANEL)._model
    part = model.take(model.data.firm.to_numpy() > 2)
    assert_allclose(hn.Fit.of(part).se, hn.ols(F, D[D.firm > 2], **PANEL).se)
    assert_allclose(fit(cluster=D.firm[::-1]).se, fit().se)
    other = hn.from_residuals(D.y, D[["x", "firm"]], cluster="firm")._model
    assert other.dependence.counts == (24,) and other.design.names == ("(Intercept)", "x")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(cluster="frim"), "Did you mean 'firm'"),
        (lambda: fit(cluster=np.ones(len(D))), "single value"),
        (lambda: fit(cluster=D.firm.mask(D.firm == 5)), "'firm' is missing in rows"),
        (lambda: fit(cluster=["firm", "year", "t"]), "one column or two"),
        (lambda: fit(time="year"), "repeated.*cluster="),
        (lambda: fit(cluster="firm", time="z"), "repeated within a unit"),
        (lambda: fit(time=D.t.map("day {}".format)), "order is not plain"),
        (lambda: hn.ols(F, D).vcov("CR1"), "needs clusters"),
        (lambda: fit().vcov("HAC"), "needs a time order"),
        (lambda: fit().vcov(lags=2), "lags is for"),
        (lambda: fit(**PANEL).vcov("DK", lags=25), "more periods"),
        (lambda: hn.wald_test(fit(EFFECTS)), "Name the terms"),
        (lambda: hn.wild_bootstrap(fit(time="t")), "wild_bootstrap.*time='t'"),
        (lambda: hn.wild_bootstrap(fit(), vcov="HC3"), "CR0"),
        (lambda: hn.bell_mccaffrey(fit(**BOTH)), "one-way clusters"),
        (lambda: hn.compare_fits(fit("y ~ x", time="t"), fit()), "agree"),
        (lambda: hn.durbin_watson(fit()), "Declare time="),
        (lambda: hn.arch_test(fit(**PANEL)), "one time series"),
        (lambda: hn.breusch_godfrey(short(), 57), "too many lags"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(hn.InputError, match=message):
        call()


def test_doubts_are_voiced():
    assert "Only 5 clusters" in fit(cluster=D.firm % 5).warnings[-1]
    assert "Only one cluster" in fit("y ~ x + I(firm == 4)").summary().warnings[-1]
    assert "one cluster's own" in hn.wald_test(fit("y ~ x + I(firm == 4)")).warnings[-1]
    assert hn.wald_test(fit(EFFECTS), "x").warnings == ()
    assert "given order" in hn.ols(F, D).summary("HAC").warnings[-1]


def test_the_default_lags_and_their_degrees_of_freedom():
    model = hn.ols(F, D.dropna().head(100), time="t")
    assert_allclose(model.vcov(), model.vcov("HAC", lags=12))
    table = model.summary().table
    assert_allclose(table["pvalue"], 2 * stats.t.sf(table["t"].abs(), 100 / 13))
