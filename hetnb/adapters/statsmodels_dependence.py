"""Read the clusters, times and lags behind a statsmodels result's `cov_type`."""

from typing import Any

import numpy as np
import pandas as pd

from hetnb.adapters.record import ForeignDependence


def _clustered(cov_type: str, options: dict[str, Any]) -> ForeignDependence:
    groups = pd.DataFrame(options["groups"], copy=True)
    ways = tuple(
        column.rename(name if isinstance(name, str) else f"groups{place or ''}")
        for place, (name, column) in enumerate(groups.items())
    )
    if cov_type != "cluster":
        differs = "its jackknife becomes CR3, which has no small-sample factor"
        return ForeignDependence(kind="CR3", clusters=ways, differs=differs)
    corrected = options.get("use_correction", True)
    return ForeignDependence(kind="CR1" if corrected else "CR0", clusters=ways)


def _runs(options: dict[str, Any]) -> "pd.Series[Any]":
    """A panel's units as statsmodels finds them: where the group changes, or time goes back."""
    by_group = options.get("groups") is not None
    values = np.asarray(options["groups" if by_group else "time"])
    starts = values[1:] != values[:-1] if by_group else values[1:] < values[:-1]
    name = getattr(options.get("groups"), "name", None) or "unit"
    return pd.Series(np.append(0, np.cumsum(starts)), name=name)


def _in_time(cov_type: str, options: dict[str, Any], n: int, k: int) -> ForeignDependence:
    unit, time, differs = None, pd.Series(np.arange(n)), []
    if cov_type == "hac-panel":
        unit = _runs(options)
        time = unit.groupby(unit).cumcount()
    elif cov_type == "hac-groupsum":
        time = pd.Series(
            np.asarray(options["time"]), name=getattr(options["time"], "name", "time")
        )
        unit = _runs(options)
        if pd.MultiIndex.from_arrays([unit, time]).has_duplicates:  # not sorted by unit
            unit = time.groupby(time).cumcount().rename("unit")
        if np.ptp(time.to_numpy()) >= time.nunique():
            differs.append("periods that have no row are closed up")
    if getattr(options.get("weights_func"), "__name__", "") != "weights_bartlett":
        differs.append("its kernel is replaced by Bartlett's")
    correction, lags = options.get("use_correction"), options["maxlags"]
    G = (unit if unit is not None and cov_type == "hac-panel" else time).nunique()
    factors = {"hac": n / (n - k), "cluster": G / max(G - 1, 1) * (n - 1) / (n - k)}
    lags = int(4 * (time.nunique() / 100) ** (2 / 9)) if lags is None else int(lags)
    return ForeignDependence(
        kind="DK" if cov_type == "hac-groupsum" else "HAC",
        clusters=(unit,) if unit is not None and unit.any() else (),
        time=time,
        lags=lags,
        factor=factors.get("hac" if correction and cov_type == "hac" else str(correction), 1.0),
        differs=", and ".join(differs),
    )


def read_cov_type(result: Any, n: int, k: int) -> ForeignDependence | None:
    """What a fit of n rows and k columns declared; None if it takes them as independent."""
    cov_type = str(getattr(result, "cov_type", "")).lower().replace("nw-", "hac-")
    if cov_type.startswith("cluster"):
        return _clustered(cov_type, result.cov_kwds)
    return _in_time(cov_type, result.cov_kwds, n, k) if cov_type.startswith("hac") else None
