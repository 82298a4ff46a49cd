"""Egg development, ageing, mortality and production."""

from depmgam.eggs.cohorts import daily_cohorts
from depmgam.eggs.counts import StagedEggs, stage_eggs
from depmgam.eggs.cufes import CufesRegions, cufes_regions
from depmgam.eggs.development import Development, LoCurve, StageEnds
from depmgam.eggs.incubation import fit_incubation, fit_lo_curve
from depmgam.eggs.mortality import estimate_mortality
from depmgam.eggs.production import egg_production
from depmgam.eggs.spawning import SpawningTime
from depmgam.eggs.stratified import StratifiedProduction, stratified_production, update_with_prior
from depmgam.eggs.surface import EggProduction
from depmgam.eggs.yolk_sac import yolk_sac_cohorts
from depmgam.surfaces import Covariates

__all__ = [
    "Covariates",
    "CufesRegions",
    "Development",
    "EggProduction",
    "LoCurve",
    "SpawningTime",
    "StageEnds",
    "StagedEggs",
    "StratifiedProduction",
    "cufes_regions",
    "daily_cohorts",
    "egg_production",
    "estimate_mortality",
    "fit_incubation",
    "fit_lo_curve",
    "stage_eggs",
    "stratified_production",
    "update_with_prior",
    "yolk_sac_cohorts",
]
