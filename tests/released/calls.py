"""Calls to every public function of version 1, and their results as plain values.

With that version installed, `python tests/released/calls.py` writes results.json beside this file.
"""

import contextlib
import inspect
import io
import json
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import hetnb as hn

STORED = Path(__file__).with_name("results.json")
MODELS = {
    "gala": ("Species ~ Elevation + Adjacent", "Elevation", None),
    "hprice1": ("price ~ lotsize + sqrft + bdrms", "sqrft", None),
    "Salaries": ("salary ~ rank + yrs.service", "yrs.service", None),
    "education49": ("spending ~ urban + income + under18", "income", "1 / income"),
}
PLAIN = """anscombe atkinson bell_mccaffrey bickel box_cox breusch_pagan cook_weisberg diagnose
diblasi_bowman fgls glejser harvey identify influence li_yao loocv modified_breusch_pagan
modified_goldfeld_quandt per_covariate_tests qq_plot remedies simonoff_tsai spread_level verbyla
wald_test white coverage_by_group"""
BY_COLUMN = """bamset bartlett brown_forsythe carapeto_holt evans_king fligner goldfeld_quandt
harrison_mccabe honda horn levene peak_test szroeter"""
SEEDED = "all_tests conformal information_ratio wild_bootstrap"
FORMS = "exp power linear abs one_plus_exp const_power kernel"
# Arguments that keep version 1's numbers where a default has since changed.
AS_RELEASED = {
    "identify": {"method": "standard"},
    "diagnose": {"method": "standard", "rule": "strict"},
    "subset_scan": {"rule": "paper"},
    "remedies": {"rule": "strict"},
    "fgls": {"ddf": "residual"},
    "forward_search": {"rule": "paper"},
}


@cache
def fit_of(name):
    formula, _, weights = MODELS[name]
    data = hn.datasets.load(name)
    return hn.wls(formula, data, weights) if weights else hn.ols(formula, data)


def run(function, name, *arguments, **options):
    options = AS_RELEASED.get(function, {}) | options
    return getattr(hn, function)(fit_of(name), *arguments, **options)


def model_calls(name):
    column, call = MODELS[name][1], partial(partial, run)
    logged = "log({}) ~{}".format(*MODELS[name][0].split(" ~"))
    yield "fit", partial(fit_of, name)
    yield "summary", lambda: fit_of(name).summary("HC3")
    yield "predict", lambda: fit_of(name).predict(interval="confidence")
    yield (
        "predict_original",
        lambda: hn.predict_original(hn.ols(logged, hn.datasets.load(name))),
    )
    smaller = f"{MODELS[name][0]} - {column}"
    pair = [hn.ols(text, hn.datasets.load(name)) for text in (smaller, MODELS[name][0])]
    yield "compare_fits", partial(hn.compare_fits, *pair)
    yield from ((f, call(f, name)) for f in PLAIN.split())
    yield from ((f, call(f, name, column)) for f in BY_COLUMN.split())
    yield from ((f, call(f, name, rng=0)) for f in SEEDED.split())
    yield from ((f"fgls {f}", call("fgls", name, column, form=f)) for f in FORMS.split())
    yield "exact", call("cook_weisberg", name, column, exact=True)
    yield "adaptive", call("identify", name, method="adaptive")
    yield "rackauskas_zuokas", call("rackauskas_zuokas", name, column, rng=0)
    yield "resampled_test", call("resampled_test", name, n_boot=99, rng=0)
    yield "wilcox_keselman", call("wilcox_keselman", name, column, rng=0)
    yield "subset_scan", call("subset_scan", name, n_splits=20, n_boot=99, rng=0)
    yield "forward_search", call("forward_search", name, column, rng=0)


def command_line(*words):
    try:
        from hetnb.cli import main
    except ImportError:
        from hetnb.workbench.cli import main
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(list(words))
    return json.loads(printed.getvalue())


def split():
    data = hn.simulate("fan", 200, rng=0).data
    X = data.drop(columns="y")
    return hn.scan_split(data["y"], X, np.arange(200) % 2 == 0)


def other_residuals():
    gala = hn.datasets.load("gala")
    return hn.white(hn.from_residuals(fit_of("gala").resid, gala[["Elevation", "Area"]]))


def all_calls():
    calls = {f"{name}: {what}": f for name in MODELS for what, f in model_calls(name)}
    for scenario in ("radar", "fan", "circle", "mixed", "hump", "trade", "zhou"):
        calls[f"simulate: {scenario}"] = partial(hn.simulate, scenario, rng=0)
    for number in range(1, 6):
        ids = ["s0"] if number == 4 else ["s0", "abc12"]
        calls[f"lab {number}: answers"] = partial(hn.answer_key, number, ids)
        calls[f"lab {number}: data"] = lambda number=number: hn.lab(number, "abc12").data
    flags = "--json", "--method", "standard"
    calls["json"] = partial(command_line, "diagnose", "gala", MODELS["gala"][0], *flags)
    calls["scan_split"], calls["from_residuals"] = split, other_residuals
    calls["read"] = partial(hn.read, Path(__file__).parent.parent / "files" / "write_csv2.csv")
    study = ["breusch_pagan", "white"], ["fan"]
    calls["power_study"] = partial(hn.power_study, *study, reps=20, rng=0, n_jobs=1)
    return calls


def plain(value, depth=0):
    """Numbers, column names and attribute names. Prose is left out, since it may be bettered."""
    if isinstance(value, bool | int | float | np.bool_ | np.number):
        return float(f"{value:.10g}") if np.isfinite(value) else str(float(value))
    if isinstance(value, pd.DataFrame):
        return {str(name): plain(column) for name, column in list(value.items())[:12]}
    if isinstance(value, dict):
        return {str(name): plain(part, depth) for name, part in value.items()}
    if isinstance(value, pd.Series | pd.Index | np.ndarray | list | tuple):
        numbers = np.asarray(value if hasattr(value, "dtype") else pd.Series(list(value)))
        if numbers.dtype.kind not in "biuf":
            return None
        v = np.nan_to_num(numbers.astype(float).ravel(), posinf=0, neginf=0)
        return [len(v), plain(np.abs(v).sum()), plain(np.abs(v) @ np.arange(len(v)))]
    if type(value).__module__.startswith("hetnb") and depth < 2:
        names = [name for name in dir(value) if not name.startswith("_")]
        return {name: plain(attribute(value, name), depth + 1) for name in names}
    return None


def attribute(value, name):
    try:
        return getattr(value, name)
    except (hn.InputError, AttributeError):
        return None


def result_of(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return plain(call())
        except hn.InputError:
            return None


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [
        f"{p.name} {p.kind.name}{'' if p.default is p.empty else ' optional'}" for p in found
    ]


if __name__ == "__main__":
    functions = {name: getattr(hn, name) for name in hn.__all__}
    stored = {name: result_of(call) for name, call in all_calls().items()}
    stored["signatures"] = {
        name: parameters(f) if inspect.isfunction(f) else None for name, f in functions.items()
    }
    lines = [f"{json.dumps(k)}: {json.dumps(v, separators=',:')}" for k, v in stored.items()]
    STORED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
