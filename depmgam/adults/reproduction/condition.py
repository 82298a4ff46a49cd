"""Indices of condition, and the GLMs of batch fecundity and spawning fraction (Nunes et al. 2011)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from depmgam.errors import InputError, warn
from depmgam.smoothing import Fit, formula_variables, gam
from depmgam.tables.columns import Columns, Source


def condition_indices(fish: Source, *, standard: tuple[float, float] | None = None) -> pd.DataFrame:
    """The table with `gsi` and `relative_weight` added, where it has the columns for them.

    The gonadosomatic index is 100 · `gonad_weight` / `gutted_weight`. Relative weight is `gutted_weight`
    over the standard weight a · `length`^b, so 1 is average. `standard` is (a, b); without it, the curve
    is fitted to these fish, so pass all the years and areas that are to be compared together.

    >>> fish = pd.DataFrame({"length": [20.0], "gutted_weight": [60.0], "gonad_weight": [3.0]})
    >>> condition_indices(fish, standard=(0.00625, 3))[["gsi", "relative_weight"]]
       gsi  relative_weight
    0  5.0              1.2
    """
    table = Columns(fish, "the fish")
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
    """A Gamma GLM with an identity link, fitted to the fish that have a `batch_fecundity`.

    `formula` is the right-hand side, in mgcv's spelling: `~ gutted_weight * area + factor(year)`.
    """
    table = Columns(fish, "the fish")
    counts = table.numbers("batch_fecundity", above=0, blank=True)
    data = table.variables(_variables(formula)).assign(batch_fecundity=counts)[~np.isnan(counts)]
    if len(data) < 3:
        raise InputError(f"Only {len(data)} fish have a batch_fecundity. A regression needs three or more.")
    return gam(f"batch_fecundity {formula}", data, family="Gamma", link="identity")


def spawning_fraction_glm(
    females: Source,
    formula: str = "~ length + relative_weight",
    *,
    days: Sequence[int] = (1, 2),
    correct_day_0: bool = True,
) -> Fit:
    """A quasi-binomial GLM of each haul's spawning fraction on the means of its females.

    `females` are mature, with `haul` and `pof_day` (0 to 3, `none`, or blank if not examined). S is the
    mean frequency of the follicle `days`. `correct_day_0` replaces the over-sampled day-0 females by that
    mean, as a run does; Nunes et al. do not. A text variable must have one value in each haul.
    """
    if not days or len(set(days)) < len(days) or not set(days) <= {0, 1, 2, 3}:
        raise InputError(f"days must be some of 0, 1, 2 and 3, each once; not {tuple(days)}.")
    table = Columns(females, "the females")
    day = table.numbers("pof_day", least=-1, most=3, blank=True, codes={"none": -1})
    examined = ~np.isnan(day)
    haul = table.labels("haul")[examined]
    values, day = table.variables(_variables(formula))[examined], day[examined]
    numeric = values.select_dtypes("number").columns
    groups = values.groupby(haul)
    for name in values.columns.difference(numeric):
        if (mixed := groups[name].nunique() > 1).any():
            raise InputError(
                f'Haul "{mixed.idxmax()}" has more than one "{name}". Give each haul its own label.'
            )
    # Rounding keeps a year exact, so that it can be a factor.
    hauls = (
        groups[list(numeric)].mean().round(9).join(groups[list(values.columns.difference(numeric))].first())
    )
    spawning = np.isin(day, days) / len(days)
    size = 1.0 + (spawning - (day == 0) if correct_day_0 else 0.0 * spawning)
    sums = pd.DataFrame({"spawning": spawning, "size": size}).groupby(haul).sum()
    usable = sums["size"] > 0
    if not usable.all():
        warn(f"{(~usable).sum()} haul(s) with only day-0 females say nothing of S and are left out.")
    if not sums.spawning.any():
        raise InputError(f"No female has follicles of day {' or '.join(map(str, days))}, so S would be zero.")
    data = hauls.assign(S=sums.spawning / sums["size"])[usable]
    return gam(f"S {formula}", data, family="quasibinomial", weights=sums["size"][usable].to_numpy())


def _variables(formula: str) -> tuple[str, ...]:
    if not formula.lstrip().startswith("~"):
        raise InputError(f'Give only the right-hand side of the formula, starting with ~; not "{formula}".')
    return formula_variables(formula)
