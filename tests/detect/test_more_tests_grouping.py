"""The groups that a test compares: a factor's levels, or a numeric column cut into parts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from records import reference

import hetnb as hn
from hetnb.detect.more_tests._grouping import cut, grouped

SALARIES = hn.datasets.load("Salaries")
FIT = hn.ols("salary ~ rank + yrs.since.phd", SALARIES)
DATA = pd.DataFrame(reference("formulas")["data"]).assign(month=np.tile(np.arange(1, 15), 3))
CAR = reference("typed_first")["levene"]


def test_tied_values_stay_together():
    assert cut(np.array([5.0, 1, 3, 3, 3, 2, 9]), 2)[0].tolist() == [1, 0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("group", "count"), [(None, 2), ("rank", 3), (["discipline", "sex"], 4)]
)
def test_the_number_of_groups(group, count):
    assert len(grouped(FIT, group, None, "This test").names) == count


def test_a_numeric_column_is_cut_at_its_quantiles():
    expected = pd.qcut(SALARIES["yrs.service"], 4).value_counts(sort=False)
    assert grouped(FIT, "yrs.service", 4, "This test").sizes.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("formula", "group", "answer"),
    [
        ("y ~ factor(month)", "month", "month"),
        ("y ~ ordered(month)", DATA["month"], "month"),
        ("y ~ x1:factor(month)", "month", "month_in_interaction"),
        ("y ~ g * s", "g:s", "cells"),
        ("y ~ g * s", "interaction(g, s)", "cells"),
        ("y ~ x1", "~ cyl:s", "coded_cells"),
    ],
)
def test_groups_are_those_of_car(formula, group, answer):
    assert_allclose(hn.levene(hn.ols(formula, DATA), group).statistic, CAR[answer])


def test_codes_that_statsmodels_made_a_factor():
    assert_allclose(
        hn.levene(smf.ols("y ~ C(month)", DATA).fit(), "month").statistic, CAR["month"]
    )


def test_codes_are_cut_on_request_or_where_the_model_has_no_level_for_each():
    assert len(grouped(hn.ols("y ~ factor(month)", DATA), "month", 3, "It").names) == 3
    assert len(grouped(hn.ols("y ~ I(month > 4)", DATA), "month", None, "It").names) == 2
