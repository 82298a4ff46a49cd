"""Covariates away from the stations: on the grid, and at the hauls."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import geofun
from depmgam.arrays import FloatArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.reuse import remembered
from depmgam.smoothing import Fit, formula_variables, gam
from depmgam.surfaces.formulas import distinct_positions, reserved_name, right_side
from depmgam.surfaces.mapped_samples import MappedSamples
from depmgam.surfaces.position import (
    POSITION_VARIABLES,
    SEA_COORDINATES,
    Distance,
    goes_by_sea,
    nearest_rows,
    position_names,
    require_same_stations,
    sea_coordinates,
    warn_if_along_jumps,
)
from depmgam.tables.missing_codes import UNLIKE_THE_REST, undeclared_codes

# A coarse raster has no value in some coastal cells. More blanks than this mean the wrong raster.
_MAX_BLANK_SHARE = 0.1
# Past this share, a surface that was left uncalibrated is said to depart from its samples.
MOST_OFF_SAMPLES = 0.05
# Where the samples of other samplers stand among the tows, this column has their sampler's name.
OTHER_SAMPLER = "other_sampler"
_OF_THE_GRID = ("area", "inside", "row", "column", "rectangle", "unsampled_km")


class Covariates:
    """Gives a formula's covariates anywhere in the survey.

    A covariate comes from its raster if it has one. Otherwise the tows keep their own values, and
    other places get a flexible GAM of them (ICES 2004, 3.3.1), or the nearest tow's value for labels.

    Parameters
    ----------
    tows : DataFrame
        A row per tow, with `lon`, `lat` and the covariates measured there.
    geometry : SurveyGeometry
        Built from these tows, in this order.
    rasters : mapping, optional
        The path of a raster for each covariate that has one.
    formulas : mapping, optional
        For a covariate, the right-hand side that replaces its GAM's, such as `"~ s(x, y, k=150)"`.
    bands : mapping, optional
        For a raster of several bands, such as months, the one to read, counted from 1.
    variables : mapping, optional
        For a NetCDF file of several variables, the one to read.
    distance : {"auto", "sea", "straight"}
        How the default surfaces, the covariates and the cap on cells measure distance. "auto" goes by sea
        where land parts the survey's waters.

    Attributes
    ----------
    by_sea : bool
        Whether distance is by sea. The tows and the grid then have the columns `x_sea` and `y_sea`.
    mapped : dict
        The map of each sampler that serves as a covariate, by its name. A run fills it.
    """

    def __init__(
        self,
        tows: pd.DataFrame,
        geometry: geofun.SurveyGeometry,
        *,
        rasters: Mapping[str, str | Path] | None = None,
        formulas: Mapping[str, str] | None = None,
        bands: Mapping[str, int] | None = None,
        variables: Mapping[str, str] | None = None,
        distance: Distance = "auto",
    ) -> None:
        require_same_stations(tows, geometry)
        stations = geometry.stations
        self.geometry = geometry
        self.by_sea = goes_by_sea(geometry, distance)
        self._rasters, self._formulas = dict(rasters or {}), dict(formulas or {})
        self._bands, self._variables = dict(bands or {}), dict(variables or {})
        if idle := sorted({*self._bands, *self._variables} - {*self._rasters}):
            raise InputError(f'A band or variable is chosen for "{idle[0]}", which has no raster.')
        # The user's own columns of these names give way to the geometry's.
        self._replaced = {
            name
            for name in ("along", "perp", "region", *_OF_THE_GRID)
            if name in tows
            and not (name in stations and list(map(str, tows[name])) == list(map(str, stations[name])))
        }
        own = tows.drop(columns=list(SEA_COORDINATES), errors="ignore")
        self._tows = self._placed(own.assign(**{name: stations[name].to_numpy() for name in stations}))
        self._fits: dict[str, tuple[Fit, bool]] = {}
        self._pointed_out: set[str] = set()
        self.mapped: dict[str, MappedSamples] = {}

    def map_samples(self, name: str, samples: pd.DataFrame) -> None:
        """Make a covariate of samples that have `lon`, `lat`, `count` and `effort`.

        Parameters
        ----------
        name : str
            The covariate's name in formulas. Its value is the log of a smooth map of count over effort.
        samples : DataFrame
            Such as acoustic densities by mile, each with an effort of 1.
        """
        own = samples[["lon", "lat", "count", "effort"]].reset_index(drop=True)
        places = self._placed(own.join(self.geometry.locate(own["lon"], own["lat"])))
        self.mapped[name] = MappedSamples.of(name, places)

    @property
    def position(self) -> str:
        """The variables of a smooth of position: "x, y", or "x_sea, y_sea" where distance is by sea."""
        return ", ".join(position_names(self._tows))

    @cached_property
    def _grid(self) -> pd.DataFrame:
        return self._placed(self.geometry.grid)

    def _placed(self, places: pd.DataFrame, names: Collection[str] = ()) -> pd.DataFrame:
        """The places with their sea coordinates, if the run or a formula uses them."""
        if not (self.by_sea or set(names) & set(SEA_COORDINATES)) or SEA_COORDINATES[0] in places:
            return places
        found = sea_coordinates(self.geometry, places)
        return places.assign(**{name: found[name].to_numpy() for name in found})

    def at_tows(self, names: Iterable[str] = (), *, factors: Collection[str] = ()) -> pd.DataFrame:
        """The covariates at the tows. A blank takes the value that the tows around suggest.

        Parameters
        ----------
        names : iterable of str
            The covariates wanted.
        factors : collection of str
            Those of them that are labels, even if they are numbers.

        Returns
        -------
        DataFrame
            The tows, with their geometry and these covariates.
        """
        return self.at(self._tows, names, "tows", factors)

    def on_grid(self, names: Iterable[str] = (), *, factors: Collection[str] = ()) -> pd.DataFrame:
        """The covariates in every grid cell.

        Parameters
        ----------
        names : iterable of str
            The covariates wanted.
        factors : collection of str
            Those of them that are labels, even if they are numbers.

        Returns
        -------
        DataFrame
            The geometry's grid, with these covariates.
        """
        return self.at(self._grid, names, "grid cells", factors)

    def at(
        self, places: pd.DataFrame, names: Iterable[str], what: str, factors: Collection[str] = ()
    ) -> pd.DataFrame:
        """Add covariates to places that already have `lon`, `lat`, `x` and `y`."""
        names = tuple(names)
        places = self._placed(places, names)
        for name in names:
            self._check_covariate(name)
            if name in self.mapped:
                places = places.assign(**{name: self.mapped[name].at(places)})
            elif name in self._rasters:
                places = places.assign(**{name: self._sample(name, places, what)})
            elif name not in places:
                places = places.assign(**{name: self._interpolate(name, places, name in factors)})
            elif (blank := places[name].isna()).any():
                filled = pd.Series(self._interpolate(name, places, name in factors), index=places.index)
                places = places.assign(**{name: places[name].where(~blank, filled)})
                # Another sampler need not measure what the tows do.
                if not (blank := blank & (places.get(OTHER_SAMPLER, "") == "")).any():
                    continue
                warn(
                    "covariate-blank",
                    f'{blank.sum()} {what} have no "{name}", and take the value that the tows around them '
                    "suggest.",
                    subject=name,
                )
        return places

    def _check_covariate(self, name: str) -> None:
        if name in _OF_THE_GRID and (name in self._replaced or name in self._rasters):
            raise reserved_name(name)
        if name in self._pointed_out:
            return
        self._pointed_out.add(name)
        if name in self._replaced:
            warn(
                "covariate-replaced",
                f'In a formula, "{name}" comes from the geometry. To use your own column, rename it.',
                subject=name,
            )
        if name == "along":
            warn_if_along_jumps(self.geometry)
        own = name in self._tows and name not in (*self._rasters, *self.geometry.stations)
        if own and self._tows[name].dtype.kind in "fiu":
            for code in undeclared_codes(self._tows[name].to_numpy(float, na_value=np.nan)):
                found = UNLIKE_THE_REST.format(values=f'In "{name}", {code:g}')
                warn(
                    "missing-code", f"{found} If it marks a missing value, replace it with NaN.", subject=name
                )

    def has_raster(self, name: str) -> bool:
        """Whether a covariate has the same source at every place."""
        return name in self._rasters or name in self.mapped

    def skip_checks_of(self, names: Iterable[str]) -> None:
        """Say no more of columns that were checked as their file was read."""
        self._pointed_out.update(names)

    def _sample(self, name: str, places: pd.DataFrame, what: str) -> FloatArray:
        try:
            values = geofun.sample_raster(
                self._rasters[name],
                places["lon"],
                places["lat"],
                band=self._bands.get(name),
                variable=self._variables.get(name),
            )
        except geofun.GeometryError as error:
            raise InputError(f'The raster of "{name}", {error}') from error
        blank = ~np.isfinite(values)
        if blank.any():
            first = places[blank].iloc[0]
            found = (
                f"{Path(self._rasters[name]).name} has no value at {blank.sum()} of {len(places)} {what}, "
                f"the first at longitude {first['lon']:.3f}, latitude {first['lat']:.3f}."
            )
            if blank.mean() > _MAX_BLANK_SHARE:
                raise InputError(f'{found} Give a raster of "{name}" that covers the survey.')
            warn("covariate-blank", f"{found} They take the nearest value.", subject=name)
            values[blank] = values[~blank][nearest_rows(places[~blank], places[blank])]
        return values

    def _interpolate(self, name: str, places: pd.DataFrame, factor: bool) -> np.ndarray:
        if name in ("along", "perp"):
            raise InputError(
                f'A formula uses "{name}", but no coast lies near the survey. Give reference_line under '
                "[area]."
            )
        if name not in self._tows or self._tows[name].isna().all():
            raise InputError(
                f'A formula uses "{name}", which the tows do not '
                f"have.{did_you_mean(name, self._tows.columns)} Add the column, or give a raster under "
                f"[covariates.{name}]. If their file has it, keep it with "
                f'read_survey(..., covariates=["{name}"]).'
            )
        used = formula_variables(f"~ {right_side(self._formulas.get(name) or '1')}")
        known, places = self._placed(self._tows[self._tows[name].notna()], used), self._placed(places, used)
        values = known[name]
        labels = factor or values.dtype.kind not in "fiu" or values.nunique() < 3
        if labels or distinct_positions(known) < 12:
            return np.asarray(values.to_numpy()[nearest_rows(known, places)])
        if name not in self._fits:
            # Depth spans orders of magnitude, and is smooth only on the log scale.
            logged = bool(values.min() > 0 and values.max() > 10 * values.min())
            size = min(distinct_positions(known) // 2, 200)
            surface = self._formulas.get(name) or f"s({self.position}, k={size})"
            formula = f"covariate ~ {right_side(surface)}"
            data = known.assign(covariate=np.log(values) if logged else values)
            # Without the columns that it does not read, the fit outlasts a change in the other formulas.
            if set(read := formula_variables(f"~ {right_side(surface)}")) <= set(data):
                data = data[list(dict.fromkeys(["covariate", *read]))]
            self._fits[name] = remembered(gam)(formula, data, method="REML"), logged
        fit, logged = self._fits[name]
        predicted = fit.predict(places).to_numpy()
        return np.asarray(np.clip(np.exp(predicted) if logged else predicted, values.min(), values.max()))


def matching_covariates(
    covariates: Covariates | None, geometry: geofun.SurveyGeometry, tows: pd.DataFrame | None = None
) -> Covariates:
    """The covariates given, once they are known to be of this geometry and these tows; or else new ones."""
    if covariates is None:
        return Covariates(geometry.stations if tows is None else tows, geometry)
    if tows is not None:
        require_same_stations(tows, geometry)
    other = covariates.geometry
    if other is not geometry and not (
        other.stations.equals(geometry.stations) and other.grid.equals(geometry.grid)
    ):
        raise InputError(
            "The covariates belong to another geometry. Make them with Covariates(tows, geometry)."
        )
    return covariates


def measured_among(names: Iterable[str]) -> tuple[str, ...]:
    """Those of a formula's variables that do not follow from a cell's place and period."""
    return tuple(name for name in names if name not in (*POSITION_VARIABLES, "period"))


def within_range(grid: pd.DataFrame, data: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The grid with each covariate held to its range in the data, past which a smooth is a guess."""
    held = {}
    for name in names:
        if name in ("lon", "lat", "x", "y", *SEA_COORDINATES) or data[name].dtype.kind not in "fiu":
            continue
        low, high = data[name].min(), data[name].max()
        held[name] = grid[name].clip(low, high)
        share = grid["area"][held[name] != grid[name]].sum() / grid["area"].sum()
        if share > 0.1 and name not in ("along", "perp"):
            warn(
                "covariate-out-of-range",
                f'Over {share:.0%} of the area, "{name}" lies outside the range sampled ({low:.4g} to '
                f"{high:.4g}). Those cells are predicted at the nearer end of that range.",
                subject=name,
            )
    return grid.assign(**held)
