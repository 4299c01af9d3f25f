"""The error in a fit's estimated weights, and what it does to that fit's intervals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr, stdtrit

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError
from hetnb.detect.auxiliary import SideBySide
from hetnb.regression._model import LinearModel
from hetnb.regression.least_squares import LeastSquares, least_squares
from hetnb.remedy.weights._estimation import Job, Round
from hetnb.remedy.weights.small_samples import (
    interval_df,
    joint_test,
    kenward_roger,
    sensitivities,
)

DDF = ("residual", "satterthwaite", "kenward_roger")
MOST_CELLS = 50_000_000  # in P: the variance's parameters times the coefficients squared
ENOUGH = 0.935  # the least estimated coverage of a 95% interval that passes without a warning


@dataclass(frozen=True, eq=False)
class WeightError:
    """The pieces of the chapter on small samples, for the weighted `model`, made on first use."""

    model: LinearModel
    job: Job
    last: Round
    inflates: bool

    def _gradient(self, Z: Floats) -> Floats:
        estimate = self.last.estimate
        return SideBySide(estimate.form.gradient(estimate.coef, Z))[:]

    @cached_property
    def _columns(self) -> LeastSquares:
        D = self._gradient(self.last.z.design.matrix)
        return least_squares(D, self.model.y, intercept=True)

    @cached_property
    def _pieces(self) -> tuple[Floats, Floats, Floats]:
        """P, the inflation, and the matrix that takes an orthonormal basis B of D to C."""
        solution = self.model.solution
        Q, B = solution.q(), self._columns.q()
        P = sensitivities(Q, B)
        flat = P.reshape(len(P), -1)
        information = (B.T @ (B * (1 - 2 * solution.leverage[:, None])) + flat @ flat.T) / 2
        if self.job.form.name == "groups" and self.job.method == "reml":
            rB = B * (self.model.e / self.model.sigma)[:, None]
            observed = rB.T @ rB - (rB.T @ Q) @ (Q.T @ rB) - information  # as nlme uses
            if np.linalg.eigvalsh(observed)[0] > 1e-8:
                information = observed
        sizes, axes = np.linalg.eigh(information)
        root = axes / np.sqrt(np.maximum(sizes, 1e-8))
        P = np.tensordot(root.T, P, 1)
        return P, kenward_roger(Q, B @ root, P), root

    @property
    def inflation(self) -> Floats:
        """The covariance of Q'y over sigma², by Kenward and Roger."""
        return self._pieces[1]

    def df(self, A: Floats, noise: Floats | float = 0, Z: Floats | None = None) -> Floats:
        """The df of each direction; or of a prediction there, with this noise and row of z."""
        P, _, root = self._pieces
        C0 = None if Z is None else self._columns.basis(self._gradient(Z)) @ root
        with np.errstate(divide="ignore", invalid="ignore"):
            df = interval_df(A, P, noise / self.model.sigma**2, C0)
        return np.clip(np.nan_to_num(df, nan=self.model.df_resid), 1, None)

    def joint(self, A: Floats) -> tuple[float, float]:
        """What to divide Wald's W by to get F, and the denominator's degrees of freedom."""
        divisor, df = joint_test(A, self._pieces[0])
        return divisor, max(df, 1)

    def coverage(self, own_df: bool) -> float:
        """What 95% intervals without inflation cover: the worst coefficient, or predictions."""
        model, found = self.model, []
        assert model.weights is not None
        rows = model.solution.basis(model.design.matrix), 1 / model.weights
        for A, noise, Z in (model.solution.root, 0, None), (*rows, self.last.z.design.matrix):
            df = self.df(A, noise * model.sigma**2, Z)
            said, true = np.sum(A**2, axis=1), np.sum(A @ self.inflation * A, axis=1)
            t = stdtrit(df if own_df else model.df_resid, 0.975)
            found.append(2 * stdtr(df, t * np.sqrt((said + noise) / (true + noise))) - 1)
        return float(min(found[0].min(), np.quantile(found[1], 0.1)))


def _too_large(job: Job) -> bool:
    return (1 + len(job.names)) * job.base.solution.rank**2 > MOST_CELLS


def chosen_ddf(job: Job) -> str:
    """The job's own choice, or the default for its form."""
    has_parameters = job.given is None and job.form.name != "kernel"
    if job.ddf is None:
        usual = not has_parameters or job.base.dependence or _too_large(job)
        return "satterthwaite" if job.form.name == "groups" and not usual else "residual"
    if job.ddf != "residual":
        job.base.independent(f"ddf={job.ddf!r}", "Leave out ddf.")
        if not has_parameters or _too_large(job):
            raise InputError(
                f"ddf={job.ddf!r} allows for the estimated parameters of a form, and needs a few "
                "of them: not a kernel, given values or many hundreds. Leave out ddf."
            )
    return job.ddf


def too_narrow(model: LinearModel, job: Job, last: Round, count: float) -> str | None:
    """A warning if the default intervals cover too little. `count` is the variance's df."""
    if job.base.dependence or model.df_resid > 100 * count:
        return None
    start = "With so few observations for each variance parameter, the weights are uncertain"
    other = "For the coefficients, hn.bell_mccaffrey on the unweighted fit needs no weights."
    if job.method != "reml":
        if model.df_resid > 40 * count:
            return None
        form = "" if "reml" in job.form.methods else "form='exp' or 'power', "
        return (
            f"{start}, and the intervals can be too narrow. Use {form}method='reml' and "
            f"ddf='kenward_roger'. {other}"
        )
    if job.ddf is not None:
        return None
    if _too_large(job):
        return f"{start}, and the intervals can be too narrow. {other}"
    covered = WeightError(model, job, last, False).coverage(model.uncertainty is not None)
    if covered >= ENOUGH:
        return None
    return (
        f"{start}: some 95% intervals cover only about {covered:.0%}. Pass ddf='kenward_roger' "
        "to hn.fgls to allow for that. With many variance parameters that falls short too. "
        + other
    )
