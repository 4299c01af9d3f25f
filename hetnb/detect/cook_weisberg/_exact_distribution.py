"""Give a score test of one column its exact p-value."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from hetnb.base.display import Block, number, p_text
from hetnb.base.distributions import NullDistribution
from hetnb.base.errors import InputError, warn
from hetnb.detect.auxiliary import AuxiliaryTest
from hetnb.detect.breusch_pagan import scaled_squares
from hetnb.detect.cook_weisberg.exact_distribution import both_tails, root_constants
from hetnb.detect.cook_weisberg.quadratic_forms import (
    EXACT_ROWS,
    RatioDistribution,
    ratio_distribution,
    solve_quantile,
)
from hetnb.formula.design import Design
from hetnb.regression._model import Model


@dataclass(frozen=True, eq=False)
class ScoreDistribution(NullDistribution):
    """The distribution of S, from that of its signed root."""

    root: RatioDistribution
    df: ClassVar[tuple[int]] = (1,)

    @property
    def name(self) -> str:
        return self.root.name

    def above(self, x: float) -> float:
        return both_tails(self.root, x)

    def below(self, x: float) -> float:
        return 1 - self.above(x)

    def quantile(self, share: float) -> float:
        return solve_quantile(self, share, 1, 1)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExactScoreTest(AuxiliaryTest):
    """The score test for one column, with its exact distribution.

    Attributes
    ----------
    ratio : float
        The mean of z, weighted by the squared residuals.
    pvalue_greater, pvalue_less : float
        One-sided: against a variance that rises with z, and one that falls.
    """

    ratio: float
    pvalue_greater: float
    pvalue_less: float

    def _working_steps(self) -> Sequence[Block]:
        if not isinstance(self._law, ScoreDistribution):  # the F form
            return super()._working_steps()
        return [
            *super()._working_steps(),
            f"Weighted by the squared residuals, z averages {number(self.ratio)}. One-sided, "
            f"{p_text(self.pvalue_greater)} for a rising variance and "
            f"{p_text(self.pvalue_less)} for a falling one.",
        ]


def with_exact_pvalue(test: AuxiliaryTest, model: Model, Z: Design) -> ExactScoreTest:
    """The same statistic, referred to its exact distribution."""
    solution = model.linear("The exact distribution").solution
    if model.estimated is not None:
        raise InputError(
            "The exact distribution needs known weights, not estimated ones. Use exact=False."
        )
    if test.df != 1:
        raise InputError(
            f"The exact distribution is for one column, and z has {test.df}. Test one at a time, "
            "or use exact=False."
        )
    z = Z.matrix[:, test._regression.solution.kept[1] - 1]
    a, u = root_constants(z), scaled_squares(model.e)
    null, root = ScoreDistribution(ratio_distribution(solution.q(), a)), float(np.mean(a * u))
    if null.root.spread < 1e-8:
        raise InputError(
            "With this design the statistic is the same whatever the response, so it tests "
            "nothing. Choose another z."
        )
    if not null.root.exact:
        warn(
            f"The null distribution is exact up to {EXACT_ROWS:,} observations. For {model.n:,}, "
            f"this is {null.name}."
        )
    facts = {field.name: getattr(test, field.name) for field in fields(test)}
    facts |= {"_law": null, "pvalue": null.above(root**2)}
    if test.r_call:
        facts["r_call"] += "  # the same statistic, with a chi-square p-value"
    return ExactScoreTest(
        **facts,
        ratio=float(np.mean(z * u)),
        pvalue_greater=null.root.above(root),
        pvalue_less=null.root.below(root),
    )
