"""Cook and Weisberg's Table 1, rerun."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from hetnb.base.arguments import Floats
from hetnb.data.catalogue import datasets
from hetnb.detect.auxiliary import SideBySide
from hetnb.detect.cook_weisberg.anscombe_bickel import centred_fitted, studentised_deviate
from hetnb.regression.least_squares import least_squares


def _axes(X: Floats) -> Floats:
    return least_squares(SideBySide(X), np.zeros(len(X)), intercept=True).q()


def five_statistics(columns: Floats, p: int, Y: Floats) -> dict[str, Floats]:
    """For each row of Y as the response, with the first p of the ten columns as predictors."""
    Q = _axes(columns[:, :p])
    fitted = Y @ Q @ Q.T
    squares = (Y - fitted) ** 2
    U = squares / squares.mean(axis=1, keepdims=True)
    effects = U @ _axes(columns)[:, 1:]
    d, a = (
        fitted - fitted.mean(axis=1, keepdims=True),
        centred_fitted(fitted, np.sum(Q**2, axis=1)),
    )
    return {f"Score-{q}": np.sum(effects[:, :q] ** 2, axis=1) / 2 for q in (10, 3, 1)} | {
        "Fitted": np.sum(d * U, axis=1) ** 2 / (2 * np.sum(d**2, axis=1)),
        "Bickel": studentised_deviate(a, U, len(Q) - p - 1) ** 2,
    }


DESIGNS = {"i": (24, 10), "ii": (24, 10), "iii": (24, 3), "iv": (50, 10), "v": (50, 3)}
SHARES = (0.9, 0.95, 0.975)


def percentage_points(runs: int, rng: Generator) -> pd.DataFrame:
    """The paper's whole experiment, `runs` times over: each cell's mean, and its SD over runs."""
    clouds = datasets.load("cloud_design").drop(columns="Y").to_numpy(float)
    rows: list[tuple[str, str, float, float]] = []
    for design, (n, p) in DESIGNS.items():
        for _ in range(runs):
            columns = clouds if design == "i" else rng.standard_normal((n, 10))
            for name, draws in five_statistics(
                columns, p, rng.standard_normal((999, n))
            ).items():
                points = np.quantile(draws, SHARES, method="weibull")
                rows += [(design, name, share, x) for share, x in zip(SHARES, points)]
    cell = ["design", "statistic", "share"]
    grouped = pd.DataFrame(rows, columns=[*cell, "point"]).groupby(cell, sort=False)
    return grouped.agg(ours=("point", "mean"), sd=("point", "std")).reset_index()
