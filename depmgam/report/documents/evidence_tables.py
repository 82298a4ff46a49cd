"""The report's tables of what the estimates rest on: samples, models, replicates, files and settings."""

from pathlib import PureWindowsPath

from depmgam.report.documents.estimate_tables import symbol_heading, without_blank_columns
from depmgam.report.documents.outline import Table
from depmgam.report.documents.settings_text import as_toml, flattened
from depmgam.report.quantities import has_eggs, method_name, quantity_name, region_name, source_name
from depmgam.report.text import NONE, number, percent
from depmgam.results.result import Result
from depmgam.survey.settings import PARAMETERS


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
    names = list(table.filter(["area", "egg_production", "ssb"]))
    rows = [[region_name(row["region"]), *map(percent, row[names])] for _, row in table.iterrows()]
    caption = "The share of each region's area and totals that lies beyond the reach of the tows."
    return Table(
        caption, ["Region", *map(quantity_name, names)], rows, "t" + "n" * len(names), "extrapolated"
    )


def hauls(result: Result) -> Table | None:
    if (table := result.tables.get("hauls")) is None:
        return None
    columns = {"Haul": [str(haul) for haul in table["haul"]]}
    if result.geometry.regions:
        columns["Region"] = [str(name) if isinstance(name, str) else NONE for name in table["region"]]
    texts = len(columns)
    for name, sides in (("lat", "NS"), ("lon", "EW")):
        degrees = (table[name] + 180) % 360 - 180
        columns[name.title()] = [f"{abs(each):.2f}°{sides[each < 0]}" for each in degrees.tolist()]
    if "n_W" in table:
        columns["Mature\nfemales"] = [f"{count:.0f}" for count in table["n_W"].fillna(0)]
    columns |= {symbol_heading(name): list(map(number, table[name])) for name in PARAMETERS if name in table}
    caption = (
        "Each haul's own values, from its random sample: female weight (W), sex ratio (R), batch fecundity "
        "(F) and spawning fraction (S). A dash marks a value that the haul does not give."
    )
    kinds = "t" * texts + "n" * (len(columns) - texts)
    rows = list(zip(*columns.values(), strict=True))
    return without_blank_columns(Table(caption, list(columns), rows, kinds, "hauls"))


def models(result: Result) -> Table | None:
    rows = [
        [
            _model_name(name) + ("" if fit.converged else " (did not converge)"),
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
        [_model_name(name), str(term), f"{test['edf']:.1f}", _p_value(test["p_value"])]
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
    rows = [
        [
            source_name(row["source"]),
            *(percent(row[name]) if row["cv"] > 1e-9 else NONE for name in ("cv", "share")),
        ]
        for _, row in table.iterrows()
    ]
    subject = "SSB" if (result.estimates["quantity"] == "ssb").any() else "egg production"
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


def _model_name(name: str) -> str:
    return "Eggs" if name == "eggs" else name


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else NONE if number(value) == NONE else f"{value:.3f}"
