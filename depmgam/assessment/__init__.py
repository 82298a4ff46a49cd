"""A whole run: the steps joined, their bootstrap, and what follows from it."""

from depmgam.aliases import moved_names
from depmgam.assessment.planning import plan_survey
from depmgam.assessment.running import run
from depmgam.assessment.sensitivity import with_sensitivity
from depmgam.results.result import Result

__all__ = ["Result", "check_survey", "plan_survey", "run", "with_sensitivity"]

__getattr__ = moved_names(__name__)
