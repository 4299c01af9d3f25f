"""The scan's result: p-values and a selection from the evidence, and what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_choice, check_level
from hetnb.base.display import Block, Heading, in_words, number, p_text
from hetnb.base.errors import keeps_warnings, warn
from hetnb.base.results import Selection
from hetnb.drivers.subset_scan._evidence import Evidence, ScanBootstrap
from hetnb.drivers.subset_scan.own_statistics import settled
from hetnb.regression.multiple_testing import holm, max_t, resampled_pvalues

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
        Of the global test.
    table : DataFrame
        A row a covariate: statistic, pvalue, adjusted and inclusion_rate. The statistic is the
        covariate's own scan statistic, in standard deviations above its resamples' mean; under
        the paper's rule it is the inclusion rate.
    K : int
        The number of intervals, as given or as chosen.
    n_splits, n_boot : int
    level : float
    adjust, rule : str
    """

    K: int
    n_splits: int
    n_boot: int
    adjust: str
    rule: str
    _evidence: Evidence
    _bootstrap: ScanBootstrap

    @keeps_warnings
    def at(self, level: float | None = None, adjust: str | None = None) -> "SubsetScan":
        """The same scan at another level, or with "holm" or "max-t".

        The resamples are reused. A bootstrap that stopped early goes on, if it has to.
        """
        level = self.level if level is None else check_level(level)
        adjust = self.adjust if adjust is None else check_choice(adjust, "adjust", ADJUSTMENTS)
        if advice := too_few_resamples(
            sum(self._bootstrap.stages), len(self.table), level, adjust
        ):
            warn(advice)
        return decide(self._bootstrap, level, adjust)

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
        return where.assign(resid=self._bootstrap.e[rows]).set_axis(self._bootstrap.rows[rows])

    @property
    def pairs(self) -> pd.DataFrame | None:
        """A row for each pair of covariates, most suspect first; None unless asked for."""
        if (table := self._evidence.pairs) is None:
            return None
        return table.assign(selected=table["adjusted"] <= self.level * ROUNDING)

    def plot(self, covariate: str | None = None) -> "Picture":
        """Draw the evidence for each covariate and for all, or one covariate's intervals."""
        from hetnb.drivers.subset_scan._plots import picture

        return picture(self, self._bootstrap, self._evidence, self._intervals(), covariate)

    def _intervals(self) -> pd.DataFrame:
        """The selected covariates' intervals, labelled by their cells."""
        table = self._evidence.intervals
        table = table[table["covariate"].isin(self.selected)]
        return table.assign(excess=table["adjusted"] <= self.level * ROUNDING)

    def _sentence(self) -> str:
        """As for any selection, unless a rate is held back by its ceiling of 1."""
        table, p = self.table, f"global {p_text(self.pvalue)}"
        capped = table.index[(table["inclusion_rate"] == 1) & (table["adjusted"] > self.level)]
        if self.rule != "paper" or self.pvalue > self.level or not len(capped):
            return super()._sentence()
        start = f"At level {self.level:g} the variance is not constant ({p})"
        if len(table) == 1:
            return f"{start}. With one covariate go by that test: it is in almost every subset."
        named = super()._sentence() if self.selected else f"{start}, but nothing is selected."
        free = " The default rule has no such ceiling."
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

    def _columns(self) -> list[str]:
        own = ["statistic"] if self.rule == "own" else []
        return ["inclusion_rate", *own, "pvalue", "adjusted", "selected"]

    def _blocks(self) -> Sequence[Block]:
        shown = [
            b[self._columns()] if isinstance(b, pd.DataFrame) else b for b in self._shown()
        ]
        tried = self._bootstrap.tried
        chosen = f" (chosen from {in_words(tried)})" if len(tried) > 1 else ""
        settings = (
            f"K = {self.K}{chosen}, {self.n_splits:,} splits, {self.n_boot:,} resamples, "
            f"{ADJUSTMENTS[self.adjust]}."
        )
        if noise := self._bootstrap.residuals.noise:
            settings += f" The residuals were jittered by noise of SD {number(noise)}."
        return [Heading(self.name), *shown, self._reading(), settings]


def _selection(
    bootstrap: ScanBootstrap, evidence: Evidence, level: float, adjust: str
) -> SubsetScan:
    observed, null, names = (
        evidence.statistics[0],
        evidence.statistics[1:],
        bootstrap.covariates.names,
    )
    pvalues = resampled_pvalues(observed, null)
    adjusted = holm(pvalues) if adjust == "holm" else max_t(observed, null)
    adjusted[np.isclose(adjusted, level, rtol=1e-12, atol=0)] = level
    adjusted[bootstrap.covariates.muted] = 1
    columns = {
        "statistic": observed if bootstrap.rule == "own" else evidence.rates[0],
        "pvalue": pvalues,
        "adjusted": adjusted,
        "inclusion_rate": evidence.rates[0],
    }
    return SubsetScan(
        name="Heteroscedastic subset scan",
        selected=[name for name, p in zip(names, adjusted) if p <= level],
        pvalue=float(resampled_pvalues(evidence.scores[0], evidence.scores[1:])),
        table=pd.DataFrame(columns, index=pd.Index(names, name="covariate")),
        level=level,
        nobs=len(bootstrap.e),
        K=evidence.K,
        n_splits=len(bootstrap.splits),
        n_boot=len(null),
        adjust=adjust,
        rule=bootstrap.rule,
        warnings=bootstrap.warnings,
        _evidence=evidence,
        _bootstrap=bootstrap,
    )


def decide(bootstrap: ScanBootstrap, level: float, adjust: str, *how: Any) -> SubsetScan:
    """The selection at the first stage that settles it. `how` is for `bootstrap.evidence`."""
    for stage in range(len(bootstrap.stages)):
        found = _selection(bootstrap, bootstrap.evidence(stage, *how), level, adjust)
        pvalues = np.append(found.table["adjusted"], found.pvalue)
        if adjust == "max-t" and settled(pvalues, found.n_boot, level):
            break
    return found
