"""The adult samples: a row per fish.

A fish is set aside only when it cannot count for anything. One that lacks a weight or a reading stays
for the parameters that do not need it, since leaving out females alone would lower the sex ratio.
"""

import re

import numpy as np
import pandas as pd

from depmgam.expressions import parse, variables
from depmgam.survey import fields
from depmgam.survey.fish import follicles_read, measurements, sample_checks
from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings, Settings
from depmgam.survey.tows import ices
from depmgam.tables import Table
from depmgam.tables.cells import Cell, as_text, name_key
from depmgam.tables.problems import counted, quoted
from depmgam.tables.source import plain_number

COLUMNS = (
    *("haul", "lon", "lat", "sex", "mature", "hydrated", "random", "weight", "ovary_free_weight", "length"),
    *("batch_fecundity", "pof_day", "pof_stage", "age_class", "temp", *fields.TIME_COLUMNS),
)
# Read if they are there, so that a difference between their levels can be pointed out.
GEAR_COLUMNS = ("gear", "ship")
SEXES = {
    **dict.fromkeys(("f", "female", "females", "fem", "h", "hembra", "femea", "femelle", "femmina"), "F"),
    **dict.fromkeys(("w", "weiblich", "♀"), "F"),
    **dict.fromkeys(("m", "male", "males", "macho", "maschio", "mannlich", "♂"), "M"),
}
_UNSEXED = re.compile(r"[uijx]|(?:unk|uns|und|ind|juv|im+at|inm|herm).*")
OLDEST_AGE = 99  # that, and any higher, is a code
_MOST_WITHOUT_HYDRATION = 0.05
_SEA_TEMPERATURES = (-2.0, 35.0)
_BLANK_MEANS = {"sex": '"F"', "mature": "true", "random": "true"}


def read_fish(
    table: Table, settings: Settings, adults: AdultSettings, others: tuple[str, ...] = ()
) -> tuple[pd.DataFrame, Records]:
    of_hauls = haul_columns(adults)
    asked = dict.fromkeys((*settings.covariate_names(), *of_hauls, *others))
    covariates = [name for name in asked if name not in COLUMNS]
    records = Records(table, adults, "adults", "fish", (*COLUMNS, *covariates))
    records.refuse_misspelt({"random": "true"})
    ices.check_one_kind(records)
    follicles = settings.follicles
    needed = _needed(adults, staged=follicles is not None)
    for name, otherwise in needed.items():
        records.require(name, otherwise)
    haul = records.table.text("haul") if "haul" in records else records.blank_column()
    lon, lat = fields.positions(records)
    fish = pd.DataFrame({"haul": haul, "lon": lon, "lat": lat, "sex": _sexes(records)})
    for name in ("mature", "hydrated", "random"):
        fish[name] = records.table.flags(name) if name in records else float(name != "hydrated")
    for name in ("weight", "ovary_free_weight", "batch_fecundity", "length"):
        fish[name] = _measurement(records, name)
    fish["pof_day"] = follicles_read.follicles(records, "pof_day", range(4), none=-1)
    if follicles is not None:
        last = len(follicles.stage_end_hours)
        fish["pof_stage"] = follicles_read.follicles(records, "pof_stage", range(1, last + 1), none=0)
    if "age_class" in records:
        fish["age_class"] = _ages(records)
        plus = records.table.text("age_class").fillna("").str.endswith("+") & fish["age_class"].notna()
        fish = fish.assign(plus_group=plus) if plus.any() else fish
    if "temp" in records and (follicles is not None or "temp" in asked):
        fish["temp"] = fields.temperatures(records)
    elif "temp" in records:  # it only refines the dating of follicles, so a wrong one need not stop a run
        fish["temp"] = records.quietly().numbers("temp").where(lambda temp: temp.between(*_SEA_TEMPERATURES))
    examined = fish["pof_stage"].notna() if "pof_stage" in fish else False
    time = fields.times(records, needed="S" in adults.sampled and bool(np.any(examined)), rows=examined)
    if time is not None:
        fish["time"] = time
    labels = {name for name, level in adults.catchability.items() if not isinstance(level, float)}
    fish = fish.assign(**records.covariates(covariates, settings.factor_names() | labels))
    for name in GEAR_COLUMNS:
        if name not in fish and (header := records.spare_columns(re.compile(name))):
            fish[name] = records.quietly().text(header[0])

    fish = sample_checks.one_position_per_haul(records, fish)
    sample_checks.check_haul_labels(records, fish)
    _set_aside_unplaced(records, fish)
    sample_checks.check_haul_columns(records, fish, of_hauls, adults.haul_weight)
    fish["length"] = measurements.lengths_in_one_unit(records, fish)
    measurements.check_weights(records, fish)
    sample_checks.check_repeats(records, fish)
    sample_checks.check_frequencies(records, fish)
    fish["hydrated"] = _hydration(records, fish) if "hydrated" in needed else fish["hydrated"].fillna(0.0)
    fish = measurements.check_ovaries(records, fish, adults)
    sample_checks.check_sex_balance(records, fish, adults)
    if "S" in adults.sampled:
        follicles_read.check_unread_ovaries(records, fish, adults)
    flags = {name: fish[name] == 1 for name in ("mature", "hydrated", "random")}
    return fish.assign(**flags)[~records.aside], records


def haul_columns(adults: AdultSettings) -> list[str]:
    """The columns that say how each haul was made, and what it stands for."""
    terms = [
        name for term in adults.catchability for name in (variables(parse(term)) if "(" in term else [term])
    ]
    return [*terms, *filter(None, [adults.haul_weight])]


def _needed(adults: AdultSettings, *, staged: bool) -> dict[str, str]:
    """The columns that the sampled parameters need, each with the way to do without it."""
    needed = {"haul": "", "sex": "", "mature": ", or  mature = true  if all are"}
    weighed = bool({"W", "R"} & set(adults.sampled))
    if weighed:
        needed["weight"] = ""
    if weighed and adults.correct_hydration:
        needed["hydrated"] = needed["ovary_free_weight"] = (
            ", or set  correct_hydration = false  under [adults]"
        )
    if "F" in adults.sampled:
        both = "ovary_free_weight" in needed
        needed["ovary_free_weight"] = (
            ", or give F a value" + " and set  correct_hydration = false" * both + " under [adults]"
        )
        if adults.fecundity.slope is None:
            needed["batch_fecundity"] = ", or give a published line under [adults.fecundity]"
    if adults.haul_weight is not None:
        needed[adults.haul_weight] = ", or remove  haul_weight  under [adults]"
    if "S" in adults.sampled and adults.S.prior is None:
        needed["hydrated"] = ", or  hydrated = false  if none is"
        needed["pof_stage" if staged else "pof_day"] = ", or give S a value under [adults]"
    return needed


def _sexes(records: Records) -> pd.Series:
    if "sex" not in records:
        return records.blank_column()
    table = records.table
    labels = pd.Series(table.convert("sex", as_text, None), records.index, dtype=object)
    keys = {label: name_key(label) for label in labels.dropna().unique()}
    spelled = {label: SEXES[key] for label, key in keys.items() if key in SEXES}
    # Beside F, an H is as likely a hermaphrodite as a hembra. Numbers beside both sexes mean neither.
    if {"f", "h"} <= set(keys.values()):
        spelled = {label: sex for label, sex in spelled.items() if keys[label] != "h"}
    both = set(spelled.values()) == {"F", "M"}
    unsexed = [k for k in keys if _UNSEXED.fullmatch(keys[k]) or (both and plain_number(k) is not None)]
    unknown = labels.notna() & ~labels.isin([*spelled, *unsexed])
    remedy = (
        f'Say what the codes mean under [adults.columns]:  sex = {{ column = "{table.label("sex")}", '
        'codes = { 1 = "M", 2 = "F", 3 = "" } }.'
    )
    table.report("error", unknown, "sex", "{values} does not say which sex it is.", remedy)
    return labels.map(spelled).astype(object)


def _measurement(records: Records, name: str) -> pd.Series:
    values = measurements.without_missing_codes(records, name, records.numbers(name))
    what = name.replace("ovary_free", "ovary-free").replace("_", " ")
    if name == "ovary_free_weight":  # usually a difference, and so judged beside the weight
        return values
    if name == "length":  # it enters no estimate of biomass, so a wrong one need not stop a run
        wrong = (values <= 0) | (values > 1e4)
        message = "{values} is not a possible length, and was read as blank."
        records.table.report("impossible-value", wrong, name, message, "Correct it.")
        return values.mask(wrong)
    values = records.refuse(values, (values < 0) | (values > 1e9), name, f"is not a possible {what}.")
    message = f"0 is not a possible {what}, and was read as not measured."
    records.table.report("impossible-value", values == 0, name, message, "Leave these cells blank.")
    return values.mask(values == 0)


def _ages(records: Records) -> pd.Series:
    """Ages in years, with a plus group at its lowest age. They enter no estimate of biomass."""

    def read(cell: Cell) -> float:
        number = plain_number(as_text(cell).removesuffix("+"))
        return number if number is not None and 0 <= number < OLDEST_AGE else -1.0

    ages = pd.Series(records.table.convert("age_class", read, np.nan).astype(float), records.index)
    message = "{values} is not an age in years, and was read as not aged."
    records.table.report("impossible-value", ages < 0, "age_class", message, "Correct it, or leave it blank.")
    return ages.mask(ages < 0)


def _set_aside_unplaced(records: Records, fish: pd.DataFrame) -> None:
    reasons = {
        "haul": "with no haul",
        "lon": "in hauls with no longitude",
        "lat": "in hauls with no latitude",
        "sex": "of unknown sex",
        "mature": "of unknown maturity",
        "random": "not known to be from a random sample",
    }
    for name, reason in reasons.items():
        blank = fish[name].isna() & ~records.aside & ~records.faulty()
        if name in records and blank.mean() > 0.5:
            remedy = "Fill in every row."
            if name in ("sex", "mature", "random"):
                remedy = (
                    f"Fill in every row, or say what a blank means under [adults.columns], as in  {name} = "
                    f'{{ column = "{records.table.label(name)}", codes = {{ "" = {_BLANK_MEANS[name]} }} }}.'
                )
            message = f"Most rows are blank: {counted(blank.sum(), 'fish')} {reason}."
            records.table.report("error", blank, name, message, remedy)
        records.set_aside_blank(fish[name].mask(records.aside, 0), name, reason)


def _hydration(records: Records, fish: pd.DataFrame) -> pd.Series:
    """Only a mature female can be hydrated, so a blank matters only there."""
    female = (fish["sex"] == "F") & (fish["mature"] == 1) & ~records.aside
    blank = female & fish["hydrated"].isna() & ~records.faulty()
    if blank.any():
        label = quoted([records.table.label("hydrated")])
        remedy = (
            "Fill it in, or state it under [adults.columns]:  "
            f'hydrated = {{ column = {label}, codes = {{ "" = false }} }}.'
        )
        message = f"Hydration is blank for {counted(blank.sum(), 'mature female')}"
        if blank.sum() > _MOST_WITHOUT_HYDRATION * female.sum():
            records.table.report("error", blank, "hydrated", f"{message}.", remedy)
        else:
            records.table.report(
                "blank-value", blank, "hydrated", f"{message}, taken as not hydrated.", remedy
            )
    return fish["hydrated"].fillna(0.0)
