"""Real surveys with few stages and no spawning peak, where the observation model must step aside."""

import warnings

import pandas as pd
import pytest

import depmgam


@pytest.mark.parametrize(("cruise", "by_glm"), list(enumerate([0.341, 0.350, 0.121, 0.123, 0.536])))
def test_the_mortality_of_sole_eggs_is_that_of_r(validation_data, pick, cruise, by_glm):
    sole = pd.read_csv(validation_data / "gamair" / "sole.csv")
    sole = sole[sole["t"] == sorted(set(sole["t"]))[cruise]]
    sole = sole.assign(tow=sole.groupby(["lo", "la", "stage"]).cumcount()).rename(
        columns={"la": "lat", "lo": "lon"}
    )
    tows = sole.pivot(index=["tow", "lon", "lat"], columns="stage", values="eggs").add_prefix("stage_")
    ends = 24 * sole.groupby("stage")["a.1"].mean()
    settings = {"eggs": {}, "ageing": {"stage_end_hours": ends.tolist()}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", depmgam.DepmWarning)
        survey = depmgam.read_survey(settings, eggs=tows.reset_index().assign(efarea=1.0, temp=10.0))
        result = depmgam.run(survey, replicates=0)
    assert pick(result, "mortality") == pytest.approx(by_glm, abs=0.005)
    assert "observation" not in result.tables
