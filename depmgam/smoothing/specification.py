"""`gam()`, `bam()` and `delta_gam()`: from a formula, a table and options to a fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from depmgam.arrays import FloatArray
from depmgam.errors import InputError
from depmgam.progress import long_task
from depmgam.smoothing.building import Options, fit_model
from depmgam.smoothing.delta.building import fit_delta, is_delta
from depmgam.smoothing.delta.fit import DeltaFit
from depmgam.smoothing.families import Family, read_family
from depmgam.smoothing.fit import Fit
from depmgam.smoothing.model import PerRow
from depmgam.smoothing.r_arguments import FITTING_ASIDES, takes_r_arguments
from depmgam.smoothing.threads import one_thread
from depmgam.smoothing.variables import Table, as_table


@takes_r_arguments(*FITTING_ASIDES)
def gam(
    formula: str,
    data: Table,
    *,
    family: str | Family = "gaussian",
    link: str | None = None,
    method: str = "GCV.Cp",
    weights: PerRow = None,
    offset: PerRow = None,
    subset: PerRow = None,
    select: bool = False,
    gamma: float = 1.0,
    scale: float = 0.0,
    knots: Mapping[str, ArrayLike] | None = None,
    sp: Sequence[float] | FloatArray | None = None,
    env: Mapping[str, Any] | None = None,
    engine: str = "depmgam",
    na_action: str | None = None,
    drop_unused_levels: bool = True,
    control: Mapping[str, Any] | str | None = None,
) -> Fit:
    """Fit a generalised additive model. The arguments and their defaults are those of mgcv's gam().

    They may have R's spelling, as in `**{"na.action": "na.fail"}`. Those that only tell mgcv how to
    compute, such as nthreads and optimizer, are accepted and not used.

    Parameters
    ----------
    formula : str
        As in R: "count ~ s(lon, lat, k=60) + offset(log(area))".
    data : DataFrame or dict of columns
        Rows with a blank in a variable of the model are left out, with a warning. Messages name rows
        by the index, and by its names if it has them.
    family : str or Family
        A name, or a call as in R: "quasipoisson", "tw", "negbin(3)", "Gamma(link=log)". An object, such
        as another fit's `family`, is used as it is, with any theta or scale that it was given.
        "delta_gamma" and the like fit the model of `delta_gam`.
    link : str, optional
        In place of the family's usual link.
    method : {"GCV.Cp", "REML", "ML", "fREML"}
        How smoothness is chosen. "tw", "nb", "betar" and "ziP" use REML unless ML is asked for.
        Here "fREML" is REML.
    weights : str or array, optional
        Prior weights: a column, an expression, or a value for each row of `data`.
    offset : str or array, optional
        An offset on the link scale that predictions leave out, unlike offset() in the formula.
    subset : str or array of bool, optional
        The rows to fit, as in "lat < 55".
    select : bool
        Let any smooth shrink to zero.
    gamma : float
        Above 1, it makes every smooth smoother.
    scale : float
        The scale, if positive. If negative it is estimated, and if 0 the family decides.
    knots : dict, optional
        Each variable's knots, as in {"hour": [0, 24]}.
    sp : list of float, optional
        A smoothing parameter for each penalty, negative where it is to be estimated.
    env : dict, optional
        What the formula names besides columns: a constant such as k, or a soap film's boundary.
    engine : {"depmgam", "pygam"}
        "pygam" fits with pygam, on its P-splines and their tensor products.
    na_action : {"na.omit", "na.exclude", "na.fail"}, optional
        "na.fail" refuses blanks. The others are alike, since results keep the index of their rows.
    drop_unused_levels : bool
        If False, a categorical column keeps the levels that no row has, as for a random effect.
    control : dict or str, optional
        mgcv's gam.control(). Its maxit and scale.est are used; its tolerances and threads are not needed.

    Returns
    -------
    Fit

    Examples
    --------
    >>> x = np.linspace(0, 6, 200)
    >>> counts = np.random.default_rng(1).poisson(np.exp(2 + np.sin(x)))
    >>> fit = gam("n ~ s(x)", {"x": x, "n": counts}, family="poisson", method="REML")
    >>> fit.predict({"x": [np.pi / 2]}, type="link").round().tolist()
    [3.0]
    """
    return _fit(formula, data, family, link, Options.among(locals()))


@takes_r_arguments(*FITTING_ASIDES)
def bam(
    formula: str,
    data: Table,
    *,
    family: str | Family = "gaussian",
    link: str | None = None,
    method: str = "fREML",
    weights: PerRow = None,
    offset: PerRow = None,
    subset: PerRow = None,
    select: bool = False,
    gamma: float = 1.0,
    scale: float = 0.0,
    knots: Mapping[str, ArrayLike] | None = None,
    sp: Sequence[float] | FloatArray | None = None,
    env: Mapping[str, Any] | None = None,
    discrete: bool | int = False,
    na_action: str | None = None,
    drop_unused_levels: bool = True,
    control: Mapping[str, Any] | str | None = None,
) -> Fit:
    """Fit a generalised additive model to a large table, as mgcv's bam() does.

    Smoothness is chosen on each iteration's working linear model. For a Gaussian model that is what
    `gam` finds; for other families the two differ a little, most where counts are small or patchy.

    Parameters
    ----------
    formula, data, family, link, weights, offset, subset, select, gamma, scale, knots, sp, env
        As in `gam`.
    na_action, drop_unused_levels, control
        As in `gam`.
    method : {"fREML", "REML", "ML", "GCV.Cp"}
        The criterion for the working model. "fREML" and "REML" are the same.
    discrete : bool or int
        Round the covariates of smooths, and keep only each term's distinct rows. A curve then has at
        most 1,000 values, and a surface 100 by 100; a number is about the limit for each instead.

    Returns
    -------
    Fit
        Its `fitted` values are those of the rounded covariates. Predictions round nothing.

    Examples
    --------
    >>> x = np.linspace(0, 6, 20_000)
    >>> counts = np.random.default_rng(1).poisson(np.exp(2 + np.sin(x)))
    >>> fit = bam("n ~ s(x)", {"x": x, "n": counts}, family="poisson", discrete=True)
    >>> fit.predict({"x": [np.pi / 2]}, type="link").round(1).tolist()
    [3.0]
    """
    if not isinstance(discrete, int | np.integer | np.bool_) or (discrete not in (0, 1) and discrete < 10):
        raise InputError(f"discrete={discrete!r} must be True, False, or a number of values from 10 up.")
    discrete = int(discrete) if discrete > 1 else bool(discrete)
    return _fit(formula, data, family, link, Options.among(locals()))


@takes_r_arguments(*FITTING_ASIDES)
@one_thread()
@long_task("Fitting")
def delta_gam(
    formula: str | Sequence[str],
    data: Table,
    *,
    family: str | Family = "Gamma",
    link: str | None = None,
    presence: str | None = None,
    presence_link: str = "logit",
    method: str = "REML",
    weights: PerRow = None,
    offset: PerRow = None,
    subset: PerRow = None,
    select: bool = False,
    gamma: float = 1.0,
    knots: Mapping[str, ArrayLike] | None = None,
    env: Mapping[str, Any] | None = None,
    na_action: str | None = None,
    drop_unused_levels: bool = True,
    control: Mapping[str, Any] | str | None = None,
) -> DeltaFit:
    """Fit a delta (hurdle) model: one GAM for whether anything is caught, and another for how much.

    The mean is the product of the two.

    Parameters
    ----------
    formula : str, or a pair of str
        As in `gam`, with the catch as it is, zeros included. An offset belongs to the positive part alone,
        so that the mean is in proportion to the effort. A pair is for presence and then the positive part.
    data : DataFrame or dict of columns
        A row with a blank in a variable of either part is left out of both.
    family : str
        That of the positive values: "Gamma", "lognormal", "inverse.gaussian", "gaussian" or "betar". For
        counts, "poisson" and "nb" are truncated at zero.
    link : str, optional
        That of the positive part. The default is the log, or the logit for "betar".
    presence : str, optional
        Other terms for the chance of a catch, as in "~ s(depth) + offset(log(area))".
    presence_link : {"logit", "probit", "cloglog", "cauchit"}
        The link of that chance.
    method : {"REML", "ML", "GCV.Cp"}
        How each part's smoothness is chosen.
    offset : str or array, optional
        As in `gam`, for the positive part.
    weights, subset, select, gamma, knots, env, na_action, drop_unused_levels, control
        As in `gam`, for both parts.

    Returns
    -------
    DeltaFit

    Examples
    --------
    >>> hauls = {"year": [2024] * 4 + [2025] * 4, "catch": [0, 0, 2, 6, 0, 3, 8, 13]}
    >>> fit = delta_gam("catch ~ factor(year)", hauls)
    >>> fit.total({"year": [2024, 2025], "area": 10}, weights="area", by="year")["estimate"].round().tolist()
    [20.0, 60.0, 80.0]
    """
    return fit_delta(formula, as_table(data), family, link, Options.among(locals()), presence, presence_link)


@one_thread()
@long_task("Fitting")
def _fit(text: str, data: Table, family: str | Family, link: str | None, options: Options) -> Fit:
    table = as_table(data)
    if is_delta(family):
        return fit_delta(text, table, family, link, options)
    chosen, formula = read_family(family, link), options.read_formula(text, table)
    return Fit(fit_model(formula, chosen, options.choose_rows(formula, table), options))
