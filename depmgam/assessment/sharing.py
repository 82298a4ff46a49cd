"""What the surveys of a series take from each other, as their `[series]` settings allow."""

from bisect import bisect_right
from collections.abc import Sequence

from depmgam.adults import AdultSurfaces, Hauls
from depmgam.adults.fecundity import FittedFecundity
from depmgam.adults.parameter_models import FitOptions
from depmgam.adults.sharing.fecundity import borrowed_curve, shared_curves
from depmgam.adults.sharing.follicles import with_shared_dating
from depmgam.adults.sharing.surfaces import with_borrowed, with_shared_shapes
from depmgam.adults.surfaces import AdultPlan
from depmgam.assessment.adult_inputs import fecundity_of, haul_gears, plan_adults
from depmgam.assessment.daily import Samples
from depmgam.assessment.finding_log import FindingLog
from depmgam.biomass import SpatialBiomass
from depmgam.eggs import EggProduction
from depmgam.eggs.production.fit_as_stated import FitAsStated, Sharing, fit_observations
from depmgam.eggs.production.usual_grounds import UsualGrounds
from depmgam.eggs.sharing import Grounds, shaped_rates
from depmgam.errors import warn
from depmgam.surfaces import Covariates
from depmgam.survey import Survey
from depmgam.survey.settings.series import SeriesSettings
from depmgam.tables.problems import counted

# Past this share of the other years' eggs, a year's narrower limits get a warning.
_MOST_OUTSIDE = 0.1


def spatial_estimates(
    samples: Sequence[Samples], shared: SeriesSettings, log: FindingLog, wanted: slice = slice(None)
) -> list[SpatialBiomass]:
    """The `gam` estimate of each survey that is `wanted`, from all of them."""
    adults, eggs = (
        _adults_together(samples, shared, log, wanted),
        _eggs_together(samples, shared, log, wanted),
    )
    return log.part(wanted).each(lambda own, *surfaces: own.summed(*surfaces), samples[wanted], eggs, adults)


def _eggs_together(
    samples: Sequence[Samples], shared: SeriesSettings, log: FindingLog, wanted: slice
) -> list[EggProduction]:
    """The `wanted` surveys' egg production, from the observation model, mortality and grounds of them all."""
    years, places = [each.survey.year or 0 for each in samples], range(len(samples))[wanted]
    sharing = [
        Sharing(
            gear=bisect_right(shared.gear_changes, year) if shared.share_observation else at,
            stock=None if shared.share_mortality else at,
        )
        for at, year in enumerate(years)
    ]
    firsts = log.all(fit_observations, [each.as_stated for each in samples], sharing)
    nothing, covariates = [None] * len(samples), [each.covariates for each in samples]
    rates = log.all(shaped_rates, firsts, covariates) if shared.share_mortality else nothing
    log = log.part(wanted)
    usual: Sequence[UsualGrounds | None] = nothing[wanted]
    if len(samples) > 1 and shared.share_grounds:
        grounds = log.all(Grounds.of, [first.production for first in firsts], years)
        log.each(lambda at: _warn_of_narrow_limits(grounds.share_outside(at)), places)
        usual = log.each(grounds.usual, places)
    return log.each(FitAsStated.finish, firsts[wanted], usual, rates[wanted])


def _adults_together(
    samples: Sequence[Samples], shared: SeriesSettings, log: FindingLog, wanted: slice
) -> list[AdultSurfaces | None]:
    """The `wanted` surveys' adult surfaces. One that lacks a parameter borrows from those that lack none."""
    surveys, covariates = [each.survey for each in samples], [each.covariates for each in samples]
    hauls = [each.hauls for each in samples]
    if shared.share_fecundity:
        hauls = _with_shared_fecundity(surveys, hauls, log)
    if shared.share_adults:
        hauls = with_shared_dating(hauls)
    log.each(_require_fecundity, surveys, hauls)
    gears = log.all(haul_gears, surveys, hauls) if shared.share_adults else [None] * len(hauls)
    plans = log.each(plan_adults, surveys, covariates, hauls, gears)
    lacking = [plan is None or bool(plan.lacking) for plan in plans]
    if sharing := shared.share_adults and not all(lacking):
        plans = log.all(with_shared_shapes, plans)
    if not (sharing and any(lacking[wanted])):
        return log.part(wanted).each(lambda plan: plan and plan.fit(), plans[wanted])
    whole = log.each(lambda plan: plan.fit() if plan and not plan.lacking else None, plans)
    lenders = {at: adults for at, adults in enumerate(whole) if adults is not None}

    def borrow(adults: AdultSurfaces | None, plan: AdultPlan | None, own: Covariates) -> AdultSurfaces:
        return adults or with_borrowed(plan or AdultPlan.of(None, own, {}, FitOptions()), lenders).fit()

    return list(log.part(wanted).each(borrow, whole[wanted], plans[wanted], covariates[wanted]))


def _with_shared_fecundity(
    surveys: Sequence[Survey], hauls: Sequence[Hauls | None], log: FindingLog
) -> list[Hauls | None]:
    found = list(hauls)
    fitted = {
        at: (survey.settings.adults.fecundity, survey.fish, own, own.fecundity)
        for at, (survey, own) in enumerate(zip(surveys, hauls, strict=True))
        if own and isinstance(own.fecundity, FittedFecundity) and survey.settings.adults
    }
    for model in {line.model for line, *_ in fitted.values()}:
        years = {
            at: (fish, curve)
            for at, (line, fish, _, curve) in fitted.items()
            if line.model == model and not line.through_origin
        }
        for at, curve in log.all(shared_curves, years, model).items():
            found[at] = fitted[at][2].changed(fecundity=curve)
    lenders = [own for at, own in enumerate(found) if own and at in fitted]

    def borrow(survey: Survey, own: Hauls | None) -> Hauls | None:
        if own is None or not _lacks_fecundity(survey, own) or not lenders:
            return own
        curve = borrowed_curve(lenders)
        warn(
            "fecundity-borrowed",
            f"This year has too few batch counts for a fecundity line. It borrows the mean line of "
            f"{counted(len(lenders), 'other year')}, with a CV of {curve.cv:.0%}.",
        )
        return own.changed(fecundity=curve)

    return log.each(borrow, surveys, found)


def _lacks_fecundity(survey: Survey, hauls: Hauls) -> bool:
    adults = survey.settings.adults
    return adults is not None and "F" in adults.sampled and hauls.fecundity is None


def _require_fecundity(survey: Survey, hauls: Hauls | None) -> None:
    """A line that no other year supplied is fitted after all, which says why it cannot be."""
    if hauls is not None and _lacks_fecundity(survey, hauls):
        fecundity_of(survey)


def _warn_of_narrow_limits(outside: float) -> None:
    if outside > _MOST_OUTSIDE:
        warn(
            "narrow-limits",
            f"The other years found {outside:.0%} of their eggs outside this year's limits, so its total is "
            "of a smaller area. For an estimate of the whole area, give every year the same  limits  under "
            "[area].",
        )
