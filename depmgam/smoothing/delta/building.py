"""From the options of `delta_gam` to its two models."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from depmgam.arguments import one_of
from depmgam.errors import InputError, did_you_mean, gathered, pass_on
from depmgam.expressions import Binary, Call, Name, Node, Number, Unary, parse
from depmgam.smoothing.building import Options, fit_model
from depmgam.smoothing.delta.fit import PARTS, DeltaFamily, DeltaFit
from depmgam.smoothing.families import FAMILIES, Family, read_family
from depmgam.smoothing.families.links import PROPORTION_LINKS
from depmgam.smoothing.formulas.formula import Formula
from depmgam.smoothing.variables import Variable, name_rows

_PREFIX = re.compile(r"\s*delta(?:[-_. ]|$)", re.IGNORECASE)


def is_delta(family: object) -> bool:
    """Whether a family is named as "delta_gamma" is, or is that of a delta fit."""
    return isinstance(family, DeltaFamily) or (isinstance(family, str) and bool(_PREFIX.match(family)))


def fit_delta(
    formula: str | Sequence[str],
    table: pd.DataFrame,
    family: str | Family | DeltaFamily,
    link: str | None,
    options: Options,
    presence: str | None = None,
    presence_link: str = "logit",
) -> DeltaFit:
    if options.solver != "gam" or options.engine != "depmgam" or options.sp is not None or options.scale:
        raise InputError(
            'A delta model takes no sp= or scale=, and neither bam() nor engine="pygam" can fit one. Use '
            "delta_gam()."
        )
    if isinstance(family, DeltaFamily):
        presence_link, family = family.presence.link.name, family.positive
    one_of("presence_link", presence_link, PROPORTION_LINKS)
    families = read_family("binomial", presence_link), _positive_family(family, link)
    first, second = _formulas(formula, presence, table, options)
    both = replace(
        second,
        products=second.products + first.products,
        smooths=second.smooths + first.smooths,
        offsets=second.offsets + first.offsets,
    )
    rows = options.choose_rows(both, table)
    response = Variable(str(second.response[0])).read(rows.data)
    if (negative := response < 0).any():
        raise InputError(
            f"The response is {response[negative][0]:g} in {name_rows(rows.data, negative)}, but in a delta "
            "model it must be zero or more. Correct the values."
        )
    if not rows.weights @ (caught := response > 0):
        raise InputError(
            f"{second.response[0]} is zero in every row, so a delta model has no positive part. The total is "
            "zero."
        )

    knots = dict(options.knots or {}) if isinstance(options.knots, dict) else None
    fitted = []
    for name, own, other, own_family in zip(PARTS, (first, second), (second, first), families, strict=True):
        only = caught if own is second else None
        chosen = options
        if knots:  # each part leaves alone those that only the other one uses
            chosen = replace(
                options,
                knots={
                    key: each
                    for key, each in knots.items()
                    if key in _smoothed(own) or key not in _smoothed(other)
                },
            )
        try:
            with gathered() as findings:
                fitted.append(
                    fit_model(
                        own, own_family, rows if own is second else rows._replace(offset=None), chosen, only
                    )
                )
        except InputError as error:
            count = len(caught) if only is None else caught.sum()
            raise InputError(f"In the {name} part, of {count:,} rows: {error}") from None
        pass_on(replace(finding, message=f"In the {name} part: {finding.message}") for finding in findings)
    return DeltaFit(fitted[1], fitted[0])


def _smoothed(formula: Formula) -> set[str]:
    return {name for call in formula.smooths for margin in call.margins for name in margin.names}


def _positive_family(given: str | Family, link: str | None) -> Family:
    choices = [name for name, kind in FAMILIES.items() if kind.positive_part and not name.startswith("quasi")]
    if isinstance(given, str):
        name, bracket, rest = (_PREFIX.sub("", given).strip() or "Gamma").partition("(")
        given = {each.lower(): each for each in FAMILIES}.get(name.lower(), name) + bracket + rest
        if not given.removeprefix("mgcv::").startswith(tuple(FAMILIES)):
            raise InputError(
                f'A delta model has no family "{name}".{did_you_mean(name, choices)} It has '
                f"{', '.join(choices)}."
            )
    family = read_family(given, link, prefer="log")
    if not family.positive_part or family.is_quasi:
        raise InputError(
            f"The positive part of a delta model cannot be {family.name}. Choose from {', '.join(choices)}."
        )
    if family.positive_part == family.name:
        return family
    return replace(read_family(family.positive_part, family.link.call), theta=family.theta)


def _formulas(
    given: str | Sequence[str], presence: str | None, table: pd.DataFrame, options: Options
) -> tuple[Formula, Formula]:
    """The formula of each part. Either of a pair may name the response."""
    if (
        isinstance(given, list | tuple)
        and len(given) == 2
        and presence is None
        and all(isinstance(each, str) for each in given)
    ):
        presence, given = given
        if isinstance(first := parse(presence), Binary) and isinstance(parse(given), Unary):
            given = f"{first.left} {given}"
    positive = options.read_formula(given, table)  # type: ignore[arg-type]
    response, *more = positive.response
    if more or (isinstance(response, Call) and response.function in ("log", "log10", "log2")):
        raise InputError(
            "The response of a delta model is the catch itself, zeros included. For a model of its log, use "
            'family="lognormal".'
        )
    if presence is None:
        terms = _without_offsets(_right_side(positive.text)) or Number(1.0)
    elif isinstance(presence, str):
        terms = _right_side(presence)
    else:
        raise InputError(f'presence= must be text, such as "~ s(depth)", not {presence!r}.')
    amount = response if isinstance(response, Name | Call) else Call("(", (response,))
    return options.read_formula(f"I({amount} > 0) ~ {terms}", table), positive


def _right_side(formula: str) -> Node:
    match tree := parse(formula):
        case Binary("~", _, right) | Unary("~", right):
            return right
    return tree


def _without_offsets(node: Node) -> Node | None:
    match node:
        case Call("offset", _, _):
            return None
        case Call("(", (inside,)):
            return (kept := _without_offsets(inside)) and Call("(", (kept,))
        case Unary("+" | "-" as sign, operand):
            return (kept := _without_offsets(operand)) and Unary(sign, kept)
        case Binary("+" | "-" as sign, left, right):
            first, second = _without_offsets(left), _without_offsets(right)
            if first is None or second is None:
                return first or (Unary(sign, second) if second and sign == "-" else second)
            return Binary(sign, first, second)
    return node
