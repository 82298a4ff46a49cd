"""Egg development, ageing, mortality and production."""

from depmgam.eggs.cufes import CufesRegions, cufes_regions
from depmgam.eggs.stratified import StratifiedProduction, stratified_production, update_with_prior
from depmgam.eggs.yolk_sac import yolk_sac_cohorts

__all__ = [
    "CufesRegions",
    "StratifiedProduction",
    "cufes_regions",
    "stratified_production",
    "update_with_prior",
    "yolk_sac_cohorts",
]
