"""Curves, signals and outliers against a literal version of the method, on data that ship.

These are the checks of test_forward_reference.py for a clone that has no trade tables.
"""

import forward_literal as literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from records import dataset, reference

import hetnb as hn


def trades(**options):
    data = hn.simulate("trade", n=150, **options).data
    return data.quantity.to_numpy(), data.value.to_numpy()


def columns(name, x, y):
    data = hn.datasets.load(name)
    return (data[x] / data[x].max()).to_numpy(), data[y].to_numpy(dtype=float)


TABLES = {
    "slips": lambda: trades(rng=0, slips=2),
    "cluster": lambda: trades(rng=1, planted=15),
    "houses": lambda: columns("hprice1", "sqrft", "price"),
    "journals": lambda: columns("Journals", "pages", "price"),
}


@pytest.mark.parametrize("form", ["one_plus_exp", "exp", "constant"])
@pytest.mark.parametrize("name", TABLES)
def test_the_whole_method(name, form):
    x, y = TABLES[name]()
    n, init, fit = len(y), 3 * len(y) // 5, hn.ols("y ~ x", {"x": x, "y": y})
    z = None if form == "constant" else "~ log(x)"
    delta = 0.1 if (name, form) == ("slips", "exp") else 1  # where full steps diverge
    search = hn.forward_search(
        fit, z, form=form, step_length=delta, estimator="scoring", rule="paper", rng=0
    )

    X, Z = np.column_stack([x**0, x]), z and np.column_stack([x**0, np.log(x)])
    start = np.flatnonzero(search.at(init).inside)
    r, subsets = literal.search(X, y, Z, form == "one_plus_exp", start, delta)
    assert_allclose(search.path.mdr[list(r)], list(r.values()), rtol=1e-5)

    signal = literal.signal(r, n, 2, init)
    clean = subsets[literal.clean_size(r, n, 2, signal)] if signal else range(n)
    assert (search.signal, search.outliers) == (signal, sorted(set(range(n)) - set(clean)))


def test_a_shorter_step_does_not_diverge():
    fit = hn.ols("y ~ x", dict(zip("xy", TABLES["slips"]())))
    for delta in (1, 0.1):
        search = hn.forward_search(
            fit,
            "~ log(x)",
            form="exp",
            step_length=delta,
            estimator="scoring",
            rule="paper",
            rng=0,
        )
        assert ("diverged" in " ".join(search.warnings)) == (delta == 1)


def test_the_literal_decision_is_that_of_fsda():
    data, record = dataset("tradeH"), reference("forward_search")["datasets"]["tradeH"]
    start = hn.forward_search(hn.ols("value ~ quantity", data), form="constant", rng=0).at(600)
    X, y = np.column_stack([np.ones(1100), data.quantity]), data.value.to_numpy()
    r, _ = literal.search(X, y, None, 0, np.flatnonzero(start.inside))
    signal = literal.signal(r, 1100, 2, 660)
    assert signal == record["fsda"]["hom"]["signal"]
    assert 1100 - literal.clean_size(r, 1100, 2, signal) == 196
