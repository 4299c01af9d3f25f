"""How often hn.diagnose gives each verdict: 100 rows, five normal covariates, level 0.05."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

import hetnb as hn
from hetnb.base.errors import collecting

ROWS, SAMPLES, SEED = 100, 1000, 20261
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "verdicts.csv"
TRUTHS: dict[str, Callable[[np.ndarray, Generator], np.ndarray]] = {
    "constant, normal errors": lambda x, rng: rng.normal(size=ROWS),
    "constant, t(3) errors": lambda x, rng: rng.standard_t(3, ROWS),
    "constant, curved mean 0.5 x1^2": lambda x, rng: 0.5 * x**2 + rng.normal(size=ROWS),
    "SD exp(0.4 x1)": lambda x, rng: np.exp(0.4 * x) * rng.normal(size=ROWS),
}


def verdict(truth: str, rng: Generator) -> str:
    X = rng.normal(size=(ROWS, 5))
    data = pd.DataFrame(X).add_prefix("x").assign(y=X.sum(axis=1) + TRUTHS[truth](X[:, 0], rng))
    with collecting(quiet=True):
        return hn.diagnose("y ~ .", data).verdict


def main() -> None:
    rows = []
    for truth, rng in zip(TRUTHS, np.random.default_rng(SEED).spawn(len(TRUTHS))):
        counts = Counter(verdict(truth, rng) for _ in range(SAMPLES))
        shares = {word: counts[word] / SAMPLES for word in ("yes", "maybe", "no evidence")}
        rows.append({"truth": truth, **shares, "samples": SAMPLES, "seed": SEED})
        print(rows[-1])
    pd.DataFrame(rows).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
