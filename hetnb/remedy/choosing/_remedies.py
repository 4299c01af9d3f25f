"""Least squares, robust errors, each variance form and a transformation, side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_choice, check_level, check_rng, check_share
from hetnb.base.display import Block, Code, Heading, Result, in_words, number
from hetnb.base.errors import InputError, collecting, keeps_warnings, warn
from hetnb.base.progress import Progress, tracking
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression._variance_columns import variance_columns
from hetnb.remedy.choosing._advice import recommend
from hetnb.remedy.choosing._candidates import FORMS, Candidate, Transformation, weightings
from hetnb.remedy.choosing._judging import FOLDS, Comparison, JudgedRemedy
from hetnb.remedy.choosing._rescaling import transformation
from hetnb.remedy.weights._fit import VarianceFit


class _Fits(Mapping[str, Fit]):
    """Each candidate that could be fitted, on all the rows."""

    def __init__(self, entries: dict[str, JudgedRemedy]) -> None:
        self._entries = {key: entry for key, entry in entries.items() if entry.fit}

    def __getitem__(self, key: str) -> Fit:
        fit, notes = self._entries[key].whole
        if fit is None:
            raise InputError(f"{key} fits the sample, but not all the rows. {notes[0]}")
        return fit

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"Fits for {in_words(map(repr, self), 20)}"


def _figures(entry: JudgedRemedy) -> dict[str, Any]:
    counts = entry.held_out[0]
    overall = {} if counts is None else counts.iloc[-1].to_dict()
    return {
        "loglik": entry.loglik,
        "bic": entry.bic,
        "retest": entry.retest,
        "coverage": overall.get("coverage", np.nan),
        "worst": entry.worst,
        "width": overall.get("width", np.nan),
        "gain": entry.gain,
        "passes": not entry.fault,
        "reason": (entry.fault and entry.unsafe) or entry.fault,
        "promised": entry.promised,
    }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Remedies(Result):
    """Remedies for heteroscedasticity, compared.

    Attributes
    ----------
    recommended : str
        A key of `fits`: "hc3", "transform", or a variance form.
    advice, code : str
        The reason, and lines to paste that use the names `hn`, `fit` and `data`.
    fits : mapping
        Each candidate that could be fitted, on all the rows. "ols" and "hc3" are the original.
    nobs : int
        The number of rows on which the candidates were judged: all, or a sample of a long table.
        `coef`, `se`, `fits` and the measured gain always come from all the rows.
    """

    recommended: str
    advice: str
    code: str
    fits: Mapping[str, Fit]
    nobs: int
    _entries: dict[str, JudgedRemedy]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a candidate, as the printed result explains, with the reason if it fails."""
        entries = self._entries
        table = pd.DataFrame([_figures(e) for e in entries.values()], list(entries))
        safe = [not entry.unsafe for entry in entries.values()]
        return table.assign(rank=table["bic"].where(np.array(safe)).rank(method="min"))

    def _by_candidate(self, attribute: str) -> pd.DataFrame:
        """An attribute of each fit to all the rows; NaN where only the sample could be fitted."""
        fits = {key: self._entries[key].whole[0] for key in self.fits}
        columns = {
            key: getattr(fit, attribute).to_numpy() if fit else np.nan
            for key, fit in fits.items()
        }
        return pd.DataFrame(columns, self.fits["ols"].coef.index)

    @property
    def coef(self) -> pd.DataFrame:
        """The coefficients, a column a candidate. A transformation's are on its own scale."""
        return self._by_candidate("coef")

    @property
    def se(self) -> pd.DataFrame:
        """Their standard errors: robust for "hc3", and else trusting the candidate."""
        with collecting(quiet=True):
            robust = self.fits["ols"].vcov("HC3")
        return self._by_candidate("se").assign(hc3=np.sqrt(np.diag(robust)))

    def to_frame(self) -> pd.DataFrame:
        """The table."""
        return self.table.copy()

    def _estimates(self, most: int = 4) -> list[Block]:
        """'coef (se)', for the first few slopes."""
        coef, se = self.coef, self.se
        first = int(self._entries["ols"].comparison.model.design.intercept and len(coef) > most)
        shown = range(first, min(first + most, len(coef)))
        cells = [
            [f"{number(b)} ({number(s)})" for b, s in zip(coef.iloc[j], se.iloc[j])]
            for j in shown
        ]
        note = "Coefficients, with standard errors that trust each remedy"
        rest = "; .coef and .se have them all" * (len(coef) > most)
        table = pd.DataFrame(cells, coef.index[list(shown)], coef.columns).T
        return [f"{note}{rest}:", table]

    def _legend(self) -> str:
        comparison, power = self._entries["ols"].comparison, self._entries["transform"]
        text = (
            f"bic: lower is better. retest: the p-value for leftover heteroscedasticity. coverage, "
            f"worst and width: of {100 * comparison.coverage:g}% prediction intervals "
            f"in {FOLDS}-fold "
            f"cross-validation; worst is the lowest of {len(comparison.groups[2])} groups by "
            f"{comparison.groups[0]}. gain: the most that the weights cut a slope's HC3 standard "
            "error. passes: it fits without a warning, does not explode at the edge of the data, "
            f"and neither check rejects at {comparison.level:g}. "
            "rank: by bic, of those safe to use. "
            "hc3 changes only the standard errors of ols, and they hold whatever the variance."
        )
        if power.fit and isinstance(power.candidate, Transformation):
            scales = in_words([power.candidate.words, *power.candidate.logs])
            text += (
                f" transform is {scales}, and its coefficients are not in the original units."
            )
        if comparison.keep is not None:
            text += (
                f" bic and the checks are from a seeded sample of {self.nobs:,} of the "
                f"{comparison.whole.n:,} rows; gain and the coefficients use every row."
            )
        return text

    def _blocks(self) -> Sequence[Block]:
        table, fitted = self.table, list(self.fits)
        shown = (
            table.loc[fitted]
            .sort_values("rank", kind="stable")
            .drop(columns=["loglik", "reason", "promised"])
            .astype({"rank": "Int64"})
            .round({"coverage": 3, "worst": 3, "gain": 2})
        )
        shown = shown.astype(object).where(shown.notna(), None)
        shown.loc["hc3", "passes"] = None  # its standard errors need no variance to be right
        faults = table.drop(index="hc3").query("not passes")["reason"]
        reasons = [
            f"{in_words(keys.index, 20)}{'' if keys.index[0] in fitted else ' (no fit)'}: {reason}"
            for reason, keys in faults.groupby(faults, sort=False)
        ]
        title = Heading(f"Remedies for {self._entries['ols'].comparison.whole.formula}")
        verdict: list[Block] = [
            Heading(f"Recommended: {self.recommended}"),
            self.advice,
            Code(self.code),
        ]
        failures: list[Block] = [Heading("What did not pass"), *reasons] if reasons else []
        return [title, shown, self._legend(), *self._estimates(), *failures, *verdict]


STEPS = len(FORMS) + 2


def judged(
    model: LinearModel,
    z: Any,
    settings: tuple[np.random.Generator, float, float],
    ranked: bool,
    advance: Callable[[int], None],
) -> dict[str, JudgedRemedy]:
    """Fit every candidate, in all but one of `STEPS`. `settings` are rng, coverage and level."""
    seen, Z = variance_columns(model, z)
    comparison = Comparison.of(seen, Z, *settings, by_level=ranked)
    original = JudgedRemedy.of(Candidate("the original fit"), comparison)
    entries = {"ols": original, "hc3": original}
    with collecting(quiet=True):
        forms = weightings(seen, z, Z)
    for key, form in forms.items():
        if ranked or key != "exp_spline":
            entries[key] = JudgedRemedy.of(form, comparison)
        advance(1)
    with collecting(quiet=True):
        entries["transform"] = transformation(comparison, ranked)
    advance(1)
    return entries


def _robust_summary(model: Any) -> str:
    foreign = type(model).__module__.startswith("statsmodels")
    return (
        'fit.get_robustcov_results("HC3").summary()' if foreign else 'fit.summary(vcov="HC3")'
    )


@keeps_warnings
def remedies(
    model: Any,
    z: Any = None,
    *,
    coverage: float = 0.95,
    level: float = 0.01,
    rng: Any = 0,
    rule: str = "ranked",
    progress: Progress = True,
) -> Remedies:
    """Compare OLS, HC3, each variance form and a power of the response, and recommend one.

    The result has `.recommended`, `.advice`, `.code` to paste, `.table`, `.coef`, `.se` and the
    `.fits`. Beyond 5,000 rows, or with hundreds of levels, the comparison uses a seeded sample.

    Parameters
    ----------
    model
        A hetnb fit, or a statsmodels OLS or WLS result. Known weights are kept.
    z : formula, list of names or table, optional
        What the variance may depend on, such as `identify(model).selected`; by default the
        model's predictors.
    coverage : float
        Of the prediction intervals that are checked.
    level : float
        A candidate fails if its retest, or its shortfall in coverage, has a p-value below this.
    rng : int, Generator or None
        Deals the folds. With the same seed, the order of the rows and their units do not matter.
    rule : "ranked" or "strict"
        "ranked" takes a power from the ladder, favours the log, tries logs of the predictors
        with it, and keeps a far better remedy that a check still rejects. "strict" takes
        `box_cox(model).rounded`, tries no spline, and recommends only what passes.
    progress : bool
        Whether a long run shows a progress bar.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("y ~ x", hn.simulate("radar", n=300, rng=0).data)
    >>> choice = hn.remedies(fit)
    >>> print(choice.code)
    better = hn.fgls(fit, ['x'], form='exp')
    better.summary(vcov="HC3")
    better.predict()  # or .predict(new)
    """
    settings = check_rng(rng), check_share(coverage, "coverage"), check_level(level)
    check_choice(rule, "rule", ("ranked", "strict"))
    base, ranked = as_model(model), rule == "ranked"
    base.independent("hn.remedies", "fit.summary() gives standard errors that allow for that.")
    if isinstance(model, VarianceFit):
        warn("The estimated weights were set aside. In the code, fit is the fit without them.")
        base = model.variance._job.base
    with tracking(STEPS, "Comparing remedies", progress) as advance:
        entries = judged(base.linear("Comparing remedies"), z, settings, ranked, advance)
        advice = recommend(entries, _robust_summary(model), ranked)
        advance(1)
    return Remedies(
        recommended=advice.key,
        advice=advice.text,
        code=advice.code,
        fits=_Fits(entries),
        nobs=entries["ols"].comparison.model.n,
        _entries=entries,
    )
