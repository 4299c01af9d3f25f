"""Turn a fit into arrays and a scene, and refuse what cannot be searched."""

from typing import Any

import numpy as np

from hetnb.base.arguments import Floats, Ints, Mask, check_count
from hetnb.base.display import number
from hetnb.base.errors import InputError, name_rows, warn
from hetnb.formula.design import Design
from hetnb.outliers._search import SearchProblem, Trace
from hetnb.outliers._steps import SearchScene
from hetnb.regression._model import LinearModel


def root_weights(model: LinearModel) -> Floats:
    """The root of the model's own weights."""
    return np.ones(model.n) if model.weights is None else np.sqrt(model.weights)


def problem_of(
    model: LinearModel, Z: Floats, form: str, estimator: str, step_length: float
) -> SearchProblem:
    """The model without its aliased columns, its offset or its own weights.

    Those weights are taken as known, and the variance function is fitted on top of them.
    """
    if not model.solution.rank:
        raise InputError(
            f"{model.formula} has no coefficient to search with. Add an intercept."
        )
    root = root_weights(model)
    X = model.design.matrix[:, model.solution.kept] * root[:, None]
    y = model.y if model.offset is None else model.y - model.offset
    return SearchProblem.of(X, y * root, Z, form, estimator, step_length)


def scene_of(model: LinearModel, z: Design, e: Floats) -> SearchScene:
    """How to draw the model's rows. `e` holds the search's residuals at the clean size."""
    design = model.design.predictors()
    used = {name for term in design.terms for name in term.variables}
    x: Floats = model.y - e / root_weights(model)
    x_name, smooth = "Fitted value", False
    if model.offset is None and len(used) < 2 and design.names:
        smooth = not any(term.factor for term in design.terms)
        if len(design.names) == 1:
            x, x_name = design.matrix[:, 0], design.names[0]
        elif smooth and used and model.data[(name := min(used))].dtype.kind in "iuf":
            x, x_name = model.data[name].to_numpy(dtype=float), name
        else:
            smooth = False
    follows_x = all({*term.variables} <= {*used, "fitted"} for term in z.terms)
    return SearchScene(
        rows=model.rows,
        x=x,
        y=model.y,
        x_name=x_name,
        y_name=model.response,
        smooth=smooth and follows_x and model.weights is None,
        root=root_weights(model),
        beta_names=tuple(model.design.names[j] for j in model.solution.kept),
        z_names=z.names,
    )


def check_rows(problem: SearchProblem, init: int | None, started: int) -> int:
    """The step from which to watch, for a start of this size."""
    n, p, q = problem.n, problem.p, problem.q
    least = max(10, -(-5 * (p + 1) // 3), p + 5, problem.enough if q else 0)
    if n < least:
        fewer = "fewer variables in z, form='constant', " if q else ""
        raise InputError(
            f"A forward search of this model needs at least {least} rows, but there are {n}. "
            f"Use {fewer}fewer terms or more rows."
        )
    init = 3 * n // 5 if init is None else check_count(init, "init")
    if not started < init <= n - 4:
        raise InputError(
            f"init, the step from which the search is watched, is {init}. It must be above the "
            f"{started} rows of the start and at most {n - 4}."
        )
    if q and problem.enough >= n:
        warn(
            f"The variance function needs all {n} rows, so the search itself takes the variance "
            "as constant, and may flag a row that is only noisy. Use fewer variables in z."
        )
    elif q and init < problem.enough:
        warn(
            f"The variance function is estimated only from step {problem.enough}, but the "
            f"search is watched from step {init}. Until then it takes the variance as constant."
        )
    return init


def given_start(model: LinearModel, problem: SearchProblem, start: Any) -> Ints:
    """The positions of the rows with these labels, which must fix every coefficient."""
    try:
        labels = [] if isinstance(start, str) else list(start)
        absent = [label for label in labels if label not in model.rows]
    except TypeError:
        labels = []
    if not labels or any(isinstance(label, bool | np.bool_) for label in labels):
        raise InputError("start must be a list of row labels, such as data.index[:5].")
    if absent:
        raise InputError(f"start names {name_rows(absent)}, which the fit does not have.")
    rows = np.flatnonzero(model.rows.isin(labels))
    if np.linalg.matrix_rank(problem.arrays(rows)[0], rtol=1e-9) < problem.p:
        raise InputError(
            f"The start ({name_rows(labels)}) is singular: it does not determine the "
            f"{problem.p} coefficients. Add rows with other values of the predictors."
        )
    return rows


def check_noise(model: LinearModel, trace: Trace, init: int) -> None:
    """Refuse a search whose subset is still an exact fit when watching begins."""
    m = trace.first - 1
    if m < init:
        return
    beta = trace.problem.back @ trace.beta[m]
    parts = np.abs(beta) * np.median(
        np.abs(model.design.matrix[:, model.solution.kept]), axis=0
    )
    beta[(parts > 0) & (parts < 1e-10 * parts.max())] = 0
    line = ", ".join(
        f"{model.design.names[j]} = {number(b)}" for j, b in zip(model.solution.kept, beta)
    )
    size = np.abs(trace.problem.table[0])
    off = np.abs(trace.residuals(m)) > 1e-10 * (size + np.median(size))
    others = f"The others are {name_rows(model.rows[off])}. " if off.any() else ""
    raise InputError(
        f"{np.sum(~off):,} of {model.n:,} rows are an exact fit ({line}), so there is no noise "
        f"to test against. {others}Look at the rows off that line, or search them on their own."
    )


def with_twins(table: Floats, outlying: Mask) -> Mask:
    """The outliers, and any row that equals one of them in y, X and Z."""
    same_y = np.flatnonzero(np.isin(table[0], table[0, outlying]))
    kind = np.unique(table[:, same_y], axis=1, return_inverse=True)[1].ravel()
    result = outlying.copy()
    result[same_y] = np.isin(kind, kind[outlying[same_y]])
    return result
