import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from depmgam.adults import (
    batch_fecundity_glm,
    spawning_fraction_glm,
    spawning_season,
)
from depmgam.biomass import annual_fecundity
from depmgam.errors import InputError
from depmgam.estimate import Estimate

POPULATION = pd.DataFrame(
    {
        "length": [14.0, 17.0, 20.0],
        "abundance": [5e9, 3e9, 1e9],
        "female_share": 0.5,
        "mature_share": [0.4, 0.9, 1.0],
        "gutted_weight": [19.0, 34.0, 56.0],
        "relative_weight": 1.0,
    }
)


def test_models_with_area_and_year_predict_for_the_populations_own(sardine):
    rng = np.random.default_rng(1)
    fish, females = sardine.batches(rng, 800), sardine.follicles(rng, 400)
    fish = fish.assign(area=rng.choice(["W", "S"], 800), year=rng.choice([2002, 2005], 800))
    fish["batch_fecundity"] *= np.where(fish.area == "W", 1.5, 1)
    females = females.assign(
        area=np.where(females.haul % 2, "W", "S"), year=2002 + 3 * (females.haul % 3 > 0)
    )
    models = {
        "batch_fecundity": batch_fecundity_glm(fish, "~ gutted_weight * area + factor(year)"),
        "spawning_fraction": spawning_fraction_glm(females, "~ length + area + factor(year)"),
    }
    west, south = (annual_fecundity(POPULATION.assign(area=a, year=2005), season=200, **models) for a in "WS")
    assert west.population.value / south.population.value == pytest.approx(1.5, rel=0.15)
    assert "per mature female" in repr(west)


def test_annual_fecundity_is_unbiased_and_its_error_matches_the_spread(sardine):
    rng, found = np.random.default_rng(2), []
    for _ in range(50):
        found.append(
            annual_fecundity(
                POPULATION,
                batch_fecundity=batch_fecundity_glm(sardine.batches(rng)),
                spawning_fraction=spawning_fraction_glm(sardine.follicles(rng), "~ length"),
                season=spawning_season(sardine.landings(rng), length_breaks=[16]),
            )
        )
    fish = POPULATION
    batch, days = (
        1110.40 + 413.96 * fish.gutted_weight - 3633.65,
        30 * np.array([sardine.SMALL, sardine.LARGE, sardine.LARGE]).sum(axis=1),
    )
    truth = fish.abundance * 0.5 * fish.mature_share * batch * expit(-2.2 + 0.1 * (fish.length - 17)) * days
    totals = np.array([each.population.value for each in found])
    assert totals.mean() == pytest.approx(truth.sum(), rel=0.03)
    assert np.mean([each.population.se for each in found]) == pytest.approx(totals.std(), rel=0.25)
    assert np.mean([each.table.eggs for each in found], axis=0) == pytest.approx(truth, rel=0.06)


def test_the_south_coast_in_2005_is_near_nunes():
    # Table 2 prints only stock-wide means, so the stock is one class, with equal sexes.
    stock = pd.DataFrame(
        {"length": [18], "abundance": [2.39e9], "female_share": [0.5], "mature_share": [1.0]}
    )
    found = annual_fecundity(
        stock,
        batch_fecundity=371 * 50.6,
        spawning_fraction=Estimate(0.139, 0.017),
        season=103,
        abundance_cv=0.2,
    )
    assert found.per_female.value == pytest.approx(24.44e4, rel=0.11)
    assert found.population.value == pytest.approx(2.77e14, rel=0.17)
    assert found.per_female.cv == pytest.approx(0.017 / 0.139)
    assert found.population.cv == pytest.approx(np.hypot(0.017 / 0.139, 0.2))


def test_a_class_too_small_for_the_fecundity_line_is_named(sardine):
    fit = batch_fecundity_glm(sardine.batches(np.random.default_rng(1)))
    with pytest.raises(InputError, match="line 2: the model gives this class no batch_fecundity"):
        annual_fecundity(
            POPULATION.assign(gutted_weight=[1, 34, 56]),
            batch_fecundity=fit,
            spawning_fraction=0.1,
            season=200,
        )
