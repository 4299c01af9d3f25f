"""The groups that a test compares: a factor's levels, or a numeric column cut into parts."""

import numpy as np
import pandas as pd

import hetnb as hn
from hetnb.detect.more_tests._grouping import cut, grouped


def test_more_tests_grouping_from_the_notebook():
    codes, names = cut(np.array([5.0, 1, 3, 3, 3, 2, 9]), 2)
    assert codes.tolist() == [1, 0, 0, 0, 0, 0, 1]
    assert repr(names)

    salaries = hn.datasets.load("Salaries")
    fit = hn.ols("salary ~ rank + yrs.since.phd", salaries)
    asked = [(None, None), ("rank", None), ("yrs.service", 4), (["discipline", "sex"], None)]
    made = [grouped(fit, group, groups, "This test") for group, groups in asked]

    assert [len(one.names) for one in made] == [2, 3, 4, 4]
    assert (
        made[2].sizes.tolist()
        == pd.qcut(salaries["yrs.service"], 4).value_counts(sort=False).tolist()
    )
    for one in made:
        print(f"{one.words}: {dict(zip(one.names, one.sizes.tolist()))}")
