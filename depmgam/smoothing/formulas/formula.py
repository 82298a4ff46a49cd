"""A model formula, taken apart by R's rules into its response, terms, smooths and offsets."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from depmgam.errors import InputError
from depmgam.expressions import Binary, Call, Name, Node, Number, Unary, parse, variables
from depmgam.smoothing.formulas.environment import substitute
from depmgam.smoothing.formulas.smooth_calls import SMOOTH_FUNCTIONS, SmoothCall, read_smooth_call
from depmgam.smoothing.variables import read_poly

Product: TypeAlias = tuple[Node, ...]

MAX_TERMS = 500
_OFFSET = "offset"


@dataclass(frozen=True)
class Formula:
    """The parts of a formula. `response` has two entries for cbind(successes, failures).

    `notes` say where the formula does not mean what it may seem to.
    """

    text: str
    response: tuple[Node, ...]
    intercept: bool
    products: tuple[Product, ...]
    smooths: tuple[SmoothCall, ...]
    offsets: tuple[Node, ...]
    notes: tuple[str, ...] = ()

    @property
    def expressions(self) -> tuple[Node, ...]:
        """Everything that is evaluated on the data, once each."""
        parametric = ((read_poly(node) or (node,))[0] for product in self.products for node in product)
        smooth = (node for call in self.smooths for node in call.expressions)
        return tuple(dict.fromkeys((*self.response, *parametric, *smooth, *self.offsets)))


def formula_variables(formula: str) -> tuple[str, ...]:
    """The columns that a formula reads.

    Parameters
    ----------
    formula : str
        A formula, with or without its response.

    Returns
    -------
    tuple of str
        The names of the columns, once each.

    Examples
    --------
    >>> formula_variables("~ s(x, y, k=40, by=age) + log(depth) + offset(log(area))")
    ('depth', 'x', 'y', 'age', 'area')
    """
    return tuple(
        dict.fromkeys(name for node in read_formula(formula).expressions for name in variables(node))
    )


def read_formula(text: str, env: Mapping[str, Any] | None = None, columns: Collection[str] = ()) -> Formula:
    """Parse a formula with or without a response. Names that are not `columns` are looked for in `env`."""
    if not isinstance(text, str):
        raise InputError(f'The formula must be text, such as "count ~ s(lon, lat)", not {text!r}.')
    tree = substitute(parse(text), env, columns) if env else parse(text)
    match tree:
        case Binary("~", Call("cbind", (successes, failures), ()), right):
            response: tuple[Node, ...] = (successes, failures)
        case Binary("~", left, right):
            response = (left,)
        case Unary("~", right):
            response = ()
        case _:
            raise InputError(f'"{text}" is not a formula: it has no ~. Write it as "count ~ s(lon, lat)".')

    products, smooths, offsets = [], [], []
    kept, notes = _subtracted(right)
    for product in _distinct(_expand(right) + kept):
        special = [node for node in product if _is_special(node)]
        if not special:
            products.append(product)
        elif len(product) > 1:
            raise InputError(
                f'"{special[0]}" cannot be part of an interaction. For a smooth that varies with '
                "another column, write s(x, by=column) or te(x, column)."
            )
        elif special[0].function == _OFFSET:  # type: ignore[union-attr]
            offsets.append(_offset(special[0]))
        else:
            smooths.append(read_smooth_call(special[0], env))
    smooths = _label_repeats(smooths)
    intercept = _intercept(right) is not False
    notes += [note for call in smooths for note in call.mended]
    products.sort(key=len)
    return Formula(
        str(tree), response, intercept, tuple(products), tuple(smooths), tuple(offsets), tuple(notes)
    )


def _subtracted(node: Node) -> tuple[list[Product], list[str]]:
    """The offsets that follow a minus sign, which R keeps, and a note on each minus that removes nothing."""
    match node:
        case Call("(", (inside,)) | Unary("+", inside):
            return _subtracted(inside)
        case Binary("+", left, right):
            (offsets, notes), (more, others) = _subtracted(left), _subtracted(right)
            return offsets + more, notes + others
        case Binary("-", left, right):
            (offsets, notes), present = _subtracted(left), [set(product) for product in _expand(left)]
        case Unary("-", right):
            offsets, notes, present = [], [], []
        case _:
            return [], []
    for product in _expand(right):
        if isinstance(first := product[0], Call) and first.function == _OFFSET:
            offsets.append(product)
            notes.append(
                f"{first} follows a minus sign, but is added all the same, as in mgcv. To subtract it, write "
                f"+ offset(-({_offset(first)}))."
            )
        elif set(product) not in present:
            notes.append(
                f'"- {":".join(map(str, product))}" does nothing: a minus sign removes an earlier term, and '
                "there is no such term. For arithmetic, write I(a - b)."
            )
    return offsets, notes


def _is_special(node: Node) -> bool:
    return isinstance(node, Call) and node.function in (*SMOOTH_FUNCTIONS, _OFFSET)


def _offset(node: Node) -> Node:
    match node:
        case Call(_, (argument,), ()):
            return argument
    raise InputError(f'"{node}" must hold one expression, as in offset(log(area)).')


def _label_repeats(smooths: list[SmoothCall]) -> list[SmoothCall]:
    """Few bases may smooth the same variables, as the parts of a soap film do. A label then says which."""
    labelled = []
    for call in smooths:
        repeated = sum((other.label, other.by) == (call.label, call.by) for other in smooths) > 1
        suffix = "".join(margin.basis.label_suffix for margin in call.margins) * repeated
        labelled.append(replace(call, label=f"{call.label[:-1]}{suffix})"))
    names = [(call.label, call.by) for call in labelled]
    for label, by in names:
        if names.count((label, by)) > 1:
            raise InputError(f"The formula has {label} twice. Keep one of them.")
    return labelled


def _intercept(node: Node) -> bool | None:
    """What the last 0 or 1 in the formula says about the intercept, if there is one."""
    match node:
        case Number(value):
            return bool(value)
        case Call("(", (inside,)) | Unary("+", inside):
            return _intercept(inside)
        case Unary("-", operand):
            said = _intercept(operand)
            return None if said is None else not said
        case Binary("+" | "-" as sign, left, right):
            said = _intercept(Unary(sign, right))
            return _intercept(left) if said is None else said
    return None


def _expand(node: Node) -> list[Product]:
    """The terms of a right-hand side, each a product of variables."""
    match node:
        case Number(0 | 1) | Unary("-", _):
            return []
        case Call("(", (inside,)) | Unary("+", inside):
            return _expand(inside)
        case Binary("+", left, right):
            return _distinct(_expand(left) + _expand(right))
        case Binary("-", left, right):
            removed = [set(product) for product in _expand(right)]
            return [product for product in _expand(left) if set(product) not in removed]
        case Binary(":" | "%in%", left, right):
            return _cross(_expand(left), _expand(right))
        case Binary("*", left, right):
            first, second = _expand(left), _expand(right)
            return _distinct(first + second + _cross(first, second))
        case Binary("/", left, right) if not isinstance(right, Number):
            first = _expand(left)
            outer = tuple(dict.fromkeys(part for product in first for part in product))
            return _distinct(first + _cross([outer], _expand(right)))
        case Binary("^", Call("(", (Binary("+" | "*" | "-", _, _),)) as left, Number(order)) if order >= 1:
            terms = single = _expand(left)
            for _ in range(int(min(order, len(single))) - 1):
                terms = _distinct(terms + _cross(terms, single))
            return terms
        case Name("."):
            raise InputError('A formula cannot use "." for all other columns. Name each of them.')
        case Binary("|", _, _):
            raise InputError(f'"{node}" is not a term. Write a random effect as s(group, bs="re").')
        case Name() | Call() | Binary("<" | ">" | "<=" | ">=" | "==" | "!=" | "&" | "%%" | "%/%", _, _):
            return [(node,)]
    raise InputError(f'"{node}" is not a term of a formula. For arithmetic, write I({node}).')


def _cross(first: list[Product], second: list[Product]) -> list[Product]:
    return _distinct([tuple(dict.fromkeys(one + other)) for one in first for other in second])


def _distinct(products: list[Product]) -> list[Product]:
    found: dict[frozenset[Node], Product] = {}
    for product in products:
        found.setdefault(frozenset(product), product)
    if len(found) > MAX_TERMS:
        raise InputError(f"The formula expands to more than {MAX_TERMS} terms. Use fewer interactions.")
    return list(found.values())
