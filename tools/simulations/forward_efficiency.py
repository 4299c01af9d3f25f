"""The efficiency of ordinary least squares against Harvey's model: claimed and achieved."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import hetnb as hn
from hetnb.base.errors import collecting
from hetnb.data.scenarios import Sample
from hetnb.regression._fit import Fit

SEED = 4
REPS = {50: 500, 100: 300, 200: 300, 500: 200, 2000: 200}  # by sample size
DESIGNS = [
    *("constant", "exp(0.1 s)", "exp(0.5 s)", "exp(s)", "1 + s", "(1 + s)^4"),
    *("groups 1:10", "groups 1:10, modelled", "groups 1:50, modelled"),
]


def efficiency(weighted: ArrayLike, ordinary: ArrayLike) -> float:
    """The efficiency of the estimator with covariance `ordinary`, against the other."""
    ratio = np.linalg.solve(
        np.asarray(ordinary, dtype=float), np.asarray(weighted, dtype=float)
    )
    return float(np.linalg.det(ratio) ** (1 / len(ratio)))


def ols_efficiency(
    sample: Sample, z: list[str], reps: int, rng: np.random.Generator
) -> dict[str, float]:
    """The claimed efficiency (its mean, 10% and 90% points) and the achieved one."""
    assert sample.mean is not None and sample.sd is not None
    model, claimed, estimates = hn.ols(sample.formula, sample.data)._model, [], []
    for _ in range(reps):
        y = sample.mean + sample.sd * rng.standard_normal(model.n)
        with collecting(quiet=True):
            plain = Fit.of(replace(model, y=y))
            weighted = hn.fgls(plain, z, form="exp", method="ml")
        by_likelihood = weighted.vcov() * weighted.df_resid / model.n
        claimed.append(efficiency(by_likelihood, plain.vcov("HC0")))
        estimates.append([weighted.coef.to_numpy(), plain.coef.to_numpy()])
    low, high = np.quantile(claimed, [0.1, 0.9])
    achieved = efficiency(*(np.cov(b) for b in np.transpose(estimates, (1, 2, 0))))
    return {"claimed": float(np.mean(claimed)), "low": low, "high": high, "achieved": achieved}


def main() -> None:
    rows = []
    for i, design in enumerate(DESIGNS):
        variance, _, modelled = design.partition(", ")
        z = ["x1", "x2", "x3", *(["group"] if modelled else [])]
        whole = hn.simulate("efficiency", max(REPS), rng=SEED, variance=variance)
        assert whole.mean is not None and whole.sd is not None
        for n, reps in REPS.items():  # each X is the first rows of the largest
            sample = replace(whole, data=whole.data[:n], mean=whole.mean[:n], sd=whole.sd[:n])
            found = ols_efficiency(sample, z, reps, np.random.default_rng([SEED, i, n]))
            rows.append({"design": design, "n": n, **found, "reps": reps, "seed": SEED})
            print(*rows[-1].values(), flush=True)
    path = Path(__file__).parents[2] / "nbs" / "tables" / "forward_efficiency.csv"
    pd.DataFrame(rows).round(4).to_csv(path, index=False)


if __name__ == "__main__":
    main()
