"""The arguments of s(), te(), ti() and t2(). Whatever mgcv has and we lack is refused by name."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Call, Name, Node, Number, variables
from depmgam.smoothing.bases.choice import BASES
from depmgam.smoothing.bases.setup import BasisType, MarginCall
from depmgam.smoothing.formulas.environment import constants, read_object
from depmgam.smoothing.variables import Variable

_SHARED = ("k", "bs", "m", "by", "sp", "id", "xt")
_ARGUMENTS = {
    "s": (*_SHARED, "fx"),
    "te": (*_SHARED, "fx", "d"),
    "ti": (*_SHARED, "fx", "d"),
    "t2": (*_SHARED, "d", "full", "ord"),
}
SMOOTH_FUNCTIONS = tuple(_ARGUMENTS)
_LEAST_MARGIN = 3


@dataclass(frozen=True)
class SmoothCall:
    """A smooth as the formula asks for it. A negative `sp` is one to estimate.

    Smooths with one `id` share their basis and their smoothing parameters. `full` and `kept_orders` are
    the full= and ord= of t2(). `mended` says what was changed, as mgcv would change it.
    """

    function: str
    margins: tuple[MarginCall, ...]
    by: Node | None
    sp: tuple[float, ...]
    label: str
    id: str | None
    full: bool = False
    kept_orders: tuple[int, ...] = ()
    mended: tuple[str, ...] = ()
    by_variable: Variable | None = None

    @property
    def expressions(self) -> tuple[Node, ...]:
        own = tuple(node for margin in self.margins for node in margin.expressions)
        return own if self.by is None else (*own, self.by)


def read_smooth_call(call: Node, env: Mapping[str, Any] | None) -> SmoothCall:
    """Check a call's arguments and fill in its defaults."""
    assert isinstance(call, Call)
    tensor = call.function != "s"
    given = {key: node for key, node in call.keywords if node != Name("NULL")}
    allowed = _ARGUMENTS[call.function]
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
    mended: list[str] = []
    margins = _margins(call, given, tensor, read_object(given["xt"], env) if "xt" in given else None, mended)
    full = _constants(call, "full", given.get("full"))
    if full not in ([], [True], [False]):
        raise InputError(f'In "{call}": full= takes TRUE or FALSE.')
    orders = tuple(_whole(call, "ord", value) or 0 for value in _constants(call, "ord", given.get("ord")))
    notes = tuple(f"In {label}: {note}, as in mgcv." for note in mended)
    return SmoothCall(
        call.function, margins, by, tuple(sp), label, next(iter(ids), None), any(full), orders, notes
    )


def _margins(
    call: Call, given: dict[str, Node], tensor: bool, xt: Any, mended: list[str]
) -> tuple[MarginCall, ...]:
    groups = _margin_variables(call, given.get("d"), tensor)

    def each(key: str, values: list[Any], default: Any) -> list[Any]:
        if len(values) not in (0, 1, len(groups)):
            wrong = f"{key}= has {len(values)} values for {len(groups)} margin(s)"
            if not tensor or key not in ("k", "bs"):
                raise InputError(f'In "{call}": {wrong}.')
            mended.append(f"{wrong}, so it is ignored")
            values = []
        return values if len(values) == len(groups) else (values or [default]) * len(groups)

    orders = each("m", _orders(call, given.get("m"), tensor), ())
    names = each("bs", _constants(call, "bs", given.get("bs")), "cr" if tensor else "tp")
    bases = [_basis(call, name, len(nodes), tensor) for name, nodes in zip(names, groups, strict=True)]
    fixed = each("fx", _constants(call, "fx", given.get("fx")), False)
    if not all(fx in (0, 1) for fx in fixed):
        raise InputError(f'In "{call}": fx= takes TRUE or FALSE.')
    extras = each("xt", _each_margins_xt(xt, bases) if tensor else [xt], None)
    pairs = [
        basis.chosen(extra, str(call), tensor=tensor, fixed=fx)
        for basis, extra, fx in zip(bases, extras, fixed, strict=True)
    ]
    sizes, several = _sizes(call, given.get("k"), tensor, mended), tuple[int, ...]()
    if not tensor and pairs[0][0].takes_several_sizes and len(sizes) > 1:
        sizes, several = [], tuple(size or 0 for size in sizes)

    margins = []
    for nodes, (basis, extra), size, order, fx in zip(
        groups, pairs, each("k", sizes, None), orders, fixed, strict=True
    ):
        size = 5 ** len(nodes) if tensor and size is None else size
        extra = _extra(call, extra, bases if tensor and extra is xt else [basis])
        margins.append(MarginCall(nodes, basis, size, order, bool(fx), extra, several))
    return tuple(margins)


def _each_margins_xt(xt: Any, bases: list[BasisType]) -> list[Any]:
    """One xt= for all the margins, or a list with an entry for each, whose names then mean nothing."""
    known = {key for basis in bases for key in basis.options}
    if isinstance(xt, Mapping) and len(xt) == len(bases) > 1 and not known & set(xt):
        return (
            list(xt.values())
            if all(each is None or isinstance(each, Mapping) for each in xt.values())
            else [xt]
        )
    return xt if isinstance(xt, list) else [xt]


def _sizes(call: Call, k: Node | None, tensor: bool, mended: list[str]) -> list[int | None]:
    """The values of k=, with None for the default."""
    values = _constants(call, "k", k)
    if not all(isinstance(value, float) and not math.isinf(value) for value in values):
        raise InputError(f'In "{call}": k= takes whole numbers.')
    sizes = [round(value) if value >= 0 else None for value in values]
    if any(value % 1 > 0 for value in values):
        mended.append(f"k={k} is rounded to {', '.join(map(str, sizes))}")
    if tensor and any(size is not None and size < _LEAST_MARGIN for size in sizes):
        mended.append(f"a margin needs k={_LEAST_MARGIN} or more, so every margin takes its default k")
        return []
    return sizes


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


def _basis(call: Call, name: Any, dimension: int, tensor: bool) -> BasisType:
    if name not in BASES:
        raise InputError(
            f'In "{call}": the basis bs="{name}" is not available.{did_you_mean(str(name), BASES)} '
            f"The bases are {', '.join(BASES)}."
        )
    if dimension > 1 and BASES[name].one_variable:
        if not tensor:
            raise InputError(f'In "{call}": bs="{name}" smooths one variable. Use te() or bs="tp".')
        return BASES["tp"]  # as in mgcv, so that te(x, y, t, d=c(2, 1)) needs no bs=
    return BASES[name]


def _extra(call: Call, xt: Any, readers: list[BasisType]) -> Mapping[str, Any]:
    """The entries of xt=, each of which one of the bases in `readers` must use."""
    if xt is None or isinstance(xt, Node):
        return {}
    if not isinstance(xt, Mapping):
        raise InputError(f'In "{call}": xt= takes a list with names, as in xt=list(bnd=bnd).')
    known = [key for basis in readers for key in basis.options]
    for key in xt:
        if key not in known:
            raise InputError(
                f'In "{call}": {key} in xt= is not available.{did_you_mean(str(key), known)} '
                f"This basis takes {', '.join(known) or 'no xt='}."
            )
    return xt


def _whole(call: Call, key: str, value: Any) -> int | None:
    """A whole number, or None for NA."""
    if isinstance(value, float) and math.isnan(value):
        return None
    if not isinstance(value, float) or not value.is_integer() or value < 0:
        raise InputError(f'In "{call}": {key}= takes whole numbers that are not negative, not {value!r}.')
    return int(value)


def _constants(call: Call, key: str, node: Node | None) -> list[Any]:
    if node is None:
        return []
    if set(variables(node)) - {"T", "F"}:
        raise InputError(
            f'In "{call}": {key}={node} must be written out, as a number or as text in quotes. '
            "A formula cannot see the variables of your script, unless gam() is given them in env=."
        )
    return constants(node)
