"""A table that is passed to a public function, as plain arrays. The checks are those of `Table`."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray, IntArray
from depmgam.expressions import evaluate, parse, variables
from depmgam.tables.cells import BLANK_TEXT
from depmgam.tables.missing_codes import UNLIKE_THE_REST, undeclared_codes
from depmgam.tables.reader import read_table
from depmgam.tables.times import read_dates

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


class Columns:
    """A user's table as arrays. Blanks are refused unless asked for, and each refusal names its place."""

    def __init__(self, source: Source, name: str, **reading: Any) -> None:
        self._table = read_table(source, name=name, **reading)
        self._frame = None
        self._read: dict[str, FloatArray] = {}
        if isinstance(source, pd.DataFrame):
            self._frame = source.iloc[self._table.index - 2]
            if source.index.name == "line":  # a survey's own table, which knows its lines in the file
                self._table = replace(
                    self._table, source=replace(self._table.source, lines=self._frame.index.to_numpy())
                )

    @property
    def name(self) -> str:
        return self._table.file

    def __len__(self) -> int:
        return len(self._table)

    def has(self, column: str) -> bool:
        return column in self._table

    def heading(self, column: str) -> str:
        """The column as the table spells it."""
        return self._table.label(column)

    def place(self, row: int) -> str:
        return f"{self.name}, line {self._table.index[row]}"

    def refuse(self, rows: BoolArray, column: str | None, fault: str, remedy: str) -> None:
        """Raise for the rows of a mask. With a `column`, `fault` is said of their values in it."""
        self._table.report("error", rows, column, f"{{values}} {fault}." if column else f"{fault}.", remedy)

    def numbers(
        self,
        column: str,
        *,
        blank: bool = False,
        above: float = -math.inf,
        least: float = -math.inf,
        most: float = math.inf,
        codes: Mapping[str, float] | None = None,
    ) -> FloatArray:
        """`codes` gives the numbers that some words stand for."""
        values = np.full(len(self), np.nan)
        if codes:
            values = self._table.text(column).str.casefold().map(codes).to_numpy(float, copy=True)
        plain = np.isnan(values)
        values[plain] = self._table.select(plain).numbers(column, required=not blank).to_numpy(float)
        self._table.refuse_outside(column, values, above=above, least=least, most=most)
        if self.heading(column) not in self._read:
            self._point_out_codes(column, values)
        self._read[self.heading(column)] = values
        return values

    def _point_out_codes(self, column: str, values: FloatArray) -> None:
        """A survey's own table has had this check. 0, -1 and 99 are too often true to be named here."""
        if self._frame is None or self._frame.index.name != "line":
            codes = [code for code in undeclared_codes(values) if not -2 < code < 100]
            remedy = "If it marks a missing value, leave the cell blank or the row out."
            self._table.report("missing-code", np.isin(values, codes), column, UNLIKE_THE_REST, remedy)

    def doubt(self, code: str, rows: BoolArray, column: str | None, message: str, remedy: str) -> None:
        """Warn of the rows of a mask."""
        self._table.report(code, rows, column, message, remedy)

    def flags(self, column: str, *, blank: bool = False) -> FloatArray:
        values = self._table.flags(column).to_numpy(float)
        if not blank:
            self._table.refuse_blanks(column, "Yes or no")
        return values

    def labels(self, column: str, *, blank: bool = False) -> np.ndarray:
        """Text, with "" for a blank."""
        values = self._table.text(column).fillna("").to_numpy(object)
        if not blank:
            self._table.refuse_blanks(column, "A label", BLANK_TEXT)
        return values

    def tow_labels(self, *, by_index: bool = False, unique: bool = True) -> pd.Index:
        """The column `tow`, or else the index of a DataFrame, as text."""
        by_index = self._frame is not None and (by_index or not self.has("tow"))
        labels = pd.Index(self.as_given().index.astype(str) if by_index else self.labels("tow"), name="tow")
        if unique:
            self.refuse(
                labels.duplicated(), None, "This tow has the label of an earlier one", "Give each its own."
            )
        return labels

    def positions(self) -> tuple[FloatArray, FloatArray]:
        lon, lat = self._table.degrees("lon", "lon").to_numpy(), self._table.degrees("lat", "lat").to_numpy()
        self.refuse(
            ~(np.abs(lon) <= 360) | ~(np.abs(lat) <= 90), None, "There is no position", "Give degrees."
        )
        self._point_out_codes("lon", lon)
        self._point_out_codes("lat", lat)
        return lon, lat

    def times(self) -> pd.Series:
        return self._table.times("time")

    def months(self) -> IntArray:
        """From `month`, or else from `date` or `time`, which need no time of day."""
        dated = next((name for name in ("date", "time") if self.has(name)), None)
        if self.has("month") or dated is None:
            month = self.numbers("month")
            self.refuse(~np.isin(month, range(1, 13)), "month", "is not a month", "Give 1 to 12.")
        else:
            self.labels(dated)  # which refuses a blank
            month = read_dates(self._table, dated).dt.month.to_numpy(float)
        return month.astype(np.int64)

    def variables(self, names: Iterable[str]) -> pd.DataFrame:
        """The columns that a formula uses: numbers where they are mostly numbers, and text otherwise."""
        columns = {
            name: self.numbers(name, blank=True)
            if self._table.is_numeric(name)
            else self._table.text(name).to_numpy()
            for name in names
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self)))

    def expression(self, text: str | float) -> FloatArray:
        if not isinstance(text, str):
            return np.full(len(self), float(text))
        return np.broadcast_to(evaluate(text, self.variables(variables(parse(text)))), len(self)).astype(
            float
        )

    def as_given(self) -> pd.DataFrame:
        """The table to hand back. A file's columns stay text, unless they were read as numbers or lose
        nothing by it: a station called 007 or 1.10 must come back as it was.
        """
        if self._frame is not None:
            return self._frame
        frame = self._table.to_frame().reset_index(drop=True)
        for place, (heading, cells) in enumerate(list(frame.items())):
            if heading in self._read:
                frame.isetitem(place, self._read[heading])
            elif all(re.fullmatch(r"(0|-?[1-9]\d{0,14})?", cell) for cell in cells):
                whole = pd.array([int(cell) if cell else None for cell in cells], dtype="Int64")
                frame.isetitem(place, whole if whole.isna().any() else whole.astype(np.int64))
        return frame
