"""Everything that a run writes: its folder, tables, figures and documents. Nothing here makes an estimate."""

from depmgam.report.csv_tables import csv_text
from depmgam.report.run_folder import RunFolder
from depmgam.report.stored_run import load_run

__all__ = ["RunFolder", "csv_text", "load_run"]
