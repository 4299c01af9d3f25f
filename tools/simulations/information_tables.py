"""Tables 1 to 4 of Zhou, Song and Thompson (2015), with other readings of their methods."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from information_study import study_rates

ROOT = Path(__file__).resolve().parents[2]
SEED, REPS = 2015, 10_000


def published() -> pd.DataFrame:
    """The paper's 222 percentages, under the study's names for the methods."""
    path = ROOT / "tests" / "reference" / "zhou_tables.json"
    cells = pd.DataFrame(json.loads(path.read_text(encoding="utf-8"))["cells"])
    cells["covariate"] = cells["covariate"].fillna(0).astype(int)
    cells.loc[(cells["covariate"] > 0) & (cells["method"] != "ir"), "method"] += " each"
    return cells[["table", "n", "variance", "method", "covariate", "paper"]]


def main() -> None:
    ours = pd.concat(study_rates(n, REPS, np.random.default_rng([SEED, n])) for n in (200, 400))
    table = ours.merge(published(), how="left").astype({"table": "Int64"})
    table = table[table["paper"].notna() | (table["n"] == 200)]
    path = ROOT / "nbs" / "tables" / "information_tables.csv"
    table.assign(reps=REPS, seed=SEED).round(2).to_csv(path, index=False)
    print(f"Mean absolute gap: {(table['ours'] - table['paper']).abs().mean():.2f} points")


if __name__ == "__main__":
    main()
