"""Held-out coverage by group, for one fit or several: the groups, the result and its plot."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from hetnb.base.arguments import Floats, Ints, check_count, check_rng, check_share
from hetnb.base.display import Table, in_words, number
from hetnb.base.errors import InputError, collecting, keeps_warnings, warn
from hetnb.formula.evaluate import Evaluator, column_node
from hetnb.formula.values import Factor, Value, one_column
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression._new_rows import as_rows
from hetnb.remedy.intervals._conformal import Conformal
from hetnb.remedy.intervals._held_out import (
    as_fit,
    cross_validated,
    fold_band,
    observed,
    shuffled,
)
from hetnb.remedy.intervals._of_estimator import estimator_of, held_out_band
from hetnb.remedy.intervals.coverage import chance_of_so_few, deal, tally
from hetnb.remedy.transformations._back_transform import response_column, undo_response
from hetnb.remedy.weights._fit import VarianceFit

if TYPE_CHECKING:
    from hetnb.base.look import Picture


def grouping(value: Value, count: int) -> tuple[Ints, list[str]]:
    """Each row's group, and the groups' names. Missing values are a group of their own."""
    if isinstance(value, Factor):
        codes, names = value.used().codes, list(value.used().levels)
    else:
        known = np.sort(value[~np.isnan(value)])
        tops = np.unique(known)
        if len(tops) > count:
            tops = np.unique(known[-1 - len(known) * np.arange(count) // count])
        starts = known[
            np.searchsorted(known, np.append(-np.inf, tops[:-1]), "right")[: len(tops)]
        ]
        names = [f"{number(a)} to " * bool(a < b) + number(b) for a, b in zip(starts, tops)]
        codes = np.where(np.isnan(value), -1, np.searchsorted(tops, value))
    return np.where(codes < 0, len(names), codes), names + ["missing"] * bool((codes < 0).any())


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Coverage(Table):
    """How often prediction intervals held, in each group."""

    _tallies: dict[str, pd.DataFrame]
    _promised: float

    def plot(self) -> "Picture":
        """Draw each group's coverage, beside the range that luck allows, and its width."""
        from hetnb.base.look import BAND, GREY, label, panels, plain

        figure, (left, right) = panels(2, size=(4.8, 4))
        groups = next(iter(self._tallies.values()))[:-1]
        places, m = np.arange(len(groups)), groups["rows"].to_numpy()
        low, high = 100 * np.array(stats.binom.interval(0.95, m, self._promised)) / m
        left.bar(places, high - low, 0.9, low, color=BAND)
        left.axhline(100 * self._promised, color=GREY, lw=1)
        for j, (name, counts) in enumerate(self._tallies.items()):
            style: dict[str, Any] = {"marker": "os^Dv"[j % 5], "label": plain(name)}
            left.plot(places, 100 * counts["coverage"].to_numpy()[:-1], **style)
            right.plot(places, counts["width"].to_numpy()[:-1], **style)
        left.use_sticky_edges = False
        right.set_ylim(bottom=0)
        if len(self._tallies) > 1:
            right.legend(frameon=False, fontsize=9)
        for ax in left, right:
            ax.set_xticks(
                places, [plain(name) for name in groups.index], rotation=25, ha="right"
            )
        by = str(self.table.index.name)
        reading = "Sound intervals stay in the grey, 19 times in 20."
        label(left, "Coverage", reading, x=by, y="Per cent covered")
        label(
            right, "Width", "Narrower is better, if the coverage holds.", x=by, y="Median width"
        )
        return figure


def _original_units(
    model: LinearModel, y: Floats, band: pd.DataFrame, table: pd.DataFrame
) -> tuple[Floats, pd.DataFrame]:
    """Responses and their intervals, with any transformation undone if it can be."""
    try:
        with collecting(quiet=True):
            column = response_column(model)
            back = undo_response(model, band, table, column).rename(columns={"median": "fit"})
        return table[column].to_numpy(dtype=float, na_value=np.nan), back
    except ValueError:
        warn(f"Widths are in the units of {model.response}, which cannot be undone.")
        return y, band


def _judged(
    model: Any, table: pd.DataFrame | None, folds: list[Ints], coverage: float, weights: Any
) -> tuple[Floats, pd.DataFrame]:
    """The responses and their held-out intervals. `fit` is always the whole fit's prediction."""
    if estimator_of(model):
        return held_out_band(model, table, coverage)
    fit = model._centre if isinstance(model, Conformal) else as_fit(model, "Coverage")
    seen = fit._model
    if table is not None:
        known = (fit.variance._job.base if isinstance(fit, VarianceFit) else seen).weights
        predictor = model if isinstance(model, Conformal) else fit
        band = predictor.predict(
            table, "prediction", coverage, None if known is None else weights
        )
        return _original_units(seen, observed(seen, table), band, table)
    if isinstance(model, Conformal):
        raise InputError("Conformal intervals must be judged on other rows. Give them as new=.")
    band = cross_validated(folds, partial(fold_band, fit, coverage=coverage))
    return _original_units(seen, seen.y, band.assign(fit=seen.fitted), seen.data)


def _values_of(by: Any, table: pd.DataFrame) -> Value:
    if not isinstance(by, str):
        raise InputError(
            "by must name a column, or be 'fitted' or an expression like 'log(x)'."
        )
    node = column_node(by, table)
    value = Evaluator(table).variable(node)
    return value if isinstance(value, Factor) else one_column(value, node.text)


def _verdict(name: str, counts: pd.DataFrame, coverage: float) -> str:
    short = counts[chance_of_so_few(counts, coverage) <= 0.05]
    places = in_words(f"{group} ({share:.0%})" for group, share in short["coverage"].items())
    found = f"falls short in {places}" if places else "is nowhere lower than luck would explain"
    return f"{name}: coverage {found}." if name else f"Coverage {found}."


@keeps_warnings
def coverage_by_group(
    model: Any,
    by: str = "fitted",
    *,
    new: Any = None,
    groups: int = 5,
    coverage: float = 0.95,
    weights: Any = None,
    folds: int = 10,
    rng: Any = 0,
) -> Coverage:
    """Count how often prediction intervals hold on held-out rows, group by group.

    The result's `.table` has each group's rows, coverage, shares of misses below and above, and
    median width; `.plot()` draws it. A row that gets no interval counts as not covered.

    Parameters
    ----------
    model
        A linear fit, the result of `from_estimator` or `conformal`, or a dictionary of them to
        compare by name.
    by : str
        A column, an expression, or "fitted" for the first model's predictions.
    new : table, optional
        Other rows, with their response. Without it, the fit's own rows are cross-validated.
    groups : int
        Into how many parts a numeric `by` is cut.
    coverage : float
        What the intervals promise.
    weights : str or array, optional
        Those of the new rows, if the original model had weights.
    folds, rng : int
        The number of folds, and the seed that deals them. An estimator keeps its own folds.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("y ~ x", hn.simulate("radar", n=500, rng=0).data)
    >>> shares = hn.coverage_by_group(fit, "x").table["coverage"].tolist()
    >>> shares[0] > 0.99 and shares[4] < 0.85
    True

    Least squares is too cautious in the lowest fifth of x, and too bold in the highest.
    """
    models = dict(model) if isinstance(model, Mapping) else {"": model}
    coverage, groups = check_share(coverage, "coverage"), check_count(groups, "groups")
    if not models:
        raise InputError("The dictionary of models is empty.")
    seen = [as_model(fit) for fit in models.values()]
    learnt = [own for fit in models.values() if (own := estimator_of(fit))]
    linear = [
        m.linear("Coverage") for m, f in zip(seen, models.values()) if not estimator_of(f)
    ]
    first, *others = seen
    if new is None and (
        weights is not None or any(not m.rows.equals(first.rows) for m in others)
    ):
        raise InputError(
            "Without new=, the fits must have the same rows, and weights= has no use."
        )
    read = learnt[0]._features.table if learnt else partial(as_rows, model=linear[0])
    table, dealt = (
        None if new is None else read(new),
        [test for f in learnt[:1] for _, test in f._folds],
    )
    if not learnt:
        dealt = deal(shuffled(linear[0], check_rng(rng)), check_count(folds, "folds", 2))
    judged = {
        str(k): _judged(fit, table, dealt, coverage, weights) for k, fit in models.items()
    }
    keep = np.all([~np.isnan(y) & band["fit"].notna() for y, band in judged.values()], axis=0)
    if not keep.any():
        raise InputError("No row of new has both a response and a prediction.")
    if not keep.all():
        warn(f"Left out {np.sum(~keep):,} rows that have no response or no prediction.")
    fitted = next(iter(judged.values()))[1]["fit"].to_numpy()
    rows = (first.data if table is None else table).assign(fitted=fitted)[keep]
    codes, names = grouping(_values_of(by, rows), groups)
    if len(names) > 100:
        raise InputError(f"{by} makes {len(names):,} groups. Choose a column with at most 100.")
    tallies = {k: tally(y[keep], band[keep], codes, names) for k, (y, band) in judged.items()}
    named = [t.assign(model=k)[["model", *t]] if k else t for k, t in tallies.items()]
    source = f"{len(dealt)}-fold cross-validation" if new is None else "new rows"
    return Coverage(
        title=f"Coverage of {100 * coverage:g}% prediction intervals, from {source}",
        table=pd.concat(named).rename_axis(by),
        _reading=[_verdict(name, counts, coverage) for name, counts in tallies.items()],
        _tallies=tallies,
        _promised=coverage,
    )
