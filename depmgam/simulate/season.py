"""A simulated spawning season, surveyed in periods with gaps between them."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import RandomState
from scipy.ndimage import gaussian_filter1d

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.simulate import files
from depmgam.simulate.sampling import KM_PER_DEGREE, TRANSECT_GAP, station_positions
from depmgam.simulate.scenario import between, check_kind, check_ranges, check_seed
from depmgam.simulate.stock import MIDDLE_LATITUDE, gamma_noise, habitat, habitat_grid, stream, survey_area

FEMALE_SHARE, WEIGHT_FACTOR = 0.5, 1.08
STAGE_1_HOURS = "exp(6.90 - 1.31 * log(temp))"
_PULSE_DAYS = 4.0
_GROUNDS_SD_DEGREES = 0.8
_SKIPPED_SHARE = 0.002  # a ship leaves out the transects at either end that hold less of a period's eggs

SETTINGS = """\
# SIMULATED DATA. The coast is the Bay of Biscay's, but the fish and eggs are invented
# by depmgam.simulate (seed {seed}). truth.json holds the true values to compare with a run's.

name = "Simulated spawning season, Bay of Biscay"
year = {year}

[area]
limits = "limits.geojson"

[eggs]
file = "stations.csv"
mortality = 0  # only stage 1 is counted

[ageing]
stage_end_hours = ["{hours}"]

[season]
start = {start}
end = {end}
rectangle_degrees = [{width:g}, {height:g}]  # of longitude and latitude
realised_fecundity = {{ value = {fecundity:.6g}, cv = {cv:g} }}  # eggs a year per gram of female
female_share = {female_share}
weight_factor = {weight_factor}

[season.periods]
{periods}
"""


@dataclass(frozen=True, kw_only=True)
class SeasonScenario:
    """A stock that spawns for months, and the periods in which it is surveyed. It resembles mackerel.

    Parameters
    ----------
    year : int
        The season starts on 1 February. Each year has spawning pulses and patches of its own.
    ssb : float
        The true spawning biomass, in tonnes.
    realised_fecundity : float
        The true eggs a year per gram of female.
    fecundity_cv : float
        The error with which each survey measures that, and which its settings state.
    days : int
        The length of the season.
    peak : float
        When spawning peaks, as a share of the season.
    pulses : float
        The CV of the swings in daily production, each a week or two long, about the season's smooth curve.
    northward_shift : float
        The degrees of latitude by which the spawning grounds move during the season.
    patchiness : float
        The CV of the eggs between tows at one place and time.
    periods : int
        The survey periods, which are spread evenly over the season.
    period_days : int
        The length of each. The ship sails from south to north in that time.
    tows : int
        The tows of a period that covers the whole area. Empty waters at either end are left out.
    net_area : float
        The effective area of a tow, in m².

    Examples
    --------
    >>> season = simulate_season(SeasonScenario(periods=4, period_days=15, tows=60), seed=2)
    >>> season.stations["period"].nunique(), season.truth["ssb"]
    (4, 300000.0)
    """

    year: int = between(2025, 1900, 2200)
    ssb: float = between(300_000.0, 1, 1e8)
    realised_fecundity: float = between(1200.0, 10, 50_000)
    fecundity_cv: float = between(0.08, 0, 1)
    days: int = between(170, 20, 360)
    peak: float = between(0.42, 0.2, 0.8)
    pulses: float = between(0.15, 0, 1)
    northward_shift: float = between(2.5, -4, 4)
    patchiness: float = between(1.0, 0, 5)
    periods: int = between(5, 1, 20)
    period_days: int = between(20, 1, 360)
    tows: int = between(150, 20, 5000)
    net_area: float = between(0.5, 0.005, 10)

    def __post_init__(self) -> None:
        check_ranges(self)
        if self.periods * self.period_days > self.days:
            raise InputError(
                f"SeasonScenario: {self.periods} periods of {self.period_days} days do not fit in a season "
                f"of {self.days}. Lower periods or period_days."
            )


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedSeason:
    """The tows of one simulated season, and the truth behind them.

    Attributes
    ----------
    scenario : SeasonScenario
        The stock and the design.
    seed : int
        The seed of this sample.
    stations : DataFrame
        A row per tow: period, position, time (UTC), depth (m), temp (°C), efarea (m²) and stage_1.
    measured_fecundity : float
        The realised fecundity that the settings will state, in eggs a year per gram.
    truth : dict
        `annual_egg_production` (eggs) and `ssb` (t).
    curve : Series
        The true eggs spawned on each date.
    """

    scenario: SeasonScenario
    seed: int
    stations: pd.DataFrame
    measured_fecundity: float
    truth: dict[str, float]
    curve: pd.Series

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write the season's tows, limits, settings and `truth.json`.

        Parameters
        ----------
        folder : path
            It is made if need be. If it holds a file of the same name, nothing is written.

        Returns
        -------
        Path
            The `season.toml`, ready for `depmgam.run`.
        """
        truth = {"format_version": files.TRUTH_FORMAT_VERSION, "simulated": True, **self.truth}
        texts = {
            "stations.csv": files.table_text(self.stations),
            "limits.geojson": files.polygons_text({"Simulated survey": survey_area().limits}),
            "truth.json": json.dumps(truth | {"seed": self.seed, "scenario": asdict(self.scenario)}, indent=2)
            + "\n",
            "season.toml": self._settings_text(),
        }
        files.write_new_files(Path(folder), texts)
        return Path(folder) / "season.toml"

    def _settings_text(self) -> str:
        scenario, dates = self.scenario, self.curve.index.date
        # As on the mackerel survey, about every other row of rectangles holds a transect.
        spacing = np.sqrt(survey_area().area / (TRANSECT_GAP * scenario.tows)) / KM_PER_DEGREE
        periods = (
            f"{number} = [{dates[first]}, {dates[first + scenario.period_days - 1]}]"
            for number, first in enumerate(_first_days(scenario), 1)
        )
        return SETTINGS.format(
            seed=self.seed,
            year=scenario.year,
            hours=STAGE_1_HOURS,
            start=dates[0],
            end=dates[-1],
            width=max(np.ceil(40 * spacing) / 20, 0.05),
            height=max(np.ceil(11 * TRANSECT_GAP * spacing) / 20, 0.05),
            fecundity=self.measured_fecundity,
            cv=scenario.fecundity_cv,
            female_share=FEMALE_SHARE,
            weight_factor=WEIGHT_FACTOR,
            periods="\n".join(periods),
        )

    def __repr__(self) -> str:
        return (
            f"Simulated season of {self.scenario.year} (seed {self.seed}): {len(self.stations):,} tows in "
            f"{self.scenario.periods} periods\nTruth: {self.truth['annual_egg_production']:.4g} eggs, from "
            f"{self.truth['ssb']:,.0f} t"
        )


def simulate_season(scenario: SeasonScenario | None = None, *, seed: int = 1) -> SimulatedSeason:
    """Simulate the plankton tows of a spawning season that is surveyed in periods.

    Parameters
    ----------
    scenario : SeasonScenario, optional
        The stock and the design. The default has five periods of 20 days in a season of 170.
    seed : int
        Each seed gives an independent sample of the same season.

    Returns
    -------
    SimulatedSeason
        The tows and the truth. Its `write` makes the files for a run.
    """
    scenario = SeasonScenario() if scenario is None else scenario
    check_kind("scenario", scenario, SeasonScenario)
    check_seed(seed)
    spawning, random = _Spawning(scenario), stream("stations", scenario.year, seed)
    periods = [_survey_period(random, spawning, first) for first in _first_days(scenario)]
    stations = pd.concat(periods, keys=range(1, len(periods) + 1), names=["period"]).reset_index(level=0)
    error = gamma_noise(stream("adults", scenario.year, seed), scenario.fecundity_cv, 1)[0]
    truth = {"annual_egg_production": float(spawning.curve.sum()), "ssb": scenario.ssb}
    measured = float(scenario.realised_fecundity * error)
    return SimulatedSeason(
        scenario, int(seed), stations.reset_index(drop=True), measured, truth, spawning.curve
    )


class _Spawning:
    """The true eggs of each day, on grounds that follow the shelf edge and move along it."""

    def __init__(self, scenario: SeasonScenario) -> None:
        self.scenario, random = scenario, stream("grounds", scenario.year)
        self.waves = random.normal(0, 1.5, (2, 12)), random.uniform(0, 2 * np.pi, 12)
        share = (np.arange(scenario.days) + 0.5) / scenario.days
        swings = gaussian_filter1d(random.normal(size=scenario.days), _PULSE_DAYS)
        eggs = share ** (6 * scenario.peak) * (1 - share) ** (6 * (1 - scenario.peak))
        eggs *= np.exp(scenario.pulses * swings / swings.std())
        total = scenario.ssb * 1e6 / WEIGHT_FACTOR * FEMALE_SHARE * scenario.realised_fecundity
        dates = pd.date_range(f"{scenario.year}-02-01", periods=scenario.days, name="date")
        self.curve = pd.Series(total * eggs / eggs.sum(), dates, name="egg_production")
        grid = habitat_grid()
        m2 = 1e6 * grid["area"].to_numpy() * self._lasting(grid)
        sums = [m2 @ self._moving(grid, day) for day in range(scenario.days)]
        self.scale = self.curve.to_numpy() / sums

    def p0(self, places: pd.DataFrame, day: np.ndarray | int) -> FloatArray:
        """Eggs/m²/day at rows of `habitat`, on whole days since the start."""
        return np.asarray(self.scale[day] * self._lasting(places) * self._moving(places, day))

    def _lasting(self, places: pd.DataFrame) -> FloatArray:
        frequency, phase = self.waves
        patches = np.cos(places[["lon", "lat"]].to_numpy() @ frequency + phase).sum(axis=1) / np.sqrt(6)
        edge = np.exp(-(((places["shelf"] - 0.85) / 0.3) ** 2) / 2 - (places["beyond"] / 20) ** 2)
        return np.asarray(edge * np.exp(0.5 * patches))

    def _moving(self, places: pd.DataFrame, day: np.ndarray | int) -> FloatArray:
        centre = MIDDLE_LATITUDE + self.scenario.northward_shift * ((day + 0.5) / self.scenario.days - 0.5)
        return np.asarray(np.exp(-(((places["lat"].to_numpy() - centre) / _GROUNDS_SD_DEGREES) ** 2) / 2))


def _first_days(scenario: SeasonScenario) -> list[int]:
    """Equal gaps between the periods, and half a gap at each end of the season."""
    share = scenario.days / scenario.periods
    return [int(share * (number + 0.5) - scenario.period_days / 2) for number in range(scenario.periods)]


def _survey_period(random: RandomState, spawning: _Spawning, first: int) -> pd.DataFrame:
    scenario = spawning.scenario
    lon, lat, transect = station_positions(random, scenario.tows)
    places = habitat(lon, lat).assign(transect=transect)
    eggs = np.bincount(transect, spawning.p0(places, first + scenario.period_days // 2))
    reached = np.minimum(eggs.cumsum(), eggs[::-1].cumsum()[::-1]) > _SKIPPED_SHARE * eggs.sum()
    places = places[reached[transect]]

    day = first + scenario.period_days * (np.arange(len(places)) + 0.5) / len(places)
    temp = (11.5 + 4 * day / scenario.days - 0.5 * (places["lat"] - MIDDLE_LATITUDE)).round(1)
    efarea = (scenario.net_area * random.uniform(0.7, 1.3, len(places))).round(4)
    stage_1_days = np.exp(6.90 - 1.31 * np.log(temp)) / 24
    expected = spawning.p0(places, day.astype(int)) * stage_1_days * efarea
    time = spawning.curve.index[0].tz_localize("UTC") + pd.to_timedelta(np.floor(1440 * day), unit="min")
    return places[["transect", "lon", "lat"]].assign(
        time=time,
        depth=places["depth"].round().astype(int),
        temp=temp,
        efarea=efarea,
        stage_1=random.poisson(expected * gamma_noise(random, scenario.patchiness, len(places))),
    )
