"""How the errors were estimated."""

from depmgam.assessment.fitted import FittedSurvey
from depmgam.inference.bootstrap import Draws
from depmgam.printing import listed
from depmgam.survey.settings import Settings


def describe_bootstrap(fitted: FittedSurvey, draws: Draws) -> str:
    if draws.replicates.empty:
        return "No bootstrap replicates were run, so the spatial estimates have no intervals."
    settings = fitted.survey.settings.bootstrap
    scheme = "gave random continuous weights to" if settings.weights == "continuous" else "resampled"
    rows = draws.replicates
    failed = rows.loc[rows["failure"] != "", "replicate"].nunique()
    surfaces, units = fitted.adults, [f"{settings.unit}s"]
    units += ["hauls"] * (surfaces is not None and surfaces.hauls is not None)
    units += ["incubation samples"] * (fitted.survey.incubation is not None)
    text = (
        f"Errors came from {settings.replicates:,} bootstrap replicates. Each {scheme} the {listed(units)}, "
        f"and repeated every estimated step. {failed or 'None'} failed, and none was trimmed. The "
        "coefficient of variation (CV) and the 95% intervals follow from the replicates' spread, on the log "
        "scale for totals."
    )
    if exact := _taken_as_exact(fitted.survey.settings):
        text += f" They leave out the error of what was given without one: {listed(exact)}."
    return text


def _taken_as_exact(settings: Settings) -> list[str]:
    mortality, given = settings.eggs.mortality, None if settings.season else settings.adults
    exact = {
        "egg development": settings.ageing.incubation is None,
        "mortality": mortality.value is not None and not mortality.se,
    }
    if given is not None:
        published = "F" in given.sampled and given.fecundity.slope is not None
        exact["the fecundity line"] = published and not given.fecundity.cv
        exact |= {name: each.value is not None and not each.cv for name, each in given.parameters.items()}
    return [name for name, is_exact in exact.items() if is_exact]
