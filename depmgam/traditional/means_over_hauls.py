"""Adult parameters as means over hauls, with their covariances (Picquelle and Stauffer 1985)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.error_propagation import error_table, mean_and_influence
from depmgam.errors import InputError, did_you_mean
from depmgam.estimate import Estimate
from depmgam.printing import Printable


@dataclass(frozen=True, repr=False, eq=False)
class HaulMeans(Printable):
    """Means over hauls, as `haul_means` returns them. `means["W"]` is one of them as an `Estimate`.

    Attributes
    ----------
    table : DataFrame
        A row for each parameter: `estimate`, `se`, `cv` and the number of `hauls` behind it.
    covariance : DataFrame
        Of the means. `spawning_biomass` takes it.
    """

    table: pd.DataFrame
    covariance: pd.DataFrame

    def __getitem__(self, name: str) -> Estimate:
        return Estimate(float(self.table.estimate[name]), float(self.table.se[name]))

    def _blocks(self) -> list[str | pd.DataFrame]:
        title = "Means over hauls, weighted by the fish sampled"
        return [title, self.table]


def haul_mean(values: ArrayLike, sizes: ArrayLike) -> Estimate:
    """Mean over hauls, weighted by the number (or weight) of fish sampled in each.

    Fish in one haul resemble each other, so the variance treats the haul as the sampling unit (Picquelle and
    Stauffer 1985).

    Parameters
    ----------
    values : array_like
        Each haul's mean, such as female weight in grams.
    sizes : array_like
        The number of fish behind each value. A haul of size zero takes no part.

    Returns
    -------
    Estimate
        The mean and its standard error, in the unit of `values`. A single haul gives an error of NaN.

    Examples
    --------
    >>> haul_mean([40.0, 50.0], [25, 25])
    Estimate(value=45.0, se=5.0)
    """
    mean, influence = mean_and_influence(*_checked(values, sizes, "the values", "the sizes"))
    return Estimate(mean, float(np.sqrt(influence @ influence)))


def haul_means(hauls: pd.DataFrame, sizes: Mapping[str, str]) -> HaulMeans:
    """Several means over the same hauls, with the covariances that the variance of SSB needs.

    Parameters
    ----------
    hauls : DataFrame
        A row per haul, such as `Hauls.table`.
    sizes : mapping of str to str
        Pairs each column to be averaged with the column that holds the size of its samples.

    Returns
    -------
    HaulMeans
        Each mean as `haul_mean` gives it, and their covariance matrix.

    Examples
    --------
    >>> hauls = pd.DataFrame({"W": [40, 50], "F": [9000, 11000], "females": [25, 25]})
    >>> float(haul_means(hauls, {"W": "females", "F": "females"}).covariance.W.F)
    5000.0
    """
    if not isinstance(sizes, Mapping) or not sizes:
        raise InputError('sizes must pair each column with that of its sample sizes, as in {"W": "females"}.')
    for column in (*sizes, *sizes.values()):
        if column not in hauls:
            raise InputError(f'The hauls have no column "{column}".{did_you_mean(column, hauls.columns)}')
    names = list(sizes)
    means, influences, counts = [], [], []
    for name, size in sizes.items():
        values, weights = _checked(hauls[name], hauls[size], f'column "{name}"', f'column "{size}"')
        mean, influence = mean_and_influence(values, weights)
        means.append(mean)
        influences.append(influence)
        counts.append(np.count_nonzero(weights))
    stacked = np.column_stack(influences)
    table = error_table(np.array(means), stacked, names).assign(hauls=counts)
    return HaulMeans(table, pd.DataFrame(stacked.T @ stacked, index=names, columns=names))


def _checked(values: ArrayLike, sizes: ArrayLike, what: str, size_name: str) -> tuple[FloatArray, FloatArray]:
    try:
        values, sizes = np.asarray(values, dtype=float), np.asarray(sizes, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"A mean over hauls needs numbers in {what} and {size_name}: {error}.") from None
    if values.ndim != 1 or values.shape != sizes.shape:
        raise InputError(f"There are {values.size} values for {sizes.size} sizes. Give one of each per haul.")
    for wrong, rule in (
        (~np.isfinite(sizes) | (sizes < 0), f"{size_name} must be zero or more"),
        (~np.isfinite(values) & (sizes > 0), f"{what} cannot be blank where fish were sampled"),
    ):
        if wrong.any():
            raise InputError(f"Haul number {np.argmax(wrong) + 1}: {rule}. Size 0 leaves a haul out.")
    if not sizes.any():
        raise InputError(f"No haul has any fish behind {what}, so there is no mean.")
    return values, sizes
