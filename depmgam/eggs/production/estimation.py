"""Daily egg production over a survey."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import ValidationError

import geofun
from depmgam.eggs.ageing.cohorts import AgeingMethod
from depmgam.eggs.ageing.staged_eggs import StagedEggs
from depmgam.eggs.production.egg_model import OneCoverage, egg_model
from depmgam.eggs.production.fit_as_stated import FitAsStated, fit_observations
from depmgam.eggs.production.surface import EggProduction
from depmgam.errors import InputError
from depmgam.estimate import Estimate
from depmgam.surfaces import Covariates, matching_covariates
from depmgam.survey.settings import ObservationSettings


def egg_production(
    eggs: StagedEggs,
    geometry: geofun.SurveyGeometry,
    *,
    formula: str | None = None,
    mortality: float | Estimate | str = "~ 1",
    estimator: Literal["stages", "cohorts"] = "stages",
    ageing: AgeingMethod = "bayes",
    family: str | None = None,
    method: str = "REML",
    select: bool = False,
    calibrate: bool = True,
    covariates: Covariates | None = None,
    engine: str = "depmgam",
    observation: bool | Mapping[str, Any] | ObservationSettings = True,
) -> EggProduction:
    """Fit the surface of daily egg production (P0), and predict it on the survey's grid.

    Parameters
    ----------
    eggs : StagedEggs
        The catch, from `stage_eggs`.
    geometry : SurveyGeometry
        The geometry of the same tows, from `geofun.survey_geometry`.
    formula : str, optional
        The surface of log P0, such as ``"~ s(x, y, k=80) + s(log(depth))"``. The response and the offset
        are added. With the cohorts estimator it may also use `age` and `P0`, as in ICES (2004). By default
        a smooth of position and one of distance from the coast, sized to the survey.
    mortality : float, Estimate or str
        A rate per day, with or without its error, or a formula to estimate, such as ``"~ temp"``.
    estimator : {"stages", "cohorts"}
        `stages` fits each tow's total. `cohorts` first divides the eggs into daily cohorts (ICES 2004).
    ageing : {"bayes", "lo"}
        How the cohorts estimator ages the eggs: see `daily_cohorts`.
    family : str, optional
        An mgcv family with a log link, ``"delta_gamma"`` or ``"delta_lognormal"``.
        By default ``"tw"``, or ``"quasipoisson"`` for cohorts and pygam.
    method : {"REML", "ML", "GCV.Cp"}
        How smoothness is chosen.
    select : bool
        Let whole terms shrink to nothing.
    calibrate : bool
        Scale the surface so that it predicts the area-weighted catch of the tows.
    covariates : Covariates, optional
        Where the formula's covariates come from on the grid. By default from the tows.
    engine : {"depmgam", "pygam"}
        What fits the GAM.
    observation : bool or dict
        Whether the stages estimator fits the spawning time, the pace of development, misreading and
        catchability, where the survey can support that. A dict holds the settings of ``[observation]``,
        such as ``{"pace": 1, "catchability": {"ship": "A"}}``.

    Returns
    -------
    EggProduction
        P0 in eggs/m²/day on the grid, its `total` in eggs/day, the `mortality` and the GAM. With the stages
        estimator, `observation` is the observation model, or None if it stepped aside.

    Examples
    --------
    >>> production = egg_production(eggs, geometry, formula="~ s(x, y, k=40)")  # doctest: +SKIP
    >>> production.total, production.observation.table  # doctest: +SKIP
    """
    model = egg_model(
        eggs,
        OneCoverage(matching_covariates(covariates, geometry, eggs.tows)),
        formula=formula,
        mortality=mortality,
        estimator=estimator,
        ageing=ageing,
        family=family,
        method=method,
        select=select,
        calibrate=calibrate,
        engine=engine,
        observation=_settings(observation),
    )
    return fit_observations([FitAsStated.of(model)])[0].finish()


def _settings(observation: bool | Mapping[str, Any] | ObservationSettings) -> ObservationSettings:
    try:
        given = {"fit": observation} if isinstance(observation, bool) else observation
        return ObservationSettings.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(["observation", *map(str, fault["loc"])])
        raise InputError(
            f"{place}: {fault['msg'].removeprefix('Value error, ')}. Give True, False, or a dict of these "
            f"settings: {', '.join(ObservationSettings.model_fields)}."
        ) from None
