"""The report's tables of what the estimates rest on: samples, the observation model, fits and files."""

from pathlib import PureWindowsPath

import pandas as pd

from depmgam.report.documents.estimate_tables import heading
from depmgam.report.documents.outline import Column, Table, from_table, table_of
from depmgam.report.documents.settings_text import as_toml, flattened
from depmgam.report.quantities import (
    NAMES,
    final_quantity,
    has_eggs,
    in_sentence,
    method_name,
    quantity_name,
    region_name,
    source_name,
    unit,
)
from depmgam.report.text import NONE, degrees, number, percent, scaled, unbroken
from depmgam.results.result import Result
from depmgam.survey.settings import PARAMETERS

_PARTS = {
    "peak_hour": "Hour of peak spawning",
    "peak_sd": "Spread of spawning time (h)",
    "pace": "Pace of development (times that stated)",
    "misread": "Eggs read as a neighbouring stage",
    "young_missed": "Newly spawned eggs missed by the net",
    "old_lost": "Eggs of the last stages lost",
    "foreign": "Other species' eggs, as a share of a day's spawning",
    "young_disintegrated": "Youngest stages disintegrated",
}
_SHARES = ("misread", "young_missed", "old_lost", "foreign", "young_disintegrated")


def samples(result: Result) -> Table | None:
    if not has_eggs(result):
        return None
    tows, hauls, grid = result.tables["tows"], result.tables.get("hauls"), result.grid
    rows = []
    for region in [*result.geometry.regions, "all"]:
        own, cells = (table[(table["region"] == region) | (region == "all")] for table in (tows, grid))
        counts = [cells["area"].sum(), len(own), (own["eggs"] > 0).sum(), own["eggs"].sum()]
        if hauls is not None:
            counts.append(((hauls["region"] == region) | (region == "all")).sum())
        rows.append([region_name(region), *(f"{count:,.0f}" for count in counts)])
    header = ["Region", "Area (km²)", "Tows", "Tows with eggs", "Eggs", "Hauls"][: len(rows[0])]
    caption = "The samples used. Eggs are those that the model takes in, raised to each tow's whole catch."
    return Table(caption, header, rows, "t" + "n" * (len(header) - 1), "samples")


def extrapolated(result: Result) -> Table | None:
    if (table := result.tables.get("extrapolated")) is None or not result.geometry.regions:
        return None
    shares = [(quantity_name(name), map(percent, table[name])) for name in table.columns if name in NAMES]
    caption = "The share of each region's area and totals that lies beyond the reach of the tows."
    return table_of(caption, [("Region", map(region_name, table["region"])), *shares], name="extrapolated")


@from_table("hauls")
def hauls(table: pd.DataFrame) -> Table | None:
    columns: list[Column] = [
        ("Haul", map(str, table["haul"])),
        ("Region", [name if isinstance(name, str) and name != "all" else NONE for name in table["region"]]),
        ("Lat", degrees(table["lat"], "NS")),
        ("Lon", degrees(table["lon"], "EW")),
        ("Mature\nfemales", [f"{count:.0f}" for count in table["n_W"].fillna(0)]),
        *((heading(name), map(number, table[name])) for name in PARAMETERS),
    ]
    caption = (
        "Each haul's own values, from its random sample: female weight (W), sex ratio (R), batch fecundity "
        "(F) and spawning fraction (S). A dash marks a value that the haul does not give."
    )
    return table_of(caption, columns, "tt", "hauls")


def models(result: Result) -> Table | None:
    rows = [
        [
            _capital(name) + ("" if fit.converged else " (did not converge)"),
            fit.formula,
            str(fit.family),
            f"{len(fit.response):,}",
            f"{fit.edf:.1f}",
            percent(fit.deviance_explained),
        ]
        for name, fit in result.fits.items()
    ]
    header = ["Model", "Formula", "Family", "Rows", "edf", "Deviance\nexplained"]
    caption = "The fitted models, with their effective degrees of freedom (edf)."
    return Table(caption, header, rows, "tctnnn", "models") if rows else None


def smooth_terms(result: Result) -> Table | None:
    rows = [
        [_capital(name), str(term), f"{test['edf']:.1f}", _p_value(test["p_value"])]
        for name, fit in result.fits.items()
        for term, test in fit.summary().smooths.iterrows()
    ]
    caption = (
        "The smooth terms. One with an edf near zero has shrunk to nothing. The p-values take the "
        "smoothness as known, so they run somewhat low."
    )
    return Table(caption, ["Model", "Term", "edf", "p-value"], rows, "tcnn") if rows else None


def variance_sources(result: Result) -> Table | None:
    if (table := result.tables.get("variance")) is None:
        return None
    shown = table[["cv", "share"]].map(percent).where(table["cv"] > 1e-9, NONE, axis=0)
    rows = list(zip(map(source_name, table["source"]), shown["cv"], shown["share"], strict=True))
    subject = in_sentence(final_quantity(result))
    caption = (
        f"The sources of the variance of {subject}. A share includes half of the source's covariance with "
        "each other one, so the shares add up to 100%, and one can be negative. A dash marks what was taken "
        "as exact."
    )
    return Table(caption, ["Source", "CV from this source alone", "Share of the variance"], rows, "tnn")


def failed_replicates(result: Result) -> Table | None:
    failed = result.replicates[result.replicates["failure"] != ""]
    counts = failed.groupby(["method", "failure"])["replicate"].nunique().sort_values(ascending=False)
    rows = [[method_name(method), cause, f"{count:,}"] for (method, cause), count in counts.head(10).items()]
    caption = "The commonest causes of failed replicates. All are listed in replicates.csv."
    return Table(caption, ["Method", "Cause", "Replicates"], rows, "ttn") if rows else None


@from_table("silenced")
def silenced(table: pd.DataFrame) -> Table | None:
    years = [NONE if pd.isna(year) else f"{year:.0f}" for year in table.reindex(columns=["year"])["year"]]
    columns = [
        ("Year", years),
        *((name.title(), list(table[name])) for name in ("code", "subject", "message")),
    ]
    return table_of("The warnings that the settings silence, under [findings].", columns, "tttt")


def inputs(result: Result) -> Table | None:
    """Only the files' names, because a report is passed on and its author's folders are private."""
    rows = [
        [_capital(file.role), PureWindowsPath(file.path).name if file.path else "(a DataFrame)", file.sha256]
        for file in result.inputs
    ]
    return Table("The input files.", ["Input", "File", "SHA-256"], rows, "ttc") if rows else None


def settings(result: Result) -> Table:
    bootstrap = result.settings.bootstrap
    chosen = flattened(result.settings.model_dump(mode="json", exclude_defaults=True, exclude={"name"}))
    chosen |= {"bootstrap.replicates": bootstrap.replicates, "bootstrap.seed": bootstrap.seed}
    # A laboratory's own headers take dozens of settings, among which those of the models would be lost.
    grouped: dict[str, list[str]] = {}
    for name, value in chosen.items():
        table, is_column, column = name.partition(".columns.")
        text = f"{column} = {as_toml(value)}" if is_column else as_toml(value)
        grouped.setdefault(f"{table}.columns" if is_column else name, []).append(text)
    rows = [[name, "; ".join(texts)] for name, texts in grouped.items()]
    caption = "The settings that differ from their defaults, with the bootstrap's size and seed."
    return Table(caption, ["Setting", "Value"], rows, "cc")


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else NONE if number(value) == NONE else f"{value:.3f}"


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
        caption += " Evidence is the weight of the models that have that flaw."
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
def observation_effect(table: pd.DataFrame) -> Table:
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


@from_table("sample_check")
def sample_check(table: pd.DataFrame) -> Table | None:
    divisor, shown = scaled(table["samples"], "eggs/day")
    columns: list[Column] = [
        ("Period", table["period"].replace("all", "Mean" if len(table) > 1 else NONE)),
        ("GAM", map(number, table["gam"] / divisor)),
        ("Design-based sum", map(number, table["samples"] / divisor)),
        ("Its standard error", map(number, table["se"] / divisor)),
        ("Ratio", map(number, table["ratio"])),
    ]
    caption = (
        f"Egg production in the sampled sea ({shown}), by the GAM and by the tows weighted by their areas. "
        "Both take the same mortality and catchability, so they differ only through the surface."
    )
    return table_of(caption, columns, "t", "sample_check")


@from_table("gear_catchability")
def catchability_by_gear(table: pd.DataFrame) -> Table | None:
    columns: list[Column] = [
        *((name.title(), map(str, table[name])) for name in ("column", "level")),
        ("Tows", map("{:,}".format, table["tows"])),
        ("Catchability", map(number, table["catchability"])),
        ("CV", [percent(cv) if cv > 0 else "reference" for cv in table["cv"]]),
    ]
    caption = "The catch with each ship, gear or other term of the sampling, relative to its reference value."
    return table_of(caption, columns, "tt", "gear_catchability")
