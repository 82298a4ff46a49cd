"""SSB in every grid cell, and its sums by region."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

import geofun
from depmgam.adults.fecundity import FittedFecundity
from depmgam.adults.hauls import haul_weights
from depmgam.adults.parameter_models import Surface
from depmgam.adults.sharing.fecundity import SharedFecundity
from depmgam.adults.surfaces import AdultSurfaces
from depmgam.arrays import FloatArray
from depmgam.eggs.production.surface import EggProduction
from depmgam.errors import InputError, warn
from depmgam.estimate import rounded
from depmgam.quantities import ANNUAL_EGGS, GRAMS_PER_TONNE, M2_PER_KM2, QUANTITIES
from depmgam.resampling import Resampler

# Past this share of SSB in cells far from any haul, the adult surfaces are mostly a guess.
_MAX_SHARE_FAR_FROM_HAULS = 0.25
# Past these shares of the area or of the total, the reader is told what is extrapolated.
_MAX_EXTRAPOLATED, _MAX_EXTRAPOLATED_OF_REGION = 0.05, 0.1
# The correction of the bias is of first order, and only a rough one past this share of SSB.
_MAX_BIAS_CORRECTION = 0.1
# A surface that raises SSB by more than this factor over the hauls' mean deserves a look.
_MAX_RATIO_TO_HAUL_MEAN = 1.5
_SPAWNING_SHARE = 0.95
# The power of each adult parameter in the equation for SSB.
ADULT_POWERS = {"W": 1, "R": -1, "F": -1, "S": -1}


@dataclass(frozen=True, repr=False)
class SpatialBiomass:
    """SSB = P0 · area · W / (R · F · S) in each cell, and its sums. Made by `spatial_biomass`.

    Attributes
    ----------
    production : EggProduction
        The surface of P0.
    adults : AdultSurfaces or None
        The surfaces of W, R, F and S. Without them the result holds egg production alone.
    inflation : array
        The factor by which noise in the divisors inflates each cell's SSB, which is divided by it.
    regions : tuple of str
        The names of the sums. The first is "all".
    membership : array
        A row of zeros and ones over the cells for each of `regions`.
    """

    production: EggProduction
    adults: AdultSurfaces | None
    inflation: FloatArray
    regions: tuple[str, ...]
    membership: FloatArray

    @property
    def geometry(self) -> geofun.SurveyGeometry:
        """The limits and the grid."""
        return self.production.geometry

    def replicate(self, production: EggProduction, draws: Resampler) -> Self:
        """The sum in a replicate, from its egg surface."""
        adults = self.adults and self.adults.replicate(haul_weights(self.adults.hauls, draws), draws)
        return replace(
            self, production=self.production.with_extrapolation_error(production, draws), adults=adults
        )

    @property
    def mapped(self) -> dict[str, FloatArray]:
        """What gets a CV in each cell."""
        return {name: self.cells[name] for name in ("p0", *ADULT_POWERS, "ssb") if name in self.cells}

    @property
    def amounts(self) -> dict[str, FloatArray]:
        """What can be summed over any cells. The last is the main result."""
        return {
            name: self.cells[name] for name in ("egg_production", ANNUAL_EGGS, "ssb") if name in self.cells
        }

    def with_own_sources(self, of_eggs: dict[str, float], estimate: Self) -> dict[str, float]:
        """The parts of a replicate's log ratio to the estimate. A parameter's is what it changes alone."""
        if self.adults is None:
            return of_eggs
        share = estimate.cells["ssb"] / estimate.totals["ssb"][0]
        return of_eggs | {
            name: float(np.log(share @ (self.cells[name] / estimate.cells[name]) ** power))
            for name, power in ADULT_POWERS.items()
        }

    @cached_property
    def cells(self) -> dict[str, FloatArray]:
        """Each cell's `p0`, `mortality` and `egg_production`, and with adults W, R, F, S and SSB."""
        p0 = self.production.p0
        cells = {
            "p0": p0,
            "mortality": np.broadcast_to(self.production.mortality.on_grid, p0.shape),
            "egg_production": p0 * self.production.layout.cell_m2,
        }
        if self.adults is None:
            return cells
        adults = self.adults.on_grid
        plain = (
            cells["egg_production"]
            * adults["W"]
            / (adults["R"] * adults["F"] * adults["S"])
            / GRAMS_PER_TONNE
        )
        return {**cells, **adults, "ssb": plain / self.inflation, "ssb_uncorrected": plain}

    @cached_property
    def totals(self) -> dict[str, FloatArray]:
        """Each quantity over `regions`.

        W, R, F and S are means over the fish that the cells hold, so that they give back `ssb_uncorrected`
        in the usual equation. Mortality is a mean over the eggs. Where there are none, area is the weight.
        If other years fill unsampled sea, `egg_production_sampled` and `ssb_sampled` leave that sea out.
        """
        cells, m2 = self.cells, self.production.layout.cell_m2
        area, eggs = self.membership @ m2, self.membership @ cells["egg_production"]
        weights = self.membership * np.where(eggs[:, None] > 0, cells["egg_production"], m2)
        total = weights.sum(axis=1)
        found = {
            "area": area / M2_PER_KM2,
            "egg_production": eggs,
            "p0": eggs / area,
            "mortality": weights @ cells["mortality"] / total,
        }
        if self.production.borrowed_sea is not None:
            sampled = self.membership * ~self.production.extrapolated
            found |= {f"{name}_sampled": sampled @ cells[name] for name in self.amounts}
        if self.adults is None:
            return found
        spawners = 1 / cells["F"]
        females = spawners / cells["S"]
        female_grams = females * cells["W"]
        grams = female_grams / cells["R"]
        per_egg = np.stack([spawners, females, female_grams, grams, grams / self.inflation])
        spawners, females, female_grams, grams, corrected = per_egg @ weights.T
        return {
            **found,
            "W": female_grams / females,
            "R": female_grams / grams,
            "F": total / spawners,
            "S": spawners / females,
            "daily_fecundity": total / corrected,
            "ssb": self.membership @ cells["ssb"],
            "ssb_uncorrected": self.membership @ cells["ssb_uncorrected"],
        }

    @property
    def table(self) -> pd.DataFrame:
        """The totals, with a row for each region."""
        return pd.DataFrame(self.totals, index=pd.Index(self.regions, name="region"))

    @property
    def grid(self) -> pd.DataFrame:
        """The grid with each cell's values."""
        return self.production.layout.grid.drop(columns="P0").assign(**self.cells)

    @property
    def extrapolated(self) -> pd.DataFrame:
        """By region, the share of the `area`, `egg_production` and `ssb` beyond the stations' reach."""
        amounts = {"area": self.production.layout.cell_m2} | self.amounts
        shares = {
            name: self.membership
            @ (values * self.production.extrapolated)
            / np.maximum(self.membership @ values, 1e-300)
            for name, values in amounts.items()
        }
        return pd.DataFrame(shares, index=pd.Index(self.regions, name="region"))

    def _shown(self) -> pd.DataFrame:
        return self.table.map(rounded).T.assign(unit=[QUANTITIES[name].unit for name in self.totals])

    def __repr__(self) -> str:
        return str(self._shown().to_string())

    def _repr_html_(self) -> str:
        return str(self._shown().to_html())


def spatial_biomass(production: EggProduction, adults: AdultSurfaces | None = None) -> SpatialBiomass:
    """Apply the DEPM equation in every grid cell, and sum by region.

    Parameters
    ----------
    production : EggProduction
        From `depmgam.eggs.egg_production`.
    adults : AdultSurfaces, optional
        From `depmgam.adults.adult_surfaces`, on the same geometry.

    Returns
    -------
    SpatialBiomass
        Its `table` has SSB (tonnes), egg production (eggs a day) and the parameters by region, and its
        `grid` has them by cell.
    """
    if adults is not None and not np.array_equal(adults.cells, production.layout.grid[["lon", "lat"]]):
        raise InputError("The egg and adult surfaces lie on different grids. Fit both with one geometry.")
    inflation = np.ones(len(production.p0)) if adults is None else inflation_of(adults)
    found = SpatialBiomass(production, adults, inflation, *regions_of(production.geometry))
    _warn_of_extrapolation(found.extrapolated, filled=production.borrowed_sea is not None)
    if (
        adults is not None
        and (far := found.cells["ssb"][adults.far].sum()) > _MAX_SHARE_FAR_FROM_HAULS * found.totals["ssb"][0]
    ):
        warn(
            "far-from-hauls",
            f"{far / found.totals['ssb'][0]:.0%} of SSB lies far from any adult haul, "
            "where W, R, F and S are carried over from the nearest waters sampled.",
        )
    if adults is not None and found.totals["ssb"][0] > 0:
        _warn_of_weak_divisors(found.totals, adults)
    return found


def spawning_area(eggs: FloatArray, area: FloatArray) -> float:
    """The least area that holds 95% of these cells' eggs."""
    richest = np.argsort(-eggs / area, kind="stable")[: np.count_nonzero(eggs)]
    held, covered = (np.r_[0, np.cumsum(own[richest])] for own in (eggs, area))
    return float(np.interp(_SPAWNING_SHARE * held[-1], held, covered))


def regions_of(geometry: geofun.SurveyGeometry) -> tuple[tuple[str, ...], FloatArray]:
    """The `regions` and `membership` of a sum."""
    names, region = ("all", *geometry.regions), geometry.grid["region"].to_numpy()
    return names, np.array([(region == name) | (name == "all") for name in names], float)


def _warn_of_extrapolation(shares: pd.DataFrame, *, filled: bool) -> None:
    limit = np.where(shares.index == "all", _MAX_EXTRAPOLATED, _MAX_EXTRAPOLATED_OF_REGION)
    total = "SSB" if "ssb" in shares else "egg production"
    found = [
        f"{row.iloc[0]:.0%} of the area and {row.iloc[-1]:.0%} of the {total}"
        + ("" if region == "all" else f' of "{region}"')
        for region, row in shares[shares.max(axis=1) > limit].iterrows()
    ]
    if found and filled:
        warn(
            "sea-filled",
            f"Part of the sea was not sampled: {'; '.join(found)}. It has the shape that the other years "
            "found there, at this year's level, and the interval is wider for it. The rows that end in "
            "_sampled leave it out.",
        )
    elif found:
        warn(
            "extrapolated",
            f"Part of the estimate is extrapolated, to sea far from every station: {'; '.join(found)}. The "
            "surface is held down to the level of the surveyed waters there, and its interval is wider. The "
            "traditional estimate gives that sea to the nearest tows. To estimate the surveyed sea alone, "
            "remove  limits  under [area].",
        )


def _warn_of_weak_divisors(totals: dict[str, FloatArray], adults: AdultSurfaces) -> None:
    for name in ("R", "S"):
        # Hauls of other gears than the reference may rightly have another mean.
        if adults.hauls is None or name not in adults.fits or adults.plan.options.gear.reference:
            continue
        pooled = np.average(np.nan_to_num(adults.hauls.values[name]), weights=adults.hauls.sizes[name])
        if pooled > _MAX_RATIO_TO_HAUL_MEAN * totals[name][0]:
            warn(
                "low-divisor",
                f"The surface of {name} is low where the eggs are: {totals[name][0]:.2g} over the stock, "
                f"against {pooled:.2g} over the hauls. That multiplies SSB by about "
                f"{pooled / totals[name][0]:.1f}. Check its map and the hauls there, and compare with  "
                f'{name} = "constant"  under [adults].',
                subject=name,
            )
    if (removed := 1 - totals["ssb"][0] / totals["ssb_uncorrected"][0]) > _MAX_BIAS_CORRECTION:
        warn(
            "large-bias-correction",
            "S, R or the fecundity line is so poorly known that correcting for its noise removes "
            f"{removed:.0%} of SSB. So large a correction is rough: use constants or given values.",
        )


def inflation_of(adults: AdultSurfaces) -> FloatArray:
    """The factor by which noise in the divisors inflates a cell's SSB: E[1/x] = (1 + CV²) / E[x].

    The errors of the W and F surfaces cancel, since both follow the same fish, which leaves for F only the
    error of the fecundity line. A given value or a published line is used as given.
    """
    inflation = np.ones(len(adults.far))
    for name in ("R", "S"):
        if isinstance(surface := adults.surfaces[name], Surface):
            inflation += surface.relative_variance
    hauls = adults.hauls
    fitted = FittedFecundity | SharedFecundity
    if hauls and isinstance(hauls.fecundity, fitted) and isinstance(adults.surfaces["F"], Surface):
        weight = np.average(np.nan_to_num(hauls.values["ovary_free_weight"]), weights=hauls.sizes["F"])
        inflation += (hauls.fecundity.se(weight) / hauls.fecundity.predict(weight)) ** 2
    return inflation
