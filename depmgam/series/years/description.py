"""What the years of a series shared, in paragraphs that a paper could use."""

from collections.abc import Sequence

from depmgam.adults.parameter_models import Surface
from depmgam.adults.sharing.fecundity import SharedFecundity
from depmgam.biomass import SpatialBiomass
from depmgam.eggs.observation.sharing import FEWEST_FOR_TREND
from depmgam.eggs.production.mortality import JointMortality
from depmgam.eggs.production.stages_estimator import StageProduction
from depmgam.eggs.production.usual_grounds import COVARIATE
from depmgam.printing import listed
from depmgam.survey.settings import PARAMETERS
from depmgam.survey.settings.series import SeriesSettings


def describe_sharing(joint: Sequence[SpatialBiomass], shared: SeriesSettings) -> dict[str, str]:
    """A paragraph for each kind of sharing. It says what was done, which may be less than was allowed."""
    eggs = [each.production for each in joint]
    adults = [each.adults for each in joint if each.adults is not None]
    observed = [each.observation for each in eggs if isinstance(each, StageProduction) and each.observation]
    shapes = [
        name
        for name in PARAMETERS
        if any(isinstance(own := each.surfaces[name], Surface) and own.usual for each in adults)
    ]
    changes = listed([str(year) for year in shared.gear_changes]) if shared.gear_changes else ""
    rates = sum(isinstance(each.mortality, JointMortality) for each in eggs)
    trend = ", a trend with the year's temperature" * (rates >= FEWEST_FOR_TREND)

    def paragraph(setting: str, years: int, text: str) -> str:
        if not getattr(shared, setting):
            return f"Not shared, because  {setting} = false."
        if years < 2:
            return "Not shared, because it was given, or fewer than two years estimate it in the same way."
        return f"In {f'all {years}' if years == len(joint) else f'{years} of the {len(joint)}'} years, {text}"

    found = {
        "Level of egg production": "Never shared. Each year's total follows from its own catch of eggs.",
        "Egg mortality": paragraph(
            "share_mortality",
            rates,
            f"Z was a common rate{trend} and a yearly departure. The likelihood of the stage counts chose "
            "how far Z varied (after Bernal et al. 2011).",
        ),
        "Observation model": paragraph(
            "share_observation",
            sum(each.has_parts for each in observed),
            "the spawning time, the pace of development, the misreading of stages and the catchability of "
            "young and old eggs had common values, with yearly departures whose size the likelihood chose."
            + f" New values began in {changes}."
            * bool(changes),
        ),
        "Spawning grounds": paragraph(
            "share_grounds",
            sum(COVARIATE in each.layout.tows for each in eggs),
            "the egg surface had the log of the other years' mean shape as a covariate. The year's own tows "
            "chose its coefficient, and its smooths were the departure from that shape.",
        ),
    }
    if adults:
        found["Batch fecundity"] = paragraph(
            "share_fecundity",
            sum(isinstance(each.hauls and each.hauls.fecundity, SharedFecundity) for each in adults),
            "the shape of the curve was drawn towards their mean, as far as the differences between them "
            "allowed. Its level came from the year's own batch counts.",
        )
        found["Adult surfaces"] = paragraph(
            "share_adults",
            sum(
                any(isinstance(own, Surface) and own.usual for own in each.surfaces.values())
                for each in adults
            ),
            f"the surface{'s' * (len(shapes) > 1)} of {listed(shapes or ['none'])} had a shape fitted to all "
            "their hauls. Each year had its own mean, and a penalised departure from that shape.",
        )
    return found
