"""The default rule's checks on a finished search, in order: ties, the verdict, and the edge."""

from dataclasses import replace

import numpy as np

from hetnb.base.arguments import Floats
from hetnb.base.errors import warn
from hetnb.outliers._edge import Edge, judge_the_edge, search_again
from hetnb.outliers._preparation import root_weights
from hetnb.outliers._search import Trace, run
from hetnb.outliers._verdict import SearchVerdict, Watch, as_read, checked
from hetnb.outliers.envelopes import decide
from hetnb.regression._model import LinearModel

JITTERED = (
    "The response is coarsely rounded, and a search can lock on to tied values. So this is a "
    "second search, with the response jittered within its rounding."
)


def unit_of_rounding(y: Floats) -> float:
    """The least gap between responses that often tie, or that lie on a grid; otherwise 0."""
    gaps = np.diff(np.unique(y))
    steps = gaps / gaps.min()
    rounded = len(gaps) < 0.75 * len(y) or np.abs(steps - steps.round()).max() < 1e-6
    return float(gaps.min()) if rounded else 0.0


def without_ties(
    model: LinearModel, trace: Trace, read: SearchVerdict, batch: int, watch: Watch
) -> Trace | None:
    """A jittered search, if the list was judged by an SD below the response's unit of rounding."""
    if len(np.unique(model.y)) == 2:
        warn(
            f"{model.response} takes only two values, so neither is an outlier in the usual "
            "sense. A logistic regression suits it better."
        )
    if not read.outlying.any():
        return None
    step, m = unit_of_rounding(model.y) * root_weights(model), read.decision.clean
    sd = np.sqrt(trace.s2[m] / trace.weights(m))
    if np.median((step / sd)[read.outlying]) < 1:
        return None
    y = trace.problem.table[0] + step * watch.rng.uniform(-0.5, 0.5, model.n)
    return run(trace.problem.with_response(y), trace.start, batch)


def check_search(
    model: LinearModel, Z: Floats, trace: Trace, read: SearchVerdict, batch: int, watch: Watch
) -> tuple[Trace, SearchVerdict, Edge | None]:
    """The search to show, its verdict, and what is suspected at the edge."""
    y = trace.problem.table[0]
    if jittered := without_ties(model, trace, read, batch, watch):
        trace = jittered
        read = as_read(trace, decide(trace.r, trace.problem.p, watch.init, watch.nu))
    verdict, covariates = checked(trace, read, watch), np.column_stack([model.design.matrix, Z])
    edge = judge_the_edge(trace.problem, covariates, read.outlying, verdict, watch.nu)
    if edge and (again := search_again(trace.problem, edge, batch, watch)):
        trace, verdict = again
    if jittered:
        trace = replace(trace, problem=trace.problem.with_response(y))
        verdict = replace(verdict, reason=f"{JITTERED} {verdict.reason}".strip())
    return trace, verdict, edge
