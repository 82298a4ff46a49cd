"""Settings under [adults] and [traditional] that the others leave without effect."""

from collections.abc import Iterator, Mapping

from pydantic import BaseModel

from depmgam.survey.settings import AdultSettings, Settings


def unused_settings(settings: Settings) -> Iterator[tuple[str, str]]:
    """A message and a remedy for each setting that differs from its default and changes nothing."""
    traditional, adults = settings.traditional, settings.adults
    no_eggs = not settings.has_eggs and "there are no eggs"
    rate = settings.eggs.mortality
    no_fish = (adults is None or not adults.sampled) and "no adult parameter comes from the fish"
    reasons = {
        **dict.fromkeys(("fit", "variance", "bias_factor", "prior", "cufes", "yolk_sac"), no_eggs),
        "mortality": no_eggs
        or (settings.area.regions is None and "there are no regions")
        or ((rate.value is not None or bool(rate.pool)) and "[eggs] gives the mortality"),
        "follicles": no_fish or (adults is not None and "S" not in adults.sampled and "S is given"),
        "age_length_key": no_eggs or no_fish,
    }
    yield from _unused("traditional", traditional, reasons)
    if adults is not None:
        yield from _unused("adults", adults, _adult_reasons(adults))


def _adult_reasons(adults: AdultSettings) -> dict[str, str | bool]:
    given = {name: name not in adults.sampled and f"{name} is given" for name in adults.parameters}
    return {
        "fecundity": given["F"],
        "sex_ratio": given["R"],
        "spawning_days": given["S"],
        "correct_day_0": given["S"],
        "weight_bins": given["W"],
    }


def _unused(name: str, section: BaseModel, reasons: Mapping[str, str | bool]) -> Iterator[tuple[str, str]]:
    for setting, reason in reasons.items():
        if reason and getattr(section, setting) != type(section).model_fields[setting].default:
            yield f"{setting} under [{name}] has no effect, because {reason}.", "Remove it."
