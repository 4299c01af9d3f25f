"""What the bootstrap found, kept so that another level or adjustment costs nothing."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from hetnb.base.arguments import Floats
from hetnb.drivers.subset_scan._records import Intervals


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """All that the resampling found. Sample 0 is the observed one."""

    rates: Floats  # [sample, covariate]
    scores: Floats  # [sample]: the global statistic
    e: Floats
    e_label: str
    rows: "pd.Index[Any]"
    counter: Intervals
    intervals: pd.DataFrame
    pairs: pd.DataFrame | None
    K: int
    tried: list[int]
    n_splits: int
    warnings: tuple[str, ...]
