"""How often a true GLM is rejected at level 0.05. Writes nbs/tables/glm_size.csv."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import expit, gammaln, logit

import hetnb as hn
from hetnb.adapters.other_records import ForeignGlm
from hetnb.base.arguments import Floats
from hetnb.regression._model import _by_its_residuals
from hetnb.regression.multiple_testing import simes

REPS = 400
TABLE = Path(__file__).parents[2] / "nbs" / "tables" / "glm_size.csv"
BATCHES = [  # the family, the mean or probability at the centre of the covariates, and n
    [("Poisson", 0.03, 1000), ("Poisson", 0.3, 200), ("Poisson", 2, 40), ("Poisson", 20, 200)],
    [
        ("binomial, 1 trial", 0.02, 500),
        ("binomial, 10 trials", 0.01, 300),
        ("binomial, 10 trials", 0.3, 60),
    ],
    [("negative binomial", 0.5, 200), ("gamma", 5, 100), ("Gaussian, log link", 20, 100)],
]


def draw(family: str, m: int, mu: Floats, rng: np.random.Generator) -> Floats:
    if family == "binomial":
        return rng.binomial(m, mu) / m
    if family == "negative binomial":
        return rng.negative_binomial(1.5, 1.5 / (1.5 + mu))
    if family == "Poisson":
        return rng.poisson(mu)
    return rng.gamma(2, mu / 2) if family == "gamma" else rng.normal(mu, 0.2)


def best_c(y: Floats, mu: Floats) -> float:
    """The negative binomial's maximum-likelihood c, at these means."""

    def loss(c: float) -> float:
        parts = (
            gammaln(y + 1 / c) - gammaln(1 / c) + y * np.log(c) - (y + 1 / c) * np.log1p(c * mu)
        )
        return -parts.sum()

    return minimize_scalar(loss, bounds=(1e-4, 20), options={"xatol": 1e-3}).x


def true_fit(label: str, centre: float, n: int, rng: np.random.Generator) -> ForeignGlm:
    """The right model, fitted to a fresh sample with three covariates, of which two matter.

    Fisher scoring here gives the record that the adapter reads, in a tenth of statsmodels' time.
    """
    family, m, c = label.partition(",")[0], 10 if "10 trials" in label else 1, 0.0
    link, inverse = (logit, expit) if family == "binomial" else (np.log, np.exp)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 3))])
    b = np.array([link(centre), 0.7, -0.4, 0])
    y = draw(family, m, inverse(X @ b), rng).astype(float)
    for step in range(9):
        mu = inverse(X @ b)
        slope = mu * (1 - mu) if family == "binomial" else mu
        if family == "negative binomial" and step % 3 == 0:
            c = best_c(y, mu)
        V = {"gamma": mu**2, "Gaussian": np.ones(n)}.get(family, slope + c * mu**2)
        b = b + np.linalg.solve(X.T * (slope**2 / V) @ X, X.T @ (slope * (y - mu) / V))
    continuous = family in ("gamma", "Gaussian")
    return ForeignGlm(
        **{
            "library": "",
            "response": "y",
            "names": ("const", "x1", "x2", "x3"),
            "as_counts": "",
        },
        **{"labels": None, "positions": np.arange(n), "size": n, "robust": False},
        **{"y": y, "X": X, "coef": b, "resid": y - mu, "mean": mu, "slope": slope},
        family=family,
        linear=link(mu),
        prior=np.full(n, float(m)),
        dispersion=np.sum((y - mu) ** 2 / V) / (n - 4) if continuous else c,
        estimated=continuous or c > 0,
    )


def pvalues(result: ForeignGlm) -> list[float]:
    """Those of identify, of the dispersion test, and of the report, which combines them."""
    model = _by_its_residuals(result)
    along = hn.identify(model).pvalue
    if model.origin.binary or model.origin.estimated:
        return [along, np.nan, along]
    overall = hn.dispersion_test(model).pvalue
    return [along, overall, simes([along, overall])]


def batch(seed: int) -> list[list]:
    """The rows of the table for one batch of cases, whose place is its seed."""
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng(seed), []
    for case in BATCHES[seed]:
        p = np.array([pvalues(true_fit(*case, rng)) for _ in range(REPS)])
        rates = np.where(np.isnan(p[0]), np.nan, (p <= 0.05).mean(axis=0))
        rows.append([*case, *rates, REPS, seed])
        print(*rows[-1], flush=True)
    return rows


def main() -> None:
    rows = [row for seed in range(len(BATCHES)) for row in batch(seed)]
    columns = ["family", "mean", "n", "identify", "dispersion_test", "diagnose", "reps", "seed"]
    pd.DataFrame(rows, columns=columns).to_csv(TABLE, index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
