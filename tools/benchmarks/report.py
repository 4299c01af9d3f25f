"""What a printed report costs, against identify on the same fit, in CPU time."""

import numpy as np
import pandas as pd
from harness import cpu_seconds, record

import hetnb as hn
from hetnb.base.errors import collecting


def fan(n: int, levels: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    x, g = rng.uniform(1, 5, n), rng.integers(levels, size=n)
    y = 20 + x + rng.normal(size=levels)[g] + x * rng.normal(size=n)
    return pd.DataFrame({"x": x, "w": rng.normal(size=n), "g": [f"g{j}" for j in g], "y": y})


def main() -> None:
    formula, data = "y ~ x + w + g", fan(5000, 500)
    with collecting(quiet=True):
        str(hn.diagnose(formula, fan(200, 5)))  # the imports
        fit = hn.ols(formula, data)
        identify = cpu_seconds(lambda: hn.identify(fit))
        whole = cpu_seconds(lambda: str(hn.diagnose(formula, data)))
    name = "5,000 rows and 500 levels: diagnose and print, over identify"
    record(
        "report", [(name, whole / identify, "under 10"), ("identify, seconds", identify, "")]
    )


if __name__ == "__main__":
    main()
