"""Numbers and biomass at age of the spawning stock, from hauls and an age-length key (ICES 2004, 2.5.3)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from depmgam.adults.fish_columns import warn_if_kilograms
from depmgam.arguments import as_estimate
from depmgam.arrays import FloatArray
from depmgam.biomass.aged_hauls import AgedHauls, checked_haul_weights
from depmgam.error_propagation import propagate
from depmgam.errors import InputError
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.quantities import GRAMS_PER_TONNE
from depmgam.tables.columns import Source


@dataclass(frozen=True, repr=False, eq=False)
class NumbersAtAge(Printable):
    """The spawning stock by age, as `numbers_at_age` and `split_by_age` return it.

    Attributes
    ----------
    table : DataFrame
        By age class and for `all`: the `share` in numbers, the mean `weight` (g), the `number` of fish and
        their `biomass` (tonnes), each followed by its standard error.
    """

    table: pd.DataFrame

    def _blocks(self) -> list[str | pd.DataFrame]:
        return ["Spawning stock at age", self.table]


def numbers_at_age(
    ssb: Estimate | float,
    fish: Source,
    *,
    key: Source | None = None,
    haul_weights: Mapping[str, float] | pd.Series | None = None,
) -> NumbersAtAge:
    """Divide the spawning biomass among the ages of the mature fish sampled, of both sexes.

    A fish with no age gets the ages of its length class, from `key` or else from the aged fish. Without
    lengths, the aged fish of a haul stand for the rest. The errors are a jackknife of the hauls, with the
    key's sampling error and that of `ssb`, which is taken as independent of the ages.

    Parameters
    ----------
    ssb : Estimate or float
        Tonnes.
    fish : DataFrame or path
        A row per fish, with `haul`, `weight` (g), and `age_class` or `length`. A plus group such as "4+"
        takes in all older fish. `Survey.fish` will do: as in a run, fish that are not `mature` or `random`
        take no part, and `hydrated` females get the weight that their `ovary_free_weight` predicts.
    key : DataFrame or path, optional
        An age-length key, with `length` (each class's lower bound), `age_class` and `count` (otoliths).
    haul_weights : mapping or Series, optional
        The relative biomass that each haul stands for; by default the same for all. So a haul of small fish
        stands for more of them.

    Returns
    -------
    NumbersAtAge
        Shares, mean weights, numbers and biomass at age.

    Examples
    --------
    >>> fish = pd.DataFrame({"haul": [1, 1, 2, 2], "weight": [20, 60, 20, 60], "age_class": [1, 2, 1, 2]})
    >>> numbers_at_age(8000, fish).table.biomass.round().tolist()
    [2000.0, 6000.0, 8000.0]
    """
    aged = AgedHauls.of(fish, key)
    stands_for = checked_haul_weights(haul_weights, aged.names)
    return stock_at_age(as_estimate(ssb, "ssb", zero=True), aged, stands_for)


def split_by_age(
    ssb: Estimate | float, *, mean_weight: Estimate | float, shares: Mapping[object, Estimate | float]
) -> NumbersAtAge:
    """Numbers at age from a printed table: SSB / mean weight · each age's share in numbers.

    The errors are taken as independent. Young fish are light, so this understates the error of the youngest
    ages and overstates that of the oldest; `numbers_at_age` keeps that covariance, and gives biomass too.

    Parameters
    ----------
    ssb : Estimate or float
        Tonnes.
    mean_weight : Estimate or float
        Of the mature fish of both sexes, in grams.
    shares : mapping
        Each age's share in numbers, as an `Estimate` or a float. They must add up to 1.

    Returns
    -------
    NumbersAtAge
        The shares and numbers at age. Weight and biomass are given for `all` alone.

    Examples
    --------
    >>> float(split_by_age(30000, mean_weight=30, shares={1: 0.25, 2: 0.75}).table.number["1"])
    250000000.0
    """
    given = [as_estimate(ssb, "ssb", zero=True), as_estimate(mean_weight, "mean_weight")]
    given += [
        as_estimate(share, f"the share of age {age}", zero=True, share=True) for age, share in shares.items()
    ]
    warn_if_kilograms("mean_weight", given[1].value)
    values = np.array([estimate.value for estimate in given])
    if abs(values[2:].sum() - 1) > 0.02:
        raise InputError(f"The shares at age add up to {values[2:].sum():g}, not 1. Give every age.")

    def results(values: FloatArray) -> FloatArray:
        share = np.r_[values[2:], 1.0]
        only_total = np.r_[np.full(len(shares), np.nan), 1.0]
        number = share * values[0] * GRAMS_PER_TONNE / values[1]
        return np.r_[share, only_total * values[1], number, only_total * values[0]]

    influence = propagate(results, values, np.diag([float(estimate.se) for estimate in given]))
    return _table([str(age) for age in shares], results(values), influence)


def stock_at_age(
    ssb: Estimate, aged: AgedHauls, stands_for: FloatArray, composition: FloatArray | None = None
) -> NumbersAtAge:
    """The table, by default of the hauls' mean `composition`. An age that none of them has is left out."""
    composition = np.tensordot(stands_for, aged.by_haul(), 1) if composition is None else composition
    found = composition[0] > 0
    values = np.r_[ssb.value, composition[:, found].ravel() / composition[1].sum()]
    influence = block_diag([[ssb.se]], aged.influence(stands_for)[:, np.tile(found, 2)])
    return _table(np.array(aged.ages)[found].tolist(), at_age(values), propagate(at_age, values, influence))


def at_age(values: FloatArray) -> FloatArray:
    """From SSB and the fish and grams of each age in some stock, the columns of the table end to end."""
    number, grams = (np.r_[part, part.sum()] for part in values[1:].reshape(2, -1))
    tonnes = values[0] / grams[-1]
    return np.r_[number / number[-1], grams / number, number * tonnes * GRAMS_PER_TONNE, grams * tonnes]


def _table(ages: list[str], values: FloatArray, influence: FloatArray) -> NumbersAtAge:
    errors = np.linalg.norm(influence, axis=0).reshape(4, -1)
    columns: dict[str, FloatArray] = {}
    for name, value, se in zip(
        ("share", "weight", "number", "biomass"), values.reshape(4, -1), errors, strict=True
    ):
        columns |= {name: value, f"se_{name}": se}
    return NumbersAtAge(pd.DataFrame(columns, pd.Index([*ages, "all"], name="age_class")))
