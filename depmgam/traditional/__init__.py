"""The traditional, design-based estimate: strata, the mortality curve, haul means and the delta method."""

from depmgam.traditional.adults import HaulMeans, haul_mean, haul_means
from depmgam.traditional.cufes import CufesRegions, cufes_regions
from depmgam.traditional.curve_rows import yolk_sac_cohorts
from depmgam.traditional.delta_method import biomass_table, spawning_biomass
from depmgam.traditional.stratified import StratifiedProduction, stratified_production, update_with_prior

__all__ = [
    "CufesRegions",
    "HaulMeans",
    "StratifiedProduction",
    "biomass_table",
    "cufes_regions",
    "haul_mean",
    "haul_means",
    "spawning_biomass",
    "stratified_production",
    "update_with_prior",
    "yolk_sac_cohorts",
]
