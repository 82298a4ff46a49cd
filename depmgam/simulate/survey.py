"""One simulated survey, as tables and as files."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import pandas as pd
import shapely

from depmgam.errors import InputError
from depmgam.simulate import files
from depmgam.simulate.biscay import REGIONS, survey_area
from depmgam.simulate.chance import stream
from depmgam.simulate.development import incubate
from depmgam.simulate.hauls import trawl
from depmgam.simulate.scenario import Scenario
from depmgam.simulate.stock import Stock, Truth
from depmgam.simulate.tows import catch_eggs, sail


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSurvey:
    """The three tables of a survey, its limits and regions in degrees, and the truth behind them."""

    scenario: Scenario
    seed: int
    stations: pd.DataFrame
    incubation: pd.DataFrame
    adults: pd.DataFrame
    limits: shapely.Geometry
    regions: Mapping[str, shapely.Geometry]
    truth: Truth

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write the survey's files, and return the path of its `survey.toml`.

        The folder is made if need be. If it holds a file of the same name, nothing is written.
        """
        texts = {
            "stations.csv": files.table_text(self.stations),
            "incubation.csv": files.table_text(self.incubation),
            "adults.csv": files.table_text(self.adults),
            "limits.geojson": files.polygons_text({"Simulated survey": self.limits}),
            "regions.geojson": files.polygons_text(self.regions),
            "truth.json": files.truth_text(self.truth, self.scenario, self.seed),
            "survey.toml": files.settings_text(self.scenario, self.seed),
        }
        files.write_new_files(Path(folder), texts)
        return Path(folder) / "survey.toml"

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.truth!r}"

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>{self.truth._repr_html_()}"

    def _heading(self) -> str:
        return (
            f"Simulated survey of {self.scenario.year} (seed {self.seed}): {len(self.stations):,} tows, "
            f"and {len(self.adults):,} fish in {self.scenario.hauls:,} hauls"
        )


def simulate_survey(scenario: Scenario | None = None, *, seed: int = 1) -> SimulatedSurvey:
    """Survey a scenario's stock. Each seed, and each year, gives an independent sample."""
    scenario = scenario or Scenario()
    if not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise InputError(f"The seed is {seed!r}, but must be a whole number from 0 to {2**32 - 1}.")
    stock, year = Stock(scenario), scenario.year
    stations = sail(stream("stations", year, seed), scenario)
    return SimulatedSurvey(
        scenario=scenario,
        seed=int(seed),
        stations=catch_eggs(stream("eggs", year, seed), stock, stations),
        incubation=incubate(stream("incubation", year, seed), scenario.temperature),
        adults=trawl(stream("adults", year, seed), stock),
        limits=survey_area().limits,
        regions=dict(REGIONS),
        truth=stock.truth(),
    )


def write_example(folder: str | os.PathLike[str]) -> Path:
    """Write the example survey, and return the path of its `survey.toml`. No file is overwritten."""
    return simulate_survey().write(folder)
