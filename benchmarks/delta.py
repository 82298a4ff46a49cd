"""How often a delta model's 95% interval holds the true total, over simulated trawl surveys."""

import numpy as np
import pandas as pd
from scipy import special, stats

from depmgam import delta_gam

SURVEYS, HAULS, YEARS, THETA = 400, 500, (2023, 2024, 2025), 1.5
FORMULA = "catch ~ factor(year) + s(lon, lat) + s(log(depth)) + offset(log(hours))"


def with_stock(places: pd.DataFrame) -> pd.DataFrame:
    """The depth, the chance of a catch, and the mean of the positive part before any truncation."""
    lon, lat, year = places["lon"], places["lat"], np.array([0, 0.4, -0.5])[places["year"] - YEARS[0]]
    depth = 20 + 280 * ((lon + 14) / 12) ** 2 * (1 + 0.3 * np.sin(lat))
    away = np.log(depth / 90) ** 2
    chance = special.expit(0.4 + year + 1.2 * np.sin(lon / 2) * np.cos(lat / 2) - 0.7 * away)
    amount = np.exp(1.2 + year + 0.8 * np.cos(lon / 2.5 + lat / 3) - 0.3 * away) * places["hours"]
    return places.assign(depth=depth, chance=chance, amount=amount)


def distribution(family: str, mean: pd.Series):
    return {
        "Gamma": stats.gamma(1.2, scale=mean / 1.2),
        "lognormal": stats.lognorm(1.0, scale=mean / np.exp(0.5)),
        "poisson": stats.poisson(mean),
        "nb": stats.nbinom(THETA, THETA / (THETA + mean)),
    }[family]


def survey(family: str, seed: int) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    lon, lat, hours = generator.uniform((-14, 47, 0.5), (-2, 56, 1.5), (HAULS, 3)).T
    year = generator.choice(YEARS, HAULS)
    hauls = with_stock(pd.DataFrame({"lon": lon, "lat": lat, "hours": hours, "year": year}))
    amounts = distribution(family, hauls["amount"])
    positive = amounts.isf(generator.random(HAULS) * amounts.sf(0))
    return hauls.assign(catch=positive * (generator.random(HAULS) < hauls["chance"]))


def main() -> bool:
    axes = np.linspace(-13.8, -2.2, 30), np.linspace(47.15, 55.85, 30), YEARS, [1.0]
    cells = with_stock(
        pd.MultiIndex.from_product(axes, names=["lon", "lat", "year", "hours"]).to_frame(False)
    )
    failed = False
    for family in ("Gamma", "lognormal", "poisson", "nb"):
        means = cells["chance"] * cells["amount"] / distribution(family, cells["amount"]).sf(0)
        truth = np.append(means.groupby(cells["year"]).sum(), means.sum())
        fits = [delta_gam(FORMULA, survey(family, seed), family=family) for seed in range(SURVEYS)]
        totals = [fit.total(cells, by="year") for fit in fits]
        corrected = np.mean([fit.total(cells, bias_correct=True)["estimate"].item() for fit in fits])
        held = 100 * np.mean([(each["lower"] < truth) & (truth < each["upper"]) for each in totals], axis=0)
        bias = np.mean([each["estimate"].iloc[-1] for each in totals]) / truth[-1] - 1
        print(
            f"{family:10} held in {held[:-1].mean():.1f}% of years, and in {held[-1]:.1f}% for their sum; "
            f"bias {bias:+.1%}, or {corrected / truth[-1] - 1:+.1%} with bias_correct=True"
        )
        failed |= not 89 <= held[-1] <= 99
    return failed
