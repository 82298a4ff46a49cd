"""The layout of the ICES Eggs and Larvae database: EH has a row per haul, and EM one per measurement."""

import json
import re

from depmgam.survey.mapping import ColumnSpec
from depmgam.survey.records import Records
from depmgam.tables import Table
from depmgam.tables.cells import name_key
from depmgam.tables.conditions import as_name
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
_KINDS = {
    "species": re.compile(
        r"(species|especie|espece|specie|taxon|sp|spp)(name|code|id)?|scientificname|aphiaid"
    ),
    "kinds of sample, such as eggs and larvae": re.compile(r"elsampleflag|lifestage"),
}
_SCALE = re.compile(r"(dev|development|stage|staging)scale")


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
    """A haul that is flagged as unusable may hold impossible values, so none of them is read."""
    if "ELHaulFlag" in hauls:
        unusable = hauls.table.text("ELHaulFlag").isin(("U", "u")).to_numpy()
        hauls.set_aside(unusable, "ELHaulFlag", "flagged U, unusable", "Clear the flag to use them.")
        hauls.unusable = int(unusable.sum())
        hauls.drop(unusable)


def kind_columns(table: Table) -> dict[str, str]:
    """The columns that say what was counted, each with what its values are."""
    single = [name for name in table.columns if table.columns.count(name) == 1]
    return {name: what for name in single for what, keys in _KINDS.items() if keys.fullmatch(name_key(name))}


def check_one_kind(counts: Records) -> None:
    """An export holds every species that was caught, larvae beside eggs, and each laboratory's scale."""
    chosen = counts.chosen_by()
    scales = [name for name in counts.original.columns if _SCALE.fullmatch(name_key(name))]
    for name, what in (kind_columns(counts.original) | dict.fromkeys(scales, "staging scales")).items():
        kinds = counts.original.text(name).dropna().unique()
        if len(kinds) > 1 and name_key(name) not in chosen and name not in counts.known:
            start, condition = "Choose", f"{as_name(name)} == {kinds[0]!r}"
            if name in scales:
                start = "Bring the stages to one scale. If they already agree, say so"
                condition = f"{as_name(name)} %in% c({', '.join(map(repr, kinds[:2]))})"
            if counts.settings.where:
                condition = f"({counts.settings.where}) & {condition}"
            setting = f"where = {json.dumps(condition, ensure_ascii=False)}"
            remedy = f"{start} under [{counts.section}], as in  {setting}."
            counts.original.remark("error", name, f"The rows mix several {what}: {quoted(kinds, 6)}.", remedy)
