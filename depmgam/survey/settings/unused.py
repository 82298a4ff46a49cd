"""Settings of the eggs and the area that the other settings leave without effect."""

import re
from collections.abc import Iterator

from pydantic import BaseModel

from depmgam.survey.settings.root import Settings


def settings_without_effect(settings: Settings) -> Iterator[tuple[str, str]]:
    """A message and a remedy for each. Stored settings spell out the defaults, so those are no request."""
    eggs, ageing, area = settings.eggs, settings.ageing, settings.area
    no_smooth = eggs.formula is not None and not re.search(r"\b(s|te|ti|t2)\(", eggs.formula)
    rules = [
        (
            "ageing.pace_cv",
            ageing.curve is None and ageing.stage_end_hours is None,
            "it is only for curve and stage_end_hours; an incubation experiment shows the spread itself",
        ),
        ("ageing.peak_sd", ageing.peak_hour is None, "there is no peak_hour"),
        ("ageing.peak_clock", ageing.peak_hour is None, "there is no peak_hour"),
        (
            "ageing.peak_hour",
            not settings.has_eggs and settings.traditional.follicles is None,
            "there are no eggs or follicles to age",
        ),
        ("ageing.method", not settings.has_eggs, "there are no eggs to age"),
        ("eggs.select", no_smooth and not eggs.mortality.varies, "the formula has no smooth"),
        ("area.region_column", area.regions is None, "there is no file of regions"),
        ("bootstrap.unit", not settings.has_eggs, "there are no tows"),
    ]
    for name, idle, reason in rules:
        section, key = name.split(".")
        if idle and _is_set(getattr(settings, section), key):
            yield f"{name} has no effect, since {reason}.", "Remove it."
    for name, covariate in settings.covariates.items():
        if covariate.raster and covariate.formula:
            yield f"covariates.{name}.formula has no effect, since the raster is used.", "Keep one of them."


def _is_set(section: BaseModel, key: str) -> bool:
    return bool(getattr(section, key) != type(section).model_fields[key].default)
