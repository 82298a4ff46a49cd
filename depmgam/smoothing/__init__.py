"""Generalised additive models with mgcv's formulas, families and answers. Knows nothing of fish."""

from depmgam.smoothing.comparison import anova, compare
from depmgam.smoothing.diagnostics.check import Check
from depmgam.smoothing.diagnostics.cross_validation import CrossValidation
from depmgam.smoothing.fit import Fit, load_fit
from depmgam.smoothing.formulas.formula import formula_variables
from depmgam.smoothing.inference.summary import Anova, Summary
from depmgam.smoothing.specification import bam, gam

__all__ = [
    "Anova",
    "Check",
    "CrossValidation",
    "Fit",
    "Summary",
    "anova",
    "bam",
    "compare",
    "formula_variables",
    "gam",
    "load_fit",
]
