"""Runs side by side: their totals, and how well each of their models fits and predicts."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import import_module
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import kl_div

from depmgam.errors import InputError, warn
from depmgam.results.result import Result
from depmgam.results.series import Series
from depmgam.smoothing import Fit
from depmgam.smoothing.comparison import comparable_aics
from depmgam.smoothing.diagnostics.cross_validation import square_blocks

Run: TypeAlias = Result | Series | str | os.PathLike[str]

_TOTALS = ("ssb", "egg_production", "mortality")
# About this many blocks fill the survey's bounding box, so that one spans two or three transects. Much larger
# ones hide whole spawning grounds, which no surface can predict, and then a constant scores best.
_BLOCKS, _FOLDS = 200, 10


class _Model(NamedTuple):
    """One run's model of the eggs, or of W, R, F or S."""

    run: str
    subject: str
    fit: Fit
    result: Result


def compare_runs(runs: Mapping[str, Run] | Sequence[Run]) -> pd.DataFrame:
    """Set runs side by side, to see how far a choice of model moves the estimate, and which predicts best.

    Parameters
    ----------
    runs : dict or list
        Results of `run`, `run_series` or `load_run`, or the paths of their folders, by name. A list takes
        the runs' own names, and numbers them if they repeat.

    Returns
    -------
    DataFrame
        A row per run, in the order given; with a series, per run and year. It has the `gam` estimates `ssb`,
        `egg_production`, `mortality` and a season's `annual_egg_production`, and their CVs (`cv_ssb`...).
        `ratio_to_samples` is the egg surface's total over the design-based sum of the same tows, and
        `cv_samples` is the CV of that sum. Each model (eggs, W, R, F and S) then has these columns,
        as in `aic_S`:

        ``edf``
            Its effective degrees of freedom.
        ``aic``
            The AIC, or for a quasi family the QAIC. Lower is better. One that cannot be compared with the
            others is blank, with a warning.
        ``prediction_error``
            Its error in blocks of sea that were left out of the fit, over the error of one mean for all tows
            or hauls. Lower is better, whatever the family or estimator.

    Examples
    --------
    >>> runs = {"default": depmgam.run(survey), "last year": "results/2024"}  # doctest: +SKIP
    >>> depmgam.compare_runs(runs)[["ssb", "cv_ssb", "prediction_error_eggs"]]  # doctest: +SKIP
    """
    named = _named(runs)
    by_year = any(isinstance(run, Series) for run in named.values())
    rows = [(name, *part) for name, run in named.items() for part in _parts(run)]
    labels = [f"{name}: {component}" if component else name for name, component, _ in rows]
    results = [result for *_, result in rows]

    table = _totals(results)
    checks = [run.tables["sample_check"].iloc[0] if "sample_check" in run.tables else None for run in results]
    table["ratio_to_samples"] = [np.nan if row is None else row["ratio"] for row in checks]
    table["cv_samples"] = [np.nan if row is None else row["se"] / row["samples"] for row in checks]
    rivals: dict[tuple[str, str, int | None], dict[int, _Model]] = {}
    for at, (_, component, result) in enumerate(rows):
        for subject, fit in result.fits.items():
            model = _Model(labels[at] + f" ({result.year})" * by_year, subject, fit, result)
            rivals.setdefault((subject, component, result.year if by_year else None), {})[at] = model
    for (subject, *_), models in rivals.items():
        for name, measure in _MEASURES.items():
            table.loc[list(models), f"{name}_{subject}"] = measure(list(models.values()))
    index = pd.DataFrame({"name": labels, "year": [result.year for result in results]})
    return table.set_axis(pd.MultiIndex.from_frame(index) if by_year else pd.Index(index["name"]))


def _named(runs: Mapping[str, Run] | Sequence[Run]) -> dict[str, Result | Series]:
    given = list(runs.values()) if isinstance(runs, Mapping) else runs
    listed = isinstance(given, Sequence) and not isinstance(given, str) and given
    if not listed or not all(isinstance(run, Result | Series | str | os.PathLike) for run in given):
        raise InputError(
            'compare_runs() takes a list of runs, or a dictionary such as {"with depth": result, ...}. Each '
            "is what depmgam.run returned, or the path of its folder."
        )
    # Folders belong to a higher layer, which is imported only if there is one to read.
    loaded = [
        run if isinstance(run, Result | Series) else import_module("depmgam.report").load_run(run)
        for run in given
    ]
    names = list(runs) if isinstance(runs, Mapping) else [run.name for run in loaded]
    if len(set(names)) < len(names):
        names = [f"{at}: {name}" for at, name in enumerate(names, 1)]
    return dict(zip(names, loaded, strict=True))


def _parts(run: Result | Series) -> Iterator[tuple[str, Result]]:
    """Each result of a run, after its name if it is one of several components of a year."""
    results = run.results if isinstance(run, Series) else (run,)
    for result in results:
        yield result.name if sum(each.year == result.year for each in results) > 1 else "", result


def _totals(results: Sequence[Result]) -> pd.DataFrame:
    whole = [
        run.estimates.query("method == 'gam' and region == 'all'").set_index("quantity") for run in results
    ]
    names = [
        *_TOTALS,
        *["annual_egg_production"] * any("annual_egg_production" in own.index for own in whole),
    ]
    rows = [own.reindex(names)[["estimate", "cv"]].to_numpy(float).T.ravel() for own in whole]
    return pd.DataFrame(rows, columns=[*names, *(f"cv_{name}" for name in names)])


def _aics(models: Sequence[_Model]) -> Sequence[float]:
    aics = comparable_aics([model.fit for model in models])
    if apart := [f'"{model.run}"' for at, model in enumerate(models) if at not in aics]:
        message = (
            f"The AIC of the model of {models[0].subject} is left blank for {', '.join(apart)}, whose rows, "
            f'responses or kind of likelihood differ from those of "{models[min(aics)].run}". For runs of '
            "one survey, compare the errors of prediction."
        )
        warn("models-not-comparable", message, subject=models[0].subject)
    return [aics.get(at, np.nan) for at in range(len(models))]


def _prediction_errors(models: Sequence[_Model]) -> Sequence[float]:
    """All runs leave out the same blocks. If they share most of their samples, they are scored on those."""
    places = [_places(model) for model in models]
    every = pd.concat(places).drop_duplicates()
    lon, lat = every.to_numpy().T
    east = ((lon - lon[0] + 180) % 360 - 180) * np.cos(np.radians(lat.mean()))
    blocks = square_blocks(np.column_stack([east, lat]), _BLOCKS)
    every["fold"] = (np.random.default_rng(1).permutation(blocks.max() + 1) % _FOLDS)[blocks]

    # Other samplers' rows are left out with their blocks, but only the tows are scored.
    samples = [
        set(own[own.index.str.isdigit() | (model.subject != "eggs")].itertuples())
        for model, own in zip(models, places, strict=True)
    ]
    shared = set.intersection(*samples)
    errors = []
    for model, own, own_samples in zip(models, places, samples, strict=True):
        scored = shared if 2 * len(shared) > min(map(len, samples)) else own_samples
        try:
            predictions = model.fit.cross_validate(by=own.merge(every, "left")["fold"].to_numpy()).predictions
        except InputError as error:
            message = f'In "{model.run}", the error of prediction of {model.subject} is left blank. {error}'
            warn("models-not-comparable", message, subject=model.subject)
            errors.append(np.nan)
            continue
        rows = predictions.assign(weight=model.fit.weights[model.fit.weights > 0])
        errors.append(_relative_loss(model, rows[rows.index.astype(str).isin([each[0] for each in scored])]))
    return errors


def _places(model: _Model) -> pd.DataFrame:
    """The `lon` and `lat` of each row of a fit, by its tow or haul. A loaded fit does not hold them."""
    name, key = ("tows", "line") if model.subject == "eggs" else ("hauls", "haul")
    table = model.result.tables[name]
    places = table[["lon", "lat"]].set_axis(table[key].astype(str))
    if model.subject == "eggs" and (others := model.result.tables.get("samples")) is not None:
        labels = others["line"].astype(str) + " of " + others["sampler"]
        places = pd.concat([places, others[["lon", "lat"]].set_axis(labels)])
    return places.loc[model.fit.data.index.astype(str)].round(6)


def _relative_loss(model: _Model, rows: pd.DataFrame) -> float:
    """The Poisson deviance of the tows' totals, or the squared error of the hauls, over that of their mean.

    Each is least at the true mean, whatever the distribution about it. Absolute errors would favour a model
    that predicts too few eggs, and squared ones would be those of the few richest tows.
    """
    if model.subject == "eggs":
        rows = rows.groupby(level=0).sum().assign(weight=1.0)
    observed, predicted, weights = rows[["observed", "predicted", "weight"]].to_numpy().T
    loss, of_mean = (
        weights @ (kl_div(observed, mean) if model.subject == "eggs" else (observed - mean) ** 2)
        for mean in (np.clip(predicted, -1e100, 1e100), np.average(observed, weights=weights))
    )
    return float(loss / of_mean) if np.ptp(observed) else np.nan


# Each gives a column for every model. It takes the rival models of one subject and year, and scores each.
_MEASURES: dict[str, Callable[[Sequence[_Model]], Sequence[float]]] = {
    "edf": lambda models: [model.fit.edf for model in models],
    "aic": _aics,
    "prediction_error": _prediction_errors,
}
