"""What a run says of the stock beside its biomass: numbers by age and by weight, and the maturity ogive."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

import numpy as np
import pandas as pd

import geofun
from depmgam.adults.hauls import Hauls
from depmgam.adults.reproduction.ogive import fit_ogive
from depmgam.adults.surfaces import AdultSurfaces
from depmgam.arrays import BoolArray
from depmgam.assessment.tables.by_weight import weight_bins, weight_table
from depmgam.biomass.at_age import numbers_at_age
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.survey import Survey
from depmgam.traditional.adults import haul_regions


def stock_tables(
    survey: Survey, adults: AdultSurfaces | None, geometry: geofun.SurveyGeometry, estimates: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Each method's SSB by age and by weight, and the maturity ogive, where the adults allow them.

    No biomass depends on these tables, so a fault in one is only a warning.
    """
    fish, settings, key = survey.fish, survey.settings.adults, survey.extras.get("age_length_key")
    if fish is None or adults is None or settings is None:
        return {}
    tables, hauls = {}, adults.hauls
    if hauls is not None and (estimates["quantity"] == "ssb").any():
        regions = tuple(geometry.regions) or ("all",)
        member = dict(zip(regions, haul_regions(hauls, geometry, regions), strict=True))
        if key is not None or fish.filter(["age_class"]).notna().any(axis=None):
            with _optional("numbers at age"):
                tables["numbers_at_age"] = _by_method(partial(_at_age, fish, key, hauls, member), estimates)
        if bins := weight_bins(settings):
            with _optional("biomass by weight"):
                tables["biomass_by_weight"] = _by_method(
                    partial(weight_table, hauls, bins, member), estimates
                )
    females = fish[fish["random"] & (fish["sex"] == "F")]
    if females["mature"][females["length"].notna()].nunique() == 2:
        with _optional("maturity ogive"):
            tables |= _maturity(females[["haul", "length", "mature"]])
    return tables


@contextmanager
def _optional(table: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        warn("table-left-out", f"The run has no {table}. {error}", subject=table)


def _by_method(make: Callable[[pd.DataFrame], pd.DataFrame], estimates: pd.DataFrame) -> pd.DataFrame:
    parts = {method: make(rows) for method, rows in estimates.groupby("method")}
    return pd.concat(parts, names=["method"]).reset_index()


def _maturity(females: pd.DataFrame) -> dict[str, pd.DataFrame]:
    ogive = fit_ogive(females)
    # Classes of 1 cm, also where lengths are in millimetres.
    width = 1 if females["length"].median() < 80 else 10
    classes = females.groupby((females["length"] // width + 0.5) * width)["mature"]
    observed = classes.agg(females="size", observed="mean")
    return {
        "maturity_ogive": ogive.table.rename({"half": "length_at_50"}).rename_axis("quantity").reset_index(),
        "maturity_at_length": observed.join(ogive.predict(observed.index).set_index("length")).reset_index(),
    }


def _at_age(
    fish: pd.DataFrame,
    key: pd.DataFrame | None,
    hauls: Hauls,
    regions: Mapping[str, BoolArray],
    estimates: pd.DataFrame,
) -> pd.DataFrame:
    """A region's hauls share its biomass equally (ICES 2004, Table 2.5.3.4), or all do if it has none."""
    weight = hauls.sample.hydration.weights()[0]
    sampled = fish.filter(["haul", "age_class", "plus_group", "length"]).assign(weight=weight)
    sampled = sampled[hauls.sample.female | hauls.sample.male]
    ssb = estimates[estimates["quantity"] == "ssb"].set_index("region")
    present = hauls.places.index.isin(sampled["haul"][sampled["weight"].notna()])
    member = np.array([*regions.values()]) & present
    member[~member.any(axis=1)] = present
    shares = ssb["estimate"][list(regions)].to_numpy() / np.maximum(member.sum(axis=1), 1) @ member
    haul_weights = pd.Series(shares, hauls.places.index) if shares.any() else None
    total = Estimate(ssb["estimate"]["all"], ssb["se"]["all"])
    return numbers_at_age(total, sampled, key=key, haul_weights=haul_weights).table
