"""From a basis's name and arguments to its set-up, with errors that name the term."""

from collections.abc import Mapping, Sequence

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.smoothing.bases import soap_film, splines
from depmgam.smoothing.bases.isotropic import ISOTROPIC_BASES, default_and_least_size, set_up_isotropic
from depmgam.smoothing.bases.setup import BasisSetup, distinct_rows, whole_orders, with_shrinkage
from depmgam.smoothing.formulas.smooth_calls import SOAP_BASES, MarginCall

PYGAM_BASES = ("pygam", "pygam with shrinkage")
_DEFAULT_SIZE = 10


def basis_size(call: MarginCall, label: str) -> int:
    """The k of a spline, once its arguments are found to make sense."""
    if call.basis in PYGAM_BASES:
        assert call.size is not None
        return call.size
    if call.basis in SOAP_BASES:
        return soap_film.most_columns(call, label)
    if call.basis in ISOTROPIC_BASES:
        size, least = default_and_least_size(call, label)
    elif len(call.expressions) > 1:
        raise InputError(f'In {label}: bs="{call.basis}" smooths one variable. Use te() or bs="tp".')
    elif call.basis == "ps":
        degree, differences = _p_spline_orders(call, label)
        size, least = _DEFAULT_SIZE, max(degree, differences) + 1
    else:
        size, least = _DEFAULT_SIZE, 4 if call.basis == "cc" else 3
    if call.size is not None and call.size < least:
        raise InputError(f"In {label}: k={call.size} is too small for this basis. Use k={least} or more.")
    return call.size or size


def set_up_spline(
    call: MarginCall, label: str, points: FloatArray, given_knots: Mapping[str, FloatArray]
) -> BasisSetup:
    names = [str(node) for node in call.expressions]
    knots = _knots(names, label, given_knots)
    if call.basis in (*SOAP_BASES, "cr", "cs", "cc") and whole_orders(call, label) not in ((), (2,)):
        other = '"ds"' if call.basis in SOAP_BASES else '"tp" or "ps"'
        warn(
            "idle-argument",
            f'In {label}: m= has no effect on bs="{call.basis}", as in mgcv. Remove it, or use {other}.',
        )
    if call.basis in SOAP_BASES:
        return soap_film.soap_film(call, label, points, knots)
    size, distinct = basis_size(call, label), len(distinct_rows(points)[0])
    own_knots = call.basis in ("ps", *PYGAM_BASES) or (knots is not None and len(knots) >= size)
    if distinct < (2 if own_knots else size):
        remedy = f"Set k to {distinct} or less" if distinct > 2 * len(names) else "Use a linear term, or none"
        raise InputError(
            f"{label} asks for k={size} basis functions, but the data have only {distinct} distinct "
            f"{'value(s)' if len(names) == 1 else 'position(s)'} of {', '.join(names)}. {remedy}."
        )
    if call.basis in ISOTROPIC_BASES:
        return set_up_isotropic(call, label, points, size, knots)
    return _curve(call, label, points, size, knots)


def _curve(
    call: MarginCall, label: str, points: FloatArray, size: int, knots: FloatArray | None
) -> BasisSetup:
    """A spline of one variable."""
    x = points[:, 0]
    if call.basis in PYGAM_BASES:
        degree = min(3, size - 1)
        setup = splines.p_spline(
            points, splines.even_knots(x.min(), x.max(), size, degree, spare=0), degree, 2
        )
        return setup if call.basis == PYGAM_BASES[0] else with_shrinkage(setup)
    line = None if knots is None else np.unique(knots)
    if call.basis == "ps":
        degree, differences = _p_spline_orders(call, label)
        return splines.p_spline(points, _p_spline_knots(x, line, size, degree, label), degree, differences)
    if line is None:
        line = splines.spread_knots(x, size)
    elif call.basis == "cc" and len(line) == 2:
        line = splines.spread_knots(np.concatenate([line, x]), size)
    elif len(line) != size:
        ends = ", or the two ends of the cycle" if call.basis == "cc" else ""
        raise InputError(f"In {label}: give k={size} distinct knots{ends}, not {len(line)}.")
    setup = splines.cubic_spline(points, line, cyclic=call.basis == "cc")
    return with_shrinkage(setup, graded=True) if call.basis == "cs" else setup


def _p_spline_orders(call: MarginCall, label: str) -> tuple[int, int]:
    """The degree of the B-splines and the order of the differences."""
    if len(call.orders) > 2:
        raise InputError(f"In {label}: a P-spline takes one or two values of m, not {len(call.orders)}.")
    orders = whole_orders(call, label) or (2,)
    return orders[0] + 1, orders[-1]


def _p_spline_knots(
    x: FloatArray, given: FloatArray | None, size: int, degree: int, label: str
) -> FloatArray:
    if given is None:
        return splines.even_knots(x.min(), x.max(), size, degree)
    if len(given) not in (2, size + degree + 1):
        raise InputError(
            f"In {label}: give two ends or {size + degree + 1} distinct knots, not {len(given)}."
        )
    knots = splines.even_knots(given[0], given[1], size, degree) if len(given) == 2 else given
    if x.min() < knots[degree] or x.max() > knots[size]:
        raise InputError(
            f"In {label}: the knots cover {knots[degree]:g} to {knots[size]:g}, but the data run from "
            f"{x.min():g} to {x.max():g}. Widen the knots."
        )
    return knots


def _knots(names: Sequence[str], label: str, given: Mapping[str, FloatArray]) -> FloatArray | None:
    found = [given[name] for name in names if name in given]
    if not found:
        return None
    if len(found) < len(names) or len({len(values) for values in found}) > 1:
        raise InputError(f"In {label}: give as many knots for each of {', '.join(names)}.")
    return np.column_stack(found)
