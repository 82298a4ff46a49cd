"""The years of a series on one scale: one reference for each term of catchability, and one set of ratios."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from depmgam.assessment.daily import Samples
from depmgam.assessment.finding_log import FindingLog
from depmgam.eggs.observation.gear import Gear, columns_of
from depmgam.eggs.observation.labels import in_one_spelling, label_of, spelling_key
from depmgam.eggs.observation.ratios import shared_ratios
from depmgam.eggs.production.fit_as_stated import FitAsStated
from depmgam.errors import InputError, warn
from depmgam.survey.settings.series import SeriesSettings


def on_one_scale(samples: Sequence[Samples], shared: SeriesSettings, log: FindingLog) -> Sequence[Samples]:
    """The years, each with its eggs as the earliest year's reference would have caught them."""
    references: dict[str, str | float] = {}
    for each in samples:
        for term, value in each.survey.settings.observation.catchability.items():
            references.setdefault(min(columns_of(term)), value)
    if len(samples) < 2 or not references:
        return samples
    asked = log.each(lambda each: _with_gear(each, _gear_at(each, references)), samples)
    gears = [each.as_stated.model.gear for each in asked]
    for column, value in references.items():
        reference = label_of(value)
        if shared.share_observation:
            gears = log.all(_with_shared_ratios, asked, gears, column, reference)
        gears = log.each(partial(_on_own_scale_if_unlinked, column, reference), samples, gears)
    return log.each(_with_gear, asked, gears)


def _gear_at(samples: Samples, references: Mapping[str, str | float]) -> Gear:
    """The year's own terms, at the series' references."""
    model = samples.as_stated.model
    terms, gear = model.observation.catchability, model.gear
    for term in list(terms):
        if (wanted := terms | {term: references[min(columns_of(term))]}) != terms:
            with suppress(InputError):  # a number beyond its range: it keeps its own scale, which is named
                gear = Gear.of(wanted, model.surface.layout.tows, (), may_lack_reference=True)
                terms = wanted
    return gear


def _with_gear(samples: Samples, gear: Gear) -> Samples:
    if gear is (model := samples.as_stated.model).gear:
        return samples
    return replace(samples, as_stated=FitAsStated.of(replace(model, gear=gear)))


def _with_shared_ratios(
    samples: Sequence[Samples], gears: Sequence[Gear], column: str, reference: str
) -> list[Gear]:
    years = {
        at: each.as_stated.model.gear.comparison(column, fit)
        for at, each in enumerate(samples)
        if (fit := each.as_stated.production.fit) is not None and isinstance(gears[at].scale.get(column), str)
    }
    levels = pd.Series([level for year in years.values() for level in year.levels], dtype=object)
    in_one_spelling(column, levels, reference)  # for its findings: the ratios match the spellings themselves
    found = list(gears)
    for at, ratios in zip(years, shared_ratios(list(years.values()), reference), strict=True):
        if ratios is not None and years[at].levels != [reference]:
            found[at] = gears[at].with_ratios(column, reference, ratios)
    return found


def _on_own_scale_if_unlinked(column: str, reference: str, samples: Samples, gear: Gear) -> Gear:
    """A year that also lacks the level that its own settings name is refused when it is fitted."""
    own, level = samples.as_stated.model.gear, label_of(gear.scale.get(column, reference))
    if not samples.as_stated.by_stages or spelling_key(level) == spelling_key(reference):
        return gear
    if column in gear.lacking and column in own.lacking:
        return gear
    warn(
        "catchability-other-scale",
        f'The series is given as {column} = "{reference}" would catch its eggs, but nothing compares the '
        f"tows of {samples.survey.year} with that reference. A change in catchability then passes for a "
        "change in the stock. Add a year in which both sampled, or correct efarea by a known ratio.",
        subject=column,
    )
    return gear.at_level(column, label_of(own.scale[column])) if column in gear.lacking else gear
