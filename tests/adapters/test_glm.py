"""statsmodels' GLMs and discrete models: quantile residuals, the dispersion test and the report."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from r_answers import r_answers

import hetnb as hn
from hetnb.regression._model import as_model
from hetnb.regression.quantile_residuals import quantile_residuals

FAMILY = sm.families


def sample(n, seed=0):
    rng = np.random.default_rng(seed)
    x, w, t, m = *rng.normal(size=(2, n)), rng.uniform(1, 3, n), rng.integers(2, 12, n)
    mu, p = np.exp(1 + 0.8 * x), 1 / (1 + np.exp(1 - x))
    s = rng.binomial(m, p)
    columns = {
        "count": rng.poisson(mu * t),
        "growing": rng.negative_binomial(2, 2 / (2 + mu * t)),
        "steady": rng.negative_binomial(mu / 3, 1 / 4),
        "along_w": rng.poisson(mu * rng.gamma(np.exp(1 - 2 * w), np.exp(2 * w - 1))),
        "narrow": rng.binomial(30, 0.7, n),
        "bent": rng.poisson(np.exp(1 + 0.4 * x**2)),
        "yes": rng.binomial(1, p),
        "size": rng.gamma(3, mu / 3),
        "fanned": rng.gamma(3 * np.exp(-w), mu * np.exp(w) / 3) + 1e-9,
        "level": mu + 3 + 0.3 * rng.normal(size=n),
    }
    return pd.DataFrame({"x": x, "w": w, "t": t, "m": m, "s": s, "f": m - s, **columns})


SMALL, DATA = sample(40), sample(500)
LOG = FAMILY.links.Log()


def glm(formula, family, data=DATA, **options):
    return smf.glm(formula, data, family=family, **options).fit(tol=1e-12)


def poisson(response, data=DATA, **options):
    return glm(f"{response} ~ x + w", FAMILY.Poisson(), data, **options)


SETUP = """
d <- read.csv("d.csv"); numbers <- as.numeric; tight <- glm.control(1e-13, 100)
phi <- function(m) sum(resid(m, "pearson")^2) / m$df.residual
both <- function(m, F, y) c(qnorm((F(y - 1) + F(y)) / 2), phi(m), hatvalues(m))
"""
COUNT = "m <- glm(count ~ x + offset(log(t)), poisson, d, control = tight); both(m, function(y) ppois(y, fitted(m)), d$count)"  # noqa: E501
TRIALS = "m <- glm(cbind(s, f) ~ x, binomial, d, control = tight); both(m, function(y) pbinom(y, d$m, fitted(m)), d$s)"  # noqa: E501
YES = "m <- glm(yes ~ x, binomial('{}'), d, control = tight); both(m, function(y) pbinom(y, 1, fitted(m)), d$yes)"  # noqa: E501
NB = "m <- MASS::glm.nb(growing ~ x, d, control = tight); both(m, function(y) pnbinom(y, m$theta, mu = fitted(m)), d$growing)"  # noqa: E501
NEWTON = {"disp": 0, "maxiter": 200, "gtol": 1e-9}
IN_R = [
    (COUNT, lambda d: glm("count ~ x", FAMILY.Poisson(), d, exposure=d.t)),
    (COUNT, lambda d: smf.poisson("count ~ x", d, offset=np.log(d.t)).fit(disp=0)),
    (
        COUNT,
        lambda d: glm(
            "rate ~ x", FAMILY.Poisson(), d.assign(rate=d["count"] / d.t), var_weights=d.t
        ),
    ),
    (TRIALS, lambda d: glm("s + f ~ x", FAMILY.Binomial(), d)),
    (TRIALS, lambda d: glm("I(s / m) ~ x", FAMILY.Binomial(), d, var_weights=d.m)),
    (YES.format("logit"), lambda d: smf.logit("yes ~ x", d).fit(disp=0)),
    (YES.format("probit"), lambda d: smf.probit("yes ~ x", d).fit(disp=0)),
    (NB, lambda d: smf.negativebinomial("growing ~ x", d).fit(**NEWTON)),
    (NB, lambda d: sm.NegativeBinomialP(d.growing, sm.add_constant(d.x)).fit(**NEWTON)),
    (
        "m <- glm(size ~ x, Gamma('log'), d, weights = t, control = tight); a <- d$t / phi(m); c(qnorm(pgamma(d$size, a, a / fitted(m))), phi(m) / phi(m), hatvalues(m))",  # noqa: E501
        lambda d: glm("size ~ x", FAMILY.Gamma(LOG), d, var_weights=d.t),
    ),
    (
        "m <- glm(level ~ x, gaussian('log'), d, control = tight); c(resid(m, 'response') / sqrt(phi(m)), 1, hatvalues(m))",  # noqa: E501
        lambda d: glm("level ~ x", FAMILY.Gaussian(LOG), d),
    ),
]
R = r_answers("glm", SETUP, [call for call, _ in IN_R], {"d.csv": SMALL})


@pytest.mark.parametrize("case", range(len(IN_R)))
def test_residuals_dispersion_and_leverage_are_those_of_r(case, recwarn):
    call, fit = IN_R[case]
    family = as_model(fit(SMALL)).origin
    middle = quantile_residuals(family.distribution, family.y, np.full(40, 0.5))
    assert_allclose([*middle, family.dispersion, *family.working.leverage], R[call], atol=2e-5)
    assert not [w for w in recwarn if w.category is hn.HetnbWarning]


def test_the_residuals_are_the_same_on_every_run_and_in_any_order_of_rows():
    first, again = (as_model(poisson("count", d)) for d in (SMALL, SMALL[::-1]))
    assert_allclose(first.e, again.e[::-1], atol=1e-8)
    assert_allclose(first.e, as_model(poisson("count", SMALL)).e, rtol=0)


def test_a_far_count_keeps_a_finite_residual():
    data = SMALL.assign(count=[10**4, *SMALL["count"][1:]])
    assert np.isfinite(as_model(poisson("count", data)).e).all()


@pytest.mark.parametrize("family", [FAMILY.Poisson(), FAMILY.Binomial()])
def test_true_models_with_rare_events_are_seldom_accused(family):
    rng, X = np.random.default_rng(0), sm.add_constant(DATA[["x", "w"]].to_numpy())
    mu = family.link.inverse(X @ [-3, 1, 0])
    draw = rng.poisson if isinstance(family, FAMILY.Poisson) else lambda p: rng.binomial(1, p)
    verdicts = [hn.diagnose(sm.GLM(draw(mu), X, family).fit()).verdict for _ in range(20)]
    assert verdicts.count("no evidence") >= 16


def run(report, fit):
    names = {"fit": fit, "hn": hn}
    exec(report.code, names)  # noqa: S102
    return names


def test_an_excess_that_grows_with_the_mean_gets_a_negative_binomial():
    fit = poisson("growing", exposure=DATA.t)
    report = hn.diagnose(fit)
    assert report.verdict == "yes" and "x" in report.drivers
    better = run(report, fit)["better"]
    assert_allclose(better.params, [1, 0.8, 0, 0.5], atol=0.15)
    assert hn.diagnose(better).verdict == "no evidence"


def test_a_steady_excess_gets_the_quasi_likelihood_errors():
    fit = poisson("steady")
    report = hn.diagnose(fit)
    assert report.verdict == "yes" and "quasi" in report.code
    advised = eval(report.code.splitlines()[0], {"fit": fit})  # noqa: S307
    quasi = fit.model.fit(scale="X2")
    assert_allclose(advised, quasi.bse, rtol=1e-3)
    assert "already allow" in str(hn.diagnose(quasi))


@pytest.mark.parametrize(
    ("response", "family"), [("along_w", FAMILY.Poisson()), ("fanned", FAMILY.Gamma(LOG))]
)
def test_an_excess_along_another_covariate_gets_the_sandwich(response, family):
    fit = glm(f"{response} ~ x + w", family)
    report = hn.diagnose(fit)
    assert report.verdict == "yes" and "w" in report.drivers
    assert report.code == 'fit.model.fit(cov_type="HC0").summary()'
    run(report, fit)


def test_underdispersion_is_found_on_its_own_side():
    fit = poisson("narrow")
    low, high = (
        hn.dispersion_test(fit, alternative=side).pvalue for side in ("less", "greater")
    )
    assert low < 1e-6 and high > 0.99 and hn.diagnose(fit).verdict == "yes"


def test_a_curved_mean_is_not_taken_for_overdispersion():
    report = hn.diagnose(poisson("bent"))
    assert report.verdict == "maybe" and "Mend the mean" in str(report)


def test_one_count_is_not_taken_for_overdispersion():
    data = DATA.assign(count=DATA["count"] + 60 * (DATA.index == 7))
    report = hn.diagnose(poisson("count", data, exposure=data.t))
    assert report.verdict == "maybe" and "row 7" in report.to_dict()["summary"]


def test_copies_in_a_cluster_add_no_evidence_of_dispersion():
    data = pd.concat([DATA[:100]] * 8)
    model = smf.glm("count ~ x", data, family=FAMILY.Poisson(), exposure=data.t)
    once = hn.dispersion_test(
        glm("count ~ x", FAMILY.Poisson(), DATA[:100], exposure=DATA.t[:100])
    )
    clustered = hn.dispersion_test(
        model.fit(cov_type="cluster", cov_kwds={"groups": data.index})
    )
    assert abs(clustered.statistic - once.statistic) < 0.5


def test_a_report_saves_and_the_test_shows_its_working(tmp_path):
    fit = poisson("steady")
    hn.diagnose(fit).save(tmp_path / "r.html")
    assert "Poisson family" in (tmp_path / "r.html").read_text(encoding="utf-8")
    test = hn.dispersion_test(fit, alternative="greater")
    assert_allclose(test._law.above(test.critical_value()), 0.05)
    assert "reject" in str(test.working())


def test_a_gaussian_glm_is_least_squares():
    ours, theirs = hn.wls("level ~ x", DATA, "t"), glm("level ~ x", None, var_weights=DATA.t)
    assert_allclose(hn.fgls(theirs).coef, hn.fgls(ours).coef)


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("not a GLM", lambda: hn.fgls(poisson("count"))),
        ("not a count", lambda: hn.diagnose(poisson("size"))),
        ("freq_weights", lambda: hn.diagnose(poisson("count", freq_weights=DATA.m))),
        ("Tweedie", lambda: hn.diagnose(smf.glm("size ~ x", DATA, family=FAMILY.Tweedie()))),
        ("MNLogit", lambda: hn.diagnose(smf.mnlogit("s ~ x", DATA))),
        ("GEE", lambda: hn.diagnose(smf.gee("s ~ x", "m", DATA))),
        (
            "regularized",
            lambda: hn.diagnose(smf.logit("yes ~ x", DATA).fit_regularized(disp=0)),
        ),
        ("yes-or-no", lambda: hn.dispersion_test(smf.logit("yes ~ x", DATA))),
        ("its own dispersion", lambda: hn.dispersion_test(glm("size ~ x", FAMILY.Gamma(LOG)))),
        ("linear model", lambda: hn.dispersion_test(hn.ols("size ~ x", DATA))),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(words, call):
    with pytest.raises(hn.InputError, match=words):
        call()


@pytest.mark.parametrize("kind", ["pearson", "deviance", "response"])
@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("yes", FAMILY.Binomial()),
        ("yes", FAMILY.Binomial(FAMILY.links.Probit())),
        ("s", FAMILY.Poisson()),
    ],
)
def test_from_residuals_recognises_a_discrete_response(response, family, kind):
    resid = getattr(glm(f"{response} ~ x + w", family), f"resid_{kind}")
    assert "discrete" in " ".join(hn.from_residuals(resid, DATA[["x", "w"]]).warnings)


@pytest.mark.parametrize("response", ["size", "fanned", "level"])
def test_from_residuals_does_not_take_a_continuous_response_for_one(response):
    fit = hn.ols(f"{response} ~ x + w", DATA)
    assert hn.from_residuals(fit.resid, DATA[["x", "w"]], fit.fitted).warnings == ()
