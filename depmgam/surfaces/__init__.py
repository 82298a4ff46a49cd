"""What the egg and adult surfaces share: formulas, covariates, position and extrapolation. Internal."""

from depmgam.surfaces.covariates import Covariates, matching_covariates, measured_among, within_range
from depmgam.surfaces.formulas import (
    additive_terms,
    distinct_positions,
    factor_variables,
    in_model_of,
    refuse_reserved,
    right_side,
)
from depmgam.surfaces.position import nearest_sampled_cell, require_same_stations

__all__ = [
    "Covariates",
    "additive_terms",
    "distinct_positions",
    "factor_variables",
    "in_model_of",
    "matching_covariates",
    "measured_among",
    "nearest_sampled_cell",
    "refuse_reserved",
    "require_same_stations",
    "right_side",
    "within_range",
]
