"""Learn, diagnose and fix non-constant variance in regression.

The public names are those listed in ``__init__.pyi``. Each is imported on first use.
Sub-packages are internal and may change.
"""

import lazy_loader as _lazy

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
