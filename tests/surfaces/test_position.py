"""Simulated waters that land parts: a rich side and a poor one, joined by a gradient round the land."""

import numpy as np
import pytest
import shapely
from scipy.special import expit

from depmgam.eggs import Covariates, egg_production
from depmgam.errors import DepmWarning, InputError
from depmgam.surfaces import nearest_sampled_cell

BOX = shapely.box(-48, -64, 48, 64)
SHORES = {
    "peninsula": (shapely.box(-2, -30, 2, 400), lambda x, y: np.arctan2(x, y + 30) % (2 * np.pi) - np.pi),
    "island": (shapely.box(-2, -40, 2, 40), lambda x, y: -np.sign(x) * np.maximum(48 - np.abs(y), 0) / 10),
}


def density(shore):
    return lambda x, y: 10 * 100 ** expit(2 * SHORES[shore][1](x, y))


@pytest.fixture(scope="module")
def gulfs(sea):
    return sea(density("peninsula"), BOX, SHORES["peninsula"][0])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("shore", SHORES)
def test_eggs_are_not_carried_over_the_land(sea, shore):
    eggs, geometry = sea(density(shore), BOX, SHORES[shore][0])
    grid = geometry.grid
    truth, poor_shore = (
        density(shore)(grid["x"], grid["y"]),
        grid["x"].between(0, 8) & grid["y"].between(-10, 25),
    )

    def excess(distance):
        covariates = Covariates(eggs.tows, geometry, distance=distance)
        p0 = egg_production(eggs, geometry, mortality=0.0, covariates=covariates).p0
        return p0[poor_shore].mean() / truth[poor_shore].mean()

    assert abs(excess("auto") - 1) < (excess("straight") - 1) / 3


def test_a_covariate_keeps_to_its_own_gulf(gulfs):
    eggs, geometry = gulfs
    tows = eggs.tows.assign(gulf=np.where(geometry.stations["x"] < 0, "west", "east"))
    tows["salinity"] = 35 + SHORES["peninsula"][1](geometry.stations["x"], geometry.stations["y"])
    grid = Covariates(tows, geometry).on_grid(["gulf", "salinity"]).query("y > -10")
    assert ((grid["gulf"] == "west") == (grid["x"] < 0)).all()
    np.testing.assert_allclose(grid["salinity"], 35 + SHORES["peninsula"][1](grid["x"], grid["y"]), atol=0.25)


def test_a_gulf_with_no_haul_takes_the_values_at_its_mouth_and_not_those_over_the_land(gulfs):
    covariates = Covariates(gulfs[0].tows, gulfs[1])
    grid, hauls = covariates.on_grid(), covariates.at_tows().query("x < 0")
    source = grid.iloc[nearest_sampled_cell(grid, hauls)]
    assert (source["y"].to_numpy()[(grid["x"] > 0) & (grid["y"] > 40)] < 0).all()


def test_an_open_coast_goes_by_straight_distance_unless_the_user_chooses(sea):
    eggs, geometry = sea(lambda x, y: 100 + x, BOX, shapely.box(48, -400, 200, 400))
    assert Covariates(eggs.tows, geometry).position == "x, y"
    assert Covariates(eggs.tows, geometry, distance="sea").position == "x_sea, y_sea"
    named, plain = (
        egg_production(eggs, geometry, mortality=0.0, formula=f"~ s({position}, k=10)").total
        for position in ("x_sea, y_sea", "x, y")
    )
    assert named == pytest.approx(plain, rel=0.005)
    with pytest.raises(InputError, match="distance must be one of"):
        Covariates(eggs.tows, geometry, distance="soap")


def test_along_is_named_where_it_jumps_between_the_shores_of_a_gulf(sea):
    gulf = shapely.box(-24, -100, 24, 100)
    eggs, geometry = sea(lambda x, y: 100 + x, gulf, shapely.box(-300, -100, 300, 300) - gulf)
    with pytest.warns(DepmWarning, match='"along", which jumps'):
        Covariates(eggs.tows, geometry).on_grid(["along"])
