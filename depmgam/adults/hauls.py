"""W, R, F and S in each haul."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from depmgam.adults.fecundity import Fecundity, FittedFecundity, fit_fecundity
from depmgam.adults.fish_columns import (
    FOLLICLE_DAYS,
    Hydration,
    check_days,
    standard_columns,
    warn_if_kilograms,
)
from depmgam.adults.fish_sample import FishSample, Weighed
from depmgam.adults.observation.fitted import AdultObservation
from depmgam.adults.observation.size import SizeEffect
from depmgam.adults.spawning_fraction import SpawnerCount, days_from_readings
from depmgam.adults.weighting import FractionPrior, HaulWeighting
from depmgam.arguments import check_flags, one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError, warn
from depmgam.resampling import Resampler
from depmgam.survey.fish.minimum_samples import FEWEST_HAULS
from depmgam.survey.settings import PARAMETERS


@dataclass(frozen=True, repr=False)
class Hauls:
    """The adult parameters of each haul, as `haul_parameters` returns them.

    Attributes
    ----------
    table : DataFrame
        Everything below in one table, with a row per haul.
    places : DataFrame
        Each haul's `lon` and `lat`, indexed by its label.
    values : dict of str to ndarray
        Over the hauls: W (g), R, F (eggs per batch), S (per day) and `ovary_free_weight` (g). NaN where a
        haul has no fish for that parameter.
    sizes : dict of str to ndarray
        The weight of each value: the number of fish behind it, unless a run's settings weight the hauls.
    fecundity : Fecundity or None
        The curve that gave F.
    """

    places: pd.DataFrame
    values: Mapping[str, FloatArray]
    sizes: Mapping[str, FloatArray]
    fecundity: Fecundity | None
    sample: FishSample
    _fish: pd.DataFrame
    spawners: SpawnerCount
    observation: AdultObservation | None = None
    corrections: frozenset[str] = frozenset()  # the parts of the `observation` that are applied
    weighting: HaulWeighting = field(default_factory=HaulWeighting)
    prior: FractionPrior | None = None

    @property
    def table(self) -> pd.DataFrame:
        """A row per haul: its position, W, R, F, S, and the sizes n_W, n_R, n_F and n_S."""
        sizes = {f"n_{name}": self.sizes[name] for name in PARAMETERS}
        return self.places.assign(**self.values, **sizes)

    def recorded(self, name: str) -> np.ndarray | None:
        """Each haul's own value of a covariate, if the fish have that column."""
        if name not in self._fish or self._fish[name].isna().all():
            return None
        by_haul = self._fish[name].groupby(self.sample.haul)
        return np.asarray(by_haul.median() if self._fish[name].dtype.kind in "fiu" else by_haul.first())

    @property
    def size_effect(self) -> SizeEffect | None:
        """How the chance of spawning goes with weight, if F allows for it."""
        return self.observation.size if self.observation and "size" in self.corrections else None

    @property
    def times(self) -> pd.Series:
        """When each haul was made, in UTC, or NaT."""
        times = pd.to_datetime(self._fish.reindex(columns=["time"])["time"], utc=True)
        return times.groupby(self.sample.haul).median().set_axis(self.places.index)

    def as_made(self, names: Iterable[str]) -> pd.DataFrame:
        """Those of these columns that the hauls have. Their time gives an `hour`, if they have no other."""
        clock = self.times.dt
        hour = (clock.hour + clock.minute / 60).to_numpy(float) if self.times.notna().any() else None
        found = {name: self.recorded(name) for name in names}
        if "hour" in found and found["hour"] is None:
            found["hour"] = hour
        return pd.DataFrame({name: own for name, own in found.items() if own is not None}, self.places.index)

    def fecundity_influence(self, sizes: FloatArray) -> FloatArray:
        """What the two errors of the fecundity curve do to the mean of F over hauls of these `sizes`."""
        if self.fecundity is None:
            return np.zeros(2)
        by_fish = self.fecundity.influence(np.maximum(self.sample.hydration.weights()[1], 0))
        by_haul = np.nan_to_num([self.sample.mean(each, self.sample.female)[0] for each in by_fish.T])
        return np.asarray(by_haul @ sizes / sizes.sum())

    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        """The hauls under a replicate's hydration and fecundity regressions, which both methods share."""
        return draws.once_for_survey((id(self), weights.tobytes()), lambda: self._replicate(weights, draws))

    def _replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        fish_weights, observation = weights[self.sample.haul], self.observation
        line, key = self.fecundity, weights.tobytes()
        # The two methods have the same fish, and but for a series the same curve.
        weighed = draws.once_for_survey((id(self.sample), key), lambda: self.sample.weigh(fish_weights))
        drawn = replace(
            self,
            fecundity=draws.once_for_survey(
                (id(line), id(self.sample), key), lambda: line and line.replicate(fish_weights, draws)
            ),
            observation=observation.replicate(weights, draws) if observation and self.corrections else None,
            prior=self.prior and self.prior.replicate(draws),
        )
        values, sizes = drawn._values_and_sizes(weighed)
        values["S"] = np.where(np.isnan(values["S"]), self.values["S"], values["S"])
        if drawn.prior is not None:
            values["S"] = drawn.prior.applied(values["S"])
        sizes = {**self.sizes, "S": np.maximum(sizes["S"], 1e-9) * (self.sizes["S"] > 0)}
        return replace(drawn, values=values, sizes=sizes)

    def changed(self, **changes: Any) -> Self:
        """The same fish under another curve, other corrections, other weights or a prior."""
        hauls = replace(self, **changes)
        (values, sizes), prior = hauls._values_and_sizes(self.sample.weigh(None)), hauls.prior
        if prior is not None and np.count_nonzero(sizes["S"]) >= FEWEST_HAULS:
            prior = FractionPrior.of(prior.estimate, values["S"], sizes["S"])
            values["S"] = prior.applied(values["S"])
        return replace(hauls, values=values, sizes=sizes, prior=prior)

    def _values_and_sizes(self, weighed: Weighed) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]:
        model, sample, count = self.observation, self.sample, self.spawners
        dating = model.dating if model and "follicles" in self.corrections else None
        found = sample.parameters(self.fecundity, weighed, self.size_effect)
        found["S"] = count.fraction(None if dating is None else dating.days(count.spawning_days))
        names = (*PARAMETERS, "ovary_free_weight")
        sizes = {name: self.weighting.sizes(found[name][1], found["W"][0]) for name in names}
        if dating is not None:  # a haul says the more, the more nights' spawners it shows
            sizes["S"] = sizes["S"] * dating.visible / dating.visible.mean()
        return {name: found[name][0] for name in names}, sizes

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return str(self.table.to_html(max_rows=20))


def haul_weights(hauls: Hauls | None, draws: Resampler) -> FloatArray:
    """A replicate's weight for each haul, which every method shares."""
    if hauls is None:
        return np.ones(0)
    if hauls.weighting.biomass is None:
        return draws.weights("hauls", len(hauls.places))
    return draws.weights("hauls", len(hauls.places), hauls.weighting.widening(hauls.weighting.biomass) ** 2)


def replicate_hauls(hauls: Hauls | None, draws: Resampler) -> Hauls | None:
    """The hauls under those weights."""
    return hauls and hauls.replicate(haul_weights(hauls, draws), draws)


def haul_parameters(
    fish: pd.DataFrame,
    *,
    fecundity: Fecundity | Literal["auto"] | None = "auto",
    sex_ratio: Literal["observed", "equal"] = "observed",
    spawning_days: Sequence[int] = (1, 2),
    correct_day_0: bool = True,
    correct_hydration: bool = True,
    follicle_days: FloatArray | None = None,
) -> Hauls:
    """Work out W, R, F and S in each haul, from the mature fish of random samples.

    Parameters
    ----------
    fish : DataFrame
        `Survey.fish`, or a row per fish with `haul`, `lon`, `lat`, `sex`, and any of `weight` (g),
        `ovary_free_weight` (g), `batch_fecundity`, `pof_day`, `hydrated`, `mature` and `random`.
    fecundity : Fecundity, "auto" or None
        The curve whose mean over a haul's females is F. "auto" is the default of `fit_fecundity`, and None
        gives no F.
    sex_ratio : {"observed", "equal"}
        R is the females' share of the mature weight: as sampled, or as if the sexes were equal in number.
    spawning_days : sequence of int
        S is the mean number of females with follicles of these days, over the number examined.
    correct_day_0 : bool
        Trawls over-sample day-0 females, so replace their number by that mean in the denominator. It does
        not apply when day 0 is one of `spawning_days`.
    correct_hydration : bool
        Give hydrated females the weight that their ovary-free weight predicts. A mature female that lacks one
        of the two weights gets it from the other in any case.
    follicle_days : array, optional
        In place of `pof_day`, each fish's chances of days 0 to 3, from `age_follicles`.

    Returns
    -------
    Hauls
        The values and their sample sizes. `adult_surfaces` takes it.

    Examples
    --------
    >>> fish = pd.DataFrame({"sex": ["F", "F", "M"], "weight": [50, 70, 40], "pof_day": [1, "none", None]})
    >>> hauls = haul_parameters(fish.assign(haul=1, lon=-9.5, lat=40.0), fecundity=None, correct_day_0=False)
    >>> hauls.table.loc[1, ["W", "R", "S"]].tolist()
    [60.0, 0.75, 0.25]
    """
    one_of("sex_ratio", sex_ratio, ("observed", "equal"))
    spawning_days = check_days("spawning_days", spawning_days)
    check_flags(correct_day_0=correct_day_0, correct_hydration=correct_hydration)
    if not isinstance(fecundity, Fecundity | None) and fecundity != "auto":
        raise InputError(
            f'fecundity must be "auto", None or a Fecundity, not {fecundity!r}. For another model, pass the '
            "result of fit_fecundity(fish, model=...)."
        )
    table = standard_columns(fish, ["weight", "ovary_free_weight", *["pof_day"] * (follicle_days is None)])
    _check_places(fish)
    warn_if_kilograms("The median female's weight", table["weight"][table["female"]].dropna().median())
    # Sorted, so that the order of the rows cannot change a haul's random weights.
    labels = sorted(fish["haul"].unique(), key=lambda label: (len(str(label)), str(label)))
    haul = pd.Index(labels).get_indexer(fish["haul"])
    female, male = ((table[sex] & table["random"]).to_numpy() for sex in ("female", "male"))
    hydration = Hydration.of(table, correct=bool(correct_hydration))
    sample = FishSample(haul, female, male, hydration, sex_ratio == "equal")

    line = fit_fecundity(fish) if isinstance(fecundity, str) else fecundity
    if line is not None:
        _warn_of_females_without_batch(sample, line)
    hydrated = table["hydrated"].to_numpy()
    if follicle_days is None:
        follicle_days = days_from_readings(table["pof_day"].to_numpy(), hydrated)
    days = _checked_chances(follicle_days, len(fish))[female]
    count = SpawnerCount(haul[female], days, hydrated[female], len(labels), spawning_days, correct_day_0)
    places = fish.groupby(haul)[["lon", "lat"]].first().set_axis(pd.Index(labels, name="haul"))
    return Hauls(places, {}, {}, line, sample, fish, count).changed()


def _check_places(fish: pd.DataFrame) -> None:
    if absent := [name for name in ("haul", "lon", "lat", "sex") if name not in fish]:
        raise InputError(f'The fish have no column "{absent[0]}". Read them with depmgam.read_survey.')
    if blank := fish["haul"].isna().sum():
        raise InputError(f"{blank} fish have no haul. Fill it in, or read them with depmgam.read_survey.")


def _checked_chances(follicle_days: FloatArray, fish: int) -> FloatArray:
    chances = np.asarray(follicle_days, float)
    if chances.shape != (fish, FOLLICLE_DAYS) or (chances < -1e-6).any() or (chances.sum(1) > 1.001).any():
        raise InputError(
            f"follicle_days needs a row for each of the {fish} fish, with its chances of days 0 to 3. Pass "
            "the same table to age_follicles and to haul_parameters."
        )
    return chances


def _warn_of_females_without_batch(sample: FishSample, line: Fecundity) -> None:
    """W and F must describe the same females, or their ratio is wrong."""
    weight, ovary_free = sample.hydration.weights()
    if barren := np.count_nonzero(line.predict(ovary_free[sample.female]) <= 0):
        remedy = "Check that the published line is for fish of this size, with weights in grams."
        if isinstance(line, FittedFecundity):
            remedy = "Consider  fecundity = { through_origin = true }  under [adults]."
        warn(
            "fecundity-below-zero",
            f"The fecundity line falls below zero for {barren} mature female(s), who count as having no "
            f"batch. {remedy}",
        )
    weighed = sample.female & np.isfinite(weight)
    if lacking := np.count_nonzero(weighed & np.isnan(ovary_free)):
        warn(
            "fish-left-out",
            f"{lacking} of {weighed.sum()} mature females count towards W but not F: they have no ovary-free "
            "weight, and no female that is not hydrated has both weights to predict it from. If they differ "
            "in size from the others, SSB is biased.",
            subject="F",
        )
