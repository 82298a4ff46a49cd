"""Settings of the traditional, stratified estimate."""

from typing import Literal

from depmgam.survey.settings.base import Section


class TraditionalSettings(Section):
    """The traditional estimate that stands beside the spatial one."""

    fit: Literal["negative_binomial", "least_squares", "log_linear"] = "negative_binomial"
    """How the mortality curve is fitted."""
