"""Yes, maybe or no evidence: a test, and then a second look."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from hetnb.base.arguments import Mask
from hetnb.base.errors import InputError, collecting
from hetnb.detect._breusch_pagan import breusch_pagan
from hetnb.drivers.identify._identify import global_pvalue
from hetnb.drivers.identify._result import Identification
from hetnb.formula.design import Design
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, Model
from hetnb.remedy.choosing._shapes import refitted
from hetnb.report.dependence import Suspicion
from hetnb.report.mean import MeanFindings
from hetnb.report.small import OneExactTest


@dataclass(frozen=True)
class RowCheck:
    """The suspects' positions, the one whose removal helps most, and the p-values without."""

    suspects: tuple[int, ...]
    row: int
    pvalue: float
    together: float


def odd_rows(model: Model) -> list[int]:
    """The rows of largest studentised residual, Cook's distance and leverage."""
    if not isinstance(model, LinearModel):
        return [int(np.abs(model.e).argmax())]
    fit = Fit.of(model)
    with collecting(quiet=True):
        measures = [fit.studentized_resid.abs(), fit.cooks_distance, fit.leverage]
    usable = [np.where(model.alone, -1, measure.to_numpy()) for measure in measures]
    return list(dict.fromkeys(int(measure.argmax()) for measure in usable))


def _without(model: Model, keep: Mask) -> Model:
    """The model as it would be fitted to a table that lacks some rows: a spline's knots move."""
    rest = model.take(keep)
    if not isinstance(rest, LinearModel) or "ns(" not in rest.formula:
        return rest
    stays = np.setdiff1d(np.arange(len(model.source)), model.positions[~keep])
    places = np.searchsorted(stays, rest.positions)
    shorter = replace(rest, source=model.source.take(stays), positions=places)
    again = refitted(shorter, rest.formula)
    return replace(again, estimated=rest.estimated) if again else rest


def _pvalue_without(model: Model, Z: Design, rows: list[int], method: str) -> float:
    keep = np.ones(model.n, bool)
    keep[rows] = False
    try:
        return global_pvalue(_without(model, keep), Z.take(keep), method)
    except InputError:  # nothing is left to test, so these rows were all the evidence
        return 1.0


def _out_of_reach(model: Model, pvalue: float, level: float) -> bool:
    """In a large table, overwhelming evidence cannot rest on a row that barely moves the fit."""
    large = model.n >= 20_000 or model.n * len(model.design.names) ** 2 >= 1e9
    if not large or pvalue > 1e-6 * level:
        return False
    with collecting(quiet=True):
        return not isinstance(model, LinearModel) or Fit.of(model).cooks_distance.max() < 0.01


def check_rows(model: Model, Z: Design, found: Identification) -> RowCheck | None:
    """Repeat the test without each odd row. None where no row could matter."""
    if _out_of_reach(model, found.pvalue, found.level):
        return None
    rows, method = odd_rows(model), found._method
    pvalues = [_pvalue_without(model, Z, [row], method) for row in rows]
    together = _pvalue_without(model, Z, rows, method) if len(rows) > 1 else pvalues[0]
    return RowCheck(tuple(rows), rows[int(np.argmax(pvalues))], max(pvalues), together)


@dataclass(frozen=True)
class Verdict:
    """The word, and for 'maybe' the doubts: 'dependence', 'mean', 'row', 'breusch_pagan', 'few'.

    `declared` and `mended` are the p-values under the declaration that the residuals suggest, and
    with a wrong mean mended.
    """

    word: str
    doubts: tuple[str, ...] = ()
    rows: RowCheck | None = None
    few_rows: bool = False
    declared: float | None = None
    mended: float | None = None


def _breusch_pagan(model: Model, z: Any) -> float:
    try:
        with collecting(quiet=True):
            return breusch_pagan(model, z).pvalue
    except InputError:
        return 1.0


def _pvalue_of(model: Model, Z: Design, method: str) -> float:
    try:
        return global_pvalue(model, Z, method)
    except InputError:  # the fit is now exact, or only the clusters' own factor was under test
        return 1.0


def judge(
    model: Model,
    Z: Design,
    found: Identification,
    suspicion: Suspicion | None,
    mean: MeanFindings | None,
) -> Verdict:
    """Apply the rule to the default test's result."""
    level = found.level
    if isinstance(found, OneExactTest):
        return Verdict("maybe", ("few",)) if found.pvalue <= level else Verdict("no evidence")
    if found.pvalue > level:
        if _breusch_pagan(model, Z.matrix) > level:
            return Verdict("no evidence")
        keep = ~np.isin(np.arange(model.n), odd_rows(model))
        fragile = _breusch_pagan(model.take(keep), Z.matrix[keep]) > 2 * level
        return Verdict("maybe", ("breusch_pagan",), few_rows=fragile)
    rows = check_rows(model, Z, found)
    declared = _pvalue_of(suspicion.model, Z, found._method) if suspicion else None
    better = mean.same_response if mean and mean.wrong else None
    mended = _pvalue_of(better.model, Z, found._method) if better and better.model else None
    explains = {
        "dependence": declared is not None and declared > 2 * level,
        "mean": (mended or 0) > 2 * level
        or bool(found.mean_check and found.mean_check.explains),
        "row": rows is not None and rows.pvalue > 2 * level,
    }
    doubts = tuple(name for name, does in explains.items() if does)
    few = rows is not None and max(rows.pvalue, rows.together) > 2 * level
    return Verdict("maybe" if doubts else "yes", doubts, rows, few, declared, mended)


def easily_missed(n: int, k: int, m: int, level: float) -> float:
    """Roughly, the ratio of SDs along one of m covariates that goes unseen half the time."""
    critical = -ndtri(level / (2 * (1 + m)))
    return float(np.exp(2.563 * critical / np.sqrt(1.4 * max(n - k - 8, 4))))
