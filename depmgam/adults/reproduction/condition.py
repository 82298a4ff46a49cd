"""Indices of condition, and a GLM of batch fecundity on them (Nunes et al. 2011)."""

import numpy as np
import pandas as pd

from depmgam.adults.fish_columns import positive_or_blank, predictors
from depmgam.errors import InputError
from depmgam.smoothing import Fit, gam
from depmgam.survey.fish.minimum_samples import FEWEST_BATCH_COUNTS
from depmgam.tables.columns import Columns, Source


def condition_indices(fish: Source, *, standard: tuple[float, float] | None = None) -> pd.DataFrame:
    """Add the gonadosomatic index and the relative weight to a table of fish.

    Parameters
    ----------
    fish : DataFrame or path
        A row per fish, with `gutted_weight` (g), and `gonad_weight` (g) or `length` or both.
    standard : (float, float), optional
        (a, b) of the standard weight a · length^b, in grams. By default the curve is fitted to these fish,
        so pass all the years and areas that are to be compared together.

    Returns
    -------
    DataFrame
        The table with `gsi`, which is 100 · `gonad_weight` / `gutted_weight`, and `relative_weight`, which is
        `gutted_weight` over the standard weight, so that 1 is average. Each is added if its columns are
        there.

    Examples
    --------
    >>> fish = pd.DataFrame({"length": [20.0], "gutted_weight": [60.0], "gonad_weight": [3.0]})
    >>> condition_indices(fish, standard=(0.00625, 3))[["gsi", "relative_weight"]]
       gsi  relative_weight
    0  5.0              1.2
    """
    table = Columns(fish, "the fish")
    if standard is not None and (np.shape(standard) != (2,) or not table.has("length")):
        raise InputError("standard is the pair (a, b) of the weight a · length^b, and needs a column length.")
    weight = table.numbers("gutted_weight", above=0, blank=True)
    indices = {}
    if table.has("gonad_weight") or not table.has("length"):
        gonad = table.numbers("gonad_weight", least=0, blank=True)
        table.refuse(gonad > weight, "gonad_weight", "is above the gutted weight", "Give both in grams.")
        indices["gsi"] = 100 * gonad / weight
    if table.has("length"):
        length = table.numbers("length", above=0, blank=True)
        if standard is None:
            data = pd.DataFrame({"length": length, "weight": weight}).dropna()
            if data.length.nunique() < 3:
                raise InputError(
                    "A standard weight needs fish of three lengths or more. Give standard=(a, b)."
                )
            expected = np.full(len(length), np.nan)
            fit = gam("weight ~ log(length)", data, family="Gamma", link="log")
            expected[data.index] = fit.fitted
        else:
            expected = standard[0] * length ** standard[1]
        indices["relative_weight"] = weight / expected
        typical = pd.Series(indices["relative_weight"]).median()
        if typical < 0.5 or typical > 2:
            raise InputError(
                f"These fish weigh {typical:.3g} times the standard {standard}. Check the unit of length."
            )
    return table.as_given().assign(**indices)


def batch_fecundity_glm(fish: Source, formula: str = "~ gutted_weight + relative_weight") -> Fit:
    """Fit batch fecundity on size and condition: a Gamma GLM with an identity link.

    Parameters
    ----------
    fish : DataFrame or path
        A row per fish, with `batch_fecundity` (eggs; blank if not counted) and the variables of `formula`.
    formula : str
        The right-hand side, in mgcv's spelling, such as `~ gutted_weight * area + factor(year)`.

    Returns
    -------
    Fit
        The model of eggs per batch. `annual_fecundity` takes it.

    Examples
    --------
    >>> fish = pd.DataFrame({"gutted_weight": [40, 50, 60], "batch_fecundity": [15200, 21000, 24000]})
    >>> batch_fecundity_glm(fish, "~ gutted_weight - 1").coefficients.round().tolist()
    [400.0]
    """
    table = Columns(fish, "the fish")
    counts = positive_or_blank(table.numbers("batch_fecundity", blank=True), "batch_fecundity")
    data = table.variables(predictors(formula, response="batch_fecundity")).assign(batch_fecundity=counts)[
        ~np.isnan(counts)
    ]
    if len(data) < FEWEST_BATCH_COUNTS:
        raise InputError(
            f"Only {len(data)} fish have a batch_fecundity. A regression needs {FEWEST_BATCH_COUNTS} or more."
        )
    return gam(f"batch_fecundity {formula}", data, family="Gamma", link="identity")
