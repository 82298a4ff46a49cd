"""Numbers and biomass at age of the spawning stock, from hauls and an age-length key (ICES 2004, 2.5.3)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from depmgam.adults.fish_columns import random_sample, warn_if_kilograms, weights_before_hydration
from depmgam.arguments import as_estimate
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.error_propagation import propagate
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.quantities import GRAMS_PER_TONNE
from depmgam.tables.columns import Columns, Source

# A key from the survey's own otoliths needs several fish in each class, and classes narrower than an age.
KEY_CLASSES = 20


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
    table = Columns(fish, "the fish")
    ages, numbers, grams, influence = age_composition(
        table, None if key is None else Columns(key, "the age-length key"), haul_weights
    )
    return _at_age(as_estimate(ssb, "ssb", zero=True), ages, np.r_[numbers, grams], influence)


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


def _at_age(ssb: Estimate, ages: list[str], composition: FloatArray, influence: FloatArray) -> NumbersAtAge:
    def results(values: FloatArray) -> FloatArray:
        number, grams = (np.r_[part, part.sum()] for part in values[1:].reshape(2, -1))
        tonnes = values[0] / grams[-1]
        return np.r_[number / number[-1], grams / number, number * tonnes * GRAMS_PER_TONNE, grams * tonnes]

    values = np.r_[ssb.value, composition]
    return _table(ages, results(values), propagate(results, values, block_diag([[ssb.se]], influence)))


def _table(ages: list[str], values: FloatArray, influence: FloatArray) -> NumbersAtAge:
    errors = np.linalg.norm(influence, axis=0).reshape(4, -1)
    columns: dict[str, FloatArray] = {}
    for name, value, se in zip(
        ("share", "weight", "number", "biomass"), values.reshape(4, -1), errors, strict=True
    ):
        columns |= {name: value, f"se_{name}": se}
    return NumbersAtAge(pd.DataFrame(columns, pd.Index([*ages, "all"], name="age_class")))


def age_composition(
    table: Columns, key: Columns | None, haul_weights: Mapping[str, float] | pd.Series | None
) -> tuple[list[str], FloatArray, FloatArray, FloatArray]:
    """The ages, the fish and the grams of each in a gram of stock, and the influences of both."""
    ages, fish, counts = _classify(table, key)
    haul, names = pd.factorize(fish.haul)
    group, weight, aged = fish.group.to_numpy(), fish.weight.to_numpy(), (fish.age != "").to_numpy()
    own = (fish.age.to_numpy()[:, None] == np.array(ages)).astype(float)
    hauls = len(names)
    # What one fish adds to a gram of its haul: to its numbers, and to its weight.
    adds = np.column_stack([np.ones(len(haul)), weight]) / np.bincount(haul, weight)[haul, None]
    known, keyed = np.zeros((hauls, 2, len(ages))), np.zeros((hauls, 2, len(counts)))
    np.add.at(known, haul[aged], adds[aged, :, None] * own[aged, None, :])
    np.add.at(keyed.transpose(0, 2, 1), (haul[~aged], group[~aged]), adds[~aged])
    stands_for = checked_haul_weights(haul_weights, names)
    sizes = np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    shares = counts / sizes

    def composition(stands_for: FloatArray, shares: FloatArray) -> FloatArray:
        total = np.tensordot(stands_for, known, 1) + np.tensordot(stands_for, keyed, 1) @ shares
        return total.ravel() / stands_for.sum()

    replicates = []
    for left_out in np.flatnonzero(stands_for) if np.count_nonzero(stands_for) > 1 else []:
        rest = counts.copy()
        if key is None:
            ours = aged & (haul == left_out) & (group >= 0)
            np.subtract.at(rest, group[ours], own[ours])
        left = rest.sum(axis=1, keepdims=True)
        remaining = np.divide(rest, left, out=shares.copy(), where=left > 0)
        replicates.append(composition(stands_for * (np.arange(hauls) != left_out), remaining))
    if replicates:
        influence = (replicates - np.mean(replicates, axis=0)) * np.sqrt(1 - 1 / len(replicates))
    else:
        warn("one-haul", "The numbers at age rest on one haul, so they have no errors.", subject="ages")
        influence = np.full((1, 2 * len(ages)), np.nan)
    if key is not None:
        # Multinomial error: each otolith of a class pulls that class's shares towards its own age.
        in_class = np.tensordot(stands_for, keyed, 1) / stands_for.sum()
        pulls = (np.eye(len(ages)) - shares[:, None, :]) * (np.sqrt(counts) / sizes)[:, :, None]
        influence = np.vstack(
            [influence, np.einsum("qc,coa->coqa", in_class, pulls).reshape(-1, 2 * len(ages))]
        )

    numbers, grams = composition(stands_for, shares).reshape(2, -1)
    found = numbers > 0
    return np.array(ages)[found].tolist(), numbers[found], grams[found], influence[:, np.tile(found, 2)]


def _classify(table: Columns, key: Columns | None) -> tuple[list[str], pd.DataFrame, FloatArray]:
    """The ages; the usable fish, each in a length class or haul group; the groups' otoliths by age."""
    spawners = random_sample(table, mature=True)
    weight = np.where(spawners, weights_before_hydration(table)[0], np.nan)
    has_ages = key is None or table.has("age_class")
    age = table.labels("age_class", blank=True) if has_ages else np.full(len(table), "")
    length = np.full(len(table), np.nan)
    if key is not None or table.has("length"):
        length = table.numbers("length", above=0, blank=True)
    haul_names, length = table.labels("haul"), np.where(spawners, length, np.nan)
    aged = (age != "") & ~np.isnan(weight)
    if key is None and not aged.any():
        raise InputError(f"No weighed fish in {table.name} has an age_class. Give an age-length key.")
    key_ages = key.labels("age_class") if key else np.array([], object)
    if table.has("plus_group"):  # as in `Survey.fish`, whose ages are numbers
        age = np.where(table.flags("plus_group", blank=True) == 1, age + "+", age)
    age, key_ages = np.split(_with_one_plus_group(np.r_[age, key_ages]), [len(age)])
    ages = sorted({*age[aged], *key_ages}, key=age_order)
    by_length = key is not None or (aged & ~np.isnan(length)).any()
    if key is not None:
        group, counts = _given_key(key, pd.Index(ages).get_indexer(key_ages), len(ages), length)
    else:
        group = _length_classes(length) if by_length else pd.factorize(haul_names)[0]
        counts, read = np.zeros((group.max() + 1, len(ages))), aged & (group >= 0)
        np.add.at(counts, (group[read], pd.Index(ages).get_indexer(age[read])), 1)
    filled = counts.sum(axis=1) > 0
    if by_length:
        group = _nearest_filled(group, filled, ~aged & ~np.isnan(weight))
    used = aged | (~np.isnan(weight) & (group >= 0) & filled[group])
    if not used.any():
        raise InputError(f"No fish in {table.name} has both a weight and a length or an age.")
    if lost := np.count_nonzero(spawners & ~used):
        message = f"The numbers at age leave out {lost} fish with no weight or nothing to age them by."
        warn("fish-left-out", message, subject="ages")
    fish = pd.DataFrame({"haul": haul_names, "group": group, "weight": weight, "age": age})
    return ages, fish[used], counts


def _with_one_plus_group(labels: np.ndarray) -> np.ndarray:
    """Where some fish are read only as 4+, those read as 4, 5 or 6+ belong to that group too."""
    first = min((label for label in set(labels) if label.endswith("+")), key=age_order, default=None)
    if first is None:
        return labels
    older = [label for label in set(labels) if age_order(first)[0] <= age_order(label)[0] < np.inf]
    return np.where(np.isin(labels, older), first, labels)


def age_order(label: str) -> tuple[float, str]:
    """Age 2 comes before 10, and 5+ after 4."""
    number = re.search(r"\d+(\.\d+)?", label)
    return (float(number[0]) if number else np.inf), label


def _length_classes(length: FloatArray) -> IntArray:
    width = max(np.nanmax(length) - np.nanmin(length), 1e-9) / KEY_CLASSES
    classes = np.minimum(np.floor((length - np.nanmin(length)) / width), KEY_CLASSES - 1)
    return np.nan_to_num(classes, nan=-1).astype(int)


def _given_key(key: Columns, age: IntArray, ages: int, length: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each fish's class in the key, and the key's otoliths by class and age."""
    bounds, row = np.unique(key.numbers("length", least=0), return_inverse=True)
    counts = np.zeros((len(bounds), ages))
    otoliths = key.numbers("count", least=0)
    key.refuse(
        otoliths % 1 != 0, "count", "is not a whole number", "Give the otoliths read, not their shares."
    )
    np.add.at(counts, (row, age), otoliths)
    if not counts.any():
        raise InputError(f"{key.name} has no otoliths.")
    top = bounds[-1] + (np.diff(bounds).min() if len(bounds) > 1 else np.inf)
    outside = (length < bounds[0]) | (length >= top)
    if outside.sum() > 0.5 * np.count_nonzero(~np.isnan(length)):
        raise InputError(
            f"Most fish (lengths {np.nanmin(length):g} to {np.nanmax(length):g}) lie outside {key.name} "
            f"({bounds[0]:g} to {top:g}). Use one unit of length for both."
        )
    if outside.any():
        warn(
            "key-extended",
            f"{outside.sum()} fish are shorter or longer than the age-length key, and take its end classes.",
        )
    group = np.maximum(np.searchsorted(bounds, length, side="right") - 1, 0)
    return np.where(np.isnan(length), -1, group), counts


def _nearest_filled(group: IntArray, filled: BoolArray, unaged: BoolArray) -> IntArray:
    moved = unaged & (group >= 0) & ~filled[group]
    if moved.any():
        warn(
            "key-extended",
            f"{moved.sum()} fish are of a length class with no otoliths, and take the ages of the nearest.",
        )
    choices = np.flatnonzero(filled)
    return np.where(moved, choices[np.abs(group[:, None] - choices).argmin(axis=1)], group)


def checked_haul_weights(given: Mapping[str, float] | pd.Series | None, names: pd.Index) -> FloatArray:
    """The weight given for each of these hauls."""
    if given is None:
        return np.ones(len(names))
    if not isinstance(given, Mapping | pd.Series):
        raise InputError("haul_weights must map each haul's label to its weight, as a dict or a Series does.")
    by_name = {str(name): float(value) for name, value in given.items()}
    for name in names:
        if not 0 <= by_name.get(name, np.nan) < np.inf:
            raise InputError(f'haul_weights needs a weight of zero or more for haul "{name}".')
    weights = np.array([by_name[name] for name in names])
    if not weights.any():
        raise InputError("Every haul with usable fish has a weight of zero.")
    return weights
