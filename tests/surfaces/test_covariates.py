import pandas as pd
import pytest
import shapely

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
