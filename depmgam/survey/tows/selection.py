"""A `where` that chooses eggs, not tows: a tow that held none of those eggs is an empty tow."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray
from depmgam.errors import InputError
from depmgam.expressions import Binary, Call, Node, parse, variables
from depmgam.survey import fields
from depmgam.survey.mapping import ColumnSpec, headers_in, is_count, keep_where, meets
from depmgam.survey.records import Records
from depmgam.survey.settings import TableSettings
from depmgam.survey.tows.ices import kind_columns
from depmgam.tables import Table
from depmgam.tables.cells import name_key
from depmgam.tables.problems import counted
from depmgam.tables.source import plain_number


def split_where(table: Table, where: str | None, specs: Mapping[str, ColumnSpec]) -> dict[str, str]:
    """The parts of a condition by what they choose: "stages", "species", "tows", or "both" eggs and tows."""
    try:
        clauses = _clauses(parse(where)) if where else []
    except InputError:
        return {"tows": str(where)}  # evaluating it names the fault
    stages = {name_key(header) for name in ("stage", "count") for header in headers_in(specs.get(name, name))}
    species = set(map(name_key, kind_columns(table)))
    parts: dict[str, list[str]] = {}
    for clause in clauses:
        read = set(map(name_key, variables(clause)))
        of_eggs = "stages" if read <= stages else "species" if read <= stages | species else "both"
        parts.setdefault(of_eggs if read & (stages | species) else "tows", []).append(str(clause))
    return {kind: " & ".join(texts) for kind, texts in parts.items()}


def _clauses(node: Node) -> list[Node]:
    match node:
        case Binary("&", left, right):
            return [*_clauses(left), *_clauses(right)]
        case Call("(", (Binary("&", _, _) as inner,), _):
            return _clauses(inner)
    return [node]


def select_tows(
    table: Table, settings: TableSettings, known: Collection[str], defaults: Mapping[str, ColumnSpec]
) -> Records:
    """The rows that `where` keeps, and a row of no eggs for each tow whose eggs it all leaves out."""
    parts = split_where(table, settings.where, {**defaults, **settings.columns})
    if parts.keys() <= {"tows"}:
        return Records(table, settings, "eggs", "tow", known, defaults)
    records = Records(
        table, settings.model_copy(update={"where": parts.get("tows")}), "eggs", "tow", known, defaults
    )
    records.settings = settings
    if not any(is_count(name) and name in records for name in known):  # the eggs are in another table
        return Records(table, settings, "eggs", "tow", known, defaults)
    for kind in ("both", "species", "stages"):
        if kind in parts:
            _select_eggs(records, parts[kind], kind)
    return records


def _select_eggs(records: Records, condition: str, kind: str) -> None:
    met = meets(records.original, condition, "eggs")
    if not np.any(met == 1):
        keep_where(records.original, condition, "eggs")  # which refuses, and says what the columns hold
    counts = [name for name in records.known if is_count(name) and name in records]
    undecided = np.isnan(met) & _has_eggs(records, counts)
    reason = f'whose eggs leave  where = "{condition}"  undecided'
    records.set_aside(undecided, None, reason, "Fill in the columns that it reads.")
    wanted = (met == 1) | undecided
    key = [
        name for name in ("station", "period", "lon", "lat", *fields.time_columns(records)) if name in records
    ]
    tow = pd.Series(records.cell_codes(key))
    emptied = (~tow.isin(tow[wanted]) & ~tow.duplicated()).to_numpy()
    if kind == "both":
        message = f'{counted(emptied.sum(), "tow")} lost every row to  "{condition}",  and were left out.'
        remedy = "To keep them as empty tows, join the choice of eggs to that of tows with &."
        records.table.report("empty-tows-missing", emptied, None, message, remedy)
    if kind == "both" or (kind == "species" and not _species_share_tows(records, tow)):
        emptied = np.zeros(len(records), dtype=bool)
    if kind == "species":
        message = f"Tows with rows for other species only were read as empty: {emptied.sum():,}."
        remedy = "If their eggs of this species were not counted, leave them out with  where."
        records.table.report("false-zeros", emptied & (met == 0), None, message, remedy)
    for name in counts:
        if kind == "species" or name == "count":
            records.overwrite(name, emptied, 0.0)
    if "stage" in records:
        records.overwrite("stage", emptied, "")
    records.drop(~wanted & ~emptied)


def _has_eggs(records: Records, counts: list[str]) -> BoolArray:
    rows = zip(*(records.table.cells(name) for name in counts), strict=True)
    return np.array([any(cell != "" and plain_number(cell) != 0 for cell in row) for row in rows], dtype=bool)


def _species_share_tows(records: Records, tow: pd.Series) -> bool:
    """If no tow has two species, each species may have had a survey of its own."""
    kinds = [pd.Series(records.original.text(name).to_numpy()) for name in kind_columns(records.original)]
    return all(each.nunique() < 2 for each in kinds) or any(
        each.groupby(tow).nunique().max() > 1 for each in kinds
    )
