"""Spawning biomass from its five parameters, with its variance by the delta method (Parker 1985)."""

import re
from collections.abc import Mapping
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from depmgam.arguments import as_estimate, one_of
from depmgam.arrays import FloatArray
from depmgam.errors import InputError, did_you_mean, warn
from depmgam.estimate import Estimate
from depmgam.quantities import GRAMS_PER_TONNE
from depmgam.survey.settings.doubts import EGGS_PER_GRAM
from depmgam.tables.columns import Columns, Source

FACTORS = ("egg_production", "W", "R", "F", "S")
POWERS = np.array([1, 1, -1, -1, -1])
PAIRS = {FACTORS[i] + FACTORS[j]: (i, j) for i, j in combinations(range(1, 5), 2)}
SHARE_REMEDY = "Give a share between 0 and 1, not a percentage."


def spawning_biomass(
    egg_production: Estimate | float,
    *,
    W: Estimate | float,
    R: Estimate | float,
    F: Estimate | float,
    S: Estimate | float,
    covariance: pd.DataFrame | Mapping[str, float] | None = None,
) -> Estimate:
    """SSB = egg production · W / (R · F · S), with its error by the delta method.

    A bare number is taken as exact.

    Parameters
    ----------
    egg_production : Estimate or float
        Eggs a day over the whole area.
    W : Estimate or float
        The mean weight of mature females, in grams.
    R : Estimate or float
        The females' share of the mature weight.
    F : Estimate or float
        Eggs per batch.
    S : Estimate or float
        The share of mature females that spawn in a day.
    covariance : DataFrame or mapping, optional
        The matrix of `haul_means`, or pairs such as `{"WF": 5833.1}`. Those not given are zero.

    Returns
    -------
    Estimate
        SSB in tonnes.

    Examples
    --------
    >>> ssb = spawning_biomass(Estimate(2e12, 6e11), W=50, R=0.5, F=20000, S=Estimate(0.1, 0.04))
    >>> round(ssb.value), round(ssb.cv, 3)
    (100000, 0.5)
    """
    given = [
        as_estimate(value, name, zero=name == "egg_production", share=name in "RS")
        for name, value in zip(FACTORS, (egg_production, W, R, F, S), strict=True)
    ]
    values = np.array([estimate.value for estimate in given])
    _warn_of_units(values, "")
    matrix = np.diag([float(estimate.se) ** 2 for estimate in given])
    for pair, value in _pairs(covariance).items():
        matrix[PAIRS[pair]] = matrix[PAIRS[pair][::-1]] = value
    return _ssb_with_variance(values, matrix, "")


def biomass_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> pd.DataFrame:
    """Add SSB and its CV to each row of a table of DEPM parameters.

    Parameters
    ----------
    source : DataFrame or path
        Each row has `egg_production` (eggs/day), `W` (g), `R`, `F` (eggs) and `S`; their CVs as `cv_W` and so
        on; and optionally the covariances `cov_WR`, `cov_WF`, `cov_WS`, `cov_RF`, `cov_RS` and `cov_FS`.
        Covariances not given count as zero.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
        The encoding of a text file, if its contents leave that in doubt.
    decimal : {".", ","}, optional
        The decimal mark, likewise.

    Returns
    -------
    DataFrame
        The table with `ssb` in tonnes and `cv_ssb`, which is blank in a row with a blank CV.

    Examples
    --------
    >>> table = pd.DataFrame({"egg_production": [2e12], "W": 50, "R": 0.5, "F": 20000, "S": 0.1})
    >>> biomass_table(table).ssb.round().tolist()
    [100000.0]
    """
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    table = Columns(
        source, "the parameters", expected=FACTORS, sheet=sheet, encoding=encoding, decimal=decimal
    )
    values = np.column_stack(
        [table.numbers("egg_production", least=0), *(table.numbers(name, above=0) for name in FACTORS[1:])]
    )
    for name in "RS":
        table.refuse(values[:, FACTORS.index(name)] > 1, name, "is above 1", SHARE_REMEDY)
    cvs = np.column_stack([_cv(table, f"cv_{name}") for name in FACTORS])
    covariances = np.column_stack([_covariance(table, pair) for pair in PAIRS])
    _warn_of_near_misses(table)

    results = []
    for row, (value, cv, covariance) in enumerate(zip(values, cvs, covariances, strict=True)):
        place = f"{table.place(row)}: "
        matrix = np.diag((value * cv) ** 2)
        for (i, j), entry in zip(PAIRS.values(), np.nan_to_num(covariance), strict=True):
            matrix[i, j] = matrix[j, i] = entry
        results.append(_ssb_with_variance(value, matrix, place))
        _warn_of_units(value, place)
        blank = [f"cv_{name}" for name, entry in zip(FACTORS, cv, strict=True) if np.isnan(entry)]
        if 0 < len(blank) < len(FACTORS):
            warn(
                "error-left-blank",
                f"{place}cv_ssb is left blank for want of {', '.join(blank)}. Write 0 for an exact value.",
            )
    frame = table.as_given()
    for name in ("ssb", "cv_ssb"):
        if table.has(name):
            warn("column-renamed", f'The table already has a column "{name}". It is kept as "{name}_given".')
            frame = frame.rename(columns={table.heading(name): f"{name}_given"})
    return frame.assign(ssb=[ssb.value for ssb in results], cv_ssb=[ssb.cv for ssb in results])


def _warn_of_units(values: FloatArray, place: str) -> None:
    production, weight, _, batch, _ = values
    if 0 < production < 1e6:
        message = f"{place}egg_production is only {production:g}. It must be eggs a day over the whole area."
        warn("doubtful-unit", message)
    if not EGGS_PER_GRAM[0] < batch / weight < EGGS_PER_GRAM[1]:
        warn(
            "doubtful-unit",
            f"{place}F over W is {batch / weight:.3g} eggs per gram; tens to hundreds are usual. W is in "
            "grams, and F is the eggs in a whole batch.",
        )


def _ssb_with_variance(values: FloatArray, covariance: FloatArray, place: str) -> Estimate:
    per_egg = values[1] / values[2:].prod() / GRAMS_PER_TONNE
    ssb = values[0] * per_egg
    slopes = np.r_[per_egg, ssb * POWERS[1:] / values[1:]]
    se = np.sqrt(np.diag(covariance))
    for pair, (i, j) in PAIRS.items():
        # Published CVs have one or two digits, which can carry a true correlation a little past 1.
        if abs(covariance[i, j]) > 1.25 * se[i] * se[j]:
            raise InputError(
                f"{place}cov_{pair} = {covariance[i, j]:g} is more than the CVs of {pair[0]} and {pair[1]} "
                f"allow (±{se[i] * se[j]:.4g}). Give a covariance in their own units, not a correlation."
            )
    variance = slopes @ covariance @ slopes
    if variance < -1e-12 * ssb**2:
        raise InputError(
            f"{place}the covariances contradict the CVs: they make the variance of SSB negative."
        )
    return Estimate(float(ssb), float(np.sqrt(np.maximum(variance, 0))))


def _pairs(covariance: pd.DataFrame | Mapping[str, float] | None) -> dict[str, float]:
    if covariance is None:
        return {}
    if isinstance(covariance, pd.DataFrame):
        known = set(covariance.index) & set(covariance.columns)
        found = {pair: covariance.loc[pair[0], pair[1]] for pair in PAIRS if set(pair) <= known}
        if not found:
            raise InputError("The covariance matrix must label its rows and columns W, R, F and S.")
        return found
    found = {name if name in PAIRS else name[::-1]: value for name, value in covariance.items()}
    if len(found) < len(covariance) or not set(found) <= set(PAIRS):
        raise InputError(
            f"Name each covariance once, as one of {', '.join(PAIRS)}; not {', '.join(covariance)}."
        )
    return found


def _cv(table: Columns, name: str) -> FloatArray:
    if not table.has(name):
        return np.full(len(table), np.nan)
    cv = table.numbers(name, least=0, blank=True)
    table.refuse(cv > 3, name, "is too large for a CV", "Give a share such as 0.06, not a percentage.")
    return cv


def _covariance(table: Columns, pair: str) -> FloatArray:
    names = [name for name in (f"cov_{pair}", f"cov_{pair[::-1]}") if table.has(name)]
    if len(names) > 1:
        raise InputError(f"{table.name} has both {names[0]} and {names[1]}, which are one thing. Keep one.")
    return table.numbers(names[0], blank=True) if names else np.full(len(table), np.nan)


def _warn_of_near_misses(table: Columns) -> None:
    """A misspelt covariance would pass through as an extra column, and change the CV without a word."""
    known = [f"cov_{name}" for pair in PAIRS for name in (pair, pair[::-1])]
    used = {table.heading(name) for name in known if table.has(name)}
    for heading in map(str, table.as_given().columns):
        if re.match(r"cov([^a-z]|[wrfs]{2}$)", heading.strip(), re.IGNORECASE) and heading not in used:
            message = f'Column "{heading}" is not a covariance that is used.{did_you_mean(heading, known)}'
            warn("unread-column", message)
