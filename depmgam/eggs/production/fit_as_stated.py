"""Egg production with the inputs as stated, and then again as the observation model sees the eggs."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.confusion import sampler_for
from depmgam.eggs.observation.equations import FirstSurface
from depmgam.eggs.observation.evidence import Prior
from depmgam.eggs.observation.fitted import JointObservation
from depmgam.eggs.observation.fitting import NotConverged, StageCounts
from depmgam.eggs.observation.parts import PARAMETERS, Sampler
from depmgam.eggs.observation.priors import survey_prior
from depmgam.eggs.observation.sharing import Member
from depmgam.eggs.observation.summary import Observation
from depmgam.eggs.observation.support import (
    FEWEST_TOWS_TO_OBSERVE,
    egg_temperature,
    holds_one_night,
    tows_with_eggs,
    why_unsupported,
)
from depmgam.eggs.production.cohorts_estimator import TooFewEggs, without_age
from depmgam.eggs.production.default_surface import warn_of_weak_surface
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
from depmgam.eggs.production.usual_grounds import UsualGrounds
from depmgam.errors import Finding, InputError, gathered, pass_on, warn
from depmgam.reuse import remembered, reused
from depmgam.survey.settings import ObservationSettings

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
    @remembered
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
            try:
                production, model = model.fit(eggs, mortality)
            except TooFewEggs as error:
                model = replace(model, surfaces=[without_age(each) for each in model.surfaces])
                production, model = model.fit(eggs, Mortality(_PROVISIONAL_MORTALITY))
                return cls(model, production, tuple(doubts), error)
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

    @remembered
    def finish(self, usual: UsualGrounds | None = None, rate: Mortality | None = None) -> EggProduction:
        """The estimate, with its findings.

        The other years of a series may give the `usual` grounds, and the `rate` of a mortality formula.
        """
        if self.production.fit is not None:
            self.model.gear.require_references()
        # The cohorts estimator is the published procedure, and a few eggs cannot say how far a shape holds.
        takes_grounds = self.by_stages and tows_with_eggs(self.model.eggs) >= _FEWEST_TOWS_FOR_GROUNDS
        first = replace(self, model=self.model.with_grounds(usual)) if usual and takes_grounds else self
        if self.observation is not None:
            found = first.refit(self.observation, rate)
            self.observation.warn_of_implausible_parts()
        elif isinstance(self.refusal, TooFewEggs) and rate is not None:
            found = self.model.fit(self.model.eggs, rate)[0]
            warn(
                "mortality-borrowed",
                "Too few tows have eggs for this year's cohorts to give a mortality. It takes the mean of "
                f"the other years, {rate.value:.2f} per day, with an error of {rate.se:.2f}.",
                subject="mortality",
            )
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
            warn_of_weak_surface(found, is_default=self.model.is_default)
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


_LARGEST_MORTALITY_SE = 1.5


@dataclass(frozen=True)
class Sharing:
    """Surveys with one `gear` share the observation model, and those of one `stock` share mortality."""

    gear: Hashable = None
    stock: Hashable = None


@remembered
def fit_observations(firsts: Sequence[FitAsStated], sharing: Sequence[Sharing] = ()) -> list[FitAsStated]:
    """Each survey with its observation model, or with the reason why it takes its inputs as stated."""
    sharing = sharing or [Sharing()] * len(firsts)
    gears = [
        _gear(first.model.eggs, first.model.observation, each.gear)
        for first, each in zip(firsts, sharing, strict=True)
    ]
    stocks = [
        ("shared", each.stock) if _shares_mortality(first) else ("own", at)
        for at, (first, each) in enumerate(zip(firsts, sharing, strict=True))
    ]
    with_eggs = [
        tows_with_eggs(first.model.eggs) + sum(map(tows_with_eggs, _pooled(first))) for first in firsts
    ]
    found: list[FitAsStated] = []
    surveys: dict[int, StageCounts] = {}
    for at, first in enumerate(firsts):
        reason = _why_as_stated(
            first, sum(count for count, gear in zip(with_eggs, gears, strict=True) if gear == gears[at])
        )
        found.append(replace(first, why_as_stated=reason or ""))
        joins = stocks.count(stocks[at]) > 1 or (reason is None) or first.model.observation.given
        if first.by_stages and joins:
            counts = _stage_counts(first.model.eggs, first.model.observation, first.surface, reason is None)
            member = replace(counts.member, gear=(gears[at], reason), stock=stocks[at], pool=at)
            given = first.model.given is not None and not isinstance(first.model.given, OneRate)
            surveys[at] = replace(
                counts, member=member, totals=first.one_night, note=reason, mortality_given=given
            )
    if not surveys:
        return found
    pooled = [
        _pooled_counts(other, firsts[at], counts)
        for at, counts in surveys.items()
        for other in _pooled(firsts[at])
    ]
    try:
        surveys = {at: _with_fitted_clock(firsts[at], counts) for at, counts in surveys.items()}
        joint = JointObservation.fit([*surveys.values(), *pooled], [*surveys, *[None] * len(pooled)])
    except NotConverged:
        warn(
            "observation-not-converged",
            "The observation model found no steady fit, so the spawning time, development and staging are "
            "taken as stated. Check the tows' times and stages against the development model.",
        )
        return [replace(each, why_as_stated=each.why_as_stated or "it found no steady fit") for each in found]
    for index, at in enumerate(surveys):
        observation = Observation(joint, index)
        # A rate that only its prior holds is no estimate, and the first fit's refusal then stands.
        if firsts[at].refusal is None or observation.estimate().se < _LARGEST_MORTALITY_SE:
            found[at] = replace(found[at], observation=observation)
    return found


def _why_as_stated(first: FitAsStated, tows: int) -> str | None:
    model = first.model
    if not model.observation.fit:
        return "it was turned off"
    if model.estimator == "cohorts":
        return "the cohorts estimator is the 2004 procedure as published"
    given = model.given is not None and not isinstance(model.given, OneRate)
    reason = why_unsupported(model.eggs, mortality_given=given)
    return reason or (f"only {tows} tow(s) have eggs" if tows < FEWEST_TOWS_TO_OBSERVE else None)


def _shares_mortality(first: FitAsStated) -> bool:
    staged = first.by_stages and first.model.eggs.kept.sum(axis=1).max() > 1
    return bool((staged or first.one_night) and first.model.given is None)


def _gear(eggs: StagedEggs, settings: ObservationSettings, name: Hashable) -> Hashable:
    """Surveys can share an observation model only if they have the same parts and the same priors."""
    return (
        name,
        len(eggs.chosen),
        eggs.spawning.peak_hour is None,
        settings.model_dump_json(exclude={"catchability"}),
    )


def _stage_counts(
    eggs: StagedEggs, settings: ObservationSettings, surface: FirstSurface, supported: bool
) -> StageCounts:
    member = Member(
        survey_prior(settings, eggs, supported=supported), None, None, None, egg_temperature(eggs)
    )
    return StageCounts(eggs, reused(sampler_for, settings, eggs), surface, member)


def _pooled(first: FitAsStated) -> tuple[StagedEggs, ...]:
    return first.model.given.others if isinstance(first.model.given, OneRate) else ()


def _pooled_counts(eggs: StagedEggs, first: FitAsStated, counts: StageCounts) -> StageCounts:
    """A survey pooled for mortality has the same Z, and the same observation model if its stages allow."""
    settings = first.model.observation
    if _gear(eggs, settings, None) == _gear(counts.eggs, settings, None):
        return replace(counts, eggs=eggs, surface=FirstSurface.flat(eggs), totals=False)
    supported = (
        why_unsupported(eggs, mortality_given=False) is None
        and tows_with_eggs(eggs) >= FEWEST_TOWS_TO_OBSERVE
    )
    own = _stage_counts(eggs, ObservationSettings(), FirstSurface.flat(eggs), supported)
    return replace(own, member=replace(counts.member, prior=own.member.prior, gear=id(eggs)))


def _with_fitted_clock(first: FitAsStated, counts: StageCounts) -> StageCounts:
    """The fall of the catch is measured against a surface, which must first be rid of a wrong clock."""
    if not counts.totals or counts.note is not None:
        return counts
    clock = Prior(counts.member.prior.mean, counts.member.prior.sd)
    joint = JointObservation.fit(
        [replace(counts, member=replace(counts.member, prior=clock), totals=False)], [0]
    )
    with gathered():  # the last fit gives those that still hold
        production = first.model.fit(joint.surveys[0].eggs, first.production.mortality)[0]
    return replace(counts, surface=replace(first, production=production).surface)
