"""What the 95% intervals of `fgls` cover at n = 30: by default, and by the route that it advises.

The estimate with the true weights is normal and independent of the residuals, so each sample gives
a chance of covering, which is far less noisy than a hit or a miss. Where the variance follows
the fitted values, that independence is only approximate.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

import hetnb as hn
from hetnb.remedy.inference.unequal_groups import welch_df
from hetnb.remedy.weights._uncertainty import WeightError

N, REPS, SEED = 30, 60, 0
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "fgls_small.csv"
x = np.linspace(1, 10, N)
DATA = pd.DataFrame({"x": x, "w": np.cos(2.4 * np.arange(N)), "g": list("abcdef") * 5})
BY_GROUP = np.tile(np.linspace(1, 3, 6), 5)
EXP, POWER, GROUPS = {"z": "x"}, {"z": "x", "form": "power"}, {"z": "g", "form": "groups"}
TWO, FLOOR = {"z": "~ x + w"}, {"z": "x", "form": "const_power"}
PLUS = {"z": "x", "form": "one_plus_exp"}

# the model, the true SD, the arguments tried, and those advised if they differ
CASES: dict[str, tuple[str, Any, dict[str, str], dict[str, str] | None]] = {
    "exp": ("y ~ x + w", np.exp(x / 5), EXP, None),
    "exp, in the fitted values": ("y ~ x + w", np.exp(x / 5), {}, None),
    "exp, two slopes": ("y ~ x + w", np.exp(x / 5), TWO, None),
    "exp, by ML": ("y ~ x + w", np.exp(x / 5), EXP | {"method": "ml"}, EXP),
    "exp, one step": ("y ~ x + w", np.exp(x / 5), EXP | {"method": "one_step"}, EXP),
    "power": ("y ~ x + w", x, POWER, None),
    "const_power": ("y ~ x + w", 2 + x, FLOOR, None),
    "one_plus_exp": ("y ~ x + w", np.sqrt(1 + np.exp(x / 2 - 2)), PLUS, None),
    "linear": ("y ~ x + w", np.sqrt(2 + x), {"z": "x", "form": "linear"}, POWER),
    "abs": ("y ~ x + w", 2 + x, {"z": "x", "form": "abs"}, POWER),
    "kernel": ("y ~ x + w", np.exp(x / 5), {"z": "x", "form": "kernel"}, EXP),
    "six groups": ("y ~ g", BY_GROUP, GROUPS, None),
    "six groups and a covariate": ("y ~ g + x", BY_GROUP, GROUPS, None),
}


def chances(fit: Any, error: Any, sd: Any) -> Any:
    """The chance of covering each coefficient, then a new observation in each fifth of the SD."""
    X, mean = fit._model.design.matrix, fit._model.y - error
    V = np.linalg.inv(X.T @ (X / sd[:, None] ** 2))
    ideal = V @ X.T @ (fit._model.y / sd**2)
    table, band = fit.summary().table, fit.predict()
    coefficients = ndtr((table["upper"] - ideal) / np.sqrt(np.diag(V))) - ndtr(
        (table["lower"] - ideal) / np.sqrt(np.diag(V))
    )
    new = ndtr((band["upper"] - mean) / sd) - ndtr((band["lower"] - mean) / sd)
    fifths = np.array_split(new.to_numpy()[np.argsort(sd, kind="stable")], 5)
    return np.r_[coefficients, [part.mean() for part in fifths]]


def widened(fit: Any) -> Any:
    """The same fit with ddf="kenward_roger", which saves estimating it again."""
    error = WeightError(fit._model, fit.variance._job, fit.variance._round, True)
    return replace(fit, _model=replace(fit._model, weight_error=error))


def by_formula(reps: int = 20_000) -> pd.DataFrame:
    """Six groups again, with far more samples: there the intervals are Welch's and Student's."""
    sd, five = BY_GROUP[:6], np.array(5.0)
    s2 = sd**2 * np.random.default_rng(SEED).chisquare(4, (reps, 6)) / 4
    own = 2 * ndtr(stdtrit(4, 0.975) * np.sqrt(s2) / sd) - 1  # a mean, or a prediction
    t = stdtrit(welch_df(s2[:, :1], five, s2[:, 1:], five), 0.975)
    pairs = 2 * ndtr(t * np.sqrt((s2[:, :1] + s2[:, 1:]) / (sd[0] ** 2 + sd[1:] ** 2))) - 1
    rows = []
    for interval, runs in ("coefficient", np.c_[own[:, 0], pairs]), ("prediction", own):
        worst, error = runs.mean(axis=0).min(), runs.std(axis=0).max() / np.sqrt(reps)
        found = {"default": worst, "warned": 0, "advised": worst, "mc_error": error}
        rows.append({"case": "six groups, 20,000 samples", "interval": interval, **found})
    return pd.DataFrame(rows).round(4).assign(refused=0, n=N, reps=reps, seed=SEED)


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)
    rng, rows = np.random.default_rng(SEED), []
    for name, (formula, sd, tried, advised) in CASES.items():
        found, warned = [], []
        for _ in range(REPS):
            error = sd * rng.standard_normal(N)
            ols = hn.ols(formula, DATA.assign(y=5 * x * ("x" in formula) + error))
            try:
                fit = hn.fgls(ols, **tried)
                careful = (
                    hn.fgls(ols, **advised, ddf="kenward_roger") if advised else widened(fit)
                )
            except hn.InputError:
                continue
            warned.append(any("kenward_roger" in message for message in fit.warnings))
            found.append([chances(each, error, sd) for each in (fit, careful)])
        for interval, part in ("coefficient", slice(-5)), ("prediction", slice(-5, None)):
            runs = np.array(found)[:, :, part]
            default, better = runs.mean(axis=0).min(axis=1)
            rows.append(
                {
                    "case": name,
                    "interval": interval,
                    "default": default,
                    "warned": np.mean(warned),
                    "advised": better,
                    "mc_error": runs.std(axis=0).max() / np.sqrt(len(runs)),
                    "refused": REPS - len(runs),
                }
            )
    table = pd.DataFrame(rows).round(4).assign(n=N, reps=REPS, seed=SEED)
    table = pd.concat([table, by_formula()])
    table.to_csv(TABLE, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
