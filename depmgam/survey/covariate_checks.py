"""Covariates that a run could not use as meant: one named as a quantity of the run, or a faulty raster."""

from pathlib import Path

import numpy as np
import pandas as pd

import geofun
from depmgam.expressions import parse, variables
from depmgam.survey.area import geometry_faults
from depmgam.survey.records import Records
from depmgam.survey.settings import Settings
from depmgam.survey.settings.root import own_terms
from depmgam.tables.problems import GatheringLog, refusal

# What the run puts under each of these names, in place of any column of the tows.
_SUPPLIED = {
    "x": "km east",
    "y": "km north",
    "along": "distance along the coast",
    "perp": "distance from the coast",
    "region": "region from the polygons under [area]",
    "age": "age of a cohort of eggs",
    "P0": "marker of egg production",
    "T": "TRUE",
    "F": "FALSE",
}
_OF_THE_GRID = ("area", "inside", "row", "column", "rectangle", "unsampled_km")
_MAX_BLANK_SHARE = 0.1


def check_covariate_names(settings: Settings, records: Records) -> None:
    """Point out a column of the tows that a formula names, where the name means something else to a run."""
    formulas = [(settings.eggs.formula, ("n", "exposure")), (settings.eggs.mortality.formula, ("Z",))]
    of_adults = {} if settings.adults is None else settings.adults.parameters
    for formula, responses in [*formulas, *((each.formula, ()) for each in of_adults.values())]:
        for name in dict.fromkeys(
            name for term in own_terms(parse(formula or "1")) for name in variables(term)
        ):
            rastered = name in settings.covariates and settings.covariates[name].raster is not None
            if not rastered and name not in records.table:
                continue
            remedy = f"Rename it in the formula to my_{name}, and " + (
                f"rename [covariates.{name}] likewise."
                if rastered
                else f'add  my_{name} = "`{name}`"  under [eggs.columns].'
            )
            if name in (*responses, *_OF_THE_GRID):
                message = f'A formula uses the covariate "{name}", but that name is reserved by the run.'
                records.table.remark("error", None, message, remedy)
            elif name in _SUPPLIED and name not in (records.specs.get("lon"), records.specs.get("lat")):
                message = f'In a formula, "{name}" is reserved for the run\'s own {_SUPPLIED[name]}.'
                records.table.remark(
                    "covariate-replaced", None, message, f"Did you mean your own {name}? {remedy}"
                )


def check_raster(
    path: Path, tows: pd.DataFrame, log: GatheringLog, band: int | None, variable: str | None
) -> None:
    """Refuse a covariate's raster that cannot be read at the tows."""
    with geometry_faults(path, log):
        values = geofun.sample_raster(path, tows["lon"], tows["lat"], band=band, variable=variable)
    if np.isnan(values).mean() > _MAX_BLANK_SHARE:
        message = f"It has no value at {np.isnan(values).sum():,} of {len(values):,} tows."
        raise refusal(path.name, message, "Give a raster that covers the survey.")


def check_depth_raster(path: Path, tows: pd.DataFrame, log: GatheringLog) -> None:
    """Refuse now what the maps would refuse after the bootstrap."""
    with geometry_faults(path, log):
        try:
            geofun.sample_raster(path, tows["lon"], tows["lat"])
        except geofun.GeometryError as error:
            problem, choice, _ = str(error).partition(" Choose one")
            raise geofun.GeometryError(problem + " Save the depths alone." * bool(choice)) from None
