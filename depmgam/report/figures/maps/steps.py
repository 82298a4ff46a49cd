"""The outcome of a single step, as the little of a result that a map needs."""

import numpy as np
import pandas as pd

from depmgam.adults.surfaces import AdultSurfaces
from depmgam.biomass.grid import SpatialBiomass
from depmgam.eggs.production.surface import EggProduction
from depmgam.errors import InputError
from depmgam.report.figures.printing import NEEDS_A_RESULT
from depmgam.results.result import Result
from depmgam.survey.settings import AreaSettings, Settings

Step = EggProduction | AdultSurfaces | SpatialBiomass


def as_result(step: Result | Step, *, cv: bool) -> Result:
    """It has no name, no errors, and the default `[report]` settings."""
    if isinstance(step, Result):
        return step
    if not isinstance(step, Step):
        steps = "It also draws what egg_production, adult_surfaces or spatial_biomass returns."
        raise InputError(f"plot_map {NEEDS_A_RESULT} {steps}")
    if cv:
        raise InputError(
            "The CV of a cell comes from bootstrap replicates, and a single step has none. Leave out "
            "cv=True, or map the result of depmgam.run."
        )
    geometry, tables = step.geometry, {}
    if isinstance(step, EggProduction):
        step = SpatialBiomass(step, None, np.ones(1), ("all",), np.ones((1, len(geometry.grid))))
    if isinstance(step, SpatialBiomass):
        adults, totals = step.adults, {name: values[0] for name, values in step.totals.items()}
        cells = {**step.cells, "extrapolated": step.production.extrapolated}
        tables["tows"] = step.production.tows
    else:  # with no eggs to weight them by, the surfaces have no mean
        adults, totals, cells = step, dict.fromkeys(step.on_grid, np.nan), {**step.on_grid}
    if adults is not None and adults.hauls is not None:
        hauls = adults.hauls.table.reset_index(drop=True)
        tables["hauls"] = hauls.assign(**geometry.locate(hauls["lon"], hauls["lat"]))
    estimates = pd.DataFrame({"quantity": list(totals), "estimate": list(totals.values())})
    return Result(
        name="",
        year=None,
        # With a coast in the settings, a map draws the geometry's own land, wherever that came from.
        settings=Settings.model_construct(area=AreaSettings(coast="land")),
        geometry=geometry,
        estimates=estimates.assign(method="gam", region="all", lower=np.nan, upper=np.nan),
        grid=geometry.grid.assign(**cells),
        replicates=pd.DataFrame(),
        tables=tables,
        fits={} if adults is None else adults.fits,
        methods={},
        findings=(),
        problems=(),
        inputs=(),
        versions={},
    )
