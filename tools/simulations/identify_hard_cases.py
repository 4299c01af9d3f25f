"""The size of hn.identify where it is hardest to hold. Writes identify_hard_cases.csv."""

import numpy as np
import pandas as pd
from identify_power import TABLE, parts_of
from many_responses import all_parts
from random_scenarios import Scenario

from hetnb.drivers.identify.cauchy_rule import BROAD_POINTS, broad_pvalue
from hetnb.drivers.identify.combining_tests import POINTS, combined

SEED, DESIGNS, EACH = 201, 10, 200
CASES = {  # covariates, errors, and the observation that is moved by 20 SDs
    "25 covariates, lognormal errors": (25, "lognormal", None),
    "5 covariates, an outlier anywhere": (5, "normal", lambda X: 0),
    "5 covariates, an outlier at the extreme x": (5, "normal", lambda X: abs(X[:, 0]).argmax()),
}


def main() -> None:
    rng, sizes = np.random.default_rng(SEED), {}
    for name, (p, errors, outlier) in CASES.items():
        found = []
        for _ in range(DESIGNS):
            X, Y = Scenario(100, p, "normal", errors, "constant", 0).samples(EACH, rng)
            if outlier:
                Y[:, outlier(X)] += 20
            for sample in pd.DataFrame(all_parts(X, Y)).to_dict("records"):
                broad = broad_pvalue(parts_of(sample, BROAD_POINTS), p, sample["margin"])
                found.append({"broad": broad, "standard": combined(parts_of(sample, POINTS))})
        sizes[name] = (pd.DataFrame(found) <= 0.05).mean()
    table = pd.DataFrame(sizes).T.assign(samples=DESIGNS * EACH, seed=SEED)
    print(table)
    table.to_csv(TABLE.with_name("identify_hard_cases.csv"), index_label="case")


if __name__ == "__main__":
    main()
