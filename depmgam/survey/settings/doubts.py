"""Values in the settings that are possible, but are probably in another unit."""

import math
from collections.abc import Iterator

import pandas as pd

from depmgam.errors import InputError
from depmgam.expressions import evaluate
from depmgam.survey.settings.adults import AdultSettings
from depmgam.survey.settings.root import Settings

EGGS_PER_GRAM = (10.0, 5000.0)
LOWEST_DAILY_MORTALITY = 0.04  # about 1 per day, if it is by the hour
_HIGHEST_DAILY_MORTALITY = 4.0
_MOST_DISAGREEMENT = 3.0
_UNITS = {"W": "W is in grams.", "F": "F is the eggs in a whole batch, not per gram or in thousands."}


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
    if traditional.follicles:
        ages["traditional.follicles.stage_end_hours"] = traditional.follicles.stage_end_hours[-1]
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
