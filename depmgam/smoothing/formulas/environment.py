"""`env=`: the values that a formula names, which R would find among the variables of a script."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Binary, Call, Name, Node, Number, Text, Unary, evaluate, variables

_LONGEST_VECTOR = 200


def substitute(node: Node, env: Mapping[str, Any], columns: Collection[str]) -> Node:
    """Write the constants of `env` into an expression, so that a saved fit needs nothing else.

    A column comes before a constant of the same name, except in an argument such as k=.
    """
    match node:
        case Name(name) if name in env and name not in columns:
            return _literal(env[name]) or node
        case Unary(operator, operand):
            return Unary(operator, substitute(operand, env, columns))
        case Binary("%in%", left, Name(name)) if name in env:
            return Binary("%in%", substitute(left, env, columns), _vector(env[name]) or Name(name))
        case Binary(operator, left, right):
            return Binary(operator, substitute(left, env, columns), substitute(right, env, columns))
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
    return node if env is None and variables(node) else evaluate(node, {}).item()


def _argument(key: str, node: Node, env: Mapping[str, Any], columns: Collection[str]) -> Node:
    if key == "xt":
        return node
    if key == "by":
        return substitute(node, env, columns)
    if isinstance(node, Name) and node.name in env:
        return _vector(env[node.name]) or node
    return substitute(node, env, ())


def _literal(value: Any) -> Node | None:
    if isinstance(value, str):
        return Text(value)
    if isinstance(value, bool | np.bool_):
        return Number(bool(value))
    if isinstance(value, int | float | np.integer | np.floating):
        return Call("(", (Unary("-", Number(-float(value))),)) if value < 0 else Number(float(value))
    return None


def _vector(value: Any) -> Node | None:
    if not isinstance(value, list | tuple | np.ndarray | pd.Series | range):
        return _literal(value)
    entries = [entry for entry in map(_literal, value) if entry is not None]
    return Call("c", tuple(entries)) if 0 < len(entries) == len(value) <= _LONGEST_VECTOR else None
