"""Which of our tables a user's table is, and which of its headers stand for our columns.

These guesses only ever go into a draft for the user to check. A run never acts on them.
"""

import re
from typing import Literal, TypeAlias

from depmgam.survey import ices
from depmgam.survey.tables import Table
from depmgam.survey.tables.cells import name_key
from depmgam.survey.tables.times import PART_NAMES

Role: TypeAlias = Literal["eggs", "egg_counts", "incubation", "adults", "points"]

# Patterns over `name_key` of a header without its bracketed unit, the likeliest first.
_SPELLINGS = {
    "lon": ("(dec|start)?lon(g|gitude?)?(dd|dec)?",),
    "lat": ("(dec|start)?lat(itude?)?(dd|dec)?",),
    "temp": ("temp(eratur[ae])?|t", "t(emp)?(10|20)m?", r"sst|.*temp.*|t\d+m?"),
    "efarea": ("ef+(ective)?area|areaefe[ct]+iva",),
    "volume": ("vol(ume|umen)?(filt.*)?|filt.*vol.*",),
    "tow_depth": (
        "(tow|net|gear|max|s|sampling|sampled|sampler)depth|prof.*(red|rede|lance|max.*|muestreo)",
    ),
    "station": ("station(id|no|number)?|estacion|estacao|stn|st",),
    "transect": ("transect[oe]?|radial|radiale|line",),
    "disintegrated": ("d[ie]s(int.*)?",),
    "raising_factor": ("(raising|sub|subsampl.*)?factor",),
    "stage": ("(egg|dev)?stage|estadio|stade",),
    "count": ("count|number|n|eggs|huevos|ovos|oeufs",),
    "hours": ("hours?|horas?|heures?|age(h|hours)?|edad",),
    "hatched": ("hatch(ed|ing)?|larvae|larvas|eclos.*",),
    "haul": ("haul(id|no|number)?|trawl|lance|lanco|arrasto|trait|chalut", "station|estacion|estacao"),
    "sex": ("sex[oe]?",),
    "mature": ("mature|madur[oa]",),
    "weight": ("(total|body|whole)?(weight|wt)|w|(peso|poids)(total)?",),
    "ovary_free_weight": ("(ovary|gonad)free(weight|wt)?|wnov|ofw|peso(sin|sem)(ovarios?|gonadas?)",),
    "hydrated": ("h[yi]drat(ed|ad[oa]|ee?)",),
    "pof_day": ("pof(day|age)?|fpo",),
    "batch_fecundity": ("batch(fec.*)?|fecundi(ty|dad|dade|te)(parcial|partielle)?",),
    "random": ("random|aleatori[oa]|azar",),
    "length": ("(total)?length|tl|talla|comprimento|longueur",),
    "age_class": ("age(class)?|edad|idade",),
}
_STAGE = re.compile(r"(?:stage|st|estadio|stade|est|[es])([0-9]{1,2}|[ivx]+)")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_UNITS = {
    "weight": ("kg",),
    "ovary_free_weight": ("kg",),
    "length": ("mm",),
    "volume": ("l",),
    "temp": ("F", "K"),
    "efarea": ("cm2",),
}
HEADERS = (*_SPELLINGS, "stage_1", *ices.HAUL_COLUMNS.values(), *ices.COUNT_COLUMNS.values())


def _bare(header: str) -> str:
    return name_key(re.sub(r"\s*[(\[].*", "", header))


def guess_header(table: Table, name: str) -> str | None:
    """The header that probably holds one of our columns."""
    for pattern in (re.escape(name_key(name)), *_SPELLINGS.get(name, ())):
        for header in table.columns:
            if re.fullmatch(pattern, _bare(header)):
                return header
    return None


def guess_unit(name: str, header: str) -> str | None:
    """A unit other than ours that a header states in brackets."""
    stated = re.search(r"[(\[]\s*[°º]?\s*(\w+)\s*[)\]]", header)
    return next(
        (unit for unit in _UNITS.get(name, ()) if stated and name_key(stated[1]) == unit.lower()), None
    )


def guess_stages(table: Table) -> dict[str, str]:
    """Our name for each header that looks like a stage."""
    found = {header: match[1] for header in table.columns if (match := _STAGE.fullmatch(_bare(header)))}
    numbers = {
        int(label) if label.isdigit() else _ROMAN.index(label) + 1: header
        for header, label in found.items()
        if label.isdigit() or label in _ROMAN
    }
    return {f"stage_{number}": numbers[number] for number in sorted(numbers) if number}


def guess_time(table: Table) -> list[str]:
    """The headers that make up a time, in order."""
    found = {
        role: next((header for name in names for header in table.columns if _bare(header) == name), None)
        for role, names in PART_NAMES.items()
    }
    date = ["date"] if found["date"] else ["year", "month", "day"]
    return [header for role in (*date, "hour", "minute") if (header := found[role])]


def guess_role(table: Table) -> Role | None:
    def has(*names: str) -> bool:
        return all(guess_header(table, name) for name in names)

    if ices.is_count_table(table):
        return "egg_counts"
    if has("sex") or has("ovary_free_weight"):
        return "adults"
    if has("lon", "lat"):
        sampled = guess_stages(table) or any(map(has, ("efarea", "volume", "temp", "stage")))
        return "eggs" if sampled or len(table.columns) > 4 else "points"
    if has("hours", "temp") or has("hatched"):
        return "incubation"
    return "egg_counts" if has("station", "stage", "count") else None
