"""The default formula of the egg surface, and the signs that a fitted surface should not be trusted."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.surface import EggProduction
from depmgam.errors import warn
from depmgam.expressions import Call, Number, parse, variables
from depmgam.smoothing import Fit
from depmgam.smoothing.fit_attributes import fitted_model
from depmgam.surfaces import (
    Covariates,
    additive_terms,
    distinct_positions,
)
from depmgam.surfaces.covariates import MOST_OFF_SAMPLES

# The default surface takes the first of these sizes that it does not fill.
_BASIS_SIZES = (60, 100, 160)
_FULL_BASIS = 0.75
_FEWEST_CELLS = 30
_MOST_CAPPED = 0.03
# A total may differ from the design-based sum by that sum's standard error, and always by this share.
_LEAST_DEPARTURE = 0.15
_SMALLEST_BASIS = 6
_LEVEL_OFFSHORE = 's(perp, bs = "ds", m = c(1, 0))'


def default_surfaces(eggs: StagedEggs, covariates: Covariates, estimator: str) -> list[str]:
    """An isotropic smooth with one of distance from the coast, at each basis size to try.

    Spawning follows the shelf in a band far narrower than an isotropic basis of this size resolves.
    """
    used, stations = eggs.usable, covariates.geometry.stations
    positions = distinct_positions(stations[used])
    with_eggs = int(np.count_nonzero(eggs.totals(0.0)[0][used]))
    sizes = sorted({min(size, positions // 3, with_eggs) for size in _BASIS_SIZES})
    if sizes[0] < _SMALLEST_BASIS:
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


def levelling_surfaces(surface: str, engine: str) -> Iterator[str]:
    """Ever plainer versions of a default surface, which level off away from the tows.

    A thin plate spline keeps its slope, and a first-order Duchon spline loses it. That is not the default,
    because it draws peaks at the rich tows, and so sums too low between them.

    >>> list(levelling_surfaces("s(x, y, k=20) + s(perp)", "pygam"))
    ['s(x, y, k = 20)', 's(x, y, k = 10)']
    """
    place, *others = additive_terms(parse(surface))
    if not (isinstance(place, Call) and len(place.arguments) == 2):
        return
    options, size = dict(place.keywords), int(float(str(dict(place.keywords)["k"])))
    rest = [str(term) for term in others if list(variables(term)) != ["perp"]]
    if engine != "pygam":
        options |= {"bs": parse('"ds"'), "m": parse("c(1, 0.5)")}
        if len(rest) < len(others):
            yield " + ".join([str(replace(place, keywords=tuple(options.items()))), _LEVEL_OFFSHORE, *rest])
    while size >= _SMALLEST_BASIS:
        options["k"] = Number(float(size))
        yield " + ".join([str(replace(place, keywords=tuple(options.items()))), *rest])
        size //= 2


def runs_away(found: EggProduction) -> bool:
    """Whether the cap removes much of a surface, or its total parts from the samples."""
    return found.capped_share > _MOST_CAPPED or (found.model.calibrate and _departure(found) > 1)


def strain(found: EggProduction) -> float:
    """How far the cap, and the total's distance from the samples, are past being negligible (1)."""
    gam, samples, _ = whole_check(found)
    return max(
        found.capped_share / _MOST_CAPPED, abs(gam / samples - 1) / MOST_OFF_SAMPLES * found.model.calibrate
    )


def _departure(found: EggProduction) -> float:
    """That of the total from the design-based sum, over what chance allows. Both have the same samples."""
    gam, samples, se = whole_check(found)
    return abs(gam - samples) / max(se, _LEAST_DEPARTURE * samples, 1e-300)


def whole_check(found: EggProduction) -> tuple[float, float, float]:
    """`against_samples` as a mean over the periods' days."""
    table, (period, _) = found.against_samples, found.layout.periods
    days = np.bincount(period, found.layout.tow_days) / np.bincount(period)
    gam, samples, se = (table[name].to_numpy() * days / days.sum() for name in table)
    return float(gam.sum()), float(samples.sum()), float(np.linalg.norm(se))


def warn_of_weak_surface(found: EggProduction, *, is_default: bool) -> None:
    """Warn where the cap or the calibration moves the total much, or where it parts from the samples."""
    if (cells := len(found.geometry.grid)) < min(_FEWEST_CELLS, len(found.layout.tows) / 2):
        warn(
            "coarse-grid",
            f"A grid of {cells} cell(s) is too coarse to sum the egg surface. Lower cell_km, or leave it "
            "out.",
        )
    if (removed := found.capped_share) > _MOST_CAPPED:
        remedy = (
            "No plainer default surface avoids it, so a few rich tows probably shape the map. Check those "
            "tows, and compare with the traditional estimate."
            if is_default
            else "Lower k, remove a term, or leave the formula out."
        )
        warn(
            "surface-capped",
            "Away from the stations the egg surface rises far above its values at the tows around, and is "
            f"capped. That removes {removed:.0%} of its total. {remedy}",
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
    gam, samples, se = whole_check(found)
    found_to = f"The egg surface sums to {gam / samples:.2f} times the design-based sum of the same tows"
    if not found.model.calibrate and abs(gam / samples - 1) > MOST_OFF_SAMPLES:
        warn(
            "uncalibrated",
            f"{found_to}. Remove  calibrate = false  under [eggs] to let the samples fix the total.",
        )
    elif _departure(found) > 1:
        warn(
            "total-off-samples",
            f"{found_to}, whose CV is only {se / samples:.0%}. The model makes the sea between the tows much "
            f"{'richer' if gam > samples else 'poorer'} than they are. Look at the map near the limits and "
            "the "
            "richest tows, and compare with a simpler formula.",
        )
