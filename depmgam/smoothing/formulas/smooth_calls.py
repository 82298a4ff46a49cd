"""The arguments of s(), te() and ti(). Whatever mgcv has and we lack is refused by name."""

import math
from dataclasses import dataclass
from typing import Any

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Call, Name, Node, Number, evaluate, variables

SMOOTH_FUNCTIONS = ("s", "te", "ti", "t2")
BASES = ("tp", "ts", "cr", "cs", "cc", "ps", "re")
_ONE_VARIABLE = ("cr", "cs", "cc", "ps")
_ARGUMENTS = ("k", "bs", "m", "by", "fx", "sp")


@dataclass(frozen=True)
class MarginCall:
    """One basis: all of an s(), or a margin of a tensor product. None stands for the default."""

    expressions: tuple[Node, ...]
    basis: str
    size: int | None
    orders: tuple[int, ...]
    fixed: bool


@dataclass(frozen=True)
class SmoothCall:
    """A smooth as the formula asks for it. A negative `sp` is one to estimate."""

    function: str
    margins: tuple[MarginCall, ...]
    by: Node | None
    sp: tuple[float, ...]
    label: str

    @property
    def expressions(self) -> tuple[Node, ...]:
        own = tuple(node for margin in self.margins for node in margin.expressions)
        return own if self.by is None else (*own, self.by)


def read_smooth_call(call: Node) -> SmoothCall:
    """Check a call's arguments and fill in its defaults."""
    assert isinstance(call, Call)
    if call.function == "t2":
        raise InputError(f'In "{call}": t2() is not available. Use te(), or ti() with main effects.')
    tensor = call.function != "s"
    given = {key: node for key, node in call.keywords if node != Name("NULL")}
    allowed = (*_ARGUMENTS, "d") if tensor else _ARGUMENTS
    for key in given:
        if key not in allowed:
            raise InputError(
                f'In "{call}": the argument {key}= is not available. '
                f"{call.function}() takes {', '.join(allowed)}."
            )
    if not call.arguments or not all(variables(node) for node in call.arguments):
        raise InputError(
            f'In "{call}": list the columns to smooth first, and name the rest, as in s(x, k=5).'
        )
    if len(set(call.arguments)) < len(call.arguments):
        raise InputError(f'In "{call}": a variable appears twice. Give each once.')

    by = given.pop("by", None)
    if isinstance(by, Number) and math.isnan(by.value):
        by = None
    sp = _constants(call, "sp", given.get("sp"))
    if not all(isinstance(value, float) and math.isfinite(value) for value in sp):
        raise InputError(f'In "{call}": sp= takes finite numbers, with −1 for any that is to be estimated.')
    label = f"{call.function}({','.join(map(str, call.arguments))})"
    return SmoothCall(call.function, _margins(call, given, tensor), by, tuple(sp), label)


def _margins(call: Call, given: dict[str, Node], tensor: bool) -> tuple[MarginCall, ...]:
    count = len(call.arguments)
    widths = [_whole(call, "d", value) or 0 for value in _constants(call, "d", given.get("d"))]
    widths = widths or ([1] * count if tensor else [count])
    if sum(widths) != count or not all(widths):
        raise InputError(f'In "{call}": d= must add up to the number of variables, which is {count}.')

    def each(key: str, values: list[Any], default: Any) -> list[Any]:
        if len(values) not in (0, 1, len(widths)):
            raise InputError(f'In "{call}": {key}= has {len(values)} values for {len(widths)} margin(s).')
        return values if len(values) == len(widths) else (values or [default]) * len(widths)

    match given.get("m"):
        case Call("list", entries, ()):
            orders = [_constants(call, "m", entry) for entry in entries]
        case node:
            values = _constants(call, "m", node)
            orders = [[value] for value in values] if tensor else [values]
    bases = each("bs", _constants(call, "bs", given.get("bs")), "cr" if tensor else "tp")
    sizes = each("k", _constants(call, "k", given.get("k")), math.nan)
    fixed = each("fx", _constants(call, "fx", given.get("fx")), False)

    margins, start = [], 0
    for width, basis, size, order, fx in zip(widths, bases, sizes, each("m", orders, []), fixed, strict=True):
        if basis not in BASES:
            raise InputError(
                f'In "{call}": the basis bs="{basis}" is not available.{did_you_mean(str(basis), BASES)} '
                f"The bases are {', '.join(BASES)}."
            )
        if width > 1 and basis in _ONE_VARIABLE:
            if not tensor:
                raise InputError(f'In "{call}": bs="{basis}" smooths one variable. Use te() or bs="tp".')
            basis = "tp"  # as in mgcv, so that te(x, y, t, d=c(2, 1)) needs no bs=
        if fx not in (0, 1):
            raise InputError(f'In "{call}": fx= takes TRUE or FALSE.')
        whole = [_whole(call, "m", value) for value in order]
        margins.append(
            MarginCall(
                call.arguments[start : start + width],
                basis,
                _size(call, size, 5**width if tensor else None),
                tuple(2 if value is None else value for value in whole) if set(whole) - {None} else (),
                bool(fx),
            )
        )
        start += width
    return tuple(margins)


def _size(call: Call, value: Any, default: int | None) -> int | None:
    size = None if value == -1 else _whole(call, "k", value)
    return default if size is None else size


def _whole(call: Call, key: str, value: Any) -> int | None:
    """A whole number, or None for NA."""
    if isinstance(value, float) and math.isnan(value):
        return None
    if not isinstance(value, float) or not value.is_integer() or value < 0:
        raise InputError(f'In "{call}": {key}= takes whole numbers that are not negative, not {value!r}.')
    return int(value)


def _constants(call: Call, key: str, node: Node | None) -> list[Any]:
    match node:
        case None:
            return []
        case Call("c", entries, ()):
            return [value for entry in entries for value in _constants(call, key, entry)]
        case Name("T" | "F" as letter):
            return [letter == "T"]
    if variables(node):
        raise InputError(
            f'In "{call}": {key}={node} must be written out, as a number or as text in quotes. '
            "A formula cannot see the variables of your script."
        )
    return [evaluate(node, {}).item()]
