"""The exam bank. Each answer is reached a second way, from the numbers that the paper prints.

Where a question gives only summaries, we build observations that have them, and fit those.
"""

import re
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import integrate, optimize, stats
from statsmodels.stats.diagnostic import het_breuschpagan
from statsmodels.stats.multitest import multipletests

import hetnb as hn
from hetnb.base.display import in_words, to_text
from hetnb.course.exam.paper import BANK, TOPICS, chapter_of
from hetnb.drivers.subset_scan.one_split import cells, scan_statistic, urn_moments
from hetnb.outliers.one_step import deletion_residuals

SEEDS = range(8)
FIXED = ...  # a part in words, whose answer is the same for every seed


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def ols(y, *columns):
    return sm.OLS(y, np.column_stack([np.ones(len(y)), *columns])).fit()


def unit_residual(v, *columns):
    """The part of v that the columns and a constant do not fit, with length 1."""
    e = ols(v, *columns).resid
    return e / np.linalg.norm(e)


def with_r2(target, r2, *others):
    """A column that explains this share of the target, which the others do not touch."""
    noise = unit_residual(normal(len(target), 30)[:, -1], target, *others)
    return np.sqrt(r2) * unit_residual(target) + np.sqrt(1 - r2) * noise


def verdict(pvalue, yes="reject", no="do not reject"):
    assert not 0.04 < pvalue < 0.06, "too close to call"
    return yes if pvalue < 0.05 else no


def auxiliary_test(n, q, r2):
    e = normal(n)
    others = [unit_residual(v, e**2) for v in normal(n, 30).T[1:q]]
    Z = np.column_stack([np.ones(n), with_r2(e**2, r2, *others), *others])
    return het_breuschpagan(e, Z)[:2]


def line_with(n, h, e, rss):
    """A fit whose first observation has this leverage and residual."""
    rest = unit_residual(np.arange(n - 1.0))
    x = np.r_[np.sqrt(1 / (1 - h) - 1 - 1 / (n - 1)), rest]
    own = unit_residual(np.eye(n)[0], x) * e / np.sqrt(1 - h)
    y = own + unit_residual(normal(n), x, own) * np.sqrt(rss - own @ own)
    fit = ols(y, x)
    assert np.allclose([fit.resid[0], fit.ssr], [e, rss])
    return fit, x, y


def plots(_, **drawn):
    x, found = np.linspace(0, 10, 120), {}
    for letter, e in drawn.items():
        fit = hn.ols("y ~ x", {"x": x, "y": e})
        tests = ols(e, x, x**2).pvalues[2], hn.breusch_pagan(fit).pvalue, hn.white(fit).pvalue
        first = next((i for i, p in enumerate(tests) if p < 0.004), 3)
        assert min(tests[:first], default=1) > 0.05
        found[first] = letter
    return [found[3], found[1], found[0], found[2]]


def consequences(_, m, ends, middle):
    X = np.column_stack([np.ones(3 * m), np.repeat([-1, 0, 1], m)])
    variances, A = np.repeat([ends, middle, ends], m) ** 2, np.linalg.pinv(X)
    true, usual = (A * variances @ A.T)[1, 1], variances.mean() * (A @ A.T)[1, 1]
    coverage = 2 * stats.norm.cdf(1.96 * np.sqrt(usual / true)) - 1
    assert abs(coverage - 0.95) > 0.03
    return [FIXED, true**0.5, usual**0.5, "more" if coverage > 0.95 else "less"]


def breusch_pagan(shown, n, q, r2):
    statistic, pvalue = auxiliary_test(n, q, r2)
    assert shown[q].iloc[0] == pytest.approx(stats.chi2.ppf(0.95, q), abs=0.005)
    return [
        statistic,
        next(d for d in shown if np.isclose(stats.chi2.sf(statistic, d), pvalue)),
        verdict(pvalue),
    ]


def studentising(_, n, variance, ess, tss):
    def squares(power):
        raw = np.linspace(0.01, 1, n) ** power
        return variance * raw / raw.mean()

    e2 = squares(optimize.brentq(lambda power: n * squares(power).var() - tss, 1, 100))
    Z = np.column_stack([np.ones(n), with_r2(e2, ess / tss)])
    original, studentised = (het_breuschpagan(e2**0.5, Z, robust) for robust in (False, True))
    assert (verdict(original[1]), verdict(studentised[1])) == ("reject", "do not reject")
    return [original[0], studentised[0], FIXED]


def white(shown, n, numeric, dummies, r2):
    X = np.c_[normal(n, 6)[:, :numeric], normal(n, 6)[:, -dummies:] > 0]
    df = hn.white(ols(normal(n), X)).df
    assert shown[df].iloc[0] == pytest.approx(stats.chi2.ppf(0.95, df), abs=0.005)
    statistic, pvalue = auxiliary_test(n, df, r2)
    return [df, statistic, verdict(pvalue), FIXED]


def goldfeld_quandt(_, m, k, low, high):
    X, e = np.c_[np.ones(m), normal(m, k)[:, 1:]], unit_residual(normal(m), normal(m, k)[:, 1:])
    y = np.r_[low**0.5 * e, high**0.5 * e]
    test = hn.goldfeld_quandt(sm.OLS(y, np.r_[X, X]).fit(), np.arange(2 * m))
    return [test.statistic, "F on {} and {} df".format(*test.df), verdict(test.pvalue)]


def wrong_mean(_, bend, sd, at):
    x = np.repeat(np.arange(-3.0, 4), 400)
    noise = stats.zscore(stats.norm.ppf((np.arange(400) + 0.5) / 400))
    fit = hn.ols("y ~ x", {"x": x, "y": bend * x**2 + sd * np.tile(noise, 7)})
    assert hn.white(fit).pvalue < 0.01 < 0.5 < hn.breusch_pagan(fit).pvalue
    squares = (fit.resid**2).groupby(x).mean()
    return [fit.fitted.iloc[0], squares[at], squares[2], "White's"]


def look_alikes(shown):
    causes = {"with x² added": "a wrong mean", "without one outlier": "one observation"}
    causes["clusters declared"] = "dependence"
    assert (shown["as fitted"] < 0.01).all() and ((shown > 0.01).sum(axis=1) <= 1).all()
    return [
        causes[row.astype(float).idxmax()] if row.max() > 0.1 else "heteroscedasticity"
        for _, row in shown.iterrows()
    ]


def clusters(_, m, rho, se, statistic):
    within = np.where(np.eye(m), 1, rho)
    nodes, w = np.polynomial.hermite_e.hermegauss(6)
    a, b = np.meshgrid(nodes, nodes)
    fourth = w @ (a * (rho * a + np.sqrt(1 - rho**2) * b)) ** 2 @ w / (2 * np.pi)
    corrected = statistic / (np.where(np.eye(m), 2, fourth - 1).sum() / (2 * m))
    assert statistic > 4.5
    effect = within.sum() / m
    return [effect, se * effect**0.5, corrected, verdict(stats.chi2.sf(corrected, 1))]


def family_wise(_, m, level, p):
    adjusted = multipletests([p] + [0.9] * (m - 1), method="bonferroni")[1][0]
    assert p < level < adjusted / 1.2
    return [stats.binom.mean(m, level), stats.binom.sf(0, m, level), adjusted]


def holm(shown):
    p = shown.iloc[0].astype(float)
    named = [p.index[multipletests(p, method=method)[0]] for method in ("bonferroni", "holm")]
    return [*(in_words(sorted(names)) for names in named), FIXED]


def partial(shown, n):
    r2, e2 = shown.iloc[0], normal(n) ** 2
    r = np.sqrt([r2["area"], r2["rooms"]])

    def excess(c):
        return r @ np.linalg.solve([[1, c], [c, 1]], r) - r2["both"]

    c = optimize.brentq(excess, 0, r.min() / r.max())
    basis = np.linalg.qr(np.c_[np.ones(n), e2, normal(n, 3)[:, 1:]])[0][:, 1:]
    root = np.linalg.cholesky([[1, *r], [r[0], 1, c], [r[1], c, 1]])
    _, area, rooms = root @ basis.T
    tests = {
        "rooms": ols(e2, area, rooms).compare_lm_test(ols(e2, area)),
        "area": ols(e2, area, rooms).compare_lm_test(ols(e2, rooms)),
    }
    assert max(ols(e2, z).f_pvalue for z in (area, rooms)) < 0.01
    (driver,) = [name for name, test in tests.items() if verdict(test[1]) == "reject"]
    return [n * ols(e2, rooms).rsquared, tests["rooms"][0], tests["area"][0], driver]


def effect_size(_, base, slope, night, low, high):
    speed, shift = np.array([low, high, low, high]), np.array([0, 0, 1, 1])
    sd = stats.norm(scale=np.sqrt(np.e ** (base + slope * speed + night * shift))).std()
    return [sd[0], sd[3] / sd[2], (sd[1] / sd[3]) ** 2]


def scan_cell(_, members, comparisons, r):
    interval = np.r_[np.zeros(5, int), np.ones(10, int), 1, 0]
    reference = np.r_[np.zeros(5, bool), np.ones(10, bool), False, True]
    larger, _ = cells(np.r_[members, comparisons, 0, 0], interval, reference)[0]
    side = "larger" if np.median(members) > np.median(comparisons) else "smaller"
    first = 1 - stats.percentileofscore(comparisons, members[0]) / 100
    return [first, np.sum(larger <= r), urn_moments(5, 10, r)[0], side]


def ltss(shown, m):
    G = shown.iloc[0]
    subsets = [list(S) for size in range(1, 6) for S in combinations(G.index, size)]
    F = [scan_statistic(G[S].sum(), m * len(S)) for S in subsets]
    assert G.min() > 0 and sorted(F)[-2] < 0.97 * max(F)
    return [len(G), max(F), in_words(sorted(subsets[np.argmax(F)]))]


def five_points(shown):
    e, x = shown.loc["residual"].to_numpy(float), shown.columns.to_numpy(float)
    fit = ols(e, x)
    assert np.allclose(fit.resid, e)
    return fit, x


def information_ratio(shown):
    fit, x = five_points(shown)
    ratio = (fit.HC1_se[1] / fit.bse[1]) ** 2
    assert abs(ratio - 1) > 0.1
    rising = 3 + x
    blind = np.sum(x**2 * rising) / np.sum(x**2 * rising.mean())
    return [np.var(fit.resid), ratio, "too small" if ratio > 1 else "too large", blind]


def sandwich(shown):
    fit, _ = five_points(shown)
    assert np.allclose(fit.get_influence().hat_matrix_diag, shown.loc["leverage"].tolist())
    return [fit.bse[1], fit.HC0_se[1], fit.HC3_se[1]]


def robust_interval(_, df, slope, robust):
    x = normal(df + 2)
    e = unit_residual(x * normal(df + 2, 2)[:, 1], x)
    fit = ols(slope * x + e * robust / ols(e, x).HC3_se[1], x).get_robustcov_results("HC3")
    lower = pytest.approx(fit.conf_int()[1, 0], abs=robust * 6e-4)  # t is printed to 3 places
    return [fit.tvalues[1], lower, verdict(fit.pvalues[1], "yes", "no"), FIXED]


def weighted_mean(shown):
    y, sd = shown.to_numpy(float)
    fit, plain = sm.GLS(y, np.ones(3), np.diag(sd**2)).fit(), np.full(3, 1 / 3)
    assert y.min() > 0
    return [fit.params[0], fit.normalized_cov_params[0, 0] ** 0.5, np.linalg.norm(plain * sd)]


def weighted_slope(shown):
    x, y = shown.columns.to_numpy(float), shown.iloc[0].to_numpy(float)
    slopes = [sm.WLS(y, x, x**-power).fit().params[0] for power in (0, 1, 2)]
    assert abs(np.diff(slopes)).min() > 0.1
    return slopes


def fgls(_, base, power, low, high):
    variance = np.exp(base + power * np.log([low, high]))
    sd_power = np.polyfit(np.log([low, high]), np.log(np.sqrt(variance)), 1)[0]
    return [sd_power, variance[0] / variance[1], FIXED]


def prediction(_, share, quiet, noisy):
    errors = np.repeat([noisy, quiet], [share, 100 - share]) * np.array([[1], [-1]])
    s = errors.std()
    half = pytest.approx(stats.norm.interval(0.95, scale=noisy)[1], rel=1e-4)
    assert stats.norm.cdf(1.96 * s, scale=noisy) < 0.93
    return [s, 1.96 * s / noisy, half]


def stabilising(shown):
    means, sd = shown.to_numpy(float)

    def spread(g):
        """By quadrature, of a response that is uniform about its mean."""
        return np.array(
            [g(m + 3**0.5 * s * np.linspace(-1, 1, 2001)).std() for m, s in zip(means, sd)]
        )

    choices = {
        "the square root": np.sqrt,
        "the logarithm": np.log,
        "the reciprocal": np.reciprocal,
    }
    best = min(choices, key=lambda name: np.ptp(np.log(spread(choices[name]))))
    slope = np.polyfit(np.log(means), np.log(sd), 1)[0]
    return [slope, best, pytest.approx(spread(np.log)[0], rel=0.02)]


def back_transform(_, centre, s):
    spending = stats.lognorm(s, scale=np.exp(centre))
    mean = integrate.quad(lambda z: np.exp(centre + s * z - z**2 / 2), -12, 12)[0]
    upper = pytest.approx(spending.ppf(0.975), rel=1e-4)
    return [spending.median(), mean / np.sqrt(2 * np.pi), upper]


def conformal(_, scores, coverage, fitted, sd):
    every = np.arange(len(scores) + 1)

    def covered(rank):
        return sum(new <= np.delete(every, new)[rank - 1] for new in every)

    rank = next(r for r in every[1:] if 100 * covered(r) >= coverage * len(every))
    return [rank, fitted + sd * np.sort(scores)[rank - 1], FIXED]


def studentised(_, n, h, e, rss):
    _, x, y = line_with(n, h, e, rss)
    shifted = ols(y, x, np.eye(n)[0])
    assert shifted.pvalues[2] < 0.05
    return [
        shifted.scale**0.5,
        shifted.tvalues[2],
        verdict(n * shifted.pvalues[2], "yes", "no"),
    ]


def influence(shown, n, s):
    distance, miss = {}, {}
    for name, (e, h) in shown.iterrows():
        fit, x, y = line_with(n, h, e, (n - 2) * s**2)
        without = np.polyval(np.polyfit(x[1:], y[1:], 1), x)
        distance[name] = np.sum((fit.fittedvalues - without) ** 2) / (2 * fit.scale)
        miss[name] = y[0] - without[0]
    far = max(distance, key=distance.get)
    assert distance[far] > 1.5 * min(distance.values())
    assert shown["residual"].astype(float).idxmin() == far
    return [distance["A"], distance["B"], far, miss[far]]


def one_point(_, n, mean, sd, x):
    own = x - mean
    rest = -own / (n - 1) + unit_residual(normal(n - 1)) * np.sqrt(
        n * sd**2 - own**2 * n / (n - 1)
    )
    xs = mean + np.r_[own, rest]
    assert np.allclose([xs.mean(), xs.std()], [mean, sd])
    fit = hn.ols("y ~ x", {"x": xs, "y": normal(n, 2)[:, 1] + 1e5 * np.eye(n)[0]})
    test = hn.breusch_pagan(fit)
    about = pytest.approx(test.statistic, rel=0.04)
    return [fit.leverage.iloc[0], about, verdict(test.pvalue, "yes", "no")]


def masking(_, y):
    usual = stats.zscore(y, ddof=1)[-1]
    resistant = (y[-1] - np.median(y)) / stats.median_abs_deviation(y, scale="normal")
    assert usual < 2.2 and resistant > 3 and stats.zscore(y[:-1], ddof=1)[-1] > usual + 0.4
    return [pytest.approx(usual, rel=0.01), pytest.approx(resistant, rel=1e-3), FIXED]


def forward_step(shown, m, price, s):
    clean = np.linspace(10, 1000, m)
    values = clean * (price + s * stats.zscore(normal(m), ddof=1))
    x, y = np.r_[clean, shown["quantity"].tolist()], np.r_[values, shown["value"].tolist()]
    r = deletion_residuals(x[:, None], y, x**-2, np.arange(m))[m:]
    assert r.min() < 2 and r.max() > 4 and np.argmax((y - price * x)[m:]) == r.argmin()
    return [*r, f"audit {'AB'[r.argmax()]}"]


@pytest.fixture(scope="module")
def papers():
    return [hn.exam(seed)._problems for seed in SEEDS]


def check(name, problem):
    shown = next((block for block in problem.setting if isinstance(block, pd.DataFrame)), None)
    second = globals()[name](shown, **problem.given)
    for part, answer in zip(problem.parts, second, strict=True):
        exact = isinstance(answer, int | float | np.number)
        assert answer is FIXED or part.answer == (pytest.approx(answer) if exact else answer)
    printed = {float(v) for v in re.findall(r"\d+\.?\d*", as_asked(problem))}
    hidden = {"dummies", "r", *"ABCD"}  # given in words, as a share, or in the picture
    for key in problem.given.keys() - hidden:
        assert set(np.abs(np.ravel(problem.given[key]))) <= printed, key
    text = as_asked(problem) + " ".join(part.working for part in problem.parts)
    assert not re.search(r"\d{7}|\bnan\b|\binf\b|np\.|\de-\d|-0\b(?!\.)", text), text
    return [answer is FIXED for answer in second]


def as_asked(problem):
    return to_text([*problem.setting, *(part.asks for part in problem.parts)])


@pytest.mark.parametrize("name", BANK)
def test_a_second_route_gives_each_answer(name, papers):
    problems = [paper[name] for paper in papers]
    (fixed,) = {tuple(check(name, problem)) for problem in problems}
    answers = np.array(
        [[part.answer for part in problem.parts] for problem in problems], object
    )
    assert all(len(set(column)) == 1 for column in answers.T[list(fixed)])
    assert len(set(map(tuple, answers))) >= len(SEEDS) / 2
    assert (Path(__file__).parents[2] / "nbs" / f"{chapter_of(name)}.ipynb").is_file()


def test_the_bank_covers_the_four_questions():
    assert len(BANK) == sum(map(len, TOPICS.values())) == 30
    assert min(map(len, TOPICS.values())) >= 5


def test_a_seed_and_a_version_fix_a_question_whatever_else_is_asked():
    alone = hn.exam("Blue Kettle ", "sandwich").to_frame()["answer"].tolist()
    among = hn.exam("blue kettle", ["holm", "remedy", "sandwich"]).to_frame()
    assert among.loc[["2a", "2b", "2c"], "answer"].tolist() == alone
    assert among["question"].nunique() == 1 + len(TOPICS["remedy"])
    other = hn.exam("blue kettle", ["holm", "remedy"], version=2).to_frame()
    assert other["marks"].equals(among["marks"]) and not other["answer"].equals(among["answer"])


def test_the_paper_gives_away_neither_its_answers_nor_its_seed():
    paper = hn.exam("blue kettle", ["plots", "white"])
    page, solved = paper.to_html(), paper.solutions.to_html()
    assert "Answer" not in page + repr(paper) and "kettle" not in page + repr(paper)
    assert solved.count("Answer") == len(paper.to_frame()) == 8 and "http" not in page
    assert page.count("<img") == 1 and paper.marks == paper.to_frame()["marks"].sum()


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: hn.exam(None), "seed must be"),
        (lambda: hn.exam(1, "sandwhich"), "Did you mean 'sandwich'"),
        (lambda: hn.exam(1, 5), "not a choice for questions"),
        (lambda: hn.exam(1, []), "empty"),
        (lambda: hn.exam(1, version=0), "at least 1"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(hn.InputError, match=words):
        call()
