"""Each quantity that a run estimates, and the factors between units."""

from dataclasses import dataclass
from typing import Literal

M2_PER_KM2 = 1e6
GRAMS_PER_TONNE = 1e6
ANNUAL_EGGS = "annual_egg_production"


@dataclass(frozen=True)
class Quantity:
    """`unit` is as the tables give it, and `label` and `unit_in_words` are as a report does.

    Its interval is symmetric on the `scale`, with the degrees of freedom of the `samples` that it rests on.
    """

    label: str
    unit: str
    samples: Literal["tows", "hauls", "both"] | None = None
    scale: Literal["log", "logit", "linear"] = "log"
    unit_in_words: str | None = None


QUANTITIES = {
    "area": Quantity("Survey area", "km²"),
    "positive_area": Quantity("Positive area", "km²"),
    "egg_production": Quantity("Egg production", "eggs/day", "tows"),
    "egg_production_sampled": Quantity("Egg production in the sampled part", "eggs/day", "tows"),
    ANNUAL_EGGS: Quantity("Annual egg production", "eggs", "tows"),
    "p0": Quantity("P₀", "eggs/m²/day", "tows"),
    "p0_positive": Quantity("P₀ in the positive area", "eggs/m²/day", "tows"),
    "mortality": Quantity("Egg mortality, Z", "1/day", None, "linear", "per day"),
    "W": Quantity("Female weight, W", "g", "hauls"),
    "R": Quantity("Sex ratio, R", "share", "hauls", "logit", "share by weight"),
    "F": Quantity("Batch fecundity, F", "eggs/batch", "hauls"),
    "S": Quantity("Spawning fraction, S", "1/day", "hauls", "logit", "per day"),
    "daily_fecundity": Quantity("Daily fecundity", "eggs/g/day", "hauls"),
    "ssb": Quantity("SSB", "t", "both"),
    "ssb_uncorrected": Quantity("Uncorrected SSB", "t", "both"),
    "ssb_sampled": Quantity("SSB in the sampled part", "t", "both"),
}
