"""Expressions that add up columns of counts, such as "(IA + IB) * Factor"."""

import numpy as np

from depmgam.expressions import Binary, Call, Name, Node, variables
from depmgam.expressions.tree import nodes
from depmgam.tables.cells import BLANK, Cell
from depmgam.tables.source import Column, plain_number
from depmgam.tables.table import Table


def count_columns(tree: Node, table: Table) -> list[str]:
    """The columns of an expression that are counts, and not the factors or areas that scale them."""
    tested = {
        name for node in nodes(tree) if getattr(node, "function", "") == "is.na" for name in variables(node)
    }
    return [name for name in dict.fromkeys(_counts(tree, table)) if name in table and name not in tested]


def _counts(node: Node, table: Table) -> list[str]:
    match node:
        case Name(name):
            return [name]
        case Binary("+" | "-", left, right):
            return [*_counts(left, table), *_counts(right, table)]
        case Binary("*", left, right):
            second = not variables(left) or (_looks_counted(right, table) and not _looks_counted(left, table))
            return _counts(right if second else left, table)
        case Binary("/", left, _):
            return _counts(left, table)
        case Call(function, arguments, _):
            return [name for part in arguments[function == "ifelse" :] for name in _counts(part, table)]
    return []


def _looks_counted(node: Node, table: Table) -> bool:
    """A factor is no sum, and is never 0."""
    names = [name for name in _counts(node, table) if name in table]
    return len(names) > 1 or any(plain_number(cell) == 0 for name in names for cell in set(table.cells(name)))


def added_columns(tree: Node) -> list[str]:
    """The columns that an expression adds whole, once for each time that it does."""
    match tree:
        case Name(name):
            return [name]
        case Binary("+", left, right):
            return [*added_columns(left), *added_columns(right)]
        case Call("(", (inner,), _):
            return added_columns(inner)
    return []


def as_counts(table: Table, name: str, *, empty_is_zero: bool) -> Column:
    """A column in which 0 is always a count, whatever the file's codes for a missing value."""

    def count(cell: Cell) -> Cell:
        if plain_number(cell) == 0 or (cell == "" and empty_is_zero):
            return 0.0
        return "NA" if table.source.is_missing(cell, BLANK, numbers=not column.derived) else cell

    column = table.column(name)
    counts = np.array([count(cell) for cell in column.distinct], dtype=object)
    return Column(column.name, column.label, counts[column.codes], derived=True)
