import numpy as np
import pytest

import depmgam
import geofun
from depmgam.adults import adult_surfaces, haul_parameters
from depmgam.biomass import spatial_biomass
from depmgam.eggs import SpawningTime, egg_production, fit_incubation, stage_eggs
from depmgam.report import plot_map
from depmgam.simulate import Scenario, simulate_survey

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


@pytest.fixture(scope="module")
def biomass(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steps")
    survey = depmgam.read_survey(simulate_survey(Scenario(tows=90, hauls=14), seed=1).write(folder))
    geometry = geofun.survey_geometry(
        survey.tows["lon"], survey.tows["lat"], limits=survey.limits, cell_km=25
    )
    eggs = stage_eggs(survey.tows, fit_incubation(survey.incubation), SpawningTime(19, 1))
    adults = adult_surfaces(haul_parameters(survey.fish), geometry)
    return spatial_biomass(egg_production(eggs, geometry, mortality=0.25), adults)


def test_the_map_of_a_step_adds_up_to_its_total(biomass, drawn):
    area = biomass.geometry.grid["area"].to_numpy()
    eggs, ssb = plot_map(biomass.production), plot_map(biomass)
    assert (drawn(eggs, "cells")[0].get_array() * area).sum() * 1e6 == pytest.approx(biomass.production.total)
    assert (drawn(ssb, "cells")[0].get_array() * area).sum() == pytest.approx(biomass.table["ssb"]["all"])
    assert ssb.get_title("left").startswith("SSB: ") and "interval" not in ssb.get_title("left")
    assert drawn(plot_map(biomass.production, levels=[0, 10, 100], contours=True), "contours")


def test_adult_surfaces_are_mapped_with_their_hauls(biomass, drawn):
    ax = plot_map(biomass.adults, "S")
    np.testing.assert_array_equal(drawn(ax, "cells")[0].get_array(), biomass.adults.on_grid["S"])
    assert len(drawn(ax, "hauls")[0].get_offsets()) == 14
    assert plot_map(biomass.adults).get_title("left") == "Female weight, W"


def test_values_that_were_all_given_need_no_hauls(biomass, drawn):
    given = adult_surfaces(None, biomass.geometry, models={"W": 40, "R": 0.5, "F": 15_000, "S": 0.1})
    assert set(drawn(plot_map(given, "W"), "cells")[0].get_array()) == {40}


def test_what_a_step_lacks_is_refused_with_advice(biomass):
    with pytest.raises(depmgam.InputError, match="map the result of depmgam"):
        plot_map(biomass, cv=True)
    with pytest.raises(depmgam.InputError, match="Choose one of egg_production, p0, mortality"):
        plot_map(biomass.production, "ssb")
    with pytest.raises(depmgam.InputError, match="what egg_production, adult_surfaces or spatial_biomass"):
        plot_map(biomass.grid)
