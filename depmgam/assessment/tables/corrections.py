"""What each correction of the adults does to SSB, and how the hauls differ by gear."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from depmgam.adults import AdultSurfaces
from depmgam.adults.parameter_models import SHARES, HaulValues, Surface
from depmgam.arrays import FloatArray
from depmgam.assessment.fitted import FittedSurvey
from depmgam.biomass.grid import ADULT_POWERS
from depmgam.eggs.observation.gear import Gear
from depmgam.errors import InputError, gathered
from depmgam.smoothing import Fit

# The parameters that each correction changes.
_CHANGES = {"follicles": "S", "size": "F", "coast": "WRFS", "catchability": "WRFS"}


def corrections_table(fitted: FittedSurvey) -> dict[str, pd.DataFrame]:
    """A row for each correction, and one for "all": the `ssb` without it, and that `change` as a share.

    `note` says why one was not made. A year of a series is fitted by itself for this, and its changes are
    applied to its SSB.
    """
    adults = fitted.adults
    assert adults is not None and adults.hauls is not None
    notes = correction_notes(adults)
    if not (made := frozenset(name for name, note in notes.items() if not note)):
        return {}
    eggs = fitted.geometry.grid["area"].to_numpy()
    if fitted.eggs is not None and fitted.eggs.gam.biomass.cells["egg_production"].any():
        eggs = fitted.eggs.gam.biomass.cells["egg_production"]
    surface = cache(lambda name, kept: _surface(adults, name, kept, made))

    def biomass(kept: frozenset[str]) -> float:
        own = {name: frozenset(each for each in kept if name in _CHANGES[each]) for name in ADULT_POWERS}
        try:
            return float(
                eggs
                @ np.prod([surface(name, own[name]) ** power for name, power in ADULT_POWERS.items()], axis=0)
            )
        except InputError:
            return np.nan

    with gathered():  # no finding here is about the estimate
        # By itself, a year may lack the gear that the series refers to.
        whole = made if np.isfinite(biomass(made)) else made - {"catchability"}
        ratios = {name: biomass(whole - {name}) / biomass(whole) for name in whole}
        ratios["all"] = biomass(frozenset()) / biomass(made)
    table = pd.DataFrame({"correction": [*notes, "all"], "note": [*notes.values(), ""]})
    ratio = table["correction"].map(ratios).astype(float)
    table.insert(1, "ssb", ratio * fitted.totals().get("ssb", np.nan))
    table.insert(2, "change", ratio - 1)
    return {"adult_corrections": table}


def correction_notes(adults: AdultSurfaces) -> dict[str, str]:
    """For each correction that the settings allow, why it was not made, or "" if it was."""
    hauls, options, notes = adults.hauls, adults.plan.options, {}
    sampled = {name: part for name, part in adults.plan.parts.items() if isinstance(part, HaulValues)}
    for name in ("follicles", "size") if hauls is not None and hauls.corrections else ():
        if hauls is not None and hauls.observation is not None and {"S", _CHANGES[name]} <= sampled.keys():
            notes[name] = hauls.observation.reasons.get(name, "")
        else:
            notes[name] = f"{'S' if 'S' not in sampled else 'F'} does not come from this survey's fish"
    if options.coast and (default := [part for part in sampled.values() if part.formula is None]):
        follows = any("perp" in options.surface(None, part.places, part.position) for part in default)
        notes["coast"] = "" if follows else "there are too few hauls"
    return notes | ({"catchability": ""} if options.gear.reference and sampled else {})


def _surface(adults: AdultSurfaces, name: str, kept: frozenset[str], made: frozenset[str]) -> FloatArray:
    part, hauls = adults.plan.parts[name], adults.hauls
    as_fitted = kept == {each for each in made if name in _CHANGES[each]}
    if hauls is None or not isinstance(part, HaulValues) or (as_fitted and part.usual is None):
        return adults.on_grid[name]
    hauls = hauls.changed(corrections=kept)
    options = replace(
        part.options, coast="coast" in kept, gear=part.options.gear if "catchability" in kept else Gear()
    )
    values, sizes = np.nan_to_num(hauls.values[name][part.used]), hauls.sizes[name][part.used] + 1e-9
    alone = replace(part, values=values, sizes=sizes, options=options, usual=None, departure=None)
    return alone.fit()[0].on_grid


def catchability_table(adults: AdultSurfaces) -> dict[str, pd.DataFrame]:
    """Each parameter as each level sees it, over its value at the reference, with the `cv` of that `ratio`.

    A number is shown at its reference and at three quantiles.
    """
    gear, rows = adults.plan.options.gear, []
    for name, surface in adults.surfaces.items():
        if not isinstance(surface, Surface):
            continue
        fit = surface.fit if surface.usual is None else surface.usual.pooled.fit
        for column, reference in gear.reference.items():
            if column not in fit.data or fit.data[column].nunique() < 2:
                continue
            values, base = fit.data[column], _mean(fit, name, dict(gear.reference))
            shown = (
                [float(f"{each:.3g}") for each in values.quantile([0.05, 0.5, 0.95])]
                if values.dtype.kind == "f"
                else values
            )
            for level in sorted({reference, *shown}):
                mean, slope = _mean(fit, name, {**gear.reference, column: level})
                error = np.sqrt((slope - base[1]) @ fit.covariance @ (slope - base[1]))
                rows.append(
                    (column, level if isinstance(level, str) else f"{level:g}", name, mean / base[0], error)
                )
    table = pd.DataFrame(rows, columns=["column", "level", "parameter", "ratio", "cv"])
    return {"adult_catchability": table} if rows else {}


def _mean(fit: Fit, name: str, levels: dict[str, str | float]) -> tuple[float, FloatArray]:
    """The mean over the hauls had they all been made so, and the slope of its log in the coefficients."""
    matrix = fit.model_matrix(fit.data.assign(**levels))
    link = matrix @ fit.coefficients
    values = expit(link) if name in SHARES else link
    slopes = values * (1 - values) if name in SHARES else np.ones(len(link))
    return float(values.mean()), np.asarray(slopes @ matrix / values.sum())
