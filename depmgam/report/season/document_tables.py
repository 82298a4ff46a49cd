"""The tables in the report of a season."""

from datetime import date

import pandas as pd

from depmgam.report.documents.outline import Table
from depmgam.report.quantities import NAMES, region_name, unit
from depmgam.report.season.maps import date_span
from depmgam.report.text import NONE, cv_text, interval_text, number, percent, scaled
from depmgam.results.result import SeasonResult

_RICHEST_RECTANGLES = 20


def totals(estimates: pd.DataFrame, quantity: str, label: str = "region") -> Table | None:
    """A quantity by both methods, with a row for each value of the column `label`."""
    table = estimates[estimates["quantity"] == quantity]
    if table.empty:
        return None
    divisor, shown = scaled(table["estimate"], unit(quantity))
    rows = [
        [region_name(str(name))]
        + [
            text
            for _, row in both.sort_values("method").iterrows()
            for text in (number(row["estimate"] / divisor), cv_text(row), interval_text(row, divisor))
        ]
        for name, both in table.groupby(label, sort=False)
    ]
    header = [
        "Region" if label == "region" else "Year",
        "GAM",
        "CV",
        "95% interval",
        "Traditional",
        "CV",
        "95% interval",
    ]
    return Table(f"{NAMES[quantity]}, in {shown}.", header, rows, "tnnnnnn", f"total_{quantity}")


def periods(result: SeasonResult) -> Table:
    """Each period and gap by both methods."""
    table = result.tables["periods"]
    gam, traditional = (table[table["method"] == name].reset_index() for name in ("gam", "traditional"))
    divisor, shown = scaled(table["egg_production"], "eggs a day")
    rows = [
        [
            own["period"] if own["surveyed"] else "Gap",
            date_span(date.fromisoformat(own["start"]), date.fromisoformat(own["end"])),
            str(own["days"]),
            f"{own['tows']:,}" if own["surveyed"] else NONE,
            number(own["area"] / 1000),
            *(
                text
                for row in (own, other)
                for text in (number(row["egg_production"] / divisor), cv_text(row))
            ),
            percent(own["eggs"] / gam["eggs"].sum()) if gam["eggs"].any() else NONE,
        ]
        for (_, own), (_, other) in zip(gam.iterrows(), traditional.iterrows(), strict=True)
    ]
    header = [
        "Period",
        "Dates",
        "Days",
        "Tows",
        "Area\n(1,000 km²)",
        "GAM",
        "CV",
        "Traditional",
        "CV",
        "Share",
    ]
    caption = (
        f"Daily egg production in each period and gap, in {shown}. The area is the sea that the GAM counts "
        "in that period, and the share is that of the GAM's annual total."
    )
    return Table(caption, header, rows, "ttnnnnnnnn", "by_period")


def rectangles(result: SeasonResult) -> Table | None:
    """The rectangles with most eggs, by period."""
    table, season = result.tables["rectangles"], result.settings.season
    assert season is not None
    richest = table[table["traditional"] > 0].nlargest(_RICHEST_RECTANGLES, "traditional")
    if richest.empty:
        return None
    divisor, shown = scaled(richest["traditional"], "eggs a day")
    sums = table.groupby("period")["traditional"].sum()
    rows = [
        [
            row["period"],
            f"{abs(row['lat']):g}°{'NS'[int(row['lat'] < 0)]}, "
            f"{abs(row['lon']):g}°{'EW'[int(row['lon'] < 0)]}",
            row["rectangle"] or NONE,
            str(row["tows"] or "filled"),
            number(row["p0"]),
            number(row["traditional"] / divisor),
            percent(row["traditional"] / sums[row["period"]]),
            number(row["gam"] / divisor),
        ]
        for _, row in richest.iterrows()
    ]
    header = [
        "Period",
        "Middle",
        "ICES\nrectangle",
        "Tows",
        "P₀\n(eggs/m²/day)",
        "Traditional",
        "Share of\nits period",
        "GAM",
    ]
    caption = (
        f"The {len(rows)} richest rectangles of any period, with their production in {shown}. "
        f"rectangles.csv has all {len(table):,}."
    )
    return Table(caption, header, rows, "tttnnnnn")
