"""Development models fitted to an incubation experiment."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.development import Development, LoCurve
from depmgam.errors import InputError, warn
from depmgam.resampling import Resampler, T
from depmgam.survey.tows.given import checked_incubation

# A weak prior on the shared logistic slope in log age. A slope of 60 is a spread of 3% in pace.
_SLOPE_SD = 60.0
# How far one transition's response to temperature may stray from the shared one, in log hours per °C.
_TEMPERATURE_SD = 0.05
_LARGEST_LOGIT = 40


def stage_columns(table: pd.DataFrame) -> list[str]:
    """The names `stage_1`, `stage_2`, ... for as long as the table has them."""
    names: list[str] = []
    while f"stage_{len(names) + 1}" in table:
        names.append(f"stage_{len(names) + 1}")
    if not names:
        raise InputError('The table has no column "stage_1". Name the egg counts stage_1, stage_2 and so on.')
    return names


@dataclass(frozen=True)
class _Experiment:
    """A row per sample. `counts` has a column per stage, and a last one for hatched eggs."""

    temp: FloatArray
    hours: FloatArray
    counts: FloatArray

    @classmethod
    def from_table(cls, table: pd.DataFrame) -> Self:
        table = checked_incubation(table)
        counts = table.reindex(columns=[*stage_columns(table), "hatched"], fill_value=0).to_numpy(float)
        temp, hours = table["temp"].to_numpy(float), table["hours"].to_numpy(float)
        if not np.isfinite([*counts.ravel(), *temp, *hours]).all():
            raise InputError(
                "The incubation table has blanks. Fill them in: a blank is not taken for a zero."
            )
        if np.ptp(temp) < 1:
            raise InputError(
                "The incubation experiment spans less than 1 °C, so it cannot show how development depends "
                "on temperature. Add other temperatures, or give curve or stage_end_hours under [ageing]."
            )
        return cls(temp, hours, counts)

    @cached_property
    def shows_curve(self) -> bool:
        return len(np.unique(self.temp.round())) >= 4

    @cached_property
    def span(self) -> tuple[float, float]:
        return float(self.temp.min()), float(self.temp.max())

    @cached_property
    def onward(self) -> FloatArray:
        """The eggs that have reached each stage or have hatched, shaped (stages + 1, samples)."""
        return np.ascontiguousarray(np.cumsum(self.counts[:, ::-1], axis=1)[:, ::-1].T)

    @cached_property
    def stacked(self) -> tuple[tuple[np.ndarray, np.ndarray], FloatArray]:
        """Each stage and sample that has eggs to leave it, and their design when all share their slopes."""
        stage, sample = np.nonzero(self.onward[:-1])
        own = (
            _log_hours(self.hours)[sample],
            self.warmth(self.temp)[sample],
            np.eye(len(self.onward) - 1)[stage],
        )
        return (stage, sample), np.asfortranarray(np.column_stack(own))

    def refit(self, draws: Resampler, fit: Callable[[FloatArray], T], model: str = "") -> T:
        """A fit under a replicate's weights. Methods and surveys that use one experiment share its error."""
        key = (model, self.temp.tobytes(), self.hours.tobytes(), self.counts.tobytes())
        return draws.once(key, lambda: fit(draws.weights("incubation", len(self.temp))))

    def warmth(self, temp: FloatArray) -> FloatArray:
        """Centred temperature, and its square where the experiment can show a curve.

        The square continues as a straight line beyond the experiment's range.
        """
        low, high = self.span
        centred = temp - (low + high) / 2
        if not self.shows_curve:
            return centred[:, None]
        inside = np.clip(centred, (low - high) / 2, (high - low) / 2)
        return np.column_stack([centred, inside * (2 * centred - inside)])


@dataclass(frozen=True, repr=False)
class IncubationModel(Development):
    """A continuation-ratio model: for each stage, the chance of having left it, given having reached it.

    Each transition is a binomial GLM in log age and temperature. Incubation data are often perfectly
    separated, so each is drawn weakly towards a first fit in which all transitions share their slopes.
    """

    experiment: _Experiment
    shared: FloatArray
    transitions: FloatArray

    @property
    def temperature_range(self) -> tuple[float, float]:
        return self.experiment.span

    def passed(self, hours: FloatArray, temp: FloatArray) -> FloatArray:
        warmth = self.experiment.warmth(temp)
        intercept, slope, tilt = self.transitions.T
        by_temp = intercept + np.outer(_hastening(self.shared, warmth), slope) + np.outer(warmth[:, 0], tilt)
        by_age = np.outer(_log_hours(hours), slope)
        chance = -by_temp.T[:, :, None] - by_age.T[:, None, :]
        np.exp(np.clip(chance, -_LARGEST_LOGIT, _LARGEST_LOGIT, out=chance), out=chance)
        chance += 1
        np.reciprocal(chance, out=chance)
        for stage in range(1, len(chance)):
            chance[stage] *= chance[stage - 1]
        return np.ascontiguousarray(chance.transpose(1, 2, 0))

    def replicate(self, draws: Resampler) -> Self:
        shared, transitions = self.experiment.refit(
            draws, lambda weights: _fit_transitions(self.experiment, weights, self)
        )
        return replace(self, shared=shared, transitions=transitions)

    def __str__(self) -> str:
        low, high = self.temperature_range
        return (
            f"A continuation-ratio model of {len(self.transitions)} stages, fitted to "
            f"{len(self.experiment.temp)} incubation samples at {low:g} to {high:g} °C"
        )


def fit_incubation(table: pd.DataFrame) -> IncubationModel:
    """Fit the continuation-ratio model of development to an incubation experiment.

    Parameters
    ----------
    table : DataFrame
        A row for each sample of the experiment: `temp` (°C), `hours`, and the counts `stage_1`, ... and
        `hatched`.

    Returns
    -------
    IncubationModel
        The chance of each stage by age and temperature.
    """
    experiment = _Experiment.from_table(table)
    seen = experiment.counts.sum(axis=0) > 0
    if not seen[-1]:
        raise InputError(
            "No egg in the incubation experiment hatched, so the end of the last stage is unknown. "
            'Add a column "hatched" and the samples in which it began, or set  curve = "fit"  under [ageing].'
        )
    model = IncubationModel(experiment, *_fit_transitions(experiment, np.ones(len(experiment.temp)), None))
    if (model.transitions[seen[:-1], 1] <= 0).any():
        raise InputError(
            "In the incubation experiment, eggs do not reach later stages as they age. "
            'Check that "hours" is the age of each sample and that the stage columns are in order.'
        )
    if not seen.all():
        unseen = ", ".join(str(stage + 1) for stage in np.flatnonzero(~seen))
        warn(
            "incubation-stage-unseen",
            f"The incubation experiment saw no egg in stage {unseen}, which is therefore taken to last "
            "almost no time. If the experiment did not record it, add it and the stage after it to "
            "exclude_stages.",
        )
    _warn_of_long_tails(model)
    return model


def _warn_of_long_tails(model: IncubationModel) -> None:
    middle = float(np.mean(model.temperature_range))
    median, late = model.end_hours(middle)[0], model.end_hours(middle, 0.99)[0]
    long = np.flatnonzero((late > 1.6 * median) & (late > median + 12))
    if len(long):
        stage = long[-1]
        warn(
            "incubation-long-tails",
            f"The incubation model has long tails: at {middle:.1f} °C half the eggs have left stage "
            f"{stage + 1} by {median[stage]:.0f} hours, but 1% are still in it at {late[stage]:.0f}. Such "
            'eggs can fall in the wrong day. Look for misread or dead eggs, or set  curve = "fit"  under '
            "[ageing].",
        )


def _log_hours(hours: FloatArray) -> FloatArray:
    return np.asarray(np.log(np.maximum(hours, 0.01) / 24))


def _hastening(shared: FloatArray, warmth: FloatArray) -> FloatArray:
    """What temperature adds to log age, by the shared slopes, which come first in `shared`."""
    return np.asarray(warmth @ shared[1 : 1 + warmth.shape[1]] / shared[0])


def _fit_transitions(
    experiment: _Experiment, weights: FloatArray, start: IncubationModel | None
) -> tuple[FloatArray, FloatArray]:
    onward = experiment.onward * weights
    reached, left = onward[:-1], onward[1:]
    stages, warmth, log_hours = len(left), experiment.warmth(experiment.temp), _log_hours(experiment.hours)

    rows, design = experiment.stacked
    precision = np.full(design.shape[1], 1e-5)
    precision[: 1 + warmth.shape[1]] = _SLOPE_SD**-2
    first = np.zeros(design.shape[1]) if start is None else start.shared
    shared = _logistic(design, left[rows][None], reached[rows][None], first[None], 0 * first, precision)[0]

    design = np.column_stack([np.ones_like(log_hours), log_hours + _hastening(shared, warmth), warmth[:, 0]])
    centre = np.column_stack([shared[-stages:], np.full(stages, shared[0]), np.zeros(stages)])
    precision = np.array([1e-5, shared[0] ** -2, (shared[0] * _TEMPERATURE_SD) ** -2])
    first = centre if start is None else start.transitions
    return shared, _logistic(design, left, reached, first, centre, precision)


def _logistic(
    design: FloatArray,
    successes: FloatArray,
    trials: FloatArray,
    start: FloatArray,
    centre: FloatArray,
    precision: FloatArray,
) -> FloatArray:
    """Binomial GLMs on one design, a row of `successes` each, under a normal prior, by Newton's method."""

    across, prior = np.ascontiguousarray(design.T), np.diag(precision)

    def loss(coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        """With the chance of success. The limit spares the slow arithmetic of vanishing numbers."""
        eta = coefficients @ across
        odds = np.exp(-np.minimum(np.abs(eta), _LARGEST_LOGIT))
        misfit = trials * (np.maximum(eta, 0) + np.log1p(odds)) - successes * eta
        total = misfit.sum(axis=1) + (coefficients - centre) ** 2 @ precision / 2
        return total, np.where(eta > 0, 1, odds) / (1 + odds)

    coefficients, (current, chance) = start, loss(start)
    for _ in range(200):
        expected = trials * chance
        gradient = (successes - expected) @ design - (coefficients - centre) * precision
        hessian = (across * (expected * (1 - chance))[:, None, :]) @ design + prior
        step = np.linalg.solve(hessian, gradient[..., None])[..., 0]
        if (step * gradient).sum(axis=1).max() < 0.1:  # within a third of a standard error before this step
            return np.asarray(coefficients + step)
        while (worse := (trial := loss(coefficients + step))[0] > current + 1e-9).any():
            step[worse] /= 2
        coefficients, (current, chance) = coefficients + step, trial
    raise InputError(
        'The incubation model did not converge. Check the table, or set  curve = "fit"  under [ageing].'
    )


@dataclass(frozen=True, repr=False)
class _FittedLoCurve(LoCurve):
    experiment: _Experiment = field(kw_only=True, repr=False, compare=False)

    @property
    def temperature_range(self) -> tuple[float, float]:
        return self.experiment.span

    def replicate(self, draws: Resampler) -> Self:
        a, b, c, d = self.experiment.refit(draws, partial(_lo_coefficients, self.experiment), "curve")
        return replace(self, a=a, b=b, c=c, d=d)

    def __str__(self) -> str:
        return f"{super().__str__()}, fitted to {len(self.experiment.temp)} incubation samples"


def fit_lo_curve(table: pd.DataFrame, *, pace_cv: float = 0.1) -> LoCurve:
    """Fit Lo's curve to the mean age of each stage at each temperature, by least squares on logs.

    Parameters
    ----------
    table : DataFrame
        A row for each sample of the experiment: `temp` (°C), `hours`, and the counts `stage_1`, ... and
        `hatched`.
    pace_cv : float, default 0.1
        The CV of the pace of development between eggs.

    Returns
    -------
    LoCurve
        The fitted curve.
    """
    experiment = _Experiment.from_table(table)
    coefficients = _lo_coefficients(experiment, np.ones(len(experiment.temp)))
    stages = experiment.counts.shape[1] - 1
    return _FittedLoCurve(*coefficients, stages=stages, pace_cv=pace_cv, experiment=experiment)


def _lo_coefficients(experiment: _Experiment, weights: FloatArray) -> tuple[float, float, float, float]:
    rows = []
    tanks = experiment.temp.round()  # a tank's temperature drifts a little between samples
    for tank in np.unique(tanks):
        inside = tanks == tank
        hours, counts = experiment.hours[inside], experiment.counts[inside]
        times, index, repeats = np.unique(hours, return_inverse=True, return_counts=True)
        # Sampling is usually denser at first, so each sample counts for the time that it stands for.
        interval = (np.gradient(times) if len(times) > 1 else np.ones(1)) / repeats
        shares = counts[:, :-1] / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        time_in_stage = shares * (weights[inside] * interval[index])[:, None]
        for stage in np.flatnonzero(hours @ time_in_stage > 0):
            mean_age = np.average(hours, weights=time_in_stage[:, stage])
            rows.append([1, experiment.temp[inside].mean(), stage + 1, np.log(stage + 1), np.log(mean_age)])
    table = np.array(rows, float).reshape(-1, 5)
    (log_a, b, c, d), _, rank, _ = np.linalg.lstsq(table[:, :4], table[:, 4])
    if rank < 4:
        raise InputError(
            "Lo's curve needs eggs in at least three stages and at two temperatures. "
            "Give its coefficients, or stage_end_hours, under [ageing]."
        )
    return float(np.exp(log_a)), float(b), float(c), float(d)
