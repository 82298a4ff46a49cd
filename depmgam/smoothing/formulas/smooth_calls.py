"""The arguments of s(), te() and ti(). Whatever mgcv has and we lack is refused by name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Call, Name, Node, Number, evaluate, variables
from depmgam.smoothing.formulas.environment import read_object

SMOOTH_FUNCTIONS = ("s", "te", "ti", "t2")
SOAP_BASES = ("so", "sf", "sw")
BASES = ("tp", "ts", "ds", "gp", "cr", "cs", "cc", "ps", "re", "fs", *SOAP_BASES)
_ONE_VARIABLE = ("cr", "cs", "cc", "ps")
_ARGUMENTS = ("k", "bs", "m", "by", "fx", "sp", "id", "xt")
# What each basis reads from xt=.
_EXTRAS = {
    **dict.fromkeys(("tp", "ts", "ds", "gp"), ("max.knots", "seed")),
    **dict.fromkeys(SOAP_BASES, ("bnd", "nmax", "bndSpec", "n.knots")),
}


@dataclass(frozen=True)
class MarginCall:
    """One basis: all of an s(), or a margin of a tensor product. None stands for the default.

    `extra` is xt=. A factor smooth is `per_level`, and its `basis` is that of each level's curve.
    `loop_sizes` is a soap film's k, where each loop of the boundary has its own.
    """

    expressions: tuple[Node, ...]
    basis: str
    size: int | None
    orders: tuple[float, ...]
    fixed: bool
    extra: Mapping[str, Any] = field(default_factory=dict)
    per_level: bool = False
    loop_sizes: tuple[int, ...] = ()


@dataclass(frozen=True)
class SmoothCall:
    """A smooth as the formula asks for it. A negative `sp` is one to estimate.

    Smooths with one `id` share their basis and their smoothing parameters.
    """

    function: str
    margins: tuple[MarginCall, ...]
    by: Node | None
    sp: tuple[float, ...]
    label: str
    id: str | None

    @property
    def expressions(self) -> tuple[Node, ...]:
        own = tuple(node for margin in self.margins for node in margin.expressions)
        return own if self.by is None else (*own, self.by)


def read_smooth_call(call: Node, env: Mapping[str, Any] | None) -> SmoothCall:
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
    ids = [
        f"{value:g}" if isinstance(value, float) else str(value)
        for value in _constants(call, "id", given.get("id"))
    ]
    if len(ids) > 1:
        raise InputError(f'In "{call}": id= takes one number or name.')
    margins = _margins(call, given, tensor, read_object(given["xt"], env) if "xt" in given else None)
    return SmoothCall(call.function, margins, by, tuple(sp), label, ids[0] if ids else None)


def _margins(call: Call, given: dict[str, Node], tensor: bool, xt: Any) -> tuple[MarginCall, ...]:
    groups = _margin_variables(call, given.get("d"), tensor)

    def each(key: str, values: list[Any], default: Any) -> list[Any]:
        if len(values) not in (0, 1, len(groups)):
            raise InputError(f'In "{call}": {key}= has {len(values)} values for {len(groups)} margin(s).')
        return values if len(values) == len(groups) else (values or [default]) * len(groups)

    orders = each("m", _orders(call, given.get("m"), tensor), ())
    bases = each("bs", _constants(call, "bs", given.get("bs")), "cr" if tensor else "tp")
    sizes, loops = _constants(call, "k", given.get("k")), tuple[int, ...]()
    if not tensor and bases[0] in SOAP_BASES and len(sizes) > 1:
        sizes, loops = [], tuple(_whole(call, "k", size) or 0 for size in sizes)
    fixed = each("fx", _constants(call, "fx", given.get("fx")), False)
    if not all(fx in (0, 1) for fx in fixed):
        raise InputError(f'In "{call}": fx= takes TRUE or FALSE.')
    extras = each("xt", xt if tensor and isinstance(xt, list) else [xt], None)

    margins = []
    for nodes, basis, size, order, fx, extra in zip(
        groups, bases, each("k", sizes, math.nan), orders, fixed, extras, strict=True
    ):
        if per_level := basis == "fs":
            basis, extra = _factor_smooth_basis(call, extra, allowed=not (tensor or fx))
        basis = _basis(call, basis, len(nodes) - per_level, tensor)
        size = _size(call, size, 5 ** len(nodes) if tensor else None)
        extra = _extra(call, extra, bases if tensor and extra is xt else [basis])
        margins.append(MarginCall(nodes, basis, size, order, bool(fx), extra, per_level, loops))
    return tuple(margins)


def _margin_variables(call: Call, d: Node | None, tensor: bool) -> list[tuple[Node, ...]]:
    count = len(call.arguments)
    widths = [_whole(call, "d", value) or 0 for value in _constants(call, "d", d)]
    widths = widths or ([1] * count if tensor else [count])
    if sum(widths) != count or not all(widths):
        raise InputError(f'In "{call}": d= must add up to the number of variables, which is {count}.')
    return [call.arguments[start:end] for start, end in pairwise(accumulate(widths, initial=0))]


def _orders(call: Call, m: Node | None, tensor: bool) -> list[tuple[float, ...]]:
    """The values of m= for each margin that has any. NA alone is the default."""
    match m:
        case Call("list", entries, ()):
            orders = [_constants(call, "m", entry) for entry in entries]
        case _:
            values = _constants(call, "m", m)
            orders = [[value] for value in values] if tensor else [values]
    if not all(isinstance(value, float) and not math.isinf(value) for order in orders for value in order):
        raise InputError(f'In "{call}": m= takes numbers.')
    return [() if all(map(math.isnan, order)) else tuple(order) for order in orders]


def _basis(call: Call, basis: Any, dimension: int, tensor: bool) -> str:
    if basis not in BASES:
        raise InputError(
            f'In "{call}": the basis bs="{basis}" is not available.{did_you_mean(str(basis), BASES)} '
            f"The bases are {', '.join(BASES)}."
        )
    if dimension > 1 and basis in _ONE_VARIABLE:
        if not tensor:
            raise InputError(f'In "{call}": bs="{basis}" smooths one variable. Use te() or bs="tp".')
        return "tp"  # as in mgcv, so that te(x, y, t, d=c(2, 1)) needs no bs=
    return str(basis)


def _factor_smooth_basis(call: Call, xt: Any, allowed: bool) -> tuple[Any, Any]:
    """The basis of each level's curve, and the rest of xt."""
    if not allowed:
        raise InputError(f'In "{call}": bs="fs" goes in s(), and is always penalised. Use by= or bs="re".')
    if isinstance(xt, list) and len(xt) == 1:
        xt = xt[0]
    if isinstance(xt, str):
        xt = {"bs": xt}
    if not isinstance(xt, Mapping):
        return "tp", xt
    if xt.get("bs") in ("re", "fs"):
        raise InputError(f'In "{call}": the basis in xt= must be a spline, such as "cr".')
    return xt.get("bs", "tp"), {key: value for key, value in xt.items() if key != "bs"}


def _extra(call: Call, xt: Any, readers: list[Any]) -> Mapping[str, Any]:
    """The entries of xt=, each of which one of the bases in `readers` must use."""
    if xt is None or isinstance(xt, Node):
        return {}
    if not isinstance(xt, Mapping):
        raise InputError(f'In "{call}": xt= takes a list with names, as in xt=list(bnd=bnd).')
    known = [key for basis in readers for key in _EXTRAS.get(basis, ())]
    for key in xt:
        if key not in known:
            raise InputError(
                f'In "{call}": {key} in xt= is not available.{did_you_mean(str(key), known)} '
                f"This basis takes {', '.join(known) or 'no xt='}."
            )
    return xt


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
            "A formula cannot see the variables of your script, unless gam() is given them in env=."
        )
    return [evaluate(node, {}).item()]
