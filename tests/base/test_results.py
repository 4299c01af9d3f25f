"""The two kinds of answer: is the variance constant, and which covariates drive it?"""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from hetnb.base.distributions import Textbook
from hetnb.base.results import Selection, TestResult


def test_a_test_knows_its_critical_value_and_shows_its_working():
    law = Textbook("chi-square", (2,))
    test = TestResult(
        name="Example",
        variant="a made-up statistic",
        statistic=7.7,
        pvalue=law.pvalue(7.7),
        nobs=30,
        _law=law,
    )

    assert test.df == 2
    assert_allclose(test.critical_value(0.05), -2 * np.log(0.05))
    assert "reject above 5.991" in repr(test.working()) and test.plot().axes


def test_a_selection_says_when_nobody_stands_out():
    table = pd.DataFrame(
        {"statistic": [2.0, 1.9], "pvalue": [0.045, 0.057], "adjusted": [0.09, 0.09]},
        index=["x1", "x2"],
    )
    selection = Selection(
        name="Example", selected=[], pvalue=0.01, table=table, level=0.05, nobs=99
    )

    assert "no single covariate stands out" in selection._sentence()
