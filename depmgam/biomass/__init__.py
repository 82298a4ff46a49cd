"""Spawning biomass: over a grid, by stratum, at age, and what follows from it."""

from depmgam.adults.reproduction.annual_fecundity import AnnualFecundity, annual_fecundity
from depmgam.aliases import moved_names
from depmgam.biomass.at_age import NumbersAtAge, numbers_at_age, split_by_age
from depmgam.biomass.by_weight import BiomassByWeight, biomass_by_weight
from depmgam.biomass.grid import SpatialBiomass, spatial_biomass
from depmgam.biomass.unsampled import PredictedBiomass, biomass_without_adults

__all__ = [
    "AnnualFecundity",
    "BiomassByWeight",
    "NumbersAtAge",
    "PredictedBiomass",
    "SpatialBiomass",
    "annual_fecundity",
    "biomass_by_weight",
    "biomass_table",
    "biomass_without_adults",
    "numbers_at_age",
    "spatial_biomass",
    "spawning_biomass",
    "split_by_age",
]
__getattr__ = moved_names(__name__)
