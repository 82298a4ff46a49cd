"""Generalised additive models with mgcv's formulas, families and answers. Knows nothing of fish."""

from depmgam.smoothing.comparison import anova, compare
from depmgam.smoothing.delta.fit import DeltaFit
from depmgam.smoothing.diagnostics.check import Check
from depmgam.smoothing.diagnostics.cross_validation import CrossValidation
from depmgam.smoothing.fit import Fit
from depmgam.smoothing.formulas.formula import formula_variables
from depmgam.smoothing.inference.summary import Anova, Summary
from depmgam.smoothing.loading import load_fit
from depmgam.smoothing.mixed import gamm
from depmgam.smoothing.specification import bam, delta_gam, gam

__all__ = [
    "Anova",
    "Check",
    "CrossValidation",
    "DeltaFit",
    "Fit",
    "Summary",
    "anova",
    "bam",
    "compare",
    "delta_gam",
    "formula_variables",
    "gam",
    "gamm",
    "load_fit",
]
