"""A whole run: the steps joined, their bootstrap, and what follows from it."""

from depmgam.assessment.checks import check_survey
from depmgam.assessment.planning import plan_survey
from depmgam.assessment.result import Result
from depmgam.assessment.running import run

__all__ = ["Result", "check_survey", "plan_survey", "run"]
