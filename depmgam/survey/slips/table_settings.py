"""A table's settings that did nothing, or whose expressions hid a fault."""

from depmgam.survey.mapping import is_count
from depmgam.survey.records import Records
from depmgam.survey.slips.expression_inputs import check_expression_inputs


def check_table_settings(records: Records) -> None:
    """Look into the expressions, and point out the settings that nothing has followed."""
    check_expression_inputs(records)
    if not records.errors():
        _point_out_unused(records)


def _point_out_unused(records: Records) -> None:
    settings, read = records.settings, {*records.read, "counts"}
    unused = {f"units.{name}": f'"{name}" is not read' for name in settings.units if name not in read}
    if "time" not in read and not any(name in records for name in ("date", "day", "month", "year")):
        given = [name for name in ("timezone", "date_format") if getattr(settings, name)]
        unused |= dict.fromkeys(given, "no times are read from this table")
    if settings.empty_counts == "zero" and not any(
        is_count(name) and name in records for name in records.read
    ):
        unused["empty_counts"] = "no counts of eggs are read from this table"
    for setting, reason in unused.items():
        message = f"{records.section}.{setting} has no effect, since {reason}."
        records.table.remark("idle-setting", None, message, "Remove it, or name the column under  columns.")
