"""A user's table, whose columns are converted on request."""

import re

import numpy as np
import pandas as pd

from depmgam.arguments import one_of
from depmgam.tables.cell_table import CellTable
from depmgam.tables.cells import read_flag
from depmgam.tables.times import read_times
from depmgam.tables.values.angles import Axis, read_angle


class Table(CellTable):
    """A user's table, as `read_table` returns it.

    Columns are found whatever their case and spacing. Each conversion gives a Series indexed by the
    line in the file, with NaN for a blank, and names the line, column and value of what it cannot read.

    Attributes
    ----------
    file : str
        The name by which messages call the table.
    columns : tuple of str
        The headers, in order.
    index : Index
        Each row's line in the file.
    """

    def flags(self, name: str) -> pd.Series:
        """Read a column of true and false, in any usual spelling.

        Parameters
        ----------
        name : str
            The column.

        Returns
        -------
        Series of float
            1.0 for true, 0.0 for false and NaN for a blank.
        """
        return pd.Series(self.convert(name, read_flag, np.nan).astype(float), self.index, name=name)

    def degrees(self, name: str, axis: Axis) -> pd.Series:
        """Read longitudes or latitudes, written as decimals or as degrees and minutes.

        Parameters
        ----------
        name : str
            The column.
        axis : {"lon", "lat"}
            Which of the two it holds. This decides the letters that may name its hemisphere.

        Returns
        -------
        Series of float
            Decimal degrees, with west and south negative.

        Examples
        --------
        >>> from depmgam.survey import read_table
        >>> read_table(pd.DataFrame({"Long": ["6°15'W", "-6,5"]})).degrees("long", "lon").tolist()
        [-6.25, -6.5]
        """
        one_of("axis", axis, ("lon", "lat"))
        values = self.convert(name, lambda cell: read_angle(cell, axis), np.nan, declared=False).astype(float)
        coded = np.isin(values, list(self.source.missing_numbers))
        others = values[~coded & np.isfinite(values)]
        if coded.any() and len(others):  # -9 is a usual code for missing, and also a meridian off Iberia
            coded &= (values < others.min() - 1) | (values > others.max() + 1)
        values[coded] = np.nan
        if axis == "lon":
            self._check_letter_o(name)
        return pd.Series(values, self.index, name=name)

    def times(
        self,
        *names: str,
        timezone: str | None = None,
        date_format: str | None = None,
        hour_only: bool = False,
    ) -> pd.Series:
        """Read dates with their times of day.

        Parameters
        ----------
        *names : str
            One column that holds both, a date and a time of day, or their parts from year to second.
        timezone : str, optional
            The zone of a time with no offset of its own, such as "Europe/Madrid". By default UTC.
        date_format : str, optional
            "dmy", "mdy", "ymd" or a strptime pattern. By default the dates settle it.
        hour_only : bool
            Make a doubt between day and month an error only if it changes a time of day.

        Returns
        -------
        Series of datetime
            In UTC, with NaT for a blank.
        """
        return read_times(self, names, timezone, date_format, hour_only)

    def _check_letter_o(self, name: str) -> None:
        """O is west in Spanish, Portuguese and French, and east in German."""
        letters = {cell: re.sub("[^a-z]", "", str(cell).lower()) for cell in self.column(name).distinct}
        if "o" in letters.values():
            rows = [letters[cell] == "o" for cell in self.cells(name)]
            if "w" in letters.values():
                self.report("error", rows, name, "O stands beside W, so it may mean east.", "Write E or W.")
            elif not {"e", "l"} & set(letters.values()):
                message = "O was read as west (oeste, ouest)."
                self.report("reading-guessed", rows, name, message, "If east, write E.")
