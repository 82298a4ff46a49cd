"""Mortality, and the surface of daily egg production by either estimator."""
