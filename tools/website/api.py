"""What is public: the names in `hetnb.__all__`, and the results that they lead to."""

import inspect
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from typing import Any


def ours(thing: Any) -> bool:
    return getattr(thing, "__module__", "").partition(".")[0] == "hetnb"


def members(cls: type) -> dict[str, Any]:
    """A class's own public attributes (as their annotations), properties and methods."""
    fields = inspect.get_annotations(cls)
    found = {name: hint for name, hint in fields.items() if "ClassVar" not in str(hint)}
    for name, member in vars(cls).items():
        member = member.__func__ if isinstance(member, staticmethod) else member
        if inspect.isfunction(member) or isinstance(member, property | cached_property):
            found[name] = member
    return {n: m for n, m in found.items() if not n.startswith("_") or n == "__call__"}


def function_of(member: Any) -> Any:
    """The function behind a method or a property; None for an annotation."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    return function if inspect.isfunction(function) else None


def hint_of(member: Any) -> str:
    """The type that a member has or returns, without the paths to modules."""
    function = function_of(member)
    hint = inspect.get_annotations(function).get("return", "") if function else member
    text = hint if isinstance(hint, str) else inspect.formatannotation(hint)
    text = re.sub(r"ForwardRef\('(.*?)'\)", r"\1", text).replace("'", "")
    text = re.sub(r"(?:\w+\.)+(?=\w)", "", text)
    array = r"ndarray\[tuple\[\w+, \.\.\.\], dtype\[\w+\]\]|NDArray\[\w+\]|\bFloats\b"
    return re.sub(array, "ndarray", text)


def classes_in(hint: str, module: str) -> Iterator[type]:
    """Our classes that a type names: the module's own, or else those imported only for mypy."""
    loaded = [module, *sorted(name for name in sys.modules if name.startswith("hetnb."))]
    for word in re.findall(r"\b[A-Z]\w+", hint):
        found = (vars(sys.modules[name]).get(word) for name in loaded)
        cls = next((thing for thing in found if inspect.isclass(thing)), None)
        if cls and ours(cls):
            yield cls


def results_of(public: dict[str, Any]) -> list[type]:
    """Every class that a user can come to hold, with its bases and subclasses."""
    queue: list[type] = []
    for thing in public.values():
        if inspect.isfunction(thing):
            queue += classes_in(hint_of(thing), thing.__module__)
        else:
            queue.append(thing if inspect.isclass(thing) else type(thing))
    found: list[type] = []
    for cls in queue:
        if cls in found or not ours(cls):
            continue
        found.append(cls)
        queue += cls.__mro__
        if cls.__name__ in ("TestResult", "Selection"):  # a method may return more than it says
            queue += [sub for sub in cls.__subclasses__() if members(sub)]
        for member in members(cls).values():
            queue += classes_in(hint_of(member), cls.__module__)
    return found
