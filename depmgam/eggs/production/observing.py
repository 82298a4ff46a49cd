"""Which surveys get an observation model, and its one fit over all that do."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.equations import FirstSurface
from depmgam.eggs.observation.evidence import Prior
from depmgam.eggs.observation.fitted import JointObservation
from depmgam.eggs.observation.fitting import NotConverged, StageCounts
from depmgam.eggs.observation.priors import sampler_of, survey_prior
from depmgam.eggs.observation.sharing import Member
from depmgam.eggs.observation.summary import Observation
from depmgam.eggs.observation.support import FEWEST_TOWS, egg_temperature, tows_with_eggs, why_unsupported
from depmgam.eggs.production.fit_as_stated import FitAsStated
from depmgam.eggs.production.mortality import OneRate
from depmgam.errors import gathered, warn
from depmgam.reuse import reused
from depmgam.survey.settings import ObservationSettings

_LARGEST_MORTALITY_SE = 1.5


@dataclass(frozen=True)
class Sharing:
    """Surveys with one `gear` share the observation model, and those of one `stock` share mortality."""

    gear: Hashable = None
    stock: Hashable = None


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
            surveys[at] = replace(counts, member=member, totals=first.one_night, note=reason)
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
    return reason or (f"only {tows} tow(s) have eggs" if tows < FEWEST_TOWS else None)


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
    return StageCounts(eggs, reused(sampler_of, settings, len(eggs.chosen)), surface, member)


def _pooled(first: FitAsStated) -> tuple[StagedEggs, ...]:
    return first.model.given.others if isinstance(first.model.given, OneRate) else ()


def _pooled_counts(eggs: StagedEggs, first: FitAsStated, counts: StageCounts) -> StageCounts:
    """A survey pooled for mortality has the same Z, and the same observation model if its stages allow."""
    settings = first.model.observation
    if _gear(eggs, settings, None) == _gear(counts.eggs, settings, None):
        return replace(counts, eggs=eggs, surface=FirstSurface.flat(eggs), totals=False)
    supported = why_unsupported(eggs, mortality_given=False) is None and tows_with_eggs(eggs) >= FEWEST_TOWS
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
