"""What a run says of its hauls and their fish, and of how they were observed."""

import numpy as np
import pandas as pd

import geofun
from depmgam.adults import Hauls
from depmgam.adults.observation.parts import Dating
from depmgam.adults.weighting import HaulWeighting
from depmgam.arrays import FloatArray
from depmgam.assessment.adult_checks import check_adults
from depmgam.assessment.fitted import FittedSurvey
from depmgam.assessment.tables.corrections import catchability_table, corrections_table
from depmgam.reuse import remembered
from depmgam.survey.fish.reading import GEAR_COLUMNS

_HOURS_IN_BIN, _SIZE_CLASSES = 3, 5


def adult_tables(fitted: FittedSurvey) -> dict[str, pd.DataFrame]:
    """The samples beside what was fitted to them, from which the figures are drawn."""
    survey, adults = fitted.survey, fitted.adults
    if adults is None or (hauls := adults.hauls) is None or survey.fish is None:
        return {}
    fish = survey.fish[survey.fish["random"]].filter(
        ["haul", "sex", "mature", "length", "weight", "age_class"]
    )
    tables = {
        "hauls": _haul_table(hauls, fitted.geometry, list(adults.plan.options.gear.reference)),
        "fish": fish.rename_axis("line").reset_index(),
        **_fecundity_tables(hauls, survey.fish),
        **_observation_tables(hauls, used="S" in adults.fits),
        **corrections_table(fitted),
        **catchability_table(adults),
    }
    check_adults(fitted, tables)
    return tables


@remembered
def _haul_table(hauls: Hauls, geometry: geofun.SurveyGeometry, gear: list[str]) -> pd.DataFrame:
    """The values as they were read, and beside them any that the surfaces were given in their place."""
    table = hauls.changed(corrections=frozenset(), weighting=HaulWeighting(), prior=None).table.reset_index()
    located = geometry.locate(table["lon"], table["lat"])
    table = table.assign(**{name: located[name].to_numpy() for name in located})
    for name in ("F", "S"):
        if not np.allclose(hauls.values[name], table[name], rtol=1e-9, equal_nan=True):
            table[f"{name}_corrected"] = hauls.values[name]
    if hauls.weighting.biomass is not None:
        table["haul_weight"] = hauls.weighting.biomass
    made = hauls.as_made(dict.fromkeys([*gear, *GEAR_COLUMNS])).reset_index(drop=True)
    return table.join(made[made.columns.difference(table.columns)])


def _fecundity_tables(hauls: Hauls, fish: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if (line := hauls.fecundity) is None:
        return {}
    counts = fish.reindex(columns=["haul", "ovary_free_weight", "batch_fecundity"]).dropna()
    known = np.r_[hauls.sample.hydration.ovary_free[hauls.sample.female], counts["ovary_free_weight"]]
    known = known[np.isfinite(known)] if np.isfinite(known).any() else hauls.values["ovary_free_weight"]
    weight = np.linspace(np.nanmin(known), np.nanmax(known), 50)
    return {
        "batch_counts": counts.rename_axis("line").reset_index(),
        "fecundity_line": pd.DataFrame(
            {"ovary_free_weight": weight, "fit": line.predict(weight), "se": line.se(weight)}
        ),
    }


@remembered
def _observation_tables(hauls: Hauls, *, used: bool) -> dict[str, pd.DataFrame]:
    if (model := hauls.observation) is None:
        return {}
    readings, count = model.readings, hauls.spawners
    kind = "day" if readings.stage_ends is None else "stage"
    counts = {
        "time": hauls.times.array,
        "examined": readings.by_haul(np.isfinite(readings.reading)).astype(int),
        "hydrated": readings.by_haul(readings.hydrated & np.isfinite(readings.reading)).astype(int),
        "none": readings.by_haul(readings.reading < readings.classes[0]).astype(int),
        **{
            f"{kind}_{each}": own
            for each, own in zip(readings.classes, readings.counts.T.astype(int), strict=True)
        },
    }
    table = pd.DataFrame(counts, hauls.places.index)
    tables = {"follicles": table[table["examined"] > 0].dropna(axis=1, how="all").reset_index()}
    if not (used and hauls.corrections) or model.table.empty:
        return tables
    days = count.days if model.dating is None else model.dating.days(count.spawning_days)
    tables["adult_observation"] = table = model.table
    if count.replaces_day_0:
        excess = count.day_0_excess(days)
        table.loc[len(table)] = ["day_0_excess", 1.0, excess.value, excess.se]
    if model.dating is not None and np.isfinite(readings.since_peak).any():
        tables["follicles_by_hour"] = _by_hour(model.dating, kind)
    if model.size is not None:
        tables["spawning_by_size"] = _by_size(hauls, days)
    return tables


def _by_hour(dating: Dating, kind: str) -> pd.DataFrame:
    """Each class's share of the follicles that the fit compares, by the hours since the stated peak."""
    readings, columns = dating.readings, [each - dating.readings.classes[0] for each in dating.compared]
    counts = readings.counts[:, columns]
    totals = counts.sum(axis=1, keepdims=True)
    hour = (readings.since_peak // _HOURS_IN_BIN + 0.5) * _HOURS_IN_BIN
    parts = {"observed": counts}
    for name, expected in (("stated", dating.as_stated[:, columns]), ("fitted", dating.by_class[:, columns])):
        parts[name] = totals * expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
    sums = {
        name: pd.DataFrame(each, columns=pd.Index(dating.compared, name=kind)).groupby(hour).sum().stack()
        for name, each in parts.items()
    }
    table = pd.DataFrame(sums).rename_axis(["since_peak", kind])
    females = table.groupby("since_peak")["observed"].transform("sum")
    return table.div(females, axis=0).assign(females=females.astype(int))[females > 0].reset_index()


def _by_size(hauls: Hauls, days: FloatArray) -> pd.DataFrame:
    """S in classes of a female's weight over her haul's mean, as a multiple of her haul's S."""
    assert hauls.observation is not None and hauls.observation.size is not None
    count, weight = hauls.spawners, hauls.sample.hydration.weights()[1][hauls.sample.female]
    females = pd.DataFrame(
        {
            "haul": count.haul,
            "weight": weight,
            "spawned": days[:, list(count.spawning_days)].mean(axis=1),
            "chance": hauls.observation.size.relative_chance(weight),
            "share": count.day_0_discount(days),
        }
    ).dropna()
    by_haul = females.assign(rate=females["share"] * females["chance"]).groupby("haul")
    spawners, total = by_haul["spawned"].transform("sum"), by_haul[["share", "rate"]].transform("sum")
    females = females.assign(
        relative=females["weight"] / by_haul["weight"].transform("mean"),
        alike=spawners * females["share"] / total["share"],
        fitted=spawners * females["share"] * females["chance"] / total["rate"],
        square=females["spawned"] ** 2,
    )
    classes = females.groupby(pd.qcut(females["relative"], _SIZE_CLASSES, labels=False, duplicates="drop"))
    sums = classes[["spawned", "fitted", "alike", "square"]].sum()
    return pd.DataFrame(
        {
            "relative_weight": classes["relative"].mean(),
            "females": classes.size(),
            "observed": sums["spawned"] / sums["alike"],
            "se": np.sqrt(sums["square"]) / sums["alike"],
            "fitted": sums["fitted"] / sums["alike"],
        }
    ).reset_index(drop=True)
