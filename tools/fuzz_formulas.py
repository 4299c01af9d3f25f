"""Throw random formulas at hn.ols: python tools/fuzz_formulas.py [SECONDS] [SEED].

Each must give a fit or hn.InputError, within a time limit, and must run no code. The time is
processor time. tests/formula/test_fuzz.py runs a few thousand of the same formulas.
"""

import sys
import time
import warnings
from collections import Counter
from random import Random

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.formula.functions import ELEMENTWISE, FUNCTIONS, SUMMARIES

NAMES = ["y", "x", "x", "k", "g", "flag", "`lot size`", "holes", "when", "rank", ".", "pi", "T"]
CONSTANTS = [
    "0",
    "1",
    "2",
    "3",
    "0.5",
    "-1",
    "1e308",
    "1e-320",
    "1e999",
    "TRUE",
    "FALSE",
    "'low'",
    "Inf",
    "'a'",
    '""',
    "9L",
]
OPERATORS = [*"++++--**//::^^<>&|~", "==", "!=", "%in%", "%%", "%/%", "**"]
CALLS = [
    *FUNCTIONS,
    *FUNCTIONS,
    *ELEMENTWISE,
    *SUMMARIES,
    "c",
    "c",
    "c",
    "I",
    "np.log",
    "Q",
    "eval",
    "open",
]
TAGS = [
    "degree",
    "raw",
    "base",
    "levels",
    "labels",
    "ref",
    "breaks",
    "center",
    "na.rm",
    "x",
    "remember",
    "by",
    "length",
    "sep",
    "to",
]
JUNK = [
    *"()`'\"\\,=~$[]{};#%!\0\n µ温́\ud800²",
    "__import__('os')",
    "lambda:0",
    "((((",
    "^999",
    "1" * 400,
]


def table() -> pd.DataFrame:
    rng, n = np.random.default_rng(0), 24
    columns = {"y": rng.normal(9, 1, n), "x": rng.uniform(1, 5, n), "k": rng.integers(-1, 4, n)}
    columns |= {"g": rng.choice(list("abc"), n), "flag": rng.random(n) < 0.5}
    columns |= {
        "lot size": rng.uniform(1, 1e9, n),
        "holes": np.where(rng.random(n) < 0.2, np.nan, rng.random(n)),
    }
    ranks = pd.Categorical(rng.choice(["low", "high", None], n), ["low", "high"], ordered=True)
    return pd.DataFrame(columns).assign(when=pd.date_range("2020", periods=n), rank=ranks)


def expression(rng: Random, depth: int) -> str:
    roll = rng.random()
    if depth == 0 or roll < 0.2:
        return rng.choice(NAMES if rng.random() < 0.7 else CONSTANTS)
    if roll < 0.5:
        return expression(rng, depth - 1) + rng.choice(OPERATORS) + expression(rng, depth - 1)
    if roll < 0.6:
        return f"{rng.choice(['', '', '-', '!'])}({expression(rng, depth - 1)})"
    arguments = [expression(rng, depth - 1)]
    for _ in range(rng.choice([0, 0, 1, 1, 2, 3])):
        tag = f"{rng.choice(TAGS)}=" * (rng.random() < 0.2)
        arguments.append(
            tag + (rng.choice(CONSTANTS) if rng.random() < 0.5 else expression(rng, depth - 1))
        )
    return f"{rng.choice(CALLS)}({','.join(arguments)})"


def formula(rng: Random) -> str:
    """Mostly grammatical, sometimes damaged, now and then enormous."""
    response = "y" if rng.random() < 0.8 else expression(rng, 2)
    text = f"{response} ~ {expression(rng, rng.randint(1, 4))}"
    while rng.random() < 0.2:
        start = rng.randrange(len(text) + 1)
        stop = start + rng.randrange(4)
        piece = (
            text[start:stop] * rng.choice([0, 2, 60, 3000])
            if rng.random() < 0.5
            else rng.choice(JUNK)
        )
        text = text[:start] + piece + text[stop:]
    return text


def attempt(text: str, data: pd.DataFrame) -> str:
    """'fitted' or 'refused'. Anything else raises."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", hn.HetnbWarning)
        try:
            fit = hn.ols(text, data)
            assert np.isfinite(fit.resid).all() and (fit.warnings or np.isfinite(fit.se).all())
            assert len(fit.predict(data.iloc[:3])) == 3
        except hn.InputError:
            return "refused"
    return "fitted"


def watch_for_evaluation(seen: list[str]) -> None:
    """Note any text compiled, or program started, from now on."""

    def hook(event: str, arguments: tuple[object, ...]) -> None:
        from_text = event == "compile" and not str(arguments[1]).endswith(".py")
        if from_text or event in ("os.system", "subprocess.Popen", "os.exec"):
            seen.append(f"{event}: {str(arguments[0])[:80]}")

    sys.addaudithook(hook)


def main(seconds: float = 600, seed: int = 0) -> int:
    rng, data, counts, seen, slowest = Random(seed), table(), Counter[str](), list[str](), 0.0
    attempt("y ~ . + poly(x, 2) + cut(x, quantile(x), include.lowest = TRUE)", data)  # imports
    watch_for_evaluation(seen)
    end, reported = time.process_time() + seconds, set[str]()
    while (start := time.process_time()) < end:
        text, problem = formula(rng), ""
        try:
            counts[attempt(text, data)] += 1
        except Exception as error:
            problem = f"{type(error).__name__}: {str(error)[:90]}"
        took = time.process_time() - start
        slowest, problem = max(slowest, took), problem or "".join(seen) or "slow" * (took > 5)
        seen.clear()
        counts["failed"] += bool(problem)
        if problem and problem[:45] not in reported:
            reported.add(problem[:45])
            print(f"{problem}\n    {text[:200]!a}", flush=True)
    print(f"{dict(counts)}; slowest {slowest:.2f} s; seed {seed}; {seconds:g} s")
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
