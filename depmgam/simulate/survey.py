"""One simulated survey, as tables and as files."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import shapely

from depmgam.simulate import files
from depmgam.simulate.development import simulate_incubation
from depmgam.simulate.sampling import catch_eggs, simulate_stations
from depmgam.simulate.scenario import Scenario, check_kind, check_seed
from depmgam.simulate.stock import REGIONS, Stock, Truth, stream, survey_area
from depmgam.simulate.trawling import simulate_adults


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSurvey:
    """The tables of one simulated survey, and the truth behind them.

    Attributes
    ----------
    scenario : Scenario
        The stock and the design.
    seed : int
        The seed of this sample.
    stations : DataFrame
        A row per plankton tow: position, time (UTC), depth (m), temp (°C), efarea (m²) and eggs by stage.
    incubation : DataFrame
        A row per sample of the incubation experiment: temp, hours and eggs by stage.
    adults : DataFrame
        A row per fish, with lengths in cm and weights in grams.
    limits : shapely.Geometry
        The surveyed sea, in degrees.
    regions : dict of shapely.Geometry
        The regions by name, in degrees.
    truth : Truth
        What a run should find.
    cufes : DataFrame or None
        From `with_pump`, a row per pump sample: position, time, temp, minutes and the count of eggs.
    """

    scenario: Scenario
    seed: int
    stations: pd.DataFrame
    incubation: pd.DataFrame
    adults: pd.DataFrame
    limits: shapely.Geometry
    regions: Mapping[str, shapely.Geometry]
    truth: Truth
    cufes: pd.DataFrame | None = None

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write the survey's tables, polygons, settings and `truth.json`.

        Parameters
        ----------
        folder : path
            It is made if need be. If it holds a file of the same name, nothing is written.

        Returns
        -------
        Path
            The `survey.toml`, ready for `depmgam.run`.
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
        if self.cufes is not None:
            texts["cufes.csv"] = files.table_text(self.cufes)
            texts["survey.toml"] += '\n[cufes]\n# A row per sample of the pump.\nfile = "cufes.csv"\n'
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
    """Simulate the plankton tows, incubation experiment and trawl hauls of one survey.

    Parameters
    ----------
    scenario : Scenario, optional
        The stock, the design and any flaws. The default is that of the example survey.
    seed : int
        Each seed, and each year of the scenario, gives an independent sample of the same stock.

    Returns
    -------
    SimulatedSurvey
        The tables and the truth. Its `write` makes the files for a run.

    Examples
    --------
    >>> survey = simulate_survey(Scenario(tows=100, hauls=10), seed=2)
    >>> len(survey.stations), round(survey.truth.ssb)
    (100, 200000)
    """
    scenario = Scenario() if scenario is None else scenario
    check_kind("scenario", scenario, Scenario)
    check_seed(seed)
    stock, year = Stock(scenario), scenario.year
    stations = simulate_stations(stream("stations", year, seed), scenario)
    return SimulatedSurvey(
        scenario=scenario,
        seed=int(seed),
        stations=catch_eggs(stream("eggs", year, seed), stream("flaws", year, seed), stock, stations),
        incubation=simulate_incubation(stream("incubation", year, seed), scenario.temperature),
        adults=simulate_adults(stream("adults", year, seed), stream("follicles", year, seed), stock),
        limits=survey_area().limits,
        regions=dict(REGIONS),
        truth=stock.truth(),
    )


def write_example(folder: str | os.PathLike[str]) -> Path:
    """Write the simulated example survey: the default scenario, with seed 1.

    Parameters
    ----------
    folder : path
        It is made if need be. No file is overwritten.

    Returns
    -------
    Path
        The `survey.toml`, ready for `depmgam.run`.
    """
    return simulate_survey().write(folder)
