import warnings

import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning
from depmgam.adults import haul_parameters, spawning_fraction_glm
from depmgam.traditional import haul_mean


@pytest.fixture
def females():
    """Ten hauls of 40 females. In each, a tenth are hydrated and a tenth have follicles of each of days 1 and
    2."""
    day = np.tile([-1, 1, 2, *[-1] * 7], 40).astype(float)
    table = pd.DataFrame({"haul": np.arange(400) // 40, "pof_day": day, "hydrated": np.arange(400) % 10 == 0})
    return table.assign(lon=-9.0, lat=40.0, sex="F")


def by_hauls(females, days, correct_day_0=True):
    hauls = haul_parameters(females, fecundity=None, spawning_days=days, correct_day_0=correct_day_0)
    return haul_mean(hauls.values["S"], hauls.sizes["S"]).value


@pytest.mark.parametrize("others_read", [40, 20])
@pytest.mark.parametrize("hydrated_as", [np.nan, 0], ids=["not sectioned", "all entered as day 0"])
@pytest.mark.parametrize(("days", "correct"), [((0,), True), ((0, 1), True), ((1, 2), False), ((1, 2), True)])
@pytest.mark.filterwarnings("ignore:Follicles were read")
def test_s_is_true_however_the_hydrated_females_were_sectioned(
    females, others_read, hydrated_as, days, correct
):
    read = females["pof_day"].where(females.index % 40 < others_read)
    assert by_hauls(
        females.assign(pof_day=read.mask(females["hydrated"], hydrated_as)), days, correct
    ) == pytest.approx(0.1)


def test_hydrated_females_that_were_not_sectioned_are_pointed_out_where_they_matter(females):
    unread = females.assign(pof_day=females["pof_day"].mask(females["hydrated"]))
    with pytest.warns(DepmWarning, match="read in 0% of the hydrated females but 100%"):
        by_hauls(unread, (0,))
    with warnings.catch_warnings(action="error"):
        by_hauls(unread, (1, 2))


@pytest.mark.parametrize("days", [(1, 2), (1,), (0,), (0, 1)])
@pytest.mark.parametrize("correct", [True, False])
def test_the_glm_and_the_hauls_have_one_spawning_fraction(small_survey, days, correct):
    fish = small_survey.adults
    fitted = spawning_fraction_glm(fish, "~ 1", days=days, correct_day_0=correct).fitted.iloc[0]
    assert fitted == pytest.approx(by_hauls(fish, days, correct), rel=1e-6)
