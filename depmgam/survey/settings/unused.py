"""Settings that the others leave without effect. Each gets a message and a remedy.

Stored settings spell out the defaults, so a setting at its default is no request.
"""

import re
from collections.abc import Iterator, Mapping

from pydantic import BaseModel

from depmgam.survey.settings.adults import PARAMETERS
from depmgam.survey.settings.root import Settings

_PARAMETER_OF = {
    "fecundity": "F",
    "sex_ratio": "R",
    "spawning_days": "S",
    "correct_day_0": "S",
    "weight_bins": "W",
}


def unused_egg_settings(settings: Settings) -> Iterator[tuple[str, str]]:
    """Those of the eggs, their ageing and the area."""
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


def unused_adult_settings(settings: Settings) -> Iterator[tuple[str, str]]:
    """Those under [adults] and [traditional]."""
    adults, rate = settings.adults, settings.eggs.mortality
    no_eggs = not settings.has_eggs and "there are no eggs"
    no_fish = (adults is None or not adults.sampled) and "no adult parameter comes from the fish"
    given = {name: f"{name} is given" for name in PARAMETERS if adults and name not in adults.sampled}
    reasons: dict[str, Mapping[str, str | bool | None]] = {
        "traditional": {
            **dict.fromkeys(("fit", "variance", "bias_factor", "prior", "cufes", "yolk_sac"), no_eggs),
            "mortality": no_eggs
            or (settings.area.regions is None and "there are no regions")
            or ((rate.value is not None or bool(rate.pool)) and "[eggs] gives the mortality"),
            "follicles": no_fish or given.get("S"),
            "age_length_key": no_eggs or no_fish,
        },
        "adults": {key: given.get(name) for key, name in _PARAMETER_OF.items()},
    }
    for section, own in reasons.items():
        for key, reason in own.items():
            if reason and _is_set(getattr(settings, section), key):
                yield f"{key} under [{section}] has no effect, because {reason}.", "Remove it."


def _is_set(section: BaseModel, key: str) -> bool:
    return bool(getattr(section, key) != type(section).model_fields[key].default)
