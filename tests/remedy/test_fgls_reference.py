"""hn.fgls against other software.

classical.json is from R (lm, nlme::gls, statmod::remlscore). forward_search.json is from FSDA.
fgls_kernel.json is from a literal n by n version of the kernel method, written apart from ours.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import dataset, fit_of, records, reference

import hetnb as hn

pytestmark = pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")

Z = {"fitted2": "~ fitted + I(fitted^2)"}
NLME = {
    "varPower": "power",
    "varExp": "exp",
    "varConstPower": "const_power",
    "varIdent": "groups",
}


@pytest.mark.parametrize("record", records("wls_predict"))
def test_intervals_for_known_weights(record):
    options, values = record["options"], record["values"]
    arguments = {"coverage": options["level"], "weights": options["new_weights"]}
    fit = fit_of(record)
    flat = hn.fgls(fit, coef=[0])  # g = 1 must change nothing
    for model in fit, flat:
        for interval, key in ("confidence", "ci"), ("prediction", "pi"):
            band = model.predict(options["newdata"], interval, **arguments)
            expected = [values["fit"], values[f"{key}_low"], values[f"{key}_high"]]
            assert_allclose(band.T, expected, rtol=1e-8)


@pytest.mark.parametrize("record", records("fgls"))
def test_auxiliary_regressions(record):
    options, values = record["options"], record["values"]
    z = Z.get(options.get("varformula"), options.get("varformula"))
    form = options["form"].replace("log", "exp")
    method = "iterated" if options["iterate"] else "one_step"
    if "failed_step" in values:
        with pytest.raises(
            hn.InputError, match=f"not positive.* {values['n_nonpositive']} of"
        ) as no:
            hn.fgls(fit_of(record), z, form=form, method=method)
        assert no.value.step == values["failed_step"]
        assert_allclose(no.value.coef, values["gamma"], rtol=1e-8)
        return
    fit = hn.fgls(fit_of(record), z, form=form, method=method)
    gamma = list(fit.variance.coef)
    if form == "exp":  # the intercept goes into sigma2
        gamma.insert(0, np.log(fit.variance.sigma2 / fit.sigma**2))
    assert fit.variance.converged
    assert_allclose(gamma, values["gamma"], rtol=1e-8)
    assert_allclose([*fit.coef, *fit.se], values["coef"] + values["se"], rtol=1e-8)
    assert_allclose(fit.sigma, values["sigma"], rtol=1e-8)
    assert_allclose(fit.weights[:6], values["weights_head"], rtol=1e-8)


@pytest.mark.parametrize("record", records("gls"))
def test_nlme(record):
    options, values = record["options"], record["values"]
    form, delta = NLME[options["variance"]], np.array(values["delta"])
    fit = hn.fgls(fit_of(record), options["covariate"], form=form, method=options["estimation"])
    expected = delta**2 if form == "groups" else delta * ([1, 2] if len(delta) == 2 else 2)
    assert fit.variance.converged and not fit.variance.on_bound
    assert_allclose(fit.variance.coef, expected, rtol=1e-5)
    assert_allclose([*fit.coef, *fit.se], values["coef"] + values["se"], rtol=1e-5)
    assert_allclose(np.sqrt(fit.variance.sigma2), values["sigma"], rtol=1e-5)
    assert_allclose(fit.loglik, values["logLik"], rtol=1e-8)
    assert_allclose(fit.lr_test().statistic, values["lr_statistic"], rtol=1e-5)
    if form == "groups":
        assert list(fit.variance.coef.index) == [str(level) for level in values["levels"]]


@pytest.mark.parametrize("record", records("remlscore"))
def test_remlscore(record):
    values = record["values"]
    fit = hn.fgls(fit_of(record), record["options"]["varformula"])
    table = np.roll(fit.variance.to_frame(), 1, axis=0)
    assert list(fit.variance.coef.index) == values["gamma_terms"][1:]
    assert_allclose(table.T, [values["gamma"], values["se_gamma"]], rtol=1e-5)
    assert_allclose([*fit.coef, *fit.se], values["coef"] + values["se"], rtol=1e-5)
    constant = len(fit.coef) * np.log(2 * np.pi)
    assert_allclose(constant - 2 * fit.loglik, values["deviance"], rtol=1e-8)


@pytest.mark.parametrize("name", reference("fgls_kernel"))
def test_kernel(name):
    values = reference("fgls_kernel")[name]
    fit = hn.fgls(hn.ols(values["formula"], dataset(name)), values["z"], form="kernel")
    assert_allclose([*fit.coef, *fit.se], values["beta"] + values["se"], rtol=1e-7)
    ours = [fit.variance.coef["bandwidth"], fit.variance.df, fit.aic, fit.bic]
    assert_allclose(
        ours, [values[key] for key in ("bandwidth", "edf", "aic", "bic")], rtol=1e-7
    )
    count = len(fit.coef) + 1  # the paper charges nothing for the curve
    ours = -2 * fit.loglik + count * np.array([2, np.log(fit.nobs)])
    assert_allclose(ours, [values["aic_paper"], values["bic_paper"]], rtol=1e-7)
    assert fit.variance.on_bound == (name == "hprice1")
    assert any("lower bound" in message for message in fit.warnings) == (name == "hprice1")


def check_harvey(model, z, values):
    fit = hn.fgls(model, z, method="ml")
    variance = fit.variance
    assert_allclose([*fit.coef, *variance.coef], values["beta"] + values["gamma"], rtol=1e-4)
    assert_allclose(
        [variance.sigma2, *variance.se], [values["sigma2"], *values["gamma_se"]], 1e-4
    )
    # FSDA divides by n where we, like nlme, divide by n - k
    assert_allclose(fit.se * np.sqrt(fit.df_resid / fit.nobs), values["beta_se"], rtol=1e-4)
    assert_allclose(fit.loglik, values["loglik"], atol=1e-3, rtol=0)
    assert_allclose(fit.lr_test().statistic, values["lr"], rtol=1e-4)
    assert_allclose((variance.coef / variance.se) ** 2, values["wald"], rtol=1e-4)


def test_airline():
    case = reference("forward_search")["airline"]
    formula = "log(cost) ~ log(output) + I(log(output)^2) + log(price)"
    check_harvey(hn.ols(formula, pd.DataFrame(case["data"])), "load", case["fits"]["har_ml"])


@pytest.mark.parametrize("rows", ["all", "without_outliers"])
def test_trade(rows):
    fits = reference("forward_search")["datasets"]["tradeH"]["fits"][rows]
    data = dataset("tradeH").assign(x=lambda d: d["quantity"] / d["quantity"].max())
    model = hn.ols("value ~ x", data if rows == "all" else data.drop([224, 659]))
    check_harvey(model, "~ log(x)", fits["har_ml"])

    fit, values = hn.fgls(model, "~ log(x)", form="one_plus_exp", method="ml"), fits["art_ml"]
    ours = [*fit.coef, *fit.variance.coef, fit.variance.sigma2]
    assert_allclose(ours, [*values["beta"], *values["gamma"], values["sigma2"]], rtol=0.01)
    assert_allclose(fit.loglik, values["loglik"], atol=1e-3, rtol=0)
    assert fit.variance.on_bound == values["on_bound"]
    assert any("on its bound" in message for message in fit.warnings) == values["on_bound"]
