"""The follicles of a series that were read by day. Staged ones show their own pace in every year."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from depmgam.adults.hauls import Hauls
from depmgam.adults.observation.by_day import DayDating, date_together


def with_shared_dating(hauls: Sequence[Hauls | None]) -> list[Hauls | None]:
    """The hauls, with one laboratory for the years that count the same days and record the same things."""
    found, groups = list(hauls), dict[Hashable, dict[int, DayDating]]()
    for at, own in enumerate(hauls):
        if own and own.observation and isinstance(dating := own.observation.dating, DayDating):
            groups.setdefault((dating.nights, dating.models.coordinates.tobytes()), {})[at] = dating
    for years in groups.values():
        if len(years) > 1:
            for at, dating in zip(years, date_together(list(years.values())), strict=True):
                own = hauls[at]
                assert own is not None and own.observation is not None
                found[at] = replace(own, observation=replace(own.observation, dating=dating))
    return found
