"""The tables that set the years of a series beside each other."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depmgam.adults.sharing.borrowing import borrowed_parts
from depmgam.biomass import SpatialBiomass
from depmgam.eggs.observation.support import egg_temperature
from depmgam.eggs.production.stages_estimator import StageProduction
from depmgam.eggs.production.surface import fill_of
from depmgam.results.result import Result
from depmgam.survey.sphere import in_space
from depmgam.tables.problems import counted

_SPAWNING_SHARE = 0.95


def covariance_table(results: Sequence[Result]) -> pd.DataFrame:
    """Of the log of SSB between years, over the replicates that succeeded in both."""
    quantity = "ssb" if any("ssb" in result.replicates for result in results) else "egg_production"
    by_year = {
        result.year: result.replicates.query("method == 'gam' and region == 'all'").set_index("replicate")[
            quantity
        ]
        for result in results
        if quantity in result.replicates
    }
    values = pd.DataFrame(by_year, dtype=float)
    logs = np.log(values.where(values > 0))
    if logs.isna().any(axis=None) and len(logs.dropna()) > len(logs) / 2:
        logs = logs.dropna()  # one set of replicates keeps the matrix positive definite
    pairs = pd.MultiIndex.from_product([list(by_year)] * 2, names=["year", "other_year"])
    columns = {"covariance": logs.cov().to_numpy().ravel(), "correlation": logs.corr().to_numpy().ravel()}
    return pd.DataFrame({"quantity": quantity, **columns}, index=pairs).reset_index()


def mortality_table(
    years: Sequence[int], joint: Sequence[SpatialBiomass], alone: Sequence[SpatialBiomass | None]
) -> pd.DataFrame:
    """Each year's Z beside its temperature. The errors are the models' own, and need no replicates."""
    rows = []
    for year, each, own in zip(years, joint, alone, strict=True):
        production = each.production
        observation = production.observation if isinstance(production, StageProduction) else None
        rows.append(
            {
                "year": year,
                "temperature": egg_temperature(production.eggs),
                "mortality": each.totals["mortality"][0],
                "se": production.mortality.se,
                "alone": own.totals["mortality"][0] if own else np.nan,
                "alone_se": own.production.mortality.se if own else np.nan,
                "shared": observation.joint.shared_mortality(observation.index) if observation else np.nan,
            }
        )
    return pd.DataFrame(rows)


def distribution_table(years: Sequence[int], joint: Sequence[SpatialBiomass]) -> pd.DataFrame:
    """Where the eggs were: their centre of gravity, and the least area that holds 95% of them."""
    rows = []
    for year, each in zip(years, joint, strict=True):
        grid, eggs = each.production.layout.grid, each.cells["egg_production"]
        lon = lat = area = np.nan
        if eggs.sum() > 0:
            x, y, z = eggs @ in_space(grid["lon"], grid["lat"])
            lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
            richest = np.argsort(-each.cells["p0"], kind="stable")[: np.count_nonzero(eggs)]
            held, covered = (np.r_[0, np.cumsum(np.asarray(own)[richest])] for own in (eggs, grid["area"]))
            area = np.interp(_SPAWNING_SHARE * held[-1], held, covered)
        rows.append((year, lon, lat, area, 1 - each.extrapolated["area"].iloc[0]))
    return pd.DataFrame(rows, columns=["year", "lon", "lat", "spawning_area", "sampled"])


def borrowed_table(years: Sequence[int], joint: Sequence[SpatialBiomass]) -> pd.DataFrame:
    """What each year did not sample, and took from the others."""
    rows = []
    for year, each in zip(years, joint, strict=True):
        if (fill := fill_of(each.production)) is not None:
            area, eggs = (
                values[fill.cells].sum() / values.sum()
                for values in (each.production.layout.cell_m2, each.cells["egg_production"])
            )
            how = (
                f"{area:.0%} of the area has the mean shape of {counted(fill.years, 'other year')}, at "
                f"this year's level. It holds {eggs:.0%} of the egg production."
            )
            rows.append((year, "unsampled sea", how))
        if each.adults is not None:
            rows += [(year, name, f"{how}.") for name, how in borrowed_parts(each.adults).items()]
    return pd.DataFrame(rows, columns=["year", "what", "how"]).astype({"year": int})
