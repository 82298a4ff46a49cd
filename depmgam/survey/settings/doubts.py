"""Values in the settings that are possible, but are probably in another unit or have no effect."""

import math
import re
from collections.abc import Iterator, Mapping

import pandas as pd
from pydantic import BaseModel

from depmgam.errors import InputError
from depmgam.expressions import evaluate
from depmgam.survey.settings.adults import PARAMETERS, AdultSettings
from depmgam.survey.settings.root import Settings
from depmgam.survey.settings.samplers import CufesSettings, section_of

EGGS_PER_GRAM = (10.0, 5000.0)
LOWEST_DAILY_MORTALITY = 0.04  # about 1 per day, if it is by the hour
_HIGHEST_DAILY_MORTALITY = 4.0
_MOST_DISAGREEMENT = 3.0
_UNITS = {"W": "W is in grams.", "F": "F is the eggs in a whole batch, not per gram or in thousands."}
_PARAMETER_OF = {
    "fecundity": "F",
    "sex_ratio": "R",
    "follicles": "S",
    "spawning_days": "S",
    "correct_day_0": "S",
    "weight_bins": "W",
}


def doubtful_values(settings: Settings, fish: pd.DataFrame | None) -> Iterator[tuple[str, str]]:
    """A message and a remedy for each doubtful value."""
    mortality = settings.eggs.mortality.value
    if mortality and mortality < LOWEST_DAILY_MORTALITY:
        yield (
            f"Egg mortality is given as only {mortality:g} per day.",
            "If it is per hour, multiply it by 24.",
        )
    if mortality and mortality > _HIGHEST_DAILY_MORTALITY:
        message = (
            f"Egg mortality is given as {mortality:g} per day, which leaves "
            f"{math.exp(-mortality):.1%} of the eggs after a day."
        )
        yield message, "Give the instantaneous rate Z, not a percentage."
    if settings.adults is not None:
        yield from _adult_doubts(settings.adults, fish)


def shortest_development_hours(temp: float) -> float:
    """Far under the hours to hatching, and over its days: 8 at 15 °C, and more in the cold."""
    return float(8 * 2 ** ((15 - temp) / 6))


def doubtful_hours(settings: Settings, tows: pd.DataFrame | None) -> Iterator[tuple[str, str]]:
    """A message and a remedy for each age that is probably in days or in minutes."""
    temp = 15.0 if tows is None else float(tows["temp"].median())
    ageing, traditional, least = settings.ageing, settings.traditional, shortest_development_hours(temp)
    ages = {
        f"traditional.yolk_sac.{name}": getattr(net, name)
        for net in traditional.yolk_sac
        for name in ("hatching_hours", "end_hours")
    }
    if ageing.stage_end_hours:
        ages["ageing.stage_end_hours"] = ageing.stage_end_hours[-1]
    if settings.follicles:
        section = "traditional" if traditional.follicles else "adults"
        ages[f"{section}.follicles.stage_end_hours"] = settings.follicles.stage_end_hours[-1]
    if (curve := ageing.curve) is not None and curve != "fit" and tows is not None:
        last = tows.filter(regex=r"^stage_\d+$").shape[1]
        ages["ageing.curve"] = f"{curve.a} * exp({curve.b * temp + curve.c * last}) * {last}^({curve.d})"
    for name, given in ages.items():
        try:
            hours = float(evaluate(given, {"temp": [temp]}).item() if isinstance(given, str) else given)
        except (InputError, ValueError):
            continue  # the step that uses it names the fault, or it reads other columns
        message = f"{name} reaches {hours:.3g} hours at {temp:.0f} °C."
        if 0 < hours < (8 if "follicles" in name else least):
            yield message, "If it is in days, multiply it by 24."
        elif hours > 100 * least:
            yield message, "If it is in minutes, divide it by 60."


def _adult_doubts(adults: AdultSettings, fish: pd.DataFrame | None) -> Iterator[tuple[str, str]]:
    low, high = EGGS_PER_GRAM
    slope = adults.fecundity.slope
    if slope is not None and adults.fecundity.exponent != 1:
        weight = float("nan") if fish is None else fish["ovary_free_weight"].median()
        if (per_gram := slope * weight ** (adults.fecundity.exponent - 1)) < low or per_gram > high:
            message = f"The power law gives {per_gram:.3g} eggs per gram; tens to hundreds are usual."
            yield message, "Give its slope for weights in grams: divide one for kilograms by 1000 ^ exponent."
    elif slope is not None and not low < slope < high:
        message = f"The fecundity slope is {slope:g} eggs per gram; tens to hundreds are usual."
        yield message, "Give it in eggs per gram of ovary-free weight."
    given = {name: value for name in _UNITS if (value := adults.parameters[name].value) is not None}
    means = {}
    if fish is not None:
        females = fish[(fish["sex"] == "F") & fish["mature"]]
        means = {"W": females["weight"].mean(), "F": females["batch_fecundity"].mean()}
    sampled = {name: mean for name, mean in means.items() if mean > 0}
    far = [
        name
        for name in given
        if name in sampled and not 1 / _MOST_DISAGREEMENT < given[name] / sampled[name] < _MOST_DISAGREEMENT
    ]
    for name in far:
        message = f"{name} is given as {given[name]:g}, but the sampled females average {sampled[name]:,.0f}."
        yield message, _UNITS[name]
    used = sampled | given
    if given and not far and len(used) == 2 and not low < used["F"] / used["W"] < high:
        message = f"F over W is {used['F'] / used['W']:,.1f} eggs per gram; tens to hundreds are usual."
        yield message, " ".join(_UNITS[name] for name in given)


def unused_egg_settings(settings: Settings) -> Iterator[tuple[str, str]]:
    """A message and a remedy for each setting of the eggs, their ageing or the area that has no effect."""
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
            not settings.has_eggs and "S" not in (settings.adults.sampled if settings.adults else ()),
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
    yield from _unused_sampler_settings(settings)
    for name, covariate in settings.covariates.items():
        if covariate.raster and covariate.formula:
            yield f"covariates.{name}.formula has no effect, since the raster is used.", "Keep one of them."


def _unused_sampler_settings(settings: Settings) -> Iterator[tuple[str, str]]:
    for name, sampler in settings.other_samplers.items():
        section = section_of(name)
        if not settings.has_eggs:
            yield f"[{section}] has no effect, because there are no eggs.", "Remove it."
            continue
        idle = {}
        if sampler.role != "catch":
            idle = dict.fromkeys(("daily", "catchability", "conversion"), f'its role is "{sampler.role}"')
        if isinstance(sampler, CufesSettings) and (settings.season or not sampler.stratify):
            reason = "a season has no strata" if settings.season else "stratify is false"
            idle |= dict.fromkeys(("threshold", "consecutive"), reason)
        for key, reason in idle.items():
            if _is_set(sampler, key):
                yield f"{section}.{key} has no effect, since {reason}.", "Remove it."
        by_default = settings.eggs.formula is None and settings.season is None
        if sampler.role == "covariate" and not by_default and name not in settings.formula_names():
            yield f"No formula uses [{section}].", f"Add  {name}  to the formula under [eggs], or remove it."


def unused_adult_settings(settings: Settings) -> Iterator[tuple[str, str]]:
    """The same for [adults] and [traditional]."""
    adults, rate = settings.adults, settings.eggs.mortality
    no_eggs = not settings.has_eggs and "there are no eggs"
    no_fish = (adults is None or not adults.sampled) and "no adult parameter comes from the fish"
    given = {name: f"{name} is given" for name in PARAMETERS if adults and name not in adults.sampled}
    reasons: dict[str, Mapping[str, str | bool | None]] = {
        "traditional": {
            **dict.fromkeys(("fit", "variance", "bias_factor", "prior", "yolk_sac"), no_eggs),
            "mortality": no_eggs
            or (settings.area.regions is None and "there are no regions")
            or ((rate.value is not None or bool(rate.pool)) and "[eggs] gives the mortality"),
            "follicles": no_fish or given.get("S"),
            "age_length_key": no_eggs or no_fish,
        },
        "adults": {key: given.get(name) for key, name in _PARAMETER_OF.items()}
        | dict.fromkeys(("fit", "catchability", "haul_weight", "least_fish"), no_fish),
    }
    for section, own in reasons.items():
        for key, reason in own.items():
            if reason and getattr(settings, section) and _is_set(getattr(settings, section), key):
                yield f"{key} under [{section}] has no effect, because {reason}.", "Remove it."


def _is_set(section: BaseModel, key: str) -> bool:
    """Stored settings spell out the defaults, so a setting at its default is no request."""
    return bool(
        getattr(section, key) != type(section).model_fields[key].get_default(call_default_factory=True)
    )
