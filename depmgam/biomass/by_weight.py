"""Numbers and biomass by weight bin, for a fish whose batch grows faster than its weight.

With shares p of the mature females in the bins, and batches F there, the females number
egg production / (S · Σ p F), and SSB is that number × Σ p w / R. This is the DEPMWt approach of McGarvey et
al.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from depmgam.adults.fecundity import Fecundity
from depmgam.adults.fish_columns import class_names, random_sample, weights_before_hydration
from depmgam.arguments import as_estimate
from depmgam.arrays import FloatArray, IntArray
from depmgam.biomass.aged_hauls import checked_haul_weights
from depmgam.error_propagation import propagate
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.quantities import GRAMS_PER_TONNE
from depmgam.survey.settings.doubts import EGGS_PER_GRAM
from depmgam.tables.columns import Columns, Source

_QUANTITIES = ("share", "weight", "batch_fecundity", "females", "biomass", "egg_share")
_MOST_BINS = 50


@dataclass(frozen=True, repr=False, eq=False)
class BiomassByWeight(Printable):
    """The spawning stock by the weight of its mature females, as `biomass_by_weight` returns it.

    Attributes
    ----------
    table : DataFrame
        A row for each bin and for `all`. A bin holds the weights from `lower` up to but not including `upper`
        (g). Each other column is followed by its standard error: the `share` of the females in numbers,
        their mean `weight` (g) and `batch_fecundity` (eggs), the number of `females`, the `biomass` of both
        sexes (t), and the bin's `egg_share` of production.
    ssb : Estimate
        The total biomass, in tonnes.
    females : Estimate
        The total number of mature females.
    """

    table: pd.DataFrame

    @property
    def ssb(self) -> Estimate:
        """The total biomass, in tonnes."""
        return Estimate(float(self.table.biomass["all"]), float(self.table.se_biomass["all"]))

    @property
    def females(self) -> Estimate:
        """The total number of mature females."""
        return Estimate(float(self.table.females["all"]), float(self.table.se_females["all"]))

    def _blocks(self) -> list[str | pd.DataFrame]:
        return [f"Spawning stock by weight: {self.ssb.value:,.0f} t (CV {self.ssb.cv:.2f})", self.table]


def biomass_by_weight(
    egg_production: Estimate | float,
    females: Source,
    *,
    fecundity: Fecundity,
    R: Estimate | float,
    S: Estimate | float,
    bins: int | Sequence[float] = 10,
    haul_weights: Mapping[str, float] | pd.Series | None = None,
) -> BiomassByWeight:
    """Estimate the number of mature females, and the spawning biomass, in bins of weight.

    A bin's batch is the mean of the curve over its females, so the totals do not depend on the bins. The
    errors of the weight samples, the curve, `egg_production`, `R` and `S` are taken as independent, and
    combined by the delta method.

    Parameters
    ----------
    egg_production : Estimate or float
        Eggs a day over the whole area.
    females : DataFrame or path
        A row per fish with its `weight` (g); or, with a column `count`, a row per weight class. A column
        `haul` is the unit of the errors, which is otherwise the fish. Fish that a column `sex`, `mature` or
        `random` shows to be male, immature or picked on purpose take no part, so `Survey.fish` will do.
    fecundity : Fecundity
        From `fit_fecundity(fish, model="power")`, or a published one such as `Fecundity(0, 2.5,
        exponent=1.4)`. It is applied to the column `ovary_free_weight`, or to `weight` if there is none.
    R : Estimate or float
        The females' share of the mature weight.
    S : Estimate or float
        The share of the mature females that spawn in a day.
    bins : int or sequence of float
        About how many bins of one round width to use, or the weights in grams between the bins.
    haul_weights : mapping or Series, optional
        The relative number of females that each haul stands for. By default, the number in its sample.

    Returns
    -------
    BiomassByWeight
        The table by bin, with the totals `ssb` and `females`.

    Examples
    --------
    >>> classes = pd.DataFrame({"weight": [1000, 4000], "count": [300, 100]})
    >>> law = Fecundity(0, 0.05, exponent=2)
    >>> biomass_by_weight(9.5e10, classes, fecundity=law, R=0.5, S=0.4, bins=[2000]).table.biomass.round()
    weight_bin
    under 2000       1500.0
    2000 and over    2000.0
    all              3500.0
    Name: biomass, dtype: float64
    """
    given = [
        as_estimate(egg_production, "egg_production", zero=True),
        as_estimate(R, "R", share=True),
        as_estimate(S, "S", share=True),
    ]
    if not isinstance(fecundity, Fecundity):
        raise InputError(f"fecundity must be a Fecundity, such as fit_fecundity gives; not {fecundity!r}.")
    fish = _females(Columns(females, "the females"), haul_weights)
    breaks = _breaks(bins, fish["weight"].to_numpy())
    sums, influence = _per_female(
        fish, np.searchsorted(breaks, fish["weight"], "right"), len(breaks) + 1, fecundity
    )
    _, grams, eggs = sums.sum(axis=1)
    if not eggs > 0:
        raise InputError("The fecundity curve gives these females no eggs. Give their weights in grams.")
    if not EGGS_PER_GRAM[0] < eggs / grams < EGGS_PER_GRAM[1]:
        warn(
            "doubtful-unit",
            f"The fecundity curve gives {eggs / grams:.3g} eggs per gram; tens to hundreds are usual. The "
            "weights, and the curve's, must be in grams.",
            subject="F",
        )
    filled = np.r_[sums[0] > 0, True]

    def results(values: FloatArray) -> FloatArray:
        production, ratio, fraction = values[:3]
        share, grams, eggs = (np.r_[part, part.sum()] for part in values[3:].reshape(3, -1))
        number = production / (fraction * eggs[-1])
        means = np.array([grams, eggs]) / np.where(filled, share, 1)
        tonnes = number * grams / ratio / GRAMS_PER_TONNE
        return np.r_[share / share[-1], *means, number * share, tonnes, eggs / eggs[-1]]

    values = np.r_[[each.value for each in given], sums.ravel()]
    sources = block_diag(np.diag([each.se for each in given]), influence)
    errors = np.linalg.norm(propagate(results, values, sources), axis=0)
    columns = {"lower": np.r_[0, breaks, 0], "upper": np.r_[breaks, np.inf, np.inf]}
    for name, value, se in zip(
        _QUANTITIES, results(values).reshape(6, -1), errors.reshape(6, -1), strict=True
    ):
        known = filled | (name not in ("weight", "batch_fecundity"))
        se = np.where(se < 1e-9 * np.abs(value), 0, se)
        columns |= {name: np.where(known, value, np.nan), f"se_{name}": np.where(known, se, np.nan)}
    return BiomassByWeight(
        pd.DataFrame(columns, pd.Index([*class_names(breaks.tolist()), "all"], name="weight_bin"))
    )


def _females(table: Columns, haul_weights: Mapping[str, float] | pd.Series | None) -> pd.DataFrame:
    """A row per female or class: its weights, its `count`, any `haul`, and the `share` it stands for."""
    weight, ovary_free = weights_before_hydration(table)
    ovary_free = ovary_free if np.isfinite(ovary_free).any() else weight
    count = table.numbers("count", least=0) if table.has("count") else np.ones(len(table))
    table.refuse(count % 1 != 0, "count", "is not a whole number", "Give the fish weighed, not their shares.")
    fish = pd.DataFrame({"weight": weight, "ovary_free": ovary_free, "count": count})
    if table.has("haul"):
        fish["haul"] = table.labels("haul")
    elif haul_weights is not None:
        raise InputError(f'haul_weights needs a column "haul" in {table.name}.')
    fish = fish[random_sample(table, mature=True, female=True) & (count > 0)]
    if (blank := fish.isna().any(axis=1)).all():
        raise InputError(f"No mature female in {table.name} has a weight.")
    if blank.any():
        warn(
            "fish-left-out",
            f"The biomass by weight leaves out {fish['count'][blank].sum():.0f} females that lack a weight.",
            subject="weights",
        )
    fish = fish[~blank].assign(share=fish["count"])
    if haul_weights is not None:
        haul, names = pd.factorize(fish["haul"])
        fish["share"] *= (checked_haul_weights(haul_weights, names) / np.bincount(haul, fish["count"]))[haul]
    return fish.assign(share=fish["share"] / fish["share"].sum())[fish["share"] > 0]


def _per_female(
    fish: pd.DataFrame, bin_of: IntArray, bins: int, fecundity: Fecundity
) -> tuple[FloatArray, FloatArray]:
    """3 × bins: each bin's part of the mean female, of her weight and of her batch. And their influences."""
    share, ovary_free = fish["share"].to_numpy(), fish["ovary_free"].to_numpy()
    in_bin, batch = np.eye(bins)[bin_of], np.maximum(fecundity.predict(ovary_free), 0)
    parts = np.hstack([in_bin, in_bin * fish[["weight"]].to_numpy(), in_bin * batch[:, None]])
    sums = share @ parts
    by_unit = share[:, None] * (parts - sums)
    if "haul" in fish:
        by_unit = pd.DataFrame(by_unit).groupby(fish["haul"].to_numpy()).sum().to_numpy()
        units = len(by_unit)
    else:
        by_unit, units = by_unit / np.sqrt(fish[["count"]].to_numpy()), fish["count"].sum()
    if units < 2:
        message = "The biomass by weight rests on one haul or fish, so it has no errors."
        warn("one-haul", message, subject="weights")
    of_curve = (fecundity.influence(ovary_free) * (share * (batch > 0))[:, None]).T @ in_bin
    of_curve = np.hstack([np.zeros((2, 2 * bins)), of_curve])
    correction = np.sqrt(units / (units - 1)) if units > 1 else np.nan
    return sums.reshape(3, -1), np.vstack([by_unit * correction, of_curve])


def _breaks(bins: int | Sequence[float], weight: FloatArray) -> FloatArray:
    """The weights between the bins."""
    lightest, heaviest = weight.min(), weight.max()
    if isinstance(bins, Integral) and 2 <= int(bins) <= _MOST_BINS:
        rough = (heaviest - lightest or heaviest) / int(bins)
        widths = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 2.5, 5, 10])
        width = widths[np.abs(np.log(widths / rough)).argmin()]
        first = lightest // width + 1
        return np.asarray(width * np.arange(first, max(heaviest // width, first) + 1)).round(9)
    breaks = np.asarray(bins)
    if (
        breaks.ndim != 1
        or breaks.dtype.kind not in "iuf"
        or not (len(breaks) and (np.diff(np.r_[0, breaks]) > 0).all())
    ):
        raise InputError(
            f"The weight bins are a number from 2 to {_MOST_BINS}, or rising weights in grams; not {bins!r}."
        )
    if breaks[-1] <= lightest or breaks[0] > heaviest:
        raise InputError(
            f"The females weigh {lightest:.4g} to {heaviest:.4g} g, so all would be in one of the weight "
            f"bins {breaks.tolist()}. Give the bins in grams."
        )
    return breaks.astype(float)
