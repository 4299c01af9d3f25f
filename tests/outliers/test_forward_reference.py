"""The forward search against reference values.

reference/forward_search.json holds results of the FSDA toolbox (commit 59ac4446, in Octave 7.3,
with an index in the last stage of its decision corrected), and of a separate prototype for the
penalised estimator. Its maximum-likelihood fits are the business of the tests of `hn.fgls`.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import dataset, reference

import hetnb as hn
from hetnb.outliers._search import SearchProblem
from hetnb.outliers.envelopes import envelope, exceedance

REFERENCE = reference("forward_search")
TRADE, TOLERANCE = REFERENCE["datasets"]["tradeH"], REFERENCE["tolerances"]
FORMS = {"art": "one_plus_exp", "har": "exp", "hom": "constant"}
SEARCHES = [(source, form) for source in ("fsda", "penalised") for form in TRADE[source]]


@cache
def trade_fit():
    data = dataset("tradeH")
    return hn.ols("value ~ x", data.assign(x=data.quantity / data.quantity.max()))


@cache
def search_of(source, form):
    record = TRADE[source][form]
    return hn.forward_search(
        trade_fit(),
        None if form == "hom" else "~ log(x)",
        form=FORMS[form],
        estimator="scoring" if source == "fsda" else "penalised",
        start=record.get("start"),
        init=record["init"],
        rng=0,
    )


@pytest.mark.parametrize("case", REFERENCE["envelopes"]["cases"], ids=lambda c: str(c["m"]))
def test_envelopes(case):
    levels, where = (
        np.array(REFERENCE["envelopes"]["levels"]),
        (case["m"], case["n"], case["p"]),
    )
    values = envelope(*where, levels)
    assert_allclose(values, case["values"], rtol=0, atol=TOLERANCE["envelope_abs"])
    assert_allclose(exceedance(values, *where), 1 - levels, rtol=1e-6)


@pytest.mark.parametrize(("source", "form"), SEARCHES)
def test_signal_and_outliers(source, form):
    search, record = search_of(source, form), TRADE[source][form]
    assert (search.signal, search.outliers) == (record["signal"], record["outliers"])
    assert search.fit.nobs == 1100 - record["n_outliers"]


@pytest.mark.parametrize(("source", "form"), SEARCHES)
def test_curve(source, form):
    mdr = search_of(source, form).path.mdr
    for m, value in TRADE[source][form]["mdr"].items():
        if source == "fsda":
            rtol = TOLERANCE["fsda_mdr_rel"]
        elif int(m) >= 1097:
            rtol = TOLERANCE["penalised_mdr_last3_rel"]
        else:
            rtol = TOLERANCE["penalised_mdr_rel"][form]
        assert_allclose(mdr[int(m)], value, rtol=rtol)


@pytest.mark.parametrize(("source", "form"), SEARCHES)
def test_estimates(source, form):
    path, rtol = search_of(source, form).path, TOLERANCE[f"{source}_path_rel"]
    for m, record in TRADE[source][form]["path"].items():
        step = path.loc[int(m)]
        assert_allclose(step.filter(like="beta"), record["beta"], rtol=rtol)
        assert_allclose(step.filter(like="gamma"), record.get("gamma", []), rtol=rtol)
        assert_allclose(step.s2, record["s2"], rtol=rtol)


def test_the_papers_figures():
    ends = search_of("fsda", "art").path.loc[[1098, 1100]]
    assert ends["gamma[(Intercept)]"].round(2).tolist() == [7.24, 3.96]
    assert (ends.s2 / 1e6).round(3).tolist() == [0.054, 2.837]
    data, state = trade_fit()._model.data, search_of("fsda", "art").at()
    assert (~data.value.between(state.lower, state.upper)).sum() == 5
    assert (np.sqrt(state.weight) * data.x >= 0.011).sum() == 1081


@pytest.mark.parametrize("seed", range(4))
def test_the_defaults_from_any_start(seed):
    search = hn.forward_search(trade_fit(), z="~ log(x)", rng=seed)
    assert (search.signal, search.outliers) == (1098, [224, 659])
    assert len(hn.forward_search(trade_fit(), form="constant", rng=seed).outliers) == 196


def test_the_scoring_rule_on_airline_costs():
    airline = REFERENCE["airline"]
    fit = hn.ols(
        "log(cost) ~ log(output) + I(log(output)^2) + log(price)", pd.DataFrame(airline["data"])
    )
    last = hn.forward_search(fit, "~ load", form="exp", estimator="scoring", rng=0).path.loc[90]
    record = airline["fits"]["har_scoring"]
    assert_allclose(last.filter(like="beta"), record["beta"], rtol=TOLERANCE["scoring_rel"])
    assert_allclose(last.filter(like="gamma"), record["gamma"], rtol=TOLERANCE["scoring_rel"])


def trade_rows(which):
    data = trade_fit()._model.data
    return data if which == "all" else data.drop([224, 659])


@pytest.mark.parametrize("form", ["art", "har"])
@pytest.mark.parametrize("which", TRADE["fits"])
def test_single_fits_by_the_scoring_rule(which, form):
    x, y = trade_rows(which)[["x", "value"]].to_numpy().T
    problem = SearchProblem.of(
        np.column_stack([x**0, x]), y, np.log(x)[:, None], FORMS[form], "scoring"
    )
    beta, gamma = np.zeros(2), np.zeros(2)
    sigma2 = problem.fit(np.arange(len(y)), beta, gamma)
    if form == "har":
        sigma2, gamma = np.exp(gamma[0]), gamma[1:]
    record = TRADE["fits"][which][f"{form}_scoring"]
    expected = [*record["beta"], *record["gamma"], record["sigma2"]]
    assert_allclose(
        [*problem.back @ beta, *gamma, sigma2], expected, rtol=TOLERANCE["scoring_rel"]
    )
