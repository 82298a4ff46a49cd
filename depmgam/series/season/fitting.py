"""From a season's tows to its fitted surface."""

import numpy as np
import pandas as pd

from depmgam.arrays import BoolArray, FloatArray
from depmgam.eggs.production.surface import fit_egg_counts
from depmgam.eggs.production.surface_choice import fills_its_basis
from depmgam.errors import warn
from depmgam.series.season.areas import SeasonAreas
from depmgam.series.season.surface import SeasonSurface, lay_out
from depmgam.series.season.time_steps import time_steps
from depmgam.smoothing import Fit, formula_variables
from depmgam.surfaces import distinct_positions, factor_variables, in_model_of, right_side, within_range
from depmgam.survey import Settings
from depmgam.survey.settings.season import SeasonSettings

_SPACE_BASES, _SHIFT_BASIS = (80, 160), 20
_MOST_TIME_KNOTS, _MOST_SHIFT_KNOTS = 10, 5


def fit_surface(
    areas: SeasonAreas,
    count: FloatArray,
    exposure: FloatArray,
    used: BoolArray,
    settings: Settings,
    season: SeasonSettings,
) -> SeasonSurface:
    """Fit `n ~ surface + offset(log(exposure))` to the tows that are `used`."""
    chosen, place = settings.eggs, ", ".join(areas.position)
    count, exposure = count * used, exposure * used
    if chosen.formula is None:
        surfaces = list(
            dict.fromkeys(
                default_surface(areas.tows[used], count[used], place, size, settings.engine)
                for size in _SPACE_BASES
            )
        )
    else:
        surfaces = [right_side(chosen.formula, supplied_offset="offset(log(efarea))")]
    surface = surfaces[0]
    with in_model_of("egg production"):
        variables = formula_variables(f"~ {surface}")
    if chosen.formula is not None and len(season.periods) > 1 and not {"season_day", "period"} & {*variables}:
        warn(
            "season-static-formula",
            'The formula for egg production uses neither "season_day" nor "period", so the spawning grounds '
            "cannot move through the season. Add a term such as  s(season_day, k=5), or leave the formula "
            "out.",
        )
    tows, cells = areas.with_covariates(variables, factor_variables(surface))
    ranged = [name for name in variables if name not in ("season_day", "x_sea", "y_sea")]
    cells = {name: within_range(own, tows, ranged) for name, own in cells.items()}

    fit = None
    if count.any():
        for surface in surfaces:
            fit = _fit(surface, tows.assign(n=count, exposure=exposure)[used], settings)
            if surface == surfaces[-1] or not fills_its_basis(fit):
                break
    else:
        warn(
            "no-eggs",
            "No egg was caught in the stages and ages used, so egg production and biomass are zero.",
        )
    steps = time_steps(season, (tows["season_day"][used].min(), tows["season_day"][used].max()))
    layout = lay_out(fit, areas, tows, cells, steps, calibrate=chosen.calibrate)
    return SeasonSurface(layout, fit, count, exposure, np.ones(len(tows)))


def default_surface(tows: pd.DataFrame, count: FloatArray, place: str, largest: int, engine: str) -> str:
    """The spawning grounds, the season's curve, and the shift of the grounds through the season.

    A ship takes a whole period to cross the area, so time within a period says little that place does not.
    The curve therefore has few knots. Its penalty is on the third derivative, so where the tows say little
    it tends to a bell. The usual penalty tends to a straight line, which cuts off a peak that lies in a gap.
    """
    periods, with_eggs = tows["period"].nunique(), int(np.count_nonzero(count))
    size = min(largest, distinct_positions(tows) // 3, with_eggs // 2)
    shift = min(_SHIFT_BASIS, size // 3)
    terms = [f"s({place}, k={size})"] if size >= 6 else []
    if size >= 15 and tows["perp"].round(1).nunique() >= 20:
        terms.append("s(perp)")
    if periods > 2:
        knots = min(periods + 1, tows["season_day"].nunique(), _MOST_TIME_KNOTS)
        bell = 'bs="ps", m=c(2, 3)' if engine == "pygam" else "m=3"
        terms.append(f"s(season_day, {bell}, k={knots})" if knots > 3 else "season_day + I(season_day^2)")
        if shift >= 5:
            knots = min(max(periods - 1, 3), _MOST_SHIFT_KNOTS)
            terms.append(f'ti({place}, season_day, d=c(2, 1), bs=c("tp", "cr"), k=c({shift}, {knots}))')
    elif periods == 2:
        terms.append(f"s({place}, by=season_day, k={shift})" if shift >= 5 else "season_day")
    return " + ".join(terms) or "1"


def _fit(surface: str, data: pd.DataFrame, settings: Settings) -> Fit:
    chosen = settings.eggs
    family = chosen.family or ("tw" if settings.engine == "depmgam" else "quasipoisson")
    options = {"method": chosen.method, "select": chosen.select, "engine": settings.engine}
    return fit_egg_counts(f"n ~ {surface} + offset(log(exposure))", data, family=family, **options)
