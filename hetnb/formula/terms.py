"""What +, -, :, *, ^, /, %in% and the dot mean to the right of the tilde."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from hetnb.base.errors import InputError, unknown, warn
from hetnb.formula.syntax import Node, name_node

MOST_TERMS = 2000
_Term: TypeAlias = frozenset[str]


@dataclass(frozen=True)
class Terms:
    """An expanded right-hand side. Each term lists its variables in order of appearance."""

    terms: tuple[tuple[Node, ...], ...]
    intercept: bool = True
    offsets: tuple[Node, ...] = ()


def _distinct(terms: Iterable[_Term]) -> list[_Term]:
    """Without repeats. Stops as soon as there are too many."""
    seen: dict[_Term, None] = {}
    for term in terms:
        seen[term] = None
        if len(seen) > MOST_TERMS:
            raise InputError(
                f"The formula expands to more than {MOST_TERMS:,} terms. Lower the power after "
                "^, or name the columns and interactions that you need."
            )
    return list(seen)


class _Expansion:
    def __init__(self, dot: Sequence[str]) -> None:
        self.dot, self.intercept, self.budget = dot, True, 2_000_000
        self.variables: dict[str, Node] = {}

    def variable(self, node: Node) -> _Term:
        self.variables.setdefault(node.text, node)
        return frozenset([node.text])

    def expand(self, node: Node, adding: bool = True) -> list[_Term]:
        if node.kind == "constant":
            return self.constant(node, adding)
        if node.text == ".":
            return _distinct(self.variable(name_node(name)) for name in self.dot)
        if node.kind == "group" or node.kind == "prefix" and node.value == "+":
            return self.expand(node.parts[0], adding)
        if node.kind == "prefix" and node.value == "-":
            self.expand(node.parts[0], not adding)
            return []
        if node.kind == "chain" and node.tags[0] == "|":
            raise InputError(
                f"{node.text!r} looks like a random effect, which hetnb does not fit. Use "
                "factor(...) for groups, or I(...) for a logical 'or'."
            )
        if node.kind != "chain" or not {*node.tags} <= {"+", "-", "*", "/", ":", "^", "%in%"}:
            return [self.variable(node)]
        terms = self.expand(node.parts[0], adding)
        for op, part in zip(node.tags, node.parts[1:]):
            if op == "^":
                terms = self.power(terms, part, node)
            else:
                right = self.expand(part, adding != (op == "-"))
                terms = self.combine(terms, op, right, node)
        return terms

    def constant(self, node: Node, adding: bool) -> list[_Term]:
        if node.value not in (0, 1):
            raise InputError(
                f"{node.text} cannot be a term. Put arithmetic inside I(...), as in I(x/1000), "
                "and a name with spaces in backquotes."
            )
        self.intercept = adding == (node.value == 1)
        return []

    def spend(self, steps: int) -> None:
        self.budget -= steps
        if self.budget < 0:
            raise InputError("The formula takes too long to expand. Name the terms you need.")

    def joined(self, left: list[_Term], right: list[_Term]) -> list[_Term]:
        terms = _distinct(a | b for a in left for b in right)
        self.spend(len(left) * len(right))
        return terms

    def combine(
        self, left: list[_Term], op: str, right: list[_Term], node: Node
    ) -> list[_Term]:
        self.spend(len(left) // 8 + len(right))
        if op == "+":
            return _distinct(left + right)
        if op == "-":
            unwanted = set(right)
            return [term for term in left if term not in unwanted]
        if not left or not right:
            raise InputError(f"For arithmetic, write I({node.text}): {op} alone joins terms.")
        if op == "%in%":
            return self.joined(left, [frozenset().union(*right)])
        if op == "/":
            return _distinct(left + self.joined([frozenset().union(*left)], right))
        return _distinct((left + right if op == "*" else []) + self.joined(left, right))

    def power(self, base: list[_Term], power: Node, node: Node) -> list[_Term]:
        order = power.value if power.kind == "constant" else None
        if not isinstance(order, float) or order < 1 or not order.is_integer() or not base:
            raise InputError(f"For a power of a variable, write I({node.text}).")
        if len(base) == 1:
            warn(
                f"{node.text} means just {node.parts[0].text}. For a power, write I({node.text})."
            )
        terms = base
        for _ in range(min(int(order), len(base)) - 1):
            terms = self.joined(base, terms)
        return terms


def _is_offset(node: Node) -> bool:
    return node.kind == "call" and node.value == "offset"


def expand(right: Node, columns: Sequence[str], response: Node | None = None) -> Terms:
    """The terms of a right-hand side, in R's order: main effects, then pairs, and so on."""
    taken = set(response.columns()) if response else set()
    expansion = _Expansion([name for name in columns if name not in taken])
    found = sorted(expansion.expand(right), key=len)
    variables = expansion.variables
    for name in {str(v.value) for v in variables.values() if v.kind == "name"} - set(columns):
        raise unknown(name, "a column of the data", columns)
    place = {text: i for i, text in enumerate(variables)}
    terms = [
        tuple(variables[text] for text in sorted(term, key=place.__getitem__)) for term in found
    ]
    offsets = [term[0] for term in terms if len(term) == 1 and _is_offset(term[0])]
    terms = [term for term in terms if not (len(term) == 1 and _is_offset(term[0]))]
    if any(_is_offset(variable) for term in terms for variable in term):
        raise InputError("offset(...) must stand alone, not in an interaction.")
    if response and frozenset([response.text]) in found:
        warn(f"The response {response.text} is also on the right, and was left out there.")
        terms = [term for term in terms if [v.text for v in term] != [response.text]]
    return Terms(tuple(terms), expansion.intercept, tuple(offsets))
