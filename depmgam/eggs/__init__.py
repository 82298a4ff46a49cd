"""Egg development, ageing, mortality and production."""

from depmgam.aliases import moved_names
from depmgam.eggs.ageing.cohorts import daily_cohorts
from depmgam.eggs.ageing.development import Development, LoCurve, StageEnds
from depmgam.eggs.ageing.incubation import fit_incubation, fit_lo_curve
from depmgam.eggs.ageing.spawning_time import SpawningTime
from depmgam.eggs.ageing.staged_eggs import StagedEggs, stage_eggs
from depmgam.eggs.production.estimation import egg_production
from depmgam.eggs.production.mortality import estimate_mortality
from depmgam.eggs.production.surface import EggProduction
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
__getattr__ = moved_names(__name__)
