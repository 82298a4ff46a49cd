import pytest

import depmgam
from depmgam.adults import haul_parameters
from depmgam.traditional import haul_mean


@pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")
def test_adults_alone_give_the_means_over_their_hauls_and_no_biomass(small_survey, pick):
    survey = depmgam.read_survey({"adults": dict.fromkeys("WRFS", "constant")}, adults=small_survey.adults)
    hauls = haul_parameters(survey.fish)
    plain, replicated = depmgam.run(survey, replicates=0), depmgam.run(survey, replicates=60)
    assert set(plain.estimates["quantity"]) == {"W", "R", "F", "S", "daily_fecundity"}
    for name in "WS":
        mean = haul_mean(hauls.values[name], hauls.sizes[name])
        assert pick(plain, name, method="traditional") == pytest.approx(mean.value)
        assert pick(plain, name, "se", method="traditional") == pytest.approx(mean.se, rel=1e-4)
        assert pick(replicated, name, "se", method="traditional") == pytest.approx(mean.se, rel=0.3)
        assert plain.grid[name].to_numpy() == pytest.approx(mean.value)
