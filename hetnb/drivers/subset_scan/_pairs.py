"""The pairs of covariates to try, and the interaction in the grid of each."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from hetnb.base.arguments import Floats, Ints
from hetnb.base.errors import InputError, unknown
from hetnb.drivers.subset_scan._covariates import Cut
from hetnb.drivers.subset_scan.extensions import as_normal, interaction, rank_sizes
from hetnb.regression.multiple_testing import resampled_pvalues


def check_pairs(pairs: Any, names: list[str]) -> list[tuple[int, int]]:
    """The positions of the pairs to try: none, all, or those named."""
    if isinstance(pairs, bool | np.bool_):
        if pairs and len(names) < 2:
            raise InputError("pairs=True needs at least two covariates. Name more with z=.")
        return list(combinations(range(len(names)), 2)) if pairs else []
    found = []
    for pair in pairs if isinstance(pairs, list | tuple) else [None]:
        if not isinstance(pair, list | tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(
                "pairs must be True, False, or a list of pairs of different covariates "
                f"such as [('x1', 'x2')], not {pairs!r}."
            )
        for name in pair:
            if name not in names:
                raise unknown(name, "a covariate of this scan", names)
        i, j = sorted(map(names.index, pair))
        found.append((i, j))
    return list(dict.fromkeys(found))


class Pairs:
    """Measures the interaction in the grid of each pair."""

    def __init__(
        self, e: Floats, names: list[str], cut: Cut, pairs: list[tuple[int, int]]
    ) -> None:
        self.sizes, self.names, self.cut, self.pairs = rank_sizes(e), names, cut, pairs

    def _each(self, draws: Ints) -> Iterator[tuple[Floats, int]]:
        sizes = self.sizes[np.ascontiguousarray(draws.T)]
        sizes = (sizes - sizes.mean(axis=0)) / np.maximum(sizes.std(axis=0), 1e-6)
        for i, j in self.pairs:
            yield interaction(self.cut.interval(i), self.cut.interval(j), sizes)

    def highest(self, draws: Ints, stopped: Callable[[], bool] = bool) -> Floats:
        """For each sample, its most extreme pair's standardised statistic."""
        highest = np.full(len(draws), -np.inf)
        for statistic, df in self._each(draws):
            if stopped():
                break
            highest = np.maximum(highest, as_normal(statistic, df))
        return highest

    def table(self, null: Floats) -> pd.DataFrame:
        """A row for each pair, most suspect first; `null` is the resamples' highest."""
        found = list(self._each(np.arange(len(self.sizes))[None]))
        z = np.concatenate([as_normal(*pair) for pair in found])
        columns = {
            "first": [self.names[i] for i, _ in self.pairs],
            "second": [self.names[j] for _, j in self.pairs],
            "statistic": [statistic[0] if df else np.nan for statistic, df in found],
            "df": [df for _, df in found],
            "adjusted": resampled_pvalues(z - 1e-9, null[:, None]),
        }
        return pd.DataFrame(columns).take(np.argsort(-z, kind="stable")).reset_index(drop=True)
