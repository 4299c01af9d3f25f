"""Read a linearmodels result: panels, absorbed effects and instrumental variables."""

from typing import Any

import numpy as np
import pandas as pd

from hetnb.adapters.other_records import ForeignPanel
from hetnb.adapters.record import ForeignDependence
from hetnb.base.errors import InputError

_PANELS = ("PanelOLS", "PooledOLS", "RandomEffects")
_OTHERS = ("IV2SLS", "IVLIML", "IVGMM", "IVGMMCUE", "AbsorbingLS")
_WHY_NOT = {
    "FirstDifferenceOLS": "differencing correlates the residuals. Use PanelOLS with entity_effects",
    "BetweenOLS": "its residuals are those of group means. Fit hn.ols to the means",
    "FamaMacBeth": "it is many regressions. Use PanelOLS with time_effects",
}


def _check(result: Any, model: Any) -> None:
    kind = type(model).__name__
    if kind not in _PANELS + _OTHERS:
        why = _WHY_NOT.get(kind, f"hetnb reads only {', '.join(_PANELS + _OTHERS)}")
        raise InputError(f"A linearmodels {kind} is not supported: {why}.")
    if result is model:
        raise InputError(f"This linearmodels {kind} is not fitted yet. Pass its .fit().")
    if kind == "AbsorbingLS" and (model._interaction_list or model._absorb_inter.cont.shape[1]):
        raise InputError(
            "An AbsorbingLS that absorbs continuous variables or interactions is not supported, "
            "only categorical effects. Move the continuous ones into exog."
        )


def _effects(model: Any, places: pd.DataFrame) -> pd.DataFrame:
    """The absorbed labels. A random effect is absorbed too, which leaves the errors within."""
    kind = type(model).__name__
    if kind == "AbsorbingLS":
        return pd.DataFrame(model._absorb_inter.cat).set_axis(places.index)
    if kind != "PanelOLS":
        return places.iloc[:, : int(kind == "RandomEffects")]
    own = places.loc[:, [model.entity_effects, model.time_effects]]
    if not model.other_effects:
        return own
    return pd.concat([own, model._other_effect_cats.dataframe.set_axis(own.index)], axis=1)


def _clusters(codes: Any, known: pd.DataFrame) -> ForeignDependence:
    """linearmodels keeps no names for its clusters, so each takes that of a column like it."""
    ways = []
    for j, way in enumerate(np.asarray(codes).reshape(len(known), -1).T):
        own = pd.factorize(way)[0]
        alike = (
            n for n, column in known.items() if np.array_equal(pd.factorize(column)[0], own)
        )
        ways.append(pd.Series(own, name=next(alike, f"cluster{j + 1}")))
    return ForeignDependence(kind="CR1", clusters=tuple(ways))


def _dependence(
    result: Any, places: pd.DataFrame, known: pd.DataFrame
) -> ForeignDependence | None:
    if type(result.model).__name__ not in _PANELS:
        config = result.cov_config
        if config.get("clusters") is not None:
            return _clusters(config["clusters"], known)
        if "kernel" not in config:
            return None
        order = pd.Series(np.arange(len(known)), name="row order")
        return ForeignDependence(kind="HAC", time=order, lags=int(config["bandwidth"]))
    covariance = result._deferred_cov.__self__
    kind = type(covariance).__name__
    if kind == "ClusteredCovariance" and len(np.unique(covariance._clusters)) < len(known):
        return _clusters(covariance._clusters, known)
    if (ours := {"DriscollKraay": "DK", "ACCovariance": "HAC"}.get(kind)) is None:
        return None
    return ForeignDependence(kind=ours, clusters=(places.iloc[:, 0],), time=places.iloc[:, 1])


def read_linearmodels(result: Any) -> ForeignPanel:
    """The record of a result. Its table holds only the columns that the model was given."""
    model = getattr(result, "model", result)
    _check(result, model)
    rows, panel = result.resids.index, type(model).__name__ in _PANELS

    def part(name: str) -> pd.DataFrame:
        held = getattr(model, name, None)
        if held is None or not held.shape[0 if panel else 1]:
            return pd.DataFrame(index=rows)
        frame: pd.DataFrame = held.dataframe if panel else held.pandas
        return frame.set_axis(rows).rename(columns=str)

    y, exog, endog, weights = map(part, ("dependent", "exog", "endog", "weights"))
    exogenous = pd.concat([exog, part("instruments")], axis=1)
    places = pd.DataFrame(index=rows)
    if panel:
        names = [str(name or usual) for name, usual in zip(rows.names, ("entity", "time"))]
        places = pd.DataFrame({n: rows.get_level_values(j) for j, n in enumerate(names)}, rows)
    effects, w = _effects(model, places), weights.to_numpy(float)[:, 0]
    known = pd.concat([places, effects, exogenous], axis=1)
    table = pd.concat([y, endog, known], axis=1).rename(columns=str)
    plain = ~table.columns.duplicated() & ~table.columns.str.contains(r"\[.*\]")
    coef = result.params.rename(str)
    usual = (
        "Homoskedastic" in type(result._deferred_cov.__self__).__name__
        if panel
        else (result.cov_type in ("unadjusted", "homoskedastic"))
    )
    robust = 'cov_type="clustered", cluster_entity=True' if panel else 'cov_type="robust"'
    return ForeignPanel(
        library="linearmodels",
        response=y.columns[0],
        y=y.to_numpy(float)[:, 0],
        names=tuple(exogenous.columns),
        X=np.array(exogenous, float, order="F"),
        weights=w if np.ptp(w) else None,
        coef=coef.to_numpy(float),
        resid=result.resids.to_numpy(float),
        labels=rows,
        positions=np.arange(len(rows)),
        size=len(rows),
        formula=str(
            getattr(model, "formula", None) or f"{type(model).__name__} of {y.columns[0]}"
        ),
        table=table.loc[:, plain].copy(),
        dependence=_dependence(result, places, known),
        effects=effects,
        linear=pd.concat([exog, endog], axis=1)[coef.index].to_numpy(float)
        @ coef.to_numpy(float),
        endogenous=tuple(endog.columns),
        sandwich=f"fit.model.fit({robust})" * usual,
    )
