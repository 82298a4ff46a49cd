"""Generalised additive models with mgcv's formulas, families and answers. Knows nothing of fish."""

from depmgam.smoothing.fit import Fit
from depmgam.smoothing.formula import formula_variables
from depmgam.smoothing.specification import gam

__all__ = ["Fit", "formula_variables", "gam"]
