"""How often a 95% prediction interval holds a new response, in each fifth of the true spread.

Each fit is to 500 rows. Its intervals are judged at 500 fresh rows, where the chance of covering
is known from the true normal distribution.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import hetnb as hn

N, REPS, SEED = 500, 300, 0
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "fgls_coverage.csv"
DRIVERS = "~ x1 + x2 + x3 + x4 + x5"


def line_with(spread: Callable[[Any], Any]) -> Callable[..., hn.Sample]:
    """A scenario with one predictor, uniform from 1 to 10, and this SD."""

    def draw(n: int, rng: np.random.Generator) -> hn.Sample:
        x = rng.uniform(1, 10, n)
        mean, sd = 2 + 3 * x, spread(x)
        data = pd.DataFrame({"y": mean + sd * rng.standard_normal(n), "x": x})
        return hn.Sample(data=data, formula="y ~ x", drivers=["x"], mean=mean, sd=sd)

    return draw


# scenario, and for each fit its arguments; None is ordinary least squares
CASES: dict[str, tuple[Any, dict[str, dict[str, str] | None]]] = {
    "radar": (
        "radar",
        {"OLS": None, "exp (right)": {}, "kernel": {"z": "x", "form": "kernel"}},
    ),
    "SD = x": (
        line_with(lambda x: x),
        {"OLS": None, "power (right)": {"z": "x", "form": "power"}, "exp (wrong)": {}},
    ),
    "fan": ("fan", {"OLS": None, "abs (right)": {"z": DRIVERS, "form": "abs"}}),
    "U shape": (
        line_with(lambda x: np.exp((x - 5.5) ** 2 / 10)),
        {"OLS": None, "exp in x and x^2 (right)": {"z": "~ x + I(x^2)"}, "exp (wrong)": {}},
    ),
}


def by_fifth(fit: Any, new: Any) -> list[float]:
    """The mean chance of covering, from the quietest fifth of the rows to the noisiest."""
    band = fit.predict(new.data)
    upper, lower = ((band[end].to_numpy() - new.mean) / new.sd for end in ("upper", "lower"))
    chance = np.nan_to_num(ndtr(upper) - ndtr(lower))  # no interval counts as a miss
    return [part.mean() for part in np.array_split(chance[np.argsort(new.sd)], 5)]


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)
    rng, rows = np.random.default_rng(SEED), []
    for name, (scenario, fits) in CASES.items():
        found: dict[str, list[list[float]]] = {label: [] for label in fits}
        for _ in range(REPS):
            sample, new = (hn.simulate(scenario, N, rng=rng) for _ in range(2))
            ols = hn.ols(sample.formula, sample.data)
            for label, options in fits.items():
                try:
                    fit = ols if options is None else hn.fgls(ols, **options)
                except hn.InputError:
                    continue
                found[label].append(by_fifth(fit, new))
        for label, runs in found.items():
            means = {f"fifth {j + 1}": value for j, value in enumerate(np.mean(runs, axis=0))}
            error = np.std(runs, axis=0).max() / np.sqrt(len(runs))
            facts = {"mc_error": error, "refused": REPS - len(runs), "n": N, "reps": REPS}
            rows.append({"scenario": name, "fit": label, **means, **facts, "seed": SEED})
    table = pd.DataFrame(rows).round(4)
    table.to_csv(TABLE, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
