"""Read a result of pyfixest's feols. It has no public way to its data, so this uses its own."""

from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from hetnb.adapters.other_records import ForeignPanel
from hetnb.adapters.record import ForeignDependence
from hetnb.base.errors import InputError
from hetnb.io.frames import as_frame


def _check(result: Any) -> None:
    kind = type(result).__name__
    if kind == "FixestMulti":
        raise InputError("This pyfixest result holds several fits. Pass .fetch_model(0).")
    if kind not in ("Feols", "Feiv") or result._method != "feols":
        raise InputError(
            f"A pyfixest {kind} ({getattr(result, '_method', 'no fit')}) is not supported, only "
            "feols. For a GLM, fit it with statsmodels, with a column for each effect."
        )
    if not hasattr(result, "_data"):
        raise InputError(
            "This pyfixest result no longer holds its data. Fit it again without lean=True or "
            "store_data=False."
        )
    if result._has_weights and result._weights_type == "fweights":
        raise InputError(
            "A pyfixest fit with fweights is not supported: each observation needs its own "
            "residual. Repeat the rows, and fit again."
        )


def _dependence(result: Any, data: pd.DataFrame) -> ForeignDependence | None:
    if result._is_clustered:
        return ForeignDependence(
            kind="CR1", clusters=tuple(data[c] for c in result._clustervar)
        )
    if result._vcov_type != "HAC":
        return None
    kind = "DK" if result._vcov_type_detail == "DK" else "HAC"
    units = (data[result._panel_id],) if result._panel_id else ()
    return ForeignDependence(
        kind=kind, clusters=units, time=data[result._time_id], lags=result._lag
    )


def read_pyfixest(result: Any) -> ForeignPanel:
    """The record of a result, with its columns as they were before demeaning."""
    _check(result)
    raw = copy(result)
    raw._data, raw._drop_singletons = result._data.copy(), False
    raw.prepare_model_matrix()
    data, resid, coef = raw._data, np.array(result.resid(), float), result.coef()
    y = raw._Y.to_numpy(float)[:, 0]
    if len(y) != len(resid) or not np.array_equal(y, result._Y_untransformed.iloc[:, 0]):
        raise InputError("The data of this pyfixest result have changed. Fit it again.")
    exogenous = raw._Z if result._is_iv else raw._X
    size = len(data) + len(result._na_index)  # pyfixest keeps neither labels nor dropped rows
    positions = np.delete(np.arange(size), list(result._na_index))
    table = as_frame(data).set_axis(positions).reindex(pd.RangeIndex(size))
    usual = result._vcov_type == "iid"
    return ForeignPanel(
        library="pyfixest",
        response=str(result._depvar),
        y=y,
        names=tuple(map(str, exogenous.columns)),
        X=np.array(exogenous, float, order="F"),
        weights=result._weights.ravel().astype(float) if result._has_weights else None,
        coef=coef.to_numpy(float),
        resid=resid,
        labels=None,
        positions=positions,
        size=size,
        formula=str(result._fml),
        table=table,
        dependence=_dependence(result, data),
        effects=pd.DataFrame(index=data.index) if raw._fe is None else raw._fe,
        linear=raw._X[list(coef.index)].to_numpy(float) @ coef.to_numpy(float),
        endogenous=tuple(name for name in raw._X.columns if name not in exogenous.columns),
        sandwich='fit.vcov("hetero").summary()' * usual,
    )
