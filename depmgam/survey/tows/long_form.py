"""Eggs with a row per tow and stage, in the table of tows or in one of their own."""

import re

import numpy as np
import pandas as pd

from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.settings import TableSettings
from depmgam.survey.tows import ices
from depmgam.tables import Table, ceilings
from depmgam.tables.cells import Cell, Unreadable, as_text, name_key
from depmgam.tables.problems import counted

COUNT_COLUMNS = ("station", "stage", "count", "raising_factor")
_DISINTEGRATED = 0
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii", "xiii", "xiv", "xv")


def raising_factors(records: Records) -> pd.Series:
    """The factor from a subsample to the whole catch. A blank one is 1."""
    factors = records.numbers("raising_factor")
    if "raising_factor" in records:
        table, name = records.table, "raising_factor"
        blank = table.blank(name) | (factors.isna().to_numpy() & ~records.faulty())
        message = f"The raising factor of {counted(blank.sum(), records.noun)} is blank, and was taken as 1."
        table.report("warning", blank, name, message, "Fill it in where the catch was subsampled.")
        wrong = (factors <= 0) | (factors > ceilings.EGGS_IN_A_TOW)
        factors = records.refuse(factors, wrong, name, "is not a possible raising factor.")
        remedy = f'If it is the share that was counted, set  raising_factor = "1 / {table.label(name)}".'
        table.report("warning", factors < 1, name, "{values} is below 1, so it lowers the count.", remedy)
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
    eggs = _spread(records, tow, firsts, stages)
    incomplete = tow.isin(tow[records.aside]).to_numpy()
    records.set_aside(
        incomplete & ~records.aside, None, "of tows that have a row set aside", "Complete the tow."
    )
    if len(eggs) >= 30 and eggs.drop(columns="raising_factor").sum(axis=1).min() > 0:
        message = "Every tow has eggs. If the empty tows were left out, production will be too high."
        records.table.remark("warning", None, message, "Give each empty tow a row with a count of 0.")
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
        records.set_aside(
            related & ~records.aside, None, "of tows that have a row set aside", "Complete the tow."
        )


def join_counts(tows: Records, table: Table, settings: TableSettings, stages: int | None) -> pd.DataFrame:
    """The eggs of each tow from a table of counts. A tow with no row there had no eggs."""
    counts = Records(table, settings, "egg_counts", "row", COUNT_COLUMNS, ices.count_columns(table))
    ices.check_one_kind(counts)
    tow = counts.blank_column()
    if tows.require("station") & counts.require("station"):
        stations, wanted = tows.table.text("station"), counts.table.text("station")
        tows.set_aside_blank(stations, "station", "with no label to find counts by")
        repeated = stations.duplicated() & stations.notna()
        remedy = 'Delete the repeat, or make the label unique, as in  station = ["Ship", "Haul"].'
        tows.table.report("error", repeated, "station", "{values} labels more than one tow.", remedy)
        first = stations.dropna().drop_duplicates()
        tow = wanted.map(pd.Series(first.index, first.to_numpy()))
        message = f"{{values}} is not a tow of {tows.table.file}."
        if tows.settings.where is None or tow.isna().all():
            remedy = "Correct the label, or leave its rows out with  where."
            counts.table.report("error", tow.isna(), "station", message, remedy)
        else:
            counts.table.report("error", wanted.isna(), "station", "The tow's label is blank.", "Fill it in.")
            strays = tow.isna() & wanted.notna()
            reason = "of tows that  eggs.where  does not select, or that are not among the tows"
            counts.set_aside(strays, "station", reason, "Check the labels.")
    before = counts.aside.copy()
    eggs = _spread(counts, tow, tows.index, stages)
    incomplete = tows.index.isin(tow[counts.aside & ~before])
    tows.set_aside(incomplete, None, f"with a blank count in {table.file}", "Fill in the count.")
    eggs["raising_factor"] *= raising_factors(tows)
    return eggs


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


def _spread(records: Records, tow: pd.Series, lines: pd.Index, stages: int | None) -> pd.DataFrame:
    """Counts by stage for the tows at `lines`. `tow` is the line of each row's tow."""
    stage = count = records.blank_column()
    if records.require("stage") & records.require("count"):
        stage = pd.Series(records.table.convert("stage", _read_stage, np.nan).astype(float), records.index)
        count = fields.counts(records, "count")
        records.set_aside_blank(count.where(tow.notna(), 0), "count", "with a blank count of eggs")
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
                records.table.report("warning", again, "stage", message, "Check that they are one tow's.")
    rows = pd.DataFrame({"tow": tow, "stage": stage, "count": count, "factor": raising_factors(records)})
    rows = rows[rows["tow"].notna() & (rows["count"] > 0)].astype({"tow": "int64"})
    # Where stages were subsampled differently, no one factor can stand for the tow.
    mixed = rows.groupby("tow")["factor"].transform("nunique") > 1
    rows.loc[mixed, "count"] *= rows.loc[mixed, "factor"]
    rows.loc[mixed, "factor"] = 1.0
    numbers = [*range(1, (stages or int(max(stage.fillna(1).max(), 1))) + 1), _DISINTEGRATED]
    eggs = rows.groupby(["tow", "stage"])["count"].sum().unstack().reindex(index=lines, columns=numbers)
    eggs.columns = [*fields.STAGE_COLUMNS[: len(numbers) - 1], "disintegrated"]
    factors = rows.groupby("tow")["factor"].first().reindex(lines).fillna(1.0)
    return eggs.astype(float).fillna(0.0).assign(raising_factor=factors)
