"""The workbench's state as the query of an address: `data=gala&panel=scan&scan.K=4`.

A value is JSON, but for text that cannot be taken for JSON. It is only ever put into a control.
"""

import json
from typing import Any
from urllib.parse import parse_qsl, urlencode

NOT_OURS = ("token", "theme", "template")


def _read(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def _written(value: Any) -> str:
    if isinstance(value, str) and _read(value) == value:
        return value
    return json.dumps(value, separators=(",", ":"), default=lambda array: array.tolist())


def to_query(state: dict[str, Any]) -> str:
    return urlencode({name: _written(value) for name, value in state.items()}, safe=":,()")


def from_query(query: str) -> dict[str, Any]:
    return {name: _read(text) for name, text in parse_qsl(query) if name not in NOT_OURS}
