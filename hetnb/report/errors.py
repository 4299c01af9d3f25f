"""Classical standard errors beside robust ones, and whether any conclusion changes.

The robust ones are HC3, or those that allow for dependence. A factor is judged by the joint test
of its dummies, since each dummy only compares one level with an arbitrary other.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import fdtrc, stdtr, stdtrit

from hetnb.base.arguments import Mask
from hetnb.base.errors import InputError, collecting
from hetnb.detect._dependent import groupings, nested
from hetnb.detect.dependent_data import quadratic
from hetnb.formula.design import Term
from hetnb.regression._covariance import Covariance, covariance_of
from hetnb.regression._dependence import Dependence
from hetnb.regression._model import LinearModel

MANY_COLUMNS = 6


@dataclass(frozen=True, eq=False)
class JointTest:
    """A term's classical and robust p-values. The second is NaN where it cannot be had."""

    term: Term
    pvalue: float
    robust: float
    changes: bool

    @property
    def folded(self) -> bool:
        """Whether the report gives it one line, in place of its coefficients."""
        return len(self.term.columns) >= MANY_COLUMNS


@dataclass(frozen=True, eq=False)
class Errors:
    """Inference two ways.

    `table` is the public one. `shown` has the coefficients of interest, with the robust `se` and
    `pvalue` in use and each interval's `reach` in classical standard errors. `changed` names terms.
    """

    table: pd.DataFrame
    shown: pd.DataFrame
    joint: list[JointTest]
    changed: list[str]
    kind: str
    name: str


def _joint_pvalue(covariance: Covariance, term: Term) -> float:
    solution, declared = covariance.model.solution, covariance.model.dependence
    A = solution.root[np.isin(solution.kept, term.columns)]
    absorbed = declared and any(nested(term, g) for g in groupings(declared))
    if absorbed or not 0 < len(A) <= (covariance.df / 2 if declared else np.inf):
        return np.nan
    A = np.linalg.qr(A.T)[0].T
    try:
        divisor, df = covariance.joint(A)
    except InputError:  # too few degrees of freedom
        return np.nan
    return float(
        fdtrc(len(A), df, quadratic(A @ solution.effects, covariance.between(A)) / divisor)
    )


def _differ(usual: ArrayLike, robust: ArrayLike, level: float) -> Mask:
    p, other = np.asarray(usual, float), np.asarray(robust, float)
    return np.asarray(((p <= level) != (other <= level)) & ~np.isnan(other))


def side_by_side(
    model: LinearModel, level: float, declared: Dependence | None = None
) -> Errors:
    """Compare the classical errors with HC3, or with those that suit `declared`."""
    plain = model if model.dependence is None else replace(model, dependence=None)
    usual = covariance_of(plain, "classical")
    robust = hc3 = covariance_of(plain, "HC3")
    if declared:
        robust = covariance_of(
            model if model.dependence else replace(model, dependence=declared)
        )
    table = pd.DataFrame({"coef": model.solution.coef}, list(model.design.names))
    with collecting(quiet=robust is not hc3):
        table["se"], table["se_HC3"] = usual.se, hc3.se
    se, df = pd.Series(robust.se, table.index), robust.df_by_term
    table["ratio"] = se / table["se"]
    for end in ("", "_HC3"):
        table[f"pvalue{end}"] = 2 * stdtr(usual.df, -(table["coef"] / table[f"se{end}"]).abs())
    pvalue = 2 * stdtr(df, -(table["coef"] / se).abs())
    changes = _differ(table["pvalue"], pvalue, level)

    joint, single, visible = [], np.ones(len(table), bool), np.ones(len(table), bool)
    factors = {name for term in model.design.terms if term.factor for name in term.variables}
    for term in model.design.terms:
        if len(term.columns) >= (2 if factors & {*term.variables} else MANY_COLUMNS):
            p = _joint_pvalue(usual, term), _joint_pvalue(robust, term)
            joint.append(test := JointTest(term, *p, bool(_differ(*p, level))))
            changes[term.columns], single[term.columns] = test.changes, False
            visible[term.columns] = not test.folded
    if model.design.intercept and any(test.folded and test.term.factor for test in joint):
        visible[0] = changes[0] = False  # it is only the first level's effect
    table["changes"] = changes
    shown = table[["coef", "se", "ratio", "pvalue"]].assign(
        se_robust=se,
        pvalue_robust=pvalue,
        changes=changes & single,
        reach=stdtrit(df, 1 - level / 2) * table["ratio"],
    )
    if declared:
        table = table.assign(se_dependent=se, pvalue_dependent=pvalue)
    changed = [*table.index[changes & single], *(t.term.label for t in joint if t.changes)]
    return Errors(table, shown[visible], joint, changed, robust.kind, robust.name)


def most_moved(shown: pd.DataFrame, most: int = 12) -> pd.DataFrame:
    """The rows that change a conclusion, and then those that move most, in their own order."""
    with np.errstate(divide="ignore"):
        moves = np.nan_to_num(np.abs(np.log(shown["ratio"].to_numpy())), nan=-1, posinf=99)
    order = np.argsort(-(moves + 1000 * shown["changes"].to_numpy()), kind="stable")
    return shown.iloc[np.sort(order[: max(most, int(shown["changes"].sum()))])]
