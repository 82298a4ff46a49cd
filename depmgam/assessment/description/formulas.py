"""A model's terms and family in words."""

import re
from collections.abc import Iterator

from depmgam.expressions import Binary, Call, Node, Unary, parse, variables
from depmgam.printing import listed
from depmgam.smoothing import Fit

_SMOOTHS = ("s", "te", "ti", "t2")
_COVARIATES = {
    "perp": "distance from the coast",
    "along": "distance along the coast",
    "temp": "temperature",
    "usual_grounds": "the other years' spawning grounds",
    "usual_shape": "the shape of all the years",
    "season_day": "the day of the season",
    "lon": "longitude",
    "lat": "latitude",
    "x": "easting",
    "y": "northing",
}
_POSITIONS = {("x", "y"): "position", ("lon", "lat"): "position", ("x_sea", "y_sea"): "position by sea"}
_CRITERIA = {
    "REML": "restricted maximum likelihood (Wood 2011)",
    "ML": "maximum likelihood (Wood 2011)",
    "GCV.Cp": "generalised cross-validation",
    "GCV": "generalised cross-validation",
}


def terms_in_words(formula: str) -> str:
    """What a formula depends on, leaving out offsets and the cohorts' age. A constant gives "".

    >>> terms_in_words("n ~ s(x, y, k=60) + s(log(depth)) + ship + offset(log(exposure))")
    'smooth functions of position and of log(depth), and an effect of ship'
    """
    smooth: list[str] = []
    random: list[str] = []
    plain: list[str] = []
    for term in _terms(formula):
        if isinstance(term, Call) and term.function in _SMOOTHS:
            by = dict(term.keywords).get("by")
            words = _covariates([str(each) for each in term.arguments])
            words += "" if by is None or str(by) == "P0" else f" by {_COVARIATES.get(str(by), by)}"
            (random if _basis(term) == "re" else smooth).append(words)
        elif names := [name for name in dict.fromkeys(variables(term)) if name not in ("P0", "age")]:
            plain.append(" with ".join(_COVARIATES.get(name, name) for name in names))
    parts = []
    kinds = {"a smooth function": smooth, "an effect": plain, "a random effect": random}
    for kind, found in kinds.items():
        if found := [f"of {each}" for each in dict.fromkeys(found)]:
            parts.append(f"{kind if len(found) == 1 else kind.partition(' ')[2] + 's'} {listed(found)}")
    return ", and ".join(parts)


def smooths_in_words(fit: Fit) -> str:
    """A sentence on the kind of the smooths and how their smoothness was chosen, or "" if there are none."""
    calls = [term for term in _terms(fit.formula) if isinstance(term, Call) and term.function in _SMOOTHS]
    kinds = [_kind(call) for call in calls if _basis(call) != "re"]
    if not kinds:
        return ""
    criterion = _CRITERIA.get(fit.method, fit.method)
    return (
        f"The smooths were {listed(list(dict.fromkeys(kinds)))}, with their smoothness chosen by {criterion}."
    )


def _terms(formula: str) -> Iterator[Node]:
    def walk(node: Node) -> Iterator[Node]:
        if isinstance(node, Binary) and node.operator in "+-":
            yield from walk(node.left)
            yield from walk(node.right) if node.operator == "+" else ()
        elif not isinstance(node, Unary) and not (isinstance(node, Call) and node.function == "offset"):
            yield node

    return walk(parse(formula.rpartition("~")[2].strip()))


def _covariates(names: list[str]) -> str:
    for pair, words in _POSITIONS.items():
        if set(pair) <= set(names):
            names = [words, *(name for name in names if name not in pair)]
    return " with ".join(_COVARIATES.get(name, name) for name in names)


def _basis(call: Call) -> str:
    return re.sub(r"\W", "", str(dict(call.keywords).get("bs", "tp")))


def _kind(call: Call) -> str:
    if call.function != "s":
        return "tensor products of splines"
    if _basis(call) in ("so", "sf", "sw"):
        return "soap films, which do not smooth across land (Wood et al. 2008)"
    return (
        "thin plate regression splines (Wood 2003)" if _basis(call) in ("tp", "ts") else "penalised splines"
    )
