import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError
from depmgam.adults import (
    Fecundity,
    fit_fecundity,
    fit_ogive,
    haul_parameters,
    spawning_fraction_glm,
    spawning_season,
)

FISH = pd.DataFrame(
    {
        "haul": [1, 1, 2, 2],
        "lon": -9.0,
        "lat": 40.0,
        "sex": "F",
        "pof_day": [1, -1, 2, -1],
        "month": 1,
        "active": 1,
    }
).assign(
    weight=[44, 55, 66, 77], ovary_free_weight=[40, 50, 60, 70], batch_fecundity=[16e3, 21e3, 23e3, 29e3]
)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (haul_parameters, {"sex_ratio": "fifty-fifty"}),
        (haul_parameters, {"fecundity": "linear"}),
        (haul_parameters, {"spawning_days": [4]}),
        (haul_parameters, {"spawning_days": [-1]}),
        (haul_parameters, {"spawning_days": []}),
        (haul_parameters, {"spawning_days": [1, 1]}),
        (haul_parameters, {"spawning_days": "12"}),
        (haul_parameters, {"correct_day_0": "no"}),
        (haul_parameters, {"correct_hydration": "false"}),
        (haul_parameters, {"follicle_days": np.zeros((3, 4)), "fecundity": None}),
        (fit_fecundity, {"model": "quadratic"}),
        (fit_fecundity, {"through_origin": "no"}),
        (fit_fecundity, {"through_origin": True, "model": "power"}),
        (spawning_fraction_glm, {"days": 1}),
        (spawning_fraction_glm, {"correct_day_0": "no"}),
        (spawning_season, {"days_per_month": 1}),
    ],
)
def test_an_unknown_option_is_refused_by_name(function, options):
    with pytest.raises(InputError, match=next(iter(options))):
        function(FISH, **options)


def test_sex_codes_and_follicle_hours_are_refused():
    with pytest.raises(InputError, match="which sex"):
        haul_parameters(FISH.assign(sex=2))
    with pytest.raises(InputError, match="not a follicle day"):
        haul_parameters(FISH.assign(pof_day=24))


def test_weights_in_kilograms_and_a_cv_in_percent_are_pointed_out():
    with pytest.warns(DepmWarning, match="kilograms"):
        haul_parameters(FISH.assign(weight=0.05), fecundity=None)
    with pytest.raises(InputError, match="not a percentage"):
        Fecundity(0, 400, cv=10)


def test_fish_picked_on_purpose_do_not_move_the_ogive(small_survey):
    females = small_survey.adults.query("sex == 'F'")
    picked = females[:200].assign(random=0, mature=1, length=females["length"].min())
    assert fit_ogive(pd.concat([females, picked])).half == fit_ogive(females).half
