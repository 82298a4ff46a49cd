"""Covariates away from the stations: on the grid, and at the hauls."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

import geofun
from depmgam.arrays import FloatArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.smoothing import Fit, gam
from depmgam.surfaces.formulas import distinct_positions, right_side
from depmgam.surfaces.stations import require_same_stations

# A coarse raster has no value in some coastal cells. More blanks than this mean the wrong raster.
_MAX_BLANK_SHARE = 0.1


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
    """

    def __init__(
        self,
        tows: pd.DataFrame,
        geometry: geofun.SurveyGeometry,
        *,
        rasters: Mapping[str, str | Path] | None = None,
        formulas: Mapping[str, str] | None = None,
    ) -> None:
        require_same_stations(tows, geometry)
        stations = geometry.stations
        self.geometry = geometry
        self._tows = tows.assign(**{name: stations[name].to_numpy() for name in stations.columns})
        self._rasters, self._formulas = dict(rasters or {}), dict(formulas or {})
        self._fits: dict[str, tuple[Fit, bool]] = {}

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
        return self.at(self.geometry.grid, names, "grid cells", factors)

    def at(
        self, places: pd.DataFrame, names: Iterable[str], what: str, factors: Collection[str] = ()
    ) -> pd.DataFrame:
        """Add covariates to places that already have `lon`, `lat`, `x` and `y`."""
        for name in names:
            if name in self._rasters:
                places = places.assign(**{name: self._sample(name, places, what)})
            elif name not in places:
                places = places.assign(**{name: self._interpolate(name, places, name in factors)})
            elif (blank := places[name].isna()).any():
                filled = pd.Series(self._interpolate(name, places, name in factors), index=places.index)
                places = places.assign(**{name: places[name].where(~blank, filled)})
                warn(
                    f'{blank.sum()} {what} have no "{name}", and take the value that the tows around them '
                    "suggest."
                )
        return places

    def _sample(self, name: str, places: pd.DataFrame, what: str) -> FloatArray:
        values = np.array(geofun.sample_raster(self._rasters[name], places["lon"], places["lat"]), float)
        blank = ~np.isfinite(values)
        if blank.any():
            first = places[blank].iloc[0]
            found = (
                f"{Path(self._rasters[name]).name} has no value at {blank.sum()} of {len(places)} {what}, "
                f"the first at longitude {first['lon']:.3f}, latitude {first['lat']:.3f}."
            )
            if blank.mean() > _MAX_BLANK_SHARE:
                raise InputError(f'{found} Give a raster of "{name}" that covers the survey.')
            warn(f"{found} They take the nearest value.")
            values[blank] = values[~blank][_nearest(places[~blank], places[blank])]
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
        known = self._tows[self._tows[name].notna()]
        values = known[name]
        labels = factor or values.dtype.kind not in "fiu" or values.nunique() < 3
        if labels or distinct_positions(known) < 12:
            return np.asarray(values.to_numpy()[_nearest(known, places)])
        if name not in self._fits:
            # Depth spans orders of magnitude, and is smooth only on the log scale.
            logged = bool(values.min() > 0 and values.max() > 10 * values.min())
            surface = self._formulas.get(name) or f"s(x, y, k={min(distinct_positions(known) // 2, 200)})"
            data = known.assign(covariate=np.log(values) if logged else values)
            self._fits[name] = gam(f"covariate ~ {right_side(surface)}", data, method="REML"), logged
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


def _nearest(known: pd.DataFrame, places: pd.DataFrame) -> np.ndarray:
    return np.asarray(cKDTree(known[["x", "y"]]).query(places[["x", "y"]])[1])


def within_range(grid: pd.DataFrame, data: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The grid with each covariate held to its range in the data, past which a smooth is a guess."""
    held = {}
    for name in names:
        if name in ("lon", "lat", "x", "y") or data[name].dtype.kind not in "fiu":
            continue
        low, high = data[name].min(), data[name].max()
        held[name] = grid[name].clip(low, high)
        share = grid["area"][held[name] != grid[name]].sum() / grid["area"].sum()
        if share > 0.1 and name not in ("along", "perp"):
            warn(
                f'Over {share:.0%} of the area, "{name}" lies outside the range sampled ({low:.4g} to '
                f"{high:.4g}). Those cells are predicted at the nearer end of that range."
            )
    return grid.assign(**held)
