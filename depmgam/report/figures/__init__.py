"""The figures of a run. Each function draws from a `Result` alone, takes `ax` and returns it."""

from depmgam.report.figures.maps import plot_map

__all__ = ["plot_map"]
