"""poly(x, degree): R's orthogonal polynomials, which predict by the recurrence found at the data."""

from dataclasses import dataclass

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.expressions import Call, Name, Node, Number

_MAX_DEGREE = 20


@dataclass(frozen=True)
class Polynomial:
    """The `centres` and squared `norms` of the three-term recurrence; raw powers have none."""

    label: str
    degree: int
    centres: tuple[float, ...] = ()
    norms: tuple[float, ...] = ()

    def columns(self, x: FloatArray) -> FloatArray:
        if not self.norms:
            return x[:, None] ** np.arange(1, self.degree + 1)
        found = [np.zeros_like(x), np.ones_like(x)]
        for at, centre in enumerate(self.centres):
            found.append((x - centre) * found[-1] - self.norms[at] / self.norms[max(at - 1, 0)] * found[-2])
        return np.asarray(np.column_stack(found[2:]) / np.sqrt(self.norms[1:]))


def read_poly(node: Node) -> tuple[Node, int, bool] | None:
    """The variable, the degree and whether the powers are raw; None if this is no call of poly()."""
    if not isinstance(node, Call) or node.function != "poly":
        return None
    given = dict(node.keywords)
    degree = node.arguments[1] if len(node.arguments) == 2 else given.pop("degree", Number(1.0))
    raw = given.pop("raw", Number(False))
    if given or len(node.arguments) not in (1, 2) or not isinstance(degree, Number):
        raise InputError(
            f'In "{node}": poly() takes one variable, its degree and raw=, as in poly(depth, 2). '
            "For two variables, write poly(x, 2) * poly(y, 2)."
        )
    if degree.value not in range(1, _MAX_DEGREE + 1) or raw not in (*map(Number, (0, 1)), *map(Name, "TF")):
        raise InputError(f'In "{node}": the degree is from 1 to {_MAX_DEGREE}, and raw= is TRUE or FALSE.')
    return node.arguments[0], int(degree.value), raw in (Number(True), Name("T"))


def fit_polynomial(label: str, x: FloatArray, degree: int, raw: bool) -> Polynomial:
    if raw:
        return Polynomial(label, degree)
    if (distinct := len(np.unique(x))) <= degree:
        raise InputError(
            f"{label} needs more than {degree} distinct values, not {distinct}. Lower its degree."
        )
    before, column = np.zeros_like(x), np.ones_like(x)
    centres, norms = [], [float(len(x))]
    for at in range(degree):
        centres.append(float(x @ column**2) / norms[at])
        before, column = column, (x - centres[at]) * column - norms[at] / norms[max(at - 1, 0)] * before
        norms.append(float(column @ column))
    return Polynomial(label, degree, tuple(centres), tuple(norms))
