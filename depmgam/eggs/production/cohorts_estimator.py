"""The 2004 estimator: a GAM of daily cohorts, whose slope in age is mortality (ICES 2004, 3.2)."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from depmgam.arrays import FloatArray
from depmgam.eggs.ageing.cohorts import Cohorts
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.layout import PredictionMatrices, SurfaceModel
from depmgam.eggs.production.mortality import FEWEST_TOWS, FIX_IT, FittedMortality, Mortality, scoring_step
from depmgam.eggs.production.surface import EggProduction
from depmgam.errors import InputError
from depmgam.expressions import Binary, Call, Name, Number, parse, variables
from depmgam.resampling import REPLICATE_GAMMA, Resampler
from depmgam.smoothing import Fit
from depmgam.surfaces import additive_terms

_TOLERANCE = 1e-3
# If the slope repeats more than this share of any change in the rate that aged the eggs, it only confirms
# that rate, and the rounds of ageing stop wherever they began.
_MOST_FEEDBACK = 0.95
_FORMULA = "n ~ {} + offset(log(efarea))"


class TooFewEggs(InputError):
    """A survey's own cohorts cannot give its mortality, though other years may."""


@dataclass(frozen=True, repr=False)
class _SlopeInAge(FittedMortality):
    """Z as minus the GAM's slope in age. `value` is its mean over the eggs caught."""

    tow_matrix: FloatArray = field(repr=False, kw_only=True)
    grid_matrix: FloatArray = field(repr=False, kw_only=True)
    coefficients: FloatArray = field(repr=False, kw_only=True)
    caught: FloatArray = field(repr=False, kw_only=True)

    @property
    def at_tows(self) -> FloatArray:
        return self._rates(self.tow_matrix)

    @property
    def on_grid(self) -> FloatArray:
        return self._rates(self.grid_matrix)

    @property
    def source(self) -> str:
        return "The slope of the cohorts' GAM in age, with ageing and fitting repeated until it settles"

    def _rates(self, matrix: FloatArray) -> FloatArray:
        known = self.tow_matrix[self.caught > 0] @ self.coefficients
        return np.clip(matrix @ self.coefficients, known.min(), known.max())

    def of(self, fit: Fit) -> Self:
        mean = float(np.average(self.tow_matrix @ fit.coefficients, weights=self.caught))
        return replace(self, value=mean, coefficients=fit.coefficients)


@dataclass(frozen=True, repr=False)
class CohortProduction(EggProduction):
    """The GAM has a row for each of `cohorts`."""

    cohorts: Cohorts

    def observed(self, eggs: StagedEggs, mortality: float | FloatArray) -> tuple[FloatArray, FloatArray]:
        count, exposure = self.cohorts.split(eggs, mortality)
        tow, tows = self.cohorts.tow, len(eggs.efarea)
        surviving = _survival(self.cohorts, mortality)
        return np.bincount(tow, count, tows).astype(float), np.bincount(
            tow, exposure * surviving, tows
        ).astype(float)

    def replicate(self, eggs: StagedEggs, weights: FloatArray, draws: Resampler) -> Self:
        mortality = self.mortality
        if isinstance(mortality, _SlopeInAge):
            moved = scoring_step(eggs, mortality.at_tows) - scoring_step(self.eggs, mortality.at_tows)
            mortality = replace(mortality, from_development=moved)
        else:
            mortality = mortality.replicate(eggs, weights, draws)
        return replace(self, eggs=eggs, mortality=mortality, weights=weights).iterate_mortality(
            REPLICATE_GAMMA
        )

    def iterate_mortality(self, gamma: float) -> Self:
        """Repeat ageing and fitting until mortality settles."""
        fit, mortality, weights = self.fit, self.mortality, self.weights[self.cohorts.tow]
        for step in range(50):
            count, exposure = self.cohorts.split(self.eggs, mortality.at_tows)
            if fit is None or not weights @ count > 0:
                return replace(self, fit=None)
            if not isinstance(mortality, _SlopeInAge):
                offset = np.log(exposure * _survival(self.cohorts, mortality.at_tows))
                return replace(self, fit=fit.refit(weights, response=count, offset=offset, gamma=gamma))
            # Smoothness is held after the first steps, or the two could chase each other for ever.
            smoothness = "fixed" if step > 2 else "estimated"
            fit = fit.refit(
                weights, response=count, offset=np.log(exposure), gamma=gamma, smoothness=smoothness
            )
            before, mortality = mortality, mortality.of(fit)
            if np.abs(mortality.at_tows - before.at_tows).max() < _TOLERANCE:
                return replace(self, fit=fit, mortality=mortality)
        raise InputError(
            "Mortality did not settle as the eggs were aged again, as happens when a stage lasts for days. "
            'Use  estimator = "stages",  fix mortality, or simplify its formula.'
        )


def _survival(cohorts: Cohorts, mortality: float | FloatArray) -> FloatArray:
    return np.asarray(np.exp(-np.broadcast_to(mortality, len(cohorts.used))[cohorts.tow] * cohorts.age))


def age_terms(surface: str) -> str:
    """The terms of the cohorts' GAM for a mortality formula.

    >>> age_terms("1"), age_terms("temp"), age_terms("s(x, y, k = 10)")
    ('age', 'age + age:temp', 's(x, y, k = 10, by = age)')
    >>> age_terms("temp * depth")
    'age + age:(temp * depth)'
    """
    smooths, others = [], []
    for term in additive_terms(parse(surface)):
        if isinstance(term, Call) and term.function in ("s", "te", "ti"):
            if "by" in dict(term.keywords):
                raise InputError(
                    f"With the cohorts estimator, the mortality term {term} cannot have a by variable."
                )
            smooths.append(str(replace(term, keywords=(*term.keywords, ("by", Name("age"))))))
        elif isinstance(term, Binary) and term.operator == "-":
            raise InputError(
                f'With the cohorts estimator, write the mortality formula "~ {surface}" without a minus sign.'
            )
        elif isinstance(term, Binary):
            others.append(f"age:({term})")
        elif not isinstance(term, Number):
            others.append(f"age:{term}")
    # A smooth with a numeric by variable is not centred, so it already holds the mean slope.
    return " + ".join([*(smooths or ["age"]), *others])


def without_age(surface: str) -> str:
    """The surface that is left when mortality is given.

    >>> without_age("s(x, y) + age + age:temp"), without_age("age")
    ('s(x, y)', '1')
    """
    terms = [str(term) for term in additive_terms(parse(surface)) if "age" not in variables(term)]
    return " + ".join(terms) or "1"


def fit_cohorts(
    eggs: StagedEggs, cohorts: Cohorts, given: Mortality | None, model: SurfaceModel
) -> CohortProduction:
    """Fit the surface, which holds the terms in `age` unless mortality is given."""
    count, exposure = cohorts.split(eggs, 0.0 if given is None else given.at_tows)
    if given is not None:
        exposure = exposure * _survival(cohorts, given.at_tows)
    elif np.ptp(cohorts.age) < 0.5:
        raise InputError(
            "The cohorts in the age window span less than half a day, so mortality cannot be estimated. "
            f"{FIX_IT}"
        )
    elif (tows := len(np.unique(cohorts.tow[count > 0]))) < FEWEST_TOWS:
        raise TooFewEggs(f"Mortality cannot be estimated from {tows} tow(s) with eggs. {FIX_IT}")
    data = model.layout.tows.iloc[cohorts.tow].assign(n=count, efarea=exposure, age=cohorts.age, P0=1.0)
    fit = model.fit(_FORMULA.format(model.surface), data)
    weights, newborn = np.ones(len(model.layout.tows)), PredictionMatrices(model.layout, fit, {"age": 0.0})
    if given is not None:
        return CohortProduction(eggs, given, fit, model, newborn, weights, cohorts)

    day_old, two_days = (PredictionMatrices(model.layout, fit, {"age": age}) for age in (1.0, 2.0))
    if not np.allclose(two_days.at_tows + newborn.at_tows, 2 * day_old.at_tows, atol=1e-6):
        raise InputError(f'In "{model.surface}", age must enter linearly: as age, age:covariate or by=age.')
    slope = _SlopeInAge(
        0.0,
        tow_matrix=newborn.at_tows - day_old.at_tows,
        grid_matrix=newborn.on_grid - day_old.on_grid,
        coefficients=fit.coefficients,
        caught=np.bincount(cohorts.tow, count, len(weights)).astype(float),
    )
    slope = slope.of(fit)
    if (feedback := _ageing_feedback(eggs, cohorts, fit, slope)) > _MOST_FEEDBACK:
        raise InputError(
            "The stages say too little about the day on which an egg was spawned for the cohorts to "
            f"estimate mortality. {FIX_IT}"
        )
    found = CohortProduction(eggs, slope, fit, model, newborn, weights, cohorts).iterate_mortality(1.0)
    if np.ptp(slope.tow_matrix, axis=0).max() > 1e-9:
        _require_supported(found)
    return replace(found, mortality=replace(found.mortality, se=_slope_error(found) / (1 - feedback)))


def _ageing_feedback(eggs: StagedEggs, cohorts: Cohorts, fit: Fit, slope: _SlopeInAge) -> float:
    """How far the slope follows the rate that ages the eggs: 0 if stages tell their day, 1 if not."""
    step = 0.2
    count, exposure = cohorts.split(eggs, step)
    moved = slope.of(fit.refit(response=count, offset=np.log(exposure), smoothness="fixed"))
    return max((moved.value - slope.value) / step, 0.0)


def _require_supported(found: CohortProduction) -> None:
    """Where no egg was caught, a free slope can explain the zeros as well as a low P0 can."""
    count, exposure = found.catch
    if found.fitted_at_tows @ exposure > 2 * count.sum():
        raise InputError(
            "The eggs cannot support this mortality formula: it leaves P0 free where none were caught. "
            'Use a simpler one, or  estimator = "stages".'
        )


def _slope_error(found: CohortProduction) -> float:
    """The sandwich error of one slope for all, with the tow as the unit and the surface profiled out."""
    cohorts, rate = found.cohorts, found.mortality.at_tows
    count, exposure = cohorts.split(found.eggs, rate)
    fitted = found.fitted_at_tows[cohorts.tow] * exposure * _survival(cohorts, rate)
    older = cohorts.age - np.average(cohorts.age, weights=fitted)
    return float(np.linalg.norm(np.bincount(cohorts.tow, (count - fitted) * older)) / (fitted @ older**2))
