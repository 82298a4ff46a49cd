"""Where the variance of SSB comes from."""

import numpy as np
import pandas as pd

from depmgam.arrays import FloatArray
from depmgam.biomass import SpatialBiomass
from depmgam.eggs import EggProduction

EGG_SOURCES = ("egg counts", "mortality", "observation model", "catchability")
SAMPLER_SOURCE = "other samplers"


def split_by_source(estimate: SpatialBiomass, replicate: SpatialBiomass) -> dict[str, float]:
    """A replicate's log ratio to the estimate, in parts that add up to it.

    Development, the observation model, the ships' catchability and mortality get the change that they make
    to the exposure of the tows, each adult parameter the change that it makes alone, and the egg counts
    the rest. Without adults, the ratio is that of egg production.
    """
    before, after = estimate.production, replicate.production
    parts = {"development": 0.0}
    if after.sources:
        parts = dict(after.sources)
    elif after.eggs is not before.eggs:
        rate = before.mortality.at_tows + after.mortality.from_development
        parts["development"] = _log_change(before, before.observed(after.eggs, rate)[1])
    if before.gear.reference:
        parts["catchability"] = _log_change(
            before, before.catch[1] * after.catchability / before.catchability
        )
    rest = _log_change(before, after.catch[1]) - sum(parts.values())
    if "observation model" in parts and np.array_equal(after.mortality.at_tows, before.mortality.at_tows):
        parts["observation model"] += rest  # its own part was only to first order
        rest = 0.0
    parts = replicate.with_own_sources({"mortality": rest, **parts}, estimate)
    *_, quantity = estimate.amounts
    total = float(np.log(replicate.totals[quantity][0] / estimate.totals[quantity][0]))
    return before.split_counts(after, total - sum(parts.values())) | parts


def _log_change(production: EggProduction, exposure: FloatArray) -> float:
    """How far production would move if the tows had this exposure and the same eggs."""
    weight = production.layout.tow_area / production.eggs.efarea * production.fitted_at_tows
    return float(np.log(weight @ production.catch[1] / (weight @ exposure)))


def finite_parts(sources: pd.DataFrame) -> pd.DataFrame:
    """The parts, without any replicate that resampled no egg and so has no log ratio."""
    return sources.drop(columns="replicate").replace([np.inf, -np.inf], np.nan).dropna()


def variance_by_source(sources: pd.DataFrame) -> pd.DataFrame:
    """Each source's CV alone, and its share of the variance of the total.

    A share includes half of the source's covariance with each other one, so the shares add up to one.
    That of W or F can be negative, because heavier females have larger batches.
    """
    covariance = finite_parts(sources).cov()
    table = {"cv": np.sqrt(np.diag(covariance)), "share": covariance.sum() / covariance.sum().sum()}
    return pd.DataFrame(table).rename_axis("source").reset_index()
