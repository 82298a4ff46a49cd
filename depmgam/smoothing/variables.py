"""The values of a formula's expressions in a table: numbers, the levels of a factor, or R's poly()."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Call, Name, Node, Number, evaluate, parse, variables

Table: TypeAlias = pd.DataFrame | Mapping[str, Any]
Values: TypeAlias = Mapping["Variable", NDArray[Any]]

_ROWS_NAMED = 8
_MAX_DEGREE = 20


@dataclass(frozen=True)
class Polynomial:
    """The `centres` and squared `norms` of the three-term recurrence; raw powers have none."""

    label: str
    degree: int
    centres: tuple[float, ...] = ()
    norms: tuple[float, ...] = ()

    def columns(self, x: FloatArray) -> FloatArray:
        if not self.norms:
            return x[:, None] ** np.arange(1, self.degree + 1)
        found = [np.zeros_like(x), np.ones_like(x)]
        for at, centre in enumerate(self.centres):
            found.append((x - centre) * found[-1] - self.norms[at] / self.norms[max(at - 1, 0)] * found[-2])
        return np.asarray(np.column_stack(found[2:]) / np.sqrt(self.norms[1:]))


def read_poly(node: Node) -> tuple[Node, int, bool] | None:
    """The variable, the degree and whether the powers are raw; None if this is no call of poly()."""
    if not isinstance(node, Call) or node.function != "poly":
        return None
    given = dict(node.keywords)
    degree = node.arguments[1] if len(node.arguments) == 2 else given.pop("degree", Number(1.0))
    raw = given.pop("raw", Number(False))
    if given or len(node.arguments) not in (1, 2) or not isinstance(degree, Number):
        raise InputError(
            f'In "{node}": poly() takes one variable, its degree and raw=, as in poly(depth, 2). '
            "For two variables, write poly(x, 2) * poly(y, 2)."
        )
    if degree.value not in range(1, _MAX_DEGREE + 1) or raw not in (*map(Number, (0, 1)), *map(Name, "TF")):
        raise InputError(f'In "{node}": the degree is from 1 to {_MAX_DEGREE}, and raw= is TRUE or FALSE.')
    return node.arguments[0], int(degree.value), raw in (Number(True), Name("T"))


def fit_polynomial(label: str, x: FloatArray, degree: int, raw: bool) -> Polynomial:
    if raw:
        return Polynomial(label, degree)
    if (distinct := len(np.unique(x))) <= degree:
        raise InputError(
            f"{label} needs more than {degree} distinct values, not {distinct}. Lower its degree."
        )
    before, column = np.zeros_like(x), np.ones_like(x)
    centres, norms = [], [float(len(x))]
    for at in range(degree):
        centres.append(float(x @ column**2) / norms[at])
        before, column = column, (x - centres[at]) * column - norms[at] / norms[max(at - 1, 0)] * before
        norms.append(float(column @ column))
    return Polynomial(label, degree, tuple(centres), tuple(norms))


@dataclass(frozen=True)
class Variable:
    """An expression of a fitted model. A factor remembers its levels, and reads as their positions."""

    expression: str
    levels: tuple[str, ...] = ()
    ordered: bool = False
    polynomial: Polynomial | None = None

    @property
    def label(self) -> str:
        return self.expression if self.polynomial is None else self.polynomial.label

    def suffixes(self, contrast: bool = False) -> tuple[str, ...]:
        """What follows the label in the name of each of its columns."""
        if self.polynomial is not None and self.polynomial.degree > 1:
            return tuple(str(power + 1) for power in range(self.polynomial.degree))
        return self.levels[contrast:] if self.levels else ("",)

    def columns(self, values: NDArray[Any], contrast: bool) -> NDArray[Any]:
        """Its columns in a model matrix. A factor with a `contrast` has none for its first level."""
        if self.polynomial is not None:
            return self.polynomial.columns(values)
        return values[:, None] == np.arange(contrast, len(self.levels)) if self.levels else values[:, None]

    def read(self, data: pd.DataFrame, *, new_levels: bool = False) -> NDArray[Any]:
        """A value for every row. A blank or an infinity is an error that names its rows.

        So is a new level, unless `new_levels` lets it read as −1.
        """
        node = parse(self.expression)
        values = evaluate_rows(node, data)
        if (blank := pd.isna(values)).any():
            raise self._no_value(data, blank)
        if self.levels:
            positions = self._positions(values)
            if not new_levels and (positions < 0).any():
                remedy = "Use a fitted level, or leave the term out with exclude=."
                raise InputError(f"{self.name_new_levels(data, positions < 0)} {remedy}")
            return positions
        numbers = values.astype(float) if values.dtype != object else self._numbers(values, data)
        if not (finite := np.isfinite(numbers)).all():
            raise self._no_value(data, ~finite)
        return numbers

    def _numbers(self, values: NDArray[Any], data: pd.DataFrame) -> NDArray[Any]:
        numbers = pd.to_numeric(pd.Series(values), errors="coerce").to_numpy(dtype=float)
        if (text := np.isnan(numbers)).any():
            raise InputError(
                f'{self.expression} must be a number, but is "{values[text][0]}" in {name_rows(data, text)}. '
                "Correct the values."
            )
        return np.asarray(numbers)

    def _positions(self, values: NDArray[Any]) -> IntArray:
        codes, found = pd.factorize(values)
        known = {level: position for position, level in enumerate(self.levels)}
        return np.array([known.get(level_label(value), -1) for value in found], dtype=np.int64)[codes]

    def name_new_levels(self, data: pd.DataFrame, rows: BoolArray) -> str:
        """A sentence on the rows whose levels the model has not met."""
        new = list(dict.fromkeys(map(level_label, evaluate_rows(parse(self.expression), data)[rows])))
        return (
            f"{self.expression} has the level(s) {quoted(new)} in {name_rows(data, rows)}, but the model "
            f"was fitted to {quoted(self.levels)}.{did_you_mean(new[0], self.levels)}"
        )

    def _no_value(self, data: pd.DataFrame, rows: BoolArray) -> InputError:
        first = data.iloc[int(np.argmax(rows))]
        sources = ", ".join(
            f"{name} is {'blank' if pd.isna(first[name]) else level_label(first[name])}"
            for name in variables(parse(self.expression))
        )
        return InputError(
            f"{self.expression} has no finite value in {name_rows(data, rows)}. In the first of them "
            f"{sources or 'it reads no column'}. Correct or remove those rows, or change the expression."
        )


def find_variable(node: Node, data: pd.DataFrame, *, drop_unused: bool = True) -> Variable:
    """Decide whether an expression is a factor, as R would, and if so find its levels."""
    values = evaluate_rows(node, data)
    inner = _inside_factor(node)
    if values.dtype.kind == "f" and inner is node:
        return Variable(str(node))
    column = data.get(inner.name) if isinstance(inner, Name) else None
    if column is not None and isinstance(column.dtype, pd.CategoricalDtype):
        used = (column.cat.remove_unused_categories() if drop_unused else column).cat.categories
        return Variable(str(node), tuple(map(level_label, used)), bool(column.cat.ordered))
    found = list(pd.unique(values[~pd.isna(values)]))
    if any(isinstance(value, bool | np.bool_) for value in found):
        return Variable(str(node), tuple(sorted(set(map(level_label, found)))))
    if all(isinstance(value, int | float | np.number) for value in found):
        return Variable(str(node), () if inner is node else tuple(map(level_label, sorted(found))))
    if not all(isinstance(value, str | int | float | np.number) for value in found) and inner is node:
        raise InputError(
            f"{node} holds values such as {found[0]}, which are neither numbers nor text. "
            f"Convert them to numbers, or write factor({node})."
        )
    labels = set(map(level_label, found))
    return Variable(str(node), tuple(sorted(labels, key=lambda label: (label.casefold(), label.swapcase()))))


@dataclass(frozen=True, eq=False)
class VariableFinder:
    """Finds the variables of a model of `data`. A factor has the levels that it has in `level_rows`."""

    data: pd.DataFrame
    level_rows: pd.DataFrame
    drop_unused: bool = True

    def __call__(self, node: Node) -> Variable:
        return find_variable(node, self.level_rows, drop_unused=self.drop_unused)

    def parametric(self, node: Node) -> Variable:
        """The same, where poly() may stand too."""
        if (call := read_poly(node)) is None:
            return self(node)
        inner, degree, raw = call
        polynomial = fit_polynomial(str(node), Variable(str(inner)).read(self.data), degree, raw)
        return Variable(str(inner), polynomial=polynomial)


def row_product(matrices: Sequence[FloatArray]) -> FloatArray:
    """The Kronecker product of each row; the last matrix's columns vary fastest."""
    return reduce(
        lambda left, right: (left[:, :, None] * right[:, None, :]).reshape(
            -1, left.shape[1] * right.shape[1]
        ),
        matrices,
    )


def indicator_product(
    variables: Sequence[Variable], contrasts: Sequence[bool], values: Values, rows: int
) -> FloatArray:
    """R's columns for an interaction; the first variable's levels vary fastest."""
    parts = [np.ones((rows, 1))]
    for variable, contrast in zip(variables, contrasts, strict=True):
        parts.insert(0, variable.columns(values[variable], contrast))
    return row_product(parts)


def read_values(wanted: Iterable[Variable], data: pd.DataFrame) -> Values:
    """Read each variable once."""
    return {variable: variable.read(data) for variable in dict.fromkeys(wanted)}


def read_numbers(text: str, data: pd.DataFrame) -> FloatArray:
    """A column, whatever its name, or else an expression."""
    return Variable(str(column_or_expression(text, data))).read(data)


def read_groups(text: str, data: pd.DataFrame) -> tuple[IntArray, tuple[str, ...]]:
    """Each row's group and the groups' names, from a column or an expression."""
    variable = find_variable(Call("factor", (column_or_expression(text, data),)), data)
    return variable.read(data).astype(np.int64), variable.levels


def column_or_expression(text: str, data: pd.DataFrame) -> Node:
    return Name(text) if text in data else parse(text)


def evaluate_rows(node: Node, data: pd.DataFrame) -> NDArray[Any]:
    """An expression's value in every row, even where it reads no column."""
    return np.broadcast_to(evaluate(_inside_factor(node), data), (len(data),))


def as_table(data: Table) -> pd.DataFrame:
    """A DataFrame from a DataFrame or a dictionary of columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if not isinstance(data, Mapping):
        raise InputError(
            f"The data must be a DataFrame or a dictionary of columns, not {type(data).__name__}."
        )
    try:
        scalars = all(np.ndim(column) == 0 for column in data.values())
        return pd.DataFrame(dict(data), index=[0] if scalars else None)
    except ValueError as error:
        raise InputError(f"The columns do not form a table: {error}.") from None


def row_name(index: pd.Index, label: Any) -> str:
    """As in "row 4"; or, if the index has names, as in "station 12, line 13"."""
    if None in index.names:
        return f"row {label}"
    values = label if isinstance(index, pd.MultiIndex) else (label,)
    return ", ".join(f"{name} {value}" for name, value in zip(index.names, values, strict=True))


def name_rows(data: pd.DataFrame, rows: BoolArray) -> str:
    """Rows by their index labels, as in "3 rows (4, 17, 20)"."""
    labels = data.index[rows]
    if len(labels) == 1:
        return row_name(labels, labels[0])
    named = None not in labels.names
    listed = [row_name(labels, label) if named else str(label) for label in labels[:_ROWS_NAMED]]
    listed += ["..."] if len(labels) > _ROWS_NAMED else []
    return f"{len(labels):,} rows ({('; ' if named else ', ').join(listed)})"


def level_label(value: object) -> str:
    """A level's name, the same whether a file gave 3 or 3.0."""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value)


def is_number(text: str) -> bool:
    return not np.isnan(pd.to_numeric(text, errors="coerce"))


def _inside_factor(node: Node) -> Node:
    match node:
        case Call("factor" | "as.factor", (inner,), ()):
            return inner
        case Call("factor" | "as.factor", _, _):
            raise InputError(
                f'In "{node}": factor() takes one column. Set the levels with pandas.Categorical.'
            )
    return node


def quoted(labels: Iterable[str]) -> str:
    listed = [f'"{label}"' for label in labels]
    return ", ".join(listed[:_ROWS_NAMED]) + (", ..." if len(listed) > _ROWS_NAMED else "")
