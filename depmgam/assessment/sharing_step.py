"""What the surveys of a series take from each other, as their `[series]` settings allow."""

from bisect import bisect_right
from collections.abc import Sequence

from depmgam.adults import AdultSurfaces, Hauls
from depmgam.adults.fecundity import FittedFecundity
from depmgam.adults.sharing.borrowing import with_borrowed
from depmgam.adults.sharing.fecundity import borrowed_curve, shared_curves, with_curve
from depmgam.adults.sharing.shapes import with_shared_shapes
from depmgam.adults.surfaces import AdultPlan
from depmgam.assessment.adults_step import fecundity_of, plan_adults
from depmgam.assessment.run_warnings import SurveyLogs
from depmgam.eggs import EggProduction
from depmgam.eggs.production.first_fit import FirstFit
from depmgam.eggs.production.observing import Sharing, fit_observations
from depmgam.eggs.production.usual_grounds import UsualGrounds
from depmgam.eggs.sharing.grounds import Grounds
from depmgam.eggs.sharing.mortality import shaped_rates
from depmgam.errors import warn
from depmgam.surfaces import Covariates
from depmgam.survey import Survey
from depmgam.survey.settings.series import SeriesSettings
from depmgam.tables.problems import counted

# Past this share of the other years' eggs, a year's narrower limits get a warning.
_MOST_OUTSIDE = 0.1


def shared_settings(surveys: Sequence[Survey]) -> SeriesSettings:
    """A kind of sharing is on if every survey has it on. The number of peels is the last survey's."""
    each = [survey.settings.series for survey in surveys]
    kinds = [name for name in SeriesSettings.model_fields if name.startswith("share_")]
    found = {name: all(getattr(settings, name) for settings in each) for name in kinds}
    changes = tuple(sorted({year for settings in each for year in settings.gear_changes}))
    return each[-1].model_copy(update={**found, "gear_changes": changes})


def eggs_together(
    surveys: Sequence[Survey],
    covariates: Sequence[Covariates],
    firsts: Sequence[FirstFit],
    shared: SeriesSettings,
    logs: SurveyLogs,
    wanted: slice,
) -> list[EggProduction]:
    """The `wanted` surveys' egg production, from the observation model, mortality and grounds of them all."""
    years, places = [survey.year or 0 for survey in surveys], range(len(surveys))[wanted]
    sharing = [
        Sharing(
            gear=bisect_right(shared.gear_changes, year) if shared.share_observation else at,
            stock=None if shared.share_mortality else at,
        )
        for at, year in enumerate(years)
    ]
    observed = logs.all(fit_observations, firsts, sharing)
    nothing = [None] * len(surveys)
    rates = logs.all(shaped_rates, firsts, observed, covariates) if shared.share_mortality else nothing
    logs = logs.part(wanted)
    usual: Sequence[UsualGrounds | None] = nothing[wanted]
    if len(surveys) > 1 and shared.share_grounds:
        grounds = logs.all(Grounds.of, [first.production for first in firsts], years)
        logs.each(lambda at: _warn_of_narrow_limits(grounds.share_outside(at)), places)
        usual = logs.each(grounds.usual, places)
    return logs.each(FirstFit.finish, firsts[wanted], observed[wanted], usual, rates[wanted])


def adults_together(
    surveys: Sequence[Survey],
    covariates: Sequence[Covariates],
    hauls: Sequence[Hauls | None],
    shared: SeriesSettings,
    logs: SurveyLogs,
    wanted: slice,
) -> list[AdultSurfaces | None]:
    """The `wanted` surveys' adult surfaces. One that lacks a parameter borrows from those that lack none."""
    if shared.share_fecundity:
        hauls = _with_shared_fecundity(surveys, hauls, logs)
    logs.each(_require_fecundity, surveys, hauls)
    plans = logs.each(plan_adults, surveys, covariates, hauls)
    lacking = [plan is None or bool(plan.lacking) for plan in plans]
    if sharing := shared.share_adults and not all(lacking):
        plans = logs.all(with_shared_shapes, plans)
    if not (sharing and any(lacking[wanted])):
        return logs.part(wanted).each(lambda plan: plan and plan.fit(), plans[wanted])
    whole = logs.each(lambda plan: plan.fit() if plan and not plan.lacking else None, plans)
    lenders = {at: adults for at, adults in enumerate(whole) if adults is not None}

    def borrow(adults: AdultSurfaces | None, plan: AdultPlan | None, own: Covariates) -> AdultSurfaces:
        return adults or with_borrowed(plan or AdultPlan.of(None, own, {}, "depmgam"), lenders).fit()

    return list(logs.part(wanted).each(borrow, whole[wanted], plans[wanted], covariates[wanted]))


def _with_shared_fecundity(
    surveys: Sequence[Survey], hauls: Sequence[Hauls | None], logs: SurveyLogs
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
        for at, curve in logs.all(shared_curves, years, model).items():
            found[at] = with_curve(fitted[at][2], curve)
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
        return with_curve(own, curve)

    return logs.each(borrow, surveys, found)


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
