"""A series: the tables that compare its years and its peels, and what the years shared, in words."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from depmgam.adults.observation.by_day import DayDating
from depmgam.adults.parameter_models import Surface
from depmgam.adults.sharing.fecundity import SharedFecundity
from depmgam.adults.sharing.surfaces import borrowed_parts
from depmgam.assessment.daily import Samples
from depmgam.assessment.finding_log import FindingLog
from depmgam.assessment.sharing import spatial_estimates
from depmgam.biomass import SpatialBiomass
from depmgam.biomass.grid import spawning_area
from depmgam.eggs.observation.sharing import FEWEST_FOR_TREND
from depmgam.eggs.observation.support import egg_temperature
from depmgam.eggs.production.mortality import JointMortality
from depmgam.eggs.production.usual_grounds import COVARIATE
from depmgam.errors import InputError, warn
from depmgam.printing import listed
from depmgam.results.result import Result
from depmgam.survey.settings import PARAMETERS
from depmgam.survey.settings.series import SeriesSettings
from depmgam.survey.sphere import in_space
from depmgam.tables.problems import counted

_COMPARED = ("egg_production", "p0", "mortality", "ssb")
_PEELED = ("egg_production", "mortality", "ssb")
_RECENT_YEARS = 10
# Past this, Mohn's rho of SSB is usually taken as a pattern (Hurtado-Ferro et al. 2015).
_LARGEST_RHO = 0.2


def joint_tables(
    samples: Sequence[Samples], joint: Sequence[SpatialBiomass], shared: SeriesSettings
) -> dict[str, pd.DataFrame]:
    """All but the covariance, which needs the replicates."""
    years = [each.survey.year or 0 for each in samples]
    retrospective = retrospective_table(samples, joint, shared)
    alone: Sequence[SpatialBiomass | None] = joint
    if len(samples) > 1:
        alone = [next(iter(estimates_from([each], shared) or ()), None) for each in samples]
    rho = mohns_rho(retrospective)
    for row in rho[rho["quantity"] != "mortality"].tail(1).itertuples():
        if abs(row.rho) > _LARGEST_RHO:
            warn(
                "retrospective-pattern",
                f"Mohn's rho of {'SSB' if row.quantity == 'ssb' else 'egg production'} is {row.rho:+.2f}: "
                f"later years have {'lowered' if row.rho > 0 else 'raised'} the estimate of the newest one. "
                "Look at the retrospective table for a change of gear or of mortality.",
            )
    return {
        "alone": alone_table(years, joint, alone),
        "retrospective": retrospective,
        "mohns_rho": rho,
        "mortality": mortality_table(years, joint, alone),
        "distribution": distribution_table(years, joint),
        "borrowed": borrowed_table(years, joint),
    }


def estimates_from(
    samples: Sequence[Samples], shared: SeriesSettings, first: int = 0
) -> list[SpatialBiomass] | None:
    """From these years only: of eggs alone if their adults are too few, and None if their eggs are too.

    The years before the `first` count as data, but get no estimate.
    """
    for attempt in (samples, [each.without_adults() for each in samples]):
        with suppress(InputError):
            return spatial_estimates(attempt, shared, FindingLog.unread(len(samples)), slice(first, None))
    return None


def alone_table(
    years: Sequence[int], joint: Sequence[SpatialBiomass], alone: Sequence[SpatialBiomass | None]
) -> pd.DataFrame:
    """A year that cannot give a quantity by itself has a blank."""
    rows = [
        (
            year,
            region,
            name,
            own.totals[name][at] if own and name in own.totals else None,
            each.totals[name][at],
        )
        for year, each, own in zip(years, joint, alone, strict=True)
        for at, region in enumerate(each.regions)
        for name in _COMPARED
        if name in each.totals
    ]
    return pd.DataFrame(rows, columns=["year", "region", "quantity", "alone", "joint"]).astype(
        {"alone": float}
    )


def retrospective_table(
    samples: Sequence[Samples], joint: Sequence[SpatialBiomass], shared: SeriesSettings
) -> pd.DataFrame:
    """The whole series, and then the series refitted without its last year, its last two, and so on.

    A peel hardly moves the years long before it, so of a long series it gives only the recent ones.
    """
    first = max(len(samples) - max(_RECENT_YEARS, 2 * shared.peels), 0)
    years, rows = [each.survey.year for each in samples], []
    for length in range(len(samples), max(len(samples) - shared.peels, 1) - 1, -1):
        if length == len(samples):
            start, found = 0, joint
        else:
            start, found = first, estimates_from(samples[:length], shared, first) or ()
        rows += [
            (years[length - 1], year, name, float(each.totals[name][0]))
            for year, each in zip(years[start:], found, strict=False)
            for name in _PEELED
            if name in each.totals
        ]
    return pd.DataFrame(rows, columns=["last_year", "year", "quantity", "estimate"])


def mohns_rho(retrospective: pd.DataFrame) -> pd.DataFrame:
    """The mean, over the peels, of the last year's estimate relative to the whole series' (Mohn 1999)."""
    newest = retrospective["last_year"] == retrospective["last_year"].max()
    whole = retrospective[newest & (retrospective["estimate"] > 0)]
    ends = retrospective[~newest & (retrospective["last_year"] == retrospective["year"])]
    both = ends.merge(whole, on=["year", "quantity"], suffixes=("", "_whole"))
    change = both["estimate"] / both["estimate_whole"] - 1
    return change.groupby(both["quantity"]).agg(rho="mean", peels="count").reset_index()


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
        observation = production.observation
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
            area = spawning_area(eggs, grid["area"].to_numpy())
        rows.append((year, lon, lat, area, 1 - each.extrapolated["area"].iloc[0]))
    return pd.DataFrame(rows, columns=["year", "lon", "lat", "spawning_area", "sampled"])


def borrowed_table(years: Sequence[int], joint: Sequence[SpatialBiomass]) -> pd.DataFrame:
    """What each year did not sample, and took from the others."""
    rows = []
    for year, each in zip(years, joint, strict=True):
        if (fill := each.production.borrowed_sea) is not None:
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


def describe_sharing(joint: Sequence[SpatialBiomass], shared: SeriesSettings) -> dict[str, str]:
    """A paragraph for each kind of sharing. It says what was done, which may be less than was allowed."""
    eggs = [each.production for each in joint]
    adults = [each.adults for each in joint if each.adults is not None]
    observed = [each.observation for each in eggs if each.observation]
    shapes = [
        name
        for name in PARAMETERS
        if any(isinstance(own := each.surfaces[name], Surface) and own.usual for each in adults)
    ]
    changes = listed([str(year) for year in shared.gear_changes]) if shared.gear_changes else ""
    rates = sum(isinstance(each.mortality, JointMortality) for each in eggs)
    trend = ", a trend with the year's temperature" * (rates >= FEWEST_FOR_TREND)

    def paragraph(setting: str, years: int, text: str) -> str:
        if not getattr(shared, setting):
            return f"Not shared, because  {setting} = false."
        if years < 2:
            return "Not shared, because it was given, or fewer than two years estimate it in the same way."
        return f"In {f'all {years}' if years == len(joint) else f'{years} of the {len(joint)}'} years, {text}"

    found = {
        "Level of egg production": "Never shared. Each year's total follows from its own catch of eggs.",
        "Egg mortality": paragraph(
            "share_mortality",
            rates,
            f"Z was a common rate{trend} and a yearly departure. The likelihood of the stage counts chose "
            "how far Z varied (after Bernal et al. 2011).",
        ),
        "Observation model": paragraph(
            "share_observation",
            sum(each.has_parts for each in observed),
            "the spawning time, the pace of development, the misreading of stages and the catchability of "
            "young and old eggs had common values, with yearly departures whose size the likelihood chose."
            + f" New values began in {changes}."
            * bool(changes),
        ),
        "Spawning grounds": paragraph(
            "share_grounds",
            sum(COVARIATE in each.layout.tows for each in eggs),
            "the egg surface had the log of the other years' mean shape as a covariate. The year's own tows "
            "chose its coefficient, and its smooths were the departure from that shape.",
        ),
    }
    if adults:
        found["Batch fecundity"] = paragraph(
            "share_fecundity",
            sum(isinstance(each.hauls and each.hauls.fecundity, SharedFecundity) for each in adults),
            "the shape of the curve was drawn towards their mean, as far as the differences between them "
            "allowed. Its level came from the year's own batch counts.",
        )
        hauls = [each.hauls for each in adults if each.hauls]
        datings = [each.observation.dating for each in hauls if each.observation]
        read_by_day = [each for each in datings if isinstance(each, DayDating)]
        if read_by_day and any(each.corrections for each in hauls):
            found["Follicles"] = paragraph(
                "share_adults",
                sum(each.usual is not None for each in read_by_day),
                "the evidence of follicles that were misdated or missed was pooled, with room for a year to "
                "differ.",
            )
        found["Adult surfaces"] = paragraph(
            "share_adults",
            sum(
                any(isinstance(own, Surface) and own.usual for own in each.surfaces.values())
                for each in adults
            ),
            f"the surface{'s' * (len(shapes) > 1)} of {listed(shapes or ['none'])} had a shape fitted to all "
            "their hauls. Each year had its own mean, and a penalised departure from that shape.",
        )
    return found
