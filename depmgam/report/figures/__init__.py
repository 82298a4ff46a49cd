"""The figures of a run. Each function draws from a `Result` alone, takes `ax` and returns it."""

from depmgam.report.figures.charts.adults import (
    plot_at_age,
    plot_by_weight,
    plot_fecundity,
    plot_fish_sizes,
    plot_maturity,
)
from depmgam.report.figures.charts.coast import plot_along_coast
from depmgam.report.figures.charts.eggs import plot_development, plot_mortality
from depmgam.report.figures.charts.estimates import plot_estimates
from depmgam.report.figures.charts.series import plot_series
from depmgam.report.figures.charts.stages import plot_stages_by_hour
from depmgam.report.figures.charts.uncertainty import plot_plan, plot_replicates, plot_variance
from depmgam.report.figures.maps.covariates import plot_covariate
from depmgam.report.figures.maps.stations import plot_stations, plot_survey_area
from depmgam.report.figures.maps.surfaces import plot_map

__all__ = [
    "plot_along_coast",
    "plot_at_age",
    "plot_by_weight",
    "plot_covariate",
    "plot_development",
    "plot_estimates",
    "plot_fecundity",
    "plot_fish_sizes",
    "plot_map",
    "plot_maturity",
    "plot_mortality",
    "plot_plan",
    "plot_replicates",
    "plot_series",
    "plot_stages_by_hour",
    "plot_stations",
    "plot_survey_area",
    "plot_variance",
]
