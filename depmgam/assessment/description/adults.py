"""How the adult parameters were estimated."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from depmgam.adults import AdultSurfaces, Fecundity, Hauls
from depmgam.adults.fecundity import FittedFecundity
from depmgam.adults.observation.by_stage import StageDating
from depmgam.adults.observation.parts import Dating
from depmgam.adults.parameter_models import Surface
from depmgam.adults.sharing.fecundity import SharedFecundity
from depmgam.adults.sharing.surfaces import BorrowedFecundity, borrowed_parts
from depmgam.assessment.description.formulas import terms_in_words
from depmgam.assessment.tables.corrections import correction_notes
from depmgam.printing import listed
from depmgam.survey.fish.minimum_samples import FEWEST_HAULS
from depmgam.survey.settings import AdultSettings, Settings
from depmgam.tables.problems import counted

_UNITS = {"W": " g", "F": " eggs", "S": " per day"}
_REGRESSIONS = {
    "gamma": "a Gamma GLM with identity link",
    "power": "a Gamma GLM with log link",
    "linear": "weighted least squares",
    "negative_binomial": "a negative binomial GLM with identity link",
}


def parameters(settings: Settings, adults: AdultSurfaces) -> str:
    """The hauls' own values, and then the surfaces through them."""
    sentences = []
    if borrowed := [name for name in borrowed_parts(adults) if name in adults.surfaces]:
        sentences.append(
            f"For want of fish, {listed(borrowed)} came from the other years of the series, with the error "
            "of one year about their mean."
        )
    if settings.adults is None:
        return " ".join(sentences)
    if adults.hauls is not None:
        sentences += [
            f"The mature fish in the random samples of {len(adults.hauls.places)} hauls gave each haul its "
            f"{listed(settings.adults.sampled)} (Picquelle and Stauffer 1985).",
            *_by_haul(settings.adults, aged=settings.follicles is not None),
        ]
        if adults.hauls.fecundity is not None:
            sentences.append(_fecundity(adults.hauls.fecundity))
        sentences += [*_weighting(settings.adults, adults.hauls), *_corrections(adults)]
    return " ".join([*sentences, *_surfaces(adults), *_given(settings.adults)])


def _by_haul(settings: AdultSettings, *, aged: bool) -> Iterator[str]:
    if settings.correct_hydration:
        yield "Hydrated females were given the weight that their ovary-free weight predicts."
    if "R" in settings.sampled:
        observed = settings.sex_ratio == "observed"
        yield (
            "R came from the "
            f"{'weight of each sex' if observed else 'mean weights, with equal numbers of the sexes'}."
        )
    if "S" in settings.sampled:
        days = listed([f"day-{day}" for day in settings.spawning_days])
        corrected = settings.correct_day_0 and 0 not in settings.spawning_days
        yield (
            f"S was the {'mean ' * (len(settings.spawning_days) > 1)}share of females with {days} "
            f"post-ovulatory follicles{', aged from their stage and the hour' * aged}"
            f"{', corrected for the over-sampling of females on their day of spawning' * corrected} "
            "(Hunter and Macewicz 1985)."
        )


def _weighting(settings: AdultSettings, hauls: Hauls) -> Iterator[str]:
    if settings.haul_weight is None:
        yield "Hauls were weighted by the number of fish behind their values."
    else:
        yield f'Hauls were weighted by the fish that they stand for, from their "{settings.haul_weight}".'
    if settings.least_fish:
        all_sizes = hauls.changed(weighting=replace(hauls.weighting, least_fish=0)).sizes
        lost = {
            name: np.count_nonzero(all_sizes[name]) - np.count_nonzero(hauls.sizes[name])
            for name in settings.sampled
        }
        counts = listed([f"{count} for {name}" for name, count in lost.items() if count] or ["none"])
        yield f"Hauls with under {settings.least_fish} fish behind a value were left out: {counts}."
    if (prior := hauls.prior) is not None:
        value = f"a prior of {prior.estimate.value:.3g} (CV {prior.estimate.cv:.0%})"
        if np.count_nonzero(hauls.sizes["S"]) < FEWEST_HAULS:
            yield f"Too few follicles had been read to give S, so it was {value} from earlier surveys."
        else:
            yield f"Each haul's S was averaged with {value}, which had {prior.weight:.0%} of the weight."


def _corrections(adults: AdultSurfaces) -> Iterator[str]:
    """What the spatial estimate learnt from the hauls, and why it did not where it did not."""
    notes, model = correction_notes(adults), adults.hauls and adults.hauls.observation
    if notes.get("follicles") == "" and model:
        yield _dating(model.dating)
    if notes.get("size") == "":
        yield (
            "A female's chance of spawning was fitted within hauls as a power of her weight, and the spatial "
            "F is the batch of the females that spawn."
        )
    skipped = {
        "follicles": "the ages of follicles",
        "size": "the size of spawners",
        "coast": "distance from the coast",
    }
    for reason in dict.fromkeys(note for note in notes.values() if note):
        parts = listed([skipped[name] for name, note in notes.items() if note == reason])
        yield f"No allowance was made for {parts}, because {reason}."


def _dating(dating: Dating | None) -> str:
    if isinstance(dating, StageDating):
        return (
            "For the spatial estimate, the follicles' pace, fading and clock were fitted to the shares of "
            "their "
            f"stages in each haul, and S came from nights {listed([str(night) for night in dating.nights])}."
        )
    hourly = dating is not None and np.isfinite(dating.readings.since_peak).any()
    return (
        f"For the spatial estimate, the days were compared{' at each hour' * bool(hourly)}, and models in "
        "which "
        "follicles are misdated or missed were weighted by their evidence. "
        "Days can hardly show follicles that last longer than believed, which would make SSB too low."
    )


def _fecundity(line: Fecundity) -> str:
    curve, power = ("line", "") if line.exponent == 1 else ("power law", f"^{line.exponent:.3f}")
    sign = "+" if line.intercept > 0 else "−"
    equation = f"F = {line.slope:.4g} × weight{power}" + f" {sign} {abs(line.intercept):,.0f}" * bool(
        line.intercept
    )
    source = f"a published {curve}"
    if isinstance(line, FittedFecundity):
        method = _REGRESSIONS.get(line.model, "regression")
        source = f"a {curve} fitted to {len(line.rows)} batch counts by {method} (Hunter et al. 1985)"
    elif isinstance(line, SharedFecundity):
        source = (
            f"a {curve} through {len(line.grams)} batch counts, whose shape was drawn towards that of "
            f"{line.years} years"
        )
    elif isinstance(line, BorrowedFecundity):
        source = f"the mean {curve} of {counted(line.years, 'other year')}"
    return (
        f"Each female's batch fecundity was predicted from her ovary-free weight in grams, with {source}: "
        f"{equation}."
    )


def _surfaces(adults: AdultSurfaces) -> Iterator[str]:
    fits = {name: each.fit for name, each in adults.surfaces.items() if isinstance(each, Surface)}
    alike: dict[str, dict[str, list[str]]] = {}
    for name, fit in fits.items():
        alike.setdefault(terms_in_words(fit.formula), {}).setdefault(fit.family.label, []).append(name)
    for terms, families in alike.items():
        names = [name for name in fits if any(name in each for each in families.values())]
        subject = f"{listed(names)} {'was' if len(names) == 1 else 'were each'}"
        if terms:
            errors = "; ".join(f"{family} for {listed(each)}" for family, each in families.items())
            yield f"{subject} fitted by a GAM with {terms} ({errors})."
        else:
            yield f"{subject} taken to be the same everywhere."
    if shared := [name for name, each in adults.surfaces.items() if isinstance(each, Surface) and each.usual]:
        yield f"For {listed(shared)}, this was the year's departure from a shape fitted to all the years."
    if reference := adults.plan.options.gear.reference:
        levels = [
            f'{name} "{at}"' if isinstance(at, str) else f"{name} {at:g}" for name, at in reference.items()
        ]
        yield f"The surfaces are those of hauls with {listed(levels)}."
        yield "The traditional estimate takes all hauls as alike."


def _given(settings: AdultSettings) -> Iterator[str]:
    given = [
        f"{name} as {each.value:,g}{_UNITS.get(name, '')}" + f" (CV {each.cv:.0%})" * bool(each.cv)
        for name, each in settings.parameters.items()
        if each.value is not None
    ] + [f"{name} by region" for name, each in settings.parameters.items() if each.by_region]
    if given:
        yield f"The survey did not estimate every parameter, but took {listed(given)}."
