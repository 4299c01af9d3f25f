"""The compiled search and the quick decision against plain versions, on simulated data."""

import tracemalloc

import forward_literal as literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hetnb as hn
from hetnb.outliers import kernels
from hetnb.outliers._search import SearchProblem, robust_start, run
from hetnb.outliers.envelopes import breaks, clean_size, decide, envelope, first_break
from hetnb.outliers.one_step import nearest, plain_search, weighted_fit
from hetnb.outliers.start import candidates, least_median


def arrays(n, q, seed):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), np.abs(rng.standard_normal((n, 2)))])
    y = X.sum(axis=1) + np.sqrt(1 + np.exp(X[:, 1] + X[:, 2])) * rng.standard_normal(n)
    y[: n // 12] += 25
    return X, y, X[:, 1 : q + 1]


@pytest.mark.parametrize(
    ("form", "q"), [("one_plus_exp", 1), ("one_plus_exp", 2), ("exp", 2), ("constant", 0)]
)
def test_the_kernels_trace_the_plain_curve(form, q):
    X, y, Z = arrays(90, q, seed=q)
    standard = np.column_stack([np.ones(90), (Z - Z.mean(0)) / Z.std(0)])
    start = np.array([20, 30, 40])
    plain = plain_search(X, y, standard, float(form == "one_plus_exp"), start)
    assert_allclose(
        run(SearchProblem.of(X, y, Z, form, "penalised"), start).r, plain, rtol=1e-7
    )


@pytest.mark.parametrize("delta", [1, 0.5])
@pytest.mark.parametrize("form", ["one_plus_exp", "exp"])
def test_the_scoring_kernel_is_the_plain_rule(form, delta):
    data = hn.simulate("trade", n=200, rng=3).data
    fit, options = hn.ols("value ~ quantity", data), {"form": form, "step_length": delta}
    search = hn.forward_search(fit, "~ log(quantity)", estimator="scoring", rng=0, **options)
    for m in (150, 200):
        x, y = data[search.at(m).inside].to_numpy().T
        X, Z = np.column_stack([x**0, x]), np.column_stack([x**0, np.log(x)])
        beta, gamma, _ = literal.scoring(X, y, Z, form == "one_plus_exp", delta)
        plain = np.r_[beta, gamma[form == "exp" :]]
        assert_allclose(search.path.loc[m].filter(regex="beta|gamma"), plain, rtol=1e-6)


def test_selection_breaks_ties_by_row():
    rng = np.random.default_rng(0)
    for n in (1, 2, 7, 50):
        for k in range(n):
            d, order = rng.integers(4, size=n).astype(float), rng.permutation(n)
            kernels.select(d, order, 0, n, k)
            assert set(order[:k]) == set(nearest(d, k)) and order[k] == nearest(d, k + 1)[-1]


@pytest.mark.parametrize("batch", [1, 6])
def test_every_step_can_be_rebuilt(batch):
    """Also with twins, whose distances tie, and between the refits of a batch."""
    X, y, Z = (np.concatenate([a, a[:100]]) for a in arrays(300, 1, seed=4))
    trace = run(SearchProblem.of(X, y, Z, "exp", "penalised"), np.array([150, 160, 170]), batch)
    entered = np.full(400, 3)
    for m in range(3, 401):
        inside, squares = trace.inside(m), trace.weights(m) * trace.residuals(m) ** 2
        entered[~inside] = m + 1
        assert inside.sum() == m
        if m >= trace.first:
            assert_allclose(trace.s2[m], squares[inside].sum() / (m - 3), rtol=1e-9)
        if m >= 20 and np.any(trace.beta[m] != trace.beta[m - 1]):
            beta = weighted_fit(X[inside], y[inside], trace.weights(m)[inside])
            assert_allclose(trace.problem.back @ trace.beta[m], beta, rtol=1e-7)
    assert_array_equal(trace.entered, entered)


def test_least_median_is_the_best_of_all_pairs():
    X, y, _ = arrays(30, 0, seed=5)
    X = X[:, :2]

    def median(rows):
        return np.sort(np.abs(y - X @ np.linalg.solve(X[rows], y[rows])))[(30 + 2 + 1) // 2 - 1]

    best = min(median([i, j]) for i in range(30) for j in range(i))
    sets = candidates(X, 1000, 50, np.random.default_rng(0))
    assert_allclose(median(least_median(X, y, sets)), best)
    problem = SearchProblem.of(X, y, X[:, :0], "constant", "penalised")
    assert_allclose(median(robust_start(problem, sets)), best)


def test_bisection_finds_the_same_break_as_trying_every_size():
    rng, found = np.random.default_rng(6), set()
    for _ in range(60):
        n, good = 120, rng.integers(40, 125)
        m = np.arange(10, n)
        r = np.full(n + 1, np.nan)
        r[m] = envelope(np.minimum(m, good - 1), good, 2, 0.5) + rng.normal(0, 0.05, len(m))
        r[m[m >= good]] += rng.uniform(0, 2)
        signal = int(rng.integers(12, min(good, n)))
        plain = next((t for t in range(signal, n + 1) if breaks(r, 2, signal, t).size), None)
        assert first_break(r, 2, signal) == plain
        found.add(plain)
    assert len(found) > 20


def curve(changes, n=1000):
    """The median envelope, with some steps moved to other envelopes."""
    r, m = np.full(n + 1, np.nan), np.arange(10, n)
    r[m] = envelope(m, n, 2, [changes.get(k, 0.5) for k in m])
    return r


@pytest.mark.parametrize(
    ("changes", "signal"),
    [
        ({}, None),
        ({999: 0.98}, None),
        ({999: 0.995}, 999),
        ({998: 0.995}, None),
        ({998: 0.9995}, 998),
        ({980: 0.9995, 981: 0.9995}, None),
        ({979: 0.995, 980: 0.9995, 981: 0.9995}, 980),
        ({980: 0.999995}, 980),
        ({700: 0.999995}, None),  # a lone central excursion is not confirmed
        ({700: 0.999995, 710: 0.005, 720: 0.005}, 700),
        (dict.fromkeys(range(700, 703), 0.99995), None),
        (dict.fromkeys(range(700, 710), 0.99995), 701),
        (dict.fromkeys(range(700, 703), 0.999995), 701),
        (dict.fromkeys(range(500, 520), 0.999995), None),  # before watching begins
    ],
)
def test_each_rule_for_a_signal(changes, signal):
    assert decide(curve(changes), 2, 600).signal == signal


def test_a_dip_after_a_peak_moves_the_clean_size_back():
    r = curve({})
    r[700] = 2.4
    t = first_break(r, 2, 698)
    assert t > 720 and breaks(r, 2, 698, t)[0] == 700
    r[701:] = envelope(np.arange(701, 1001).clip(max=t - 1), t, 2, 0.5)
    assert clean_size(r, 2, 698) == t - 1
    r[705] = 1.0
    assert clean_size(r, 2, 698) == 705
    r[706] = 1.0
    assert clean_size(r, 2, 698) == 700


def test_large_samples_go_in_batches_in_linear_memory():
    peaks = []
    hn.forward_search(hn.ols("y ~ x", hn.simulate("radar", rng=0).data))  # load the kernels
    for n in (5200, 10_400):
        sample = hn.simulate("trade", n=n, rng=0, planted=n // 100, shift=10)
        fit = hn.ols(sample.formula, sample.data)
        tracemalloc.start()
        search = hn.forward_search(fit, "~ log(quantity)", rng=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert search.batch == n // 200 and "batches" in repr(search)
        assert search.outliers == sample.outliers
    assert peaks[1] < 2.25 * peaks[0] and peaks[1] < 1000 * n
