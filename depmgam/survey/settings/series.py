"""Settings of a series of years."""

from pydantic import NonNegativeInt

from depmgam.survey.settings.base import Section


class SeriesSettings(Section):
    """How the years of a series are fitted together. Each year departs from what is shared by an amount
    that the data choose, and its level of egg production is always its own. With several settings files,
    a kind of sharing is off if any of them turns it off."""

    year: str | None = None
    """The column that splits one set of files into yearly surveys."""
    share_mortality: bool = True
    """Whether the years share Z, and its dependence on temperature or on the terms of its formula."""
    share_observation: bool = True
    """Whether they share the spawning time, the pace of development, misreading and catchability."""
    share_grounds: bool = True
    """Whether they share the shape of the spawning grounds, which also fills sea that one year missed."""
    share_fecundity: bool = True
    """Whether they share the shape of the fecundity line."""
    share_adults: bool = True
    """Whether they share the shapes of the adult surfaces and the dating of follicles that were read by day,
    and a year without adults borrows them."""
    gear_changes: tuple[int, ...] = ()
    """The first year of each new net or staging practice. An observation model is shared only between
    two changes."""
    peels: NonNegativeInt = 5
    """How many last years the retrospective analysis takes away, one by one."""
