"""Eggs in a table of their own, joined to the tows by the station's label."""

from dataclasses import replace

import pandas as pd

from depmgam.survey.mapping import map_columns, meets, with_year_and_month
from depmgam.survey.records import Records
from depmgam.survey.settings import TableSettings
from depmgam.survey.slips.table_settings import check_table_settings
from depmgam.survey.tows import count_checks, ices
from depmgam.survey.tows.long_form import COUNT_COLUMNS, eggs_by_stage, raising_factors
from depmgam.survey.tows.selection import split_where
from depmgam.tables import Table
from depmgam.tables.problems import GatheringLog, counted

_FEWEST_IN_A_PART = 20


def join_counts(
    tows: Records, table: Table, settings: TableSettings, stages: int | None
) -> tuple[pd.DataFrame, Records]:
    """The eggs of each tow, and the records behind them. A tow with no row there had no eggs."""
    counts = Records(table, settings, "egg_counts", "row", COUNT_COLUMNS, ices.count_columns(table))
    tow = counts.blank_column()
    if tows.require("station") & counts.require("station"):
        tow = _tow_of_each_row(tows, counts)
        _check_false_zeros(tows, counts)
    count_checks.check_unread_columns(counts, {"raising_factor": "1"}, elsewhere=tows)
    ices.check_one_kind(counts)
    before = counts.aside.copy()
    eggs = eggs_by_stage(counts, tow, tows.index, stages)
    incomplete = tows.index.isin(tow[counts.aside & ~before])
    tows.set_aside(incomplete, None, f"with a blank count in {table.file}", "Fill in the count.")
    eggs["raising_factor"] *= raising_factors(tows)
    check_table_settings(counts)
    return eggs, counts


def _all_stations(records: Records) -> pd.Series:
    """The label of every row in the file, whatever `where` keeps."""
    table = replace(records.whole, log=GatheringLog())
    specs = {name: spec for name, spec in records.specs.items() if name == "station"}
    table, failed = map_columns(table, specs, records.section, ["station"])
    return records.table.text("station") if failed else table.text("station")


def _tow_of_each_row(tows: Records, counts: Records) -> pd.Series:
    """The line of each row's tow. The rows of tows that this run does not use are dropped unread."""
    stations = tows.table.text("station")
    tows.set_aside_blank(stations, "station", "with no label to find counts by")
    repeated = stations.duplicated() & stations.notna()
    remedy = 'Delete the repeat, or make the label unique, as in  station = ["Ship", "Haul"].'
    tows.table.report("error", repeated, "station", "{values} labels more than one tow.", remedy)
    left_out, wanted = _all_stations(tows).drop(stations.index).dropna(), counts.table.text("station")
    known = wanted.isin(stations.dropna())
    if "tows" not in split_where(counts.whole, counts.settings.where, counts.specs):
        message = "{values} also labels a tow that this run leaves out, whose eggs may have been added in."
        remedy = (
            "Make the same choice in  egg_counts.where,  or label both tables as in  station = "
            '["Year", "Haul"].'
        )
        counts.table.report("another-survey", known & wanted.isin(left_out), "station", message, remedy)
    if known.any():
        counts.drop((~known & wanted.isin(left_out)).to_numpy())
    first, wanted = stations.dropna().drop_duplicates(), counts.table.text("station")
    tow = wanted.map(pd.Series(first.index, first.to_numpy()))
    counts.table.report("error", wanted.isna(), "station", "The tow's label is blank.", "Fill it in.")
    strays = tow.isna() & wanted.notna() & ~(wanted.isin(left_out) & (tows.unusable > 0))
    if tows.settings.where is None or tow.isna().all():
        remedy = "Correct the label, or leave its rows out with  where."
        message = f"{{values}} is not a tow of {tows.table.file}."
        counts.table.report("error", strays, "station", message, remedy)
    else:
        counts.set_aside(strays, "station", f"of tows that are not in {tows.table.file}", "Check the labels.")
    return tow


def _check_false_zeros(tows: Records, counts: Records) -> None:
    """A tow with no row counts as empty, which is wrong if its rows were filtered out or never sent."""
    stations, labelled = tows.table.text("station"), _all_stations(counts)
    parts = split_where(counts.whole, counts.settings.where, counts.specs)
    if "tows" in parts:
        table = with_year_and_month(replace(counts.whole, log=GatheringLog()), counts.settings)
        own = meets(table, parts["species"], "egg_counts") == 1 if "species" in parts else slice(None)
        lost = stations.isin(labelled.loc[own]) & ~stations.isin(counts.table.text("station"))
        lost &= ~stations.isin(labelled.loc[table.index[meets(table, parts["tows"], "egg_counts") == 1]])
        others = _all_stations(tows).drop(stations.index)  # a label that another year uses too
        lost &= ~stations.isin(others) & ~tows.aside
        message = (
            f'{counted(lost.sum(), "tow")} lost every row to  "{parts["tows"]}"  under [egg_counts], '
            "and count as empty."
        )
        remedy = "Leave them out too, with  where  under [eggs]."
        tows.table.report("false-zeros", lost, None, message, remedy)
    for part, rows in tows.parts():
        if rows.sum() >= _FEWEST_IN_A_PART and not stations[rows].isin(labelled).any():
            message = f"No tow of {part} has a row in {counts.table.file}, so all count as empty."
            remedy = "If their eggs are not yet counted, leave them out with  where  under [eggs]."
            tows.table.report("false-zeros", rows, None, message, remedy)
            return
