"""Families and links, named as in R. A new family is a class in a file of its own, and is listed here."""

from typing import Any

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Call, Name, Node, Text, evaluate, parse, variables
from depmgam.smoothing.families.base import Family, Loss
from depmgam.smoothing.families.beta import Beta
from depmgam.smoothing.families.exponential import Binomial, Gamma, Gaussian, Poisson
from depmgam.smoothing.families.inverse_gaussian import InverseGaussian
from depmgam.smoothing.families.links import read_link
from depmgam.smoothing.families.lognormal import Lognormal
from depmgam.smoothing.families.negative_binomial import NegativeBinomial
from depmgam.smoothing.families.quasi import Quasi
from depmgam.smoothing.families.truncated import TruncatedNegativeBinomial, TruncatedPoisson
from depmgam.smoothing.families.tweedie import Tweedie
from depmgam.smoothing.families.zero_inflated import ZeroInflatedPoisson

__all__ = ["Family", "Loss", "read_family"]

_KINDS: tuple[type[Family], ...] = (
    *(Gaussian, Poisson, Binomial, Gamma, InverseGaussian, Quasi, NegativeBinomial, Tweedie),
    *(Beta, ZeroInflatedPoisson, Lognormal, TruncatedPoisson, TruncatedNegativeBinomial),
)
FAMILIES = {call.partition("(")[0]: kind for kind in _KINDS for call in kind.calls}


def read_family(family: str | Family, link: str | None = None, *, prefer: str = "") -> Family:
    """A family from its name or its call in R. An object is used as it is.

    If no link is named and the family has the link to `prefer`, that replaces its default.

    >>> print(read_family("Tweedie(p=1.5)"))
    Tweedie(1.5) with log link
    >>> print(read_family("Gamma(link=log)"))
    Gamma with log link
    """
    twice = InputError(f'family="{family}" and link="{link}" name different links. Give the link once.')
    if isinstance(family, Family):
        if link not in (None, family.link.name, family.link.call):
            raise twice
        family.check_theta()
        return family
    name, arguments = _name_and_arguments(family)
    kind = FAMILIES[name]
    named = [read_link(each, name, kind.links) for each in (arguments.pop("link", None), link) if each]
    if len(set(named)) > 1:
        raise twice
    chosen = (
        named[0] if named else read_link(prefer if prefer in kind.links else kind.links[0], name, kind.links)
    )
    found = kind.from_call(name, chosen, arguments)
    found.check_theta()
    return found


def _name_and_arguments(family: str) -> tuple[str, dict[str, Any]]:
    text = family.strip().removeprefix("mgcv::").removeprefix("stats::") if isinstance(family, str) else ""
    tree = parse(text) if text else None
    call = Call(tree.name, ()) if isinstance(tree, Name) else tree
    if not isinstance(call, Call) or call.function not in FAMILIES:
        name = call.function if isinstance(call, Call) else str(family)
        raise InputError(
            f'The family "{name}" is not available.{did_you_mean(name, FAMILIES)} '
            f"The families are {', '.join(FAMILIES)}."
        )
    (own,) = (each for each in FAMILIES[call.function].calls if each.startswith(f"{call.function}("))
    keys = variables(parse(own))
    given = dict(call.keywords)
    unnamed = [key for key in keys if key not in given]
    unknown = [f"{key}=" for key in given if key not in keys] + [*map(str, call.arguments[len(unnamed) :])]
    if unknown:
        raise InputError(
            f'family="{family}": the argument {unknown[0]} is not available. '
            f"{call.function}() takes {' and '.join(keys)}."
        )
    given.update(zip(unnamed, call.arguments, strict=False))
    return call.function, {key: _constant(node) for key, node in given.items() if node != Name("NULL")}


def _constant(node: Node) -> Any:
    """A number, a tuple of them, or else text: R lets a link or a variance go without its quotes."""
    match node:
        case Text(text):
            return text
        case Call("c", entries, ()):
            return tuple(map(_constant, entries))
        case Call("power", _, _):
            return str(node)
    return str(node) if variables(node) else float(evaluate(node, {}))
