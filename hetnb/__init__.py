"""Modules:

- `hetnb.adapters.tables`: The table behind a foreign fit: the user's own, as far as it still agrees with the result.
- `hetnb.base.arguments`: One check for each kind of argument, so that every method refuses in the same words.
- `hetnb.base.display`: One description of a result, drawn as text in a terminal and as HTML in a notebook.
- `hetnb.base.errors`: The one error and the one warning that hetnb raises.
- `hetnb.base.look`: One palette, one kind of panel, and a line on each saying how to read it.
- `hetnb.base.progress`: A bar that appears once a run has lasted long enough to wonder about.
- `hetnb.formula.arguments`: The arguments of a formula's functions.
- `hetnb.formula.syntax`: From the text of an R formula to a tree, without running any of it.
- `hetnb.studies.power_plot`: `power_plot`: curves against the number of rows, or a board of methods and scenarios.
- `hetnb.studies.trials`: Draw one sample, show it to every method, and mark their answers against the truth."""

import lazy_loader as _lazy

# nbdev-export rewrites the docstring above, with a list of internals. This is the one for help().
__doc__ = """Learn, diagnose and fix non-constant variance in regression.

The public names are those listed in ``__init__.pyi``. Each is imported on first use.
Sub-packages are internal and may change.
"""
_public, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
_IN_R = {
    "lm": "ols or wls",
    "bptest": "breusch_pagan",
    "ncvTest": "cook_weisberg",
    "gqtest": "goldfeld_quandt",
    "gls": "fgls",
    "boxcox": "box_cox",
    "anova": "compare_fits",
}


def __getattr__(name: str) -> object:
    if name in _IN_R:
        raise AttributeError(f"{name} is R's name. In hetnb it is {_IN_R[name]}.")
    return _public(name)
