"""The right-hand sides that users write for a surface, to which a run adds response and offset."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from depmgam.errors import InputError
from depmgam.expressions import Binary, Call, Name, Node, Unary, parse, variables
from depmgam.expressions.tree import nodes


@contextmanager
def in_model_of(subject: str) -> Iterator[None]:
    """Say which of a run's models an error of the GAM engine is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the formula for {subject}: {error}") from error


def right_side(formula: str, *, supplied: Collection[str] = ()) -> str:
    """A formula without its response, and without the terms that the run has `supplied` itself.

    >>> right_side("n ~ s(x, y) + offset(log(efarea))", supplied=["offset(log(efarea))"])
    's(x, y)'
    """
    tree = parse(formula)
    match tree:
        case Binary("~", Name(), right) | Unary("~", right):
            tree = right
        case Binary("~", left, _):
            raise InputError(
                f'In "{formula}", the response cannot be {left}: the run supplies it. Start with ~.'
            )
    terms = [term for term in additive_terms(tree) if str(term) not in supplied]
    if offsets := [term for term in terms if _has_offset(term)]:
        raise InputError(f'In "{formula}", remove {offsets[0]}: the run supplies any offset itself.')
    return " + ".join(map(str, terms)) or "1"


def refuse_reserved(surface: str, *reserved: str) -> None:
    """Refuse a covariate named as the model's response or offset, which would silently replace it."""
    for name in set(reserved).intersection(variables(parse(surface))):
        raise reserved_name(name)


def reserved_name(name: str) -> InputError:
    return InputError(
        f'A formula uses the covariate "{name}", but that name is reserved by the run. Rename the covariate, '
        f'for example to "my_{name}".'
    )


def additive_terms(tree: Node) -> list[Node]:
    """The parts of a right-hand side between its plus signs."""
    if isinstance(tree, Binary) and tree.operator == "+":
        return [*additive_terms(tree.left), *additive_terms(tree.right)]
    return [tree]


def _has_offset(term: Node) -> bool:
    if isinstance(term, Binary):
        return _has_offset(term.left) or _has_offset(term.right)
    return isinstance(term, Call) and term.function == "offset"


def factor_variables(surface: str) -> set[str]:
    """The variables that a right-hand side treats as labels, even if they are numbers.

    >>> factor_variables("s(depth) + factor(ship)")
    {'ship'}
    """
    calls = [node for node in nodes(parse(surface)) if isinstance(node, Call)]
    arguments = [each for call in calls if call.function.endswith("factor") for each in call.arguments]
    return {each.name for each in arguments if isinstance(each, Name)}


def distinct_positions(places: pd.DataFrame) -> int:
    """How many positions differ by more than about 100 m, which bounds the size of a basis."""
    x, y = (np.asarray(places[axis], float).round(1) for axis in "xy")
    return len(np.unique(x + 1j * y))
