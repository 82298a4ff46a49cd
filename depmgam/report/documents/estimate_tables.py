"""The report's tables of estimates. A function gives None when its table does not apply to the run."""

import pandas as pd

from depmgam.report.documents.outline import Table
from depmgam.report.quantities import has_eggs, method_name, quantity_name, region_name, unit
from depmgam.report.text import NONE, interval_text, multiple, number, percent, scaled, unbroken, with_cv
from depmgam.results.result import Result

_QUANTITIES = (
    *("ssb", "egg_production", "p0", "p0_positive", "mortality"),
    *("W", "R", "F", "S", "daily_fecundity", "positive_area"),
)
_SYMBOLS = {"mortality": "Z", "W": "W", "R": "R", "F": "F", "S": "S"}
SYMBOLS_EXPLAINED = (
    "Z is egg mortality, W female weight, R sex ratio, F batch fecundity and S spawning fraction."
)


def whole_survey(result: Result) -> Table:
    """The methods side by side."""
    table = result.estimates[result.estimates["region"] == "all"]
    methods = list(dict.fromkeys(table["method"]))
    rows = []
    for quantity in _QUANTITIES:
        found = table[table["quantity"] == quantity].set_index("method")
        if found.empty:
            continue
        divisor, shown = scaled(found["estimate"], unit(quantity))
        cells = [f"{quantity_name(quantity)} ({unbroken(shown)})"]
        for method in methods:
            row = found.loc[method] if method in found.index else None
            cells += [NONE] * 2 if row is None else [with_cv(row, divisor), interval_text(row, divisor)]
        rows.append(cells)
    header = ["Quantity"]
    for method in methods:
        header += [f"{method_name(method)}\nestimate (CV)", f"{method_name(method)}\n95% interval"]
    return without_blank_columns(
        Table("Estimates for the whole survey.", header, rows, "t" + "nn" * len(methods), "whole_survey")
    )


def totals_by_region(result: Result) -> Table | None:
    groups = _by_region(result).groupby(["region", "method"], sort=False)
    if not groups.ngroups or not has_eggs(result):
        return None
    header, rows = ["Region", "Method"], [_place(group.iloc[0]) for _, group in groups]
    totals = [name for name in ("ssb", "egg_production") if name in result.grid]
    for quantity in totals:
        found = pd.concat(group.set_index("quantity").reindex([quantity]) for _, group in groups)
        divisor, shown = scaled(found["estimate"], unit(quantity))
        header += [f"{quantity_name(quantity)}\n({unbroken(shown)})", "95% interval"]
        for row, (_, each) in zip(rows, found.iterrows(), strict=True):
            row += [with_cv(each, divisor), interval_text(each, divisor)]
    caption = "The totals by region and method, with any CV in brackets."
    return without_blank_columns(Table(caption, header, rows, "tt" + "nn" * len(totals), "totals_by_region"))


def parameters_by_region(result: Result) -> Table | None:
    table = _by_region(result)
    present = [quantity for quantity in _SYMBOLS if quantity in set(table["quantity"])]
    if table["region"].nunique() < 2 or "W" not in present:
        return None
    rows = [
        [
            *_place(group.iloc[0]),
            *(with_cv(row) for _, row in group.set_index("quantity").reindex(present).iterrows()),
        ]
        for _, group in table.groupby(["region", "method"], sort=False)
    ]
    header = ["Region", "Method", *map(symbol_heading, present)]
    caption = f"Parameters by region, with any CV in brackets. {SYMBOLS_EXPLAINED}"
    return Table(caption, header, rows, "tt" + "n" * len(present), "parameters_by_region")


def symbol_heading(quantity: str) -> str:
    return f"{_SYMBOLS[quantity]}\n({'share' if quantity == 'R' else unit(quantity)})"


def mortality_sensitivity(result: Result) -> Table | None:
    if (table := result.tables.get("mortality_sensitivity")) is None:
        return None
    header, columns = [], []
    for quantity, values in table.filter(["mortality", "egg_production", "ssb"]).items():
        divisor, shown = scaled(values, unit(quantity))
        header.append(f"{quantity_name(quantity)} ({shown})")
        columns.append([number(value / divisor) for value in values])
    caption = "What the spatial estimates would be if egg mortality were fixed at each of these rates."
    return Table(caption, header, list(zip(*columns, strict=True)), "n" * len(header))


def sensitivity(result: Result) -> Table | None:
    if (table := result.tables.get("sensitivity")) is None:
        return None
    header, columns = ["Choice"], [list(table["choice"])]
    for quantity, values in table.filter(["mortality", "egg_production", "ssb"]).items():
        divisor, shown = scaled(values, unit(quantity))
        header.append(f"{_SYMBOLS.get(quantity) or quantity_name(quantity)}\n({unbroken(shown)})")
        columns.append([number(value / divisor) for value in values])
    columns.append([NONE, *(percent(change, sign=True) for change in table["change"][1:])])
    caption = "The spatial estimate under other reasonable choices, made one at a time."
    if (table["failure"] != "").any():
        caption += " A row of dashes could not be fitted, and tables/sensitivity.csv says why."
    rows = list(zip(*columns, strict=True))
    return Table(caption, [*header, "Change"], rows, "t" + "n" * len(header), "sensitivity")


def numbers_at_age(result: Result, method: str) -> Table | None:
    if (table := result.tables.get("numbers_at_age")) is None or method not in set(table["method"]):
        return None
    rows = [
        [
            "All" if row["age_class"] == "all" else str(row["age_class"]),
            percent(row["share"]),
            *(
                _with_error(row[name] / divisor, row[f"se_{name}"] / divisor)
                for name, divisor in (("weight", 1), ("number", 1e6), ("biomass", 1))
            ),
        ]
        for _, row in table[table["method"] == method].iterrows()
    ]
    header = ["Age", "Share by number", "Mean weight (g)", "Number (millions)", "Biomass (t)"]
    caption = (
        f"The spawning stock by age, from the {_source(method)} estimate, with any standard error in "
        "brackets."
    )
    return Table(caption, header, rows, "tnnnn", f"numbers_at_age_{method}")


def biomass_by_weight(result: Result, method: str) -> Table | None:
    if (table := result.tables.get("biomass_by_weight")) is None or method not in set(table["method"]):
        return None
    table = table[table["method"] == method]
    fish, counted = multiple(table["females"].max(), "")
    rows = [
        [
            "All" if row["weight_bin"] == "all" else str(row["weight_bin"]),
            percent(row["share"]),
            number(row["weight"]),
            number(row["batch_fecundity"]),
            _with_error(row["females"] / fish, row["se_females"] / fish),
            _with_error(row["biomass"], row["se_biomass"]),
            percent(row["egg_share"]),
        ]
        for _, row in table.iterrows()
    ]
    females = "Females" + f"\n({counted.strip()})" * (fish > 1)
    header = ["Weight (g)", "Share of\nfemales", "Mean\nweight (g)", "Eggs per\nbatch", females]
    caption = (
        f"The spawning stock by the weight of its mature females, from the {_source(method)} estimate, with "
        "any standard error in brackets. Biomass is that of both sexes."
    )
    return Table(caption, [*header, "Biomass (t)", "Share of\neggs"], rows, "tnnnnnn", f"by_weight_{method}")


def _source(method: str) -> str:
    return "spatial (GAM)" if method == "gam" else method


def maturity_ogive(result: Result) -> Table | None:
    if (table := result.tables.get("maturity_ogive")) is None:
        return None
    names = {
        "length_at_50": "Length at 50% maturity (cm)",
        "intercept": "Intercept",
        "slope": "Slope (per cm)",
    }
    rows = [
        [names.get(row["quantity"], row["quantity"]), number(row["estimate"]), number(row["se"])]
        for _, row in table.iterrows()
    ]
    caption = "The logistic maturity ogive of the females, by length in cm."
    return Table(caption, ["Parameter", "Estimate", "Standard error"], rows, "tnn")


def _with_error(value: float, se: float) -> str:
    return number(value) + (f" ({number(se)})" if se > 0 else "")


def _place(row: pd.Series) -> list[str]:
    return [region_name(row["region"]), method_name(row["method"])]


def _by_region(result: Result) -> pd.DataFrame:
    """The regions' estimates in the user's order. A single region would only repeat the whole survey."""
    order = {name: at for at, name in enumerate(result.geometry.regions)}
    table = result.estimates[result.estimates["region"].isin(order if len(order) > 1 else [])]
    return table.sort_values("region", key=lambda names: names.map(order), kind="stable")


def without_blank_columns(table: Table) -> Table:
    """A run without replicates has no column of intervals."""
    kept = [at for at in range(len(table.header)) if any(row[at] != NONE for row in table.rows)]
    header = [table.header[at] for at in kept]
    rows = [[row[at] for at in kept] for row in table.rows]
    for at, name in enumerate(header):
        if not any("%" in row[at] for row in rows):
            header[at] = name.removesuffix(" (CV)")
    return Table(table.caption, header, rows, "".join(table.kinds[at] for at in kept), table.name)
