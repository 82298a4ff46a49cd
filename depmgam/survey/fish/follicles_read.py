"""The readings of post-ovulatory follicles, and ovaries that were examined but have none entered."""

import re

import numpy as np
import pandas as pd

from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings
from depmgam.tables.cells import BLANK, Cell, Unreadable, as_text, name_key
from depmgam.tables.problems import counted
from depmgam.tables.source import plain_number

_NO_FOLLICLES = re.compile(r"none|no|absent|nopof|ninguno|nenhum|aucun|ausente|(sin|sem)(fpo|pof)")
_LIKE_STAGES = range(4, 9)
_OF_HISTOLOGY = re.compile(r".*(oocyt|ovocit|oocit|histo|screen|atresi|micro|slide|section).*")
# Another column marks the ovaries that were examined, if it is filled for this share of those with a reading.
_FILLED_IF_READ, _FEWEST_READ, _LEAST_UNREAD = 0.9, 20, 0.1
# If so few of those read have no follicles, any such column is suspect, whatever its name.
_FEW_WITHOUT = 0.2


def follicles(records: Records, name: str, allowed: range, none: int) -> pd.Series:
    """Days or stages of post-ovulatory follicles, `none` for an ovary without them, NaN if not examined."""

    def read(cell: Cell) -> float:
        if _NO_FOLLICLES.fullmatch(name_key(as_text(cell))):
            return none
        number = plain_number(as_text(cell).removesuffix("+"))
        if number == none and records.table.source.path is None and "line" in records:
            return none  # the table of a survey that was read, altered and handed back
        if name == "pof_day" and number in _LIKE_STAGES:
            raise Unreadable(
                "{values} is not a day from 0 to 3, so this column may hold the stages of follicles.",
                f'If so, give  pof_stage = "{records.table.label(name)}"  under [adults.columns] in place of '
                "pof_day, with  stage_end_hours  under [adults.follicles], or name the column of days. If "
                "they "
                "are days, read those past 3 as 3, with  codes = { 4 = 3 }.",
            )
        if number is None or number not in allowed:
            raise Unreadable(
                f'{{values}} is not a number from {allowed[0]} to {allowed[-1]}, "none", or blank.',
                f"Say what it means under [adults.columns], as in  {name} = {{ column = "
                f'"{records.table.label(name)}", codes = {{ "code" = "none" }} }}.',
            )
        return number

    if name not in records:
        return records.blank_column()
    table = records.table
    spellings = set(table.cells(name))
    values = pd.Series(table.convert(name, read, np.nan, BLANK - {"none"}).astype(float), records.index)
    if {"None", "none"} <= spellings and "" not in spellings:
        message = 'Beside "none", {values} may be how a program wrote a blank.'
        remedy = 'Say which it is with  codes = { None = "", none = "none" }, or spell them alike.'
        table.report("error", table.cells(name) == "None", name, message, remedy)
    unread = records.faulty() & values.isna().to_numpy() & ~table.blank(name)
    if values.count() >= 20 and not (values == none).any() and not unread.any():
        message = 'No female is marked "none", so all that were examined had follicles.'
        code = "0" if (values == 0).mean() > 0.5 * values.notna().mean() and none else ""
        remedy = (
            f"If {code or 'a blank'} means examined with none, S will be too high: under [adults.columns], "
            f'give  {name} = {{ column = "{table.label(name)}", codes = {{ "{code}" = "none" }} }}.'
        )
        table.remark("doubtful-follicles", name, message, remedy)
    return values


def check_unread_ovaries(records: Records, fish: pd.DataFrame, adults: AdultSettings) -> None:
    """A laboratory may enter a follicle only where it saw one, which leaves the others out of S."""
    name, none = ("pof_stage", 0) if "pof_stage" in fish else ("pof_day", -1)
    female = (fish["sex"] == "F") & (fish["mature"] == 1) & (fish["random"] == 1) & ~records.aside
    read = female & fish[name].notna()
    # Hydration shows without a section, so those ovaries are often skipped on purpose.
    blank = female & ~read & (fish["hydrated"] != 1)
    if read.sum() < _FEWEST_READ or records.faulty().any() or name not in records:
        return
    table, few = records.quietly(), (fish[name][read] == none).mean() < _FEW_WITHOUT
    named = records.spare_columns(_OF_HISTOLOGY)
    for header in [*named, *records.spare_columns() * bool(few)]:
        filled = table.text(header).notna()
        # A column that every female has does not tell the ovaries that were examined from the rest.
        marks = filled[read].mean() >= _FILLED_IF_READ and filled[blank].mean() < _FILLED_IF_READ
        if marks and (filled & blank).sum() >= _LEAST_UNREAD * read.sum():
            unread = filled & female & ~read
            counts = read.sum() - (fish[name][read] == 0).sum() * (name == "pof_day" and adults.correct_day_0)
            spawners = fish[name][read].isin(adults.spawning_days).sum() / len(adults.spawning_days)
            extra = (filled & blank).sum()
            size = counts + spawners * (name == "pof_day" and adults.correct_day_0)
            message = (
                f'{counted(unread.sum(), "mature female")} have an entry in "{header}" but a blank for their '
                "follicles, and are left out of S. If those ovaries were examined and had none, the true S "
                "is about "
                f"{extra / (size + extra):.0%} lower."
            )
            remedy = 'If so, mark them "none". If they were not examined for follicles, all is well.'
            records.table.report("ovaries-unread", unread.to_numpy(), name, message, remedy)
            return
