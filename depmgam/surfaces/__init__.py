"""What the egg and adult surfaces share: their formulas and their covariates. Internal."""

from depmgam.surfaces.covariates import Covariates, matching_covariates, within_range
from depmgam.surfaces.formulas import (
    additive_terms,
    distinct_positions,
    factor_variables,
    in_model_of,
    right_side,
)

__all__ = [
    "Covariates",
    "additive_terms",
    "distinct_positions",
    "factor_variables",
    "in_model_of",
    "matching_covariates",
    "right_side",
    "within_range",
]
