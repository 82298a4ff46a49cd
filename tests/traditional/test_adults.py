import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import geofun
from depmgam import DepmWarning
from depmgam.adults import haul_parameters
from depmgam.resampling import Resampler
from depmgam.survey.settings import AdultSettings
from depmgam.traditional.adults import TraditionalAdults


def regional(small_hauls):
    """Thirty hauls of open ocean, so many of which lie in the southern region."""
    rng = np.random.default_rng(1)
    haul = np.repeat(range(30), 10)
    fish = pd.DataFrame({"haul": haul, "lon": -39.0, "lat": 40.1 + haul / 10, "sex": "F"})
    hauls = haul_parameters(fish.assign(weight=rng.normal(50, 4, 30)[haul]), fecundity=None)
    border = 40.05 + small_hauls / 10
    regions = {"south": shapely.box(-40, 40, -38, border), "north": shapely.box(-40, border, -38, 44)}
    lon, lat = (axis.ravel() for axis in np.meshgrid([-39.5, -38.5], np.arange(40.1, 44, 0.5)))
    geometry = geofun.survey_geometry(
        lon, lat, limits=shapely.box(-40, 40, -38, 44), regions=regions, cell_km=50
    )
    return hauls, TraditionalAdults.prepare(
        AdultSettings(R=0.5, F=20000, S=0.1), hauls, geometry, tuple(regions)
    )


@pytest.mark.filterwarnings("ignore:.*rest on 2 hauls")
@pytest.mark.parametrize("count", [2, 3, 6])
def test_the_replicates_of_a_small_region_have_the_textbook_error(count):
    hauls, adults = regional(count)
    draws = [Resampler(1, number) for number in range(600)]
    means = [adults.replicate(hauls, each.weights("hauls", 30), each)[0, 0] for each in draws]
    assert np.std(means) == pytest.approx(stats.sem(hauls.values["W"][:count]), rel=0.1)


def test_a_stock_that_lies_mostly_in_a_region_of_two_hauls_rests_on_those_two():
    with pytest.warns(DepmWarning, match='"south" rest on 2 hauls'):
        _, adults = regional(2)
    assert adults.effective_hauls("W", np.array([0.9, 0.1])) == 2
    assert adults.effective_hauls("W", np.array([0.0, 1.0])) == 28
