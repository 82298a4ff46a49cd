"""The random draws of one bootstrap replicate."""

import math
import zlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray, IntArray
from depmgam.errors import InputError
from depmgam.estimate import Estimate

# Random weights of variance one double the noise in the data, which halves the effective sample
# size. Smoothness selection is told so through mgcv's gamma, or it would chase the weights.
REPLICATE_GAMMA = 2.0
_FEWEST_TRANSECTS = 5

T = TypeVar("T")


@dataclass(frozen=True)
class Replicate:
    """One method's estimate of one survey, in one replicate.

    `values` are by region and quantity. `sources` splits the log ratio to the estimate among the sources
    of variance. `mapped` has whatever gets a CV cell by cell, and `amounts` what can be summed over cells.
    """

    values: Mapping[tuple[str, str], float]
    sources: Mapping[str, float] = field(default_factory=dict)
    mapped: Mapping[str, FloatArray] = field(default_factory=dict)
    amounts: Mapping[str, FloatArray] = field(default_factory=dict)


class Method:
    """An estimate of one survey. The bootstrap repeats it, unless it `has_own_errors`."""

    has_own_errors = False

    @property
    def estimates(self) -> Mapping[tuple[str, str], Estimate]:
        """By region and quantity. An error that only replicates can give is NaN."""
        return {}

    @property
    def mapped(self) -> Mapping[str, FloatArray]:
        """As in a `Replicate`. At most one method of a survey has any."""
        return {}

    @property
    def first_steps(self) -> Sequence[Callable[["Resampler"], object]]:
        """Parts of a replicate that its draws keep `once` they are taken, so that they may be taken ahead."""
        return ()

    def replicate(self, draws: "Resampler") -> Replicate:
        """The estimate under one replicate's random weights."""
        return Replicate({key: each.value for key, each in self.estimates.items()})

    def unit_errors(self, region: str) -> FloatArray:
        """Each tow's or transect's part in the error of a region's egg production."""
        return np.zeros(0)

    def haul_counts(self, region: str) -> Mapping[str, int]:
        """The number of hauls behind each adult parameter that was sampled."""
        return {}


@dataclass(frozen=True)
class Resampler:
    """Draws by name. A draw depends only on the seed, the replicate and its name, so replicates
    can run in any order on any machine, and two models that ask for "hauls" share their weights.
    Each `survey` of a run has draws of its own. Those fitted together are counted from the `first` of them.
    """

    seed: int
    replicate: int
    scheme: Literal["continuous", "resample"] = "continuous"
    survey: int = 0
    first: int = 0
    _computed: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)

    def of_survey(self, survey: int) -> "Resampler":
        """The same replicate's draws for another survey of the series."""
        return replace(self, survey=self.first + survey)

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """A step computed once in the replicate."""
        if key not in self._computed:
            self._computed[key] = compute()
        found: T = self._computed[key]
        return found

    def once_for_survey(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The same for a step that has this survey's draws alone, and is kept until they are `released`."""
        own: dict[Hashable, T] = self.once(("steps of", self.survey), dict)
        if key not in own:
            own[key] = compute()
        return own[key]

    def release(self) -> None:
        """Free this survey's steps, so that the next one works in the same memory and in a warm cache."""
        self._computed.pop(("steps of", self.survey), None)

    def generator(self, name: str) -> np.random.Generator:
        label = f"{name} of survey {self.survey}" if self.survey else name
        words = [self.seed, self.replicate, zlib.crc32(label.encode())]
        # An array is the same seed as a list, and is quicker to read.
        return np.random.default_rng(np.array(words, np.uint32) if 0 <= self.seed < 2**32 else words)

    def weights(self, name: str, units: int, variance: float | FloatArray = 1.0) -> FloatArray:
        """A weight for each sampling unit, with a mean of one. Only continuous weights heed `variance`."""
        if isinstance(variance, np.ndarray):
            return self._weights(name, units, variance)
        return self.once(
            (name, self.survey, units, variance), lambda: self._weights(name, units, variance)
        ).copy()

    def _weights(self, name: str, units: int, variance: float | FloatArray) -> FloatArray:
        generator = self.generator(name)
        if self.scheme == "resample":
            return np.bincount(generator.integers(units, size=units), minlength=units).astype(float)
        # This shape gives a weighted mean the variance s²/n exactly; exponential weights would give
        # (n − 1)/(n + 1) of it, which matters with a dozen hauls.
        drawn = generator.gamma(max(1 - 2 / units, 1 / 3) / variance, variance, size=units) + 1e-9
        return drawn / drawn.mean()

    def normal(self, name: str, value: float, se: float) -> float:
        return value + se * self._deviate(name, value, se)

    def positive(self, name: str, value: float, cv: float) -> float:
        """A log-normal draw with the given mean and CV."""
        variance = math.log1p(cv**2)
        return value * math.exp(-variance / 2 + math.sqrt(variance) * self._deviate(name, value, cv))

    def _deviate(self, name: str, value: float, error: float) -> float:
        """A standard normal draw. Surveys that are given one value with one error share it."""
        return self.once((name, value, error), lambda: float(self.generator(name).standard_normal()))


def tow_units(tows: pd.DataFrame, unit: str) -> IntArray:
    """The number of each tow's sampling unit, which is the "tow" itself or its "transect"."""
    if unit != "transect":
        return np.arange(len(tows))
    transect = tows.get("transect")
    if transect is None or transect.isna().any() or transect.nunique() < _FEWEST_TRANSECTS:
        raise InputError(
            'With  unit = "transect"  under [bootstrap], every tow needs a "transect", and there must be '
            f'at least {_FEWEST_TRANSECTS}. Complete that column, or use  unit = "tow".'
        )
    return np.asarray(pd.factorize(transect, sort=True)[0])
