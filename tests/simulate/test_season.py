import json

import numpy as np
import pytest

from depmgam import InputError, read_survey
from depmgam.simulate import SeasonScenario, simulate_season
from depmgam.simulate.stock import survey_area


def test_the_mean_catch_of_a_day_long_period_is_that_days_true_production():
    season = simulate_season(SeasonScenario(periods=1, period_days=1, tows=3000, patchiness=0, net_area=2))
    tows = season.stations
    p0 = tows["stage_1"] / tows["efarea"] / (np.exp(6.9) * tows["temp"] ** -1.31 / 24)
    day = tows["time"].dt.tz_localize(None).dt.normalize().iloc[0]
    assert p0.sum() * survey_area().area * 1e6 / 3000 == pytest.approx(season.curve[day], rel=0.03)


def test_the_files_are_read_with_no_problem_and_the_truth_obeys_the_biomass_equation(tmp_path):
    season = simulate_season(SeasonScenario(tows=40, fecundity_cv=0))
    survey = read_survey(season.write(tmp_path))
    assert (survey.problems, len(survey.tows)) == ((), len(season.stations))
    truth, given = json.loads((tmp_path / "truth.json").read_bytes()), survey.settings.season
    grams = season.curve.sum() / given.realised_fecundity.value / given.female_share * given.weight_factor
    assert grams / 1e6 == pytest.approx(truth["ssb"])


def test_periods_must_fit_in_the_season():
    with pytest.raises(InputError, match="do not fit"):
        SeasonScenario(periods=9, period_days=20)
