"""From the text of an R formula to a tree, without running any of it.

Python cannot do the reading: it takes ^ for exclusive-or, trips on lot.area, and would run
whatever a stranger's formula held.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hetnb.base.errors import InputError, warn

MOST_CHARACTERS = 20_000
MOST_NESTING = 50
_NAME = r"(?:[^\W\d_]|\.(?!\d))(?:[\w.]|[\u0300-\u036f\u0900-\u0dff\u0e31-\u0e4e])*"
_RESERVED = {"TRUE", "FALSE", "NA", "NULL", "NaN", "Inf", "if", "else", "for", "in", "function"}


@dataclass(frozen=True, eq=False)
class Node:
    """A 'name', 'constant', 'call', 'prefix', 'chain' or 'group' (in brackets).

    `value` is the name, the constant, the function or the prefix. `tags` are a chain's operators
    or the names of a call's arguments. `text` is as R would print it, since it names coefficients.
    """

    kind: str
    text: str
    value: str | float | bool = ""
    parts: tuple["Node", ...] = ()
    tags: tuple[str, ...] = ()
    depth: int = 0

    def columns(self) -> Iterator[str]:
        """The names of the columns that it uses, in order."""
        if self.kind == "name":
            yield str(self.value)
        for part in self.parts:
            yield from part.columns()


def backquote(name: str) -> str:
    """A column's name as it must be written in a formula."""
    if re.fullmatch(_NAME, name) and name not in _RESERVED and name != ".":
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


def name_node(name: str) -> Node:
    """The node for a column."""
    return Node("name", backquote(name), name)


def column_meant(name: str, columns: Iterable[str]) -> str:
    """The name itself, or with a warning the one column that differs from it only in capitals."""
    alike = {column for column in columns if column.casefold() == name.casefold()}
    if len(alike) != 1 or name in alike or name in ("pi", "T", "F", "fitted"):
        return name
    (column,) = alike
    warn(f"There is no column {name!r}, so it was taken to mean {column!r}.")
    return column


def r_number(x: float) -> str:
    """A number as R prints it: 15 digits, in the shorter of the two notations."""
    if np.isinf(x):
        return "Inf" if x > 0 else "-Inf"
    rounded = float(f"{x:.15g}") + 0.0
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return fixed if len(fixed) <= len(scientific) else scientific


def r_string(text: str) -> str:
    """Text in quotes, as R prints it."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _branch(
    kind: str, text: str, value: str, parts: Sequence[Node], tags: Sequence[str] = ()
) -> Node:
    depth = 1 + max((part.depth for part in parts), default=0)
    if depth > MOST_NESTING:
        raise InputError(f"The formula is nested more than {MOST_NESTING} deep. Simplify it.")
    return Node(kind, text, value, tuple(parts), tuple(tags), depth)


_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
    |(?P<name>{_NAME})
    |(?P<quoted>`(?:[^`\\]|\\.)*`)
    |(?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<operator>%in%|%/%|%%|\*\*|[<>=!]=|[-+*/^:~(),=<>&|!])
    |(?P<space>\s+)
    |(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)


def _misread(text: str, position: int, problem: str) -> InputError:
    place = f"at {text[position : position + 30]!r}" if position < len(text) else "at its end"
    return InputError(f"The formula cannot be read {place}: {problem}.")


def _tokens(text: str) -> list[tuple[str, str, int]]:
    """Each word as (kind, text, position), and then an end mark."""
    found = [(str(m.lastgroup), m[0], m.start()) for m in _TOKEN.finditer(text)]
    for kind, word, position in found:
        if kind == "other" and word in "`'\"":
            raise _misread(text, position, "this quote is never closed")
        if kind == "other":
            advice = "Write column names alone, and odd ones in backquotes, like `cost ($)`"
            raise _misread(text, position, f"{word!r} has no meaning here. {advice}")
    return [*(token for token in found if token[0] != "space"), ("end", "", len(text))]


_LADDER = ["~", "|", "&", "!", "< > <= >= == !=", "+ -", "* /", "%in% %% %/%", ":", "sign", "^"]
_STRENGTH = {op: rung for rung, ops in enumerate(_LADDER, 1) for op in ops.split()}
_BINARY = _STRENGTH.keys() - {"!", "sign"}
_CONSTANTS = {"TRUE": True, "FALSE": False, "Inf": np.inf}


_NUMPY = {"absolute": "abs", "ceil": "ceiling", "minimum": "pmin", "maximum": "pmax"}
_NUMPY |= {"where": "ifelse", "isnan": "is.na"}
_NUMPY |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "tanh")}
_UNLIKE_R = ("np.var",)  # it divides by n


def _in_r(function: str) -> str:
    """R's name for a function that is spelt as in NumPy or Stata."""
    if function.startswith("np.") and function not in _UNLIKE_R:
        return _NUMPY.get(function[3:], function[3:])
    return "log" if function == "ln" else function


class _Reader:
    def __init__(self, text: str, columns: Iterable[str]) -> None:
        self.columns = set(columns)
        self.text, self.tokens, self.at, self.open = text, _tokens(text), 0, 0

    def operator(self, ahead: int = 0) -> str:
        kind, word, _ = self.tokens[min(self.at + ahead, len(self.tokens) - 1)]
        return word.replace("**", "^") if kind == "operator" else ""

    def fail(self, problem: str) -> InputError:
        return _misread(self.text, self.tokens[self.at][2], problem)

    def expect(self, word: str) -> None:
        if self.operator() == word and (word or self.tokens[self.at][0] == "end"):
            self.at += 1
        elif self.tokens[self.at][0] == "end":
            raise self.fail(f"a {word!r} is missing")
        elif self.operator():
            raise self.fail(f"this {self.operator()!r} is out of place")
        else:
            raise self.fail(
                "a + is missing, or a name with spaces needs backquotes: `lot size`"
            )

    def expression(self, floor: int = 0) -> Node:
        self.open += 1
        if self.open > 2 * MOST_NESTING:
            raise self.fail(f"it is nested more than {MOST_NESTING} deep")
        node = self.operand()
        while self.operator() in _BINARY and _STRENGTH[self.operator()] > floor:
            node = self.chain(node, _STRENGTH[self.operator()])
        self.open -= 1
        return node

    def chain(self, first: Node, strength: int) -> Node:
        parts, operators, text = [first], [], first.text
        while (op := self.operator()) in _BINARY and _STRENGTH[op] == strength:
            self.at += 1
            parts.append(self.expression(strength - (op == "^")))  # a^b^c is a^(b^c)
            operators.append(op)
            text += (op if op in ("/", "^", ":", "%%", "%/%") else f" {op} ") + parts[-1].text
        return _branch("chain", text, "", parts, operators)

    def operand(self) -> Node:
        op = self.operator()
        if op in ("+", "-", "!", "~"):
            self.at += 1
            inner = self.expression(_STRENGTH["sign" if op in "+-" else op])
            return _branch("prefix", op + inner.text, op, [inner])
        if op == "(":
            self.at += 1
            inner = self.expression()
            self.expect(")")
            return _branch("group", f"({inner.text})", "", [inner])
        kind, word, _ = self.tokens[self.at]
        if kind in ("operator", "end"):
            raise self.fail("a column's name or a number should come here")
        self.at += 1
        node = (
            self.call(word) if kind == "name" and self.operator() == "(" else _leaf(kind, word)
        )
        if node.kind != "name" or node.text == "." or node.value in self.columns:
            return node
        return name_node(column_meant(str(node.value), self.columns))

    def call(self, function: str) -> Node:
        self.at += 1
        parts: list[Node] = []
        tags = []
        while self.operator() != ")":
            if parts:
                self.expect("," if self.operator() == "," else ")")
            named = self.tokens[self.at][0] == "name" and self.operator(1) == "="
            tags.append(self.tokens[self.at][1] if named else "")
            self.at += 2 * named
            parts.append(self.expression())
        self.at += 1
        if function == "Q" and [part.text[0] for part in parts] == ['"']:  # patsy's backquotes
            return name_node(str(parts[0].value))
        inside = ", ".join(
            f"{tag} = {p.text}" if tag else p.text for tag, p in zip(tags, parts)
        )
        return _branch("call", f"{function}({inside})", _in_r(function), parts, tags)


def _leaf(kind: str, word: str) -> Node:
    if kind == "number":
        value = float(word.removesuffix("L"))
        return Node("constant", r_number(value) + "L" * word.endswith("L"), value)
    if kind == "name" and word in _CONSTANTS:
        return Node("constant", word, _CONSTANTS[word])
    if kind == "name":
        return Node("name", word, word) if word == "." else name_node(word)
    inner = re.sub(r"\\(.)", r"\1", word[1:-1], flags=re.DOTALL)
    return name_node(inner) if kind == "quoted" else Node("constant", r_string(inner), inner)


def parse(text: str, columns: Iterable[str] = ()) -> Node:
    """The tree of an R expression. A name in the wrong capitals is matched to `columns`."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"The formula has {len(text):,} characters, and the limit is {MOST_CHARACTERS:,}. "
            "A dot stands for all other columns: 'y ~ .'."
        )
    reader = _Reader(text, columns)
    tree = reader.expression()
    reader.expect("")
    return tree


def parse_formula(text: object, columns: Iterable[str] = ()) -> tuple[Node, Node]:
    """The response and the right-hand side."""
    if isinstance(text, str) and "~" in text:
        tree = parse(text, columns)
        if tree.kind == "chain" and tree.tags == ("~",):
            return tree.parts[0], tree.parts[1]
    got = repr(text[:80]) if isinstance(text, str) else f"a {type(text).__name__}"
    raise InputError(
        f"A formula is text like 'y ~ x1 + x2', with a response and one ~; got {got}."
    )
