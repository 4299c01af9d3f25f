"""The named tests against reference/classical.json: R, its skedastic package, or formulas in R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import fit_of, records

import hetnb as hn
from hetnb.detect.more_tests._group_tests import rows_to_omit
from hetnb.detect.more_tests.group_tests import blus
from hetnb.regression._model import as_model

pytestmark = pytest.mark.filterwarnings("ignore::hetnb.HetnbWarning")


def agrees(test, record):
    values = record["values"]
    assert_allclose(test.statistic, values["statistic"], rtol=1e-8)
    if "p_value" in values:
        assert_allclose(
            test.pvalue, values["p_value"], rtol=1e-8, atol=1e-10 * (test.df is None)
        )
    if "df1" in values:
        assert test.df == (values["df1"], values["df2"])
    elif "df" in values:
        assert_allclose(np.ravel(test.df), values["df"], rtol=1e-8)


def function_of(record):
    return getattr(hn, record["method"].removeprefix("skedastic."))


@pytest.mark.parametrize(
    "record", records("skedastic.glejser", "skedastic.harvey", "skedastic.verbyla")
)
def test_regressions_of_size(record):
    agrees(function_of(record)(fit_of(record), record["options"].get("varformula")), record)


@pytest.mark.parametrize("record", records("skedastic.simonoff_tsai"))
def test_simonoff_tsai(record):
    studentize = record["options"]["basetest"] == "koenker"
    agrees(hn.simonoff_tsai(fit_of(record), studentize=studentize), record)


@pytest.mark.parametrize("record", records("skedastic.breusch_pagan"))
def test_breusch_pagan(record):
    z, studentize = record["options"]["varformula"], record["options"]["koenker"]
    agrees(hn.breusch_pagan(fit_of(record), z, studentize=studentize), record)


@pytest.mark.parametrize("record", records("skedastic.white"))
def test_white(record):
    form = "full" if record["options"]["interactions"] else "squares"
    agrees(hn.white(fit_of(record), form=form), record)


@pytest.mark.parametrize("record", records("skedastic.goldfeld_quandt"))
def test_goldfeld_quandt_and_peaks(record):
    fit, options = fit_of(record), record["options"]
    if options["method"] == "nonparametric":
        agrees(hn.peak_test(fit, options["deflator"]), record)
    else:
        central = round(fit.nobs * options["prop_central"])
        agrees(hn.goldfeld_quandt(fit, options["deflator"], fraction=central), record)


@pytest.mark.parametrize("record", records("hmctest"))
def test_harrison_mccabe(record):
    agrees(hn.harrison_mccabe(fit_of(record), **record["options"]), record)


@pytest.mark.parametrize(
    "record",
    records(
        *(
            f"skedastic.{n}"
            for n in ("szroeter", "honda", "evans_king", "carapeto_holt", "horn")
        )
    ),
)
def test_ordered(record):
    options = dict(record["options"])
    if tail := options.pop("alternative", None):  # the package names the statistic's tail
        rising = "greater" if record["method"] == "skedastic.honda" else "less"
        options["alternative"] = "rising" if tail == rising else "falling"
    test = function_of(record)(fit_of(record), options.pop("deflator"), **options)
    agrees(test, record)
    assert tail in (None, test.alternative)


@pytest.mark.parametrize("record", records("levene", "bartlett", "fligner"))
def test_groups(record):
    """The records on the response have the groups as their model, so residuals give the same."""
    fit, options = fit_of(record), record["options"]
    center = {"center": options["center"]} if "center" in options else {}
    agrees(function_of(record)(fit, options["group"], **center), record)
    if options["on"] == "response":
        agrees(function_of(record)(fit, **center), record)
    if options.get("center") == "median":
        agrees(hn.brown_forsythe(fit, options["group"]), record)


@pytest.mark.parametrize("record", records("bamset"))
def test_bamset(record):
    fit, options = fit_of(record), record["options"]
    agrees(hn.bamset(fit, options["order_by"], groups=options["groups"]), record)
    model = as_model(fit)
    order = np.argsort(model.data[options["order_by"]].to_numpy(), kind="stable")
    Q = model.solution.q()[order]
    omit = rows_to_omit(Q, options["groups"])
    assert (omit + 1).tolist() == options["omit"]
    assert_allclose(blus(model.e[order], Q, omit)[:6], record["values"]["blus_head"], rtol=1e-8)


@pytest.mark.parametrize("record", records("skedastic.blus"))
def test_blus(record):
    model = as_model(fit_of(record))
    residuals = blus(model.e, model.solution.q(), np.arange(model.solution.rank))
    assert_allclose(residuals[:6], record["values"]["blus_head"], rtol=1e-8)
    assert_allclose(residuals @ residuals, record["values"]["sum_squares"], rtol=1e-8)


@pytest.mark.parametrize("record", records("skedastic.li_yao"))
def test_li_yao(record):
    agrees(hn.li_yao(fit_of(record), method=record["options"]["method"]), record)


@pytest.mark.parametrize("record", records("skedastic.rackauskas_zuokas"))
def test_rackauskas_zuokas(record):
    agrees(hn.rackauskas_zuokas(fit_of(record), **record["options"], n_boot=19, rng=0), record)


@pytest.mark.parametrize("record", records("skedastic.diblasi_bowman"))
def test_diblasi_bowman(record):
    """For the trees the third cumulant is negative, and the package reports the wrong tail."""
    width = record["options"]["H"]
    test = hn.diblasi_bowman(fit_of(record), bandwidth=width, standardize=False)
    if record["dataset"] == "trees":
        record = {"values": record["values"] | {"p_value": 1 - record["values"]["p_value"]}}
    agrees(test, record)


def test_simulation_settles_the_tail_for_the_trees():
    fit = hn.ols("I(Volume^(1/3)) ~ Height + Girth", hn.datasets.load("trees"))
    options = {"bandwidth": 4, "standardize": False}
    drawn = hn.resampled_test(fit, "diblasi_bowman", errors="normal", rng=0, **options)
    assert_allclose(drawn.pvalue, hn.diblasi_bowman(fit, **options).pvalue, atol=0.02)
