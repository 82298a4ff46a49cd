"""Bias, error and interval coverage of depmgam's defaults over simulated surveys of one stock.

    python -m benchmarks.trial [--flaws all] [--surveys 160] [--replicates 0]     each survey alone
    python -m benchmarks.trial --case fading [--exact-tows] ...                   a case of at_sea.py
    python -m benchmarks.trial --years 8 [--apart] [--reached 0.65] ...           series of years

With --stock, the sea, the eggs or their flaws differ: see stocks.py. With --exact-tows, only the adults vary.
With --reached, the last year of each series is cut short, and only that year is scored.
Figures are percentages of the truth.
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

import depmgam
from benchmarks.trial.at_sea import WorldAtSea
from benchmarks.trial.scoring import score
from benchmarks.trial.stocks import CASES, FLAWS, STOCKS, Stock, StockAtSea
from benchmarks.trial.surveys import World

QUANTITIES = ["egg_production", "mortality", "ssb"]


def world_of(stock):
    return WorldAtSea(stock) if isinstance(stock, StockAtSea) else World(stock)


def against(table, world):
    table = table[(table.region == "all") & table.quantity.isin(QUANTITIES)]
    return table.assign(truth=table.quantity.map(world.truth())).dropna(subset="truth")


def one_survey(world, seed, replicates):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = world.write_survey(Path(folder), seed)
        return against(depmgam.run(path, replicates=replicates, seed=seed, jobs=1).estimates, world)


def one_series(stock, seed, replicates, years, apart, reached):
    stocks = {year: stock.in_year(year, seed) for year in range(2001, 2001 + years)}
    last = max(stocks)
    stocks[last] = replace(stocks[last], reached=reached)
    worlds = {year: world_of(each) for year, each in stocks.items()}
    scored = [last] if reached < 1 else list(worlds)
    if apart:
        return pd.concat(one_survey(worlds[year], 10_000 * seed + year, replicates) for year in scored)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        paths = [
            world.write_survey(Path(folder, str(year)), 10_000 * seed + year)
            for year, world in worlds.items()
        ]
        table = depmgam.run_series(paths, replicates=replicates, seed=seed, jobs=1).estimates
    return pd.concat(against(table[table.year == year], worlds[year]) for year in scored)


def trial(stock, surveys, replicates, jobs=-1):
    world = world_of(stock)
    return score(
        pd.concat(
            Parallel(n_jobs=jobs)(
                delayed(one_survey)(world, seed, replicates) for seed in range(1, surveys + 1)
            )
        )
    )


def series_trial(stock, surveys, replicates, years=8, apart=False, reached=1.0, jobs=-1):
    tasks = (
        delayed(one_series)(stock, seed, replicates, years, apart, reached)
        for seed in range(1, surveys // years + 1)
    )
    return score(pd.concat(Parallel(n_jobs=jobs)(tasks)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--stock", choices=STOCKS, default="sardine")
    parser.add_argument("--flaws", choices=FLAWS, default="none")
    parser.add_argument("--case", choices=CASES)
    parser.add_argument("--exact-tows", action="store_true")
    parser.add_argument("--surveys", type=int, default=160, help="in all, over every series")
    parser.add_argument("--replicates", type=int, default=0)
    parser.add_argument("--years", type=int)
    parser.add_argument("--apart", action="store_true")
    parser.add_argument("--reached", type=float, default=1.0)
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default, one for each core")
    asked = parser.parse_args()
    traits = STOCKS[asked.stock] | FLAWS[asked.flaws]
    stock = Stock(**traits)
    if asked.case or asked.exact_tows:
        stock = StockAtSea(**traits, **CASES[asked.case or "calm"], exact_tows=asked.exact_tows)
    if asked.years:
        print(
            series_trial(
                stock, asked.surveys, asked.replicates, asked.years, asked.apart, asked.reached, asked.jobs
            )
            .round(1)
            .to_string()
        )
    else:
        print(trial(stock, asked.surveys, asked.replicates, asked.jobs).round(1).to_string())
