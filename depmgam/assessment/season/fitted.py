"""A season of periods: its samples, its two estimates of annual egg production, and their words."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from depmgam.adults import AdultSurfaces
from depmgam.assessment.daily import Samples
from depmgam.assessment.description.eggs import development, mortality, surface_of
from depmgam.assessment.description.formulas import smooths_in_words, terms_in_words
from depmgam.assessment.description.samplers import sampler_methods
from depmgam.assessment.fitted import FittedEggs, FittedSurvey, describe_bootstrap
from depmgam.assessment.inputs import development_of, egg_model_of, egg_samples, with_changes
from depmgam.assessment.season.annual import HIGHEST_IN_GAP, AnnualBiomass
from depmgam.assessment.season.areas import SeasonAreas
from depmgam.assessment.season.checks import check_season, check_settings
from depmgam.assessment.season.tables import season_tables
from depmgam.assessment.season.track import season_design
from depmgam.assessment.tables.samplers import sampler_tables
from depmgam.assessment.tables.samples import describe_observation
from depmgam.biomass.grid import regions_of
from depmgam.eggs import EggProduction
from depmgam.eggs.ageing.staged_eggs import stage_clean_tows
from depmgam.eggs.production.fit_as_stated import FitAsStated
from depmgam.eggs.production.mortality import FittedMortality
from depmgam.errors import Finding
from depmgam.estimate import Estimate
from depmgam.inference.bootstrap import Draws
from depmgam.inference.intervals import StatedEstimates
from depmgam.inference.spatial_method import SpatialMethod
from depmgam.quantities import ANNUAL_EGGS
from depmgam.results.result import SeasonResult
from depmgam.survey import Survey
from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles import Rectangles
from depmgam.traditional.rectangles_season import (
    RectangleEstimate,
    annual_ssb,
    rectangle_estimate,
    season_parts,
)


@dataclass(frozen=True)
class SeasonSamples(Samples):
    """Its `survey` has no adults, for which a season has no use. That of the `areas` is as it was given."""

    areas: SeasonAreas
    season: SeasonSettings

    @classmethod
    def of(cls, survey: Survey) -> Self:
        season = survey.settings.season
        assert season is not None
        check_settings(survey.settings, season)
        eggs, (areas, design) = egg_samples(survey), season_design(survey, season)
        as_stated = FitAsStated.of(egg_model_of(survey, design, eggs))
        return cls(
            with_changes(survey, "", adults=None), areas.covariates, None, eggs, as_stated, areas, season
        )

    def summed(self, production: EggProduction, surfaces: AdultSurfaces | None) -> AnnualBiomass:
        given, factors = self.season.realised_fecundity, np.ones(len(season_parts(self.season)))
        over_cells = (np.ones(len(production.geometry.grid)), *regions_of(production.geometry))
        return AnnualBiomass(
            production,
            None,
            *over_cells,
            self.season,
            self.survey.year,
            given.value if given else None,
            factors,
        )

    def fitted(self, gam: SpatialMethod) -> FittedSurvey:
        """The two methods share the tows and the coast, and nothing that either fits."""
        survey, geometry = self.areas.survey, self.areas.geometry
        rectangles = Rectangles(self.season.rectangle_degrees, geometry, survey.limits, survey.regions)
        traditional = rectangle_estimate(_youngest_stage_production(survey), rectangles, self.season)
        methods = {"gam": gam, "traditional": traditional_method([traditional], gam.biomass.regions)}
        eggs = FittedEggs(self.eggs, self.as_stated, gam)
        return FittedSeason(
            survey, geometry, methods, eggs, None, self.season, self.areas, rectangles, traditional
        )


@dataclass(frozen=True)
class FittedSeason(FittedSurvey):
    eggs: FittedEggs
    season: SeasonSettings
    areas: SeasonAreas
    rectangles: Rectangles
    traditional: RectangleEstimate
    view = SeasonResult

    def tables(self, draws: Draws) -> dict[str, pd.DataFrame]:
        annual = self.eggs.gam.biomass
        assert isinstance(annual, AnnualBiomass)
        tables = season_tables(annual, self.areas, self.rectangles, self.traditional, draws)
        check_season(annual, self.areas, tables["periods"])
        return tables | sampler_tables(self.survey, annual.production)

    def deliberate(self, finding: Finding) -> bool:
        """The default curve has few knots on purpose."""
        return self.survey.settings.eggs.formula is None and finding.subject == "s(season_day)"

    def describe(self, draws: Draws) -> dict[str, str]:
        geometry, gam, season = self.geometry, self.eggs.production, self.season
        cut = "" if self.survey.limits is None else ", cut to the limits that were given"
        rate = (
            f" It was {gam.mortality.value:.2f} per day."
            if isinstance(gam.mortality, FittedMortality)
            else ""
        )
        methods = {
            "Survey area": f"Each period had its own area, drawn from its stations{cut}. Together they held "
            f"{geometry.area:,.0f} km² of sea, in {len(geometry.grid):,} grid cells of "
            f"{geometry.cell_km:.3g} "
            "km.",
            "Egg development": development(self.survey),
            "Observation model": describe_observation(gam),
            "Egg mortality": mortality(self.survey.settings.eggs) + rate,
            "Model in space and time": _model(self),
            **sampler_methods(self.survey.settings, gam),
            "Traditional estimate": _traditional(self),
        }
        if (fecundity := season.realised_fecundity) is not None:
            error = f"CV {fecundity.cv:.0%}" if fecundity.cv else "taken as exact"
            methods["Spawning biomass"] = (
                "SSB was estimated by the annual egg production method. The season's eggs were divided by a "
                f"realised fecundity of {fecundity.value:,.4g} eggs a gram ({error}) and a female share of "
                f"{season.female_share:g}, and multiplied by a weight factor of {season.weight_factor:g}."
            )
        gaps = (
            " In each replicate, production wandered at random through every gap, by as much as the periods "
            "depart from the line between their neighbours. The intervals leave out any eggs outside the "
            "surveyed areas or the season's dates."
        )
        return methods | {
            "Uncertainty": describe_bootstrap(self, draws) + gaps * (not draws.replicates.empty)
        }


def traditional_method(components: Sequence[RectangleEstimate], regions: Iterable[str]) -> StatedEstimates:
    """The `traditional` rows of one component, or of the sum of several that share the error of fecundity."""
    estimates = {}
    for region in regions:
        eggs = [each.annual(region) for each in components]
        estimates[region, ANNUAL_EGGS] = Estimate(
            sum(e.value for e in eggs), math.hypot(*(e.se for e in eggs))
        )
        given = [fecundity for each in components if (fecundity := each.season.realised_fecundity)]
        if len(given) == len(components):
            tonnes = np.array(
                [annual_ssb(1, f.value, each.season) for f, each in zip(given, components, strict=True)]
            )
            ssb, se = tonnes * np.array([(each.value, each.se) for each in eggs]).T
            estimates[region, "ssb"] = Estimate(
                float(ssb.sum()), math.hypot(*se, ssb @ [each.cv for each in given])
            )
    return StatedEstimates(estimates)


def youngest_stage(survey: Survey) -> int:
    """The one stage that the traditional estimate counts."""
    return min(set(range(1, survey.stages + 1)) - set(survey.settings.eggs.exclude_stages))


def _youngest_stage_production(survey: Survey) -> pd.DataFrame:
    """The tows with `p0`: the youngest stage's eggs per m², over the days that it lasts."""
    others = [stage for stage in range(1, survey.stages + 1) if stage != youngest_stage(survey)]
    eggs = stage_clean_tows(survey.tows, development_of(survey), exclude_stages=others)
    count, exposure = eggs.totals(survey.settings.eggs.mortality.value or 0.0)
    return survey.tows.assign(p0=count / exposure)


def _model(fitted: FittedSeason) -> str:
    production = fitted.eggs.production
    if (fit := production.fit) is None:
        return "No egg was caught, so production is zero."
    sentences = [
        f"The eggs of each tow were fitted by a {fit.family.label} generalised additive model (GAM; "
        "Borchers et al. 1997), with the eggs expected of one day's spawning as its offset. The model of "
        f"log P₀ had {terms_in_words(surface_of(production)) or 'a constant alone'}.",
        "It was fitted in pygam." if fitted.survey.settings.engine == "pygam" else smooths_in_words(fit),
    ]
    if production.model.calibrate:
        scales = ", ".join(f"{scale:.2f}" for scale in production.period_scales * production.covariate_scales)
        sentences.append(f"The periods were scaled by {scales} to match their area-weighted catches.")
    sentences.append(
        "In each period the surface was summed over that period's own area. Across a gap, the earlier "
        f"period's area gives way evenly to the later one's, and production was held to {HIGHEST_IN_GAP:g} "
        "times "
        "that of the richer of the two. Before the first period and after the last, "
        "production falls in a straight line to zero at the season's ends, from no more than that period's "
        "mean."
    )
    return " ".join(filter(None, sentences))


def _traditional(fitted: FittedSeason) -> str:
    rate, cv = fitted.survey.settings.eggs.mortality.value, fitted.traditional.cv
    dying = f"a mortality of {rate:g} per day" if rate else "no mortality"
    width, height = fitted.season.rectangle_degrees
    text = (
        "The same tows also gave the traditional estimate by rectangles, as in the ICES mackerel survey. "
        f"Each tow's eggs of stage {youngest_stage(fitted.survey)} per m² were divided by that stage's "
        f"duration, with {dying}, and averaged by period in rectangles of {width:g}° of longitude by "
        f"{height:g}° of latitude. An unsampled rectangle with two sampled edge neighbours took the mean of "
        "its sampled neighbours. A gap took the value at its middle on the line between the periods' middles."
    )
    if math.isnan(cv):
        return f"{text} No rectangle had repeated positive tows, so there is no variance."
    return (
        f"{text} The variance takes a tow's CV as {cv:.2f}, from the rectangles with repeated positive tows. "
        "It leaves out the error of interpolating the gaps."
    )
