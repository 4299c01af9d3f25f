"""Each standard of a calibration, read back through the curve under several weightings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.display import Block, Table
from hetnb.base.errors import InputError, collecting, keeps_warnings, name_rows, warn
from hetnb.regression._inverse import Curve, unknown_column
from hetnb.regression._model import LinearModel, as_model
from hetnb.regression.calibration import percent_recovery
from hetnb.remedy.weights._fgls import estimated_fit
from hetnb.remedy.weights._fit import VarianceFit


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Recovery(Table):
    """`table` has each standard's recovery, and `errors` their distances from 100%."""

    errors: pd.DataFrame

    def _blocks(self) -> Sequence[Block]:
        title, _, *reading = super()._blocks()
        shown = self.table.round(dict.fromkeys(self.errors.index, 1))
        return [title, shown, self.errors.round(1), *reading]


def _weightings(model: Any, given: LinearModel, name: str) -> dict[str, Callable[[], Any]]:
    """For each column of the table, how to get the weights of every observation."""
    plain, x = replace(given, weights=None, estimated=None), given.data[name].to_numpy(float)
    ways: dict[str, Callable[[], Any]] = {
        "no weights": lambda: plain,
        "1/x": lambda: replace(plain.take(x > 0), weights=1 / x[x > 0]),
        "1/x²": lambda: replace(plain.take(x > 0), weights=1 / x[x > 0] ** 2),
        "fitted form": lambda: as_model(
            estimated_fit(plain, [name], form="power" if x.min() > 0 else "const_power")
        ),
    }
    if isinstance(model, VarianceFit):
        ways["fitted form"] = lambda: given
    elif given.weights is not None:
        ways["your weights"] = lambda: given
    return ways


@keeps_warnings
def recovery(model: Any) -> Recovery:
    """Read each standard back through the curve, under no weights, 1/x, 1/x² and a fitted form.

    `.table` has a row for each standard: its value, and the back-calculated value as a percentage
    of that under each weighting. `.errors` has the mean and the worst distance from 100%.

    Parameters
    ----------
    model
        A fit of the readings on one numeric column, by a line or a monotone curve. After
        `hn.fgls` the fitted form is that fit's. Otherwise it is a power of x, with a floor if
        there are blanks (x = 0). Blanks have no recovery, and 1/x and 1/x² leave them out.

    Examples
    --------
    >>> import hetnb as hn
    >>> run = hn.datasets.load("DNase").query("Run == 1")
    >>> found = hn.recovery(hn.ols("density ~ poly(log(conc + 1), 3)", run))
    >>> found.errors["mean error (%)"].idxmax()
    'no weights'
    """
    given = as_model(model).linear("Recovery")
    given.independent("hn.recovery", "Check each run by itself.")
    name = unknown_column(given, {})
    x = given.data[name].to_numpy(float)
    if (x < 0).any():
        raise InputError(
            f"A recovery is a percentage of {name}, which is negative in "
            f"{name_rows(given.rows[x < 0])}. If it is a logarithm, take that in the formula."
        )
    if (x == 0).any():
        warn(f"{name} is 0 in {name_rows(given.rows[x == 0])}: 1/x and 1/x² leave blanks out.")
    used, found, failures = x > 0, {}, []
    for label, make in _weightings(model, given, name).items():
        back = np.full(used.sum(), np.nan)
        try:
            weighted = make()
            with collecting(quiet=True), np.errstate(all="ignore"):
                back = Curve(weighted, name, {}).solve(given.y[used])
            if (lost := np.isnan(back)).any():
                rows = name_rows(given.rows[used][lost])
                warn(f"Under {label!r} the curve never reaches the reading in {rows}.")
        except InputError as error:
            failures.append(error)
            warn(f"No recovery under {label!r}. {error}")
        found[label] = percent_recovery(back, x[used])
    if len(failures) == len(found):
        raise failures[0]
    table = pd.DataFrame(found, given.rows[used])
    miss = (table - 100).abs()
    errors = {
        "mean error (%)": miss.mean(skipna=False),
        "worst error (%)": miss.max(skipna=False),
        "within 15%": (miss <= 15).sum(),
    }
    table.insert(0, name, x[used], allow_duplicates=True)
    reading = (
        "A perfect curve recovers 100% of every standard. Percentage errors tend to favour 1/x² "
        "whatever the true variance, so take intervals "
        "from the weighting that the residuals support."
    )
    return Recovery(
        title=f"Recovery of the standards, in percent: {given.formula}",
        table=table,
        errors=pd.DataFrame(errors),
        _reading=[reading],
    )
