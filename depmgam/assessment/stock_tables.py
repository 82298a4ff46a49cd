"""What a run says of the stock beside its biomass: numbers at age and the maturity ogive."""

import numpy as np
import pandas as pd

import geofun
from depmgam.adults.hauls import Hauls
from depmgam.adults.reproduction.ogive import fit_ogive
from depmgam.adults.surfaces import AdultSurfaces
from depmgam.biomass.at_age import numbers_at_age
from depmgam.errors import InputError, warn
from depmgam.estimate import Estimate
from depmgam.survey import Survey
from depmgam.traditional.adults import haul_regions


def stock_tables(
    survey: Survey, adults: AdultSurfaces | None, geometry: geofun.SurveyGeometry, estimates: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """`numbers_at_age` for each method's SSB and the maturity ogive, where the adults have ages or lengths.

    No biomass depends on these tables, so a fault in one is only a warning.
    """
    fish, key, tables = survey.fish, survey.extras.get("age_length_key"), {}
    if fish is None or adults is None:
        return {}
    if adults.hauls is not None and (key is not None or fish.filter(["age_class"]).notna().any(axis=None)):
        by_method = estimates[estimates["quantity"] == "ssb"].set_index("region").groupby("method")
        try:
            parts = {method: _at_age(fish, key, adults.hauls, geometry, ssb) for method, ssb in by_method}
            tables["numbers_at_age"] = pd.concat(parts, names=["method"]).reset_index()
        except InputError as error:
            warn(f"The run has no numbers at age. {error}")
    females = fish[fish["random"] & (fish["sex"] == "F")]
    if females["mature"][females["length"].notna()].nunique() == 2:
        try:
            tables |= _maturity(females[["haul", "length", "mature"]])
        except InputError as error:
            warn(f"The run has no maturity ogive. {error}")
    return tables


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
    geometry: geofun.SurveyGeometry,
    ssb: pd.DataFrame,
) -> pd.DataFrame:
    """A region's hauls share its biomass equally (ICES 2004, Table 2.5.3.4), or all do if it has none."""
    weight = hauls.sample.hydration.weights(np.ones(len(fish)))[0]
    sampled = fish.filter(["haul", "age_class", "length"]).assign(weight=weight)
    sampled = sampled[hauls.sample.female | hauls.sample.male]
    regions = tuple(geometry.regions) or ("all",)
    present = hauls.places.index.isin(sampled["haul"][sampled["weight"].notna()])
    member = haul_regions(hauls, geometry, regions) & present
    member[~member.any(axis=1)] = present
    shares = ssb["estimate"][list(regions)].to_numpy() / np.maximum(member.sum(axis=1), 1) @ member
    haul_weights = pd.Series(shares, hauls.places.index) if shares.any() else None
    total = Estimate(ssb["estimate"]["all"], ssb["se"]["all"])
    return numbers_at_age(total, sampled, key=key, haul_weights=haul_weights).table
