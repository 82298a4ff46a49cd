from dataclasses import replace

import pandas as pd
import pytest
import shapely

from depmgam.adults import adult_surfaces
from depmgam.biomass import spatial_biomass
from depmgam.eggs import Covariates, egg_production
from depmgam.errors import DepmWarning, InputError

BOX = shapely.box(-48, -64, 48, 64)


@pytest.fixture(scope="module")
def square(sea):
    return sea(lambda x, y: 100 + x, shapely.box(-24, -24, 24, 24))


def test_tows_in_another_order_along_a_parallel_are_refused(square):
    eggs, geometry = square
    swapped = eggs.tows.assign(lon=eggs.tows["lon"].to_numpy()[[1, 0, *range(2, len(eggs.tows))]])
    with pytest.raises(InputError, match="tow 1 is at"):
        Covariates(swapped, geometry)
    assert len(Covariates(eggs.tows.assign(lon=eggs.tows["lon"] + 360), geometry).at_tows()) == len(swapped)


def test_covariates_of_another_geometry_are_refused(sea, square):
    eggs, geometry = sea(lambda x, y: 100 + x, BOX)
    with pytest.raises(InputError, match="another geometry"):
        egg_production(eggs, geometry, mortality=0.0, covariates=Covariates(square[0].tows, square[1]))


@pytest.mark.parametrize("name", ["n", "exposure", "area", "row"])
def test_a_covariate_named_as_one_of_ours_is_refused(sea, name):
    eggs, geometry = sea(lambda x, y: 100 + x, BOX)
    tows = eggs.tows.assign(**{name: pd.Series(range(len(eggs.tows)))})
    with pytest.raises(InputError, match=f'"{name}", but that name is reserved'):
        egg_production(
            eggs, geometry, mortality=0.0, formula=f"~ {name}", covariates=Covariates(tows, geometry)
        )


def test_an_undeclared_missing_code_in_a_dataframe_is_named(square):
    eggs, geometry = square
    depth = (100 + geometry.stations["x"]).where(geometry.stations.index != 3, -999)
    with pytest.warns(DepmWarning, match='"depth", -999'):
        Covariates(eggs.tows.assign(depth=depth), geometry).at_tows(["depth"])


def test_adults_on_another_grid_of_the_same_size_are_refused(square):
    eggs, geometry = square
    adults = adult_surfaces(None, geometry, models={"W": 20, "R": 0.5, "F": 9000, "S": 0.1})
    with pytest.raises(InputError, match="different grids"):
        spatial_biomass(
            egg_production(eggs, geometry, mortality=0.0), replace(adults, cells=adults.cells + 1)
        )
