"""Simulated surveys of a sardine-like stock in the Bay of Biscay, whose true size is known.

>>> survey = simulate_survey(Scenario(ssb=80_000, tows=200, hauls=20), seed=3)
>>> len(survey.stations), survey.adults["haul"].nunique(), round(survey.truth.ssb)
(200, 20, 80000)
"""

from depmgam.simulate.pump import Pump, with_pump
from depmgam.simulate.scenario import Flaws, Scenario
from depmgam.simulate.season import SeasonScenario, SimulatedSeason, simulate_season
from depmgam.simulate.stock import Truth
from depmgam.simulate.survey import SimulatedSurvey, simulate_survey, write_example

__all__ = [
    "Flaws",
    "Pump",
    "Scenario",
    "SeasonScenario",
    "SimulatedSeason",
    "SimulatedSurvey",
    "Truth",
    "simulate_season",
    "simulate_survey",
    "with_pump",
    "write_example",
]
