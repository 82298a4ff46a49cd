"""The adult parameters: by haul, as means and as surfaces, with fecundity and maturity."""

from depmgam.adults.fecundity import Fecundity, fit_fecundity
from depmgam.adults.hauls import Hauls, haul_parameters
from depmgam.adults.reproduction.annual_fecundity import (
    batch_fecundity_glm,
    condition_indices,
)
from depmgam.adults.reproduction.ogive import Ogive, fit_ogive
from depmgam.adults.reproduction.season import SpawningSeason, spawning_season
from depmgam.adults.spawning_fraction import age_follicles, spawning_fraction_glm
from depmgam.adults.surfaces import AdultSurfaces, adult_surfaces
from depmgam.aliases import moved_names

__all__ = [
    "AdultSurfaces",
    "Fecundity",
    "HaulMeans",
    "Hauls",
    "Ogive",
    "SpawningSeason",
    "adult_surfaces",
    "age_follicles",
    "batch_fecundity_glm",
    "condition_indices",
    "fit_fecundity",
    "fit_ogive",
    "haul_mean",
    "haul_means",
    "haul_parameters",
    "spawning_fraction_glm",
    "spawning_season",
]
__getattr__ = moved_names(__name__)
