"""The ages in a gram of each haul, from its aged fish, or from its lengths and a key (ICES 2004, 2.5.3)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from depmgam.adults.fish_columns import random_sample, weights_before_hydration
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.errors import InputError, warn
from depmgam.survey.fish.reading import OLDEST_AGE
from depmgam.tables.columns import Columns, Source

# A key from the survey's own otoliths needs several fish in each class, and classes narrower than an age.
KEY_CLASSES = 20


@dataclass(frozen=True)
class AgedHauls:
    """The hauls with these `names`, and the number of `fish` behind each.

    `known` is hauls × (fish, grams) × ages, in a gram of haul, and `keyed` the same by class of the key, for
    the fish that were not aged. `otoliths` is the key, as classes × ages. If it is the survey's own, `own`
    has each haul's part of it.
    """

    ages: list[str]
    names: pd.Index
    fish: FloatArray
    known: FloatArray
    keyed: FloatArray
    otoliths: FloatArray
    own: FloatArray | None

    @classmethod
    def of(cls, source: Source, key: Source | None) -> Self:
        given = None if key is None else Columns(key, "the age-length key")
        ages, fish, otoliths = _classify(Columns(source, "the fish"), given)
        haul, names = pd.factorize(fish.haul)
        group, weight, aged = fish.group.to_numpy(), fish.weight.to_numpy(), (fish.age != "").to_numpy()
        of_age = (fish.age.to_numpy()[:, None] == np.array(ages)).astype(float)
        # What one fish adds to a gram of its haul: to its numbers, and to its weight.
        adds = np.column_stack([np.ones(len(haul)), weight]) / np.bincount(haul, weight)[haul, None]
        known, keyed = np.zeros((len(names), 2, len(ages))), np.zeros((len(names), 2, len(otoliths)))
        np.add.at(known, haul[aged], adds[aged, :, None] * of_age[aged, None, :])
        np.add.at(keyed.transpose(0, 2, 1), (haul[~aged], group[~aged]), adds[~aged])
        own, read = np.zeros((len(names), *otoliths.shape)), aged & (group >= 0)
        np.add.at(own, (haul[read], group[read]), of_age[read])
        return cls(
            ages,
            pd.Index(names),
            np.bincount(haul).astype(float),
            known,
            keyed,
            otoliths,
            None if given else own,
        )

    def by_haul(self, otoliths: FloatArray | None = None) -> FloatArray:
        """As `known`, of all the fish. A class in which other `otoliths` have none keeps its ages."""
        shares = self.otoliths / np.maximum(self.otoliths.sum(axis=1, keepdims=True), 1e-300)
        if otoliths is not None:
            read = otoliths.sum(axis=1, keepdims=True)
            np.divide(otoliths, read, out=shares, where=read > 0)
        return np.asarray(self.known + self.keyed @ shares)

    def replicate(self, weights: FloatArray, generator: np.random.Generator) -> FloatArray:
        """The same under a replicate's key: the survey's own by the hauls' weights, or a given one drawn."""
        return self.by_haul(
            generator.gamma(self.otoliths) if self.own is None else np.tensordot(weights, self.own, 1)
        )

    def influence(self, stands_for: FloatArray) -> FloatArray:
        """On the mean of `by_haul`: each haul's by the jackknife, and that of a given key's otoliths."""
        replicates, ages = [], len(self.ages)
        for left_out in np.flatnonzero(stands_for) if np.count_nonzero(stands_for) > 1 else []:
            rest = stands_for * (np.arange(len(stands_for)) != left_out)
            by_haul = self.by_haul(None if self.own is None else self.otoliths - self.own[left_out])
            replicates.append(np.tensordot(rest, by_haul, 1).ravel() / rest.sum())
        if replicates:
            influence = (replicates - np.mean(replicates, axis=0)) * np.sqrt(1 - 1 / len(replicates))
        else:
            warn("one-haul", "The numbers at age rest on one haul, so they have no errors.", subject="ages")
            influence = np.full((1, 2 * ages), np.nan)
        if self.own is not None:
            return np.asarray(influence)
        # Multinomial error: each otolith of a class pulls that class's shares towards its own age.
        sizes = np.maximum(self.otoliths.sum(axis=1, keepdims=True), 1e-300)
        in_class = np.tensordot(stands_for, self.keyed, 1) / stands_for.sum()
        pulls = (np.eye(ages) - (self.otoliths / sizes)[:, None, :]) * (np.sqrt(self.otoliths) / sizes)[
            :, :, None
        ]
        return np.vstack([influence, np.einsum("qc,coa->coqa", in_class, pulls).reshape(-1, 2 * ages)])


def _classify(table: Columns, key: Columns | None) -> tuple[list[str], pd.DataFrame, FloatArray]:
    """The ages; the usable fish, each in a length class or haul group; the groups' otoliths by age."""
    spawners = random_sample(table, mature=True)
    weight = np.where(spawners, weights_before_hydration(table)[0], np.nan)
    has_ages = key is None or table.has("age_class")
    age = table.labels("age_class", blank=True) if has_ages else np.full(len(table), "")
    if (impossible := _impossible_ages(age)).any():
        message = f"In {table.name}, an age_class of {age[impossible][0]} is no age, and is read as not aged."
        warn("impossible-value", message, subject="age_class")
        age = np.where(impossible, "", age)
    length = np.full(len(table), np.nan)
    if key is not None or table.has("length"):
        length = table.numbers("length", above=0, blank=True)
    haul_names, length = table.labels("haul"), np.where(spawners, length, np.nan)
    aged = (age != "") & ~np.isnan(weight)
    if key is None and not aged.any():
        raise InputError(f"No weighed fish in {table.name} has an age_class. Give an age-length key.")
    key_ages = key.labels("age_class") if key else np.array([], object)
    if key is not None:
        key.refuse(
            _impossible_ages(key_ages), "age_class", "is no age", "Leave out the fish that were not aged."
        )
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


def _impossible_ages(labels: np.ndarray) -> BoolArray:
    """Such as −9 and 99, which are codes for a fish that could not be aged."""
    years = pd.to_numeric(pd.Series(labels, dtype=str).str.removesuffix("+"), errors="coerce")
    return np.asarray((years < 0) | (years >= OLDEST_AGE))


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
