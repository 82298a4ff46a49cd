"""The columns of a table of the continuous egg sampler, as its headers suggest them."""

import re

from depmgam.tables import Table
from depmgam.tables.cells import name_key

_STOP = r"stop|end|fin"
# Patterns over the letters and digits of a header, the likeliest first.
_SPELLINGS = {
    "lon": ("(start)?lon(g|gitude?)?(deg|degrees)?e?(start|ini.*)?",),
    "lat": ("(start)?lat(itude?)?(deg|degrees)?n?(start|ini.*)?",),
    "stop_lon": (f"({_STOP})lon.*|lon.*({_STOP}).*",),
    "stop_lat": (f"({_STOP})lat.*|lat.*({_STOP}).*",),
    "time": ("start(date)?time(utc)?|(date)?time(utc)?start",),
    "stop_time": (f"({_STOP})(date)?time(utc)?|(date)?time(utc)?({_STOP})",),
    "eggs_per_minute": (".*(eggs?|huevos|ovos|oeufs)(per|por|par)?min(ut[eo]s?)?|epm",),
    "minutes": ("minutes|minutos|durat?(ion|cion|cao)(min.*)?|duree(min.*)?",),
    "volume": ("vol(ume|umen)?(pumped|filt.*|m3)?",),
    "count": ("count|eggs|huevos|ovos|oeufs", ".*(eggs?|huevos|ovos|oeufs)(count|number)?"),
    "temp": ("(start)?temp(eratur[ae])?(deg)?c?|sst|tsm",),
}
_OF_A_PUMP = re.compile(r"cufes|pump|bomba")


def _key(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name_key(text))


def pump_headers(table: Table, name: str) -> list[str]:
    """The headers that could hold one of the pump's columns, the likeliest first."""
    patterns = _SPELLINGS.get(name, ())
    found = [
        header for pattern in patterns for header in table.columns if re.fullmatch(pattern, _key(header))
    ]
    return list(dict.fromkeys(found))


def is_pump_table(table: Table, *, has_net: bool, has_volume: bool) -> bool:
    """Whether samples of eggs are a pump's. A table of tows may hold the pump's catch beside its own."""
    if has_net or not (pump_headers(table, "lon") and pump_headers(table, "lat")):
        return False
    if _OF_A_PUMP.search(_key(table.file)) or any(_key(each).count("pump") for each in table.columns):
        return True
    timed = pump_headers(table, "minutes") and pump_headers(table, "count")
    return bool(not has_volume and (pump_headers(table, "eggs_per_minute") or timed))
