"""Simulated tables that show what was planted in them.

Chance can hide a planted cause, or fake another. So lab 6 and the project draw again until a few
classical tests tell the intended story. Those tests alone decide, and no default of the package,
so that an ID keeps its data from one version to the next.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import TypeVar

import numpy as np
from scipy.special import chdtrc

from hetnb.base.arguments import Floats
from hetnb.course.draws import Draws
from hetnb.detect.breusch_pagan import explained_sum_of_squares
from hetnb.regression.least_squares import normal_equations

T = TypeVar("T")


def first_fit(draws: Draws, make: Callable[[Draws], T], shows: Callable[[T], bool]) -> T:
    """The first of a student's endless attempts that shows what it should."""
    attempts = (make(replace(draws, student=f"{draws.student}\n\n{i}")) for i in count())
    return next(filter(shows, attempts))


def residuals(y: Floats, X: Floats) -> Floats:
    """Of y on an intercept and the columns of X."""
    design = np.column_stack([np.ones(len(y)), X - X.mean(axis=0)])
    return np.asarray(y - design @ normal_equations(design, y))


def r_squared(v: Floats, Z: Floats) -> float:
    return explained_sum_of_squares(v, Z) / float(len(v) * np.var(v))


def score_pvalue(v: Floats, Z: Floats) -> float:
    """Of n R² for v on Z. With squared residuals for v, it is Breusch-Pagan's."""
    return float(chdtrc(Z.size // len(v), len(v) * r_squared(v, Z)))
