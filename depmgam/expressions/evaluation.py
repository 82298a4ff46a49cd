"""The value of an expression over the columns of a table.

Numbers are floats and text is an object array; a blank is NaN or None. A condition is boolean,
or 0, 1 and NaN where a blank leaves it undecided, as R's NA does.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, did_you_mean
from depmgam.expressions.parser import parse
from depmgam.expressions.tree import INDEXING, Binary, Call, Name, Node, Number, Text, Unary

Values: TypeAlias = NDArray[Any]
Columns: TypeAlias = Mapping[str, Any] | pd.DataFrame

_MAX_SET = 100_000
_ARITHMETIC = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
}
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
# Each function of numbers, with the fewest and the most arguments that it takes.
_NUMERIC: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{
        name: (getattr(np, name), 1, 1)
        for name in ("abs", "cos", "exp", "floor", "log10", "log1p", "log2", "sign", "sin", "sqrt", "tan")
    },
    "as.numeric": (np.asarray, 1, 1),
    "ceiling": (np.ceil, 1, 1),
    "log": (lambda x, base=np.e: np.log(x) / np.log(base), 1, 2),
    "round": (lambda x, digits=0: np.round(x * 10.0**digits) / 10.0**digits, 1, 2),
    "pmin": (lambda *columns: reduce(np.minimum, columns), 2, 20),
    "pmax": (lambda *columns: reduce(np.maximum, columns), 2, 20),
}
_OTHER = {"(": 1, "I": 1, "is.na": 1, "ifelse": 3}
FUNCTION_NAMES = tuple(sorted({*_NUMERIC, *_OTHER} - {"("}))


class NotANumberError(InputError):
    """Text stands where a number is needed. `rows` are its positions, so that a reader can name lines."""

    def __init__(self, source: str, rows: list[int], values: list[str]) -> None:
        super().__init__(source, rows, values)
        self.source, self.rows, self.values = source, rows, values

    def __str__(self) -> str:
        return (
            f'{self.source} holds "{self.values[0]}" (row {self.rows[0] + 1}) where a number is needed. '
            "Correct the value, or compare it with quoted text."
        )


def evaluate(expression: Node | str, columns: Columns) -> Values:
    """Evaluate an expression. The result has a value per row, or is 0-dimensional if it reads no column.

    >>> evaluate("sex == 2 & stage >= 4", {"sex": [2, 2, 1], "stage": [4, 3, None]})
    array([ True, False, False])
    """
    with np.errstate(all="ignore"):
        return _value(parse(expression) if isinstance(expression, str) else expression, columns)


def _value(node: Node, columns: Columns) -> Values:
    match node:
        case Number(value):
            return np.asarray(value)
        case Text(text):
            return np.asarray(text, dtype=object)
        case Name(name):
            return _column(name, columns)
        case Call():
            return _call(node, columns)
        case Unary("!", operand):
            truth = _numbers(operand, columns)
            return _condition(truth == 0, np.isnan(truth))
        case Unary("-" | "+" as sign, operand):
            return np.asarray((-1 if sign == "-" else 1) * _numbers(operand, columns))
        case Binary(symbol, left, right) if symbol in _ARITHMETIC:
            return np.asarray(_ARITHMETIC[symbol](_numbers(left, columns), _numbers(right, columns)))
        case Binary(symbol, left, right) if symbol in _COMPARISONS:
            return _compare(symbol, left, right, columns)
        case Binary("&" | "|" as symbol, left, right):
            return _connect(symbol, _numbers(left, columns), _numbers(right, columns))
        case Binary("%in%", left, right):
            return _member(left, right, columns)
    raise InputError(f'"{node}" has no value here: ~ belongs in a formula, and : in a formula or after %in%.')


def _column(name: str, columns: Columns) -> Values:
    if name not in columns:
        if name == "pi":
            return np.asarray(np.pi)
        names = [str(column) for column in columns]
        listed = f" The columns are {', '.join(names[:30])}." if names else ""
        raise InputError(f'There is no column "{name}".{did_you_mean(name, names) or listed}')
    values = columns[name]
    if np.ndim(values) > 1:
        raise InputError(f'More than one column is named "{name}". Rename all but one.')
    if isinstance(dtype := getattr(values, "dtype", None), np.dtype) and dtype.kind in "bfiu":
        plain = values.to_numpy() if isinstance(values, pd.Series) else values  # far quicker than asarray
        return np.asarray(plain, bool if dtype.kind == "b" else float)
    series = pd.Series(values)
    if series.dtype == bool:
        return np.asarray(series)
    if pd.api.types.is_numeric_dtype(series):
        return np.asarray(series.to_numpy(dtype=float, na_value=np.nan))
    return np.asarray(series.astype(object).where(series.notna(), None))


def _as_numbers(values: Values, node: Node) -> FloatArray:
    if values.dtype != object:
        return values.astype(float, copy=False)
    flat = pd.Series(values.ravel(), dtype=object)
    numbers = pd.to_numeric(flat, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = np.flatnonzero(np.isnan(numbers) & flat.notna().to_numpy())
    if len(wrong):
        source = node.name if isinstance(node, Name) else str(node)
        raise NotANumberError(source, wrong.tolist(), [str(value) for value in flat.iloc[wrong]])
    return np.asarray(numbers).reshape(values.shape)


def _numbers(node: Node, columns: Columns) -> FloatArray:
    return _as_numbers(_value(node, columns), node)


def _condition(truth: BoolArray, undecided: BoolArray) -> Values:
    return np.where(undecided, np.nan, truth) if np.any(undecided) else np.asarray(truth, dtype=bool)


def _compare(symbol: str, left: Node, right: Node, columns: Columns) -> Values:
    first, second = _value(left, columns), _value(right, columns)
    undecided = pd.isna(first) | pd.isna(second)
    if first.dtype == second.dtype == object and symbol in ("==", "!="):
        first, second = _as_text(first), _as_text(second)
    else:
        first, second = _as_numbers(first, left), _as_numbers(second, right)
    return _condition(_COMPARISONS[symbol](first, second), undecided)


def _connect(symbol: str, first: FloatArray, second: FloatArray) -> Values:
    """R's three-valued logic: FALSE & NA is FALSE, and TRUE | NA is TRUE."""
    blank = np.isnan(first) | np.isnan(second)
    if symbol == "&":
        false = (first == 0) | (second == 0)
        return _condition(~false, blank & ~false)
    true = (np.abs(first) > 0) | (np.abs(second) > 0)
    return _condition(true, blank & ~true)


def _as_text(values: Values) -> Values:
    """Numbers among text are spelled as R spells them, so that 4 matches "4"."""
    spelled = [
        str(Number(value)) if isinstance(value, float) else str(value) for value in values.ravel().tolist()
    ]
    return np.array(spelled, dtype=object).reshape(values.shape)


def _member(left: Node, right: Node, columns: Columns) -> Values:
    values, members = _value(left, columns), _members(right)
    blank = np.asarray(pd.isna(values))
    listed = members[~pd.isna(members)]
    if values.dtype == members.dtype == object:
        found = pd.Series(_as_text(values).ravel()).isin(_as_text(listed)).to_numpy().reshape(values.shape)
    else:
        found = np.isin(_as_numbers(values, left), _as_numbers(listed, right))
    return np.where(blank, len(listed) < len(members), found)  # as in R, a blank matches only NA


def _members(node: Node) -> Values:
    """The set after %in%: a constant, a range such as 3:5, or c() of those."""
    too_many = InputError(f"The set after %in% is past the limit of {_MAX_SET:,} values. Use < and >.")
    match node:
        case Call("c" | "(", arguments, ()) if arguments:
            members = np.empty(0)
            for argument in arguments:
                members = np.concatenate([members, _members(argument)])
                if len(members) > _MAX_SET:
                    raise too_many
            return members
        case Binary(":", left, right):
            first, last = float(_numbers(left, {})), float(_numbers(right, {}))
            if not abs(last - first) < _MAX_SET:
                raise too_many
            return first + np.sign(last - first) * np.arange(int(abs(last - first)) + 1)
    return np.atleast_1d(_value(node, {}))


def _call(node: Call, columns: Columns) -> Values:
    name, arguments = node.function, node.arguments
    if name in INDEXING:
        raise InputError(
            f'"{node}" has no value here. Name a column by itself: only what a GAM is given in env= can '
            "be indexed. Python is never run."
        )
    if name not in _NUMERIC and name not in _OTHER:
        raise InputError(
            f'"{name}()" is not a function that expressions can use.{did_you_mean(name, FUNCTION_NAMES)} '
            f"They are {', '.join(FUNCTION_NAMES)}."
        )
    fewest, most = _NUMERIC[name][1:] if name in _NUMERIC else (_OTHER[name], _OTHER[name])
    if node.keywords or not fewest <= len(arguments) <= most:
        count = fewest if fewest == most else f"{fewest} to {most}"
        raise InputError(f'In "{node}", {name}() takes {count} argument(s), without names.')
    if name in _NUMERIC:
        return np.asarray(_NUMERIC[name][0](*(_numbers(argument, columns) for argument in arguments)))
    if name == "ifelse":
        truth = _numbers(arguments[0], columns)
        chosen = np.where(truth != 0, _value(arguments[1], columns), _value(arguments[2], columns))
        blank = np.array(None if chosen.dtype == object else np.nan)
        return np.where(np.isnan(truth), blank, chosen) if np.isnan(truth).any() else chosen
    value = _value(arguments[0], columns)
    return np.asarray(pd.isna(value)) if name == "is.na" else value
