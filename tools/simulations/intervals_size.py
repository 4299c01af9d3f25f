"""How often each 5% test of a slope rejects a true null. Writes nbs/tables/intervals_size.csv."""

from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from hetnb.regression._covariance import covariance_of
from hetnb.regression._from_formula import linear_model
from hetnb.regression._model import LinearModel
from hetnb.regression.multiple_testing import Simulated
from hetnb.remedy.inference._wald import wald_statistic
from hetnb.remedy.inference.satterthwaite import satterthwaite_df
from hetnb.remedy.inference.wild_bootstrap import wild_statistics

REPS, SEED = 1000, 0
TABLE = Path(__file__).parents[2] / "nbs" / "tables" / "intervals_size.csv"
CASES = [("constant", "normal"), ("proportional", "normal"), ("proportional", "skewed")]


@cache
def template(n: int) -> LinearModel:
    """A model of n rows. Swapping its arrays is much quicker than a call to hn.ols."""
    return linear_model("y ~ x", {"x": np.arange(n), "y": np.arange(n) ** 2})


def pvalues(
    design: str, spread: str, errors: str, n: int, rng: np.random.Generator
) -> dict[str, float]:
    """Each method's p-value on one fresh sample whose slope is 0."""
    x = rng.uniform(0, 1, n) if design == "uniform" else rng.lognormal(size=n)
    noise = rng.normal(size=n) if errors == "normal" else rng.exponential(size=n) - 1
    y, A = noise * (x if spread == "proportional" else 1), np.array([[0.0, 1.0]])
    columns = replace(template(n).design, matrix=np.column_stack([np.ones(n), x]))
    model = replace(template(n), design=columns, y=y)
    solution = model.solution
    d, Q = solution.effects[1:], solution.q()  # the last direction of Q is the slope's
    W = {
        kind: wald_statistic(covariance_of(model, kind), A, d)
        for kind in ("classical", "HC0", "HC2", "HC3")
    }
    df = satterthwaite_df(Q, solution.leverage, Q[:, 1:], Q)[0]
    draws = wild_statistics(model, A, d, "HC3", iter([2.0 * (rng.random((199, n)) < 0.5) - 1]))
    return {
        **{kind: float(fdtrc(1, n - 2, W[kind])) for kind in ("classical", "HC0", "HC3")},
        "Bell-McCaffrey": float(fdtrc(1, df, W["HC2"])),
        "wild": Simulated(draws).pvalue(W["HC3"]),
    }


def main() -> None:
    rng, rows = np.random.default_rng(SEED), []
    for x, (spread, errors), n in product(["uniform", "lognormal"], CASES, [25, 100]):
        found = pd.DataFrame([pvalues(x, spread, errors, n, rng) for _ in range(REPS)])
        case = {"x": x, "spread": spread, "errors": errors, "n": n}
        rows.append({**case, **(found <= 0.05).mean().to_dict(), "reps": REPS, "seed": SEED})
    pd.DataFrame(rows).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
