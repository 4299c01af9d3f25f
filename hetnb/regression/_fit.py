"""hn.ols and hn.wls: R's formula in, R's numbers out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtr, stdtrit

from hetnb.base.arguments import Floats, check_choice, check_share
from hetnb.base.display import Block, Result, Table, number, p_text
from hetnb.base.errors import InputError, keeps_warnings, name_rows, warn
from hetnb.regression._covariance import Covariance, covariance_of
from hetnb.regression._from_formula import linear_model
from hetnb.regression._inverse import inverse_table
from hetnb.regression._model import LinearModel
from hetnb.regression._new_rows import NewRows, new_rows, new_weights
from hetnb.regression._publish import SPELLINGS, TableColumn, TablePlugin
from hetnb.regression.prediction import mean_at, t_interval

if TYPE_CHECKING:
    from hetnb.base.look import Picture

_OURS_FOR = {
    "params": ".coef",
    "coefficients": ".coef",
    "coef_": ".coef",
    "bse": ".se",
    "tvalues": '.summary().table["t"]',
    "pvalues": '.summary().table["pvalue"]',
    "conf_int": '.summary().table[["lower", "upper"]]',
    "confint": '.summary().table[["lower", "upper"]]',
    "cov_params": ".vcov()",
    "rsquared": ".r2",
    "rsquared_adj": ".adj_r2",
    "fittedvalues": ".fitted",
    "residuals": ".resid",
    "wresid": ".weighted_resid",
    "llf": ".loglik",
    "get_prediction": ".predict(new)",
    "get_robustcov_results": '.summary("HC3")',
    "get_influence": ".leverage, .studentized_resid and .cooks_distance",
}


def coefficient_table(
    coef: "pd.Series[float]", se: Floats, df: float | Floats, coverage: float = 0.95
) -> pd.DataFrame:
    """coef, se, t, pvalue, lower and upper, from the t distribution."""
    b = coef.to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        t = b / se
    reach = stdtrit(df, (1 + check_share(coverage, "coverage")) / 2) * se
    columns = {"coef": b, "se": se, "t": t, "pvalue": 2 * stdtr(df, -np.abs(t))}
    return pd.DataFrame({**columns, "lower": b - reach, "upper": b + reach}, index=coef.index)


def t_table(covariance: Covariance, coverage: float) -> pd.DataFrame:
    """The table of coefficients, with a column of df if each has its own."""
    model, df = covariance.model, covariance.df_by_term
    coef = pd.Series(model.solution.coef, list(model.design.names))
    table = coefficient_table(coef, covariance.se, df, coverage)
    if covariance.own_df:
        table.insert(2, "df", df)
    return table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result, TablePlugin):
    """A fitted linear regression. Series are labelled by term, or by the data's row labels.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> isinstance(fit, hn.Fit), fit.nobs
    (True, 30)
    """

    _model: LinearModel

    def __post_init__(self) -> None:
        if self._model.as_given:  # from here on, the user sees the coefficients in our order
            object.__setattr__(self, "_model", replace(self._model, as_given=None))

    if not TYPE_CHECKING:  # a type checker should still catch a wrong name

        def __getattr__(self, name: str) -> Any:
            if name in _OURS_FOR:
                raise AttributeError(f"A hetnb fit has no .{name}. Use {_OURS_FOR[name]}.")
            return object.__getattribute__(self, name)

    @classmethod
    def of(cls, model: LinearModel) -> Self:
        return cls(_model=model)

    def _by_term(self, values: Floats, name: str) -> "pd.Series[float]":
        return pd.Series(values, index=list(self._model.design.names), name=name, copy=True)

    def _by_row(self, values: Floats, name: str) -> "pd.Series[float]":
        return pd.Series(values, index=self._model.rows, name=name, copy=True)

    @property
    def formula(self) -> str:
        """The model, as R would print it."""
        return self._model.formula

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._model.n

    @property
    def df_resid(self) -> int:
        """Rows less estimated coefficients."""
        return self._model.df_resid

    @property
    def sigma(self) -> float:
        """The residual standard deviation, at weight 1."""
        return self._model.sigma

    @property
    def coef(self) -> "pd.Series[float]":
        """The coefficients. An aliased one is NaN."""
        return self._by_term(self._model.solution.coef, "coef")

    @property
    def se(self) -> "pd.Series[float]":
        """The standard errors: classical, unless the fit declares `cluster` or `time`."""
        return self._by_term(covariance_of(self._model).se, "se")

    @property
    def y(self) -> "pd.Series[float]":
        """The response, as it is modelled."""
        return self._by_row(self._model.y, self._model.response)

    @property
    def X(self) -> pd.DataFrame:
        """The model matrix (R's model.matrix), less any aliased column."""
        model, kept = self._model, self._model.solution.kept
        names = [model.design.names[j] for j in kept]
        return pd.DataFrame(model.design.matrix[:, kept], model.rows, names)

    @property
    def fitted(self) -> "pd.Series[float]":
        """The fitted values."""
        return self._by_row(self._model.fitted, "fitted")

    @property
    def resid(self) -> "pd.Series[float]":
        """The response less its fitted value."""
        return self._by_row(self._model.solution.resid, "resid")

    @property
    def weighted_resid(self) -> "pd.Series[float]":
        """The residuals times the root of the weights."""
        return self._by_row(self._model.e, "weighted_resid")

    @property
    def weights(self) -> "pd.Series[float]":
        """The inverse variances, up to a constant; all 1 in an unweighted fit."""
        w = self._model.weights
        return self._by_row(np.ones(self.nobs) if w is None else w, "weights")

    @property
    def leverage(self) -> "pd.Series[float]":
        """The weight of each row in its own fitted value (R's hatvalues)."""
        return self._by_row(self._model.solution.leverage, "leverage")

    @property
    def standardized_resid(self) -> "pd.Series[float]":
        """Each residual over its standard error (R's rstandard)."""
        if (alone := self._model.alone).any():
            rows = name_rows(self._model.rows[alone])
            warn(f"Leverage is 1 in {rows}, so the residual there cannot be standardised.")
        return self._by_row(self._model.standardised, "standardized_resid")

    @property
    def studentized_resid(self) -> "pd.Series[float]":
        """The same, with the scale taken from the other rows (R's rstudent)."""
        r, df = self.standardized_resid.to_numpy(), self.df_resid
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._by_row(
                r * np.sqrt((df - 1) / np.maximum(df - r**2, 0)), "studentized_resid"
            )

    @property
    def cooks_distance(self) -> "pd.Series[float]":
        """How far the fit moves when each row is left out."""
        r, solution = self.standardized_resid.to_numpy(), self._model.solution
        odds = solution.leverage / np.maximum(1 - solution.leverage, 1e-8)
        return self._by_row(r**2 * odds / solution.rank, "cooks_distance")

    @property
    def r2(self) -> float:
        """The share of variation explained: about the mean, or about 0 with no intercept."""
        solution = self._model.solution
        explained = float(np.sum(solution.effects[int(self._model.design.intercept) :] ** 2))
        return explained / (explained + solution.rss) if explained else 0.0

    @property
    def adj_r2(self) -> float:
        """R squared, adjusted for the number of coefficients."""
        return 1 - (1 - self.r2) * (self.nobs - self._model.design.intercept) / self.df_resid

    @property
    def loglik(self) -> float:
        """The normal log-likelihood."""
        n, e, w = self.nobs, self._model.e, self._model.weights
        with np.errstate(divide="ignore"):
            unweighted = -n / 2 * (np.log(2 * np.pi * (e @ e) / n) + 1)
        return float(unweighted + (0 if w is None else np.log(w).sum() / 2))

    @property
    def aic(self) -> float:
        """Akaike's criterion, counting the variance's parameters as R does.

        It never uses the restricted likelihood, so any two fits of one response compare.
        """
        return self._criterion(2)

    @property
    def bic(self) -> float:
        """The Bayesian criterion, on the same footing as `aic`."""
        return self._criterion(np.log(self.nobs))

    def _criterion(self, penalty: float) -> float:
        return float(-2 * self.loglik + penalty * (self._model.solution.rank + 1))

    def plot(self) -> "Picture":
        """Draw the residuals against the fitted values, and against the leverages."""
        from hetnb.regression._plots import fit_picture

        return fit_picture(self._model)

    def vcov(self, kind: Any = None, *, lags: int | None = None) -> pd.DataFrame:
        """The covariance of the coefficients.

        Parameters
        ----------
        kind : str or matrix, optional
            For independent errors, "classical" (the default), "HC0" to "HC5", or "HC4m".
            With `cluster`, "CR0" to "CR3": the default is CR2, or CR1 for two ways or over 250
            clusters. With `time`, "HAC" (Newey-West; the default for one series) or, for a
            panel, "DK" (Driscoll-Kraay). Or a matrix of your own.
        lags : int, optional
            For HAC and DK. By default lags + 1 is 1.3 times the root of the number of periods,
            rounded up, and tests have periods / (lags + 1) degrees of freedom.
        """
        names = list(self._model.design.names)
        return pd.DataFrame(covariance_of(self._model, kind, lags).matrix, names, names)

    @keeps_warnings
    def summary(
        self, vcov: Any = None, *, coverage: float = 0.95, lags: int | None = None
    ) -> Table:
        """Coefficients with t tests and intervals, from a covariance chosen as in `vcov`."""
        chosen = covariance_of(self._model, vcov, lags)
        table = t_table(chosen, coverage)
        reading = (
            f"Standard errors are {chosen.name}, and {chosen.claim}. {chosen.note}".strip()
            + f" lower and upper bound a {100 * coverage:g}% interval, from t on {chosen.df_text}."
        )
        return Table(
            title=self._title(),
            table=table,
            _reading=[self._overall(chosen.kind), reading],
            warnings=self.warnings,
        )

    def predict(
        self,
        new: Any = None,
        interval: str = "prediction",
        coverage: float = 0.95,
        weights: Any = None,
        *,
        vcov: Any = None,
        lags: int | None = None,
    ) -> pd.DataFrame:
        """The fitted mean at new rows, with an interval: columns fit, lower and upper.

        Parameters
        ----------
        new : table, optional
            The rows to predict; by default those of the fit. A list of dictionaries will do, and
            so will one row as a dictionary or a Series.
        interval : "prediction" or "confidence"
            For a new observation, or for the mean.
        weights : str, array or number, optional
            The new rows' inverse variances, for a prediction interval after `wls`. Weights that
            were an expression or a column's name are worked out from `new` by default. After
            `fgls` they are needed only if the original model had them, and are on their scale.
        vcov, lags
            The covariance of the coefficients, as in `vcov`.
        """
        check_choice(interval, "interval", ("prediction", "confidence"))
        rows = new_rows(self._model, new)
        chosen = covariance_of(self._model, vcov, lags)
        mean, variance = mean_at(self._model, rows, chosen)
        df: Floats | float = self.df_resid
        if interval == "prediction":
            noise = self._noise(rows, weights)
            variance, df = variance + noise, self._prediction_df(rows, noise)
        elif self._model.dependence or chosen.lags is not None or chosen.own_df:
            along = chosen.df_along(self._model.solution.basis(rows.X))
            df = rows.spread_out(np.full(len(rows.X), along, dtype=float))
        return t_interval(rows, mean, variance, df, coverage)

    def inverse_predict(
        self,
        y: Any,
        coverage: float = 0.95,
        *,
        replicates: int = 1,
        weights: Any = None,
        at: Any = None,
        vcov: Any = None,
    ) -> pd.DataFrame:
        """Calibration: the x that gave each reading, with an interval. Columns x, lower and upper.

        The fit is a line or a monotone curve in one column. The interval holds each x whose
        prediction interval holds the reading, so it follows the weights or the fitted variance.

        Parameters
        ----------
        y : number or array
            Readings, as the data's column has them: for "log(y) ~ ...", before the logarithm.
        replicates : int
            How many readings each y is the mean of, on the scale of the model's response.
        weights : str or number, optional
            A reading's inverse variance, if the fit's weights were not an expression in x.
        at : dict, optional
            A value for each other column that the model uses.
        vcov
            The covariance of the coefficients, as in `vcov`.

        Examples
        --------
        >>> import hetnb as hn
        >>> run = hn.datasets.load("DNase").query("Run == 1")
        >>> fit = hn.wls("density ~ poly(log(conc + 1), 3)", run, weights="1/conc")
        >>> fit.inverse_predict(0.9).round(1).iloc[0].tolist()
        [2.7, 2.4, 3.2]
        """
        self._model.independent(
            "inverse_predict", "Calibrate each run by itself, or give each its own term."
        )

        def predict(new: pd.DataFrame, interval: str, w: Any) -> pd.DataFrame:
            return self.predict(new, interval, coverage, w, vcov=vcov)

        return inverse_table(
            self._model, self._unestimated, predict, y, replicates, weights, at
        )

    def for_table(
        self, vcov: Any = None, *, names: str = "safe", lags: int | None = None
    ) -> TableColumn:
        """This fit as a column for `maketables.ETable`, which also takes the fit itself.

        Parameters
        ----------
        vcov, lags
            The standard errors, as in `vcov`. The table names them.
        names : "safe", "exact" or "latex"
            How names are spelt: in characters that are plain text in every format; as they are,
            for Word, HTML and Typst; or escaped, for LaTeX.

        Examples
        --------
        >>> import hetnb as hn
        >>> fit = hn.ols("Species ~ Elevation", hn.datasets.load("gala"))
        >>> fit.for_table("HC3").__maketables_stat__("se_type")
        'HC3'
        """
        model, spelling = self._model, check_choice(names, "names", SPELLINGS)
        chosen = covariance_of(model, vcov, lags)
        satterthwaite = chosen.uncertainty and chosen.name == chosen.kind
        facts = {
            "N": self.nobs,
            "se_type": chosen.name + ", Satterthwaite df" * bool(satterthwaite),
            "Variance": self._equation(chosen.kind),
            "r2": self.r2,
            "adj_r2": self.adj_r2,
            "ll": self.loglik,
            "aic": self.aic,
            "bic": self.bic,
            "df_resid": self.df_resid,
            "rmse": self.sigma,
        }
        if model.dependence and model.dependence.clusters:
            facts["n_clusters"] = " and ".join(f"{n:,}" for n in model.dependence.counts)
        crossed = [term for term in model.design.terms if len(term.variables) > 1]
        products = frozenset(model.design.names[j] for term in crossed for j in term.columns)
        return TableColumn(t_table(chosen, 0.95), model.response, facts, products, spelling)

    def _column(self) -> TableColumn:
        return self._default_column

    @cached_property
    def _default_column(self) -> TableColumn:
        return self.for_table()

    def _equation(self, kind: str) -> str:
        """What the fit takes the variance to be."""
        if self._model.weights is None:
            return "constant" if kind == "classical" else "unrestricted"
        rule = self._model.weighting if self._model.estimated is None else None
        return f"{number(self.sigma**2)} / ({rule.text if rule else 'weight'})"

    @property
    def _unestimated(self) -> LinearModel:
        """The model with only the weights that were known beforehand."""
        return self._model

    def _prediction_df(self, rows: NewRows, noise: Floats) -> Floats | float:
        return self.df_resid

    def _noise(self, rows: NewRows, weights: Any = None) -> Floats:
        """The variance of a new observation about its mean, at each row."""
        return self.sigma**2 / new_weights(self._model, rows, weights)

    def to_frame(self) -> pd.DataFrame:
        """The table of coefficients, with the standard errors of `se`."""
        return self.summary().table

    def _title(self) -> str:
        kind = "Least squares" if self._model.weights is None else "Weighted least squares"
        return f"{kind}: {self.formula}"

    def _overall(self, kind: str) -> str:
        text = (
            f"{self.nobs:,} rows; residual SD {number(self.sigma)}; R² {self.r2:.4f}, "
            f"adjusted {self.adj_r2:.4f}"
        )
        slopes = self._model.solution.rank - self._model.design.intercept
        if kind != "classical" or not slopes or self.r2 >= 1:
            return text + "."
        F = (self.r2 / slopes) / ((1 - self.r2) / self.df_resid)
        pvalue = p_text(float(fdtrc(slopes, self.df_resid, F)))
        return f"{text}; F {number(F)} on {slopes} and {self.df_resid:,} df ({pvalue})."

    def _blocks(self) -> Sequence[Block]:
        return self.summary()._blocks()


@keeps_warnings
def ols(
    formula: str, data: Any, *, weights: Any = None, cluster: Any = None, time: Any = None
) -> Fit:
    """Fit a regression by ordinary least squares, as R's `lm` does.

    Parameters
    ----------
    formula : str
        In R's language, such as "log(y) ~ x + I(x^2) + group". It is parsed, never run.
    data : table
        A pandas or Polars DataFrame, a dictionary of columns, or an array. Rows with a missing
        value in the model's variables are dropped, with a warning.
    weights : str or array, optional
        With these, the fit is that of `wls`.
    cluster : str, or a list of two, optional
        The column whose groups have correlated errors, such as "school"; or its values.
    time : str, optional
        The column that orders a time series; or its values. With `cluster` too, a panel.
        Every method then allows for what is declared, or refuses.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> fit.coef.round(3).to_dict()
    {'(Intercept)': 1.433, 'Elevation': 0.277, 'Adjacent': -0.069}
    """
    return Fit.of(linear_model(formula, data, weights, cluster, time))


@keeps_warnings
def wls(formula: str, data: Any, weights: Any, *, cluster: Any = None, time: Any = None) -> Fit:
    """Fit a regression by weighted least squares, as R's `lm` with `weights` does.

    Parameters
    ----------
    formula, data, cluster, time
        As in `ols`.
    weights : str or array
        Inverse *variances*, up to a constant: a column's name, an expression such as "1/x^2", or
        one number a row. Rows of weight 0 are dropped, with a warning.

    Examples
    --------
    >>> import hetnb as hn
    >>> gala = hn.datasets.load("gala")
    >>> hn.wls("Species ~ Elevation", gala, weights="1/Elevation").nobs
    30
    """
    if weights is None:
        raise InputError("weights is None. Give inverse variances, or use hn.ols.")
    return Fit.of(linear_model(formula, data, weights, cluster, time))
