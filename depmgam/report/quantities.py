"""The quantities that a run estimates: their names and units, and where to find them in a result."""

from collections.abc import Collection

import pandas as pd

from depmgam.errors import InputError
from depmgam.inference.intervals import FEWEST_REPLICATES
from depmgam.quantities import QUANTITIES
from depmgam.results.result import Result

NAMES = {name: quantity.label for name, quantity in QUANTITIES.items()}
METHODS = {"gam": "GAM", "traditional": "Traditional"}


def unit(quantity: str) -> str:
    return QUANTITIES[quantity].unit_in_words or QUANTITIES[quantity].unit


def quantity_name(quantity: str) -> str:
    return "Mean P₀" if quantity == "p0" else NAMES.get(quantity, quantity)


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


def main_quantity(result: Result) -> str:
    """SSB; or egg production in a run without adults, and daily fecundity in one without eggs."""
    if "ssb" in result.grid:
        return "ssb"
    return "egg_production" if has_eggs(result) else "daily_fecundity"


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
    return NAMES[quantity.replace("egg_production", "p0")].split(", ")[-1]
