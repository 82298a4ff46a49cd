"""Egg development, p(stage | age, temperature), and its two sources that need no experiment."""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.expressions import evaluate
from depmgam.resampling import Resampler

_SEARCHED_HOURS = np.geomspace(0.02, 5000, 500)


class Development(ABC):
    """How eggs pass through their stages. Ages are in hours and temperatures in °C."""

    @abstractmethod
    def passed(self, hours: FloatArray, temp: FloatArray) -> FloatArray:
        """The chance of having left each stage, shaped (temperatures, ages, stages)."""

    @abstractmethod
    def __str__(self) -> str:
        """The model in a sentence, as a report gives it."""

    def __repr__(self) -> str:
        return str(self)

    @property
    def temperature_range(self) -> tuple[float, float] | None:
        """The temperatures that the model was fitted to, if it was fitted."""
        return None

    def replicate(self, draws: Resampler) -> Self:
        """The model in one bootstrap replicate. One that was given does not vary."""
        return self

    def probabilities(self, hours: ArrayLike, temp: ArrayLike) -> FloatArray:
        """The chance of being in each stage. The rest of the eggs have hatched.

        Parameters
        ----------
        hours : array_like
            Ages in hours.
        temp : array_like
            Temperatures in °C.

        Returns
        -------
        array
            Shaped (temperatures, ages, stages).
        """
        passed = self.passed(np.atleast_1d(np.asarray(hours, float)), np.atleast_1d(np.asarray(temp, float)))
        within = -passed
        within[..., 0] += 1
        within[..., 1:] += passed[..., :-1]
        return within

    def end_hours(self, temp: ArrayLike, share: float = 0.5) -> FloatArray:
        """The age by which a share of the eggs has left each stage.

        Parameters
        ----------
        temp : array_like
            Temperatures in °C.
        share : float, default 0.5
            The share of the eggs, from 0 to 1.

        Returns
        -------
        array
            Hours, shaped (temperatures, stages).
        """
        passed = self.passed(_SEARCHED_HOURS, np.atleast_1d(np.asarray(temp, float)))
        after = np.clip((passed < share).sum(axis=1), 1, len(_SEARCHED_HOURS) - 1)
        low, high = (np.take_along_axis(passed, (after - step)[:, None], axis=1)[:, 0] for step in (1, 0))
        part = np.clip((share - low) / np.maximum(high - low, 1e-12), 0, 1)
        return np.asarray(_SEARCHED_HOURS[after - 1] * (1 - part) + _SEARCHED_HOURS[after] * part)

    def table(self, temp: ArrayLike) -> pd.DataFrame:
        """The median age at the end of each stage, for reading.

        Parameters
        ----------
        temp : array_like
            Temperatures in °C.

        Returns
        -------
        DataFrame
            Hours, with a row for each stage and a column for each temperature.
        """
        ends = self.end_hours(temp).T
        stages = pd.RangeIndex(1, len(ends) + 1, name="stage")
        return pd.DataFrame(
            ends, index=stages, columns=pd.Index(np.atleast_1d(np.asarray(temp)), name="temp")
        )


class PacedDevelopment(Development):
    """Stages that end at set ages, which each egg stretches by its own log-normal pace."""

    pace_cv: float

    @abstractmethod
    def mean_end_hours(self, temp: FloatArray) -> FloatArray:
        """The mean age at the end of each stage.

        Parameters
        ----------
        temp : array
            Temperatures in °C.

        Returns
        -------
        array
            Hours, shaped (temperatures, stages).
        """

    def passed(self, hours: FloatArray, temp: FloatArray) -> FloatArray:
        ends = self.mean_end_hours(temp)
        wrong = ~(np.diff(ends, axis=1, prepend=0) > 0) | ~(ends < _SEARCHED_HOURS[-1] / 2)
        if wrong.any():
            row, stage = np.argwhere(wrong)[0]
            raise InputError(
                f"At {temp[row]:.1f} °C, stage {stage + 1} would end at an age of {ends[row, stage]:.4g} "
                "hours. Each stage must end after the one before, and within 100 days. Check the "
                "development model under [ageing], which takes °C and gives hours."
            )
        spread = np.sqrt(np.log1p(self.pace_cv**2))
        log_hours = np.log(np.maximum(hours, 1e-9))
        return np.asarray(ndtr((log_hours[:, None] - np.log(ends)[:, None, :]) / spread + spread / 2))


@dataclass(frozen=True, repr=False)
class StageEnds(PacedDevelopment):
    """The age in hours at the end of each stage, as numbers or as expressions in `temp`.

    Parameters
    ----------
    hours : sequence of float or str
        One for each stage, from the youngest. An expression takes `temp` in °C.
    pace_cv : float, default 0.1
        The CV of the pace of development between eggs.

    Examples
    --------
    >>> StageEnds(["exp(6.90 - 1.31 * log(temp))"]).mean_end_hours(np.array([12.0])).round(1)
    array([[38.3]])
    """

    hours: tuple[str | float, ...] | list[str | float]
    _: KW_ONLY
    pace_cv: float = 0.1

    def mean_end_hours(self, temp: FloatArray) -> FloatArray:
        ends = [evaluate(end, {"temp": temp}) if isinstance(end, str) else end for end in self.hours]
        return np.column_stack([np.broadcast_to(end, temp.shape) for end in ends]).astype(float)

    def __str__(self) -> str:
        return f"Given ages at the end of each stage, in hours: {'; '.join(map(str, self.hours))}"


@dataclass(frozen=True, repr=False)
class LoCurve(PacedDevelopment):
    """Lo's (1985) curve of a stage's mean age: hours = a · exp(b · temp + c · stage) · stage^d.

    A stage ends midway between its mean age and the next one's; the last ends as far past its mean.

    Parameters
    ----------
    a, b, c, d : float
        The coefficients, for temperatures in °C and stages counted from 1.
    stages : int
        The number of stages.
    pace_cv : float, default 0.1
        The CV of the pace of development between eggs.
    """

    a: float
    b: float
    c: float
    d: float
    _: KW_ONLY
    stages: int
    pace_cv: float = 0.1

    def mean_hours(self, stage: ArrayLike, temp: ArrayLike) -> FloatArray:
        """The mean age of a stage: the curve itself.

        Parameters
        ----------
        stage : array_like
            Stages, counted from 1.
        temp : array_like
            Temperatures in °C.

        Returns
        -------
        array
            Hours, with `stage` and `temp` broadcast together.
        """
        stage = np.asarray(stage, float)
        return np.asarray(self.a * np.exp(self.b * np.asarray(temp) + self.c * stage) * stage**self.d)

    def mean_end_hours(self, temp: FloatArray) -> FloatArray:
        means = self.mean_hours(np.arange(1, max(self.stages, 2) + 1), temp[:, None])
        means = np.column_stack([means, 2 * means[:, -1] - means[:, -2]])
        return np.asarray((means[:, :-1] + means[:, 1:])[:, : self.stages] / 2)

    def __str__(self) -> str:
        coefficients = ", ".join(f"{name} = {getattr(self, name):.5g}" for name in "abcd")
        return f"Lo's curve of mean age, with {coefficients}"
