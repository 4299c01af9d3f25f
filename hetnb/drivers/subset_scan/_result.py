"""The scan's result: p-values and a selection from the evidence, and what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_choice, check_level
from hetnb.base.display import Block, Heading, in_words, p_text
from hetnb.base.errors import keeps_warnings, warn
from hetnb.regression.multiple_testing import holm, max_t, resampled_pvalues
from hetnb.base.results import Selection
from hetnb.drivers.subset_scan.extensions import break_ties
from hetnb.drivers.subset_scan._evidence import Evidence

if TYPE_CHECKING:
    from hetnb.base.look import Picture


ADJUSTMENTS = {"holm": "Holm's adjustment", "max-t": "step-down max-T"}
ROUNDING = 1 + 1e-12


def resamples_needed(p: int, level: float, adjust: str) -> int:
    """The fewest resamples with which a covariate can be selected."""
    return int(np.ceil((p if adjust == "holm" else 1) / level / ROUNDING)) - 1


def too_few_resamples(n_boot: int, p: int, level: float, adjust: str) -> str:
    """What to change if nothing can be selected; empty if something can."""
    if n_boot >= (needed := resamples_needed(p, level, adjust)):
        return ""
    other = n_boot >= resamples_needed(p, level, "max-t")
    among = f" among {p} with Holm's adjustment" if other else ""
    return (
        f"With n_boot={n_boot} no covariate{among} can ever be selected at level {level:g}. "
        f"Use n_boot={needed} or more{', or adjust=' + repr('max-t') if other else ''}."
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetScan(Selection):
    """The covariates that the subset scan names, and where their excess spread lies.

    Attributes
    ----------
    selected : list of str
    pvalue : float
        Of the global test, whose statistic is the mean over splits of the best score.
    table : DataFrame
        A row a covariate: statistic, pvalue, adjusted and inclusion_rate (the statistic).
    K : int
        The number of intervals, as given or as chosen.
    n_splits, n_boot : int
    level : float
    adjust : str
    """

    K: int
    n_splits: int
    n_boot: int
    adjust: str
    _evidence: Evidence

    @keeps_warnings
    def at(self, level: float | None = None, adjust: str | None = None) -> "SubsetScan":
        """The same scan at another level, or with "holm" or "max-t". Nothing is resampled."""
        level = self.level if level is None else check_level(level)
        adjust = self.adjust if adjust is None else check_choice(adjust, "adjust", ADJUSTMENTS)
        if advice := too_few_resamples(self.n_boot, len(self.table), level, adjust):
            warn(advice)
        return decide(self._evidence, level, adjust)

    @property
    def null_rates(self) -> pd.DataFrame:
        """The inclusion rates of the resamples: a row a resample, a column a covariate."""
        return pd.DataFrame(self._evidence.rates[1:], columns=self.table.index, copy=True)

    @property
    def intervals(self) -> pd.DataFrame:
        """A row for each interval of the selected covariates.

        `large` of its `rows` have |e| above `cutoff`, against `expected`. `adjusted` allows for
        every interval of every covariate, and `excess` says whether it is within the level.
        """
        return self._intervals().reset_index(drop=True)

    @property
    def records(self) -> pd.DataFrame:
        """The large residuals in the intervals with an excess, by the data's row labels.

        A row appears once for each covariate that points to it. Intervals are tested, not rows.
        """
        table, evidence = self._intervals(), self._evidence
        table = table[table["excess"]]
        found = map(evidence.counter.large_rows, table.index, table["cutoff"])
        rows = np.concatenate([np.empty(0, np.intp), *found])
        where = table.loc[table.index.repeat(table["large"]), ["covariate", "interval"]]
        return where.assign(resid=evidence.e[rows]).set_axis(evidence.rows[rows])

    @property
    def pairs(self) -> pd.DataFrame | None:
        """A row for each pair of covariates, most suspect first; None unless asked for."""
        if (table := self._evidence.pairs) is None:
            return None
        return table.assign(selected=table["adjusted"] <= self.level * ROUNDING)

    def plot(self, covariate: str | None = None) -> "Picture":
        """Draw the inclusion rates and the global test, or one covariate's intervals."""
        from hetnb.drivers.subset_scan._plots import picture

        return picture(self, self._evidence, self._intervals(), covariate)

    def _intervals(self) -> pd.DataFrame:
        """The selected covariates' intervals, labelled by their cells."""
        table = self._evidence.intervals
        table = table[table["covariate"].isin(self.selected)]
        return table.assign(excess=table["adjusted"] <= self.level * ROUNDING)

    def _sentence(self) -> str:
        """As for any selection, unless a rate is held back by its ceiling of 1."""
        table, p = self.table, f"global {p_text(self.pvalue)}"
        capped = table.index[(table["inclusion_rate"] == 1) & (table["adjusted"] > self.level)]
        if self.pvalue > self.level or not len(capped):
            return super()._sentence()
        start = f"At level {self.level:g} the variance is not constant ({p})"
        if len(table) == 1:
            return f"{start}. With one covariate go by that test: it is in almost every subset."
        named = super()._sentence() if self.selected else f"{start}, but nothing is selected."
        free = ' Or try .at(adjust="max-t").' if self.adjust == "holm" else ""
        return (
            f"{named} Every split named {in_words(capped)}, but chance does that too often with "
            f"{self.n_splits} splits. Raise n_splits to {4 * self.n_splits} or more, and n_boot."
            + free
        )

    def _reading(self) -> str:
        if too_few_resamples(self.n_boot, len(self.table), self.level, self.adjust):
            sentences = [
                f"Too few resamples to select anything (global {p_text(self.pvalue)})."
            ]
        else:
            sentences = [self._sentence()]
        if len(found := (table := self._intervals())[table["excess"]]):
            where = in_words(map("{} is {}".format, found["covariate"], found["interval"]), 5)
            sentences.append(f"Large residuals gather where {where}; see .records.")
        if (pairs := self.pairs) is not None:
            found = pairs[pairs["selected"]]
            names = in_words(map("({}, {})".format, found["first"], found["second"]), 5)
            joint = f"Taken in pairs, the spread changes jointly with {names}; see .pairs."
            sentences.append(joint if names else "No pair shows more than its two covariates.")
        return " ".join(sentences)

    def _blocks(self) -> Sequence[Block]:
        columns = ["inclusion_rate", "pvalue", "adjusted", "selected"]
        shown = [b[columns] if isinstance(b, pd.DataFrame) else b for b in self._shown()]
        tried = self._evidence.tried
        chosen = f" (chosen from {in_words(tried)})" if len(tried) > 1 else ""
        settings = (
            f"K = {self.K}{chosen}, {self.n_splits:,} splits, {self.n_boot:,} resamples, "
            f"{ADJUSTMENTS[self.adjust]}."
        )
        return [Heading(self.name), *shown, self._reading(), settings]


def decide(evidence: Evidence, level: float, adjust: str) -> SubsetScan:
    """Turn the evidence into p-values and a selection."""
    rates, names, ranked = evidence.rates[0], evidence.counter.covariates.names, evidence.rates
    if len(evidence.tried) > 1:
        ranked = break_ties(evidence.rates, evidence.scores, evidence.n_splits)
    observed, null = ranked[0], ranked[1:]
    pvalues = resampled_pvalues(observed, null)
    adjusted = holm(pvalues) if adjust == "holm" else max_t(observed, null)
    adjusted[np.isclose(adjusted, level, rtol=1e-12, atol=0)] = level
    columns = {
        "statistic": rates,
        "pvalue": pvalues,
        "adjusted": adjusted,
        "inclusion_rate": rates,
    }
    return SubsetScan(
        name="Heteroscedastic subset scan",
        selected=[name for name, p in zip(names, adjusted) if p <= level],
        pvalue=float(resampled_pvalues(evidence.scores[0], evidence.scores[1:])),
        table=pd.DataFrame(columns, index=pd.Index(names, name="covariate")),
        level=level,
        nobs=len(evidence.e),
        K=evidence.K,
        n_splits=evidence.n_splits,
        n_boot=len(null),
        adjust=adjust,
        warnings=evidence.warnings,
        _evidence=evidence,
    )
