"""The covariance of the coefficients: one object, with its name and degrees of freedom.

Everything is kept in the coordinates of Q, where a combination of coefficients is a direction.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints, check_choice, check_count
from hetnb.base.errors import InputError, listing, name_rows, warn
from hetnb.regression._dependence import FEW, Dependence, ranks
from hetnb.regression._model import LinearModel, Uncertainty
from hetnb.regression.clustered import (
    CR_POWERS,
    ClusterRows,
    cluster_df,
    cluster_rows,
    cluster_totals,
    cr1_factor,
)
from hetnb.regression.least_squares import triangle
from hetnb.regression.newey_west import usual_lags, window_df, window_totals
from hetnb.regression.sandwich import KINDS, POWERS, meat_root

IN_TIME = ("HAC", "DK")
MOST_FOR_CR2 = 250  # clusters; beyond this the default is CR1


@dataclass(frozen=True, kw_only=True, eq=False)
class Covariance:
    """An estimate of the covariance of Q'y, which is plus'plus - minus'minus.

    `kind` is the user's word for it. `name` adds its clusters or lags, and `claim` completes
    "The standard errors ...". `df` is for t tests, unless `clusters` gives each direction its
    own. If `hotelling`, the df count noisy totals, and a joint test uses some of them up.
    """

    model: LinearModel
    kind: str
    name: str
    claim: str
    df: float
    plus: Floats
    minus: Floats | None = None
    clusters: ClusterRows | None = None
    hotelling: bool = False
    lags: int | None = None
    note: str = ""
    uncertainty: Uncertainty | None = None

    def between(self, A: Floats) -> Floats:
        """The covariance of the directions in the rows of A."""
        plus = A @ self.plus.T
        if self.minus is None:
            return plus @ plus.T
        minus = A @ self.minus.T
        return plus @ plus.T - minus @ minus.T

    def variances(self, A: Floats) -> Floats:
        """The variance of each direction; NaN where a two-way estimate is negative."""
        variance = np.sum((A @ self.plus.T) ** 2, axis=1)
        if self.minus is not None:
            variance -= np.sum((A @ self.minus.T) ** 2, axis=1)
        if (variance < 0).any():
            warn(
                "A two-way clustered variance is negative, as can happen with few clusters or "
                "with their dummies in the model, so its standard error is NaN. Cluster one way."
            )
        return np.where(variance < 0, np.nan, variance)

    def df_along(self, A: Floats) -> Floats | float:
        """The degrees of freedom of each direction by itself."""
        if self.uncertainty:
            return self.uncertainty.df(A)
        if self.clusters is None:
            return self.df
        return np.array([cluster_df(self.clusters, a[None]) for a in A])

    def joint(self, A: Floats) -> tuple[float, float]:
        """What to divide Wald's W by to get F, and the denominator's degrees of freedom."""
        if self.uncertainty:
            return self.uncertainty.joint(A)
        q, df = len(A), self.df if self.clusters is None else cluster_df(self.clusters, A)
        if not self.hotelling:
            return q, df
        if not df - q + 1 > 0:
            raise InputError(
                f"The {self.name} covariance has {df:.3g} degrees of freedom here, too few to "
                f"test {q} restrictions at once. Test fewer."
            )
        return q * df / (df - q + 1), df - q + 1

    def _by_term(self, values: Floats | float) -> Floats:
        full = np.full(len(self.model.design.names), np.nan)
        full[self.model.solution.kept] = values
        return full

    @property
    def se(self) -> Floats:
        """The standard error of each coefficient, NaN where it is aliased or cannot be had."""
        variances = np.diag(self.matrix)
        if (variances < 0).any():
            variances = self._by_term(self.variances(self.model.solution.root))
        return np.sqrt(variances)

    @property
    def df_by_term(self) -> Floats:
        """The degrees of freedom of each coefficient."""
        return self._by_term(self.df_along(self.model.solution.root))

    @property
    def own_df(self) -> bool:
        """Whether each direction has degrees of freedom of its own."""
        return self.clusters is not None or self.uncertainty is not None

    @property
    def df_text(self) -> str:
        """The degrees of freedom, for a sentence."""
        own = "each coefficient's own (Satterthwaite) df"
        return own if self.own_df else f"{round(self.df, 1):,.10g} df"

    @cached_property
    def matrix(self) -> Floats:
        """The covariance of all coefficients, NaN where one is aliased or cannot be had."""
        model, kind, solution = self.model, self.kind, self.model.solution
        V = self.between(solution.root)
        names = np.array(model.design.names, dtype=object)[solution.kept]
        length = np.linalg.norm(solution.root, axis=1)
        zero = np.sqrt(np.abs(np.diag(V))) < 1e-9 * model.sigma * length
        if kind not in ("classical", "given", *CR_POWERS) and model.alone.any():
            pull = np.abs(solution.root @ solution.basis(model.design.matrix[model.alone]).T)
            pull *= 1 if model.weights is None else np.sqrt(model.weights[model.alone])
            leans = pull.max(axis=1) > 1e-6 * length
            zero &= ~leans
            if kind in POWERS:
                V[leans, :] = V[:, leans] = np.nan
            warn(
                f"Leverage is 1 in {name_rows(model.rows[model.alone])}, as for the only row of a "
                f"level, so the {kind} standard error is "
                f"{'undefined' if kind in POWERS else 'too small'} for {listing(names[leans])}."
            )
        if zero.any() and not solution.exact:
            cause = (
                "the residuals cancel within each cluster that decides it"
                if kind in CR_POWERS
                else "the observations that decide it all have residual 0, as in a group with a "
                "constant response"
            )
            warn(
                f"The {kind} standard error is 0, but for rounding, for {listing(names[zero])}: "
                f"{cause}. Its t test and interval mean nothing."
            )
        full = np.full((len(solution.coef),) * 2, np.nan)
        full[np.ix_(solution.kept, solution.kept)] = V
        return full


def _triangle(rows: Floats) -> Floats:
    """At most k rows with the same squares and products."""
    n, k = rows.shape
    return rows if n <= k else triangle(lambda some: rows[some].copy(order="F"), n, k)


def _totals(model: LinearModel, codes: Ints) -> Floats:
    """Each group's sum of x e, in the coordinates of Q. X is never copied whole."""
    solution, X = model.solution, model.design.matrix
    e = solution.resid if model.weights is None else solution.resid * model.weights
    columns = [
        cluster_totals(X[:, j, None] - solution.centre[j], e, codes) for j in solution.kept
    ]
    return np.hstack(columns) @ solution._inverse


def _one_way(model: LinearModel, codes: Ints, kind: str) -> tuple[Floats, ClusterRows | None]:
    if CR_POWERS[kind]:
        rows = cluster_rows(model.solution, codes, kind)
        return _triangle(rows.sums(rows.V, rows.f * rows.e)), rows
    totals = _totals(model, codes)
    factor = cr1_factor(len(totals), model.n, model.solution.rank) if kind == "CR1" else 1
    return _triangle(totals) * np.sqrt(factor), None


def confined(model: LinearModel, codes: Ints) -> list[int]:
    """The columns that are 0 outside one cluster."""
    X, largest = model.design.matrix, np.bincount(codes).max()
    rare = [j for j in model.solution.kept if np.count_nonzero(X[: 2 * largest, j]) <= largest]
    return [int(j) for j in rare if np.ptp(codes[X[:, j] != 0]) == 0]


def _absorbed(model: LinearModel, declared: Dependence) -> str:
    """A note for the clusters' own dummies. Any other column in one cluster gets a warning."""
    note = ""
    for codes, name, count in zip(declared.clusters, declared.cluster_names, declared.counts):
        columns = confined(model, codes)
        if len(columns) >= max(2, count / 2):
            note = f"Those of the {name} effects, and of the intercept, are too small to use."
        elif columns:
            warn(
                f"Only one cluster of {name!r} decides "
                f"{listing(model.design.names[j] for j in columns)}, so the clustered standard "
                "error there is too small."
            )
    return note


def _clustered(model: LinearModel, kind: str) -> Covariance:
    declared = model.dependence
    if declared is None or not declared.clusters:
        raise InputError(f"{kind} needs clusters. Declare them: hn.ols(..., cluster='column').")
    declared.check_clusters()
    ways = [_one_way(model, codes, kind) for codes in declared.clusters]
    minus, rows = None, ways[0][1] if kind == "CR2" and len(ways) == 1 else None
    if len(ways) == 2:
        cells = ranks(declared.clusters[0] * declared.counts[1] + declared.clusters[1])
        minus = _one_way(model, cells, kind)[0]
    counts = " and ".join(f"{count:,}" for count in declared.counts)
    return Covariance(
        model=model,
        kind=kind,
        name=f"{kind} (by {' and '.join(declared.cluster_names)})",
        claim=f"allow any variance, and any correlation within the {counts} clusters",
        df=min(declared.counts) - 1,
        plus=np.vstack([plus for plus, _ in ways]),
        minus=minus,
        clusters=rows,
        hotelling=rows is not None,
        note=_absorbed(model, declared),
    )


def _in_time(model: LinearModel, kind: str, lags: int | None) -> Covariance:
    declared = model.dependence
    if declared is None and kind == "HAC":
        warn("HAC takes the rows in their given order as time. Declare it: hn.ols(..., time=).")
        declared = Dependence(time=np.arange(model.n))
    if declared is None or declared.time is None:
        raise InputError(
            f"{kind} needs a time order. Declare it with hn.ols(..., time='column'), and for a "
            "panel name its unit with cluster= too."
        )
    time, periods = declared.time, int(declared.time.max()) + 1
    lags = declared.lags if lags is None else check_count(lags, "lags", 0)
    L = usual_lags(periods) if lags is None else lags
    if periods <= max(L, 1):
        raise InputError(
            f"{kind} needs more periods ({periods:,}) than lags ({L:,}), and 2 or more."
        )
    within, df = kind == "HAC" and bool(declared.clusters), window_df(periods, L)
    terms: Floats
    if within:
        terms, df = model.solution.q() * model.e[:, None], declared.counts[0] - 1
        time = declared.clusters[0] * (periods + L) + time
    else:
        terms, time = _totals(model, time), np.arange(periods)
        if lags is not None:  # as other programs do
            df = periods - 1 if declared.clusters else model.df_resid
        if periods < FEW:
            warn(f"Only {periods} periods: {kind} standard errors are then often too small.")
    where = " within a unit" if within else ", between units too" if declared.clusters else ""
    return Covariance(
        model=model,
        kind=kind,
        name=f"{'Newey-West' if kind == 'HAC' else 'Driscoll-Kraay'} ({L} lag{'s' * (L != 1)})",
        claim=f"allow any variance, and correlation between nearby times{where}",
        df=df,
        plus=_triangle(window_totals(terms, time, L)),
        hotelling=lags is None and not within,
        lags=L,
    )


def _given(model: LinearModel, matrix: Any) -> Covariance:
    """The user's own matrix: by name if it is labelled with ours, and otherwise by place."""
    names, kept = list(model.design.names), model.solution.kept
    if isinstance(matrix, pd.DataFrame) and set(matrix.index) == set(matrix) == set(names):
        matrix = matrix.loc[names, names]
    elif model.as_given and np.shape(matrix) == (len(names),) * 2:
        matrix = np.asarray(matrix)[np.ix_(model.as_given, model.as_given)]
    elif isinstance(matrix, pd.DataFrame) and any(
        theirs in names and theirs != ours for theirs, ours in zip(matrix.index, names)
    ):
        raise InputError(f"The covariance matrix must be labelled {listing(names)}.")
    try:
        V = np.array(matrix, dtype=float)
    except (TypeError, ValueError):
        V = np.zeros(0)
    if V.shape == (len(names),) * 2:
        V = V[np.ix_(kept, kept)]
    if V.shape != (len(kept),) * 2 or not np.isfinite(V).all() or (np.diag(V) <= 0).any():
        raise InputError(
            f"The covariance must be a name such as 'HC3', or a {len(names)} by {len(names)} "
            "matrix of finite numbers with a positive diagonal."
        )
    se = np.sqrt(np.diag(V))
    correlations = V / np.outer(se, se)
    values, axes = np.linalg.eigh(correlations)
    if np.abs(correlations - correlations.T).max() > 1e-6 or values[0] < -1e-6:
        raise InputError("The covariance matrix must be symmetric and positive semi-definite.")
    half = se[:, None] * axes * np.sqrt(np.maximum(values, 0))
    return Covariance(
        model=model,
        kind="given",
        name="user-supplied",
        claim="are as sound as that matrix",
        df=model.df_resid,
        plus=np.linalg.solve(model.solution.root, half).T,
    )


def _independent(model: LinearModel, kind: str) -> Covariance:
    needs = "constant variance" if model.weights is None else "that the weights are right"
    declared = model.dependence
    found = Covariance(
        model=model,
        kind=kind,
        name=kind,
        claim=f"assume {needs}" if kind == "classical" else "allow any variance",
        df=model.df_resid,
        plus=meat_root(model.solution, model.e, kind),
        note=f"This ignores the declared {declared.arguments}." if declared else "",
        uncertainty=model.uncertainty,
    )
    if model.uncertainty is None or kind != "classical":
        return found
    found = replace(found, claim="assume that the form of the variance is right")
    if not model.uncertainty.inflates:
        return found
    plus = model.sigma * np.linalg.cholesky(model.uncertainty.inflation).T
    return replace(found, name="Kenward-Roger", plus=plus)


def default_kind(declared: Dependence) -> str:
    """The covariance that suits a declaration."""
    if declared.kind or not declared.clusters:
        return declared.kind or "HAC"
    return "CR2" if len(declared.counts) == 1 and declared.counts[0] <= MOST_FOR_CR2 else "CR1"


def covariance_of(
    model: LinearModel, vcov: Any = None, lags: int | None = None, otherwise: str = "classical"
) -> Covariance:
    """The covariance that `vcov=` asks for: a name in upper or lower case, or a matrix.

    None is the one that suits the model's declaration, or `otherwise` if it has none.
    """
    if isinstance(vcov, Covariance):
        return vcov
    declared, kind = model.dependence, "given"
    if vcov is None:
        kind = default_kind(declared) if declared else otherwise
    elif isinstance(vcov, str):
        kinds = (*KINDS, *CR_POWERS, *IN_TIME)
        spelt = {name.lower(): name for name in kinds}.get(vcov.lower(), vcov)
        kind = check_choice(spelt, "the covariance", kinds)
    if kind in IN_TIME:
        found = _in_time(model, kind, lags)
    elif lags is not None:
        raise InputError(f"lags is for the HAC and DK covariances, and this one is {kind}.")
    elif kind in CR_POWERS:
        found = _clustered(model, kind)
    else:
        return _given(model, vcov) if kind == "given" else _independent(model, kind)
    if vcov is None and declared and declared.factor != 1:
        return replace(found, plus=found.plus * np.sqrt(declared.factor))
    return found
