"""The unit of each quantity that a run estimates, and the factors between units."""

M2_PER_KM2 = 1e6
GRAMS_PER_TONNE = 1e6

UNITS = {
    "area": "km²",
    "positive_area": "km²",
    "egg_production": "eggs/day",
    "egg_production_sampled": "eggs/day",
    "annual_egg_production": "eggs",
    "p0": "eggs/m²/day",
    "p0_positive": "eggs/m²/day",
    "mortality": "1/day",
    "W": "g",
    "R": "share",
    "F": "eggs/batch",
    "S": "1/day",
    "daily_fecundity": "eggs/g/day",
    "ssb": "t",
    "ssb_uncorrected": "t",
    "ssb_sampled": "t",
}
