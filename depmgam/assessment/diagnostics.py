"""What a run checks once it has fitted: its models, its mortality, and the clock of its tows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from depmgam.assessment.fitted import FittedEggs, FittedSurvey
from depmgam.eggs import EggProduction, StagedEggs
from depmgam.eggs.ageing.age_distribution import AgeLattice
from depmgam.eggs.observation.parts import DELAY
from depmgam.eggs.observation.stage_checks import warn_of_disintegrated_eggs
from depmgam.eggs.observation.summary import PLACED_HOURS, Observation
from depmgam.eggs.production.cohorts_estimator import without_age
from depmgam.eggs.production.default_surface import whole_check
from depmgam.eggs.production.mortality import FittedMortality, Mortality
from depmgam.errors import Finding, gathered, warn
from depmgam.reuse import remembered
from depmgam.smoothing import Fit
from depmgam.survey import Problem, Survey
from depmgam.tables.problems import name_each_row

_PLAUSIBLE_MORTALITY = (0.0, 0.2, 0.4, 0.6, 1.0)


def check_fits(fitted: FittedSurvey) -> pd.DataFrame:
    """State what the check of each GAM in `x` and `y` finds, and describe the models in a table."""
    rows = []
    if fitted.eggs is not None and fitted.survey.settings.observation.fit:
        _check_disintegrated(fitted.eggs.production)
    for name, fit in fitted.fits.items():
        found, explained = _checked(fit)
        problems = [each for each in found if not fitted.deliberate(each)]
        for each in problems:
            warn(each.code, f"The model of {name}: {each.message}", subject=name)
        fitted_model = (fit.formula, str(fit.family), len(fit.response), fit.edf, explained)
        rows.append((name, *fitted_model, len(problems)))
    return pd.DataFrame(
        rows, columns=["model", "formula", "family", "rows", "edf", "deviance_explained", "problems"]
    )


@remembered
def _checked(fit: Fit) -> tuple[Sequence[Finding], float]:
    """What the check finds, and the share of the deviance explained."""
    return fit.check(position=("x", "y"), row_names=name_each_row(fit.data)).findings, fit.deviance_explained


def _check_disintegrated(production: EggProduction) -> None:
    """Their stages matter only if the stages give Z, or if some are left out."""
    eggs, observation = production.eggs, production.observation
    if len(eggs.chosen) > 1 and (isinstance(production.mortality, FittedMortality) or not eggs.kept.all()):
        warn_of_disintegrated_eggs(eggs, observation.survey.disintegration if observation else None)


def sample_check(production: EggProduction) -> dict[str, pd.DataFrame]:
    """The eggs a day of the sampled sea beside the design-based sum, for the whole and for each period."""
    if production.fit is None:
        return {}
    table = pd.DataFrame([whole_check(production)], ["all"], production.against_samples.columns)
    if len(production.against_samples) > 1:
        names = production.layout.tows["period"].groupby(production.layout.periods[0]).first()
        table = pd.concat([table, production.against_samples.set_axis(names)])
    table["ratio"] = table["gam"] / table["samples"].where(table["samples"] > 0)
    return {"sample_check": table.rename_axis("period").reset_index()}


def mortality_sensitivity(eggs: FittedEggs) -> dict[str, pd.DataFrame]:
    """When the estimate of mortality is not positive: a finding, and the totals at plausible fixed rates."""
    production, rate = eggs.production, eggs.totals()["mortality"]
    if not isinstance(production.mortality, FittedMortality) or rate > 0:
        return {}
    surfaces = [without_age(production.model.surface)]
    model = replace(eggs.as_stated.model, surface=production.model, surfaces=surfaces, is_default=False)
    with gathered():  # they would be read as being about the estimate
        fits = [model.fit(production.eggs, Mortality(fixed))[0] for fixed in _PLAUSIBLE_MORTALITY]
    totals = [eggs.totals(replace(each, borrowed_sea=production.borrowed_sea)) for each in fits]
    table = pd.DataFrame(totals).assign(mortality=_PLAUSIBLE_MORTALITY)
    shown = ", ".join(f"{total:.2e} at {fixed:g}" for fixed, total in table.iloc[:, :2].to_numpy())
    unit = "eggs a day" if "egg_production" in table else "eggs"
    warn(
        "mortality-not-positive",
        f"EGG MORTALITY IS ESTIMATED AT {rate:.2f} PER DAY, which no real eggs have, so egg production and "
        f"SSB are probably too low. At fixed rates per day, production in {unit} would be {shown}. "
        "Under [eggs], leave out the youngest eggs, fix mortality, or pool it over surveys.",
    )
    return {"mortality_sensitivity": table}


_TOWS_FOR_CLOCK = 150
_HOURS_TOLERATED = 1.5


def clock_error(eggs: StagedEggs) -> int:
    """The whole hours to add to the tows' times so that their stages fit the spawning peak, or 0.

    Each tow votes once, with the mean log likelihood of its eggs, so that no rich tow can decide alone.
    """
    total = eggs.counts.sum(axis=1)
    rows = np.flatnonzero(total > 0)
    if eggs.spawning.peak_hour is None or eggs.counts.shape[1] < 2 or len(rows) < 10:
        return 0
    rows = rows[:: -(-len(rows) // _TOWS_FOR_CLOCK)]
    shifts = np.arange(-11, 13)
    since_peak = (eggs.spawning.since_peak(eggs.tows)[rows] + shifts[:, None]) % 24
    temp = np.tile(eggs.tows["temp"].to_numpy(float)[rows], len(shifts))
    ages = AgeLattice.build(eggs.development, eggs.spawning, temp, since_peak.ravel()).table(eggs.development)
    expected = ages.mass.sum(axis=1).reshape(len(shifts), len(rows), -1)
    shares = expected / expected.sum(axis=2, keepdims=True)
    fit = (np.log(shares + 1e-4) * eggs.counts[rows] / total[rows, None]).sum(axis=2)
    best = fit.sum(axis=1).argmax()
    gain = fit[best] - fit[shifts == 0][0]
    # An hour is within what a development model can be wrong by.
    clear = abs(shifts[best]) > 1 and gain.mean() > 3.5 * gain.std(ddof=1) / np.sqrt(len(rows))
    return int(shifts[best]) if clear else 0


def clock_problems(
    survey: Survey, eggs: StagedEggs, observation: Observation | None = None
) -> tuple[Problem, ...]:
    """A warning if the eggs' stages contradict the stated spawning hour. A fitted peak judges best."""
    delay = None if observation is None else observation.estimate(DELAY)
    if delay is None or not delay.se:
        shift, effect = clock_error(eggs), "which would give the eggs wrong ages"
    else:
        shift = -round(delay.value) * (abs(delay.value) > max(_HOURS_TOLERATED, 3 * delay.se))
        shift *= delay.se <= PLACED_HOURS
        effect = "or that hour is wrong. Only the spatial estimate allows for it"
    if not shift:
        return ()
    peak = eggs.spawning.peak_hour or 0.0
    message = (
        f"The eggs' stages point to spawning at about {round(peak - shift) % 24}:00, not at the peak_hour "
        f"of {peak:g}. The times are probably in another zone, {effect}."
    )
    remedy = "State the zone of the times under [eggs], and give peak_hour in UTC."
    return (
        Problem(
            "warning",
            Path(survey.settings.eggs.file or "eggs").name,
            (),
            "time",
            message,
            remedy,
            "wrong-clock",
        ),
    )
