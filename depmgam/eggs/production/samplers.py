"""The samplers beside the tows, such as the pump: their samples, and the eggs they can see."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.eggs.ageing.spawning_time import SpawningTime
from depmgam.eggs.ageing.staged_eggs import StagedEggs, stage_clean_tows
from depmgam.errors import InputError
from depmgam.survey.settings.samplers import SamplerSettings, section_of
from depmgam.survey.sphere import in_space

# A tow belongs to a sample that is no farther off than the samples are apart, within these bounds in km.
_REACH_KM = (2.0, 15.0)
_REACH_HOURS = 24.0
_MINUTES_A_DAY, _SAMPLES_A_DAY = 1440, 48
_FEWEST_LEVELS = 3  # for a random effect
_TOWS_FOR_TEMPERATURE = 3
# The development of the eggs is known at the tows' temperatures, and is trusted this many °C past them.
_PAST_THE_TOWS = 2.0


@dataclass(frozen=True, eq=False)
class Sampler:
    """One sampler's `samples`, in the order taken, with `lon`, `lat`, `count` and `effort`.

    Among all the samples of a survey, which start with its tows, its own follow the `first`.
    """

    name: str
    settings: SamplerSettings
    samples: pd.DataFrame
    first: int

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.samples))

    @cached_property
    def reach_km(self) -> float:
        return reach_km(self.samples)

    def nearest(self, places: pd.DataFrame) -> IntArray:
        """The number of the sample that was taken at each place and time, or −1."""
        own, other = (in_space(each["lon"], each["lat"]) for each in (self.samples, places))
        if all("time" in each and each["time"].notna().all() for each in (self.samples, places)):
            start = self.samples["time"].iloc[0]
            hours = [(each["time"] - start).dt.total_seconds() / 3600 for each in (self.samples, places)]
            own, other = (
                np.column_stack([points, each * self.reach_km / _REACH_HOURS])
                for points, each in zip((own, other), hours, strict=True)
            )
        km, sample = KDTree(own).query(other)
        return np.asarray(np.where(km <= self.reach_km, sample, -1))

    @cached_property
    def days(self) -> pd.Series:
        """Each sample's local date. Without times, every 24 hours of sampling count as a day."""
        samples = self.samples
        if "time" in samples:
            east = np.degrees(np.angle(np.exp(1j * np.radians(samples["lon"])).mean()))
            return (samples["time"] + pd.Timedelta(hours=round(east / 15))).dt.strftime("%Y-%m-%d")
        timed = samples.attrs.get("effort") == "minutes"
        elapsed = (
            samples["effort"] / _MINUTES_A_DAY if timed else pd.Series(1 / _SAMPLES_A_DAY, samples.index)
        )
        return (elapsed.cumsum() - elapsed / 2).map(lambda days: f"day {math.ceil(days):03}")

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The variables of its `terms`. A number is centred, so that zero stands for the other samplers."""
        found = {self.name: pd.Series(1.0, self.samples.index)}
        for column in self.settings.effects:
            values = self.samples[column] if column in self.settings.catchability else self.days
            if values.dtype.kind in "fiu":
                values = (values - values.mean()).fillna(0.0)
            elif (values := values.fillna("").astype(str)).nunique() < _FEWEST_LEVELS:
                values = (values == values.max()) - (values == values.max()).mean()
            if values.nunique() > 1:
                found[f"{self.name}_{column}"] = values
        return pd.DataFrame(found)

    @property
    def terms(self) -> list[str]:
        """What it adds to the formula: its mean share of the eggs, and all with which that changes."""
        return [
            name if values.dtype.kind == "f" else f's({name}, bs = "re", by = {self.name})'
            for name, values in self.effects.items()
            if isinstance(name, str)
        ]

    @property
    def neutral(self) -> dict[str, float | str]:
        """Values of its variables at which its terms vanish."""
        return {
            str(name): 0.0 if own.dtype.kind == "f" else own.iloc[0] for name, own in self.effects.items()
        }

    @cached_property
    def stretches(self) -> IntArray:
        """The bootstrap's unit of each sample: a stretch of the track, since neighbours are alike.

        The stretches grow with the track, as a block bootstrap's must, to about a transect's length.
        """
        count = len(self.samples)
        return np.arange(count) // max(round(math.sqrt(count) / 2), 1)

    def stages_used(self, chosen: BoolArray) -> tuple[FloatArray, BoolArray]:
        """Each sample's eggs in the groups that hold a `chosen` stage, and the stages of those groups."""
        count, groups = self.samples["count"].to_numpy(float), self.samples.filter(regex=r"^stages_\d")
        if groups.columns.empty:
            return count, np.ones(len(chosen), bool)
        stages = np.arange(1, len(chosen) + 1)
        within = np.array([np.isin(stages, list(map(int, name.split("_")[1:]))) for name in groups])
        if not (used := (within & chosen).any(axis=1)).any():
            raise InputError(
                f"exclude_stages leaves out every stage that [{section_of(self.name)}] counts. Keep one, or "
                'set  role = "none"  there.'
            )
        # Disintegrated eggs are shared out among the groups.
        staged = groups.to_numpy(float)
        whole = staged.sum(axis=1)
        share = np.full(len(count), staged[:, used].sum() / (whole.sum() or 1))
        np.divide(staged[:, used].sum(axis=1), whole, out=share, where=whole > 0)
        return count * share, np.asarray(within[used].any(axis=0))

    def observed(self, eggs: StagedEggs, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each sample's count and its exposure, at the development and spawning time of the tows' `eggs`."""
        count, stages = self.stages_used(eggs.chosen)
        samples = self.samples.filter(["lon", "time"]).assign(
            temp=self._temperatures(eggs.tows),
            efarea=1.0,
            **{f"stage_{stage}": 0.0 for stage in range(1, len(stages) + 1)},
        )
        spawning = eggs.spawning if "time" in samples else SpawningTime()
        standing = stage_clean_tows(samples, eggs.development, spawning).expected(mortality) @ stages
        # At an hour when its stages should be absent, one stray egg would otherwise say far too much.
        standing = np.maximum(standing, 0.05 * standing.mean())
        return count, standing * self.samples["effort"].to_numpy(float)

    def _temperatures(self, tows: pd.DataFrame) -> FloatArray:
        """Its own, or else those of the tows around."""
        known = tows["temp"].to_numpy(float)
        km, near = KDTree(in_space(tows["lon"], tows["lat"])).query(
            in_space(self.samples["lon"], self.samples["lat"]), k=_TOWS_FOR_TEMPERATURE
        )
        around = np.average(known[near], axis=1, weights=1 / (km + 1) ** 2)
        own = np.asarray(self.samples.get("temp", around), float)
        return np.clip(
            np.where(np.isnan(own), around, own), known.min() - _PAST_THE_TOWS, known.max() + _PAST_THE_TOWS
        )


def reach_km(samples: pd.DataFrame) -> float:
    """How far from a sample another is still taken at the same place."""
    sites = np.unique(in_space(samples["lon"], samples["lat"]).round(1), axis=0)
    return float(np.clip(np.median(KDTree(sites).query(sites, k=2)[0][:, 1]), *_REACH_KM))


def in_order_taken(samples: pd.DataFrame) -> pd.DataFrame:
    """The samples by time or as in their file, whichever makes the shorter track. Two ships overlap in time.

    A sample with no time takes that of the one before it.
    """
    if "time" not in samples or samples["time"].isna().all():
        return samples.drop(columns="time", errors="ignore")
    samples = samples.assign(time=samples["time"].ffill().bfill())

    def km(rows: pd.DataFrame) -> float:
        return float(np.linalg.norm(np.diff(in_space(rows["lon"], rows["lat"]), axis=0), axis=1).sum())

    return min(samples.sort_values("time", kind="stable"), samples, key=km)
