"""A weighted fit like any other, which also knows its spread at new rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hetnb.base.arguments import Floats, Ints, Mask
from hetnb.base.display import Block, number, p_text
from hetnb.base.distributions import Textbook
from hetnb.base.errors import InputError, collecting, keeps_warnings, warn
from hetnb.base.results import TestResult
from hetnb.detect._breusch_pagan import breusch_pagan
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel
from hetnb.regression._new_rows import NewRows, new_weights
from hetnb.regression.prediction import mean_at
from hetnb.remedy.weights._covariates import without_aliases
from hetnb.remedy.weights._estimation import Job, deciding_rows, settle, undetermined
from hetnb.remedy.weights._fitted_variance import FittedVariance
from hetnb.remedy.weights._retest import unfitted_test
from hetnb.remedy.weights._uncertainty import WeightError, chosen_ddf
from hetnb.remedy.weights.likelihood import log_likelihood, standardise

if TYPE_CHECKING:
    from hetnb.base.look import Picture


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class VarianceFit(Fit):
    """A regression weighted by its own fitted variance.

    Attributes
    ----------
    variance : FittedVariance
        `.coef`, `.se` and `.sigma2`; call it on new rows for their variance.
    """

    variance: FittedVariance

    @property
    def loglik(self) -> float:
        """The normal log-likelihood. After REML it is the restricted one, as in R's nlme."""
        return log_likelihood(self._model, self.variance.method == "reml")

    @keeps_warnings
    def lr_test(self) -> TestResult:
        """The likelihood-ratio test of constant variance against the fitted form."""
        variance, job = self.variance, self.variance._job
        if not self._has_lr_test:
            raise InputError(
                "The likelihood ratio has no known distribution for a kernel or given parameters. "
                "Compare .bic, or test the original fit with hn.white."
            )
        reml = variance.method == "reml"
        statistic = 2 * (self.loglik - log_likelihood(job.base, reml))
        null, caution = Textbook("chi-square", (variance.df - 1,)), "It assumes normal errors."
        if not job.by_likelihood:
            caution += (
                " The parameters do not maximise the likelihood, so it rejects too rarely."
            )
        elif variance.form in ("one_plus_exp", "const_power"):
            caution += (
                " Constant variance leaves a parameter undefined, so the p-value is only rough."
            )
        return TestResult(
            name="Likelihood-ratio",
            variant=f"the {variance.form} form{', restricted' * reml}",
            statistic=statistic,
            pvalue=null.pvalue(statistic),
            nobs=self.nobs,
            null="the variance is constant" + ", at weight 1" * (job.base.weights is not None),
            caution=caution,
            _law=null,
            _steps=[
                f"The log-likelihood is {self.loglik:.4f} with the variance model and "
                f"{self.loglik - statistic / 2:.4f} without. The statistic is twice the gain."
            ],
        )

    @keeps_warnings
    def retest(self, z: Any = None) -> TestResult:
        """Test for unequal variance that the weights left, in directions that were not fitted.

        By default those are z, the model's columns and their squares; or name your own as `z`.
        """
        if z is not None:
            return breusch_pagan(self, z)
        return unfitted_test(self._model, self.variance._round.z.design)

    def plot(self) -> "Picture":
        """Draw the fitted spread around the residuals, and the residuals divided by it."""
        from hetnb.base.look import panels
        from hetnb.remedy.weights._plots import draw_spread, draw_weighted

        figure, (left, right) = panels(2)
        draw_spread(left, self.variance)
        draw_weighted(right, self.variance)
        return figure

    def _noise(self, rows: NewRows, weights: Any = None) -> Floats:
        """The variance of a new observation about its mean, at each row."""
        known = new_weights(self.variance._job.base, rows, weights)
        if rows.X is self._model.design.matrix:
            g = np.exp(self.variance._round.log_g)
        else:
            g = rows.spread_out(self.variance._relative_at(rows.table[rows.known])[0])
        return np.asarray(self.sigma**2 * g / known)

    def _prediction_df(self, rows: NewRows, noise: Floats) -> Floats | float:
        if (error := self._model.uncertainty) is None:
            return self.df_resid
        last, A = self.variance._round, self._model.solution.basis(rows.X)
        if rows.X is self._model.design.matrix:
            return error.df(A, noise, last.z.design.matrix)
        with collecting(quiet=True):  # the noise has already said which rows lack z
            z = last.z.at(rows.table[rows.known], last.guide)
        return rows.spread_out(
            z.spread_out(error.df(A[z.known], noise[rows.known][z.known], z.X))
        )

    @property
    def _unestimated(self) -> LinearModel:
        return self.variance._job.base

    def _equation(self, kind: str) -> str:
        rule, text = self._unestimated.weighting, self.variance._equation()
        if self._unestimated.weights is None:
            return text
        return f"({text}) / ({rule.text if rule else 'weight'})"

    def _refit(self, keep: Ints | Mask | None = None, y: Floats | None = None) -> "VarianceFit":
        """The same form and method, with another response or on some of the rows."""
        job = self.variance._job
        if y is not None:
            job = replace(job, base=replace(job.base, y=y))
        if keep is not None:
            job = replace(job, base=job.base.take(keep), z=job.z.take(keep))
        job.base.check_residuals()
        return fit_job(prepared(job))

    def _held_out(
        self, whole: "VarianceFit", keep: Ints | Mask
    ) -> tuple[Floats, Floats, Floats]:
        """The mean, its variance and the noise, at rows of the fit that this was refitted from."""
        job, last = whole.variance._job, self.variance._round
        other = job.base.take(keep)
        rows = NewRows(other.data, np.ones(other.n, bool), other.design.matrix, other.offset)
        z = job.z.take(keep).with_fitted(other, mean_at(last.guide, rows)[0])
        g = self.variance._relative(last.z._pick(z.design.matrix, z.design.names))
        known = 1 if other.weights is None else other.weights
        return *mean_at(self._model, rows), self.sigma**2 * g / known

    @property
    def _has_lr_test(self) -> bool:
        return self.variance._job.given is None and self.variance.form != "kernel"

    def _criterion(self, penalty: float) -> float:
        count = self._model.solution.rank + self.variance.df
        return float(-2 * log_likelihood(self._model) + penalty * count)

    def _title(self) -> str:
        return f"Least squares with estimated weights: {self.formula}"

    def _overall(self, kind: str) -> str:
        return f"{self.nobs:,} rows; AIC {self.aic:.1f}, BIC {self.bic:.1f}."

    def _blocks(self) -> Sequence[Block]:
        blocks = [*self.summary()._blocks(), *self.variance._blocks()]
        if self._has_lr_test:
            test = self.lr_test()
            blocks.append(
                f"Likelihood ratio against the original fit: {number(test.statistic)} on "
                f"{test.df} df ({p_text(test.pvalue)}). Check the form with .retest() and .plot()."
            )
        return blocks


def prepared(job: Job) -> Job:
    """The job, once the form has checked its columns and redundant ones are gone."""
    z = job.z.with_fitted(job.base, job.base.fitted) if job.z.moves else job.z
    form = job.form._learn(z.design, job.base.rows)
    return replace(job, form=form, z=without_aliases(z, form) if job.given is None else z)


@keeps_warnings
def fit_job(job: Job) -> VarianceFit:
    """Estimate the variance, refit with its weights, and report whatever is doubtful."""
    ddf, last = chosen_ddf(job), settle(job)
    model, estimate = job.weighted(last.log_g), last.estimate
    if job.method != "given" or job.form.name == "kernel":
        if (D := estimate.directions) is None:
            D = standardise(estimate.form._directions(estimate.coef, last.z.design.matrix))[0]
        if not np.isfinite(D).all():
            raise InputError(
                f"The parameters of form={job.form.name!r} overflow, as when z varies little "
                "beside its size. Subtract a constant from z, or use form='exp'."
            )
        error = WeightError(model, job, last, ddf == "kenward_roger")
        model = replace(model, estimated=D, weight_error=None if ddf == "residual" else error)
    if model.solution.rank < job.base.solution.rank or not model.solution.rss:
        raise InputError(
            "The weights are so uneven that a few rows decide the fit, and some coefficients "
            "cannot be estimated. Try fewer columns in z, or the logarithm of a skewed one."
        )
    for note in (
        *estimate.notes,
        undetermined(job, last),
        deciding_rows(job.base, model, last.log_g),
    ):
        if note:
            warn(note)
    variance = FittedVariance(_job=job, _round=last, _weighted=model)
    return VarianceFit(_model=model, variance=variance)
