"""The terms that the mean check adds can be pasted into the formula, and give its p-value."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetnb as hn

N = 500
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "x": RNG.normal(5, 1, size=N),
        "lot size": RNG.lognormal(2, 0.5, size=N),
        "class": RNG.choice(["a", 'say "b"', "c"], size=N),
        "urgent": RNG.random(N) < 0.4,
        "cyl": RNG.choice([4, 6, 8], size=N),
        "other": RNG.normal(size=N),
        "w": RNG.uniform(0.5, 2, size=N),
    }
)
NOISE = RNG.normal(size=N)
X, LOT = DATA["x"] - 5, DATA["lot size"]

CASES = [  # the right-hand side, z, what the mean misses, and how the first added term starts
    ("x + other", None, 2 * X**2, "I(x^2)"),
    ("x + other", None, X**3, "I((x - 4.9"),
    ("x + I(x^2) + other", None, X**3, "I(x^3)"),
    ("poly(x, 2) + other", None, X**3, "I(x^3)"),
    ("x + `lot size`", None, X * LOT, "x:`lot size`"),
    ("x + log(`lot size`)", None, 5 * X * np.log(LOT), "x:log(`lot size`)"),
    ("x + class", None, 6 * X * (DATA["class"] == 'say "b"'), r'I(x * (class == "say \"b\""))'),
    ("x + urgent", None, 6 * X * DATA["urgent"], 'I(x * (urgent == "TRUE"))'),
    ("x + factor(cyl)", None, 6 * X * (DATA["cyl"] == 4), 'I(x * (factor(cyl) == "4"))'),
    ("x * other + w", None, 8 * X * DATA["other"] * (DATA["w"] - 1.25), "I(w * (x * other))"),
    ("0 + x + other", None, 5 * (X * DATA["other"]), "I((x - 4.9"),
    ("x + offset(w)", None, 2 * X**2, "I(x^2)"),
    ("x", "~ other", 3 * DATA["other"], "other"),
    ("x", "~ fitted", 2 * X**2, "I(x^2)"),
    ("x", DATA[["x"]].set_axis(["copy"], axis=1), 2 * X**2, "I(x^2)"),
    ("1", "~ x", 0 * X, "x"),
]


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(("right", "z", "missed", "start"), CASES, ids=range(len(CASES)))
def test_pasting_the_terms_gives_the_same_pvalue(right, z, missed, start, weights):
    data = DATA.assign(
        y=3 * DATA["x"] + missed + NOISE / (np.sqrt(DATA["w"]) if weights else 1)
    )

    def identify(terms, z):
        formula = "y ~ " + " + ".join(terms)
        return hn.identify(
            hn.wls(formula, data, weights) if weights else hn.ols(formula, data), z
        )

    found = identify([right], z)
    check = found.mean_check
    assert check.added[0].startswith(start) and check.pvalue > 1000 * found.pvalue
    if z is None:
        z = "~ " + " + ".join(f"`{k}`" if k in data else k for k in found.table.index)
    if isinstance(z, str) and z == "~ fitted":
        z = DATA[["x"]]  # the same ranks as the first fitted values, which the check keeps
    assert_allclose(identify([right, *check.added], z).pvalue, check.pvalue, rtol=1e-4)


def test_a_mean_that_becomes_exact():
    check = hn.identify(hn.ols("y ~ x", DATA.assign(y=X**2))).mean_check
    assert check.added == ["I(x^2)"] and check.explains


def test_the_response_is_never_offered_as_a_term():
    data = DATA.assign(y=np.exp(X + NOISE))
    check = hn.identify(hn.ols("log(y) ~ x", data), "~ y").mean_check
    assert not any("y" in term for term in check.added)
    assert list(check.to_frame()) == ["added", "pvalue", "explains"]
