"""Mark a function as a test, and the widgets, the studies and the manual find it."""

import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

from hetnb.base.errors import keeps_warnings, warn
from hetnb.base.results import TestResult
from hetnb.regression._model import as_model


@dataclass(frozen=True)
class Listed:
    """A test's function, its family, and the situation that it suits."""

    run: Callable[..., TestResult]
    family: str
    suits: str

    @property
    def takes(self) -> str | None:
        """The argument that names the suspects, such as 'z' or 'order_by', if there is one."""
        parameters = list(inspect.signature(self.run).parameters.values())[1:]
        positional = [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD]
        return positional[0] if positional else None


_TESTS: dict[str, Listed] = {}
_P = ParamSpec("_P")
_T = TypeVar("_T", bound=TestResult)
_ALLOW_DEPENDENCE = ("breusch_pagan", "white")


def _for_independent(test: Callable[_P, _T]) -> Callable[_P, _T]:
    """The same test, which refuses a fit that declares clusters or time."""

    @wraps(test)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        model = as_model(args[0] if args else kwargs.pop("model", None))
        given: Any = (model.independent(f"hn.{test.__name__}"), *args[1:])
        return test(*given, **kwargs)

    return checked


def variance_test(family: str, suits: str) -> Callable[[Callable[_P, _T]], Callable[_P, _T]]:
    """List a test under its function's name, for `all_tests`, `power_study` and the widgets.

    Parameters
    ----------
    family : str
        The kind of test, by which tables group it.
    suits : str
        The kind of heteroscedasticity that it finds well.

    Examples
    --------
    A test is a function of a model that returns a `TestResult`.

    >>> import hetnb as hn
    >>> def against_fitted(model):
    ...     return hn.breusch_pagan(model, "~ fitted")
    >>> listed = hn.variance_test("auxiliary regression", "variance that follows the mean")
    >>> against_fitted = listed(against_fitted)  # doctest: +SKIP
    """

    def register(test: Callable[_P, _T]) -> Callable[_P, _T]:
        refuses = (
            test.__module__.startswith("hetnb.") and test.__name__ not in _ALLOW_DEPENDENCE
        )
        keeping = keeps_warnings(_for_independent(test) if refuses else test)
        if not test.__module__.startswith("hetnb."):
            _import_ours()
        taken = _TESTS.get(test.__name__)
        if taken and taken.run.__module__.startswith("hetnb."):
            if not test.__module__.startswith("hetnb."):
                warn(
                    f"hetnb already has a test called {test.__name__}, so this one is not listed."
                )
            return keeping
        _TESTS[test.__name__] = Listed(keeping, family, suits)
        return keeping

    return register


@cache
def _import_ours() -> None:
    """A decorator runs only when its module is imported."""
    for module in pkgutil.walk_packages(
        import_module("hetnb.detect").__path__, "hetnb.detect."
    ):
        import_module(module.name)


def listed_tests() -> dict[str, Listed]:
    """Every test, by name."""
    _import_ours()
    return dict(sorted(_TESTS.items()))
