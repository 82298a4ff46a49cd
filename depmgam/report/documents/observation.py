"""What the report says of the observation model. A run that has none gets none of its tables."""

from collections.abc import Iterator

import pandas as pd

from depmgam.report.documents.outline import Column, See, Table, from_table, table_of
from depmgam.report.quantities import in_sentence, main_quantity, quantity_name, unit
from depmgam.report.text import NONE, number, percent, scaled, times, unbroken
from depmgam.results.result import Result

_PARTS = {
    "peak_hour": "Hour of peak spawning",
    "peak_sd": "Spread of spawning time (h)",
    "pace": "Pace of development (times that stated)",
    "misread": "Eggs read as a neighbouring stage",
    "young_missed": "Newly spawned eggs missed by the net",
    "old_lost": "Eggs of the last stages lost",
}
_SHARES = ("misread", "young_missed", "old_lost")


@from_table("observation")
def assumed_and_fitted(table: pd.DataFrame) -> Table | None:
    evidence = table["probability"].where(table["se"] > 0)
    columns: list[Column] = [
        ("Part", [_PARTS.get(part, part) for part in table["part"]]),
        *((name.title(), map(_value, table["part"], table[name])) for name in ("assumed", "fitted")),
        ("Standard error", map(_error, table["part"], table["se"])),
        ("Evidence", map(percent, evidence)),
    ]
    caption = "The observation model: what the settings assume, beside what the survey's stage counts show."
    if evidence.notna().any():
        caption += " Evidence is the weight of the models that have that loss of eggs."
    if (table.loc[table["part"].isin(_SHARES), "fitted"] < 0).any():
        caption += " A negative loss means more of those eggs than expected."
    if not (table["se"] > 0).all():
        caption += " A part with no standard error was fixed, or is fitted at the end of its range."
    return table_of(caption, columns, name="observation")


def _value(part: str, value: float) -> str:
    if part == "peak_hour" and pd.notna(value):
        return "{:02}:{:02}".format(*divmod(round(value * 60) % 1440, 60))
    return percent(value) if part in _SHARES else number(value)


def _error(part: str, se: float) -> str:
    if not se > 0:
        return NONE
    return f"{60 * se:.0f} min" if part == "peak_hour" else percent(se) if part in _SHARES else f"{se:.2g}"


@from_table("observation_effect")
def effect(table: pd.DataFrame) -> Table:
    rows = []
    for quantity, values in table.set_index("quantity")[["as_stated", "fitted"]].iterrows():
        divisor, shown = scaled(values, unit(str(quantity)))
        comparable = quantity != "mortality" and values["as_stated"] > 0
        change = percent(values["fitted"] / values["as_stated"] - 1, sign=True) if comparable else NONE
        name = f"{quantity_name(str(quantity))} ({unbroken(shown)})"
        rows.append([name, *(number(value / divisor) for value in values), change])
    caption = "The spatial estimate without the observation model, and with it as reported."
    return Table(caption, ["Quantity", "Without", "With", "Change"], rows, "tnnn", "observation_effect")


@from_table("stage_catchability")
def catchability_by_stage(table: pd.DataFrame) -> Table | None:
    if not (table["catchability"] < 0.995).any():
        return None
    rows = [[f"{stage:g}", percent(share)] for stage, share in table[["stage", "catchability"]].to_numpy()]
    caption = "The share of each stage that the net caught, as fitted, if it caught all of the middle stages."
    return Table(caption, ["Stage", "Caught"], rows, "tn", "stage_catchability")


@from_table("gear_catchability")
def catchability_by_gear(table: pd.DataFrame) -> Table | None:
    columns: list[Column] = [
        *((name.title(), map(str, table[name])) for name in ("column", "level")),
        ("Tows", map("{:,}".format, table["tows"])),
        ("Catchability", map(number, table["catchability"])),
        ("CV", [percent(cv) if cv > 0 else "reference" for cv in table["cv"]]),
    ]
    caption = "What each ship, gear or reader found, relative to the reference level of the spatial estimate."
    return table_of(caption, columns, "tt", "gear_catchability")


def sentences(result: Result) -> Iterator[str | See]:
    """What was checked against the survey's stage counts, or that nothing was."""
    if "eggs" not in result.fits:
        return
    if "observation" not in result.tables:
        yield (
            "The estimate takes the spawning time, the development and the staging as stated, and the net to "
            "catch every stage alike. Its interval does not allow for a fault in any of these"
        )
        yield from (See("stages_by_hour"), ".")
    else:
        yield "The survey's own stage counts were used to check what the settings assume"
        yield from (See("observation", "stages_by_hour", "stage_catchability"), ".")
        yield from _without(result)
        yield (
            " One assumption remains that no survey can test: that the net catches all the eggs of the "
            "middle stages. If it misses a share of every stage, the estimate is too low by that share."
        )
    if "gear_catchability" in result.tables:
        yield from (" Differences in catchability were fitted", See("gear_catchability"), ".")


def _without(result: Result) -> Iterator[str | See]:
    if (table := result.tables.get("observation_effect")) is None:
        return
    quantity = main_quantity(result)
    values = table.set_index("quantity").loc[quantity, ["as_stated", "fitted"]]
    divisor, shown = scaled(values, unit(quantity))
    stated, fitted = (number(value / divisor) + unbroken(f" {times(shown)}") for value in values)
    yield f" Taking everything as stated, {in_sentence(quantity)} would be {stated} in place of {fitted}"
    yield from (See("observation_effect"), ".")
