"""How the pump, and any other sampler, entered the egg surface."""

from depmgam.eggs import EggProduction
from depmgam.eggs.production.joint_estimator import JointProduction
from depmgam.printing import listed
from depmgam.survey.settings import Settings
from depmgam.survey.settings.samplers import CUFES
from depmgam.tables.problems import counted


def sampler_methods(settings: Settings, production: EggProduction) -> dict[str, str]:
    """A paragraph of the methods, or none if the tows alone were fitted."""
    sentences = _joint_fit(production) if isinstance(production, JointProduction) else []
    for name in settings.samplers_as("covariate"):
        if name in production.layout.grid:
            sentences.append(
                f'The samples of "{name}" were mapped by a Tweedie GAM of their own, and the log of that map '
                "was a covariate of the egg surface."
            )
    return {"Other samplers": " ".join(sentences)} if sentences else {}


def _joint_fit(production: JointProduction) -> list[str]:
    sentences = []
    for at, sampler in enumerate(production.layout.samplers):
        pump, conversion = sampler.name == CUFES, production.conversions[at]
        name = "the continuous egg sampler (CUFES; Checkley et al. 1997)" if pump else f'"{sampler.name}"'
        effects = [str(each).removeprefix(f"{sampler.name}_") for each in sampler.effects.columns[1:]]
        effects = ["the day" if each == "day" else each for each in effects]
        given, paired = sampler.settings.conversion, (production.layout.own_samples[at] >= 0).sum()
        power = production.patches.power[at]
        sentences += [
            f"The {counted(len(sampler.samples), 'sample')} of {name} were fitted in the same GAM, with a "
            "dispersion of their own. They gave the shape of the surface, and the tows its level.",
            f"Their share of the eggs was allowed to change with {listed(effects)}." if effects else "",
            f"On average the sampler took {conversion.value:.3g} eggs "
            f"{'a minute' if pump else 'per unit of effort'} (CV {conversion.cv:.0%}) where the tows found "
            "one egg/m²"
            + (f", which weighs in a given {given.value:g} (CV {given.cv:.0%})." if given else "."),
            f"For the patches that they share, each of the {counted(paired, 'tow')} beside a sample was "
            f"modelled given that sample's catch over its fit, to the power {power:.2f}." * bool(paired),
        ]
    sentences.append(
        "Any bootstrap replicate weighted whole stretches of the track, since neighbours are alike."
    )
    return list(filter(None, sentences))
