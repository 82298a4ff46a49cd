"""Fits and refits beside mgcv and pygam, and how time and memory grow with the rows.

Each time is the least CPU time of a few runs, from the table to the fitted values, with the set-up of the
bases. A shared machine's speed drifts, so the two sides take turns. A difference is
Σ|ours − theirs| / Σ|theirs| over the fitted values.
"""

import contextlib
import io
import platform
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from operator import attrgetter

import numpy as np
import pandas as pd
from scipy.stats import gmean
from threadpoolctl import threadpool_info

from benchmarks.mgcv import Timing, r_is_installed, time_mgcv
from benchmarks.model import CASES, FORMULA, replicate_weights, simulate
from depmgam import gam
from depmgam.expressions import parse
from depmgam.smoothing.bases.setup import _sample_as_in_r

TURNS = 3
AGREEMENT = 0.005  # with mgcv's gam()
ROUGH_AGREEMENT = 0.05  # with bam(), which rounds the covariates and approximates the criterion


def main() -> bool:
    libraries = {
        f"{each['internal_api']} {each['version']} ({each.get('architecture')})" for each in threadpool_info()
    }
    print(f"Python {platform.python_version()}, numpy {np.__version__}, {', '.join(sorted(libraries))}")
    targets: dict[str, bool] = {}
    if r_is_installed():
        targets |= _beside_mgcv("800 tows of 3 cohorts", simulate(), repeats=3, wanted=(10, 16))
        targets |= _beside_mgcv("2,400 tows", simulate(2400, cohorts=1), repeats=2, wanted=(7, 5))
    else:
        print("R is not installed, so mgcv is left out.")
    if find_spec("pygam"):
        targets |= _beside_pygam()
    else:
        print("pygam is not installed, so it is left out.")
    targets |= _growth()
    print()
    for target, met in targets.items():
        print(f"{'met   ' if met else 'MISSED'} {target}")
    return not all(targets.values())


def _time(work: Callable[[], object], repeats: int = 5) -> Timing:
    seconds = []
    for _ in range(repeats):
        # Each fit parses its formula and draws its knots, as the first of a session does.
        parse.cache_clear()
        _sample_as_in_r.cache_clear()
        start = time.process_time()
        fitted = work().fitted
        seconds.append(time.process_time() - start)
    return Timing(min(seconds), fitted.to_numpy())


def _difference(ours: Timing, theirs: Timing) -> float:
    return float(np.abs(ours.fitted - theirs.fitted).sum() / theirs.fitted.sum())


def _beside_mgcv(name: str, data: pd.DataFrame, repeats: int, wanted: tuple[float, float]) -> dict[str, bool]:
    """`wanted` are the ratios for a fit and for a refit. The fits are judged one by one, and on average."""
    rows = {}
    for family, method in CASES:
        kinds = ["gam", "refit"] + ["bam"] * (method == "REML")
        fit = partial(gam, FORMULA, data, family=family, method=method)
        again, turns = partial(fit().refit, replicate_weights(len(data))), []
        for _ in range(TURNS):
            theirs, versions = time_mgcv(data, family, method, kinds, repeats)
            turns.append({**theirs, "our fit": _time(fit, repeats), "our refit": _time(again, repeats)})
        mgcv = {kind: min((turn[kind] for turn in turns), key=attrgetter("seconds")) for kind in turns[0]}
        ours, refit = mgcv.pop("our fit"), mgcv.pop("our refit")
        rows[f"{family} {method}"] = {
            "ours": ours.seconds,
            "gam": mgcv["gam"].seconds,
            "ratio": mgcv["gam"].seconds / ours.seconds,
            "difference": _difference(ours, mgcv["gam"]),
            "bam": mgcv["bam"].seconds if "bam" in mgcv else np.nan,
            "bam difference": _difference(ours, mgcv["bam"]) if "bam" in mgcv else np.nan,
            "our refit": refit.seconds,
            "gam refit": mgcv["refit"].seconds,
            "refit ratio": mgcv["refit"].seconds / refit.seconds,
            "refit difference": _difference(refit, mgcv["refit"]),
        }
    table = pd.DataFrame(rows).T
    print(f"\n{name}, in seconds; {versions}\n{table.to_string(float_format='{:.3g}'.format, na_rep='')}")
    mean, least, refits = gmean(table["ratio"]), table["ratio"].min(), table["refit ratio"].min()
    worst = table[["difference", "refit difference"]].max(axis=None)
    return {
        f"{name}: fits {mean:.1f} times mgcv's speed on average ({wanted[0]} wanted)": mean >= wanted[0],
        f"{name}: the slowest {least:.1f} times ({wanted[0]} wanted)": least >= wanted[0],
        f"{name}: refits at least {refits:.1f} times ({wanted[1]} wanted)": refits >= wanted[1],
        f"{name}: answers within {worst:.0e} of gam's": worst < AGREEMENT,
        f"{name}: and within {table['bam difference'].max():.0e} of bam's": (
            table["bam difference"].max() < ROUGH_AGREEMENT
        ),
    }


def _beside_pygam() -> dict[str, bool]:
    """pygam as its own users call it, with tensor P-splines. Given our penalties it must give our answer."""
    import pygam

    data = simulate()
    columns = np.column_stack([data["lon"], data["lat"], np.log(data["depth"]), data["temp"], data["age"]])
    density, area = (data["count"] / data["area"]).to_numpy(), data["area"].to_numpy()

    def model(lam: list[float]) -> pygam.GAM:
        curves = pygam.s(2, n_splines=10, lam=lam[2]) + pygam.s(3, n_splines=10, lam=lam[3])
        terms = pygam.te(0, 1, n_splines=10, lam=lam[:2]) + curves + pygam.l(4, lam=0)
        return pygam.GAM(terms, distribution="poisson", link="log", tol=1e-6)

    fit = partial(gam, FORMULA, data, family="quasipoisson", method="GCV.Cp")
    ours, second = _time(fit), _time(partial(fit, engine="pygam"), repeats=1)
    # pygam prints and warns as the smallest penalties of its search diverge.
    with np.errstate(all="ignore"), contextlib.redirect_stdout(io.StringIO()):
        start = time.process_time()
        model([1.0] * 4).gridsearch(
            columns, density, weights=area, lam=np.logspace(4, -1, 11), progress=False
        )
        searched = time.process_time() - start
        # From its own start pygam diverges at small penalties, so it comes down to ours in steps.
        sp, earlier = fit(engine="pygam").sp, None
        for factor in (1e6, 1e4, 1e2, 1.0):
            stage = model((factor * sp).tolist())
            if earlier is not None:
                stage.coef_ = earlier.coef_
            earlier = stage.fit(columns, density, weights=area)
        plain = stage.predict(columns) * area
    print(
        f"\nquasipoisson GCV.Cp on 800 tows: ours {ours.seconds:.3f} s; pygam's search of 11 values of one "
        f'penalty {searched:.1f} s; engine="pygam" {second.seconds:.2f} s, whose other basis differs from '
        f"the thin plate fit by {_difference(ours, second):.2f}"
    )
    difference = _difference(second, Timing(searched, plain))
    return {f'engine="pygam" within {difference:.0e} of plain pygam at its penalties': difference < AGREEMENT}


def _peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _growth() -> dict[str, bool]:
    small, large = simulate(), simulate(8000)
    print("\nTen times the rows")
    ratios, peaks = [], []
    for family, method in CASES:
        fit = partial(gam, FORMULA, family=family, method=method)
        turns = [[_time(partial(fit, data), 2).seconds for data in (large, small)] for _ in range(TURNS)]
        seconds, short = np.min(turns, axis=0)
        ratios.append(seconds / short)
        peaks.append(_peak_megabytes(partial(fit, large)))
        print(f"{family} {method}: {seconds:.2f} s, {ratios[-1]:.1f} times as long, {peaks[-1]:.0f} MB")

    cells = simulate(1_000_000, cohorts=1)
    model = gam(FORMULA, small, family="tw")
    start = time.process_time()
    peak = _peak_megabytes(partial(model.predict, cells, se=True))
    print(f"A million cells with standard errors: {time.process_time() - start:.1f} s, {peak:.0f} MB")
    return {
        f"ten times the rows take at most {max(ratios):.1f} times as long (12 allowed)": max(ratios) <= 12,
        f"and allocate at most {max(peaks):.0f} MB (1,000 allowed)": max(peaks) < 1000,
        f"a million cells allocate {peak:.0f} MB (their model matrix would take 630)": peak < 200,
    }
