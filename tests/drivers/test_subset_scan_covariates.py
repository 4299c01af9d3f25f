"""Numbers, ties and factors, sorted once and cut into intervals."""

import numpy as np
import pandas as pd

from hetnb.drivers.subset_scan._covariates import ScanCovariates, from_table


def test_subset_scan_covariates_from_the_notebook():
    age, dose = [31.0, 22, 45, 28, 60, 39, 52, 19, 70], [0, 0, 0, 5, 0, 0, 8, 0, 9]
    cut = ScanCovariates(["age", "dose"], np.array([age, dose]), levels={}).cut(K=3)

    assert cut.interval(0).tolist() == [1, 0, 1, 0, 2, 1, 2, 0, 2]
    assert cut.interval(1).tolist() == [0, 0, 0, 1, 0, 0, 1, 0, 1]

    covariates = from_table(pd.DataFrame({"age": age, "site": list("abcdabcda")}), n=9)
    assert covariates.cut(K=2).first.tolist() == [0, 2, 6]  # two intervals of age, four sites
