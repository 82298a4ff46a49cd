"""`env=`: the values that a formula names, which R would find among the variables of a script."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Binary, Call, Name, Node, Number, Text, Unary, evaluate, variables
from depmgam.expressions.tree import INDEXING

_LONGEST_VECTOR = 200
_VECTOR_FUNCTIONS = ("c", "list", "rep", "min", "max")


def substitute(node: Node, env: Mapping[str, Any], columns: Collection[str]) -> Node:
    """Write the constants of `env` into an expression, so that a saved fit needs nothing else.

    A column comes before a constant of the same name, except in an argument such as k=.
    """
    match node:
        case Name(name) if name in env and name not in columns:
            return _literal(env[name]) or node
        case Unary(operator, operand):
            return Unary(operator, substitute(operand, env, columns))
        case Binary("%in%", left, right) if _is_in_env(right, env):
            return Binary("%in%", substitute(left, env, columns), _vector(read_object(right, env)) or right)
        case Binary(operator, left, right):
            return Binary(operator, substitute(left, env, columns), substitute(right, env, columns))
        case Call("[" | "[[", _, _) if not set(variables(node)) & (set(columns) - set(env)):
            return _literal(read_object(node, env)) or node
        case Call(function, arguments, keywords):
            return Call(
                function,
                tuple(substitute(argument, env, columns) for argument in arguments),
                tuple((key, _argument(key, value, env, columns)) for key, value in keywords),
            )
    return node


def with_columns(table: pd.DataFrame, names: Collection[str], env: Mapping[str, Any]) -> pd.DataFrame:
    """The table, with those of `names` that it lacks and `env` has."""
    added = {name: env[name] for name in names if name in env and name not in table}
    for name, values in added.items():
        if not hasattr(values, "__len__") or isinstance(values, Mapping) or np.shape(values) != (len(table),):
            raise InputError(
                f'env["{name}"] is used as a variable, so it must be one number, or have a value for each '
                f"of the {len(table):,} rows."
            )
    return table.assign(**added) if added else table


def read_object(node: Node, env: Mapping[str, Any] | None) -> Any:
    """What `xt=` holds. R's lists become dictionaries or lists. With no `env`, a name stays a `Name`."""
    match node:
        case Name("NULL"):
            return None
        case Name(name) if env is not None:
            if name not in env:
                raise InputError(
                    f'The formula names "{name}", which is not in env=.{did_you_mean(name, env)} '
                    f'Pass env={{"{name}": ...}}.'
                )
            return env[name]
        case Call("list" | "data.frame", (), keywords):
            return {key: read_object(value, env) for key, value in keywords}
        case Call("list" | "c", arguments, ()):
            return [read_object(argument, env) for argument in arguments]
        case Call("[" | "[[", (whole, index), _) if env is not None:
            return _entry(node, read_object(whole, env), constants(substitute(index, env, ())))
    return node if env is None and variables(node) else evaluate(node, {}).item()


def _argument(key: str, node: Node, env: Mapping[str, Any], columns: Collection[str]) -> Node:
    if key == "xt":
        return node
    if key == "by":
        return substitute(node, env, columns)
    if _is_in_env(node, env):
        return _vector(read_object(node, env)) or node
    if isinstance(node, Call) and node.function in _VECTOR_FUNCTIONS:
        return Call(
            node.function,
            tuple(_argument(key, each, env, columns) for each in node.arguments),
            tuple((name, _argument(key, each, env, columns)) for name, each in node.keywords),
        )
    return substitute(node, env, ())


def _is_in_env(node: Node, env: Mapping[str, Any]) -> bool:
    """Whether the node is one of the names of `env`, or a part of one."""
    if isinstance(node, Call) and node.function in INDEXING:
        return _is_in_env(node.arguments[0], env)
    return isinstance(node, Name) and node.name in env


def _entry(node: Node, whole: Any, indices: list[Any]) -> Any:
    """R's indexing: by names, or by positions that count from 1."""
    named = isinstance(whole, Mapping | pd.Series | pd.DataFrame)
    listed = [whole[key] for key in whole.keys()] if named else list(whole) if _is_list(whole) else [whole]  # noqa: SIM118
    found = []
    for index in indices:
        if isinstance(index, str) and named and index in whole:
            found.append(whole[index])
        elif isinstance(index, float) and index in range(1, len(listed) + 1):
            found.append(listed[int(index) - 1])
        else:
            names = f", named {', '.join(map(str, list(whole.keys())[:8]))}" if named else ""
            raise InputError(
                f'"{node}" is not in env=, where it has {len(listed)} value(s){names}. As in R, positions '
                "count from 1."
            )
    return found[0] if len(found) == 1 else found


def constants(node: Node) -> list[Any]:
    """The values of an expression that reads no column, as R's vector of them."""
    match node:
        case Name("T" | "F" as letter):
            return [letter == "T"]
        case Call("c" | "(", entries, _):
            return [
                value for entry in (*entries, *dict(node.keywords).values()) for value in constants(entry)
            ]
        case Call("min" | "max" as function, entries, ()) if entries:
            values = _numbers(node, Call("c", entries))
            return [min(values) if function == "min" else max(values)]
        case Call("rep", (entry, times), ()) | Call("rep", (entry,), (("times", times),)):
            return (constants(entry) * len(_sequence(node, Number(1.0), times)))[: _LONGEST_VECTOR + 1]
        case Binary(":", first, last):
            return _sequence(node, first, last)
        case Call("[" | "[[", (whole, index), _):
            return np.array(_entry(node, constants(whole), constants(index)), dtype=object, ndmin=1).tolist()
    return [evaluate(node, {}).item()]


def _numbers(node: Node, part: Node) -> list[float]:
    values = constants(part)
    if not values or not all(isinstance(value, float) for value in values):
        raise InputError(f'"{node}" takes numbers.')
    return values


def _sequence(node: Node, first: Node, last: Node) -> list[float]:
    start, end = _numbers(node, first)[0], _numbers(node, last)[0]
    if not 0 <= end - start < _LONGEST_VECTOR:
        raise InputError(f'"{node}" must give from 1 to {_LONGEST_VECTOR} values.')
    return [start + step for step in range(int(end - start) + 1)]


def _literal(value: Any) -> Node | None:
    if isinstance(value, str):
        return Text(value)
    if isinstance(value, bool | np.bool_):
        return Number(bool(value))
    if isinstance(value, int | float | np.integer | np.floating):
        return Call("(", (Unary("-", Number(-float(value))),)) if value < 0 else Number(float(value))
    return None


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | pd.Series | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _vector(value: Any) -> Node | None:
    """R's c() of a list of constants, or its list() of a list of such lists."""
    if value is None:
        return Number(np.nan)
    if not _is_list(value):
        return _literal(value)
    if not 0 < len(value) <= _LONGEST_VECTOR:
        return None
    entries = [entry for entry in map(_vector, value) if entry is not None]
    return (
        Call("list" if any(map(_is_list, value)) else "c", tuple(entries))
        if len(entries) == len(value)
        else None
    )
