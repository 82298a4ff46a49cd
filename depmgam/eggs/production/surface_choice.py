"""The default formula of the egg surface, and the signs that a fitted surface should not be trusted."""

import numpy as np

from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.surface import EggProduction
from depmgam.errors import warn
from depmgam.smoothing import Fit
from depmgam.smoothing.fit_attributes import fitted_model
from depmgam.surfaces import Covariates, distinct_positions

# The default surface takes the first of these sizes that it does not fill.
_BASIS_SIZES = (60, 100, 160)
_FULL_BASIS = 0.75
_FEWEST_CELLS = 30


def default_surfaces(eggs: StagedEggs, covariates: Covariates, estimator: str) -> list[str]:
    """An isotropic smooth with one of distance from the coast, at each basis size to try.

    Spawning follows the shelf in a band far narrower than an isotropic basis of this size resolves.
    """
    used, stations = eggs.usable, covariates.geometry.stations
    positions = distinct_positions(stations[used])
    with_eggs = int(np.count_nonzero(eggs.totals(0.0)[0][used]))
    sizes = sorted({min(size, positions // 3, with_eggs) for size in _BASIS_SIZES})
    if sizes[0] < 6:
        warn(
            "constant-surface",
            f"With eggs in {with_eggs} tow(s) at {positions} positions, P0 is taken as constant.",
        )
        return ["1"]
    by = ", by=P0" if estimator == "cohorts" else ""
    # Between gulfs the distance to the nearest shore often means nothing, so there it may shrink away.
    offshore = ' + s(perp, bs="ts")' if covariates.by_sea else " + s(perp)"
    coast = offshore if sizes[0] >= 15 and stations["perp"][used].round(1).nunique() >= 20 else ""
    return [f"s({covariates.position}, k={size}{by}){coast}" for size in sizes]


def fills_its_basis(fit: Fit) -> bool:
    """Whether the smooth of position is held back by its basis rather than by its penalty."""
    fitted = fitted_model(fit)
    smooth = fitted.model.design.smooths[0]
    return bool(fitted.term_edf[smooth.label] > _FULL_BASIS * len(smooth.names))


def warn_of_weak_surface(found: EggProduction) -> None:
    """Warn where the cap or the calibration moves the total much."""
    if (cells := len(found.geometry.grid)) < min(_FEWEST_CELLS, len(found.layout.tows) / 2):
        warn(
            "coarse-grid",
            f"A grid of {cells} cell(s) is too coarse to sum the egg surface. Lower cell_km, or leave it "
            "out.",
        )
    # Extrapolated sea has a warning of its own.
    removed = (found.period_scales[found.layout.periods[1]] * found.fitted_on_grid - found.p0) @ (
        found.layout.cell_m2 * ~found.extrapolated
    )
    if removed > 0.03 * found.total:
        warn(
            "surface-capped",
            "Away from the stations the egg surface rises far above its values at the tows around, and is "
            f"capped. That removes {removed / (found.total + removed):.0%} of its total. Check the "
            "limits and the formula.",
        )
    caught, fitted = found.caught_and_fitted
    scale = caught.sum() / fitted.sum()
    if not 0.8 < scale < 1.25:
        verb = "had" if found.model.calibrate else "would have"
        warn(
            "surface-scaled",
            f"The egg surface {verb} to be scaled by {scale:.2f} to match the area-weighted catch. "
            "A few rich tows, or tows that stand for large areas, carry much of the estimate.",
        )
