"""Settings that say where a table is and how to read it."""

from typing import Any, Literal

from pydantic import Field, PositiveInt, field_validator, model_validator

from depmgam.survey.settings.base import Section
from depmgam.tables.times import check_date_format, time_zone


class CodedColumn(Section):
    """An entry of `columns` whose codes need translating, such as
    `sex = { column = "Sex", codes = { 1 = "M", 2 = "F" } }`."""

    column: str
    """The file's header, or an expression."""
    codes: dict[str, str | bool | float] = Field(default_factory=dict)
    """The value that each code stands for. `""` is a blank, and codes not listed pass unchanged."""

    @field_validator("codes", mode="before")
    @classmethod
    def _keys_as_text(cls, codes: Any) -> Any:
        return {str(code): value for code, value in codes.items()} if isinstance(codes, dict) else codes


class TableSettings(Section):
    """Every table takes these settings: the tows, the adults, the incubation experiment and the others. Where
    only the file matters, its path will do, as in `incubation = "incubation.csv"`."""

    file: str | None = None
    """The table's path, relative to the settings file."""
    where: str | None = None
    """A condition that keeps only some rows, such as `Period == 3`."""
    columns: dict[str, str | bool | float | list[str] | CodedColumn] = Field(default_factory=dict)
    """What stands for each column that depmgam expects, where the file differs: a header, an expression, one
    value for every row, `{ column, codes }`, or a list of headers that form a key, a time, or degrees and
    minutes."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of each column that is not in the expected one, such as
    `{ weight = "kg", counts = "per 0.05 m2" }`."""
    missing: tuple[str | float, ...] = ()
    """The file's own codes for a missing value, such as `[-9]`."""
    empty_counts: Literal["missing", "zero"] = "missing"
    """What an empty cell among the counts of eggs means. `NA` and the codes in `missing` are never zero."""
    sheet: str | PositiveInt | None = None
    """A workbook's sheet, or a data frame of an R file, by name or by number from 1. By default the one that
    has the columns."""
    header_line: PositiveInt | None = None
    """The line that holds the column names. By default it is found."""
    encoding: str | None = None
    """The encoding of a text file with no byte-order mark, such as `cp1252`. By default it is found."""
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    """The character between fields. By default it is found."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, which settles a value such as 1.234. By default the other numbers settle it."""
    timezone: str | None = None
    """The zone of times with no offset, such as `Europe/Madrid` or `+01:00`. By default UTC."""
    date_format: str | None = None
    """`dmy`, `mdy`, `ymd`, or a pattern such as `%d/%m/%Y %H:%M`. By default the dates settle it."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @field_validator("missing", mode="before")
    @classmethod
    def _one_or_more(cls, codes: Any) -> Any:
        return [codes] if isinstance(codes, str | int | float) else codes

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            time_zone(name)
        return name

    @field_validator("date_format")
    @classmethod
    def _order_or_pattern(cls, text: str | None) -> str | None:
        if text is not None:
            check_date_format(text)
        return text
