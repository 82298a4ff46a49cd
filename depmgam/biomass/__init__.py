"""Biomass."""

from depmgam.biomass.at_age import NumbersAtAge, numbers_at_age, split_by_age
from depmgam.biomass.delta import biomass_table, spawning_biomass

__all__ = [
    "NumbersAtAge",
    "biomass_table",
    "numbers_at_age",
    "spawning_biomass",
    "split_by_age",
]
