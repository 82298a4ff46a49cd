"""Egg production with the inputs as stated, and then again as the observation model sees the eggs."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from depmgam.eggs.observation.equations import FirstSurface
from depmgam.eggs.observation.evidence import Prior
from depmgam.eggs.observation.fitted import JointObservation
from depmgam.eggs.observation.fitting import NotConverged, StageCounts
from depmgam.eggs.observation.parts import PARAMETERS, Sampler
from depmgam.eggs.observation.sharing import Member
from depmgam.eggs.observation.summary import Observation
from depmgam.eggs.observation.support import holds_one_night, tows_with_eggs
from depmgam.eggs.production.egg_model import EggModel
from depmgam.eggs.production.mortality import (
    FEWEST_TOWS,
    FIX_IT,
    HIGHEST_RATE,
    JointMortality,
    Mortality,
    OneRate,
)
from depmgam.eggs.production.stages_estimator import StageProduction
from depmgam.eggs.production.surface import EggProduction, filled_from
from depmgam.eggs.production.surface_choice import warn_of_weak_surface
from depmgam.eggs.production.usual_grounds import UsualGrounds
from depmgam.errors import Finding, InputError, gathered, pass_on, warn

# Where the stages give no rate, the surface is first fitted at this one.
_PROVISIONAL_MORTALITY = 0.5
# Past this share of the eggs, a varying mortality below zero gets a warning.
_MOST_NEGATIVE = 0.05
_FEWEST_TOWS_FOR_GROUNDS = 10


@dataclass(frozen=True)
class FitAsStated:
    """The estimate that believes its inputs. It weights the tows for the observation model.

    `doubts` are its warnings, and `refusal` says why its mortality is only provisional. Both are held
    back, because the observation model or other surveys may remove the cause. Once that model has been
    tried, there is an `observation`, or `why_as_stated` says why it stepped aside.
    """

    model: EggModel
    production: EggProduction
    doubts: tuple[Finding, ...] = ()
    refusal: InputError | None = None
    observation: Observation | None = None
    why_as_stated: str = ""

    @classmethod
    def of(cls, model: EggModel) -> Self:
        eggs, refusal = model.eggs, None
        if not eggs.totals(0.0)[0].any():
            warn(
                "no-eggs",
                "No egg was caught in the stages and ages used, so egg production and biomass are zero.",
            )
            rate, weights = model.given or Mortality(math.nan, math.nan), np.ones(len(eggs.efarea))
            return cls(model, EggProduction(eggs, rate, None, model.surface, None, weights))
        with gathered() as doubts:
            try:
                mortality = model.mortality(eggs)
            except InputError as error:
                mortality, refusal = Mortality(_PROVISIONAL_MORTALITY), error
            production, model = model.fit(eggs, mortality)
            found = cls(model, production, (), refusal)
            if refusal is not None and model.varying == "1" and found.one_night:
                found = found._by_fall_of_catch()
        return replace(found, doubts=tuple(doubts))

    @property
    def by_stages(self) -> bool:
        """Whether the stages estimator has fitted a surface, as the observation model needs."""
        return self.model.estimator == "stages" and self.production.fit is not None

    @cached_property
    def one_night(self) -> bool:
        return holds_one_night(self.model.eggs) and tows_with_eggs(self.model.eggs) >= FEWEST_TOWS

    @cached_property
    def surface(self) -> FirstSurface:
        assert isinstance(self.production, StageProduction)
        return self.production.as_first_surface()

    def _by_fall_of_catch(self) -> Self:
        eggs, fixed = self.model.eggs, np.zeros(PARAMETERS)
        member = Member(Prior(fixed, fixed), gear=0, stock=0, pool=0, temperature=0.0)
        counts = StageCounts(eggs, Sampler(np.eye(len(eggs.chosen))), self.surface, member, totals=True)
        with suppress(NotConverged):
            observation = Observation(JointObservation.fit([counts], [0]), 0)
            if abs(observation.estimate().value) < HIGHEST_RATE:
                return replace(self, production=self.refit(observation), refusal=None)
        return self

    def refit(self, observation: Observation, shared: Mortality | None = None) -> EggProduction:
        """The surface of the eggs as the observation model sees them."""
        model, eggs = self.model, observation.survey.eggs
        if model.varying == "1" and (model.given is None or isinstance(model.given, OneRate)):
            rate = observation.estimate()
            mortality: Mortality | None = JointMortality(rate.value, rate.se, observation.source_of_mortality)
        else:
            mortality = shared or model.mortality(eggs)
        return replace(model.fit(eggs, mortality)[0], observation=observation)

    def finish(self, usual: UsualGrounds | None = None, rate: Mortality | None = None) -> EggProduction:
        """The estimate, with its findings.

        The other years of a series may give the `usual` grounds, and the `rate` of a mortality formula.
        """
        # The cohorts estimator is the published procedure, and a few eggs cannot say how far a shape holds.
        takes_grounds = self.by_stages and tows_with_eggs(self.model.eggs) >= _FEWEST_TOWS_FOR_GROUNDS
        first = replace(self, model=self.model.with_grounds(usual)) if usual and takes_grounds else self
        if self.observation is not None:
            found = first.refit(self.observation, rate)
            self.observation.warn_of_implausible_parts()
        elif self.refusal is not None:
            raise self.refusal
        else:
            found = self.production
            if first is not self:
                found = first.model.fit(first.model.eggs, found.mortality)[0]
            pass_on(self.doubts)
            found = replace(found, why_as_stated=self.why_as_stated)
        found.gear.warn_of_weak_levels(found.fit)
        if found.fit is not None:
            warn_of_weak_surface(found)
            _warn_of_negative_mortality(found)
            if self.one_night:
                _warn_of_vague_mortality(found.mortality)
        return filled_from(found, usual) if usual and found.fit is not None else found


def _warn_of_vague_mortality(mortality: Mortality) -> None:
    if isinstance(mortality, JointMortality) and abs(mortality.value) < 2 * mortality.se:
        warn(
            "mortality-vague",
            "A tow holds only one night's eggs, so Z comes from the fall of the catch with the hour. It is "
            f"{mortality.value:.2f} per day with an error of {mortality.se:.2f}, and cannot be told from "
            f"zero. Fit several years together, if you have them. {FIX_IT}",
        )


def _warn_of_negative_mortality(found: EggProduction) -> None:
    caught = found.catch[0]
    share = caught @ np.broadcast_to(found.mortality.at_tows < 0, len(caught)) / caught.sum()
    if found.mortality.value > 0 and share > _MOST_NEGATIVE:
        warn(
            "mortality-locally-negative",
            f"Mortality is below zero in waters that gave {share:.0%} of the eggs, so production is probably "
            "too low there. Use a simpler mortality formula.",
        )
