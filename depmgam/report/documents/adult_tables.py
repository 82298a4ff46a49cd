"""The report's tables and words on how the adults were observed."""

from collections.abc import Iterator

import pandas as pd

from depmgam.report.documents.outline import Column, See, Table, from_table, table_of
from depmgam.report.quantities import has_eggs
from depmgam.report.text import NONE, number, percent, unbroken
from depmgam.results.result import Result
from depmgam.survey.settings import PARAMETERS

_CORRECTIONS = {
    "follicles": "The fitted ages of follicles",
    "size": "The size of the spawners",
    "coast": "Distance from the coast",
    "catchability": "The hauls' catchability",
    "all": "All of these",
}
_PARTS = {
    "pace": "Pace of follicles (times that stated)",
    "pace_cv": "CV of that pace between females",
    "pace_per_degree": "Rise of the log pace for each °C",
    "fade_hours": "Apparent age at which they fade (h)",
    "peak_hour": "Hour of peak spawning",
    "peak_sd": "Spread of spawning time (h)",
    **{f"day_{day}_seen": f"Nights' spawners that are read as day {day}" for day in (1, 2, 3)},
    "size_power": "Power of weight in the chance of spawning",
    "day_0_excess": "Day-0 females (times their share of the stock)",
}


@from_table("adult_corrections")
def corrections(table: pd.DataFrame) -> Table | None:
    rows = table.dropna(subset="change")
    rows = rows[:1] if len(rows) == 2 and rows["correction"].iloc[-1] == "all" else rows
    columns: list[Column] = [
        ("Left out", [_CORRECTIONS.get(name, name) for name in rows["correction"]]),
        ("SSB (t)", map(number, rows["ssb"])),
        ("Change in SSB", [f"{round(100 * each, 1) + 0:+.1f}%".replace("-", "−") for each in rows["change"]]),
    ]
    return table_of(
        "The spatial SSB without each allowance for the sampling of adults.",
        columns,
        name="adult_corrections",
    )


@from_table("adult_observation")
def assumed_and_fitted(table: pd.DataFrame) -> Table | None:
    columns: list[Column] = [
        ("Part", [_PARTS.get(part, part) for part in table["part"]]),
        *(
            (name, [f"{round(each, 2) + 0:.2f}".replace("-", "−") for each in table[column]])
            for name, column in (("Assumed", "assumed"), ("Fitted", "fitted"), ("Standard error", "se"))
        ),
    ]
    caption = (
        "The adults' observation model: what a plain count of follicles assumes, beside what the hauls show. "
        "Both estimates remove the excess of day-0 females."
    )
    return table_of(caption, columns, name="adult_observation")


@from_table("adult_catchability")
def catchability(table: pd.DataFrame) -> Table | None:
    cells = [
        f"{ratio:.2f} ({percent(cv)})" if cv > 0 else "1" for ratio, cv in table[["ratio", "cv"]].to_numpy()
    ]
    wide = (
        table.assign(text=cells)
        .groupby(["column", "level", "parameter"], sort=False)["text"]
        .first()
        .unstack(sort=False)
    )
    columns: list[Column] = [
        ("Hauls with", [f"{column} {level}" for column, level in wide.index]),
        *((f"{name} (CV)", wide[name].fillna(NONE)) for name in PARAMETERS if name in wide),
    ]
    caption = (
        "Each adult parameter as each kind of haul sees it, over its value in the kind that is the reference."
    )
    return table_of(caption, columns, name="adult_catchability")


@from_table("follicles")
def follicles(table: pd.DataFrame) -> Table | None:
    counts, kind = table.filter(regex=r"_\d+$"), "stage" if "stage_1" in table else "day"
    dates = table.reindex(columns=["time"])["time"]
    columns: list[Column] = [
        ("Haul", map(str, table["haul"])),
        ("Date", [NONE if pd.isna(each) else unbroken(f"{each.day} {each:%b %H:%M}") for each in dates]),
        *((name.title(), map(str, table[name])) for name in ("examined", "hydrated", "none")),
        *((name.removeprefix(f"{kind}_"), map(str, counts[name])) for name in counts.columns[counts.any()]),
    ]
    caption = (
        "The mature females that were examined in each haul, and their post-ovulatory follicles as read: "
        "none, "
        f"or by {kind}. Hydrated females are also counted under their reading."
    )
    return table_of(caption + " Times are UTC." * bool(dates.notna().any()), columns, "tt", "follicle_counts")


def paragraph(result: Result) -> Iterator[str | See]:
    """What the hauls were used to check, and what no survey can."""
    if "adult_observation" not in result.tables:
        if "S" in result.fits:
            yield "The follicles were taken as read, and the interval allows for no fault in their ages."
        return
    yield "The hauls' own follicles were used to check how spawners were counted"
    yield from (See("adult_observation", "follicles_by_hour", "spawning"), ".")
    table = result.tables.get("adult_corrections")
    if has_eggs(result) and table is not None and pd.notna(change := table["change"].iloc[-1]):
        size = (
            f"{percent(abs(change))} {'higher' if change > 0 else 'lower'}"
            if abs(change) >= 0.005
            else "the same"
        )
        yield from (
            f" Taking the hauls as they were read, SSB would be {size}",
            See("adult_corrections"),
            ".",
        )
    yield (
        " One assumption remains that no survey can test: that the females which spawned a day or more "
        "before "
        "are caught, and recognised at first, as readily as the rest."
    )
