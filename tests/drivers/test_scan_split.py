"""One split of the subset scan.

reference/subset_scan.json was computed from the method's formulas by trying every subset.
"""

from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from records import reference
from scipy import stats

import hetnb as hn
from hetnb.drivers.subset_scan import one_split as plain
from hetnb.drivers.subset_scan._covariates import ScanCovariates, from_table
from hetnb.drivers.subset_scan._moments import Hypergeometric, Wallenius
from hetnb.drivers.subset_scan._splitter import (
    Splitter,
    check_alpha,
    largest_first,
    threshold_runs,
)
from hetnb.drivers.subset_scan.null_distributions import wallenius_moments

NULLS = ["hypergeometric", "wallenius"]


def brute_force(e, X, chosen, K, null, alphas=None, factors=(), bounds=(0, 1)):
    """Score all 2^p subsets at every threshold."""
    size = np.abs(e)
    cuts = [x if j in factors else plain.intervals(x, chosen, K) for j, x in enumerate(X.T)]
    every = [plain.cells(size, cut, chosen) for cut in cuts]
    sizes = sorted({n2 for found in every for _, n2 in found})
    sizes = sizes[-1:] if any(map(plain.is_tied, X.T)) else sizes
    alphas = alphas or sorted({Fraction(r, n2) for n2 in sizes for r in range(1, n2)})
    subsets = np.array(list(product([0, 1], repeat=X.shape[1])))
    best = (0, np.nan, [])
    for alpha in (alpha for alpha in alphas if bounds[0] <= alpha <= bounds[1]):
        alpha0 = plain.share_above(size, chosen, alpha)
        gaps = np.array([plain.gaps(found, alpha, alpha0, null) for found in every])
        scores = [plain.scan_statistic(T, E) for T, E in subsets @ gaps]
        if max(scores) > best[0] * (1 + 1e-10) + 1e-18:
            winner = subsets[np.argmax(scores)]
            best = (max(scores), float(alpha), np.flatnonzero(winner).tolist())
    return best


def assert_same(result, expected):
    assert_allclose([result.score, result.alpha], expected[:2], rtol=1e-8)
    assert result.subset == expected[2]


def problem(seed, tied):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(24, 70), rng.integers(1, 7)
    X = rng.normal(size=(n, p))
    e = np.exp(0.4 * X[:, 0]) * rng.standard_t(4, size=n)
    if tied:
        for j in rng.choice(p, rng.integers(1, p + 1), replace=False):
            rare = np.arange(n) < 1 + seed % 3
            X[:, j] = [X[:, j].round(), X[:, j] > 0, X[:, j].round(1), rare][rng.integers(4)]
    e = [e, rng.choice(e, n), e.round()][seed % 3]
    return e, X, rng.permutation(n) < rng.uniform(0.25, 0.75) * n, int(rng.integers(2, 6))


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("case", reference("subset_scan")["cases"])
def test_reference_cases(case, null):
    arguments = [np.array(case[key]) for key in ("resid", "X")] + [
        np.equal(case["reference"], 1)
    ]
    expected = [case["expect"][null][key] for key in ("score", "alpha", "subset")]
    result = hn.scan_split(*arguments, K=case["K"], null=null)
    assert result.score == pytest.approx(expected[0], rel=1e-11)
    assert [result.alpha, result.subset] == expected[1:]
    assert_same(result, plain.plain_scan(*arguments, case["K"], null))


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("tied", [False, True])
def test_brute_force(null, tied, monkeypatch):
    for seed in range(60):
        monkeypatch.setattr(
            "hetnb.drivers.subset_scan._splitter.STRETCH", (1, 4, 7, 128)[seed % 4]
        )
        e, X, chosen, K = problem(seed, tied)
        result = hn.scan_split(e, X, chosen, K=K, null=null)
        assert_same(result, brute_force(e, X, chosen, K, null))


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("tied", [False, True])
def test_fixed_and_bounded_thresholds(null, tied):
    for seed in range(12):
        e, X, chosen, K = problem(seed, tied)
        for alpha in (Fraction(29, 100), Fraction(1, 3), Fraction(1, 200)):
            result = hn.scan_split(e, X, chosen, K=K, null=null, alpha=float(alpha))
            assert_same(result, brute_force(e, X, chosen, K, null, alphas=[alpha]))
        result = hn.scan_split(e, X, chosen, K=K, null=null, alpha=(0.2, 0.5))
        bounds = Fraction(1, 5), Fraction(1, 2)
        assert_same(result, brute_force(e, X, chosen, K, null, bounds=bounds))


@pytest.mark.parametrize("kind", [str, "category"])
def test_a_factor_has_an_interval_for_each_level(kind):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=90), rng.integers(7, size=90)])
    e, chosen = (1 + 3 * (X[:, 1] % 2)) * rng.normal(size=90), np.arange(90) < 45
    result = hn.scan_split(e, pd.DataFrame(X).astype({1: kind}), chosen, K=2)
    assert_same(result, brute_force(e, X, chosen, 2, "hypergeometric", factors=[1]))
    assert 1 in result.subset


def test_many_covariates_and_long_runs_of_thresholds():
    rng = np.random.default_rng(0)
    X, e, chosen = rng.normal(size=(220, 90)), rng.normal(size=220), np.arange(220) < 109
    assert_same(hn.scan_split(e, X, chosen), plain.plain_scan(e, X, chosen))


def test_counts_beyond_sixteen_bits():
    n, rng = 300_000, np.random.default_rng(0)
    x, chosen = rng.normal(size=n), np.arange(n) < n // 2
    size = np.exp(0.05 * x) * np.abs(rng.normal(size=n))
    interval, alpha = plain.intervals(x, chosen, 2), Fraction(19, 20)
    alpha0, G, M = plain.share_above(size, chosen, alpha), 0, 0
    for k in range(2):
        members, others = (
            size[~chosen & (interval == k)],
            np.sort(size[chosen & (interval != k)]),
        )
        n1, n2 = len(members), len(others)
        N = np.sum(n2 - np.searchsorted(others, members, "right") <= int(alpha * n2))
        law = stats.betabinom(n1, int(alpha0 * n2) + 1, n2 - int(alpha0 * n2))
        counts = np.arange(n1 + 1)
        G, M = G + abs(N - law.mean()), M + law.pmf(counts) @ abs(counts - law.mean())
        assert N > 2**16
    result = hn.scan_split(size, x, chosen, K=2, alpha=0.95)
    assert result.score == pytest.approx((G - M) ** 2 / M, rel=1e-7)


def test_the_order_of_the_rows_never_matters():
    for seed in range(12):
        e, X, chosen, K = problem(seed, tied=True)
        order = np.argsort(np.abs(e))
        again = hn.scan_split(e[order], X[order], chosen[order], K=K)
        assert again.to_frame().equals(hn.scan_split(e, X, chosen, K=K).to_frame())


def test_a_constant_column_is_left_out_and_positions_are_kept():
    e, X, chosen, K = problem(0, tied=False)
    with pytest.warns(hn.HetnbWarning, match="constant"):
        result = hn.scan_split(e, np.column_stack([np.ones(len(e)), X]), chosen, K=K)
    without = hn.scan_split(e, X, chosen, K=K)
    assert_same(result, (without.score, without.alpha, [j + 1 for j in without.subset]))
    assert result.warnings and result.subset


def test_no_threshold_to_try_gives_an_empty_subset():
    result = hn.scan_split(np.arange(12.0), np.arange(12) == 0, np.arange(12) < 6)
    assert (result.score, result.subset) == (0, []) and np.isnan(result.alpha)
    assert "No subset" in repr(result)


@pytest.mark.parametrize(("n1", "n2"), [(1, 1), (8, 16), (167, 333), (300, 12), (4, 400)])
def test_closed_forms_match_the_urn(n1, n2):
    table = Hypergeometric(np.array([[n1, n2]]), n_eval=n2).table[:, 0]
    for r in {0, min(1, n2 - 1), n2 // 3, max(n2 - 2, 0), n2 - 1}:
        assert_allclose(table[r], plain.urn_moments(n1, n2, r), rtol=1e-10)
        for w in (0.1, 0.93, 1.0, 1.6):
            expected = plain.urn_moments(n1, n2, r, w)
            assert_allclose(wallenius_moments(n1, n2, r, w), expected, rtol=1e-9)


GOOD = {"resid": np.arange(20.0), "X": np.arange(20.0) % 7, "reference": np.arange(20) < 10}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resid": [np.nan, *range(19)]}, "resid is missing.*row 0"),
        ({"X": [*range(19), np.inf]}, "Column 0 of X.*row 19"),
        ({"X": pd.DataFrame({"g": ["a", None] * 10})}, "Column 'g'"),
        ({"X": np.ones((19, 2))}, "each of the 20 residuals"),
        ({"X": np.ones((20, 2, 2))}, "must be a table"),
        ({"X": np.ones((20, 2))}, "constant"),
        ({"reference": np.arange(20)}, "not a list of positions"),
        ({"reference": np.arange(20) < 2}, "Too few rows for K=3"),
        ({"K": 1}, "K must be"),
        ({"null": "walenius"}, "Did you mean 'wallenius'"),
        ({"alpha": 1}, "between 0 and 1"),
        ({"alpha": (0.5, 0.2)}, "lowest, highest"),
        ({"alpha": (0.001, 0.002)}, "Widen alpha"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(hn.InputError, match=message):
        hn.scan_split(**GOOD | change)


def test_ties_stay_together_and_a_factor_is_cut_by_level():
    age, dose = [31.0, 22, 45, 28, 60, 39, 52, 19, 70], [0, 0, 0, 5, 0, 0, 8, 0, 9]
    cut = ScanCovariates(["age", "dose"], np.array([age, dose]), levels={}).cut(K=3)
    assert cut.interval(0).tolist() == [1, 0, 1, 0, 2, 1, 2, 0, 2]
    assert cut.interval(1).tolist() == [0, 0, 0, 1, 0, 0, 1, 0, 1]
    covariates = from_table(pd.DataFrame({"age": age, "site": list("abcdabcda")}), n=9)
    assert covariates.cut(K=2).first.tolist() == [0, 2, 6]


def test_thresholds_are_exact_fractions():
    assert threshold_runs([10], check_alpha((0.2, 0.5))) == [(range(2, 6), 10)]
    assert threshold_runs([10], check_alpha(0.29)) == [(range(29, 30), 100)]


@pytest.mark.parametrize("null", NULLS)
def test_the_kernel_is_the_plain_scan_on_each_resample(null):
    for seed in range(12):
        e, X, chosen, K = problem(seed, tied=seed % 2)
        draws = np.random.default_rng(seed).integers(len(e), size=(2, len(e)))
        covariates = from_table(X, len(e))
        splitter = Splitter(covariates, chosen.sum(), K, check_alpha(None), null)
        found = splitter.scan(chosen, largest_first(e[draws]))
        for b, resid in enumerate(e[draws]):
            expected = plain.plain_scan(resid, X, chosen, K, null)
            assert_allclose([found.scores[b], found.alphas[b]], expected[:2], rtol=1e-9)
            assert np.flatnonzero(found.subsets[b]).tolist() == expected[2]


def test_only_the_order_of_a_covariate_counts():
    e, X, chosen, _ = problem(1, tied=False)
    assert hn.scan_split(e, np.exp(X), chosen).score == hn.scan_split(e, X, chosen).score


def test_counts_that_share_a_place_on_the_shelf_get_their_own_moments():
    null = Wallenius(np.array([[20, 40]]), 60, np.array([0.25]), np.array([[10]], np.uint32))
    counts = np.array([[15], [15 + null.keys.shape[1]], [15], [0]], dtype=np.uint32)
    table, columns, *_ = null.moments(counts)
    expected = [plain.urn_moments(20, 40, 10, k / 15) for k in counts[:, 0]]
    assert_allclose(table[columns[:, 0], 0], expected)


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("alpha", [None, (0.1, 0.35), 0.29])
def test_the_default_rules_kernel_is_the_plain_scan_at_its_thresholds(null, alpha):
    steps = {None: (1, 16, 16), (0.1, 0.35): (7, 23, 64), 0.29: (29, 30, 100)}[alpha]
    alphas = [Fraction(top, steps[2]) for top in range(*steps[:2])]
    for seed in range(6):
        e, X, chosen, K = problem(seed, tied=null == "hypergeometric" and seed % 2)
        covariates = from_table(X, len(e))
        splitter = Splitter(covariates, chosen.sum(), K, check_alpha(alpha), null, own=True)
        found = splitter.scan(chosen, largest_first(e))
        expected = brute_force(e, X, chosen, K, null, alphas)
        assert_allclose([found.scores[0], found.alphas[0]], expected[:2], rtol=1e-8)
        assert np.flatnonzero(found.subsets[0]).tolist() == expected[2]
        alone = [plain_own(e, x, chosen, K, null, alphas) for x in X.T]
        assert_allclose(found.own[0], alone, rtol=1e-4, atol=1e-4)


def plain_own(e, x, chosen, K, null, alphas):
    size = np.abs(e)
    found = plain.cells(size, plain.intervals(x, chosen, K), chosen)
    gaps = [plain.gaps(found, a, plain.share_above(size, chosen, a), null) for a in alphas]
    return np.mean([plain.scan_statistic(*gap) / a for gap, a in zip(gaps, alphas)])


@pytest.mark.parametrize(("n", "p", "K"), [(150, 16, 2), (203, 14, 5), (140_001, 2, 3)])
def test_counting_in_windows_agrees_with_counting_by_rank(n, p, K):
    """Across blocks of cells, with lopsided cells, tied residuals and wide counters."""
    rng = np.random.default_rng(n)
    X, chosen = rng.normal(size=(n, p)), rng.permutation(n) < 0.5 * n
    X[:, 0] = X[:, 0] > 1.7
    e = np.exp(0.3 * X[:, -1]) * rng.normal(size=n)
    resid, covariates = largest_first(np.array([e, e.round(1), e[::-1]])), from_table(X, n)

    def scores(alpha, own):
        bounds = check_alpha(alpha)
        splitter = Splitter(covariates, chosen.sum(), K, bounds, "hypergeometric", own=own)
        return splitter.scan(chosen, resid).scores

    each = [scores(step / 16, own=False) for step in range(1, 16)]
    assert_allclose(scores(None, own=True), np.max(each, axis=0), rtol=1e-9)


def test_wallenius_with_ties_is_close_to_the_exact_urn():
    rng = np.random.default_rng(0)
    X, chosen = rng.normal(size=(400, 3)).round(1), rng.permutation(400) < 200
    e = np.exp(0.4 * X[:, 0]) * rng.normal(size=400)
    splitter = Splitter(from_table(X, 400), 200, 3, check_alpha(0.25), "wallenius", own=True)
    exact = hn.scan_split(e, X, chosen, alpha=0.25, null="wallenius")
    assert splitter.scan(chosen, largest_first(e)).scores[0] == pytest.approx(
        exact.score, rel=0.03
    )


@pytest.mark.parametrize("n", [24, 90, 300])
def test_bounding_the_urn_on_ties_changes_no_answer(n):
    rng = np.random.default_rng(n)
    X = np.c_[rng.normal(size=(n, 3)).round(1), rng.random((n, 3)) < [0.03, 0.2, 0.5]]
    X[0, 3:] = 1
    resid = largest_first(rng.normal(size=(60, n)).round(2) * np.exp(X[:, 0] / 4))
    bounded, exact = (
        Splitter(from_table(X, n), n // 2, 3, check_alpha(None), "wallenius") for _ in "12"
    )
    exact.null, chosen = Wallenius, rng.permutation(n) < n // 2
    for found, expected in zip(bounded.scan(chosen, resid), exact.scan(chosen, resid)):
        np.testing.assert_array_equal(found, expected)
