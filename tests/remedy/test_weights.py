"""The parts behind hn.fgls: its covariates, its rounds, the fitted variance and the fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hetnb as hn
from hetnb.regression._model import as_model
from hetnb.remedy.weights._covariates import covariates, without_aliases
from hetnb.remedy.weights._forms import as_form


@pytest.fixture(scope="module")
def islands():
    return hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))


@pytest.fixture(scope="module")
def power(islands):
    return hn.fgls(islands, "Elevation", form="power", method="ml")


def test_a_new_rows_fitted_value_is_its_prediction(islands):
    model, z = covariates(as_model(islands), "~ fitted + log(Area)", as_form("exp"), "reml")
    new = {"Elevation": 500, "Adjacent": 10, "Area": 20}
    assert z.moves
    assert_allclose(z.at(new, model).X, [[islands.predict(new)["fit"].item(), np.log(20)]])


def test_whether_a_column_is_redundant_depends_on_the_form(islands):
    _, z = covariates(as_model(islands), "~ Area + I(Area^2)", as_form("exp"), "reml")
    assert len(without_aliases(z, as_form("exp")).design.names) == 2
    with pytest.warns(hn.HetnbWarning):
        assert without_aliases(z, as_form("power")).design.names == ("Area",)


def test_a_power_of_the_mean_is_where_plain_alternation_ends():
    fit = ols = hn.ols("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    for _ in range(25):
        fit = hn.fgls(ols, {"mean": fit.fitted}, form="power")
    assert_allclose(hn.fgls(ols, form="power").variance.coef, fit.variance.coef, rtol=1e-6)
    assert_allclose(fit.variance.coef, 2 * 0.9343233, rtol=1e-6)  # R's nlme::gls


def test_a_converged_fit_that_one_observation_decides_warns(islands):
    with pytest.warns(hn.HetnbWarning, match="decide the fit"):
        fit = hn.fgls(islands, "~ Elevation + Adjacent")
    assert fit.variance.converged and fit.weights.max() > 0.99 * fit.weights.sum()


def test_a_prediction_interval_follows_its_formula(power):
    x0 = np.array([1, 800, 10])
    noise = power.sigma**2 * 800 ** power.variance.coef["Elevation"]
    reach = stats.t.ppf(0.975, 27) * np.sqrt(x0 @ power.vcov() @ x0 + noise)
    band = power.predict({"Elevation": 800, "Adjacent": 10})
    assert_allclose(band.iloc[0], x0 @ power.coef + np.array([0, -reach, reach]))


def test_the_likelihood_ratio_and_aic(islands, power):
    assert_allclose(power.lr_test().statistic, 2 * (power.loglik - islands.loglik))
    assert_allclose(power.lr_test().statistic, 20.393352)  # R's nlme::gls
    assert_allclose(power.aic, -2 * power.loglik + 2 * (3 + 2))


def test_the_fitted_variance_at_new_rows():
    variance = hn.fgls(hn.ols("y ~ x", hn.simulate("radar", n=500, rng=0).data), "x").variance
    new = pd.DataFrame({"x": [0.0, 1.0, 2.0]})
    assert_allclose(variance(new), variance.sigma2 * np.exp(variance.coef["x"] * new["x"]))


def test_standard_errors_match_the_scatter_for_normal_errors():
    rng = np.random.default_rng(0)
    samples = (hn.simulate("radar", n=200, rng=rng).data for _ in range(120))
    found = [hn.fgls(hn.ols("y ~ x", sample), "x").variance for sample in samples]
    assert (
        0.8 < np.std([v.coef["x"] for v in found]) / np.mean([v.se["x"] for v in found]) < 1.2
    )


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_numerical_gradient_is_right_in_any_units(unit):
    class Bowl(hn.VarianceForm):
        def variance(self, coef, Z):
            return 1 + coef[0] * Z[:, 0] ** 2

    Z, depth = unit * np.array([[0.5], [1], [3]]), np.array([2 / unit**2])
    assert_allclose(Bowl().gradient(depth, Z), Z**2 / (1 + depth * Z**2), rtol=1e-7)


def test_with_several_drivers_the_band_is_drawn_against_the_fitted_sd():
    fan = hn.simulate("fan", n=600, rng=0, p=5)
    fit = hn.fgls(hn.ols(fan.formula, fan.data), fan.drivers)
    assert 0.93 < np.mean(fit.resid**2 < 4 * fit.variance()) < 0.98
    assert fit.plot().axes[0].get_xlabel() == "Fitted SD"


def test_the_abs_forms_scale_makes_up_for_the_mean_absolute_error():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, 300)
    fan = hn.ols("y ~ x", {"x": x, "y": x + (1 + x / 2) * rng.normal(size=300)})
    assert_allclose(hn.fgls(fan, form="abs").variance.sigma2, np.pi / 2, rtol=0.2)
