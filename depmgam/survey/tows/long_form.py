"""Eggs with a row per tow and stage: in the table of tows, or in their own, joined by the station's label."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from depmgam.survey import fields
from depmgam.survey.mapping import map_columns, meets, with_year_and_month
from depmgam.survey.records import Records
from depmgam.survey.settings import TableSettings
from depmgam.survey.table_settings import check_table_settings
from depmgam.survey.tows import count_checks, ices
from depmgam.survey.tows.count_checks import is_percentage
from depmgam.survey.tows.selection import split_where
from depmgam.tables import Table, ceilings
from depmgam.tables.cells import Cell, Unreadable, as_text, is_error_value, name_key
from depmgam.tables.conditions import as_name
from depmgam.tables.problems import GatheringLog, counted

COUNT_COLUMNS = ("station", "stage", "count", "raising_factor")
_DISINTEGRATED = 0
_INCOMPLETE = ("of tows that have a row set aside", "Complete the tow.")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii", "xiii", "xiv", "xv")
_FEWEST_IN_A_PART = 20


def raising_factors(records: Records) -> pd.Series:
    """The factor from a subsample to the whole catch. A blank one is 1."""
    factors = records.numbers("raising_factor")
    if "raising_factor" in records:
        table, name = records.table, "raising_factor"
        failed = np.array([is_error_value(cell) for cell in table.cells(name)], dtype=bool)
        records.set_aside(failed, name, "with an error for a raising factor", "Correct the formula.")
        blank = (table.blank(name) | (factors.isna().to_numpy() & ~records.faulty())) & ~failed
        records.point_out_codes(name, positive_only=True)
        message = f"The raising factor of {counted(blank.sum(), records.noun)} is blank, and was taken as 1."
        table.report("blank-value", blank, name, message, "Fill it in where the catch was subsampled.")
        wrong = (factors <= 0) | (factors > ceilings.EGGS_IN_A_TOW)
        factors = records.refuse(factors, wrong, name, "is not a possible raising factor.")
        share = f"({table.label(name)})" if table.column(name).derived else as_name(table.label(name))
        whole = 100 if is_percentage(factors) else 1
        remedy = (
            f'If it is the share that was counted, set  raising_factor = "{whole} / {share}"  under '
            f"[{records.section}.columns]."
        )
        if whole == 100:
            message = "Most counts were multiplied by 100, and none by more."
            table.remark("doubtful-raising", name, message, remedy)
        message = "{values} is below 1, so it lowers the count."
        table.report("doubtful-raising", factors < 1, name, message, remedy)
    return factors.fillna(1.0)


def gather_tows(
    records: Records, rows: pd.DataFrame, stages: int | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each tow, at the first of its lines, and its eggs."""
    _carry_faults_over_stations(records, rows)
    key = [name for name in ("station", "lon", "lat", "time", "period") if name in rows]
    lines = pd.Series(records.index, records.index)
    tow = lines.groupby([rows[name] for name in key], dropna=False).transform("first")
    for name in rows.columns.difference(key):
        first = rows[name].reindex(tow).set_axis(rows.index)
        differs = (rows[name] != first) & rows[name].notna() & first.notna()
        if name in records:
            remedy = "Correct it, or tell the tows apart with a column  station."
            records.table.report("error", differs, name, "{values} differs from its tow's first row.", remedy)
    firsts = pd.Index(tow.unique(), name="line")
    eggs = eggs_by_stage(records, tow, firsts, stages)
    incomplete = tow.isin(tow[records.aside]).to_numpy()
    records.set_aside(incomplete & ~records.aside, None, *_INCOMPLETE)
    return rows.loc[firsts], eggs


def _carry_faults_over_stations(records: Records, rows: pd.DataFrame) -> None:
    """A row with no position or time cannot be matched to its tow, which would then lack that stage."""
    key = [name for name in ("lon", "lat", "time") if name in rows]
    lost = rows[key].isna().any(axis=1) & records.aside
    if lost.any():
        shared = ["station"] if "station" in rows else key
        related = np.zeros(len(rows), dtype=bool)
        for _, row in rows.loc[lost, shared].drop_duplicates().iterrows():
            if len(known := row.dropna()):
                related |= (rows[known.index] == known).all(axis=1).to_numpy()
        records.set_aside(related & ~records.aside, None, *_INCOMPLETE)


def _read_stage(cell: Cell) -> int:
    """A stage in Arabic or Roman numerals. Its parts, such as 1A and 1B, count as one."""
    key = "" if as_text(cell).startswith(("-", ".")) else name_key(as_text(cell))
    if key.startswith(("dis", "des")):
        return _DISINTEGRATED
    found = re.fullmatch(r"(?:stage|st)?(?:([0-9]{1,2})(?:[_,]0+)?|([ivx]+))[ab]?", key)
    stage = 0 if not found else int(found[1]) if found[1] else (*_ROMAN, found[2]).index(found[2]) + 1
    if not found or not 1 <= stage <= (ceilings.STAGES if found[1] else len(_ROMAN)):
        raise Unreadable(
            f"{{values}} is not a stage from 1 to {ceilings.STAGES}.",
            'Give  codes  for it under  columns: a stage, or "disintegrated".',
        )
    return stage


def eggs_by_stage(records: Records, tow: pd.Series, lines: pd.Index, stages: int | None) -> pd.DataFrame:
    """Counts by stage for the tows at `lines`. `tow` is the line of each row's tow.

    `unstaged_factor` brings a tow's own column of disintegrated eggs to the scale of these counts, and
    the result's `attrs["listed"]` holds the stages that have a row.
    """
    stage = count = records.blank_column()
    if records.require("stage") & records.require("count"):
        stage = pd.Series(records.table.convert("stage", _read_stage, np.nan).astype(float), records.index)
        count = fields.counts(records, "count")
        remedy = fields.if_empty_means_zero(records, ["count"])
        records.set_aside_blank(count.where(tow.notna(), 0), "count", "with a blank count of eggs", remedy)
        unstaged = stage.isna() & (count > 0) & tow.notna() & ~records.faulty()
        remedy = (
            'Fill it in, or give  codes = { "" = "disintegrated" }  to share these eggs among the stages.'
        )
        records.table.report("error", unstaged, "stage", "The stage is blank.", remedy)
        if stages is not None:
            message = f"{{values}} is past the {counted(stages, 'stage')} that [ageing] describes."
            records.table.report("error", stage > stages, "stage", message, "Leave it out with  where.")
        # The database has a row for each egg that was measured, so its rows repeat by right.
        if not ices.is_count_table(records.original):
            repeated = records.row_codes().duplicated().to_numpy() & (count > 0)
            remedy = "Delete the repeat, or add its eggs to the first row."
            records.table.report("error", repeated, None, "The row repeats an earlier one.", remedy)
            again = pd.DataFrame({"tow": tow, "stage": records.table.text("stage")}).duplicated()
            if not records.table.column("stage").derived:
                message = "The tow already has a row for stage {values}. The counts were added up."
                again &= ~repeated & (count > 0) & tow.notna()
                remedy = "Check that they are one tow's."
                records.table.report("duplicate-rows", again, "stage", message, remedy)
    rows = pd.DataFrame({"tow": tow, "stage": stage, "count": count, "factor": raising_factors(records)})
    rows = rows[rows["tow"].notna()].astype({"tow": "int64"})
    of_empty_tows = rows.groupby("tow")["factor"].max()
    rows = rows[rows["count"] > 0]
    raised = (rows["count"] * rows["factor"]).groupby(rows["tow"]).sum()
    mean_factors = raised / rows.groupby("tow")["count"].sum()
    # Where stages were subsampled differently, no one factor can stand for the tow.
    mixed = rows.groupby("tow")["factor"].transform("nunique") > 1
    rows.loc[mixed, "count"] *= rows.loc[mixed, "factor"]
    rows.loc[mixed, "factor"] = 1.0
    numbers = [*range(1, (stages or int(max(stage.fillna(1).max(), 1))) + 1), _DISINTEGRATED]
    eggs = rows.groupby(["tow", "stage"])["count"].sum().unstack().reindex(index=lines, columns=numbers)
    eggs.columns = [*fields.STAGE_COLUMNS[: len(numbers) - 1], "disintegrated"]
    factors = rows.groupby("tow")["factor"].first().reindex(lines).fillna(of_empty_tows).fillna(1.0)
    unstaged_factor = mean_factors[mean_factors.index.isin(rows["tow"][mixed])].reindex(lines).fillna(1.0)
    eggs = eggs.astype(float).fillna(0.0).assign(raising_factor=factors, unstaged_factor=unstaged_factor)
    eggs.attrs["listed"] = set(stage.dropna().astype(int))
    return eggs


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
