"""One slider a parameter, each with a step at the estimate."""

from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.widgets.form_sliders import POWER_FLOOR, Family, Parameters


def test_form_sliders_from_the_notebook():
    trades = hn.simulate("trade", n=200, rng=0).data
    family = Family.of(hn.ols("value ~ quantity", trades), "quantity", POWER_FLOOR)
    variance = family.fit(values={"theta": 500, "alpha": 1.5}).variance
    assert_allclose(variance(), variance.sigma2 * (1 + 500 * trades.quantity**1.5))
    print(family.code(None, {"theta": 500, "alpha": 1.5}))

    sliders = Parameters()
    sliders.watch(lambda: None)
    sliders.offer(family.knobs(family.fit()))
    assert sliders.value is None
    sliders.put({"alpha": 1.5})
    assert sliders.value == {"alpha": 1.5, "theta": sliders.knobs["theta"].home}
