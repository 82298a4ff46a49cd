from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import geofun
from depmgam import Estimate, InputError
from depmgam.adults import Fecundity, adult_surfaces, haul_parameters
from depmgam.biomass.grid import inflation_of
from depmgam.resampling import Resampler
from depmgam.surfaces import Covariates


@pytest.fixture(scope="module")
def geometry():
    """A box of open ocean."""
    lon, lat = np.meshgrid(np.linspace(-39.8, -38.2, 5), np.linspace(40.2, 45.8, 12))
    return geofun.survey_geometry(lon.ravel(), lat.ravel(), limits=shapely.box(-40, 40, -38, 46), cell_km=25)


def hauls(number, seed, north=46, fraction=0.1):
    """Females that gain 5 g a degree northwards, and spawn at one rate everywhere."""
    rng, size = np.random.default_rng(seed), number * 30
    lon, lat = (np.repeat(rng.uniform(*span, number), 30) for span in ((-40, -38), (40, north)))
    weight = 40 + 5 * (lat - 40) + rng.normal(0, 4, size)
    fish = pd.DataFrame({"haul": np.arange(size) // 30, "lon": lon, "lat": lat, "weight": weight})
    fish = fish.assign(
        sex=rng.choice(["F", "M"], size),
        ovary_free_weight=weight / 1.1,
        pof_day=rng.choice([0, 1, 2, -1], size, p=[fraction] * 3 + [1 - 3 * fraction]),
    )
    return haul_parameters(fish, fecundity=Fecundity(0, 400))


def test_a_true_trend_is_found_and_a_flat_parameter_stays_flat(geometry):
    found = adult_surfaces(hauls(60, 1), geometry).on_grid
    np.testing.assert_allclose(found["W"], 40 + 5 * (geometry.grid["lat"] - 40), atol=2.5)
    assert np.ptp(found["S"]) < 0.005


def test_few_hauls_give_the_pooled_means(geometry):
    few = hauls(10, 1)
    for name, values in adult_surfaces(few, geometry).on_grid.items():
        np.testing.assert_allclose(values, np.average(few.values[name], weights=few.sizes[name]), rtol=1e-5)


def test_a_handful_of_hauls_is_pointed_out(geometry):
    with pytest.warns(UserWarning, match="very few hauls: W on 3"):
        adult_surfaces(hauls(3, 1), geometry)


def test_a_trend_is_not_carried_past_the_hauls(geometry):
    found = adult_surfaces(hauls(40, 1, north=42), geometry)
    assert found.on_grid["W"].max() < 51
    assert found.far[geometry.grid["lat"] > 44].all()


def test_a_batch_is_never_mapped_below_every_hauls(geometry):
    """A line through batches that grow tenfold with latitude passes below zero among the hauls."""
    sampled = hauls(60, 1)
    batches = 100 * 10 ** (sampled.places["lat"].to_numpy() / 3 - 13)
    steep = replace(sampled, values={**sampled.values, "F": batches})
    found = adult_surfaces(steep, geometry, models={"F": "~ y"})
    assert found.fits["F"].fitted.min() < 0
    assert found.on_grid["F"].min() == pytest.approx(batches.min())


@pytest.mark.slow
def test_the_correction_removes_the_bias_of_dividing_by_a_noisy_s(geometry):
    models = {"W": 50, "R": 0.5, "F": 20_000}
    found = [adult_surfaces(hauls(10, seed, fraction=0.08), geometry, models=models) for seed in range(250)]
    s, inflation = np.array([(each.on_grid["S"][0], inflation_of(each)[0]) for each in found]).T
    assert np.mean(s.mean() / s) > 1.035
    assert np.mean(s.mean() / s / inflation) == pytest.approx(1, abs=0.012)


def test_replicates_keep_the_covariance_of_weight_and_fecundity(geometry):
    found = adult_surfaces(hauls(12, 1), geometry, models={"S": Estimate(0.1, 0.02)})
    draws = [Resampler(1, number) for number in range(300)]
    replicates = [found.replicate(each.weights("hauls", 12), each).on_grid for each in draws]
    w, f, s = np.array([[each[name][0] for name in "WFS"] for each in replicates]).T
    assert np.corrcoef(w, f)[0, 1] > 0.999
    assert w.std() == pytest.approx(found.hauls.values["W"].std(ddof=1) / np.sqrt(12), rel=0.2)
    assert (s.mean(), s.std()) == pytest.approx((0.1, 0.02), rel=0.15)


def test_one_haul_or_no_spawner_is_refused_with_the_remedy(geometry):
    with pytest.raises(InputError, match=r"at least 2 hauls.*value = "):
        adult_surfaces(hauls(1, 1), geometry)
    barren = hauls(8, 1)
    with pytest.raises(InputError, match="S is zero in every haul"):
        adult_surfaces(replace(barren, values={**barren.values, "S": np.zeros(8)}), geometry)


def test_a_region_of_few_hauls_is_pointed_out(geometry):
    found = hauls(30, 1)
    border = np.sort(found.places["lat"])[1:3].mean()
    regions = {"south": shapely.box(-40, 40, -38, border), "north": shapely.box(-40, border, -38, 46)}
    stations = geometry.stations
    divided = geofun.survey_geometry(
        stations["lon"], stations["lat"], limits=geometry.limits, regions=regions, cell_km=25
    )
    with pytest.warns(UserWarning, match='"south" has only 2 hauls with W, R, F, S') as caught:
        adult_surfaces(found, divided)
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:.*outside the range sampled")
def test_a_covariate_may_have_the_name_of_its_parameter(geometry):
    found, salinity = hauls(30, 1), 35 + np.sin(geometry.stations["lat"])
    covariates = Covariates(geometry.stations.assign(S=salinity, salinity=salinity), geometry)
    short, long = (
        adult_surfaces(
            found, geometry, models={"S": f"~ {name}", "W": "constant"}, covariates=covariates
        ).on_grid["S"]
        for name in ("S", "salinity")
    )
    np.testing.assert_allclose(short, long)
