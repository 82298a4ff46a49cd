"""A table's settings that did nothing, or whose expressions hid a code for a missing value."""

from dataclasses import replace

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.expressions import Binary, Call, Name, Node, evaluate, parse, variables
from depmgam.expressions.tree import nodes
from depmgam.survey.mapping import is_count
from depmgam.survey.records import Records
from depmgam.survey.settings.tables import CodedColumn
from depmgam.tables.conditions import count_columns, words_in
from depmgam.tables.missing_codes import UNLIKE_THE_REST, undeclared_codes
from depmgam.tables.problems import GatheringLog

_ORDERINGS = ("<", "<=", ">", ">=")
_EQUALITIES = ("==", "!=", "%in%")
_HIGHEST_OF_SHORT_SCALE = 6


def check_table_settings(records: Records) -> None:
    """Look into the expressions, and point out the settings that nothing has followed."""
    _check_expression_inputs(records)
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


def _check_expression_inputs(records: Records) -> None:
    """Look into the columns that `columns` and `where` compute with."""
    for name, spec in records.specs.items():
        text = spec.column if isinstance(spec, CodedColumn) else spec
        if isinstance(text, str) and name in records and text not in records.original and words_in(text):
            _check_inputs(records, name, parse(text))
    if records.settings.where is not None:
        _check_where(records, parse(records.settings.where))


def _check_inputs(records: Records, name: str, tree: Node) -> None:
    table, sound = records.quietly(), ~records.faulty()
    counts = count_columns(tree, table) if is_count(name) else []
    for header in filter(table.is_numeric, variables(tree)):
        values = table.numbers(header).to_numpy()
        matters = sound & ~_provided_for(tree, header, values)
        if header in counts:
            remedy = records.if_it_is_a_code(None, np.nanmin(values, initial=0))
            message = "{values} is not a number of eggs."
            records.original.report("error", matters & (values < 0), header, message, remedy)
        elif counts and header in _factors(tree):
            eggs = np.any([table.numbers(column) > 0 for column in counts], axis=0)
            message = "The eggs of these rows are multiplied by 0, and so are lost."
            remedy = "Give the factor, which is 1 where the whole catch was counted."
            records.original.report(
                "doubtful-raising", matters & eggs & (values == 0), header, message, remedy
            )
        for code in _codes(tree, header, values):
            true_position = name in ("lon", "lat") and abs(code) < 99
            if not true_position and (header not in counts or code >= 999):
                rows, remedy = matters & (values == code), records.if_it_is_a_code(None, code)
                records.original.report("missing-code", rows, header, UNLIKE_THE_REST, remedy)


def _check_where(records: Records, tree: Node) -> None:
    """-999 is less than any depth, so a bound takes in, or leaves out, the rows that have none."""
    table = replace(records.whole, log=GatheringLog())
    for header in filter(table.__contains__, _ordered(tree)):
        values = table.numbers(header).to_numpy()
        for code in undeclared_codes(values):
            if abs(code) >= 99 and not _is_bounded(tree, header):
                message = f"{UNLIKE_THE_REST.removesuffix('.')} by  where."
                rows = (values == code) & ~_named(tree, header, values)
                remedy = records.if_it_is_a_code(None, code)
                records.whole.report("missing-code", rows, header, message, remedy)


def _codes(tree: Node, header: str, values: FloatArray) -> list[float]:
    """On a short scale, such as one of maturity, 9 is the usual "not known", and passes any lower bound."""
    others = values[np.isfinite(values) & (values != 9)]
    scale = len(others) > 0 and np.isin(others, range(_HIGHEST_OF_SHORT_SCALE + 1)).all()
    open_ended = header in _ordered(tree) and not _is_bounded(tree, header)
    return [*undeclared_codes(values), *[9.0] * bool(scale and open_ended)]


def _comparisons(tree: Node, header: str) -> list[tuple[Binary, Node]]:
    """Each comparison of a column with constants, and those constants."""
    return [
        (node, other)
        for node in nodes(tree)
        if isinstance(node, Binary) and node.operator in (*_ORDERINGS, *_EQUALITIES)
        for one, other in ((node.left, node.right), (node.right, node.left))
        if one == Name(header) and not variables(other)
    ]


def _ordered(tree: Node) -> list[str]:
    return [
        header
        for header in variables(tree)
        if any(node.operator in _ORDERINGS for node, _ in _comparisons(tree, header))
    ]


def _is_bounded(tree: Node, header: str) -> bool:
    """Whether a column is given a range, as whoever knows of its codes would."""
    return sum(node.operator in _ORDERINGS for node, _ in _comparisons(tree, header)) > 1


def _named(tree: Node, header: str, values: FloatArray) -> BoolArray:
    """The values that the expression singles out with ==, != or %in%."""
    named = np.zeros(len(values), dtype=bool)
    for node, constants in _comparisons(tree, header):
        if node.operator in _EQUALITIES:
            for item in constants.arguments if isinstance(constants, Call) else (constants,):
                named |= values == evaluate(item, {})
    return named


def _provided_for(tree: Node, header: str, values: FloatArray) -> BoolArray:
    """The rows whose value the expression names, and all of them if it tests or clips the column first."""
    calls = [node for node in nodes(tree) if isinstance(node, Call) and node.arguments]
    tested = any(call.function == "ifelse" and header in _ordered(call.arguments[0]) for call in calls)
    clipped = any(call.function in ("pmin", "pmax") and Name(header) in call.arguments for call in calls)
    return _named(tree, header, values) | (tested or clipped)


def _factors(tree: Node) -> set[str]:
    """The columns by which something is multiplied."""
    return {
        side.name
        for node in nodes(tree)
        if isinstance(node, Binary) and node.operator == "*"
        for side in (node.left, node.right)
        if isinstance(side, Name)
    }
