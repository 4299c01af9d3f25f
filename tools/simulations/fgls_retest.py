"""How often `.retest()` rejects at level 0.05: with the right form, and with a wrong one."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn

SIZES, REPS, SEED = (100, 500), 500, 0
TABLE = Path(__file__).resolve().parents[2] / "nbs" / "tables" / "fgls_retest.csv"
SPREADS = {
    "exp(x)": lambda x, u: np.exp(x),
    "exp(mean / 2)": lambda x, u: np.exp((x + u / 2) / 2),
    "1 + x": lambda x, u: 1 + x,
    "U in x": lambda x, u: 0.3 + np.abs(x - 1),
    "exp(x + u / 2)": lambda x, u: np.exp(x + u / 2),
}
# whether the form is right, the true SD, the errors, and the arguments of fgls
CASES = [
    (True, "exp(x)", "normal", {"z": "x"}),
    (True, "exp(x)", "t5", {"z": "x"}),
    (True, "exp(x)", "normal", {"z": "x", "method": "one_step"}),
    (True, "exp(mean / 2)", "normal", {}),
    (True, "1 + x", "normal", {"z": "x", "form": "abs"}),
    (True, "1 + x", "normal", {"z": "x", "form": "kernel"}),
    (False, "U in x", "normal", {"z": "x"}),
    (False, "exp(x + u / 2)", "normal", {"z": "x"}),
]


def main() -> None:
    warnings.simplefilter("ignore", hn.HetnbWarning)
    rng, rows = np.random.default_rng(SEED), []
    for n in SIZES:
        for right, spread, errors, options in CASES:
            pvalues = []
            for _ in range(REPS):
                x, u = rng.uniform(0, 2, n), rng.standard_normal(n)
                noise = rng.standard_t(5, n) if errors == "t5" else rng.standard_normal(n)
                y = 4 * (x + u / 2) + SPREADS[spread](x, u) * noise
                try:
                    fit = hn.fgls(hn.ols("y ~ x + u", {"y": y, "x": x, "u": u}), **options)
                except hn.InputError:
                    continue
                pvalues.append(fit.retest().pvalue)
            call = ", ".join(f"{key}={value}" for key, value in options.items()) or "defaults"
            case = {"right": right, "sd": spread, "errors": errors, "fit": call, "n": n}
            rate = np.mean(np.array(pvalues) <= 0.05)
            facts = {"refused": REPS - len(pvalues), "reps": REPS, "seed": SEED}
            rows.append({**case, "rejects": round(rate, 3), **facts})
    table = pd.DataFrame(rows)
    table.to_csv(TABLE, index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
