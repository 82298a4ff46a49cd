"""A table's settings that did nothing, or whose expressions hid a fault."""

import numpy as np

from depmgam.expressions import Node, Number, parse, variables
from depmgam.expressions.tree import nodes
from depmgam.survey.mapping import is_count
from depmgam.survey.records import Records
from depmgam.tables.conditions import words_in
from depmgam.tables.missing_codes import UNLIKE_THE_REST, undeclared_codes
from depmgam.tables.sums import count_columns


def check_table_settings(records: Records) -> None:
    """Look into the expressions of `columns`, and point out the settings that nothing has followed."""
    for name, spec in records.specs.items():
        computed = isinstance(spec, str) and name in records and records.table.column(name).derived
        if computed and name not in ("lon", "lat") and words_in(str(spec)):
            _check_inputs(records, parse(str(spec)), of_counts=is_count(name))
    if not records.errors():
        _point_out_unused(records)


def _check_inputs(records: Records, tree: Node, *, of_counts: bool) -> None:
    """Inside a sum or a comparison, a code for a missing value gives a result that looks right."""
    table = records.quietly()
    handled = {node.value for node in nodes(tree) if isinstance(node, Number)}
    counts = count_columns(tree, table) if of_counts else []
    for header in filter(table.is_numeric, variables(tree)):
        values = table.numbers(header).to_numpy()
        if header in counts and not handled & {0, *np.abs(values[values < 0])}:
            remedy = records.if_it_is_a_code(None, np.nanmin(values, initial=0))
            negative = (values < 0) & ~records.faulty()
            records.original.report("error", negative, header, "{values} is not a number of eggs.", remedy)
        for code in undeclared_codes(values):
            if abs(code) not in handled and (header not in counts or code >= 999):
                rows, remedy = (values == code) & ~records.faulty(), records.if_it_is_a_code(None, code)
                records.original.report("warning", rows, header, UNLIKE_THE_REST, remedy)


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
        records.table.remark("warning", None, message, "Remove it, or name the column under  columns.")
