"""How a fit's observations depend on each other: in clusters, in time, or both."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from hetnb.adapters.record import ForeignDependence
from hetnb.base.arguments import Ints, Mask
from hetnb.base.errors import InputError, listing, name_rows, unknown, warn
from hetnb.formula.syntax import column_meant
from hetnb.formula.values import Factor, column_value, written_dates
from hetnb.io.frames import matching_rows

FEW = 20  # clusters or periods


def ranks(values: Any) -> Ints:
    """0, 1, 2, ... for the distinct values in increasing order."""
    return np.asarray(pd.factorize(values, sort=True)[0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Dependence:
    """What a fit declares, with an entry for each row in use.

    `clusters` holds none, one or two ways of grouping, each coded 0, 1, ... with no gap. `time`
    is each row's rank among the distinct times, so a time that no row has leaves no gap. With
    both, the first way is a panel's unit. `kind` and `lags` are the covariance that another
    library's fit had chosen, and `factor` is its small-sample correction.
    """

    clusters: tuple[Ints, ...] = ()
    cluster_names: tuple[str, ...] = ()
    time: Ints | None = None
    time_name: str | None = None
    kind: str | None = None
    lags: int | None = None
    factor: float = 1.0

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of clusters, each way."""
        return tuple(int(codes.max()) + 1 for codes in self.clusters)

    @property
    def order(self) -> Ints:
        """The rows by unit, and by time within a unit."""
        times = () if self.time is None else (self.time,)
        return np.lexsort((*times, *self.clusters[:1]))

    @property
    def arguments(self) -> str:
        """The declaration as one types it: cluster='firm', time='year'."""
        names = self.cluster_names
        given = {
            "cluster": list(names) if names[1:] else "".join(names),
            "time": self.time_name,
        }
        return ", ".join(f"{key}={value!r}" for key, value in given.items() if value)

    def take(self, keep: Ints | Mask) -> Self:
        """The same declaration on some of the rows."""
        return replace(
            self,
            clusters=tuple(ranks(codes[keep]) for codes in self.clusters),
            time=None if self.time is None else ranks(self.time[keep]),
        )

    def check_clusters(self) -> None:
        """Refuse a single cluster, and warn of few."""
        for name, count in zip(self.cluster_names, self.counts):
            if count < 2:
                raise InputError(
                    f"The cluster column {name!r} has a single value in the rows used. Clustered "
                    "errors compare clusters, so they need at least 2, and are better with 20."
                )
            if count < FEW:
                warn(
                    f"Only {count} clusters in {name!r}, so clustered standard errors are rough. "
                    "With few clusters prefer CR2, and check with hn.wild_bootstrap."
                )

    def check(self, rows: "pd.Index[Any]") -> None:
        """Check the clusters, and refuse a time that is repeated within a unit."""
        self.check_clusters()
        if self.time is None:
            return
        unit = self.clusters[0] if self.clusters else 0
        if (again := pd.Index(unit * len(self.time) + self.time).duplicated(keep=False)).any():
            found = f"The time {self.time_name!r} is repeated"
            raise InputError(
                f"{found} within a unit of {self.cluster_names[0]!r} ({name_rows(rows[again])}). "
                "A panel has one row for each unit and time; cluster= alone needs no times."
                if self.clusters
                else f"{found} ({name_rows(rows[again])}). A series has one row for each time; "
                "for a panel, also name its unit with cluster=."
            )


def _column(
    given: Any, role: str, table: pd.DataFrame, positions: Ints, labelled: bool
) -> "pd.Series[Any]":
    """A named column, or a value for each row of the table, in the rows in use."""
    if isinstance(given, str):
        if (name := column_meant(given, table.columns)) not in table.columns:
            raise unknown(given, f"a column of the data, as {role}= must be", table.columns)
        given = table[name]
    elif labelled and (found := matching_rows(given, table.index)) is not None:
        given = given.take(found)
    if np.ndim(given) != 1 or len(given) != len(table):
        raise InputError(
            f"{role} must name one column, or give a value for each of the {len(table):,} rows."
        )
    column = pd.Series(given)
    column = column.set_axis(table.index).rename(str(column.name or role))
    column = column if len(positions) == len(table) else column.take(positions)
    if column.hasnans:
        raise InputError(
            f"The {role} column {column.name!r} is missing in "
            f"{name_rows(column.index[column.isna()])}. Fill it in, or drop those rows."
        )
    return column


def time_ranks(column: "pd.Series[Any]") -> Ints:
    """The order of numbers, dates, ordered categories, or labels such as 1950Q1."""
    value = column_value(column)
    if not isinstance(value, Factor):
        return ranks(value)
    value = value.used()
    if value.kind == "ordered":
        return value.codes
    if (days := written_dates(replace(value, kind="text"))) is not None:
        return ranks(days)
    numbers = pd.to_numeric(pd.Series(value.levels), errors="coerce")
    if not numbers.hasnans:
        return ranks(numbers.to_numpy())[value.codes]
    shapes = {re.sub(r"\d", "0", level) for level in value.levels}
    if len(shapes) == 1 and re.fullmatch(r"0000\D+00?", shapes.pop()):
        return ranks(np.array(value.levels))[value.codes]
    raise InputError(
        f"The time column {column.name!r} holds text such as {listing(value.levels, 3)}, whose "
        "order is not plain. Make it numbers, dates (pd.to_datetime) or an ordered category."
    )


def cluster_ways(cluster: Any) -> list[Any]:
    """One entry for each way of clustering."""
    if isinstance(cluster, pd.DataFrame):
        return [column for _, column in cluster.items()]
    if isinstance(cluster, list | tuple) and len(cluster) <= 3:
        return list(cluster)
    return [] if cluster is None else [cluster]


def read_dependence(
    cluster: Any, time: Any, table: pd.DataFrame, positions: Ints, labelled: bool = True
) -> Dependence | None:
    """The declaration that `cluster=` and `time=` make; None if they make none."""
    if len(ways := cluster_ways(cluster)) > 2:
        raise InputError(f"cluster takes one column or two, not {len(ways)}.")
    if not ways and time is None:
        return None
    groups = [_column(way, "cluster", table, positions, labelled) for way in ways]
    when = None if time is None else _column(time, "time", table, positions, labelled)
    dependence = Dependence(
        clusters=tuple(pd.factorize(column)[0] for column in groups),
        cluster_names=tuple(str(column.name) for column in groups),
        time=None if when is None else time_ranks(when),
        time_name=None if when is None else str(when.name),
    )
    dependence.check(table.index[positions])
    return dependence


def carried_over(theirs: ForeignDependence) -> Dependence:
    """Another library's declaration, with the covariance that it chose."""
    if theirs.differs:
        warn(f"The standard errors will differ from the fit's own: {theirs.differs}.")
    return Dependence(
        clusters=tuple(pd.factorize(way, use_na_sentinel=False)[0] for way in theirs.clusters),
        cluster_names=tuple(str(way.name or "groups") for way in theirs.clusters),
        time=None if theirs.time is None else ranks(theirs.time),
        time_name=None if theirs.time is None else str(theirs.time.name or "row order"),
        kind=theirs.kind,
        lags=theirs.lags,
        factor=theirs.factor,
    )
