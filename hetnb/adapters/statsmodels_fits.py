"""Read a statsmodels least-squares result: OLS, WLS, or GLS with a diagonal sigma."""

import warnings
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from hetnb.adapters.record import ForeignFit
from hetnb.adapters.statsmodels_dependence import read_cov_type
from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError


def _unsupported(name: str) -> InputError:
    return InputError(
        f"A statsmodels {name} is not supported, only OLS, WLS, GLM, Logit, Probit, Poisson "
        "and NegativeBinomial. For the residuals of a continuous response, use hn.from_residuals."
    )


def check_held(result: Any, model: Any) -> None:
    """Refuse whatever is not one unpenalised regression with its data."""
    kind = type(model).__name__
    selected = getattr(result, "regularized", False) and not np.all(result.params)
    if selected or type(result).__name__.startswith(("Regularized", "L1")):
        raise _unsupported(f"regularized {kind}")
    if model.endog is None:
        raise InputError(
            "This statsmodels result no longer holds its data: remove_data() or "
            "save(remove_data=True) took them out. Fit it again."
        )
    if model.exog is None:
        raise InputError("The statsmodels model has no predictors, not even a constant.")
    if np.ndim(model.endog) > 1:
        raise InputError(
            f"The statsmodels fit has {model.endog.shape[1]} response columns. Fit one at a time."
        )
    if not (np.isfinite(model.exog).all() and np.isfinite(model.endog).all()):
        raise InputError(
            "The statsmodels fit has missing or infinite values. Use missing='drop'."
        )


def _weights(model: Any) -> Floats | None:
    if type(model).__name__ == "WLS":
        weights = np.array(np.broadcast_to(model.weights, len(model.endog)), float)
    elif (sigma := getattr(model, "sigma", None)) is None:
        return None
    elif sigma.ndim == 2 and np.count_nonzero(sigma) > np.count_nonzero(np.diag(sigma)):
        raise _unsupported("GLS with correlated errors (a sigma that is not diagonal)")
    else:
        with np.errstate(divide="ignore"):
            weights = 1 / np.array(sigma if sigma.ndim == 1 else np.diag(sigma), float)
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("The statsmodels fit has negative, missing or infinite weights.")
    return weights


def _coded(spec: Any, names: tuple[str, ...], table: pd.DataFrame) -> Floats:
    """The columns that the fit's formula makes of a table, by patsy or by formulaic."""
    plain = table.reset_index(drop=True)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            if hasattr(spec, "get_model_matrix"):  # which codes an unseen level as the baseline
                mismatch = import_module("formulaic.errors").DataMismatchWarning
                warnings.simplefilter("error", mismatch)
                made = spec.get_model_matrix(plain, context={"np": np})
            else:
                build = import_module("patsy").build_design_matrices
                made = build([spec], plain, return_type="dataframe")[0]
        return pd.DataFrame(made).reindex(plain.index)[list(names)].to_numpy(float)
    except Exception as error:  # each formula library has its own
        raise InputError(f"statsmodels could not apply its formula to new: {error}") from error


def read_statsmodels(result: Any) -> ForeignFit:
    """The record of a statsmodels result, or of a model that is yet to be fitted."""
    model = getattr(result, "model", result)
    if type(model).__name__ not in ("OLS", "WLS", "GLS"):
        raise _unsupported(type(model).__name__)
    check_held(result, model)
    weights = _weights(model)
    result = model.fit() if result is model else result
    return record_of(result, weights, result.resid)


def record_of(result: Any, weights: Floats | None, resid: Any) -> ForeignFit:
    """What every statsmodels regression holds."""
    model, data = result.model, result.model.data
    names = tuple(str(name) for name in model.exog_names[: model.exog.shape[1]])
    spec = getattr(data, "model_spec", None) or getattr(data, "design_info", None)
    dropped = getattr(data, "missing_row_idx", [])
    size = len(model.endog) + len(dropped)
    table = getattr(data, "frame", None)
    labelled = table is None or isinstance(table, pd.DataFrame)
    return ForeignFit(
        library="statsmodels",
        response=str(model.endog_names),
        y=np.array(model.endog, float),
        names=names,
        X=np.array(model.exog, float, order="F"),
        weights=weights,
        coef=np.array(result.params, float),
        resid=np.array(resid, float),
        labels=data.row_labels if labelled else None,
        positions=np.delete(np.arange(size), dropped),
        size=size,
        formula=str(getattr(model, "formula", None) or ""),
        coder=None if spec is None else partial(_coded, spec, names),
        table=table,
        dependence=read_cov_type(result, *model.exog.shape),
    )
