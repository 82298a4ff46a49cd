"""Released names that have moved to a higher layer, and keep their old import path."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

# The package that released a name, the name, and the package that now holds it.
MOVED = {
    "depmgam.adults": dict.fromkeys(["HaulMeans", "haul_mean", "haul_means"], "depmgam.traditional"),
    "depmgam.biomass": dict.fromkeys(["biomass_table", "spawning_biomass"], "depmgam.traditional"),
    "depmgam.eggs": dict.fromkeys(
        [
            *("CufesRegions", "StratifiedProduction", "cufes_regions"),
            *("stratified_production", "update_with_prior", "yolk_sac_cohorts"),
        ],
        "depmgam.traditional",
    ),
}


def moved_names(package: str) -> Callable[[str], Any]:
    """A package's `__getattr__`. It imports on first use, so a lower layer never loads a higher one."""

    def find(name: str) -> Any:
        if name not in MOVED[package]:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(MOVED[package][name]), name)

    return find
