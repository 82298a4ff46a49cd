"""The report's tables of estimates. A function gives None when its table does not apply to the run."""

from collections.abc import Iterable, Sequence
from datetime import date

import pandas as pd

from depmgam.quantities import QUANTITIES
from depmgam.report.documents.outline import Column, Table, from_table, table_of
from depmgam.report.quantities import method_name, quantity_name, region_name, symbol, totals_in, unit
from depmgam.report.text import (
    NONE,
    cv_text,
    date_span,
    degrees,
    interval_text,
    multiple,
    number,
    percent,
    scaled,
    unbroken,
    with_cv,
)
from depmgam.results.result import Result
from depmgam.survey.settings import PARAMETERS

_NOT_SHOWN = ("area", "ssb_uncorrected", "ssb_sampled", "egg_production_sampled")
_RICHEST_RECTANGLES = 20
_SYMBOLS = ("mortality", *PARAMETERS)
SYMBOLS_EXPLAINED = (
    "Z is egg mortality, W female weight, R sex ratio, F batch fecundity and S spawning fraction."
)


def heading(quantity: str, shown: str = "") -> str:
    """A column's heading: the quantity's symbol or name, over its unit."""
    name = symbol(quantity) if quantity in _SYMBOLS else quantity_name(quantity)
    return f"{name}\n({unbroken('share' if quantity == 'R' else shown or unit(quantity))})"


def with_intervals(name: str, rows: pd.DataFrame, divisor: float) -> list[Column]:
    """Rows of the estimates as three columns: the estimate under this name, its CV and its interval."""
    return [
        (name, map(number, rows["estimate"] / divisor)),
        ("CV", [cv_text(row) for _, row in rows.iterrows()]),
        ("95% interval", [interval_text(row, divisor) for _, row in rows.iterrows()]),
    ]


def rows_for(estimates: pd.DataFrame, places: pd.DataFrame, **chosen: str) -> pd.DataFrame:
    """The row of the estimates for each of the places, which is blank where there is none."""
    return places.assign(**chosen).merge(estimates, "left")


def parameter_columns(estimates: pd.DataFrame, places: pd.DataFrame) -> list[Column]:
    found = {name: rows_for(estimates, places, quantity=name) for name in _SYMBOLS}
    return [(heading(name), [with_cv(row) for _, row in rows.iterrows()]) for name, rows in found.items()]


def whole_survey(result: Result) -> Table | None:
    """The methods side by side."""
    table = result.estimates[result.estimates["region"] == "all"]
    names = [name for name in QUANTITIES if name in set(table["quantity"]) and name not in _NOT_SHOWN]
    scales = {name: scaled(table["estimate"][table["quantity"] == name], unit(name)) for name in names}
    columns = [("Quantity", [f"{quantity_name(name)} ({unbroken(scales[name][1])})" for name in names])]
    for method in table["method"].unique():
        found = rows_for(table, pd.DataFrame({"quantity": names}), method=method)
        rows = [(row, scales[row["quantity"]][0]) for _, row in found.iterrows()]
        columns.append((f"{method_name(method)}\nestimate (CV)", [with_cv(*each) for each in rows]))
        columns.append((f"{method_name(method)}\n95% interval", [interval_text(*each) for each in rows]))
    return table_of("Estimates for the whole survey.", columns, name="whole_survey")


def totals_by_region(result: Result) -> Table | None:
    places, columns = _regions(result)
    for quantity in totals_in(result):
        rows = rows_for(result.estimates, places, quantity=quantity)
        divisor, shown = scaled(rows["estimate"], unit(quantity))
        columns.append((heading(quantity, shown), [with_cv(row, divisor) for _, row in rows.iterrows()]))
        columns.append(("95% interval", [interval_text(row, divisor) for _, row in rows.iterrows()]))
    caption = "The totals by region and method, with any CV in brackets."
    return table_of(caption, columns, "tt", "totals_by_region") if totals_in(result) else None


def parameters_by_region(result: Result) -> Table | None:
    if "W" not in set(result.estimates["quantity"]):
        return None
    places, columns = _regions(result)
    caption = f"Parameters by region, with any CV in brackets. {SYMBOLS_EXPLAINED}"
    columns += parameter_columns(result.estimates, places)
    return table_of(caption, columns, "tt", "parameters_by_region")


def _regions(result: Result) -> tuple[pd.DataFrame, list[Column]]:
    """Each region and method, in the user's order. A single region would only repeat the whole survey."""
    order = {name: at for at, name in enumerate(result.geometry.regions)}
    places = result.estimates[["region", "method"]].drop_duplicates()
    places = places[places["region"].isin(order if len(order) > 1 else [])]
    places = places.sort_values("region", key=lambda names: names.map(order), kind="stable")
    names = [("Region", map(region_name, places["region"])), ("Method", map(method_name, places["method"]))]
    return places, [*names]


@from_table("periods")
def periods(table: pd.DataFrame) -> Table | None:
    gam = table[table["method"] == "gam"]
    divisor, shown = scaled(table["egg_production"], "eggs a day")
    columns: list[Column] = [
        ("Period", gam["period"].where(gam["surveyed"], "Gap")),
        ("Dates", map(date_span, *(map(date.fromisoformat, gam[end]) for end in ("start", "end")))),
        ("Days", map(str, gam["days"])),
        ("Tows", gam["tows"].map("{:,}".format).where(gam["surveyed"], NONE)),
        ("Area\n(1,000 km²)", map(number, gam["area"] / 1000)),
    ]
    for method, rows in table.groupby("method"):
        columns.append((method_name(str(method)), map(number, rows["egg_production"] / divisor)))
        columns.append(("CV", [cv_text(row) for _, row in rows.iterrows()]))
    caption = (
        f"Daily egg production in each period and gap, in {shown}. The area is the sea that the GAM counts "
        "in that period, and the share is that of the GAM's annual total."
    )
    columns.append(("Share", map(percent, gam["eggs"] / gam["eggs"].sum())))
    return table_of(caption, columns, "tt", "by_period")


@from_table("rectangles")
def richest_rectangles(table: pd.DataFrame) -> Table | None:
    table = table.assign(share=table["traditional"] / table.groupby("period")["traditional"].transform("sum"))
    rows = table[table["traditional"] > 0].nlargest(_RICHEST_RECTANGLES, "traditional")
    divisor, shown = scaled(rows["traditional"], "eggs a day")
    columns: list[Column] = [
        ("Period", rows["period"]),
        ("Middle", map("{}, {}".format, degrees(rows["lat"], "NS", "g"), degrees(rows["lon"], "EW", "g"))),
        ("ICES\nrectangle", [name or NONE for name in rows["rectangle"]]),
        ("Tows", [str(count or "filled") for count in rows["tows"]]),
        ("P₀\n(eggs/m²/day)", map(number, rows["p0"])),
        ("Traditional", map(number, rows["traditional"] / divisor)),
        ("Share of\nits period", map(percent, rows["share"])),
        ("GAM", map(number, rows["gam"] / divisor)),
    ]
    caption = (
        f"The {len(rows)} richest rectangles of any period, with their production in {shown}. "
        f"rectangles.csv has all {len(table):,}."
    )
    return table_of(caption, columns, "ttt")


@from_table("mortality_sensitivity")
def mortality_sensitivity(table: pd.DataFrame) -> Table | None:
    caption = "What the spatial estimates would be if egg mortality were fixed at each of these rates."
    return table_of(caption, _quantity_columns(table), "")


@from_table("sensitivity")
def sensitivity(table: pd.DataFrame, *, of: str = "") -> Table | None:
    changes = [NONE, *(percent(change, sign=True) for change in table["change"][1:])]
    caption = f"The estimate{of} under other reasonable choices, made one at a time."
    if (table["failure"] != "").any():
        caption += " A row of dashes could not be fitted, and tables/sensitivity.csv says why."
    columns = [("Choice", table["choice"]), *_quantity_columns(table), ("Change", changes)]
    return table_of(caption, columns, name="sensitivity")


def _quantity_columns(table: pd.DataFrame) -> list[Column]:
    scales = {name: scaled(table[name], unit(name)) for name in table.columns if name in QUANTITIES}
    return [(heading(name, shown), map(number, table[name] / by)) for name, (by, shown) in scales.items()]


@from_table("numbers_at_age")
def numbers_at_age(table: pd.DataFrame, *, method: str) -> Table | None:
    rows = table[table["method"] == method]
    columns: list[Column] = [
        ("Age", _classes(rows["age_class"])),
        ("Share by number", map(percent, rows["share"])),
        ("Mean weight (g)", _with_errors(rows, "weight")),
        ("Number (millions)", _with_errors(rows, "number", 1e6)),
        ("Biomass (t)", _with_errors(rows, "biomass")),
    ]
    return table_of(_stock_by("age", method), columns, name=f"numbers_at_age_{method}")


@from_table("biomass_by_weight")
def biomass_by_weight(table: pd.DataFrame, *, method: str) -> Table | None:
    rows = table[table["method"] == method]
    fish, counted = multiple(rows["females"].max(), "")
    columns: list[Column] = [
        ("Weight (g)", _classes(rows["weight_bin"])),
        ("Share of\nfemales", map(percent, rows["share"])),
        ("Mean\nweight (g)", map(number, rows["weight"])),
        ("Eggs per\nbatch", map(number, rows["batch_fecundity"])),
        ("Females" + f"\n({counted.strip()})" * (fish > 1), _with_errors(rows, "females", fish)),
        ("Biomass (t)", _with_errors(rows, "biomass")),
        ("Share of\neggs", map(percent, rows["egg_share"])),
    ]
    caption = f"{_stock_by('the weight of its mature females', method)} Biomass is that of both sexes."
    return table_of(caption, columns, name=f"by_weight_{method}")


def _stock_by(what: str, method: str) -> str:
    source = "spatial (GAM)" if method == "gam" else method
    return f"The spawning stock by {what}, from the {source} estimate, with any standard error in brackets."


def _classes(names: Iterable[object]) -> list[str]:
    return ["All" if name == "all" else str(name) for name in names]


def _with_errors(rows: pd.DataFrame, name: str, divisor: float = 1.0) -> Sequence[str]:
    pairs = zip(rows[name] / divisor, rows[f"se_{name}"] / divisor, strict=True)
    return [number(value) + (f" ({number(se)})" if se > 0 else "") for value, se in pairs]


@from_table("maturity_ogive")
def maturity_ogive(table: pd.DataFrame) -> Table | None:
    names = {"length_at_50": "Length at 50% maturity (cm)", "slope": "Slope (per cm)"}
    columns: list[Column] = [
        ("Parameter", [names.get(name, name.capitalize()) for name in table["quantity"]]),
        ("Estimate", map(number, table["estimate"])),
        ("Standard error", map(number, table["se"])),
    ]
    return table_of("The logistic maturity ogive of the females, by length in cm.", columns)
