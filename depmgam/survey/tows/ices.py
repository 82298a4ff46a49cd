"""The layout of the ICES Eggs and Larvae database: EH has a row per haul, and EM one per measurement."""

from depmgam.survey.mapping import ColumnSpec
from depmgam.survey.records import Records
from depmgam.tables import Table
from depmgam.tables.problems import quoted

HAUL_COLUMNS = {
    "station": "HaulID",
    "lon": "StartLongitude",
    "lat": "StartLatitude",
    "temp": "Temp20m",
    "volume": "VolumeFiltInt",
    "tow_depth": "DepthLower",
}
COUNT_COLUMNS = {"station": "HaulID", "stage": "DevStage", "count": "Number", "raising_factor": "SubFactor"}


def is_haul_table(table: Table) -> bool:
    return all(name in table for name in ("HaulID", "StartLongitude", "StartLatitude"))


def is_count_table(table: Table) -> bool:
    return all(name in table for name in ("HaulID", "DevStage", "Number"))


def haul_columns(table: Table) -> dict[str, ColumnSpec]:
    """Our columns in an EH table, or nothing for another table."""
    return _present(table, HAUL_COLUMNS) if is_haul_table(table) else {}


def count_columns(table: Table) -> dict[str, ColumnSpec]:
    """Our columns in an EM table, or nothing for another table."""
    return _present(table, COUNT_COLUMNS) if is_count_table(table) else {}


def _present(table: Table, columns: dict[str, str]) -> dict[str, ColumnSpec]:
    return {ours: theirs for ours, theirs in columns.items() if theirs in table and ours not in table}


def set_aside_unusable(hauls: Records) -> None:
    if "ELHaulFlag" in hauls:
        unusable = hauls.table.text("ELHaulFlag").isin(("U", "u"))
        hauls.set_aside(unusable, "ELHaulFlag", "flagged U, unusable", "Clear the flag to use them.")


def check_one_kind(counts: Records) -> None:
    """An export holds every species that was caught, and larvae beside eggs."""
    for name, what in (("Species", "species"), ("ELSampleFlag", "kinds of sample, such as eggs and larvae")):
        kinds = counts.table.text(name).dropna().unique() if name in counts else []
        if len(kinds) > 1 and name.casefold() not in (counts.settings.where or "").casefold():
            remedy = f"Choose under [{counts.section}], as in  where = \"{name} == '{kinds[0]}'\"."
            counts.table.remark("error", name, f"The rows mix several {what}: {quoted(kinds, 6)}.", remedy)
