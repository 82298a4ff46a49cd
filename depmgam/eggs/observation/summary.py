"""One survey's observation model, as a reader sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.disintegration import disintegrated_share
from depmgam.eggs.observation.fitted import JointObservation, ObservedSurvey
from depmgam.eggs.observation.parts import (
    DELAY,
    FOREIGN,
    LOG_PACE,
    LOG_SPREAD,
    MISREAD,
    MORTALITY,
    MOST_LOST,
    OLD,
    PARAMETERS,
    YOUNG,
    ObservedDevelopment,
)
from depmgam.eggs.observation.stage_checks import warn_of_contradicted_stages
from depmgam.errors import warn
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.resampling import Resampler

PARTS: dict[str, int | slice] = {
    "peak_hour": DELAY,
    "peak_sd": LOG_SPREAD,
    "pace": LOG_PACE,
    "misread": MISREAD,
    "young_missed": YOUNG,
    "old_lost": OLD,
    "foreign": FOREIGN,
}
CLASS_HOURS = 2
# A peak with a larger standard error is placed as much by its prior as by the stages.
PLACED_HOURS = 1.5
# Past these, a part is more likely a slip in the inputs than a flaw of the survey.
_PLAUSIBLE_PACE, _MOST_MISREAD, _MOST_EXCESS = (0.7, 1.4), 0.5, 0.5
_NOTABLE_FOREIGN = 0.03  # of a day's eggs


@dataclass(frozen=True, repr=False)
class Observation(Printable):
    """The observation model that `egg_production` fitted to a survey.

    Attributes
    ----------
    table : DataFrame
        A row per `part`, with its `assumed` and `fitted` values, their `unit`, and the standard error `se`.
        For the two ends of development, `probability` is the chance that they are not caught fairly.
        For `foreign` it is the chance of other species' eggs, and for `young_disintegrated` that of stages
        that disintegrate unequally.
    """

    joint: JointObservation
    index: int

    @property
    def survey(self) -> ObservedSurvey:
        return self.joint.surveys[self.index]

    @property
    def covariance(self) -> FloatArray:
        return np.asarray(self.survey.matrix @ self.joint.posterior.covariance @ self.survey.matrix.T)

    @property
    def has_parts(self) -> bool:
        """False if only mortality was fitted."""
        return self.survey.eggs is not self.survey.stated or bool(self.survey.free[1:].any())

    @property
    def source_of_mortality(self) -> str:
        evidence = "the shares of the stages in each tow"
        if self.survey.totals:
            evidence += " and the fall of the catch over the hours since spawning"
        others = [each for each in self.joint.surveys if each is not self.survey]
        others = [each for each in others if each.matrix[MORTALITY] @ self.survey.matrix[MORTALITY]]
        shared = (
            "drawn towards those of" if any(each.position is not None for each in others) else "pooled with"
        )
        return (
            f"One rate, estimated from {evidence}"
            + " together with the observation model" * self.has_parts
            + f", and {shared} {len(others)} other survey(s)" * bool(others)
        )

    def replicate(
        self, weights: Sequence[FloatArray], draws: Resampler
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The change in the parameters; that which the development model caused; and that which the rest
        of the observation model caused, which includes its pull on Z.
        """
        change, by_development = (self.survey.matrix @ each for each in self.joint.replicate(weights, draws))
        by_parts = (change - by_development)[1:]
        return change, by_development, np.append(self._mortality_on_parts @ by_parts, by_parts)

    @cached_property
    def _mortality_on_parts(self) -> FloatArray:
        covariance = self.covariance
        return np.asarray(np.linalg.pinv(covariance[1:, 1:], hermitian=True) @ covariance[1:, MORTALITY])

    def estimate(self, parameters: int | slice = MORTALITY) -> Estimate:
        """A parameter, or the sum of some, on the scale on which it is fitted."""
        chosen = np.zeros(PARAMETERS)
        chosen[parameters] = 1
        variance = max(float(chosen @ self.covariance @ chosen), 0.0)  # a fixed sum may round below zero
        return Estimate(float(chosen @ self.survey.parameters), variance**0.5)

    @property
    def table(self) -> pd.DataFrame:
        stated, fitted = self.survey.stated.spawning, self.survey.eggs.spawning
        pace, rows = np.exp(self.survey.parameters[LOG_PACE]), []
        if stated.peak_hour is not None:
            rows += [
                ("peak_hour", stated.peak_hour, fitted.peak_hour, self.estimate(DELAY).se, "h", np.nan),
                ("peak_sd", stated.sd, fitted.sd, fitted.sd * self.estimate(LOG_SPREAD).se, "h", np.nan),
            ]
        rows.append(("pace", 1.0, pace, pace * self.estimate(LOG_PACE).se, "factor", np.nan))
        for part in ("misread", "young_missed", "old_lost", "foreign"):
            parameters = PARTS[part]
            share = self.estimate(parameters)
            chance = self._probability(parameters) if isinstance(parameters, slice) else np.nan
            if part == "foreign" and not self.survey.free[parameters].any():
                chance = np.nan
            # A blind spot that is deeper than all the eggs is one that misses them all for a time.
            value = share.value if part == "foreign" else min(share.value, MOST_LOST)
            rows.append((part, 0.0, value, share.se, "share", chance))
        if (broken := self.survey.disintegration) is not None:
            young, assumed = broken.of_young, disintegrated_share(self.survey.stated)
            rows.append(("young_disintegrated", assumed, young.value, young.se, "share", broken.probability))
        return pd.DataFrame(rows, columns=["part", "assumed", "fitted", "se", "unit", "probability"])

    def _probability(self, parameters: slice) -> float:
        """The probability of the models in which the whole gear has such a loss."""
        posterior, first = self.joint.posterior, self.survey.matrix[parameters].argmax(axis=1)
        first = first[self.survey.matrix[parameters].any(axis=1)]
        present = (posterior.prior_sd[:, first] > 0) | (posterior.means[:, first] != 0)
        return float(posterior.probability @ present.any(axis=1))

    def catchability(self) -> pd.DataFrame:
        """The share of each stage that is caught at a middling temperature, and of that `disintegrated`."""
        eggs, development = self.survey.eggs, self.survey.eggs.development
        caught = np.ones(len(eggs.chosen))
        if isinstance(development, ObservedDevelopment):
            hours, temp = eggs.lattice.hours, np.array([eggs.tows["temp"].median()])
            time = (
                np.diff(eggs.lattice.edges)
                * development.stated.probabilities(hours * development.pace, temp)[0].T
            )
            caught = np.sum(time * development.caught(hours, temp)[0].T, axis=1) / (time.sum(axis=1) + 1e-12)
        table = pd.DataFrame({"stage": np.arange(1, len(caught) + 1), "catchability": caught})
        broken = self.survey.disintegration
        return table if broken is None else table.assign(disintegrated=broken.shares)

    def warn_of_implausible_parts(self) -> None:
        if (hours := self.estimate(DELAY).se) > PLACED_HOURS:
            warn(
                "peak-unplaced",
                f"The stages cannot place the peak of spawning: they leave it an error of {hours:.1f} hours. "
                "So the estimate follows the peak_hour that was stated, and another guess would give a total "
                "that the interval may not hold. If that hour is known, give its error, as in  "
                "peak_hour = { sd = 0.5 }  under [observation]. If it is a guess, remove it from [ageing].",
            )
        pace, misread = np.exp(self.survey.parameters[LOG_PACE]), self.survey.parameters[MISREAD]
        if self.estimate(LOG_PACE).se and not _PLAUSIBLE_PACE[0] < pace < _PLAUSIBLE_PACE[1]:
            warn(
                "implausible-pace",
                f"The eggs at sea develop {pace:.2f} times as fast as the development model says. Only "
                "the spatial estimate allows for that. Check the tows' temperatures "
                "and the model under [ageing].",
            )
        if self.estimate(MISREAD).se and misread > _MOST_MISREAD:
            warn(
                "implausible-misreading",
                f"The stages follow the hour so loosely that {misread:.0%} of the eggs seem to be misread. "
                "Check the tows' times, and that the tows and the development model use one staging scale.",
            )
        for end, parameters in (("youngest", YOUNG), ("oldest", OLD)):
            missed = self.estimate(parameters)
            if missed.value < -max(_MOST_EXCESS, ndtri(0.99) * missed.se):
                warn(
                    "excess-eggs",
                    f"The tows hold {-missed.value:.0%} more of the {end} eggs than the other stages imply, "
                    "and the spatial estimate discounts them. Check the length of those stages under "
                    "[ageing], and whether dead or unfertilised eggs were counted in them.",
                )
        if (foreign := self.estimate(FOREIGN)).value > max(_NOTABLE_FOREIGN, ndtri(0.99) * foreign.se):
            warn(
                "foreign-eggs",
                "The youngest stages turn up at hours when the stock can have none, and add "
                f"{foreign.value:.0%} to a day's eggs. They are probably of other species. The spatial "
                "estimate discounts them, and the traditional one does not. Check how they were identified.",
            )
        if self.has_parts:
            warn_of_contradicted_stages(self.survey)

    def _blocks(self) -> list[str | pd.DataFrame]:
        return ["Observation model", self.table.set_index("part")]


def stages_by_hour(
    fitted: StagedEggs,
    rate: float | FloatArray,
    stated: StagedEggs,
    stated_rate: float | FloatArray,
    p0: FloatArray,
) -> pd.DataFrame:
    """The stages' shares by hour of the day: `observed`, `expected`, and `expected_as_stated`.

    `hour` is the middle of a class, on the clock of the spawning peak. Rich waters are weighted down, so
    that no single patch makes the pattern.
    """
    peak, counts = stated.spawning.peak_hour, fitted.counts * stated.kept
    if peak is None:
        hour = pd.to_datetime(stated.tows["time"], utc=True).dt.hour.to_numpy()
    else:
        hour = (stated.spawning.since_peak(stated.tows) + peak) % 24
    classes = np.arange(CLASS_HOURS / 2, 24, CLASS_HOURS)
    weights = (hour // CLASS_HOURS == np.arange(len(classes))[:, None]) / (p0 + p0.mean()) / stated.efarea
    columns = {"observed": counts}
    for name, eggs, mortality in (("expected", fitted, rate), ("expected_as_stated", stated, stated_rate)):
        expected = eggs.expected(mortality) * eggs.kept
        columns[name] = expected * (counts.sum(axis=1) / (expected.sum(axis=1) + 1e-300))[:, None]
    total = weights @ counts.sum(axis=1)
    index = pd.MultiIndex.from_product([classes, range(1, counts.shape[1] + 1)], names=["hour", "stage"])
    shares = {
        name: (weights @ each / np.where(total > 0, total, np.nan)[:, None]).ravel()
        for name, each in columns.items()
    }
    table = pd.DataFrame(shares, index).dropna().reset_index()
    return table[stated.chosen[table["stage"] - 1]].reset_index(drop=True)
