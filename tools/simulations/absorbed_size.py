"""How often identify rejects a homoscedastic panel. Writes nbs/tables/absorbed_size.csv."""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.adapters.other_records import ForeignPanel
from hetnb.regression._model import _by_its_residuals

REPS, SEED = 400, 0
TABLE = Path(__file__).parents[2] / "nbs" / "tables" / "absorbed_size.csv"
PANELS = {"2": [2] * 150}  # the worst case: the two residuals of a group mirror each other
ERRORS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "t on 5 df": lambda rng, n: rng.standard_t(5, n),
}


def pvalues(lengths: list[int], errors: str, rng: np.random.Generator) -> list[float]:
    """From the plain residuals and from BLUS. One covariate is a property of the firm."""
    firm = np.repeat(np.arange(len(lengths)), lengths)
    n = len(firm)
    table = pd.DataFrame({"x": rng.normal(size=n), "size": firm / len(lengths)})
    y = table.x + ERRORS[errors](rng, n)
    x_within, y_within = (v - v.groupby(firm).transform("mean") for v in (table.x, y))
    slope = x_within @ y_within / (x_within @ x_within)
    resid = (y_within - slope * x_within).to_numpy()
    record = ForeignPanel(  # what an adapter would read, without the library's time
        library="",
        response="y",
        y=y.to_numpy(),
        names=tuple(table),
        X=table.to_numpy(),
        coef=np.array([slope]),
        resid=resid,
        labels=None,
        positions=np.arange(n),
        size=n,
        table=table,
        effects=pd.DataFrame({"firm": firm}),
        linear=slope * table.x.to_numpy(),
        endogenous=(),
        sandwich="",
    )
    models = hn.from_residuals(resid, table), _by_its_residuals(record)
    return [hn.identify(model).pvalue for model in models]


def main() -> None:
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng(SEED), []
    for panel, errors in product(PANELS, ERRORS):
        p = np.array([pvalues(PANELS[panel], errors, rng) for _ in range(REPS)])
        rows.append([panel, errors, *(p <= 0.05).mean(axis=0)])
        print(*rows[-1], flush=True)
    table = pd.DataFrame(rows, columns=["group lengths", "errors", "plain", "BLUS"])
    table.assign(reps=REPS, seed=SEED).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
