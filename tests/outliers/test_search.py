"""From a start to every step's estimates, in memory proportional to the number of rows."""

import numpy as np
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.outliers._search import SearchProblem, run, schedule, usual_batch
from hetnb.outliers.envelopes import decide
from hetnb.outliers.one_step import plain_search


def test_search_from_the_notebook():
    def trade_problem(n, planted):
        data = hn.simulate("trade", n=n, rng=1, planted=planted).data
        x, y = data.quantity.to_numpy(), data.value.to_numpy()
        X = np.column_stack([np.ones(n), x])
        return X, y, SearchProblem.of(X, y, np.log(x)[:, None], "one_plus_exp", "penalised")

    X, y, problem = trade_problem(150, planted=10)
    start = np.array([60, 61])
    plain = plain_search(X, y, problem.arrays()[2].T, 1, start)

    assert_allclose(run(problem, start).r, plain, rtol=1e-7)

    *_, problem = trade_problem(3000, planted=60)
    start = np.array([100, 101])
    full, batched = run(problem, start), run(problem, start, usual_batch(3000))
    gap = np.max(np.abs(batched.r / full.r - 1)[1800:-1])
    kept = [trace.inside(decide(trace.r, 2, 1800).clean) for trace in (full, batched)]

    assert gap < 0.05 and np.array_equal(*kept)
    print(
        f"{len(schedule(2, 3000, 15))} refits for 3,000 rows; r differs by {gap:.1%} at most."
    )
