"""Families and links, named as in R."""

from depmgam.errors import InputError, did_you_mean
from depmgam.expressions import Call, Name, Node, Number, Text, parse
from depmgam.smoothing.families.base import Family, Loss
from depmgam.smoothing.families.exponential import Binomial, Gamma, Gaussian, NegativeBinomial, Poisson
from depmgam.smoothing.families.links import LINKS
from depmgam.smoothing.families.tweedie import Tweedie

__all__ = ["Family", "Loss", "read_family"]

_POSITIVE = ("log", "identity", "sqrt", "inverse")
_PROPORTION = ("logit", "probit", "cloglog", "log", "identity")
# The class, the links with the default first, and R's arguments in their order.
_FAMILIES: dict[str, tuple[type[Family], tuple[str, ...], tuple[str, ...]]] = {
    "gaussian": (Gaussian, ("identity", "log", "inverse", "sqrt"), ("link",)),
    "poisson": (Poisson, _POSITIVE, ("link",)),
    "quasipoisson": (Poisson, _POSITIVE, ("link",)),
    "binomial": (Binomial, _PROPORTION, ("link",)),
    "quasibinomial": (Binomial, _PROPORTION, ("link",)),
    "Gamma": (Gamma, ("inverse", "log", "identity", "sqrt"), ("link",)),
    "nb": (NegativeBinomial, _POSITIVE, ("theta", "link")),
    "negbin": (NegativeBinomial, _POSITIVE, ("theta", "link")),
    "tw": (Tweedie, _POSITIVE, ("theta", "link")),
    "Tweedie": (Tweedie, _POSITIVE, ("p", "link")),
}


def read_family(family: str | Family, link: str | None = None) -> Family:
    """A family from its name or its call in R. An object is used as it is.

    >>> print(read_family("Tweedie(p=1.5)"))
    Tweedie(1.5) with log link
    >>> print(read_family("Gamma(link=log)"))
    Gamma with log link
    """
    if isinstance(family, Family):
        if link not in (None, family.link.name):
            raise InputError(f'family="{family}" and link="{link}" name different links. Give the link once.')
        _check_theta(family, type(family), family.theta)
        return family
    name, arguments = _name_and_arguments(family)
    kind, links, _ = _FAMILIES[name]
    inside = arguments.pop("link", None)
    if inside is not None and link is not None and inside != link:
        raise InputError(f'family="{family}" and link="{link}" name different links. Give the link once.')
    chosen = inside or link or links[0]
    if chosen not in links:
        raise InputError(
            f'The link "{chosen}" is not available for {name}. Its links are {", ".join(links)}.'
        )

    theta = next(iter(arguments.values()), None)
    if theta is None and name in ("negbin", "Tweedie"):
        example, estimated = ("negbin(3)", "nb") if name == "negbin" else ("Tweedie(p=1.5)", "tw")
        raise InputError(
            f'family="{name}" needs its parameter, as in "{example}". "{estimated}" estimates it.'
        )
    _check_theta(family, kind, theta)
    return kind(name, LINKS[str(chosen)], None if theta is None else float(theta))


def _check_theta(family: str | Family, kind: type[Family], theta: str | float | None) -> None:
    lowest, highest = kind.theta_range
    if theta is not None and (isinstance(theta, str) or not lowest < theta < highest):
        rule = f"lie between {lowest:g} and {highest:g}" if lowest else "be a positive number"
        raise InputError(
            f'family="{family}": The {kind.theta_name or "parameter"} must {rule}. To estimate it, write '
            '"tw" or "nb" alone.'
        )


def _name_and_arguments(family: str) -> tuple[str, dict[str, str | float]]:
    tree = parse(family.removeprefix("mgcv::")) if isinstance(family, str) and family.strip() else None
    call = Call(tree.name, ()) if isinstance(tree, Name) else tree
    if not isinstance(call, Call) or call.function not in _FAMILIES:
        name = call.function if isinstance(call, Call) else str(family)
        raise InputError(
            f'The family "{name}" is not available.{did_you_mean(name, _FAMILIES)} '
            f"The families are {', '.join(_FAMILIES)}."
        )
    keys = _FAMILIES[call.function][2]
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


def _constant(node: Node) -> str | float:
    match node:
        case Number(value):
            return float(value)
        case Text(text):
            return text
        case Call("power", (Number(exponent),), ()) if exponent in (0, 0.5, 1):
            return {0: "log", 0.5: "sqrt", 1: "identity"}[exponent]
    return str(node)
