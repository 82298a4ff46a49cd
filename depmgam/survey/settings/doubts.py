"""Values in the settings that are possible, but are probably in another unit."""

from collections.abc import Iterator

import pandas as pd

from depmgam.survey.settings.adults import AdultSettings
from depmgam.survey.settings.root import Settings

_EGGS_PER_GRAM = (10.0, 5000.0)
_LOWEST_DAILY_MORTALITY = 0.04  # about 1 per day, if it is by the hour
_MOST_DISAGREEMENT = 3.0
_UNITS = {"W": "W is in grams.", "F": "F is the eggs in a whole batch, not per gram or in thousands."}


def doubtful_values(settings: Settings, fish: pd.DataFrame | None) -> Iterator[tuple[str, str]]:
    """A message and a remedy for each doubtful value."""
    mortality = settings.eggs.mortality.value
    if mortality and mortality < _LOWEST_DAILY_MORTALITY:
        yield (
            f"Egg mortality is given as only {mortality:g} per day.",
            "If it is per hour, multiply it by 24.",
        )
    if settings.adults is not None:
        yield from _adult_doubts(settings.adults, fish)


def _adult_doubts(adults: AdultSettings, fish: pd.DataFrame | None) -> Iterator[tuple[str, str]]:
    low, high = _EGGS_PER_GRAM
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
