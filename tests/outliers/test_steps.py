"""A finished search in the user's own names and units: its path, and the state at each step."""

import numpy as np
from numpy.testing import assert_allclose

import hetnb as hn


def test_steps_from_the_notebook():
    sample = hn.simulate("trade", n=200, rng=0, planted=20)
    search = hn.forward_search(hn.ols(sample.formula, sample.data), "~ log(quantity)", rng=0)
    state = search.at(search.clean_size)
    interval = search.fit.predict(sample.data, interval="prediction", coverage=0.99)

    assert_allclose(state[["fit", "lower", "upper"]], interval, rtol=1e-6)
    state.loc[18:22].round(3)

    search.path.loc[178:183].round(2)

    inside = np.array([search.at(m).inside for m in range(10, 201)])
    swaps = np.sum((inside[1:] & ~inside[:-1]).sum(axis=1) > 1)
    last_outside = np.where(inside, 0, np.arange(10, 201)[:, None]).max(axis=0)
    late = last_outside > 0

    assert np.array_equal(search.to_frame().entered[late], last_outside[late] + 1)
    print(f"{swaps} of {len(inside) - 1} steps brought in more than one row.")
