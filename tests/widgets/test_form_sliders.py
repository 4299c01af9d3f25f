"""One slider a parameter, each with a step at the estimate."""

import pytest
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.widgets.form_sliders import POWER_FLOOR, FormFamily, Parameters


@pytest.fixture
def trades():
    return hn.simulate("trade", n=200, rng=0).data


@pytest.fixture
def family(trades):
    return FormFamily.of(hn.ols("value ~ quantity", trades), "quantity", POWER_FLOOR)


def test_one_plus_power_is_the_forward_searchs_variance(family, trades):
    variance = family.fit(values={"theta": 500, "alpha": 1.5}).variance
    assert_allclose(variance(), variance.sigma2 * (1 + 500 * trades.quantity**1.5))


def test_the_sliders_hold_none_until_one_leaves_the_estimate(family):
    sliders = Parameters()
    sliders.offer(family.knobs(family.fit()))
    assert sliders.value is None
    sliders.put({"alpha": 1.5})
    assert sliders.value == {"alpha": 1.5, "theta": sliders.knobs["theta"].home}
