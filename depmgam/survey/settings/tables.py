"""Settings that say where a table is and how to read it."""

from typing import Any

from pydantic import Field, model_validator

from depmgam.survey.settings.base import Section


class CodedColumn(Section):
    """A column whose codes stand for our values."""

    column: str
    """The column, or an expression."""
    codes: dict[str, str | float | bool] = Field(default_factory=dict)
    """Our value for each of the file's codes. Other values pass unchanged."""


class TableSettings(Section):
    """A table in a file. A bare path stands for `{ file = path }`."""

    file: str | None = None
    """The table's path, relative to the settings file."""
    where: str | None = None
    """A condition that keeps only some rows, such as `Period == 3`."""
    columns: dict[str, str | list[str] | CodedColumn] = Field(default_factory=dict)
    """For each of our columns: the file's column, an expression, columns that form a key, or codes."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value
