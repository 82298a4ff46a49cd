"""The precision that other numbers of tows and hauls would give."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.inference.spatial_method import HIGHEST_LEVERAGE
from depmgam.inference.variance_sources import EGG_SOURCES, finite_parts
from depmgam.results.result import Result
from depmgam.results.totals import summable
from depmgam.survey.settings import PARAMETERS

_MULTIPLES = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)


def plan_survey(
    result: Result, *, tows: Iterable[int] | None = None, hauls: Iterable[int] | None = None
) -> pd.DataFrame:
    """Predict the CV of SSB for each combination of these numbers of tows and hauls.

    The survey is taken to keep its area and design. The variance from the hauls falls in proportion to
    their number, and that from the tows to their number less the egg surface's degrees of freedom. That of
    development and of given values stays. Without adults, the CV is that of egg production.

    Parameters
    ----------
    result : Result
        A run with replicates.
    tows, hauls : iterable of int, optional
        The numbers to try. By default from half to three times the survey's.

    Returns
    -------
    DataFrame
        `tows`, `hauls`, `cv`, and `tows_per_haul`: how many more tows would help as much as one more haul.
    """
    if "sources" not in result.tables:
        raise InputError(
            "Planning needs the variance of a run with replicates. Run the survey again with some."
        )
    parts, settings = finite_parts(result.tables["sources"]), result.settings
    borrowed = settings.eggs.mortality.value is not None or bool(settings.eggs.mortality.pool)
    from_tows = [name for name in EGG_SOURCES if name in parts and not (borrowed and name == "mortality")]
    from_hauls = [name for name in PARAMETERS if name in result.fits]
    by_tows, by_hauls, fixed = (
        parts[names].sum(axis=1).var()
        for names in (from_tows, from_hauls, parts.columns.difference([*from_tows, *from_hauls]))
    )
    if settings.adults is not None and "F" in result.fits:
        # The replicates count a published line's error under F, but more hauls do not lessen it.
        of_line = min(np.log1p(settings.adults.fecundity.cv**2), by_hauls)
        by_hauls, fixed = by_hauls - of_line, fixed + of_line
    # On the run's own scale, so that the plan for the survey as made gives the CV that it reported.
    whole = result.estimates.query("method == 'gam' and region == 'all'").set_index("quantity")["cv"]
    scale = whole[summable(result.estimates)[-1]] ** 2 / (by_tows + by_hauls + fixed)
    tows_made, hauls_made = len(result.tables["tows"]), len(result.tables.get("hauls", ()))
    numbers = [_numbers("tows", tows, tows_made), _numbers("hauls", hauls, hauls_made) if hauls_made else [0]]
    table = pd.MultiIndex.from_product(numbers, names=["tows", "hauls"]).to_frame(index=False)
    surface = result.fits["eggs"].edf
    spare = _spare_tows(table["tows"], surface)
    by_tows = by_tows * _spare_tows(tows_made, surface) / spare
    by_hauls = by_hauls * hauls_made / table["hauls"].clip(lower=1)
    return table.assign(
        cv=np.sqrt(scale * (by_tows + by_hauls + fixed)),
        tows_per_haul=(by_hauls / table["hauls"]) / (by_tows / spare),
    )


def _spare_tows(tows: ArrayLike, surface: float) -> FloatArray:
    """The tows left once the surface has taken its degrees of freedom, which are fewer in a small survey."""
    return np.maximum(np.subtract(tows, surface), np.multiply(tows, 1 - HIGHEST_LEVERAGE))


def _numbers(name: str, asked: Iterable[int] | None, made: int) -> list[int]:
    numbers = sorted({round(made * multiple) for multiple in _MULTIPLES} if asked is None else set(asked))
    if not numbers or numbers[0] < 1:
        raise InputError(f"The numbers of {name} to plan for must be 1 or more.")
    return numbers
