"""Read a statsmodels GLM, or a discrete model that is one: logit, probit and the counts."""

from dataclasses import replace
from typing import Any

import numpy as np

from hetnb.adapters.other_records import ForeignGlm
from hetnb.adapters.record import ForeignFit
from hetnb.adapters.statsmodels_fits import check_held, read_statsmodels, record_of
from hetnb.base.errors import InputError, warn

_FAMILIES = {
    "Binomial": "binomial",
    "Logit": "binomial",
    "Probit": "binomial",
    "Poisson": "Poisson",
    "NegativeBinomial": "negative binomial",
    "NegativeBinomialP": "negative binomial",
    "Gamma": "gamma",
    "Gaussian": "Gaussian",
}


def _offsets(model: Any) -> list[str]:
    """The attributes that add to the linear predictor. statsmodels keeps the exposure's log."""
    return [name for name in ("offset", "exposure") if np.any(getattr(model, name, None))]


def _from_glm(result: Any, model: Any, linear: Any) -> dict[str, Any]:
    if np.any(model.freq_weights != 1):
        raise InputError(
            "A GLM with freq_weights is not supported: each observation needs its own residual. "
            "Repeat the rows, as data.loc[data.index.repeat(counts)] does, and fit again."
        )
    family, link = type(model.family).__name__, model.family.link
    continuous = family in ("Gamma", "Gaussian")
    return {
        "mean": link.inverse(linear),
        "slope": link.inverse_deriv(linear),
        "prior": np.array(model.var_weights * model.n_trials, float),
        "dispersion": float(result.scale if continuous else getattr(model.family, "alpha", 0)),
        "estimated": continuous,
    }


def _from_discrete(result: Any, model: Any, linear: Any) -> dict[str, Any]:
    binary = _FAMILIES[type(model).__name__] == "binomial"
    mean = model.cdf(linear) if binary else np.exp(linear)
    method = getattr(model, "loglike_method", "")
    dispersion, estimated = (
        float(method == "geometric"),
        len(result.params) > model.exog.shape[1],
    )
    if estimated:
        power = getattr(model, "parameterization", 1 if method == "nb1" else 2)
        dispersion = max(np.asarray(result.params)[-1], 0) * mean ** (power - 2.0)
    return {
        "mean": mean,
        "slope": model.pdf(linear) if binary else mean,
        "prior": np.ones(len(mean)),
        "dispersion": dispersion,
        "estimated": estimated,
    }


def _as_counts(model: Any) -> str:
    link = getattr(getattr(model, "family", None), "link", None)
    weighted = np.any(getattr(model, "var_weights", 1) != 1)
    if weighted or (link is not None and type(link).__name__.lower() != "log"):
        return ""
    offset = " + ".join(f"fit.model.{name}" for name in _offsets(model))
    return "fit.model.endog, fit.model.data.orig_exog" + f", offset={offset}" * bool(offset)


def read_any_statsmodels(result: Any) -> ForeignFit:
    """The record of a result. A Gaussian GLM with the identity link is least squares."""
    model = getattr(result, "model", result)
    kind = type(model).__name__
    if kind != "GLM" and kind not in _FAMILIES:
        return read_statsmodels(result)
    name = type(model.family).__name__ if kind == "GLM" else kind
    if name not in _FAMILIES:
        raise InputError(
            f"A GLM of the {name} family is not supported, only the binomial, Poisson, negative "
            "binomial, gamma and Gaussian."
        )
    check_held(result, model)
    result = model.fit(disp=0) if result is model else result
    if not getattr(result, "mle_retvals", {}).get("converged", getattr(result, "converged", 1)):
        warn(f"The statsmodels {kind} did not converge, so its residuals may mislead.")
    k, offsets = model.exog.shape[1], _offsets(model)
    coef = np.array(result.params, float)[:k]
    linear = model.exog @ coef + sum(np.asarray(getattr(model, part)) for part in offsets)
    parts = (_from_glm if kind == "GLM" else _from_discrete)(result, model, linear)
    fit = record_of(result, None, model.endog - parts["mean"])
    if name == "Gaussian" and type(model.family.link).__name__.lower() == "identity":
        weights = parts["prior"] if np.any(parts["prior"] != 1) else None
        if not offsets:
            return replace(fit, weights=weights)
    if not isinstance(model.endog_names, str):  # successes and failures, or two labels
        fit = replace(fit, response="proportion")
    quasi = not parts["estimated"] and getattr(result, "scale", 1) != 1
    return ForeignGlm(
        **vars(replace(fit, coef=coef)),
        **parts,
        family=_FAMILIES[name],
        linear=linear,
        robust=quasi or result.cov_type != "nonrobust",
        as_counts=_as_counts(model),
    )
