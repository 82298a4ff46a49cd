"""One table of a survey on its way from cells to clean values, and the rows that drop out on the way."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import BoolArray
from depmgam.errors import did_you_mean
from depmgam.survey.mapping import ColumnSpec, keep_where, map_columns
from depmgam.survey.settings import TableSettings
from depmgam.survey.units import check_units, in_our_unit
from depmgam.tables import Table
from depmgam.tables.cells import as_text, name_key
from depmgam.tables.conditions import words_in
from depmgam.tables.problems import GatheringLog, ProblemError, counted
from depmgam.tables.source import plain_number
from depmgam.tables.values.numerals import is_numeral

_TOTALS = re.compile(r"(grand|sub)?(tota(l|ls|les|ux)|sum|suma|soma|somme|mean|average|media|promedio):?")


def _without_totals(table: Table) -> Table:
    """A spreadsheet often ends in a row of sums or means, which is no tow or fish."""
    totals = np.zeros(len(table), dtype=bool)
    for row in range(len(table) - 1, 0, -1):
        first = next((cell for column in table.source.columns if (cell := column.cells[row]) != ""), "")
        if not _TOTALS.fullmatch(name_key(as_text(first))):
            break
        totals[row] = True
    table.report("warning", totals, None, "Skipped as totals.", "Delete these lines if they hold no data.")
    return table.select(~totals)


class Records:
    """The selected rows of a table under our column names.

    A column that is absent or unreadable is an error and reads as blank, so that the pass goes on.
    """

    def __init__(
        self,
        table: Table,
        settings: TableSettings,
        section: str,
        noun: str,
        known: Collection[str],
        defaults: Mapping[str, ColumnSpec] | None = None,
    ) -> None:
        self.settings, self.section, self.noun, self.known = settings, section, noun, set(known)
        check_units(settings.units, {*known, *(["counts"] * ("efarea" in known))}, table.file, section)
        self.original = keep_where(_without_totals(table), settings.where, section)
        self.specs = {**(defaults or {}), **settings.columns}
        self.table, self._failed = map_columns(self.original, self.specs, section, known)
        self.index = self.table.index
        self.aside: BoolArray = np.zeros(len(self.table), dtype=bool)

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        """Whether a column is there and can be read. Two columns of one name are an error."""
        if name in self._failed or name not in self.table:
            return False
        try:
            self.table.column(name)
        except ProblemError as error:
            self._failed.add(name)
            self.table.log.add(error.problems[0])
        return name not in self._failed

    def require(self, name: str, otherwise: str = "") -> bool:
        """Whether a column is there. If not, that is an error which names the nearest header."""
        if name in self:
            return True
        if name not in self._failed:
            self._failed.add(name)
            hint = did_you_mean(name, self.spare_headers())
            remedy = f'{hint} Name it under [{self.section}.columns], as in  {name} = "..."{otherwise}.'
            self.table.remark("error", None, f'There is no column "{name}".', remedy.strip())
        return False

    def spare_headers(self) -> list[str]:
        """The file's columns that nothing reads."""
        specs = [getattr(spec, "column", spec) for spec in self.specs.values()]
        texts = [text for spec in specs for text in (spec if isinstance(spec, list) else [str(spec)])]
        used = {name_key(name) for name in (*self.known, *texts, *(w for t in texts for w in words_in(t)))}
        return [name for name in self.original.columns if name_key(name) not in used]

    def refuse_misspelt(self, defaults: Mapping[str, str]) -> None:
        """An optional column under a slightly wrong name would be passed over and change the estimate."""
        spare = {name_key(header): header for header in self.spare_headers()}
        for name, default in defaults.items():
            near = [key for key in spare if key.startswith((f"{name_key(name)}(", f"{name_key(name)}["))]
            near += difflib.get_close_matches(name_key(name), spare, n=1, cutoff=0.8)
            if near and name not in self.table and name not in self._failed:
                header = spare[near[0]]
                remedy = (
                    f'Under [{self.section}.columns], set  {name} = "{header}"  if it is, '
                    f"and  {name} = {default}  if not."
                )
                self.table.remark("error", None, f'Is the column "{header}" meant for "{name}"?', remedy)

    def blank_column(self) -> pd.Series:
        return pd.Series(np.nan, self.index)

    def numbers(self, name: str) -> pd.Series:
        """A column in our unit, or blanks if it is absent."""
        if name not in self:
            return self.blank_column()
        unit = self.settings.units.get(name)
        if name == "ovary_free_weight":
            unit = unit or self.settings.units.get("weight")
        return in_our_unit(self.table.numbers(name), name, unit)

    def refuse(self, values: pd.Series, rows: ArrayLike, name: str, rule: str) -> pd.Series:
        """An error for impossible values, which then read as blank. `rule` follows the value."""
        rows = np.asarray(rows, dtype=bool)
        if rows.any():
            cell = self.table.text(name)[rows].iloc[0]
            remedy = "Correct it."
            if plain_number(cell) is not None and not self.table.column(name).derived:
                code = as_text(plain_number(cell) or 0.0)
                remedy = f"If {code} marks a missing value, add  missing = [{code}]  under [{self.section}]."
            self.table.report("error", rows, name, f"{{values}} {rule}", remedy)
        return values.mask(rows)

    def set_aside(self, rows: ArrayLike, name: str | None, reason: str, remedy: str) -> None:
        """Leave rows out and list them. `reason` follows their number, as in "3 tows with no position"."""
        rows = np.asarray(rows, dtype=bool)
        self.table.report("set aside", rows, name, f"{counted(rows.sum(), self.noun)} {reason}.", remedy)
        self.aside |= rows

    def set_aside_blank(self, values: pd.Series, name: str, reason: str, remedy: str = "Fill it in.") -> None:
        """Leave out the rows that lack a value. Those that have an error are not listed again."""
        blank = values.isna().to_numpy()
        if name in self and blank.any():
            self.set_aside(blank & ~self.faulty(), name, reason, remedy)
        self.aside |= blank & (name in self)

    def faulty(self) -> BoolArray:
        """The rows that an error names."""
        log = self.table.log
        errors = log.errors() if isinstance(log, GatheringLog) else []
        return np.asarray(self.index.isin([n for p in errors if p.file == self.table.file for n in p.lines]))

    def covariates(self, names: Iterable[str], factors: Collection[str] = ()) -> dict[str, pd.Series]:
        """Columns for formulas: numbers, or labels. Only `factors` may mix the two."""
        columns = {}
        for name in filter(self.__contains__, names):
            labels = self.table.text(name)
            numeric = (
                all(map(is_numeral, labels.dropna())) if name in factors else self.table.is_numeric(name)
            )
            columns[name] = self.numbers(name) if numeric else labels
        return columns

    def row_codes(self) -> pd.DataFrame:
        """A code for every cell of the file's own columns, equal where the cells are."""
        rows = np.searchsorted(self.table.source.lines, self.index)
        return pd.DataFrame({place: c.codes[rows] for place, c in enumerate(self.table.source.columns)})
