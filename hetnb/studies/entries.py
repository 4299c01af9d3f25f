"""The methods and scenarios of a study, given by name or as functions.

A study may run for an hour, so a misspelt name or option is refused before it starts.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from hetnb.base.errors import InputError, unknown
from hetnb.data.scenarios import all_scenarios
from hetnb.detect._registry import listed_tests
from hetnb.drivers.identify._identify import identify
from hetnb.drivers.information_ratio._information_ratio import information_ratio
from hetnb.drivers.information_ratio._per_covariate import per_covariate_tests
from hetnb.drivers.subset_scan._comparators import (
    modified_breusch_pagan,
    modified_goldfeld_quandt,
)
from hetnb.drivers.subset_scan._scan import subset_scan


def all_methods() -> dict[str, Callable[..., Any]]:
    """Every selection and every test, by name."""
    selections: list[Callable[..., Any]] = [
        identify,
        subset_scan,
        information_ratio,
        modified_breusch_pagan,
        modified_goldfeld_quandt,
        per_covariate_tests,
    ]
    tests = {name: listed.run for name, listed in listed_tests().items()}
    return {method.__name__: method for method in selections} | tests


@dataclass(frozen=True, eq=False)
class StudyEntry:
    """A method or a scenario, with its options."""

    function: Callable[..., Any]
    options: dict[str, Any]

    @property
    def name(self) -> str:
        """The call in short, such as "fan(p=10)"."""
        name = getattr(self.function, "__name__", type(self.function).__name__)
        shown = (
            f"{key}={value if isinstance(value, str | int | float | None) else '...'}"
            for key, value in sorted(self.options.items())
        )
        return f"{name}({', '.join(shown)})" if self.options else name


def parameters(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """A function's parameters. One that will not say is taken to accept anything."""
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return parameters(lambda *args, **options: None)


def _has_options(given: Any) -> bool:
    return isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[1], Mapping)


def _entry(given: Any, kind: str) -> StudyEntry:
    pair: Any = given if _has_options(given) else (given, {})
    function, options = pair
    if isinstance(function, partial) and not function.args:
        options, function = {**function.keywords, **options}, function.func
    if isinstance(function, str):
        known = all_methods() if kind == "method" else all_scenarios()
        if function not in known:
            raise unknown(function, f"a {kind}", known)
        function = known[function]
    if not callable(function):
        raise InputError(
            f"A {kind} must be a name, a function, or a pair (name, options), but one is of type "
            f"{type(function).__name__}."
        )
    entry, taken = StudyEntry(function, dict(options)), parameters(function)
    needed = ["model"] if kind == "method" else ["n", "rng"]
    if not any(p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in taken.values()):
        if len(taken) < len(needed):
            raise InputError(f"The {kind} {entry.name} must take ({', '.join(needed)}).")
        offered = list(taken)[len(needed) :]
        for option in entry.options.keys() - offered:
            raise unknown(option, f"an option of {StudyEntry(function, {}).name}", offered)
    return entry


def read_entries(given: Any, kind: str) -> dict[str, StudyEntry]:
    """The entries by their labels. `kind` is "method" or "scenario"."""
    if isinstance(given, Mapping):
        labelled = [(str(label), _entry(each, kind)) for label, each in given.items()]
    else:
        alone = isinstance(given, str) or _has_options(given) or not isinstance(given, Iterable)
        entries = [_entry(each, kind) for each in ([given] if alone else given)]
        labelled = [(entry.name, entry) for entry in entries]
    labels = [label for label, _ in labelled]
    if not labels:
        raise InputError(f"A study needs at least one {kind}.")
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(
                f"Two {kind}s are both called {label!r}. Leave one out, or label them with a "
                "dictionary: {'first': ..., 'second': ...}."
            )
    return dict(labelled)
