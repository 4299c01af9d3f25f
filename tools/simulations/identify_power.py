"""hn.identify beside Breusch-Pagan and White at level 0.05. Writes identify_power.csv.

The weights of the parts were tuned on scenarios from other seeds. Most of these are drawn at
random, and the first few are chosen as the classical tests' home ground.
"""

import warnings
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
from many_responses import all_parts, classical
from random_scenarios import SHAPES, Scenario, draw_scenario

import hetnb as hn
from hetnb.drivers.identify.cauchy_rule import BROAD_POINTS, broad_pvalue
from hetnb.drivers.identify.combining_tests import POINTS, combined

SEED, DESIGNS, FOR_POWER, FOR_SIZE = 200, 5, 2000, 10_000
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "identify_power.csv"
HOME_GROUND = [
    Scenario(n, p, covariates, "normal", shape, 2.4)
    for n, p, covariates, shape in [
        (20, 1, "uniform", "proportional to x"),
        (25, 1, "normal", "exponential trend"),
        (30, 1, "uniform", "exponential trend"),
        (25, 1, "uniform", "wide ends"),
        (80, 1, "uniform", "step near the top"),
        (150, 4, "normal", "step near the top"),
        (120, 2, "uniform", "step at the very top"),
        (300, 3, "skewed", "step at the very top"),
        (40, 2, "uniform", "follows the mean"),
        (150, 4, "skewed", "follows the mean"),
        (400, 8, "normal", "follows the mean"),
    ]
]


def parts_of(sample: dict[str, float], names: Iterable[str]) -> dict[str, float]:
    return {name: sample[name] for name in names if not np.isnan(sample[name])}


def pvalues(X: np.ndarray, Y: np.ndarray) -> pd.DataFrame:
    """The four tests on each row of Y. On the first, the public functions must agree."""
    samples = pd.DataFrame(all_parts(X, Y)).to_dict("records")
    found = {
        "broad": [
            broad_pvalue(parts_of(sample, BROAD_POINTS), X.shape[1], sample["margin"])
            for sample in samples
        ],
        "standard": [combined(parts_of(sample, POINTS)) for sample in samples],
        **classical(X, Y),
    }
    fit = hn.ols("y ~ .", pd.DataFrame(X).add_prefix("x").assign(y=Y[0]))
    ours = [hn.identify(fit, method=method) for method in ("broad", "standard")]
    public = [test.pvalue for test in (*ours, hn.breusch_pagan(fit), hn.white(fit))]
    np.testing.assert_allclose([p[0] for p in found.values()], public, 1e-3, 1e-9)
    return pd.DataFrame(found)


def rates(scenario: Scenario, rng: np.random.Generator) -> dict[str, object]:
    """The share of samples in which each test rejects, over several designs."""
    samples = FOR_POWER if scenario.strength else FOR_SIZE
    found = [pvalues(*scenario.samples(samples // DESIGNS, rng)) for _ in range(DESIGNS)]
    shares = (pd.concat(found) <= 0.05).mean().round(4).to_dict()
    if scenario.strength:  # a rival's power means little where its size is far off
        null = replace(scenario, strength=0)
        rivals = pd.concat(
            pd.DataFrame(classical(*null.samples(samples // DESIGNS, rng)))
            for _ in range(DESIGNS)
        )
        shares |= (rivals <= 0.05).mean().round(4).add_suffix("_size").to_dict()
    return {**asdict(scenario), **shares, "samples": samples, "seed": SEED}


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)
    rng, rows = np.random.default_rng(SEED), []
    drawn = [draw_scenario(rng, shape) for shape in [*SHAPES] * 8 + [None] * 40]
    for i, scenario in enumerate(HOME_GROUND + drawn):
        rows.append(rates(scenario, np.random.default_rng([SEED, i])))
        print(*rows[-1].values(), flush=True)
    pd.DataFrame(rows).to_csv(TABLE, index=False)


if __name__ == "__main__":
    main()
