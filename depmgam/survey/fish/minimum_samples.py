"""Whether the fish are enough for each adult parameter.

The steps that estimate the parameters refuse too few fish, by the limits here. A check says so beforehand.
"""

import pandas as pd

from depmgam.survey.records import Records
from depmgam.survey.settings import AdultSettings
from depmgam.tables.problems import counted

FEWEST_BATCH_COUNTS = 3
FEWEST_HAULS = 2
FEWEST_FOR_HYDRATION = 3
NEEDS = {
    "W": "weighed mature females",
    "R": "weighed mature fish of known sex",
    "F": "mature females with an ovary-free weight",
    "S": "mature females examined for follicles",
}
WITHOUT_MALES = "No mature males can be used, so R cannot be estimated."
WITHOUT_BATCHES = (
    "Add counts, or under [adults] give a published line, as in  "
    "fecundity = { slope = 400, cv = 0.1 },  or a value, as in  F = { value = 20000, cv = 0.1 }."
)
WITHOUT_HYDRATION_LINE = (
    f"Correcting the weight of hydrated females needs {FEWEST_FOR_HYDRATION} other mature females with both "
    "weights.",
    "Add them, or set  correct_hydration = false  under [adults].",
)
_TYPICAL = {"W": 50, "R": 0.5, "F": 20000, "S": 0.1}


def give_a_value(name: str) -> str:
    """The remedy for a parameter that the fish cannot give."""
    return f"Under [adults], give a value, as in  {name} = {{ value = {_TYPICAL[name]}, cv = 0.1 }}."


def check_minimum_samples(fish: pd.DataFrame, records: Records, adults: AdultSettings) -> None:
    """Report as errors what a run would refuse. A table that has errors already is not judged."""
    table = records.table
    if records.errors():
        return
    batches = len(fish.dropna(subset=["batch_fecundity", "ovary_free_weight"]))
    if "F" in adults.sampled and adults.fecundity.slope is None and batches < FEWEST_BATCH_COUNTS:
        message = (
            f"Fecundity needs {FEWEST_BATCH_COUNTS} or more batch counts with an ovary-free weight, and the "
            f"sample has {batches}."
        )
        table.remark("error", "batch_fecundity", message, WITHOUT_BATCHES)

    female = (fish["sex"] == "F") & fish["mature"]
    whole, ovary_free = fish["weight"].notna(), fish["ovary_free_weight"].notna()
    line = fish["ovary_free_weight"][female & ~fish["hydrated"] & whole].nunique()
    corrects = adults.correct_hydration and {"W", "R"} & set(adults.sampled)
    if corrects and (female & fish["hydrated"] & ovary_free).any() and line < FEWEST_FOR_HYDRATION:
        table.remark("error", "ovary_free_weight", *WITHOUT_HYDRATION_LINE)

    weighed = whole | (female & ovary_free & (line >= FEWEST_FOR_HYDRATION))
    female, male = female & fish["random"], (fish["sex"] == "M") & fish["mature"] & fish["random"]
    examined, spawned = _follicle_readings(fish, adults)
    counts_for = {"female": female, "male": male, "W": female & weighed, "weighed_male": male & weighed}
    counts_for |= {"F": female & (ovary_free | (whole & (line > 0))), "S": female & examined}
    hauls = pd.DataFrame(counts_for).groupby(fish["haul"]).any()
    hauls["R"] = hauls["W"] & hauls["weighed_male"]
    if adults.sex_ratio == "observed":  # a haul of one sex has a ratio too
        hauls["R"] |= (hauls["W"] & ~hauls["male"]) | (hauls["weighed_male"] & ~hauls["female"])
    zero = {
        "R": not (hauls["R"] & hauls["W"]).any(),
        "F": _line_is_negative(fish[female], adults),
        "S": not (female & spawned).any(),
    }
    for name in adults.sampled:
        if adults.parameters[name].prior is not None:
            continue
        if name == "R" and female.any() and not male.any():
            table.remark("error", "sex", WITHOUT_MALES, give_a_value(name))
        elif (count := hauls[name].sum()) < FEWEST_HAULS:
            message = (
                f"{name} needs {NEEDS[name]} from at least {FEWEST_HAULS} hauls, and they are in "
                f"{counted(count, 'haul')}."
            )
            table.remark("error", None, message, give_a_value(name))
        elif zero.get(name):
            message = f"{name} is zero in every haul, which would make biomass infinite."
            table.remark("error", None, message, give_a_value(name))


def _follicle_readings(fish: pd.DataFrame, adults: AdultSettings) -> tuple[pd.Series, pd.Series]:
    """The fish that count in the denominator of S, and those that may count in its numerator."""
    by_day_0 = 0 in adults.spawning_days
    if "pof_stage" in fish:
        return fish["pof_stage"].notna(), (fish["pof_stage"] > 0) | (fish["hydrated"] & by_day_0)
    day = fish["pof_day"].mask(fish["hydrated"] & (fish["pof_day"] < 1), 0)
    replaced = (day == 0) & (adults.correct_day_0 and not by_day_0)
    return day.notna() & ~replaced, day.isin(adults.spawning_days) | (fish["hydrated"] & by_day_0)


def _line_is_negative(females: pd.DataFrame, adults: AdultSettings) -> bool:
    line, heaviest = adults.fecundity, females["ovary_free_weight"].max()
    return line.slope is not None and bool(line.intercept + line.slope * heaviest**line.exponent <= 0)
