"""The `traditional` rows of a run: once with their errors, once per replicate, and in words."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

import geofun
from depmgam.adults.hauls import Hauls, haul_weights, replicate_hauls
from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.mortality import Mortality
from depmgam.error_propagation import propagate
from depmgam.errors import InputError, gathered, pass_on, warn
from depmgam.estimate import Estimate
from depmgam.quantities import GRAMS_PER_TONNE
from depmgam.resampling import Method, Replicate, Resampler
from depmgam.survey import Survey
from depmgam.tables.problems import ProblemError
from depmgam.traditional.adults import TraditionalAdults
from depmgam.traditional.eggs import TraditionalEggs
from depmgam.traditional.strata import positive_stratum

T = TypeVar("T")

# The spawning area rests on the tows too, but no replicate draws it again, so its error is not known.
_TAKEN_AS_DRAWN = ("positive_area",)


@dataclass(frozen=True)
class StratifiedBiomass(Method):
    """The traditional estimate of a survey, as a method of the bootstrap."""

    eggs: TraditionalEggs
    adults: TraditionalAdults | None
    hauls: Hauls | None

    @cached_property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        """By region and quantity, with delta-method errors."""
        return {
            key: Estimate(value, math.nan if key[1] in _TAKEN_AS_DRAWN else float(np.linalg.norm(each)))
            for key, (value, each) in self._influences.items()
        }

    @property
    def positive(self) -> BoolArray:
        """Whether each tow is in the spawning area."""
        return np.asarray(self.eggs.layout.stratum >= 0)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """A bootstrap replaces these errors in a run's estimates, and working groups ask for both."""
        rows = [(*key, each.value, each.se, each.cv) for key, each in self.estimates.items()]
        return {"delta_method": pd.DataFrame(rows, columns=["region", "quantity", "estimate", "se", "cv"])}

    @property
    def description(self) -> dict[str, str]:
        return {"Traditional estimate": describe(self.eggs, self.adults)}

    @property
    def first_steps(self) -> Sequence[Callable[[Resampler], object]]:
        return [self.eggs.eggs.replicate, self._of_eggs]

    def _of_eggs(self, draws: Resampler) -> FloatArray:
        return draws.once_for_survey(id(self), lambda: self.eggs.replicate(draws))

    def replicate(self, draws: Resampler) -> Replicate:
        values = self._of_eggs(draws)
        if self.adults is not None:
            hauls, weights = replicate_hauls(self.hauls, draws), haul_weights(self.hauls, draws)
            values = np.append(values, self.adults.replicate(hauls, weights, draws))
        return Replicate(
            {
                key: math.nan if key[1] in _TAKEN_AS_DRAWN else value
                for key, value in self._rows(values).items()
            }
        )

    def unit_errors(self, region: str) -> FloatArray:
        units = self.eggs.units
        by_tow = self._influences[region, "egg_production"][1][: len(units)]
        return np.asarray(np.bincount(units, np.nan_to_num(by_tow)), float)

    def haul_counts(self, region: str) -> dict[str, int]:
        regions, adults = self.eggs.layout.regions, self.adults
        if adults is None:
            return {}
        if region in regions:
            return {
                name: adults.weighting.hauls(each[regions.index(region)])
                for name, each in adults.sizes.items()
            }
        ssb = np.array([self.estimates[name, "ssb"].value for name in regions])
        return {name: adults.effective_hauls(name, ssb) for name in adults.sizes}

    @cached_property
    def _influences(self) -> dict[tuple[str, str], tuple[float, FloatArray]]:
        """Each estimate, and the influence on it of each tow and then of each other source of error."""
        values, influence = self.eggs.estimate()
        if self.adults is not None:
            of_adults = self.adults.influence.reshape(len(self.adults.influence), -1)
            values, influence = np.r_[values, self.adults.point.ravel()], block_diag(influence, of_adults)
        influence = propagate(lambda at: np.array(list(self._rows(at).values())), values, influence)
        return {key: (value, influence[:, at]) for at, (key, value) in enumerate(self._rows(values).items())}

    def _rows(self, values: FloatArray) -> dict[tuple[str, str], float]:
        quantities, regions = self._quantities(values), self.eggs.layout.regions
        places = {"all": -1} | {name: at for at, name in enumerate(regions) if name != "all"}
        return {
            (region, name): float(found[at])
            for region, at in places.items()
            for name, found in quantities.items()
        }

    def _quantities(self, values: FloatArray) -> dict[str, FloatArray]:
        if self.adults is None:
            return self.eggs.regional(values)
        size = self.adults.point.size
        eggs = self.eggs.regional(values[:-size])
        production = eggs["egg_production"]
        weights = production[:-1] if production[-1] > 0 else self.eggs.layout.area
        regional = values[-size:].reshape(4, -1)
        W, R, F, S = np.column_stack([regional, _whole_stock(weights, *regional)])
        daily = R * F * S / W
        adults = {"W": W, "R": R, "F": F, "S": S, "daily_fecundity": daily}
        return eggs | adults | {"ssb": production / daily / GRAMS_PER_TONNE}


@dataclass(frozen=True)
class LeftBlank(Method):
    """In place of a traditional estimate that the samples cannot give."""

    positive: BoolArray
    regions: tuple[str, ...]
    has_own_errors = True

    @property
    def estimates(self) -> dict[tuple[str, str], Estimate]:
        blank = Estimate(math.nan, math.nan)
        return {(region, name): blank for region in self.regions for name in ("egg_production", "p0")}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {}

    @property
    def description(self) -> dict[str, str]:
        return {"Traditional estimate": "The samples gave none. The warnings say why."}


def stratified_biomass(
    survey: Survey,
    geometry: geofun.SurveyGeometry,
    eggs: StagedEggs,
    hauls: Hauls | None,
    mortality: Mortality | None,
) -> StratifiedBiomass | LeftBlank:
    """The design-based estimate, from the samples alone. `mortality` is a rate given or pooled.

    It stands beside the spatial estimate, so what it cannot give is left blank and stops nothing.
    """
    production = _or_blank("estimate", lambda: TraditionalEggs.prepare(survey, geometry, eggs, mortality))
    if production is None:
        caught = eggs.counts.sum(axis=1) + eggs.unstaged > 0
        positive = positive_stratum(survey.tows["lon"], survey.tows["lat"], caught)
        return LeftBlank(positive, ("all", *geometry.regions))
    adults, regions = None, production.layout.regions
    if (settings := survey.settings.adults) is not None:
        adults = _or_blank("SSB", lambda: TraditionalAdults.prepare(settings, hauls, geometry, regions))
    return StratifiedBiomass(production, adults, hauls)


def _or_blank(subject: str, step: Callable[[], T]) -> T | None:
    """What a step gives, or None with a finding. A fault in the files or the settings is still refused."""
    try:
        with gathered() as found:
            outcome = step()
    except ProblemError:
        raise
    except (InputError, ArithmeticError, np.linalg.LinAlgError) as error:
        warn(
            "traditional-left-blank",
            f"The traditional {subject} is left blank, and the spatial one stands alone. {error}",
        )
        return None
    pass_on(found)
    return outcome


def _whole_stock(eggs: FloatArray, W: FloatArray, R: FloatArray, F: FloatArray, S: FloatArray) -> FloatArray:
    """W, R, F and S over all the fish that the regions hold, so that the formula also gives the total SSB."""
    spawners = eggs / F
    females = spawners / S
    female_weight = females * W
    totals = [each.sum() for each in (eggs, spawners, females, female_weight, female_weight / R)]
    all_eggs, all_spawners, all_females, all_female_weight, biomass = totals
    return np.array(
        [
            all_female_weight / all_females,
            all_female_weight / biomass,
            all_eggs / all_spawners,
            all_spawners / all_females,
        ]
    )


_FITS = {
    "negative_binomial": "as a negative binomial GLM (ICES 2004)",
    "least_squares": "by non-linear least squares",
    "log_linear": "as a straight line through their logarithms",
}


def describe(eggs: TraditionalEggs, adults: TraditionalAdults | None) -> str:
    """The traditional estimate as a paragraph of a report's methods."""
    settings, tows = eggs.settings, np.count_nonzero(eggs.layout.stratum >= 0)
    stratum = "the spawning (positive) area, which holds the tows with eggs and the empty ones among them"
    if settings.cufes:
        stratum = (
            f"the region where a continuous egg sampler (CUFES; Checkley et al. 1997) took "
            f"{settings.cufes.threshold:g} or more eggs per minute (Lo et al. 2001)"
        )
    mortality = "estimated by region" if len(eggs.point.curves) > 1 else "estimated as one rate"
    if eggs.takes_mortality:
        mortality = f"taken as {eggs.ageing_mortality.value:.3g} per day"
    sentences = [
        "The same samples also gave the traditional, stratified estimate (Picquelle and Stauffer 1985)",
        f"It uses the {tows:,} tows in {stratum}",
        f"An exponential mortality curve was fitted to their daily cohorts of eggs"
        f"{' and yolk-sac larvae' if settings.yolk_sac else ''} {_FITS[settings.fit]}, with each tow "
        f"weighted by its area, and with mortality {mortality}",
    ]
    if settings.cufes:
        sentences.append(
            f"P₀ elsewhere was {eggs.ratio.value:.3g} times as high (standard error {eggs.ratio.se:.2g})"
        )
    if settings.bias_factor != 1:
        sentences.append(f"P₀ was multiplied by {settings.bias_factor:g}")
    if settings.prior:
        sentences.append(
            f"This survey's P₀ there, {eggs.unaided_p0:.4g} eggs/m²/day, was averaged with a prior of "
            f"{settings.prior.value:.4g}, which had {eggs.prior_weight:.0%} of the weight"
        )
    if settings.variance == "garcia":
        sentences.append("The variance of P₀ was scaled as in García et al. (1992), which overstates it")
    if adults is not None and adults.sizes:
        where = "each region's hauls" if adults.regions > 1 else "the hauls"
        sentences.append(
            f"The adult parameters ({', '.join(adults.sizes)}) were means over {where}, weighted by the "
            f"number of fish {'sampled' if adults.weighting.biomass is None else 'that they stand for'}"
        )
    return ". ".join(sentences) + "."
