"""W, R, F and S in each haul."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd

from depmgam.adults.fecundity import Fecundity, fit_fecundity, mature_females
from depmgam.adults.hydration import Hydration
from depmgam.adults.spawning_fraction.day_0_correction import days_from_readings, spawning_fraction
from depmgam.arrays import BoolArray, FloatArray
from depmgam.errors import InputError, warn
from depmgam.resampling import Resampler
from depmgam.survey.settings import PARAMETERS

_OPTIONAL = {
    "weight": np.nan,
    "ovary_free_weight": np.nan,
    "pof_day": np.nan,
    "hydrated": False,
    "mature": True,
    "random": True,
}


@dataclass(frozen=True)
class _Sample:
    """The fish, as arrays. `female` and `male` mark the mature ones from random samples."""

    haul: np.ndarray
    female: BoolArray
    male: BoolArray
    hydration: Hydration
    equal_sexes: bool

    def mean(self, values: FloatArray, among: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Each haul's mean over the fish that have a value, and their number."""
        rows, hauls = np.flatnonzero(among & np.isfinite(values)), self.haul.max() + 1
        size = np.bincount(self.haul[rows], minlength=hauls).astype(float)
        return _ratio(np.bincount(self.haul[rows], values[rows], hauls).astype(float), size), size

    def parameters(
        self, fish_weights: FloatArray, fecundity: Fecundity | None
    ) -> dict[str, tuple[FloatArray, FloatArray]]:
        weight, ovary_free = self.hydration.weights(fish_weights)
        female_weight, weighed = self.mean(weight, self.female)
        male_weight, males_weighed = self.mean(weight, self.male)
        if self.equal_sexes:
            share, sexed = female_weight / (female_weight + male_weight), weighed + males_weighed
        else:
            # Often only some fish are weighed, so each sex's weight is its number times its mean.
            females, males = (np.bincount(self.haul, sex).astype(float) for sex in (self.female, self.male))
            female_total = np.where(females > 0, females * female_weight, 0)
            male_total = np.where(males > 0, males * male_weight, 0)
            share, sexed = _ratio(female_total, female_total + male_total), females + males
        batch = (
            np.full_like(weight, np.nan)
            if fecundity is None
            else np.maximum(fecundity.predict(ovary_free), 0)
        )
        return {
            "W": (female_weight, weighed),
            "R": (share, np.where(np.isfinite(share), sexed, 0)),
            "F": self.mean(batch, self.female),
            "ovary_free_weight": self.mean(ovary_free, self.female),
        }


@dataclass(frozen=True, repr=False)
class Hauls:
    """The adult parameters of each haul, and the number of fish behind each.

    `values` and `sizes` map W, R, F, S and `ovary_free_weight` to an array over the hauls. A haul with
    no fish for a parameter has a size of 0 and a value of NaN.
    """

    places: pd.DataFrame
    values: Mapping[str, FloatArray]
    sizes: Mapping[str, FloatArray]
    fecundity: Fecundity | None
    sample: _Sample
    _fish: pd.DataFrame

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

    def replicate(self, weights: FloatArray, draws: Resampler) -> Self:
        """The hauls under a replicate's hydration and fecundity regressions."""
        fish_weights = weights[self.sample.haul]
        fecundity = self.fecundity and self.fecundity.replicate(fish_weights, draws)
        values = {name: value for name, (value, _) in self.sample.parameters(fish_weights, fecundity).items()}
        return replace(self, values={**self.values, **values}, fecundity=fecundity)

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return str(self.table.to_html(max_rows=20))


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
    """W, R, F and S by haul, from the mature fish of random samples.

    `fish` is `Survey.fish`. `fecundity` is a line, `"auto"` for the default fit, or None for no F.
    S is the mean number of females on `spawning_days` among those examined. Trawls over-sample day-0
    females, so in the denominator their number is replaced by that mean. `follicle_days` replaces the
    column `pof_day` by each fish's chances of days 0 to 3, with NaN for a fish that was not examined.
    """
    if absent := [name for name in ("haul", "lon", "lat") if name not in fish]:
        raise InputError(f'The fish have no column "{absent[0]}". Read them with depmgam.read_survey.')
    fish = fish.assign(**{name: blank for name, blank in _OPTIONAL.items() if name not in fish})
    # Sorted, so that the order of the rows cannot change a haul's random weights.
    labels = sorted(fish["haul"].unique(), key=lambda label: (len(str(label)), str(label)))
    haul = pd.Index(labels).get_indexer(fish["haul"])
    random, mature_female = fish["random"].to_numpy(bool), mature_females(fish)
    male = random & fish["mature"].to_numpy(bool) & (fish["sex"] == "M").to_numpy()
    hydration = Hydration.of(fish, mature_female, correct=correct_hydration)
    sample = _Sample(haul, mature_female & random, male, hydration, sex_ratio == "equal")

    line = fit_fecundity(fish) if isinstance(fecundity, str) else fecundity
    if line is not None and (
        barren := np.count_nonzero(line.predict(hydration.ovary_free[sample.female]) <= 0)
    ):
        warn(
            f"The fecundity line falls below zero for {barren} mature female(s), who count as having no "
            "batch. Consider  fecundity = { through_origin = true }  under [adults]."
        )
    if line is not None:
        _warn_of_females_without_batch(sample)
    if follicle_days is None:
        follicle_days = days_from_readings(fish["pof_day"].to_numpy(float), fish["hydrated"].to_numpy(bool))
    days = np.where(sample.female[:, None], follicle_days, np.nan)
    found = {
        **sample.parameters(np.ones(len(fish)), line),
        "S": spawning_fraction(haul, days, spawning_days, correct_day_0=correct_day_0),
    }
    places = fish.groupby(haul)[["lon", "lat"]].first().set_axis(pd.Index(labels, name="haul"))
    names = (*PARAMETERS, "ovary_free_weight")
    return Hauls(
        places,
        {name: found[name][0] for name in names},
        {name: found[name][1] for name in names},
        line,
        sample,
        fish,
    )


def _warn_of_females_without_batch(sample: _Sample) -> None:
    """W and F must describe the same females, or their ratio is wrong."""
    weight, ovary_free = sample.hydration.weights(np.ones(len(sample.haul)))
    weighed = sample.female & np.isfinite(weight)
    if lacking := np.count_nonzero(weighed & np.isnan(ovary_free)):
        warn(
            f"{lacking} of {weighed.sum()} mature females count towards W but not F: they have no ovary-free "
            "weight, and no female that is not hydrated has both weights to predict it from. If they differ "
            "in size from the others, SSB is biased."
        )


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.asarray(np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0))
