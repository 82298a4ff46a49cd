"""The quantities that a run estimates: their names and units, and where to find them in a result."""

from collections.abc import Collection, Sequence

import pandas as pd

from depmgam.errors import InputError
from depmgam.inference.intervals import FEWEST_REPLICATES
from depmgam.quantities import ANNUAL_EGGS, QUANTITIES
from depmgam.results.result import Result

NAMES = {name: quantity.label for name, quantity in QUANTITIES.items()}
DENSITIES = {name: quantity.density for name, quantity in QUANTITIES.items() if quantity.density}
_PARTS_OF_CHANGE = {
    "spawning_area": "Spawning area",
    "density": "Density of eggs",
    "ssb_per_egg": "SSB per egg",
    "bias_correction": "Correction of bias",
}
METHODS = {"gam": "GAM", "traditional": "Traditional"}


def unit(quantity: str) -> str:
    return QUANTITIES[quantity].unit_in_words or QUANTITIES[quantity].unit


def quantity_name(quantity: str) -> str:
    return "Mean P₀" if quantity == "p0" else NAMES.get(quantity, quantity)


def part_name(part: str) -> str:
    """A quantity, or another of the parts into which its change is split."""
    return _PARTS_OF_CHANGE.get(part) or quantity_name(part)


def change_labels(earlier: Result, later: Result) -> tuple[str, str]:
    """What tells two results apart: their years, or else their names, or else their order."""
    if earlier.year != later.year and None not in (earlier.year, later.year):
        return str(earlier.year), str(later.year)
    if earlier.name != later.name:
        return f'"{earlier.name}"', f'"{later.name}"'
    return "the first run", "the second run"


def title_of(quantity: str) -> str:
    return QUANTITIES[quantity].title or NAMES[quantity]


def map_label(quantity: str) -> str:
    return DENSITIES.get(quantity, f"{NAMES[quantity]} ({unit(quantity)})")


def starts_at_zero(quantity: str) -> bool:
    """Whether an axis of this quantity does."""
    return QUANTITIES[quantity].amount or quantity == "p0"


def source_name(source: str) -> str:
    """A source of variance, as it starts a line."""
    name = "Egg development" if source == "development" else quantity_name(source)
    return name[:1].upper() + name[1:]


def method_name(method: str) -> str:
    return METHODS.get(method, method)


def region_name(region: str) -> str:
    return "Whole survey" if region == "all" else region


def estimate_rows(result: Result, quantity: str, region: str = "all") -> pd.DataFrame:
    """A quantity's estimates, indexed by method."""
    table = result.estimates
    return table[(table["quantity"] == quantity) & (table["region"] == region)].set_index("method")


def has_eggs(result: Result) -> bool:
    """False for a survey of adults alone."""
    return "tows" in result.tables


def totals_in(*results: Result) -> list[str]:
    """Which of SSB and the daily or annual egg production these runs estimate, in that order."""
    return [name for name in DENSITIES if any(len(estimate_rows(result, name)) for result in results)]


def main_quantity(*results: Result) -> str:
    """The first total that is mapped: SSB, or else egg production. Without eggs it is daily fecundity."""
    mapped = (name for name in (ANNUAL_EGGS, *DENSITIES) if any(name in result.grid for result in results))
    return next(mapped, "daily_fecundity")


def final_quantity(result: Result) -> str:
    """What the table of variance is about. A season maps its eggs, but may go on to SSB."""
    return next(iter(totals_in(result)), main_quantity(result))


def main_method(result: Result) -> str:
    """The method whose estimates lead. Without eggs, nothing can weight the adults' surfaces."""
    return "gam" if (result.estimates["method"] == "gam").any() else "traditional"


def chosen_quantity(result: Result, quantity: str | None, offered: Collection[str]) -> str:
    """The quantity to draw, if the figure offers it and the run has it."""
    quantity = main_quantity(result) if quantity is None else quantity
    estimated = set(result.estimates["quantity"])
    if not (present := ", ".join(name for name in offered if name in estimated)):
        raise InputError(f"This figure shows {', '.join(offered)}, of which this run has no estimate.")
    if quantity not in offered:
        raise InputError(f'This figure cannot show "{quantity}". Choose one of {present}.')
    if quantity not in estimated:
        raise InputError(f'This run has no estimate of "{quantity}". Choose one of {present}.')
    return quantity


def mappable(result: Result, names: Collection[str]) -> list[str]:
    """These names, but for what the run estimates only as a whole, such as a season's SSB."""
    return [name for name in names if name in result.grid or estimate_rows(result, name).empty]


def without_variance(result: Result) -> str:
    """Why a run has nothing that needs replicates, with the remedy if there is one."""
    if not has_eggs(result):
        return "It is a survey of adults alone."
    if "eggs" not in result.fits:
        return "No egg was caught."
    if result.settings.bootstrap.replicates < FEWEST_REPLICATES:
        return f"Run the survey again with {FEWEST_REPLICATES} replicates or more."
    return "Too few replicates gave a result, and result.replicates says why."


def required_table(result: Result, table: str, lack: str) -> pd.DataFrame:
    """One of the result's tables, or a refusal that says why the figure cannot be drawn."""
    if table not in result.tables:
        raise InputError(f"This run has {lack}.")
    return result.tables[table]


def require_one_period(result: Result) -> None:
    """Refuse a season, for a figure that gives each tow a part of the sea or of the variance."""
    if "periods" in result.tables:
        raise InputError("This figure cannot draw a season. Use plot_season, plot_periods or plot_map.")


def in_sentence(quantity: str) -> str:
    """A quantity's name in the middle of a sentence.

    >>> in_sentence("ssb"), in_sentence("egg_production")
    ('SSB', 'egg production')
    """
    name = NAMES[quantity]
    return name[0].lower() + name[1:] if name[1].islower() else name


def symbol(quantity: str) -> str:
    """The short name of what a map shows.

    >>> symbol("egg_production"), symbol("S")
    ('P₀', 'S')
    """
    return in_sentence("p0" if quantity == "egg_production" else quantity).split(", ")[-1]


def year_rows(estimates: pd.DataFrame, results: Sequence[Result], quantity: str) -> pd.DataFrame:
    """A series' estimates for each year and for any components of it, with a `label` for each."""
    years = [result.year for result in results]
    components = [result.name for result in results if years.count(result.year) > 1]
    table = estimates[(estimates["quantity"] == quantity) & estimates["region"].isin(["all", *components])]
    summed = (table["region"] != "all").groupby(table["year"]).transform("any")
    part = (", " + table["region"].replace("all", "total")).where(summed, "")
    alone = {each.year: f", {each.name}" for each in results if components and years.count(each.year) == 1}
    labels = [f"{year}{alone.get(year, own)}" for year, own in zip(table["year"], part, strict=True)]
    return table.assign(label=labels)


def has_parameters(estimates: pd.DataFrame) -> bool:
    """Whether a series has parameters worth showing. With eggs alone and a given Z, none varies."""
    rates = estimates.query("method == 'gam' and region == 'all' and quantity == 'mortality'")["estimate"]
    return rates.nunique() > 1 or "W" in set(estimates["quantity"])
