"""All that a run writes: its folder, tables, figures and documents. Nothing here makes an estimate."""

from depmgam.report.figures.change import plot_change, plot_change_map
from depmgam.report.figures.charts.adults import (
    plot_at_age,
    plot_by_weight,
    plot_fecundity,
    plot_fish_sizes,
    plot_maturity,
)
from depmgam.report.figures.charts.coast import plot_along_coast
from depmgam.report.figures.charts.eggs import plot_development, plot_mortality, plot_stages_by_hour
from depmgam.report.figures.charts.estimates import plot_estimates
from depmgam.report.figures.charts.samplers import plot_sampler
from depmgam.report.figures.charts.series import plot_season, plot_series
from depmgam.report.figures.charts.uncertainty import plot_plan, plot_replicates, plot_variance
from depmgam.report.figures.gam_plots import (
    plot_check,
    plot_effect,
    plot_effects,
    plot_residuals,
    plot_surface,
    plot_variogram,
)
from depmgam.report.figures.maps.ages import plot_age_map
from depmgam.report.figures.maps.series import plot_periods
from depmgam.report.figures.maps.stations import plot_covariate, plot_stations, plot_survey_area
from depmgam.report.figures.maps.surfaces import plot_map
from depmgam.report.run_folder import RunFolder
from depmgam.report.series import RunSeries, join_runs, write_series
from depmgam.report.storage.csv_tables import csv_text
from depmgam.report.storage.stored_run import load_run

__all__ = [
    "RunFolder",
    "RunSeries",
    "csv_text",
    "join_runs",
    "load_run",
    "plot_age_map",
    "plot_along_coast",
    "plot_at_age",
    "plot_by_weight",
    "plot_change",
    "plot_change_map",
    "plot_check",
    "plot_covariate",
    "plot_development",
    "plot_effect",
    "plot_effects",
    "plot_estimates",
    "plot_fecundity",
    "plot_fish_sizes",
    "plot_map",
    "plot_maturity",
    "plot_mortality",
    "plot_periods",
    "plot_plan",
    "plot_replicates",
    "plot_residuals",
    "plot_sampler",
    "plot_season",
    "plot_series",
    "plot_stages_by_hour",
    "plot_stations",
    "plot_surface",
    "plot_survey_area",
    "plot_variance",
    "plot_variogram",
    "write_series",
]
