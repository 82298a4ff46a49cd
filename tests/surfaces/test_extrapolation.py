"""A simulated strip of sea whose eastern third no ship reached. Eggs rise steeply towards that end."""

import warnings

import numpy as np
import pytest
import shapely

from depmgam.biomass import spatial_biomass
from depmgam.eggs import egg_production
from depmgam.errors import DepmWarning
from depmgam.resampling import Resampler

STRIP, REACHED = shapely.box(-240, -20, 240, 20), shapely.box(-240, -20, 80, 20)
REGIONS = {"west": shapely.box(-300, -50, 0, 50), "east": shapely.box(0, -50, 300, 50)}


def patches(x, y):
    return 100 * np.exp(1.5 * np.cos((x - 90) / 20))


@pytest.fixture(scope="module")
def cut_short(sea):
    with warnings.catch_warnings(action="ignore"):
        return egg_production(*sea(patches, STRIP, reached=REACHED, regions=REGIONS), mortality=0.0)


def test_the_surface_does_not_follow_its_last_slope(cut_short):
    grid = cut_short.grid
    truth = patches(grid["x"] - grid["x"].min() - 238, 0) @ grid["area"] * 1e6
    assert cut_short.total == pytest.approx(truth, rel=0.35)


def test_the_shares_of_area_and_total_are_stated(cut_short):
    with pytest.warns(
        DepmWarning, match=r'extrapolated.* 3\d% of the area and \d+% of the egg production.*"east"'
    ):
        shares = spatial_biomass(cut_short).extrapolated
    # The reach ends about a spacing past the last tows, at 76 km.
    assert shares["area"].tolist() == pytest.approx([155 / 480, 0, 155 / 240], abs=0.02)


def test_replicates_vary_where_no_ship_went_and_only_there(cut_short):
    p0 = np.array([cut_short.with_extrapolation_error(cut_short, Resampler(1, n)).p0 for n in range(100)])
    beyond = cut_short.extrapolated
    totals = p0[:, beyond].sum(axis=1)
    assert (p0[:, ~beyond] == cut_short.p0[~beyond]).all()
    assert totals.std() > 0.3 * totals.mean()


@pytest.mark.filterwarnings("error")
def test_a_whole_survey_has_nothing_extrapolated(sea):
    production = egg_production(*sea(patches, REACHED), mortality=0.0)
    assert not spatial_biomass(production).extrapolated.to_numpy().any()
    assert production.with_extrapolation_error(production, Resampler(1, 1)) is production


@pytest.mark.filterwarnings("ignore")
def test_no_eggs_are_invented_past_a_line_of_empty_tows(sea):
    production = egg_production(*sea(lambda x, y: 300.0 * (x < -50), STRIP, reached=REACHED), mortality=0.0)
    assert spatial_biomass(production).extrapolated.loc["all", "egg_production"] < 0.01
