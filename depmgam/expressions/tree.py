"""The nodes of a parsed expression. Each prints as R would print it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

NAME_PATTERN = r"(?:[^\W\d_]|\.(?!\d))[\w.]*"
CONSTANTS = {"TRUE": True, "FALSE": False, "NA": float("nan"), "Inf": float("inf")}
INDEXING = ("[", "[[")


@dataclass(frozen=True)
class Number:
    """A literal number, or TRUE, FALSE or NA."""

    value: float | bool

    def __str__(self) -> str:
        if isinstance(self.value, bool):
            return str(self.value).upper()
        return {"nan": "NA", "inf": "Inf"}.get(str(self.value), str(self.value).removesuffix(".0"))


@dataclass(frozen=True)
class Text:
    """A quoted string."""

    value: str

    def __str__(self) -> str:
        return f"'{self.value}'" if '"' in self.value else f'"{self.value}"'


@dataclass(frozen=True)
class Name:
    """A column."""

    name: str

    def __str__(self) -> str:
        plain = re.fullmatch(NAME_PATTERN, self.name) and self.name not in CONSTANTS
        return self.name if plain else f"`{self.name}`"


@dataclass(frozen=True)
class Call:
    """A function with its arguments. As in R, brackets are the functions "(", "[" and "[["."""

    function: str
    arguments: tuple[Node, ...]
    keywords: tuple[tuple[str, Node], ...] = ()

    def __str__(self) -> str:
        if self.function in INDEXING:
            return f"{self.arguments[0]}{self.function}{self.arguments[1]}{']' * len(self.function)}"
        parts = [*map(str, self.arguments), *(f"{Name(key)} = {value}" for key, value in self.keywords)]
        return f"{'' if self.function == '(' else self.function}({', '.join(parts)})"


@dataclass(frozen=True)
class Unary:
    """A sign, a negation, or the tilde of a one-sided formula."""

    operator: str
    operand: Node

    def __str__(self) -> str:
        return f"{self.operator}{self.operand}"


@dataclass(frozen=True)
class Binary:
    """An operator between two expressions."""

    operator: str
    left: Node
    right: Node

    def __str__(self) -> str:
        gap = "" if self.operator in ("^", "/", ":") else " "
        return f"{self.left}{gap}{self.operator}{gap}{self.right}"


Node: TypeAlias = Number | Text | Name | Call | Unary | Binary


def children(node: Node) -> tuple[Node, ...]:
    """The expressions directly inside a node."""
    match node:
        case Call(_, arguments, keywords):
            return (*arguments, *(value for _, value in keywords))
        case Unary(_, operand):
            return (operand,)
        case Binary(_, left, right):
            return (left, right)
    return ()


def nodes(node: Node) -> Iterator[Node]:
    """A node and every expression within it."""
    yield node
    for child in children(node):
        yield from nodes(child)


def variables(node: Node) -> tuple[str, ...]:
    """The columns that an expression reads, in order of first use."""
    if isinstance(node, Name):
        return () if node.name == "pi" else (node.name,)
    return tuple(dict.fromkeys(name for child in children(node) for name in variables(child)))
