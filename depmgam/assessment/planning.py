"""The precision that other numbers of tows, hauls and pump samples would give."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.inference.variance_sources import EGG_SOURCES, SAMPLER_SOURCE, finite_parts
from depmgam.results.result import Result
from depmgam.results.totals import summable
from depmgam.surfaces.refitting import HIGHEST_LEVERAGE
from depmgam.survey.settings import PARAMETERS

_MULTIPLES = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0)


def plan_survey(
    result: Result,
    *,
    tows: Iterable[int] | None = None,
    hauls: Iterable[int] | None = None,
    samples: Iterable[int] | None = None,
) -> pd.DataFrame:
    """Predict the CV of SSB for each combination of these numbers of tows and hauls.

    The survey is taken to keep its area and design. The variance from the hauls falls in proportion to
    their number, and that from the tows to their number less the egg surface's degrees of freedom. That of
    development and of given values stays. Without adults, the CV is that of egg production.

    With a pump, the tows give only the level, and their variance falls in proportion to their number. So does
    that of its samples, if more of them means more track and not the same track cut finer.

    Parameters
    ----------
    result : Result
        A run with replicates.
    tows, hauls : iterable of int, optional
        The numbers to try. By default from half to three times the survey's.
    samples : iterable of int, optional
        The numbers of samples of the pump, and of any other sampler that was fitted, taken together. By
        default the survey's.

    Returns
    -------
    DataFrame
        `tows`, `hauls`, `cv`, and `tows_per_haul`: how many more tows would help as much as one more haul.
        With a pump it has `samples` too, and `samples_per_tow`: how many would help as much as one more tow.
    """
    if "sources" not in result.tables:
        raise InputError(
            "Planning needs the variance of a run with replicates. Run the survey again with some."
        )
    parts, settings = finite_parts(result.tables["sources"]), result.settings
    borrowed = settings.eggs.mortality.value is not None or bool(settings.eggs.mortality.pool)
    from_tows = [name for name in EGG_SOURCES if name in parts and not (borrowed and name == "mortality")]
    from_hauls = [name for name in PARAMETERS if name in result.fits]
    from_track = [SAMPLER_SOURCE] * (SAMPLER_SOURCE in parts)
    if samples is not None and not from_track:
        raise InputError(
            "This run fitted no pump samples, so their number cannot be planned. Leave out samples."
        )
    rest = parts.columns.difference([*from_tows, *from_hauls, *from_track])
    by_tows, by_hauls, by_track, fixed = (
        parts[names].sum(axis=1).var() for names in (from_tows, from_hauls, from_track, rest)
    )
    if settings.adults is not None and "F" in result.fits:
        # The replicates count a published line's error under F, but more hauls do not lessen it.
        of_line = min(np.log1p(settings.adults.fecundity.cv**2), by_hauls)
        by_hauls, fixed = by_hauls - of_line, fixed + of_line
    # On the run's own scale, so that the plan for the survey as made gives the CV that it reported.
    whole = result.estimates.query("method == 'gam' and region == 'all'").set_index("quantity")["cv"]
    scale = whole[summable(result.estimates)[-1]] ** 2 / (by_tows + by_hauls + by_track + fixed)
    tows_made, hauls_made = len(result.tables["tows"]), len(result.tables.get("hauls", ()))
    numbers = [_numbers("tows", tows, tows_made), _numbers("hauls", hauls, hauls_made) if hauls_made else [0]]
    samples_made = int(result.tables["samplers"]["samples"].sum()) if from_track else 1
    numbers.append(_numbers("samples", [samples_made] if samples is None else samples, samples_made))
    table = pd.MultiIndex.from_product(numbers, names=["tows", "hauls", "samples"]).to_frame(index=False)
    surface = 0.0 if from_track else result.fits["eggs"].edf
    spare = _spare_tows(table["tows"], surface)
    by_tows = by_tows * _spare_tows(tows_made, surface) / spare
    by_hauls = by_hauls * hauls_made / table["hauls"].clip(lower=1)
    by_track = by_track * samples_made / table["samples"]
    table = table.assign(
        cv=np.sqrt(scale * (by_tows + by_hauls + by_track + fixed)),
        tows_per_haul=(by_hauls / table["hauls"]) / (by_tows / spare),
        samples_per_tow=(by_tows / spare) / (by_track / table["samples"]),
    )
    return table if from_track else table.drop(columns=["samples", "samples_per_tow"])


def _spare_tows(tows: ArrayLike, surface: float) -> FloatArray:
    """The tows left once the surface has taken its degrees of freedom, which are fewer in a small survey."""
    return np.maximum(np.subtract(tows, surface), np.multiply(tows, 1 - HIGHEST_LEVERAGE))


def _numbers(name: str, asked: Iterable[int] | None, made: int) -> list[int]:
    numbers = sorted({round(made * multiple) for multiple in _MULTIPLES} if asked is None else set(asked))
    if not numbers or numbers[0] < 1:
        raise InputError(f"The numbers of {name} to plan for must be 1 or more.")
    return numbers
