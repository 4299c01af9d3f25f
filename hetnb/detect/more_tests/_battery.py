"""One table of all the tests that apply, with the reason for each that does not."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import check_rng
from hetnb.base.display import Block, Heading, Result, in_words, p_text
from hetnb.base.errors import InputError, collecting, keeps_warnings, warn
from hetnb.base.results import TestResult
from hetnb.detect._registry import Listed, listed_tests
from hetnb.detect.more_tests._grouping import crossed, group_columns
from hetnb.regression._model import Model, as_model
from hetnb.regression._variance_columns import ordering, variance_columns
from hetnb.regression.multiple_testing import holm


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Battery(Result):
    """Many tests of one model.

    Attributes
    ----------
    tests : dict
        Each test's full result, by the name of its function.
    skipped : dict
        For each test that was not run, the reason.
    """

    tests: dict[str, TestResult]
    skipped: dict[str, str]

    def to_frame(self) -> pd.DataFrame:
        """A row for every test. `note` is its caution, or else the reason why it was not run."""
        run = ["variant", "statistic", "df", "pvalue", "nobs"]
        rows = [[*(getattr(t, part) for part in run), t.caution] for t in self.tests.values()]
        table = pd.DataFrame(rows, list(self.tests), [*run, "note"])
        table.insert(4, "adjusted", holm(table["pvalue"]))
        table = table.reindex([*self.tests, *self.skipped])
        table["note"] = [
            *(test.caution for test in self.tests.values()),
            *self.skipped.values(),
        ]
        table.insert(0, "family", [listed_tests()[name].family for name in table.index])
        return table.rename_axis("test")

    def _blocks(self) -> Sequence[Block]:
        table = self.to_frame().loc[list(self.tests)]
        table["normal"] = ["needed" * needs_normal(test) for test in self.tests.values()]
        shown = table[["statistic", "pvalue", "adjusted", "normal", "variant"]]
        p = table["pvalue"]
        reading = (
            f"Tests that reject at level 0.05: {(p <= 0.05).sum()} of {len(p)}. "
            "Do not report the smallest p-value as if it were the only one: among so many, one is "
            "often small by chance. Allowing for their number (Holm), the smallest becomes "
            f"{p_text(table['adjusted'].min())}. Even that is too small if the errors are not "
            "normal and a test needs them to be. Choose a test before looking, or use hn.identify."
        )
        reasons = [f"Not run, {in_words(names, 30)}: {why}" for why, names in self._by_reason()]
        return [Heading("Tests of constant variance"), shown, reading, *reasons]

    def _by_reason(self) -> list[tuple[str, list[str]]]:
        reasons = dict.fromkeys(self.skipped.values())
        return [(why, [n for n in self.skipped if self.skipped[n] == why]) for why in reasons]


def needs_normal(test: TestResult) -> bool:
    """Whether a result says that it rests on normal errors."""
    return "assumes normal" in test.caution or "errors are normal" in test.null


QUICK_ROWS = {"diblasi_bowman": 1000, "wilcox_keselman": 1000}
OPTIONS: dict[str, dict[str, Any]] = {"levene": {"center": "mean"}}


def _check_suspects(model: Model, z: Any, order_by: Any, group: Any) -> None:
    with collecting(quiet=True):
        model.check_residuals()
        if z is not None:
            variance_columns(model, z)
        if order_by is not None:
            ordering(model, order_by)
        if group is not None:
            crossed(group_columns(model, group, None)[1], None)


def _run(name: str, listed: Listed, model: Model, given: dict[str, Any]) -> TestResult:
    if model.n > QUICK_ROWS.get(name, np.inf):
        raise InputError(f"Too slow for this table beyond {QUICK_ROWS[name]:,} observations.")
    takes = inspect.signature(listed.run).parameters
    arguments = {key: value for key, value in given.items() if key in takes}
    return listed.run(model, **arguments, **OPTIONS.get(name, {}))


@keeps_warnings
def all_tests(
    model: Any, z: Any = None, *, order_by: Any = None, group: Any = None, rng: Any = None
) -> Battery:
    """Run every test of constant variance that applies, and say why the others do not.

    The table is for comparison. Picking its smallest p-value is not a valid test.

    Parameters
    ----------
    model
        A hetnb fit, a statsmodels OLS or WLS result, or `from_residuals(...)`.
    z : formula, list of names or table, optional
        The columns, for the tests that take them. By default each test uses its own default.
    order_by : str or array, optional
        The variable, for the tests that sort the observations. By default the fitted values.
    group : name, list of names or array, optional
        The groups, for the tests that compare them. By default `order_by`, if that is given.
    rng : int, Generator or None
        A seed, for the tests that resample.

    Examples
    --------
    >>> import hetnb as hn
    >>> fit = hn.ols("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    >>> table = hn.all_tests(fit, rng=0).to_frame()
    >>> print(f"{table.loc['white', 'pvalue']:.4f}")
    0.0302
    """
    seen = as_model(model)
    _check_suspects(seen, z, order_by, group)
    given = {
        "z": z,
        "order_by": "fitted" if order_by is None else order_by,
        "group": order_by if group is None else group,
        "rng": check_rng(rng),
    }
    tests, skipped = {}, {}
    for name, listed in sorted(listed_tests().items(), key=lambda item: item[1].family):
        try:
            with collecting(quiet=True):
                tests[name] = _run(name, listed, seen, given)
        except InputError as error:
            skipped[name] = str(error)
    if not tests:
        raise InputError(f"No test applies. {skipped['breusch_pagan']}")
    for message in dict.fromkeys(m for test in tests.values() for m in test.warnings):
        warn(f"{in_words((n for n in tests if message in tests[n].warnings), 30)}: {message}")
    return Battery(tests=tests, skipped=skipped)
