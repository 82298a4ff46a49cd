"""Each quantity that a run estimates, and the factors between units."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

M2_PER_KM2 = 1e6
GRAMS_PER_TONNE = 1e6
ANNUAL_EGGS = "annual_egg_production"


@dataclass(frozen=True)
class Quantity:
    """`unit` is as the tables give it, and `label` and `unit_in_words` are as a report does.

    Its interval is symmetric on the `scale`, with the degrees of freedom of the `samples` that it rests on.
    `title` heads a report in place of the label. An `amount` adds up over cells, and a map shows its
    `density`. `taf` is its column in the TAF tables, and `netcdf` its long name and UDUNITS in grid.nc.
    """

    label: str
    unit: str
    samples: Literal["tows", "hauls", "both"] | None = None
    scale: Literal["log", "logit", "linear"] = "log"
    unit_in_words: str | None = None
    _: KW_ONLY
    title: str = ""
    amount: bool = False
    density: str = ""
    taf: str = ""
    netcdf: tuple[str, str] | None = None


# In the order of the reports' rows and of the TAF columns, on which users' scripts rely.
# fmt: off
QUANTITIES = {
    "ssb": Quantity(
        "SSB", "t", "both", title="Spawning stock biomass", amount=True, density="Spawning biomass (t/km²)",
        taf="SSB", netcdf=("spawning stock biomass in the cell", "t")),
    "egg_production": Quantity(
        "Egg production", "eggs/day", "tows", title="Daily egg production", amount=True,
        density="Daily egg production, P₀ (eggs/m²/day)",
        taf="Ptot", netcdf=("eggs spawned per day in the cell", "day-1")),
    ANNUAL_EGGS: Quantity(
        "Annual egg production", "eggs", "tows", amount=True, density="Annual egg production (eggs/m²)",
        taf="TAEP", netcdf=("eggs spawned in the cell over the season", "1")),
    "p0": Quantity(
        "P₀", "eggs/m²/day", "tows", taf="P0", netcdf=("daily egg production per unit area", "m-2 day-1")),
    "p0_positive": Quantity("P₀ in the positive area", "eggs/m²/day", "tows"),
    "mortality": Quantity(
        "Egg mortality, Z", "1/day", None, "linear", "per day",
        taf="Z", netcdf=("egg mortality rate", "day-1")),
    "W": Quantity("Female weight, W", "g", "hauls", taf="W", netcdf=("mean weight of mature females", "g")),
    "R": Quantity(
        "Sex ratio, R", "share", "hauls", "logit", "share by weight",
        taf="R", netcdf=("female share of the mature weight", "1")),
    # In an assessment, F is fishing mortality.
    "F": Quantity("Batch fecundity, F", "eggs/batch", "hauls", taf="Fec", netcdf=("eggs per batch", "1")),
    "S": Quantity(
        "Spawning fraction, S", "1/day", "hauls", "logit", "per day",
        taf="S", netcdf=("share of mature females spawning per day", "day-1")),
    "daily_fecundity": Quantity("Daily fecundity", "eggs/g/day", "hauls", taf="DF"),
    "area": Quantity(
        "Survey area", "km²", amount=True, taf="Area", netcdf=("surveyed sea area in the cell", "km2")),
    "positive_area": Quantity("Positive area", "km²", amount=True),
    "ssb_uncorrected": Quantity("Uncorrected SSB", "t", "both", amount=True),
    "ssb_sampled": Quantity("SSB in the sampled part", "t", "both", amount=True),
    "egg_production_sampled": Quantity("Egg production in the sampled part", "eggs/day", "tows", amount=True),
}
# fmt: on
