"""The stages estimator: a GAM of each tow's total, with mortality by age in its offset."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.mortality import Mortality
from depmgam.eggs.production.surface import EggProduction, SurfaceModel
from depmgam.errors import warn
from depmgam.resampling import REPLICATE_GAMMA, Resampler
from depmgam.smoothing import Fit


@dataclass(frozen=True, repr=False)
class StageProduction(EggProduction):
    """`used` marks the tows in the GAM."""

    used: BoolArray

    def observed(self, eggs: StagedEggs, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        count, exposure = eggs.totals(mortality)
        return count * self.used, exposure * self.used

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        mortality = self.mortality.replicate(eggs, weights, draws)
        count, exposure = eggs.totals(mortality.at_tows)
        used, fit = self.used, None
        if self._start is not None and weights[used] @ count[used] > 0:
            fit = self._start.refit(
                weights[used], response=count[used], offset=np.log(exposure[used]), smoothness="quick"
            )
        return replace(self, eggs=eggs, mortality=mortality, fit=fit, weights=weights)

    @cached_property
    def _start(self) -> Fit | None:
        """The fit at the replicates' gamma, from which each of them has less far to go."""
        return None if self.fit is None else self.fit.refit(gamma=REPLICATE_GAMMA)


def fit_stages(eggs: StagedEggs, mortality: Mortality, model: SurfaceModel) -> StageProduction:
    """Fit `n ~ surface + offset(log(exposure))`, where a tow's exposure is efarea · Σe(Z)."""
    used = eggs.usable
    if not used.all():
        warn(
            f"{np.count_nonzero(~used)} of {len(used)} tows were made at an hour when almost no egg is in "
            "the stages and ages kept. They are left out of the egg surface."
        )
    count, exposure = eggs.totals(mortality.at_tows)
    fit = model.fit(
        f"n ~ {model.surface} + offset(log(exposure))", model.tows.assign(n=count, exposure=exposure)[used]
    )
    return StageProduction(eggs, mortality, fit, model.lay_out(fit), np.ones(len(used)), used)
