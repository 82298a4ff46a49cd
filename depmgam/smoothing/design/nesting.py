"""Smooths that hold the functions of simpler terms, as te(x, y, t) holds those of s(x, y)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from depmgam.arrays import FloatArray
from depmgam.smoothing.design.model_matrix import Aliases
from depmgam.smoothing.design.parametric import DEPENDENT, Lost, residual
from depmgam.smoothing.design.smooths import BuiltSmooth
from depmgam.smoothing.matrices.arrays import Array, dense

_REPEATED = 1e-6  # of the largest column, which allows for the error of a thin plate spline's eigenvectors
_UNPENALISED = 1e-9  # of the root of the largest penalty
_TIE = 1e-9


def constrain_penalised(smooths: list[BuiltSmooth], constant: FloatArray, select: bool) -> list[BuiltSmooth]:
    """Remove the wiggly functions that a smooth shares with a simpler one, by mgcv's side conditions.

    Their penalties would identify them, but mgcv sets some of the larger smooth's coefficients to zero, and
    that changes the fit. They turn out to be those that a pivoted QR decomposition leaves to the last.
    """
    constrained, earlier = list(smooths), list[BuiltSmooth]()
    if len(constant) < sum(smooth.matrix.shape[1] for smooth in smooths):
        return constrained
    for position in sorted(range(len(smooths)), key=lambda at: len(smooths[at].term.covariates)):
        if not (smooth := smooths[position]).takes_side_conditions:
            continue
        inner = [other for other in earlier if _overlap(other, smooth)]
        # With select=True, mgcv's conditions would reach the penalty of the null space too.
        if inner and not smooth.is_interaction and not (select and not smooth.penalties.any(axis=0).all()):
            span = linalg.orth(np.hstack([constant, *(dense(other.matrix) for other in inner)]))
            constrained[position] = _without_repeats(smooth, span)
        earlier.append(constrained[position])
    return constrained


def _overlap(one: BuiltSmooth, other: BuiltSmooth) -> bool:
    if one.term.level != other.term.level or one.term.by != other.term.by:
        return False
    shared = {each.expression for each in one.term.covariates} & {
        each.expression for each in other.term.covariates
    }
    return bool(shared)


def _without_repeats(smooth: BuiltSmooth, span: FloatArray) -> BuiltSmooth:
    """The smooth is left as it is if its new penalties could not be diagonal, or its data are too few."""
    penalties, to_own = smooth.penalties, np.linalg.inv(smooth.to_mgcv).astype(float)
    columns = smooth.matrix @ to_own
    kept = _independent(residual(columns, span), np.linalg.norm(columns, axis=0).max())
    free = smooth.free_columns()
    unpenalised = free.shape[1] - len(_independent(residual(free, span), float(np.linalg.norm(free))))
    change = to_own[:, kept]
    is_selection = np.count_nonzero(change) == len(kept)
    if (
        not 0 < len(kept) < len(to_own) - unpenalised
        or (len(penalties) > 2 and not is_selection)
        or len(_independent(columns, np.linalg.norm(columns, axis=0).max())) < len(to_own)
    ):
        return smooth
    if is_selection:
        diagonals = penalties @ change**2
    else:
        change, diagonals = _diagonalised(change, penalties)
    return smooth.changed(change, diagonals)


def _independent(columns: FloatArray, size: float) -> list[int]:
    """The columns that a pivoted QR decomposition needs. Of equals it takes the last."""
    if not columns.size:
        return []
    triangle, pivots = linalg.qr(
        columns * np.linspace(1, 1 + _TIE, columns.shape[1]), mode="r", pivoting=True
    )
    return sorted(pivots[: np.count_nonzero(np.abs(triangle.diagonal()) > _REPEATED * size)].tolist())


def _diagonalised(change: FloatArray, penalties: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The same functions, in coefficients for which one or two penalties are diagonal again."""
    scaled = penalties / penalties.max(axis=1, keepdims=True)
    _, roots, vectors = np.linalg.svd(np.sqrt(scaled.sum(axis=0))[:, None] * change, full_matrices=False)
    rank = int((roots > _UNPENALISED * roots[0]).sum())
    wiggly = change @ vectors[:rank].T / roots[:rank]
    wiggly = wiggly @ np.linalg.eigh((wiggly.T * scaled[0]) @ wiggly)[1]
    diagonals = np.where(scaled @ wiggly**2 < 1e-14, 0.0, penalties @ wiggly**2)
    return np.hstack([wiggly, change @ vectors[rank:].T]), np.pad(diagonals, ((0, 0), (0, len(roots) - rank)))


def constrain_unpenalised(
    smooths: list[BuiltSmooth], span: FloatArray, lost: list[Lost], fewer: Array = None
) -> list[BuiltSmooth]:
    """Remove the unpenalised functions that simpler terms already hold, as x in s(x) + s(x, z).

    `fewer` takes the unpenalised columns to fewer rows, in which they have the same inner products.
    """
    constrained, span = list(smooths), _shortened(span, fewer)
    for position in sorted(range(len(smooths)), key=lambda at: len(smooths[at].term.covariates)):
        smooth = smooths[position]
        free = ~smooth.penalties.any(axis=0)
        if not free.any():
            continue
        columns = smooth.free_columns()
        new, lengths, directions = np.linalg.svd(
            residual(_shortened(columns, fewer), span), full_matrices=False
        )
        kept = lengths > DEPENDENT * np.linalg.norm(columns)
        span = np.hstack([span, new[:, kept]])
        if kept.sum() < free.sum():
            identity = np.eye(smooth.matrix.shape[1])
            change = np.hstack([identity[:, ~free], identity[:, free] @ directions[kept].T])
            removed = identity[:, free] @ directions[~kept].T
            gone = replace(smooth.term, transform=smooth.term.transform @ removed)
            lost.append((gone, smooth.matrix @ removed, np.full(removed.shape[1], np.abs(columns).max())))
            constrained[position] = smooth.changed(change, smooth.penalties @ change**2)
    return constrained


def _shortened(columns: FloatArray, fewer: Array) -> FloatArray:
    return columns if fewer is None else np.asarray(fewer @ columns)


def find_aliases(
    lost: Sequence[Lost], columns: Sequence[FloatArray], smooths: Sequence[BuiltSmooth], fewer: Array = None
) -> Aliases | None:
    """How the columns that were left out follow from the unpenalised ones that were kept."""
    if not lost or not (columns or smooths):
        return None
    terms, blocks, sizes = zip(*lost, strict=True)
    free = np.concatenate(
        [
            *(np.ones(each.shape[1], bool) for each in columns),
            *(~each.penalties.any(axis=0) for each in smooths),
        ]
    )
    kept = np.hstack([*columns, *(each.free_columns() for each in smooths)])
    largest, size = np.abs(kept).max(axis=0), np.concatenate(sizes)
    found = np.linalg.lstsq(
        _shortened(kept, fewer) / largest, _shortened(np.hstack(blocks), fewer), rcond=1e-13
    )[0]
    weights = np.zeros((len(free), len(size)))
    weights[free] = np.where(np.abs(found) > 1e-10 * size, found, 0.0) / largest[:, None]
    return Aliases(terms, weights, size)
