"""Dependence that nobody declared: the signs of it, and the declaration that would allow for it.

A sign must be significant, large enough to matter, and still there once curves in the covariates
are added to the mean. A long table is checked on a part, which is enough to see any such sign.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from hetnb.base.arguments import Floats, Ints
from hetnb.detect.dependent_data import neighbour_test, shared_test
from hetnb.drivers.identify.trend_and_bend import inverse_root
from hetnb.regression._dependence import ranks, read_dependence
from hetnb.regression._glm import Family
from hetnb.regression._model import LinearModel, Model
from hetnb.report.plausible import group_columns, other_columns, response_columns, time_columns

MOST_ROWS, FEWEST_ROWS = 20_000, 15


@dataclass(frozen=True)
class Sign:
    """Residuals that are alike within a `group`, along a `time`, or along a time within a group.

    With neither, it is along the order of the rows.
    """

    group: str | None = None
    time: str | None = None
    groups: int = 1
    correlation: float = 0
    pvalue: float = 1

    @property
    def shared(self) -> bool:
        """Whether it is a part that a whole group shares, and not serial correlation."""
        return self.group is not None and self.time is None


@dataclass(frozen=True, eq=False)
class _Check:
    """A test of some rows. `smooth` is about 1 for a column that is alike where it looks."""

    sign: Sign
    rows: Ints
    test: Callable[[Floats, Floats], tuple[float, float]]
    smooth: Callable[[Floats], float]
    least: float  # the smallest correlation that matters
    room: int  # for columns of curves


def _serial_check(sign: Sign, time: Ints, unit: Ints) -> _Check:
    rows = np.lexsort((time, unit))[:MOST_ROWS]
    i = (np.diff(unit[rows]) == 0).nonzero()[0]

    def smooth(x: Floats) -> float:
        return abs(float(x[i] @ x[i + 1])) / len(i)

    room = min(len(rows) // 8, 30)
    return _Check(sign, rows, partial(neighbour_test, i=i, j=i + 1), smooth, 0.1, room)


def _shared_check(name: str, codes: Ints) -> _Check:
    sizes = np.bincount(codes)
    every = max(1, min(len(codes) // MOST_ROWS, len(sizes) // 400))
    rows = (codes % every == 0).nonzero()[0]
    if len(rows) > 2 * MOST_ROWS:
        rows = rows[np.random.default_rng(0).random(len(rows)) < MOST_ROWS / len(rows)]
    g = ranks(codes[rows])

    def smooth(x: Floats) -> float:
        return float(np.sum(np.bincount(g, x) ** 2 / np.bincount(g))) / len(x)

    least = max(0.01, 0.1 / (sizes @ sizes / len(codes) - 1))  # a design effect of 1.1
    sign, room = Sign(name, groups=len(sizes)), min(max(len(sizes) // 4, 2), 30)
    return _Check(sign, rows, partial(shared_test, g=g), smooth, least, room)


def _is_sorted(x: Floats) -> bool:
    """Whether the values nearly always rise, or fall: in the whole table or in each part of it."""
    steps = np.diff(x[:MOST_ROWS])
    fewer, more = sorted([np.sum(steps > 0), np.sum(steps < 0)])
    return bool(more > 0 and fewer <= more / 4)


def _sorted_by_response(model: Model) -> bool:
    columns = [model.data[name] for name in response_columns(model)]
    values = [c.to_numpy(float, na_value=np.nan) for c in columns if c.dtype.kind in "iuf"]
    y = model.y if isinstance(model, LinearModel) else model.fitted
    if isinstance(model.origin, Family):
        y = model.origin.y
    elif y is not None and not isinstance(model, LinearModel):
        y = y + model.e
    return any(_is_sorted(x) for x in (*values, model.e, y) if x is not None)


def _checks(model: Model, groups: dict[str, Ints], times: dict[str, Ints]) -> Iterator[_Check]:
    n, alone = model.n, np.zeros(model.n, int)
    in_order = _sorted_by_response(model)
    for name, codes in groups.items():
        yield _shared_check(name, codes)
    for name, time in times.items():
        if time.max() == n - 1:
            in_order |= bool((np.abs(np.diff(time)) == 1).all())
            yield _serial_check(Sign(time=name), time, alone)
            continue
        for unit, codes in groups.items():
            cells = (codes.max() + 1) * (time.max() + 1)
            if unit not in times and cells >= n == ranks(codes * n + time).max() + 1:
                yield _serial_check(Sign(unit, name, int(codes.max()) + 1), time, codes)
                break
    if not in_order:
        yield _serial_check(Sign(), np.arange(n), alone)


def _covariates(model: Model, check: _Check) -> list[Floats]:
    """The standardised columns in which a missed curve would look like this dependence."""
    design, rows = model.design, check.rows
    columns = [design.matrix[rows, t.columns[0]] for t in design.terms if not t.factor]
    if check.sign == Sign():  # the rows may be sorted by a column that is not in the model
        heads = (c.iloc[: len(rows)] for c in other_columns(model) if c.dtype.kind in "iuf")
        values = (head.to_numpy(float, na_value=np.nan) for head in heads)
        columns += [
            x for x in values if _is_sorted(x) and np.ptp(np.diff(x)) > 1e-9 * np.ptp(x)
        ]
    if model.fitted is not None and len(design.terms) > 1:
        columns.append(model.fitted[rows])
    standard = [(x - x.mean()) / x.std() for x in columns if np.isfinite(x).all() and np.ptp(x)]
    distinct = {ranks(x).tobytes(): x for x in reversed(standard) if check.smooth(x) > 0.5}
    return sorted(distinct.values(), key=check.smooth, reverse=True)[: max(check.room // 2, 1)]


def _curves(covariates: list[Floats], room: int) -> Iterator[Floats]:
    """Cubic splines with knots at quantiles, and the products of the first few covariates."""
    for x in covariates:
        knots = np.unique(np.quantile(x, np.linspace(0, 1, max(room // len(covariates), 2))))
        yield BSpline.design_matrix(x, np.pad(knots, 3, mode="edge"), 3).toarray()
    if room >= 4:
        yield from ((a * b)[:, None] for a, b in combinations(covariates[:3], 2))


def _blocks(model: Model, check: _Check) -> Iterator[Floats]:
    """Dummies for each column of a few labels in long runs: the table may be sorted by it."""
    for column in other_columns(model) if check.sign == Sign() else ():
        if column.dtype.kind in "Ob":
            codes = pd.factorize(column.iloc[check.rows].astype(str), use_na_sentinel=False)[0]
            if 1 <= codes.max() <= check.room and np.mean(np.diff(codes) != 0) < 0.1:
                yield np.eye(codes.max() + 1)[codes]


def _refitted(e: Floats, X: Floats) -> tuple[Floats, Floats]:
    """The residuals of e on X, and orthonormal columns for X."""
    X = X / np.maximum(np.linalg.norm(X, axis=0), 1e-300)
    Q = X @ inverse_root(X.T @ X)[0]
    return e - Q @ (e @ Q), Q


def _run(check: _Check, model: Model, level: float) -> Sign | None:
    rows = check.rows
    e, root = model.e[rows] / np.abs(model.e).max(), np.ones((len(rows), 1))
    if isinstance(model, LinearModel):
        root = root if model.weights is None else np.sqrt(model.weights[rows, None])
        X = model.solution.basis(model.design.matrix[rows]) * root
    else:
        X = model.design.matrix[rows] - model.design.matrix[rows].mean(axis=0)

    def holds(*columns: Floats) -> tuple[float, float] | None:
        rest, Q = _refitted(e, np.hstack([X, root, *columns]))
        if len(e) - Q.shape[1] < 5 or rest @ rest <= 1e-12 * (e @ e):
            return None
        r, p = check.test(rest, Q)
        # effects that another library absorbed leave neighbours negatively correlated
        size = abs(r) if isinstance(model, LinearModel) and not model.origin else r
        return (r, p) if p <= level and size >= check.least else None

    if not (found := holds()):
        return None
    rivals = [*_curves(_covariates(model, check), check.room), *_blocks(model, check)]
    curves = [columns * root for columns in rivals]
    if curves and not holds(*curves):
        return None
    return replace(check.sign, correlation=float(np.clip(found[0], -1, 1)), pvalue=found[1])


@dataclass(frozen=True, eq=False)
class Suspicion:
    """The signs behind a declaration, the model with it, its `arguments` as typed, and the rest."""

    signs: list[Sign]
    model: Model
    arguments: str
    others: list[Sign]


def _choose(signs: list[Sign], groups: dict[str, Ints], times: dict[str, Ints]) -> list[Sign]:
    """The signs to act on: a series, or the grouping that matters most and any that crosses it."""

    def design_effect(sign: Sign) -> float:
        sizes = np.bincount(groups[str(sign.group)])
        partners = sizes @ sizes / sizes.sum() - 1
        return abs(sign.correlation) * float(partners if sign.shared else min(partners, 2))

    grouped = sorted((sign for sign in signs if sign.group), key=design_effect, reverse=True)
    series = [sign for sign in signs if not sign.group]
    units = [sign for sign in grouped if sign.group not in times]
    if series and (series[0].time or not units):
        return series[:1]
    first = next((sign for sign in units if sign.groups >= 20), (units or grouped)[0])
    codes = groups[str(first.group)]
    crossing = [
        sign
        for sign in grouped
        if sign.shared
        and min(sign.groups, first.groups) >= 20
        and ranks(codes * sign.groups + groups[str(sign.group)]).max()
        > 2 * max(sign.groups, first.groups)
    ]
    return [first, *crossing[:1]]


def undeclared(model: Model, level: float) -> Suspicion | None:
    """What the residuals suggest declaring. The checks share half of `level`, or of 0.05."""
    if model.dependence is not None or model.n < FEWEST_ROWS:
        return None
    groups, times = group_columns(model), time_columns(model)
    checks = list(_checks(model, groups, times))
    found = (_run(check, model, min(level, 0.05) / 2 / len(checks)) for check in checks)
    if not (signs := [sign for sign in found if sign]):
        return None
    chosen = _choose(signs, groups, times)
    cluster = list(dict.fromkeys(sign.group for sign in chosen if sign.group))
    time = None if cluster else chosen[0].time or range(len(model.source))
    declared = read_dependence(cluster, time, model.source, model.positions)
    assert declared is not None
    arguments = (
        declared.arguments if cluster or chosen[0].time else f"time=range({len(model.source)})"
    )
    others = [sign for sign in signs if sign.shared and cluster and sign.group not in cluster]
    return Suspicion(chosen, replace(model, dependence=declared), arguments, others)
