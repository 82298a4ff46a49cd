"""The shapes of the adult surfaces, fitted to the hauls of every year."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from depmgam.adults.parameter_models import SHARES, HaulValues, surface_of
from depmgam.adults.surfaces import AdultPlan
from depmgam.surfaces import in_model_of
from depmgam.surfaces.shared_shape import YearlyValues, fit_shared_shape, widest
from depmgam.survey.settings import PARAMETERS


def with_shared_shapes(plans: Sequence[AdultPlan | None]) -> list[AdultPlan | None]:
    """The plans, with one shape for all the years that give a parameter the same formula."""
    parts = [dict(plan.parts) if plan else {} for plan in plans]
    for name in PARAMETERS:
        groups: dict[str | None, dict[int, tuple[AdultPlan, HaulValues]]] = {}
        for at, plan in enumerate(plans):
            if plan and isinstance(part := plan.parts[name], HaulValues) and part.engine == "depmgam":
                groups.setdefault(part.formula, {})[at] = plan, part
        for formula, group in groups.items():
            years = [_yearly(at, *each) for at, each in group.items()]
            # Years that fish the same stations have one position between them, whatever their projections.
            hauls = pd.concat([year.places for year in years]).eval("x = 100 * lon\ny = 100 * lat")
            surface, gamma = surface_of(formula, hauls, widest([each.covariates for each in years]).position)
            if len(years) == 1 or surface == "1":
                continue
            family = next(iter(group.values()))[1].family
            with in_model_of(f"{name} over all the years"):
                shapes = fit_shared_shape(years, surface, family=family, gamma=gamma)
            for (at, (_, part)), shape in zip(group.items(), shapes, strict=True):
                parts[at][name] = replace(part, usual=shape)
    return [plan and replace(plan, parts=own) for plan, own in zip(plans, parts, strict=True)]


def _yearly(at: int, plan: AdultPlan, part: HaulValues) -> YearlyValues:
    """W and F are taken over the year's mean, so that a shape is the same in heavy years as in light."""
    scale = 1.0 if part.name in SHARES else float(np.average(part.values, weights=part.sizes))
    rows, values = np.arange(len(part.values)), part.values / scale
    units = ("hauls", len(part.used), np.flatnonzero(part.used))
    return YearlyValues(at, plan.covariates, part.places, part.grid, rows, values, part.sizes, units, scale)
