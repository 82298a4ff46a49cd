"""The one reader of tables: from a file as people save it, to columns of numbers, flags and times."""

from depmgam.tables.reader import read_table
from depmgam.tables.table import Table

__all__ = ["Table", "read_table"]
