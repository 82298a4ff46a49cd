"""A survey's egg counts, set beside the ages that each count can have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.age_distribution import AgeLattice, AgeTable
from depmgam.eggs.ageing.development import Development
from depmgam.eggs.ageing.incubation import stage_columns
from depmgam.eggs.ageing.spawning_time import SpawningTime
from depmgam.errors import InputError
from depmgam.resampling import Resampler
from depmgam.reuse import remembered
from depmgam.survey.tows.given import checked_tows

# A tow's stage is used when at least this share of its eggs is expected inside the age window.
INSIDE_WINDOW = 0.9
# A tow whose hour lets it see less than this share of the usual says nothing about P0,
# and one stray egg in it would say far too much.
_LEAST_EXPOSURE = 0.05


@dataclass(frozen=True, repr=False)
class StagedEggs:
    """The tows' eggs by stage, with the ages that each stage may have. Made by `stage_eggs`.

    `chosen` marks the stages not excluded, `window` is the youngest and oldest age asked for in hours, and
    `kept` marks each tow's chosen stages that lie inside it.

    Attributes
    ----------
    tows : DataFrame
        The table that was given.
    development : Development
        How the stages follow age and temperature.
    spawning : SpawningTime
        The time of day of spawning.
    efarea : array
        The sea surface that each tow sampled, in m².
    counts : array
        Eggs by tow and stage, raised, with disintegrated eggs shared out.
    unstaged : array
        The disintegrated eggs of tows that had no others.
    """

    tows: pd.DataFrame
    development: Development
    spawning: SpawningTime
    efarea: FloatArray
    counts: FloatArray
    unstaged: FloatArray
    kept: BoolArray
    chosen: BoolArray
    window: tuple[float | None, float | None]
    lattice: AgeLattice
    ages: AgeTable

    def replicate(self, draws: Resampler) -> Self:
        """The same eggs under a replicate's development model."""
        if (chance := self.replicate_chance(draws)) is None:
            return self
        ages = draws.once_for_survey(id(self), lambda: self.lattice.integral(chance, like=self.ages))
        return replace(self, development=self.development.replicate(draws), ages=ages)

    def replicate_chance(self, draws: Resampler) -> FloatArray | None:
        """p(stage) on the lattice under a replicate's development model, or None if that does not vary."""

        def chance() -> FloatArray | None:
            development = self.development.replicate(draws)
            return None if development is self.development else self.lattice.chance(development)

        return draws.once_for_survey((id(self), "chance"), chance)

    def expected(self, mortality: float | FloatArray) -> FloatArray:
        """e_s(Z): the eggs in the sea if one egg per m² is spawned each day.

        Parameters
        ----------
        mortality : float or array
            Z per day, for all tows or for each.

        Returns
        -------
        array
            Eggs per m², shaped (tows, stages).
        """
        return self.ages.expected(mortality).copy()

    def completed(self, expected: FloatArray) -> FloatArray:
        """The counts, with `unstaged` eggs shared out by expectation."""
        if not self.unstaged.any():
            return self.counts
        shares = expected / np.einsum("ns->n", expected)[:, None]
        return np.asarray(self.counts + self.unstaged[:, None] * shares)

    def totals(self, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each tow's eggs and its exposure, whose ratio estimates P0.

        Parameters
        ----------
        mortality : float or array
            Z per day, for all tows or for each.

        Returns
        -------
        eggs : array
            The count in the stages that are kept.
        exposure : array
            efarea · Σe, in m² days.
        """
        expected = self.ages.expected(mortality)
        seen = np.einsum("ns,ns->n", expected, self._kept_weights)
        count = np.einsum("ns,ns->n", self.counts, self._kept_weights)
        if self.unstaged.any():
            count += self.unstaged * seen / np.einsum("ns->n", expected)
        return count, self.efarea * seen

    @cached_property
    def usable(self) -> BoolArray:
        """Marks the tows at whose hour the stages kept can be found."""
        seen = (self.expected(0.0) * self.kept).sum(axis=1)
        return np.asarray(seen > _LEAST_EXPOSURE * seen.mean())

    @cached_property
    def _kept_weights(self) -> FloatArray:
        return self.kept.astype(float)

    def __repr__(self) -> str:
        total = self.counts.sum(axis=1) + self.unstaged
        return (
            f"{total.sum():,.0f} eggs in {self.counts.shape[1]} stage(s), "
            f"from {np.count_nonzero(total)} of {len(total)} tows\n{self.development}\n{self.spawning}"
        )


def stage_eggs(
    tows: pd.DataFrame,
    development: Development,
    spawning: SpawningTime | None = None,
    *,
    exclude_stages: Sequence[int] = (),
    min_age_hours: float | None = None,
    max_age_hours: float | None = None,
) -> StagedEggs:
    """Prepare a table of tows for the estimates of mortality and production.

    No egg is given an age, so an age window leaves out a tow's stage unless nine tenths of the eggs
    expected in it lie inside. That depends on the hour and the temperature, never on the count.

    Parameters
    ----------
    tows : DataFrame
        `temp` (°C), `efarea` (m²) and `stage_1`, ..., as in `Survey.tows`. A spawning peak needs `time`.
        The values meet the checks of `read_survey`, and the first row is called line 2.
    development : Development
        Such as the result of `fit_incubation`.
    spawning : SpawningTime, optional
        By default the fish spawn at all hours.
    exclude_stages : sequence of int, optional
        Stages to leave out, counted from 1.
    min_age_hours, max_age_hours : float, optional
        The age window.

    Returns
    -------
    StagedEggs
        The counts, with the ages that each stage may have.
    """
    tows = checked_tows(tows, timed=spawning is not None and spawning.peak_hour is not None)
    window = {"min_age_hours": min_age_hours, "max_age_hours": max_age_hours}
    return stage_clean_tows(tows, development, spawning, exclude_stages=exclude_stages, **window)


@remembered
def stage_clean_tows(
    tows: pd.DataFrame,
    development: Development,
    spawning: SpawningTime | None = None,
    *,
    exclude_stages: Sequence[int] = (),
    min_age_hours: float | None = None,
    max_age_hours: float | None = None,
) -> StagedEggs:
    """`stage_eggs` for rows that the survey's reader has checked."""
    spawning = spawning or SpawningTime()
    names = stage_columns(tows)
    tows = tows.assign(
        disintegrated=tows.get("disintegrated", 0.0), raising_factor=tows.get("raising_factor", 1.0)
    )
    _require_complete(tows, ["temp", "efarea", "disintegrated", "raising_factor", *names])
    temp = tows["temp"].to_numpy(float)
    stages = development.end_hours(temp[0]).shape[1]
    if stages != len(names):
        raise InputError(
            f"The tows have {len(names)} stage(s) but the development model has {stages}. Give both the same "
            "stages; exclude_stages under [eggs] then leaves out those that you do not want."
        )
    if unknown := [stage for stage in exclude_stages if not 1 <= stage <= stages]:
        raise InputError(f"exclude_stages names stage {unknown[0]}, but the stages run from 1 to {stages}.")

    raising = tows["raising_factor"].to_numpy(float)
    counts = tows[names].to_numpy(float) * raising[:, None]
    broken, whole = tows["disintegrated"].to_numpy(float) * raising, counts.sum(axis=1)
    counts *= 1 + (broken / np.where(whole > 0, whole, 1))[:, None]

    lattice = AgeLattice.build(development, spawning, temp, spawning.since_peak(tows))
    chosen = ~np.isin(np.arange(1, stages + 1), exclude_stages)
    kept = np.tile(chosen, (len(tows), 1))
    if min_age_hours or max_age_hours:
        kept &= (
            lattice.share_within(development, min_age_hours or 0, max_age_hours or np.inf) >= INSIDE_WINDOW
        )
    if not kept.any():
        raise InputError(
            "exclude_stages, min_age_hours and max_age_hours leave no stage to use. "
            "A stage is used only where nine tenths of its eggs lie inside the age window; widen it."
        )
    window, ages = (min_age_hours, max_age_hours), lattice.table(development)
    efarea, unstaged = tows["efarea"].to_numpy(float), np.where(whole > 0, 0, broken)
    return StagedEggs(
        tows, development, spawning, efarea, counts, unstaged, kept, chosen, window, lattice, ages
    )


def _require_complete(tows: pd.DataFrame, columns: list[str]) -> None:
    for column in columns:
        if column not in tows:
            raise InputError(f'The tows have no column "{column}". Read them with depmgam.read_survey.')
        values = tows[column].to_numpy(float)
        lowest = {"temp": -np.inf, "efarea": 1e-12, "raising_factor": 1e-12}.get(column, 0)
        if len(wrong := np.flatnonzero(~np.isfinite(values) | (values < lowest))):
            raise InputError(
                f'The tows hold {values[wrong[0]]} in row {tows.index[wrong[0]]}, column "{column}". '
                "Correct it, or leave that tow out."
            )
