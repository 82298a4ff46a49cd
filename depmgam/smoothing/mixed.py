"""`gamm()`, which is not available, but says which call of `gam()` has the same random effects."""

from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import pandas as pd

from depmgam.errors import InputError
from depmgam.expressions import Binary, Call, Name, Node, Unary, parse
from depmgam.smoothing.formulas.formula import read_formula
from depmgam.smoothing.variables import Table, as_table, find_variable

_OF_LME = ("control", "niterPQL", "verbosePQL", "mustart", "etastart", "REML")
_HOW = 'Write a random intercept as s(ship, bs="re") and a slope as s(ship, depth, bs="re"), and use gam().'


def gamm(formula: str, data: Table | None = None, *, random: Any = None, **options: Any) -> NoReturn:
    """Refuse mgcv's gamm(), with the call of `gam` that fits its random intercepts and slopes.

    Parameters
    ----------
    formula, data
        As in `gam`.
    random : str or dict, optional
        As in R: "list(ship=~1)", {"ship": "~1"}, "~ 1 | year/ship", or gamm4's "~ (1 | ship)".
    **options
        Those of `gam`, which are copied into the call.

    Returns
    -------
    None
        It always raises `InputError`. The last line of the message is the call.

    Examples
    --------
    >>> try:
    ...     gamm("n ~ s(depth)", random={"ship": "~1"}, family="poisson")
    ... except InputError as error:
    ...     print(str(error).splitlines()[-1])
    gam('n ~ s(depth) + s(ship, bs="re")', data, family="poisson", method="REML")
    """
    if options.pop("correlation", None) is not None:
        raise InputError(
            "gamm() is not available, and gam() has no correlation= of the residuals. Model it by a smooth "
            f'of time or position, such as s(x, y, bs="gp"). {_HOW}'
        )
    if str(options.get("weights", "")).startswith("var"):
        raise InputError(
            f"gamm() is not available, and gam() has no variance functions such as varIdent(). {_HOW}"
        )
    table = None if data is None else as_table(data)
    terms, notes = [read_formula(formula).text], []
    for groups, effects in _random_effects(random):
        inner = read_formula(f"~ {effects}")
        if inner.smooths or inner.offsets:
            raise InputError(
                f'gamm() is not available, and "{effects}" is not an intercept or a slope. {_HOW}'
            )
        columns = [*[()] * inner.intercept, *inner.products]
        factors = [_as_factor(node, table) for node in groups]
        terms += [f's({", ".join([*factors, *map(str, product)])}, bs="re")' for product in columns]
        if len(columns) > 1:
            notes = [
                " There a group's intercept and slopes are independent, so centre the slopes' variables."
            ]
    given = {name.replace(".", "_"): value for name, value in options.items() if name not in _OF_LME}
    arguments = "".join(
        f", {name}={_source(name, value)}"
        for name, value in {**given, "method": given.get("method", "REML")}.items()
    )
    raise InputError(
        f"gamm() is not available, but gam() fits random effects as smooths.{''.join(notes)} Use:\n"
        f"gam({' + '.join(dict.fromkeys(terms))!r}, data{arguments})"
    )


def _random_effects(random: Any) -> Iterator[tuple[list[Node], Node]]:
    """The grouping variables and the effects. As in lme(), each entry of a list is nested in those before."""
    if isinstance(random, Mapping):
        random = f"list({', '.join(f'{Name(str(name))} = {effects}' for name, effects in random.items())})"
    match None if random is None else parse(str(random)):
        case None:
            return
        case Call("list", (), entries):
            for at, (_, effects) in enumerate(entries):
                if (
                    isinstance(effects, Call)
                    and effects.function in ("pdDiag", "pdSymm", "pdLogChol")
                    and effects.arguments
                ):
                    effects = effects.arguments[0]
                if not (isinstance(effects, Unary) and effects.operator == "~"):
                    raise InputError(
                        f'gamm() is not available, and "{effects}" is not a formula such as ~1. {_HOW}'
                    )
                yield [Name(name) for name, _ in entries[: at + 1]], effects.operand
        case Unary("~", terms):
            yield from _bars(terms)
        case _:
            raise InputError(f"gamm() is not available, and random={random!r} is not understood. {_HOW}")


def _bars(node: Node) -> Iterator[tuple[list[Node], Node]]:
    match node:
        case Call("(", (inside,)):
            yield from _bars(inside)
        case Binary("+", left, right):
            yield from (*_bars(left), *_bars(right))
        case Binary("|", effects, groups):
            yield from ((list(product), effects) for product in read_formula(f"~ {groups}").products)
        case _:
            raise InputError(
                f'gamm() is not available, and "{node}" names no group, as 1 | ship does. {_HOW}'
            )


def _as_factor(node: Node, table: pd.DataFrame | None) -> str:
    """lme() takes numbers as labels of groups, where gam() would take them as a slope."""
    return f"factor({node})" if table is not None and not find_variable(node, table).levels else str(node)


def _source(name: str, value: Any) -> str:
    """A value as Python code, or the argument's name if it is too large to write out."""
    if isinstance(value, str) and value.isprintable() and not {'"', "\\"} & set(value):
        return f'"{value}"'
    plain = isinstance(value, str | int | float | list | tuple | dict | None) and len(repr(value)) < 200
    return repr(value) if plain and "array(" not in repr(value) and "<" not in repr(value) else name
