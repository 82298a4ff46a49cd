"""Whether surveys can be years of one series."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from depmgam.assessment.steps import Samples
from depmgam.errors import InputError
from depmgam.printing import listed
from depmgam.survey import Survey
from depmgam.survey.settings.series import SeriesSettings


def in_order_of_years(surveys: Sequence[Survey]) -> list[Survey]:
    """Refuse a survey without eggs or a year, and a year given twice."""
    for survey in surveys:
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
    for one, other in pairwise(ordered):
        if one.year == other.year:
            raise InputError(
                f"The year {one.year} is given twice, by {_named(one)} and by {_named(other)}. Leave one "
                "out, or correct it with  year  at the top of its settings."
            )
    return ordered


def require_one_staging(surveys: Sequence[Survey], shared: SeriesSettings) -> None:
    """The staging scale may change only where the settings say that the gear or the practice did."""
    if not shared.share_observation:
        return
    for one, other in pairwise(surveys):
        changed = any((one.year or 0) < year <= (other.year or 0) for year in shared.gear_changes)
        if one.stages != other.stages and not changed:
            raise InputError(
                f"The eggs of {one.year} are in {one.stages} stage(s) and those of {other.year} in "
                f"{other.stages}, so the years have different staging scales. Bring them to one scale under "
                f"[eggs.columns], or declare the change with  gear_changes = [{other.year}]  under [series]."
            )


def require_overlap(samples: Sequence[Samples]) -> None:
    """Every year's limits must meet those of the rest, if only through other years."""
    limits = np.array([each.covariates.geometry.limits for each in samples])
    meets = shapely.intersects(limits[:, None], limits) & ~shapely.touches(limits[:, None], limits)
    groups, group = connected_components(meets, directed=False)
    if groups > 1:
        years, main = np.array([str(each.survey.year) for each in samples]), np.bincount(group).argmax()
        raise InputError(
            f"The limits of {listed(list(years[group != main]))} do not overlap those of "
            f"{listed(list(years[group == main]))}, so these are not surveys of one spawning ground. Check "
            "the signs of their positions, or run them apart."
        )


def _named(survey: Survey) -> str:
    path = next((file.path for file in survey.inputs if file.role == "settings" and file.path), None)
    return f'"{survey.name}"' if path is None else f"{path.parent.name}/{path.name}"
