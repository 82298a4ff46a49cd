"""The fit of one surface to the tows and the other samplers, each with its own dispersion."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.observation.gear import Gear
from depmgam.eggs.production.joint_estimator import JointProduction, OtherCatch
from depmgam.eggs.production.layout import Layout, SurfaceModel
from depmgam.eggs.production.mortality import Mortality
from depmgam.eggs.production.stages_estimator import StageProduction, fit_stages
from depmgam.smoothing import Fit
from depmgam.surfaces.position import positions

_ROUNDS = 3  # of the dispersions, the shared patches and the surface in turn; more move a total by under 1%
# The dispersions of two samplers are drawn together as if by this many more samples of each.
_PRIOR_SAMPLES = 10
_WIDEST_RATIO, _LEAST_EXPONENT = 50.0, 0.25


@dataclass(frozen=True)
class _WithOtherRows(SurfaceModel):
    """A model that adds the other samplers' rows and terms to those of the tows."""

    rows: pd.DataFrame

    def fit(self, formula: str, data: pd.DataFrame) -> Fit:
        surface, _, offset = formula.rpartition(" + ")
        terms = [term for sampler in self.layout.samplers for term in sampler.terms]
        both = pd.concat([data, self.rows[data.columns.intersection(self.rows.columns)]])
        both.attrs.clear()
        return super().fit(" + ".join([surface, *terms, offset]), both.rename_axis(data.index.name))


def fit_samplers(eggs: StagedEggs, mortality: Mortality, model: SurfaceModel, gear: Gear) -> JointProduction:
    """Fit the stages estimator's surface to the tows and to the samples of the layout's `samplers`."""
    layout = model.layout
    other, tows = _other_catch(eggs, mortality, layout), len(layout.tows)
    rows = layout.sampled.tows.assign(
        **gear.reference, n=other.count * other.unit, exposure=other.exposure * other.unit
    )
    for sampler in layout.samplers:
        for name, values in sampler.effects.items():
            rows.iloc[sampler.rows, rows.columns.get_loc(name)] = values.to_numpy()
    first = fit_stages(eggs, mortality, _WithOtherRows(**_fields(model), rows=rows.iloc[tows:]), gear)
    assert first.fit is not None and first.matrices is not None
    share_matrix = first.fit.model_matrix(rows) - first.matrices.at_samples
    parts: dict[str, Any] = _fields(first) | {"model": model}
    found = JointProduction(**parts, other=other, share_matrix=share_matrix, local=np.ones(tows))
    for _ in range(_ROUNDS):
        fit = found.fit
        assert fit is not None
        found = replace(found, other=_with_equal_dispersions(found, fit), local=found.patches.factors)
        found = replace(found, fit=fit.refit(**found.observations, smoothness="quick"))
    return found


def _fields(instance: SurfaceModel | StageProduction) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}


def _other_catch(eggs: StagedEggs, mortality: Mortality, layout: Layout) -> OtherCatch:
    """Each sampler starts in the unit in which its samples with eggs hold as many as the tows'."""
    count, exposure, unit = np.zeros((3, len(layout.sampled.tows)))
    rate, of_tows = np.nan_to_num(mortality.on_grid), eggs.totals(0.0)[0]
    if rate.ndim:  # a sample has that of its cell
        rate = rate[KDTree(positions(layout.grid)).query(positions(layout.sampled.tows))[1]]
    for each in layout.samplers:
        own, exposure[each.rows] = each.observed(eggs, rate[each.rows] if rate.ndim else float(rate))
        count[each.rows] = own
        unit[each.rows] = of_tows[of_tows > 0].mean() / (own[own > 0].mean() if own.any() else 1.0)
    return OtherCatch(count, exposure, unit)


def _with_equal_dispersions(found: JointProduction, fit: Fit) -> OtherCatch:
    """A Poisson or a negative binomial has no dispersion that a unit could change."""
    if fit.family.scale_known:
        return found.other
    mean, squares = fit.fitted.to_numpy(), fit.residuals("pearson").to_numpy() ** 2
    power = float(np.log(fit.family.variance(np.exp(np.ones(1)), fit.theta)[0]))
    tows, unit = slice(found.used.sum()), found.other.unit.copy()
    for each in found.layout.samplers:
        both = (tows, found.rows_of(each))
        of_tows, own = (np.average(squares[rows], weights=mean[rows]) + 1e-12 for rows in both)
        fewest = min(np.count_nonzero(fit.response[rows]) for rows in both)
        # Each round goes part of the way, so that all of them go as far as the samples warrant.
        step = 1 - (_PRIOR_SAMPLES / (fewest + _PRIOR_SAMPLES)) ** (1 / _ROUNDS)
        ratio = np.clip(of_tows / own, 1 / _WIDEST_RATIO, _WIDEST_RATIO)
        unit[each.rows] *= ratio ** (step / max(2 - power, _LEAST_EXPONENT))
    return replace(found.other, unit=unit)
