"""Awkward input gives R's value, or an error or warning that names the cause."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import reference

import hetnb as hn


def run(case):
    data, call = pd.DataFrame(case["data"]), case["call"]
    if call == "diagnose":
        return hn.diagnose(case["formula"], data)
    if case["weights"]:
        fit = hn.wls(case["formula"], data, weights=case["weights"])
    else:
        fit = hn.ols(case["formula"], data)
    if call == "se":
        return fit.summary(vcov=case["args"]["kind"])
    return fit if call == "ols" else getattr(hn, call)(fit, **case["args"])


@pytest.mark.parametrize("case", reference("cases"), ids=lambda case: case["id"])
def test_case(case):
    expect = case["expect"]
    if "refusal" in expect:
        with pytest.raises(hn.InputError) as refusal:
            run(case)
        assert all(word in str(refusal.value) for word in expect["refusal"]["must_name"])
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hn.HetnbWarning)
        result = run(case)
    for name, value in expect.get("values", {}).items():
        ours = result.to_frame()["se"] if name == "se" else getattr(result, name)
        assert_allclose(ours, np.array(value, float), rtol=1e-6, err_msg=name)
    if "warning" in expect:
        words = expect["warning"]["must_name"]
        naming = [w for w in caught if all(word in str(w.message) for word in words)]
        assert naming and str(naming[0].message) in result.warnings
        assert naming[0].filename == __file__


def test_a_lone_row_spoils_only_the_standard_errors_that_lean_on_it():
    case = next(case for case in reference("cases") if case["id"] == "leverage-one-hc3")
    data = pd.DataFrame(case["data"])
    se = hn.ols(case["formula"], data).summary(vcov="HC3").to_frame()["se"]
    without = hn.ols(case["formula"], data.drop(19)).summary(vcov="HC3").to_frame()["se"]
    assert se.isna().sum() == 1
    assert_allclose(se.dropna(), without)
