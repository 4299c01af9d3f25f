"""95% intervals beside MAPIE's on three real tables: coverage, width and CPU time.

Each method gets the same boosted trees and the same rows. The fifths are those of the prediction,
which no method's own spread model defines. Needs the `dev` extra.
"""

import time
import warnings

import numpy as np
import pandas as pd
from harness import record
from mapie.conformity_scores import ResidualNormalisedScore
from mapie.regression import CrossConformalRegressor, SplitConformalRegressor
from sklearn.ensemble import HistGradientBoostingRegressor

import hetnb as hn
from hetnb.base.arguments import Floats

TABLES = {
    "k401ksubs": ("nettfa", ["inc", "age", "marr", "male", "fsize", "e401k"]),
    "CreditCard": (
        "expenditure",
        ["reports", "age", "income", "dependents", "months", "active"],
    ),
    "smoke": ("cigs", ["educ", "cigpric", "white", "age", "income", "restaurn"]),
}
SPLITS = 3


def trees() -> HistGradientBoostingRegressor:
    return HistGradientBoostingRegressor(max_iter=40, max_leaf_nodes=8, random_state=0)


def ours(X: Floats, y: Floats, new: Floats) -> Floats:
    band = hn.conformal(hn.from_estimator(trees(), X, y)).predict(new)
    return band[["lower", "upper"]].to_numpy()


def mapie_cv_plus(X: Floats, y: Floats, new: Floats) -> Floats:
    method = CrossConformalRegressor(trees(), confidence_level=0.95, cv=5, random_state=0)
    return method.fit_conformalize(X, y).predict_interval(new)[1][:, :, 0]


def mapie_normalised(X: Floats, y: Floats, new: Floats) -> Floats:
    score, half = ResidualNormalisedScore(random_state=0, split_size=0.5), len(y) // 2
    method = SplitConformalRegressor(trees(), 0.95, score, prefit=False)
    method.fit(X[:half], y[:half]).conformalize(X[half:], y[half:])
    return method.predict_interval(new)[1][:, :, 0]


METHODS = {"hetnb": ours, "MAPIE CV+": mapie_cv_plus, "MAPIE normalised": mapie_normalised}


def measured(name: str) -> pd.DataFrame:
    """A row for each method and observation. Each observation is held out once."""
    response, columns = TABLES[name]
    data, parts = hn.datasets.load(name).sample(frac=1, random_state=0), []
    X, y = data[columns].to_numpy(float), data[response].to_numpy(float)
    for split in range(SPLITS):
        test = np.arange(len(y)) % SPLITS == split
        fifth = pd.qcut(trees().fit(X[~test], y[~test]).predict(X[test]), 5, labels=False)
        for method, run in METHODS.items():
            start = time.process_time()
            lower, upper = run(X[~test], y[~test], X[test]).T
            seconds = (time.process_time() - start) / test.sum()
            held = (lower <= y[test]) & (y[test] <= upper)
            found = {"fifth": fifth, "held": held, "width": upper - lower, "seconds": seconds}
            parts.append(pd.DataFrame(found).assign(method=method))
    return pd.concat(parts)


def main() -> None:
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng(0), []
    for run in METHODS.values():  # so that no import is timed
        run(rng.normal(size=(200, 2)), rng.normal(size=200), np.zeros((2, 2)))
    for name in TABLES:
        found = measured(name)
        peer = found[found.method == "MAPIE CV+"]
        for method, own in found.groupby("method", sort=False):
            fifths = own.groupby("fifth").held.mean()
            measures = {
                "coverage": own.held.mean(),
                "coverage in the worst fifth": fifths.min(),
                "mean width over MAPIE CV+": own.width.mean() / peer.width.mean(),
                "CPU time over MAPIE CV+": own.seconds.sum() / peer.seconds.sum(),
            }
            rows += [(f"{name}, {method}: {k}", value, "") for k, value in measures.items()]
    record("estimator_intervals", rows)


if __name__ == "__main__":
    main()
