"""The one error and the one warning that hetnb raises.

Python shows a warning once and forgets it, so `warn` also keeps it for the result. A method
that refits for its own purposes collects quietly: those warnings are about its scratch work.
"""

import functools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import ParamSpec, TypeVar


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out.

    Examples
    --------
    >>> import hetnb as hn
    >>> try:
    ...     hn.datasets.load("gaal")
    ... except hn.InputError as error:
    ...     print(error)
    'gaal' is not a data set. Did you mean 'gala'? ...
    """


class TooFewObservations(InputError):
    """A refusal that a smaller method may get round."""


class HetnbWarning(UserWarning):
    """Something was dropped, capped or is doubtful. The result keeps it in `.warnings`.

    Examples
    --------
    >>> import hetnb as hn
    >>> schools = hn.datasets.load("PublicSchools")
    >>> hn.ols("Expenditure ~ Income", schools).warnings
    ("Dropped 1 of 51 rows for a missing value in 'Expenditure' (row 49).",)
    """


_collectors: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("notes", default=())


@contextmanager
def collecting(*, quiet: bool = False) -> Iterator[list[str]]:
    """Gather the messages given to `warn`. If `quiet`, nobody else sees them."""
    messages: list[str] = []
    token = _collectors.set(((messages, quiet), *_collectors.get()))
    try:
        yield messages
    finally:
        _collectors.reset(token)


def warn(message: str) -> None:
    """Issue a `HetnbWarning` that points at the user's own line."""
    for messages, quiet in _collectors.get():
        if message in messages:
            return
        messages.append(message)
        if quiet:
            return
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("hetnb.", "functools")
    ):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, HetnbWarning, stacklevel=depth)


_P = ParamSpec("_P")
_R = TypeVar("_R")


def keeps_warnings(method: Callable[_P, _R]) -> Callable[_P, _R]:
    """Add the warnings given during a call to its result's `.warnings`; explain a MemoryError."""

    @functools.wraps(method)
    def keeping(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with collecting() as messages:
            try:
                result = method(*args, **kwargs)
            except MemoryError:
                raise InputError(
                    f"{method.__name__} ran out of memory. Use a sample of the rows, or fewer "
                    "columns: a factor takes one for each level."
                ) from None
        kept = dict.fromkeys([*getattr(result, "warnings", ()), *messages])
        object.__setattr__(result, "warnings", tuple(kept))
        return result

    return keeping


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items, with text in quotes, and count the rest."""
    every = list(items)
    shown = [repr(str(item)) if isinstance(item, str) else str(item) for item in every[:most]]
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(shown) + rest


def name_rows(labels: Iterable[object]) -> str:
    """'row 3' or 'rows 3, 8', by the data's own labels."""
    every = list(labels)
    return f"{'row' if len(every) == 1 else 'rows'} {listing(every)}"


def unknown(name: object, kind: str, choices: Iterable[object]) -> InputError:
    """The refusal for a name that is not among the choices."""
    known = [str(choice) for choice in choices]
    folded = {choice.casefold().strip(): choice for choice in known}
    near = get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    return InputError(f"{name!r} is not {kind}.{hint} Choose from {listing(known, 20)}.")
