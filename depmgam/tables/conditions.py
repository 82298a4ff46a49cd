"""Expressions over a table's columns, such as "(IA + IB) * Factor", with faults named by their lines."""

import difflib
import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depmgam.errors import InputError
from depmgam.expressions import Binary, Call, Name, Node, NotANumberError, Text, evaluate, parse, variables
from depmgam.expressions.tree import nodes
from depmgam.tables.cells import BLANK, FALSE, TRUE, Cell, name_key
from depmgam.tables.problems import ProblemError, quoted, refusal
from depmgam.tables.source import Column, plain_number
from depmgam.tables.table import Table


def evaluate_in(table: Table, expression: str, setting: str) -> NDArray[Any]:
    """An expression's value in each row. `setting` names where it was written."""
    try:
        tree = parse(unicodedata.normalize("NFC", expression))  # as the cells are
        compared = _compared_with_text(tree)
        columns = {name: _values(table, name, compared.get(name)) for name in variables(tree)}
        return np.broadcast_to(evaluate(tree, columns), len(table))
    except ProblemError as error:
        fault = error.problems[0]
        message = f"{fault.message} It is named in {setting}."
        raise refusal(table.file, message, fault.remedy, column=fault.column) from None
    except NotANumberError as error:
        known = error.source in table
        raise refusal(
            table.file,
            f"{quoted(error.values)} is not a number, which {setting} needs.",
            "Correct it, or compare the column with quoted text.",
            lines=table.index[error.rows] if known else (),
            column=table.label(error.source) if known else None,
        ) from None
    except InputError as error:
        raise refusal(table.file, f"In {setting}: {error}") from None


def words_in(expression: str) -> list[str]:
    """The columns and the quoted text of an expression, or nothing if it is not one."""
    try:
        tree = parse(expression)
    except InputError:
        return []
    return [*variables(tree), *(node.value for node in nodes(tree) if isinstance(node, Text))]


def _compared_with_text(tree: Node) -> dict[str, set[str]]:
    """The quoted text that each column is compared with."""
    compared: dict[str, set[str]] = {}
    for node in nodes(tree):
        if isinstance(node, Binary) and node.operator in ("==", "!=", "%in%"):
            for one, other in ((node.left, node.right), (node.right, node.left)):
                items = other.arguments if isinstance(other, Call) and other.function == "c" else (other,)
                if isinstance(one, Name) and (texts := {i.value for i in items if isinstance(i, Text)}):
                    compared.setdefault(one.name, set()).update(texts)
    return compared


def _values(table: Table, name: str, texts: set[str] | None) -> NDArray[Any]:
    if not texts and table.is_numeric(name):
        return table.numbers(name).to_numpy()
    labels = table.text(name)
    present = set(labels.dropna())
    if not texts and {name_key(label) for label in present} <= TRUE | FALSE:
        return table.flags(name).to_numpy()
    others = present - (texts or set())
    if near := {label for label in others if any(_spelt_alike(label, text) for text in texts or ())}:
        message = f"{{values}} is not the same text as {quoted(sorted(texts or ()))}, and does not match it."
        remedy = "If it should, list both with %in% c(...)."
        table.report("reading-guessed", labels.isin(near), name, message, remedy)
    return labels.to_numpy()


def _spelt_alike(label: str, wanted: str) -> bool:
    """Apart from case and spacing; or, for a species, with its author, its genus cut short, or a slip."""
    if name_key(label) == name_key(wanted):
        return True
    if re.search(r"\d", label + wanted) and not re.search(r"[A-Za-z],? 1[789]\d\d", label + wanted):
        return False  # numbered labels are meant to differ a little
    first, second = (re.findall(r"[^\W\d_]+", text.casefold())[:2] for text in (label, wanted))
    if len(second) == 2 and len(second[1]) >= 4 and first:
        if first[1:] in ([], ["sp"], ["spp"]):
            return first[0] == second[0]
        if first[1] == second[1] and (second[0].startswith(first[0]) or first[0].startswith(second[0])):
            return bool(re.match(r"[A-Za-z]+[._ ]+[a-z]{4}", wanted))
    one, other = " ".join(first), " ".join(second)
    return len(other) >= 7 and one != other and difflib.SequenceMatcher(None, one, other).ratio() > 0.92


def as_name(header: str) -> str:
    """A header as an expression must spell it.

    >>> as_name("Mac1"), as_name("Sub sample")
    ('Mac1', '`Sub sample`')
    """
    return str(Name(header))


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
