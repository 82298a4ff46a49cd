"""The simulated stock and its sea, the French shelf of the Bay of Biscay.

The coast is real. The shelf edge is a sketch, and depth and temperature are invented from it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import shapely
from numpy.random import RandomState
from numpy.typing import ArrayLike
from scipy.special import expit

import geofun
from depmgam.arrays import FloatArray
from depmgam.simulate.scenario import Flaws, Scenario, pace_at_sea, true_spawning_time

# Inshore, the outline runs over land and across the mouths of the estuaries.
OUTLINE = (
    "POLYGON ((-2.6 43.2, -2.6 44.55, -3.5 45.35, -4.2 45.95, -5 46.55, -5.8 47.1, -5.8 47.45, -3.1 47.45, "
    "-2.55 47.25, -2.27 47, -2.05 46.8, -1.6 46.55, -1.53 46.22, -1.33 45.97, -1.2 45.83, -1.2 45.72, "
    "-1.1 45.5, -1.1 44.9, -1.23 44.72, -1.23 44.5, -1.1 44.3, -1.3 43.2, -2.6 43.2))"
)
COAST = (
    "LINESTRING (-3 43.42, -2.2 43.3, -1.6 43.42, -1.45 43.65, -1.25 44.5, -1.15 45.5, -1.25 46.1, "
    "-1.8 46.5, -2.15 46.85, -2.5 47.3, -3.1 47.55, -3.8 47.78, -4.4 47.8)"
)
SHELF_EDGE = (
    "LINESTRING (-3 43.58, -2.2 43.5, -1.95 43.65, -2.05 44, -2.1 44.6, -2.5 45, -3.2 45.5, -3.8 46, "
    "-4.5 46.5, -5.2 46.95, -6 47.4, -6.6 47.7)"
)
REGIONS = {"South": shapely.box(-6, 43, -1, 45.5), "North": shapely.box(-6, 45.5, -1, 48)}
MIDDLE_LATITUDE = 45.5
TRUTH_CELL_KM = 2.0
# Spawning grounds: latitude, its spread in degrees, place across the shelf, its spread, strength.
GROUNDS = np.array(
    [
        [43.95, 0.30, 0.45, 0.35, 0.8],
        [45.35, 0.35, 0.28, 0.20, 1.0],
        [47.00, 0.35, 0.20, 0.15, 0.9],
        [46.40, 0.40, 0.85, 0.13, 0.45],
    ]
)
EMPTY_BELOW = 0.06  # of a ground's usual peak; thinner stretches hold no fish at all

LENGTH_SD, HAUL_LENGTH_SD = 1.3, 0.7  # cm, within a haul and between hauls
LENGTH_AT_MATURITY, MATURITY_SPREAD = 14.5, 0.6  # cm
GONAD_SHARE = 0.06  # of ovary-free weight, when not hydrated
_STREAMS = ("grounds", "stations", "eggs", "incubation", "adults", "flaws", "pump", "follicles")


@cache
def survey_area() -> geofun.SurveyGeometry:
    """The limits, the regions, and a fine grid on which the truth is summed."""
    return geofun.survey_geometry(
        [-3.0], [MIDDLE_LATITUDE], limits=shapely.from_wkt(OUTLINE), regions=REGIONS, cell_km=TRUTH_CELL_KM
    )


def habitat(lon: ArrayLike, lat: ArrayLike) -> pd.DataFrame:
    """lon, lat, `shelf` (0 at the coast, 1 at the edge and beyond), `beyond` (km past the edge) and depth."""
    place = pd.DataFrame({"lon": np.asarray(lon), "lat": np.asarray(lat)})
    offshore = geofun.coast_distances(lon, lat, shapely.from_wkt(COAST))["perp"].to_numpy()
    edge = geofun.coast_distances(lon, lat, shapely.from_wkt(SHELF_EDGE), signed=True)["perp"].to_numpy()
    shelf, beyond = offshore / (offshore + np.maximum(-edge, 0)), np.maximum(edge, 0)
    depth = 12 + 128 * shelf**0.8 + 60 * shelf**8 + 3500 * (1 - np.exp(-beyond / 40))
    return place.assign(shelf=shelf, beyond=beyond, depth=depth)


@cache
def habitat_grid() -> pd.DataFrame:
    """`habitat` on the fine grid, with each cell's area and region."""
    grid = survey_area().grid
    return habitat(grid["lon"], grid["lat"]).assign(area=grid["area"], region=grid["region"])


def body_weight(length: FloatArray) -> FloatArray:
    """Mean weight without gonads, in grams, at a length in cm."""
    return 0.0062 * length**3.05


def maturity(length: FloatArray) -> FloatArray:
    """The share of fish that are mature at a length in cm."""
    return expit((length - LENGTH_AT_MATURITY) / MATURITY_SPREAD)


def mean_power_of_weight(mean_length: FloatArray, power: float, spread: float = LENGTH_SD) -> FloatArray:
    """The mean of a power of body weight among the mature fish, whose lengths are normal before maturity."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    length = np.maximum(mean_length[..., None] + spread * nodes, 1e-3)
    mature = maturity(length) * weights
    return np.asarray((mature * body_weight(length) ** power).sum(axis=-1) / mature.sum(axis=-1))


@dataclass(frozen=True, eq=False, repr=False)
class Truth:
    """The true values, in the units of a run's estimates.

    Attributes
    ----------
    table : DataFrame
        A row for "all" and for each region: area (km²), egg_production (eggs a day), mortality (per day),
        W (g), R, F, S, daily_fecundity (eggs/g/day) and ssb (t). The adult parameters are averaged over
        the mature females (S over their eggs), so that they give the row's SSB exactly.
    grid : DataFrame
        Cells of 2 km: lon, lat, area, region, depth, p0 (eggs/m²/day), W, R, F, S and ssb.
    observation : dict
        How the eggs were really spawned and seen: `peak_hour` (UTC) and `peak_sd` (hours) if spawning has
        a peak; `pace`, as a multiple of the laboratory's at the recorded temperature; and `young_missed`,
        `old_lost`, `misread`, any `second_ship` and any flaws of the adults, as in `Flaws`.
    """

    table: pd.DataFrame
    grid: pd.DataFrame
    observation: Mapping[str, float]

    @property
    def area(self) -> float:
        """The sea within the survey's limits, in km²."""
        return float(self.table.at["all", "area"])

    @property
    def egg_production(self) -> float:
        """Eggs spawned a day in the whole area."""
        return float(self.table.at["all", "egg_production"])

    @property
    def mortality(self) -> float:
        """Egg mortality, per day."""
        return float(self.table.at["all", "mortality"])

    @property
    def ssb(self) -> float:
        """Spawning biomass in the whole area, in tonnes."""
        return float(self.table.at["all", "ssb"])

    def __repr__(self) -> str:
        return f"The true simulated stock\n{self.table.T.to_string(float_format='{:.6g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<p>The true simulated stock</p>{self.table.T.to_html(float_format='{:.6g}'.format)}"


class Stock:
    """A scenario's stock, which can be asked about any place in its habitat."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        random = stream("grounds", scenario.year)
        self.grounds = GROUNDS.copy()
        self.grounds[:, 0] += random.uniform(-0.15, 0.15, len(GROUNDS))
        self.grounds[:, 4] *= random.uniform(0.6, 1.4, len(GROUNDS))
        grid = habitat_grid()
        self.scale = scenario.ssb / float(self._relative_density(grid) @ grid["area"].to_numpy())

    def at(self, places: pd.DataFrame) -> pd.DataFrame:
        """Add density (t/km², which is g/m²), mean_length, W, R, F, S and p0 to rows of `habitat`."""
        scenario, offshore = self.scenario, places["shelf"].to_numpy() - 0.5
        mean_length = (
            scenario.mean_length + 2.0 * offshore + 0.4 * (places["lat"].to_numpy() - MIDDLE_LATITUDE)
        )
        body = mean_power_of_weight(
            mean_length, 1, np.hypot(LENGTH_SD, scenario.haul_variation * HAUL_LENGTH_SD)
        )
        weight = (1 + GONAD_SHARE) * body
        fecundity = scenario.relative_fecundity * body * self._spawner_over_mean_weight(mean_length)
        spawning = scenario.spawning_fraction * (1 + 0.3 * offshore)
        density = self.scale * self._relative_density(places)
        p0 = density * scenario.female_share * fecundity * spawning / weight
        return places.assign(
            density=density,
            mean_length=mean_length,
            W=weight,
            R=scenario.female_share,
            F=fecundity,
            S=spawning,
            p0=p0,
        )

    def truth(self) -> Truth:
        """The stock summed over the fine grid."""
        grid = self.at(habitat_grid())
        grid["ssb"] = grid["density"] * grid["area"]
        parts = {"all": grid, **dict(iter(grid.groupby("region", sort=False)))}
        table = pd.DataFrame({name: self._totals(cells) for name, cells in parts.items()}).T
        columns = ["lon", "lat", "area", "region", "depth", "p0", "W", "R", "F", "S", "ssb"]
        return Truth(table.rename_axis("region"), grid[columns], self._observation(self.scenario.flaws))

    def _observation(self, flaws: Flaws) -> dict[str, float]:
        peak_hour, peak_sd = true_spawning_time(self.scenario) or (None, None)
        values = {"peak_hour": peak_hour, "peak_sd": peak_sd, "pace": pace_at_sea(flaws)}
        values |= {
            name: getattr(flaws, name) for name in ("young_missed", "old_lost", "misread", "second_ship")
        }
        of_adults = ("follicle_pace", "follicles_fade_hours", "big_spawn_more", "second_gear")
        values |= {name: own for name in of_adults if (own := getattr(flaws, name)) != getattr(Flaws, name)}
        return {name: value for name, value in values.items() if value is not None}

    def _totals(self, cells: pd.DataFrame) -> dict[str, float]:
        females = cells["ssb"] * cells["R"] / cells["W"]
        production, ssb = 1e6 * cells["p0"] @ cells["area"], cells["ssb"].sum()
        return {
            "area": cells["area"].sum(),
            "egg_production": production,
            "mortality": self.scenario.mortality,
            "W": np.average(cells["W"], weights=females),
            "R": self.scenario.female_share,
            "F": np.average(cells["F"], weights=females),
            "S": np.average(cells["S"], weights=females * cells["F"]),
            "daily_fecundity": production / (1e6 * ssb),
            "ssb": ssb,
        }

    def _relative_density(self, places: pd.DataFrame) -> FloatArray:
        lat, lat_spread, shelf, shelf_spread, strength = self.grounds.T
        along = (places[["lat"]].to_numpy() - lat) / lat_spread
        across = (places[["shelf"]].to_numpy() - shelf) / shelf_spread
        density = np.exp(-(along**2 + across**2) / 2) @ strength
        return np.maximum(density * np.exp(-((places["beyond"].to_numpy() / 10) ** 2)) - EMPTY_BELOW, 0)

    def _spawner_over_mean_weight(self, mean_length: FloatArray) -> FloatArray | float:
        """Within a haul. The hauls of one place hardly differ in it, so their mean stands for them."""
        if not (power := self.scenario.flaws.big_spawn_more):
            return 1.0
        spawners, chance, mean = (mean_power_of_weight(mean_length, each) for each in (power + 1, power, 1))
        return spawners / chance / mean


def stream(name: str, year: int, seed: int = 0) -> RandomState:
    """Each part of a survey has its own stream, so more hauls leave the tows as they were.

    numpy may change what a `Generator` draws from a seed, but has frozen `RandomState`.
    """
    return RandomState([_STREAMS.index(name), year, seed])


def gamma_noise(random: RandomState, cv: float, size: int | tuple[int, ...]) -> FloatArray:
    """Gamma variates with a mean of 1."""
    return random.gamma(cv**-2, cv**2, size) if cv > 1e-6 else np.ones(size)


def beta_noise(random: RandomState, mean: FloatArray, spread: float) -> FloatArray:
    """Beta variates about `mean`, with a standard deviation of `spread` · sqrt(mean · (1 − mean))."""
    if spread < 1e-6:
        return mean
    size = spread**-2 - 1
    return random.beta(size * mean, size * (1 - mean))
