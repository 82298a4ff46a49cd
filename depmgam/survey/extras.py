"""The further tables that the traditional estimate may use: larvae and an age-length key."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from depmgam.survey import fields
from depmgam.survey.records import Records
from depmgam.survey.settings import Settings, TableSettings
from depmgam.survey.table_settings import check_table_settings
from depmgam.survey.tows.effective_area import check_two_units, effective_area
from depmgam.tables import Table
from depmgam.tables.problems import Log, ProblemError


def read_extras(
    settings: Settings, open_table: Callable[[str, str, TableSettings, Sequence[str]], Table], log: Log
) -> dict[str, pd.DataFrame]:
    """The tables by role: `age_length_key`, `yolk_sac_1`, ..."""
    tables = {}

    def read(
        role: str,
        section: TableSettings,
        noun: str,
        known: Sequence[str],
        clean: Callable[[Records], pd.DataFrame],
    ) -> None:
        name = f"traditional.{role.rstrip('_0123456789')}"
        try:
            table = open_table(role, name, section, known)
            records = Records(table, section, name, noun, known)
            if "counts" in section.units:
                table.remark("error", None, f"[{name}] takes plain counts.", "Remove counts from its units.")
            tables[role] = clean(records)[~records.aside]
            check_table_settings(records)
            if tables[role].empty:
                table.remark(
                    "error", None, f"No {noun} is usable.", f"Fill in the table, or remove [{name}]."
                )
        except ProblemError as error:
            for problem in error.problems:
                log.add(problem)

    traditional = settings.traditional
    for number, net in enumerate(traditional.yolk_sac, 1):
        if net.file is not None:
            known = ("lon", "lat", "efarea", "volume", "tow_depth", *net.column_names())
            read(f"yolk_sac_{number}", net, "tow", known, partial(_larvae, names=net.column_names()))
    if traditional.age_length_key:
        read("age_length_key", traditional.age_length_key, "row", ("length", "age_class", "count"), _key)
    return tables


def _larvae(records: Records, names: Sequence[str]) -> pd.DataFrame:
    for name in set(names) - {"efarea"}:
        records.require(name)
    lon, lat = fields.positions(records)
    columns = records.covariates(names) | {
        "lon": lon,
        "lat": lat,
        "yolk_sac": fields.counts(records, "yolk_sac"),
    }
    if "temp" in names:
        columns["temp"] = fields.temperatures(records)
    efarea = effective_area(records)["efarea"]
    check_two_units(records, efarea, None)
    if "raising_factor" in records.spare_headers() and (records.numbers("raising_factor") != 1).any():
        remedy = 'If the larvae were subsampled, set  yolk_sac = "yolk_sac * raising_factor"  under  columns.'
        records.table.remark(
            "unread-column", "raising_factor", "This column does not apply to larvae.", remedy
        )
    return _complete(records, columns).assign(efarea=efarea)


def _key(records: Records) -> pd.DataFrame:
    for name in ("length", "age_class", "count"):
        records.require(name)
    ages = records.blank_column()
    if "age_class" in records:
        ages = records.table.text("age_class")
    columns = {"length": records.numbers("length"), "age_class": ages, "count": records.numbers("count")}
    return _complete(records, columns)


def _complete(records: Records, columns: dict[str, pd.Series]) -> pd.DataFrame:
    for name, values in columns.items():
        records.set_aside_blank(values, name, f"with no {name}")
    return pd.DataFrame(columns)
