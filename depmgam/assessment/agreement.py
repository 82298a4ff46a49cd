"""Whether surveys can be run together, and the settings that they must then have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import combinations, pairwise
from operator import attrgetter

import numpy as np
import shapely
from pydantic import ValidationError
from scipy.sparse.csgraph import connected_components

from depmgam.assessment.inputs import with_changes
from depmgam.errors import InputError, warn
from depmgam.printing import listed
from depmgam.survey import Survey
from depmgam.survey.settings import BootstrapSettings
from depmgam.survey.settings.season import SeasonSettings
from depmgam.survey.settings.series import SeriesSettings

_ONE_BOOTSTRAP = "One bootstrap covers them all, with that of the first one given."
# What follows if the surveys differ in each of these.
_SHOULD_AGREE = {
    "bootstrap.replicates": _ONE_BOOTSTRAP,
    "bootstrap.weights": _ONE_BOOTSTRAP,
    "eggs.estimator": "Part of any change between them is then due to the estimator.",
    "eggs.calibrate": "Part of any change between them is then due to the calibration.",
    "observation.catchability": "A daily series is given at the earliest reference, and a year that names "
    "none is taken to have sampled so. Each season keeps its own.",
    "observation.fit": "Part of any change between them is then due to the observation model.",
}
_KINDS_OF_SHARING = [name for name in SeriesSettings.model_fields if name.startswith("share_")]
_MOST_OVERLAP = 0.1
# Seasons whose middles are nearer than the first are one year's, and those further than the second are two.
_ONE_SEASON_DAYS, _TWO_SEASONS_DAYS = 120, 270
_ONE_CRUISE = timedelta(days=45)


def agreed(surveys: Sequence[Survey], replicates: int | None, seed: int | None) -> list[Survey]:
    """The surveys under the bootstrap of the first, as a caller changes it. A season gets its year."""
    given = {
        name: value for name, value in {"replicates": replicates, "seed": seed}.items() if value is not None
    }
    try:
        first = BootstrapSettings.model_validate(surveys[0].settings.bootstrap.model_dump() | given)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]} cannot be {fault['input']!r}: {fault['msg'].lower()}.") from None
    for name, outcome in _SHOULD_AGREE.items():
        values = {_shown(attrgetter(name)(each.settings)): _named(each) for each in reversed(surveys)}
        if len(values) > 1 and name.removeprefix("bootstrap.") not in given:
            found = listed([f"{value} in {where}" for value, where in reversed(values.items())])
            message = f"The surveys differ in {name}: it is {found}. {outcome} Give them all the same."
            warn("settings-disagree", message, subject=name)
    common = first.model_dump(exclude={"unit"})
    return [replace(with_changes(each, "bootstrap", **common), year=_year(each, surveys)) for each in surveys]


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {level}" for key, level in sorted(value.items())) + "}"
    return str(value).lower()


def _year(survey: Survey, surveys: Sequence[Survey]) -> int | None:
    """That of a season is in its settings, or else is that in which its middle falls.

    The components of one winter have one year, though the new year may fall between their middles.
    """
    if (season := survey.settings.season) is None:
        return survey.year
    if survey.settings.year:
        return survey.settings.year
    alongside = [
        each.settings
        for each in surveys
        if (other := each.settings.season) and abs(_middle(other) - _middle(season)).days < _ONE_SEASON_DAYS
    ]
    stated = {each.year for each in alongside if each.year}
    middles = {_middle(each.season).year for each in alongside if each.season}
    return stated.pop() if len(stated) == 1 and stated <= middles else max(middles)


def _middle(season: SeasonSettings) -> date:
    return season.start + (season.end - season.start) / 2


def shared_settings(surveys: Sequence[Survey]) -> SeriesSettings:
    """A kind of sharing is on if every survey has it on. The number of peels is the last survey's."""
    each = [survey.settings.series for survey in surveys]
    found = {name: all(getattr(settings, name) for settings in each) for name in _KINDS_OF_SHARING}
    changes = tuple(sorted({year for settings in each for year in settings.gear_changes}))
    return each[-1].model_copy(update={**found, "gear_changes": changes})


def in_order_of_years(surveys: Sequence[Survey]) -> list[Survey]:
    """The years of a series, or the components and years of a season, unless they cannot be joined."""
    seasons = any(survey.settings.season for survey in surveys)
    for survey in surveys:
        if seasons and survey.settings.season is None:
            raise InputError(
                f'"{survey.name}" has no [season], and cannot be run together with settings that have one. '
                "Run it alone."
            )
        if not survey.has_eggs:
            raise InputError(
                f"{_named(survey)} has no eggs, so it cannot be a year of a series. Run it alone."
            )
        if survey.year is None:
            raise InputError(
                f"{_named(survey)} has no year, since its tows have no dates. Add one at the top of its "
                "settings, as in  year = 2023."
            )
    ordered = sorted(surveys, key=lambda survey: survey.year or 0)
    if seasons:
        _require_distinct_components(ordered)
    else:
        _require_distinct_years(ordered)
    return ordered


def _require_distinct_years(surveys: Sequence[Survey]) -> None:
    """The staging scale may change only where the settings say that the gear or the practice did."""
    shared = shared_settings(surveys)
    for one, other in pairwise(surveys):
        if one.year == other.year:
            raise InputError(
                f"The year {one.year} is given twice, by {_named(one)} and by {_named(other)}. Leave one "
                "out, or correct it with  year  at the top of its settings."
            )
        _check_new_year(one, other)
        changed = any((one.year or 0) < year <= (other.year or 0) for year in shared.gear_changes)
        if shared.share_observation and one.stages != other.stages and not changed:
            raise InputError(
                f"The eggs of {one.year} are in {one.stages} stage(s) and those of {other.year} in "
                f"{other.stages}, so the years have different staging scales. Bring them to one scale under "
                f"[eggs.columns], or declare the change with  gear_changes = [{other.year}]  under [series]."
            )


def _check_new_year(one: Survey, other: Survey) -> None:
    """Each half of a cruise that the calendar has cut would be given a whole stock's production."""
    if "dates" not in one.tows.attrs or "dates" not in other.tows.attrs:
        return
    last, first = map(date.fromisoformat, (one.tows.attrs["dates"][1], other.tows.attrs["dates"][0]))
    day = timedelta(days=1)  # the ship's new year is not that of UTC
    if not (last <= first <= last + _ONE_CRUISE and (last - day).year < (first + day).year):
        return
    message = (
        f"The tows of {one.year} end on {last} and those of {other.year} begin on {first}, so "
        "they seem to be one survey that ran over the new year."
    )
    if one.inputs == other.inputs:
        raise InputError(
            f"{message} Give the tables a column with one year for each whole survey, such as {other.year} "
            "for that winter, and name it as  year  under [series]."
        )
    warn("another-survey", f"{message} If so, put them in one table.", subject="years")


def _require_distinct_components(surveys: Sequence[Survey]) -> None:
    """The components of one year are added up, so each needs a name and tows of its own."""
    for first, second in combinations(surveys, 2):
        if (year := first.year) != second.year:
            continue
        if first.name == second.name or "all" in (first.name, second.name):
            raise InputError(
                f'Two components of {year} are named "{first.name}" and "{second.name}". Give each '
                'a  name  of its own, other than "all", at the top of its settings file.'
            )
        one, other = (_middle(season) for each in (first, second) if (season := each.settings.season))
        if abs(one - other).days > _TWO_SEASONS_DAYS and not (first.settings.year and second.settings.year):
            raise InputError(
                f'The seasons of "{first.name}" and "{second.name}" are a year apart, but both have their '
                f"middle in {year} and would be added up. Give each its  year  at the top of its settings."
            )
        keys = [
            name for name in ("lon", "lat", "time", "efarea") if name in first.tows and name in second.tows
        ]
        if shared := len(first.tows[keys].drop_duplicates().merge(second.tows[keys].drop_duplicates())):
            raise InputError(
                f'"{first.name}" and "{second.name}" share {shared:,} tows, whose eggs the total of {year} '
                "would count twice. Part them with  where  under [eggs], or run each alone."
            )


def check_overlap(surveys: Sequence[Survey], areas: Sequence[shapely.Geometry]) -> None:
    """The limits of years fitted together must meet, if only through others. Those of components must not."""
    for (first, one), (second, other) in combinations(zip(surveys, areas, strict=True), 2):
        if first.year == second.year and (
            (share := one.intersection(other).area / min(one.area, other.area)) > _MOST_OVERLAP
        ):
            warn(
                "components-overlap",
                f'The areas of "{first.name}" and "{second.name}" overlap by {share:.0%} of the smaller, so '
                "their sum may count eggs twice. Give each its own  limits  under [area].",
            )
    meets = [[one.intersects(other) and not one.touches(other) for other in areas] for one in areas]
    groups, group = connected_components(np.array(meets), directed=False)
    if groups > 1 and surveys[0].settings.season is None:
        years, main = np.array([str(each.year) for each in surveys]), np.bincount(group).argmax()
        raise InputError(
            f"The limits of {listed(list(years[group != main]))} do not overlap those of "
            f"{listed(list(years[group == main]))}, so these are not surveys of one spawning ground. Check "
            "the signs of their positions, or run them apart."
        )


def _named(survey: Survey) -> str:
    path = next((file.path for file in survey.inputs if file.role == "settings" and file.path), None)
    return f'"{survey.name}"' if path is None else f"{path.parent.name}/{path.name}"
