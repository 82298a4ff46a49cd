"""Eggs with a row per tow and stage, in the table of tows or in one of their own."""

import re

import numpy as np
import pandas as pd

from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.tows import ices
from depmgam.survey.tows.subsamples import is_percentage
from depmgam.tables import ceilings
from depmgam.tables.cells import Cell, Unreadable, as_text, is_error_value, name_key
from depmgam.tables.conditions import as_name
from depmgam.tables.problems import counted

COUNT_COLUMNS = ("station", "stage", "count", "raising_factor")
_DISINTEGRATED = 0
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii", "xiii", "xiv", "xv")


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
    records.set_aside(
        incomplete & ~records.aside, None, "of tows that have a row set aside", "Complete the tow."
    )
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
