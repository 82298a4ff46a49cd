"""A whole run of any kind: its model, the draws of its bootstrap, and the result that follows from them."""

from depmgam.assessment.checks import check_survey
from depmgam.assessment.planning import plan_survey
from depmgam.assessment.running import run
from depmgam.assessment.sensitivity import with_sensitivity
from depmgam.results.result import Result

__all__ = ["Result", "check_survey", "plan_survey", "run", "with_sensitivity"]
