"""Cross-validation that leaves out whole transects or blocks, since near rows are seldom independent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import InputError, warn
from depmgam.printing import Printable
from depmgam.smoothing.bases.setup import bulk_range, distinct_rows
from depmgam.smoothing.fitted_model import FittedModel
from depmgam.smoothing.model import row_values
from depmgam.smoothing.variables import name_rows, read_groups, read_numbers

_BLOCKS_PER_FOLD = 3


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Printable):
    """How well a model predicts rows that it has not seen. All means use the prior weights.

    Attributes
    ----------
    formula : str
        The model's formula.
    predictions : DataFrame
        Fold, observed, predicted and deviance for each row.
    folds : DataFrame
        Rows, deviance, rmse, mae, ratio and converged for each fold.
    deviance : float
        The mean per row. It compares only models with the same family and theta.
    rmse, mae : float
        The root mean squared and mean absolute errors, in the response's unit. They compare any models.
    ratio : float
        The predicted total over the observed one.
    """

    formula: str
    predictions: pd.DataFrame
    folds: pd.DataFrame
    deviance: float
    rmse: float
    mae: float
    ratio: float

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [
            f"{self.formula}\nOver {len(self.folds)} folds: mean deviance {self.deviance:.4g}, "
            f"RMSE {self.rmse:.4g}, MAE {self.mae:.4g}, predicted/observed {self.ratio:.3f}",
            self.folds,
        ]


def cross_validate(
    parts: Sequence[FittedModel],
    by: str | ArrayLike | None,
    blocks: Sequence[str] | None,
    block_size: float | None,
    folds: int,
    seed: int | np.random.Generator | None,
) -> CrossValidation:
    if not isinstance(folds, int | np.integer) or folds < 2:
        raise InputError(f"folds={folds!r} must be a whole number, 2 or more.")
    fit, formula = parts[0], parts[-1].model.formula
    rows = fit.weighted_rows
    groups = _groups(fit, by, blocks, block_size, folds)
    count = int(groups.max()) + 1
    if count < 2:
        raise InputError("All rows fall in one group, so none can be left out. Use smaller blocks or groups.")
    fold = (np.random.default_rng(seed).permutation(count) % folds)[groups] if count > folds else groups

    fold_of_row = np.full(len(fit.has_weight), -1)
    fold_of_row[fit.has_weight] = fold
    found = [_held_out(part, fold_of_row) for part in parts]
    predicted = np.prod([means for means, _, _ in found], axis=0)[fit.has_weight]
    deviance = np.sum([each for _, each, _ in found], axis=0)[fit.has_weight]
    converged = np.all([each for _, _, each in found], axis=0).tolist()
    if not all(converged):
        failed = f"{converged.count(False)} of the {len(converged)} folds"
        warn("not-converged", f'{failed} of "{formula}" did not converge.')

    observed, weights = parts[-1].observed.response[fit.has_weight], fit.posterior.problem.weights

    @np.errstate(over="ignore")
    def scores(some: BoolArray) -> dict[str, float]:
        shares, errors = weights[some] / weights[some].sum(), (predicted - observed)[some]
        return {
            "deviance": float(shares @ deviance[some]),
            "rmse": math.sqrt(shares @ errors**2),
            "mae": float(shares @ np.abs(errors)),
            "ratio": float(shares @ predicted[some] / (shares @ observed[some] or math.nan)),
        }

    table = pd.DataFrame(
        [
            {"rows": (fold == at).sum(), **scores(fold == at), "converged": ok}
            for at, ok in enumerate(converged)
        ],
        pd.RangeIndex(1, len(converged) + 1, name="fold"),
    )
    columns = {"fold": fold + 1, "observed": observed, "predicted": predicted, "deviance": deviance}
    return CrossValidation(formula, pd.DataFrame(columns, rows.index), table, **scores(fold >= 0))


def _held_out(fit: FittedModel, fold: IntArray) -> tuple[FloatArray, FloatArray, list[bool]]:
    """Each row's mean and deviance by a refit without its fold, and whether each refit converged."""
    (eta, means, deviance), converged = np.zeros((3, len(fold))), []
    for number in range(fold.max() + 1):
        held = fold == number
        _check_predictable(fit, held[fit.has_weight])
        refit = fit.refit(replace(fit.observed, weights=fit.observed.weights * ~held))
        eta[held] = refit.linear_predictor[held]
        with np.errstate(all="ignore"):
            means[held] = refit.mean(eta[held])
        converged.append(refit.converged)
    with np.errstate(all="ignore"):
        deviance[fit.has_weight] = 2 * fit.posterior.loss.rows(eta[fit.has_weight])[0]
    # A mean that the family cannot have is as wrong as a prediction can be.
    return means, np.where(np.isnan(deviance), np.inf, deviance), converged


def _groups(
    fit: FittedModel, by: str | ArrayLike | None, blocks: Sequence[str] | None, size: float | None, folds: int
) -> IntArray:
    if by is not None and blocks is None and size is None:
        if isinstance(by, str):
            return read_groups(by, fit.weighted_rows)[0]
        return distinct_rows(row_values("by", by, fit.model.data)[fit.has_weight, None])[1]
    if by is not None or blocks is None or isinstance(blocks, str) or len(blocks) != 2:
        raise InputError(
            'Say what to leave out: either by="transect", or blocks=("x", "y") with an optional block_size.'
        )
    if size is not None and not size > 0:
        raise InputError(f"block_size={size} must be positive, in the units of {' and '.join(blocks)}.")
    points = np.column_stack([read_numbers(name, fit.weighted_rows) for name in blocks])
    return square_blocks(points, _BLOCKS_PER_FOLD * folds, size)


def square_blocks(points: FloatArray, count: int, size: float | None = None) -> IntArray:
    """The number of each point's square. By default, about `count` of them fill the points' extent."""
    extents, bulk = np.ptp(points, axis=0), np.array([np.ptp(bulk_range(axis)) for axis in points.T])
    extents = np.where((bulk > 0) & (bulk < extents / 2), bulk, extents)  # without any stray position
    size = size or max(math.sqrt(extents.prod() / count), extents.max() / count) or 1.0
    return distinct_rows(np.floor((points - points.min(axis=0)) / size))[1]


def _check_predictable(fit: FittedModel, held: BoolArray) -> None:
    """A refit would carry a lost factor level's estimate over from the full fit, which has seen the fold."""
    problem = fit.posterior.problem
    first = problem.coordinates.penalised

    def rank(rows: BoolArray) -> int:
        product = problem.cross_product(rows.astype(float)).trailing(first)
        return int((np.linalg.eigvalsh(product) > 1e-12 * len(rows)).sum())

    if rank(~held) < rank(np.ones_like(held)):
        raise InputError(
            f"Without {name_rows(fit.weighted_rows, held)} the model cannot be estimated: they hold all "
            "there is on a factor level or a term. Use other groups, or write the factor as "
            's(factor, bs="re").'
        )
