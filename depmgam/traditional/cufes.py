"""High- and low-density regions from the continuous underway fish egg sampler (Lo et al. 2005)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

import geofun
from depmgam.arguments import as_estimate
from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.error_propagation import error_table
from depmgam.errors import InputError
from depmgam.estimate import Estimate
from depmgam.printing import Printable
from depmgam.quantities import M2_PER_KM2
from depmgam.survey.sphere import in_space
from depmgam.tables.columns import Columns, Source


@dataclass(frozen=True, repr=False, eq=False)
class CufesRegions(Printable):
    """The two regions and the ratio of their egg densities, as `cufes_regions` returns them.

    Attributes
    ----------
    table : DataFrame
        For `high` and `low`: `area` (km²), the number of `samples`, and their mean `eggs_per_minute`.
    ratio : Estimate
        Mean density in the low region over that in the high one.
    high, low : shapely.Geometry
        The regions, in degrees.
    samples : DataFrame
        Each sample's `lon`, `lat`, `eggs_per_minute`, `area` (km²), and whether it is `high`.
    """

    table: pd.DataFrame
    ratio: Estimate
    high: shapely.Geometry
    low: shapely.Geometry
    samples: pd.DataFrame

    def in_high(self, lon: ArrayLike, lat: ArrayLike) -> BoolArray:
        """Whether the sample nearest each position is in the high-density region.

        Parameters
        ----------
        lon, lat : array_like
            Decimal degrees.

        Returns
        -------
        ndarray of bool
            One for each position.
        """
        nearest = KDTree(in_space(self.samples.lon, self.samples.lat)).query(in_space(lon, lat))[1]
        return self.samples.high.to_numpy()[nearest]

    def production(self, p0_high: Estimate) -> pd.DataFrame:
        """Egg production in each region and in all, from the nets' P0 in the high-density region.

        Parameters
        ----------
        p0_high : Estimate
            Eggs/m²/day.

        Returns
        -------
        DataFrame
            The `estimate`, `se` and `cv` of `p0` (eggs/m²/day) and `egg_production` (eggs/day), by region.
        """
        return two_region_production(p0_high, self.ratio, *self.table.area)

    def _blocks(self) -> list[str | pd.DataFrame]:
        title = f"CUFES regions: density ratio {self.ratio.value:.3g} (standard error {self.ratio.se:.2g})"
        return [title, self.table]


def cufes_regions(
    samples: Source,
    *,
    threshold: float = 1.0,
    consecutive: int = 2,
    limits: shapely.Geometry | None = None,
    land: shapely.Geometry | None = None,
) -> CufesRegions:
    """Divide a survey into a high- and a low-density region by its CUFES samples.

    Each sample stands for its Dirichlet cell. The variance of the ratio of the two densities treats the
    transect as the unit. Without transects it treats the sample as the unit, which understates it where
    neighbours are alike.

    Parameters
    ----------
    samples : DataFrame or path
        In the order taken: `lon`, `lat`, `eggs_per_minute`, and optionally `transect`.
    threshold : float
        The eggs per minute at which the high region begins.
    consecutive : int
        How many samples in a row must reach the threshold to enter that region, or fall below it to leave.
    limits : shapely.Geometry, optional
        The survey's limits, in degrees. By default they are drawn around the samples.
    land : shapely.Geometry, optional
        Replaces the built-in shorelines.

    Returns
    -------
    CufesRegions
        The regions. Their `production` raises the nets' P0 to the whole survey.
    """
    table = Columns(samples, "the CUFES samples")
    if not (isinstance(threshold, int | float | np.number) and threshold > 0) or consecutive not in range(
        1, 10_000
    ):
        raise InputError("The CUFES threshold must be above zero, and consecutive a whole number from 1.")
    lon, lat = table.positions()
    density = table.numbers("eggs_per_minute", least=0)
    transect = pd.factorize(table.labels("transect"))[0] if table.has("transect") else np.zeros(len(lon), int)
    geometry = geofun.survey_geometry(
        lon, lat, transect=transect if transect.any() else None, limits=limits, land=land
    )
    area = geometry.stations.area.to_numpy()
    high = high_density(density >= threshold, transect, consecutive)
    if not area[high].any():
        raise InputError(
            f"No {consecutive} CUFES samples in a row within the survey reach {threshold:g} eggs per minute "
            f"(the highest is {density.max():g}), so there is no high-density region. Lower the threshold, "
            "or set  stratify = false  under [cufes]."
        )
    parts = np.column_stack([high, ~high]) * area[:, None]
    totals = parts.sum(axis=0)
    means = density @ parts / np.where(totals > 0, totals, np.inf)
    summary = pd.DataFrame(
        {"area": totals, "samples": [high.sum(), (~high).sum()], "eggs_per_minute": means}, ["high", "low"]
    )
    cells = geometry.station_cells().geometry.to_numpy()
    return CufesRegions(
        summary,
        density_ratio(density, area, high, transect if transect.any() else np.arange(len(lon))),
        shapely.union_all(shapely.make_valid(cells[high])),
        shapely.union_all(shapely.make_valid(cells[~high])),
        pd.DataFrame({"lon": lon, "lat": lat, "eggs_per_minute": density, "area": area, "high": high}),
    )


def high_density(reached: BoolArray, transect: IntArray, consecutive: int) -> BoolArray:
    """A run of samples too short to switch the region stays in the region of those before it.

    >>> reached = np.array([0, 1, 0, 1, 1, 0, 1, 0, 0]) > 0
    >>> high_density(reached, np.zeros(9, int), 2).astype(int).tolist()
    [0, 0, 0, 1, 1, 1, 1, 0, 0]
    """
    high = np.zeros(len(reached), bool)
    for line in np.unique(transect):
        along = np.flatnonzero(transect == line)
        state = False
        for run in np.split(along, np.flatnonzero(np.diff(reached[along])) + 1):
            state = reached[run[0]] if len(run) >= consecutive else state
            high[run] = state
    return high


def density_ratio(density: FloatArray, area: FloatArray, high: BoolArray, unit: IntArray) -> Estimate:
    """The ratio estimator of low to high density, with its linearised variance over the units."""
    if not area[~high].any():
        return Estimate(0.0)
    low_share, high_share = (area * part / area[part].sum() for part in (~high, high))
    low_mean, high_mean = low_share @ density, high_share @ density
    ratio = low_mean / high_mean
    deviations = low_share * (density - low_mean) - ratio * high_share * (density - high_mean)
    by_unit = np.bincount(unit, deviations / high_mean)
    return Estimate(float(ratio), float(np.sqrt(by_unit @ by_unit * len(by_unit) / (len(by_unit) - 1))))


def two_region_production(
    p0_high: Estimate, ratio: Estimate, high_area: float, low_area: float
) -> pd.DataFrame:
    """The low region's P0 is the high one's times the ratio, so their errors are not independent."""
    p0 = as_estimate(p0_high, "P0 in the high-density region", zero=True)
    low_share = low_area / (high_area + low_area)
    of_ratio = np.array([0.0, 1.0, low_share])
    relative = 1 - of_ratio + ratio.value * of_ratio
    m2 = np.array([high_area, low_area, high_area + low_area]) * M2_PER_KM2
    scale = np.column_stack([np.ones(3), m2])
    influence = np.array([p0.se * relative, p0.value * ratio.se * of_ratio])[:, :, None] * scale
    index = pd.MultiIndex.from_product(
        [["high", "low", "all"], ["p0", "egg_production"]], names=["region", "quantity"]
    )
    return error_table((p0.value * relative[:, None] * scale).ravel(), influence.reshape(2, -1), index)
