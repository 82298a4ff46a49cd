"""A year of a series whose own eggs say nothing of mortality."""

from dataclasses import replace

import pytest

import depmgam

pytestmark = pytest.mark.filterwarnings("ignore::depmgam.DepmWarning")


@pytest.fixture
def two_years(read_small, small_survey):
    """The second year has eggs in one column of two tows."""

    def run(column, **eggs):
        tows = small_survey.stations
        poor = tows.assign(**dict.fromkeys(tows.filter(regex="^stage_|^disintegrated$"), 0))
        poor.loc[[60, 120], column] = 3
        options = {"adults": None, "eggs": {"formula": "~ s(x, y, k=10)", **eggs}, "series": {"peels": 0}}
        years = [
            replace(read_small(tows=each, **options), year=at) for at, each in enumerate([tows, poor], 2001)
        ]
        return depmgam.run_series(years, replicates=2, jobs=1).results

    return run


def test_with_cohorts_it_takes_the_other_years_rate_and_says_so(two_years, pick):
    first, second = two_years("stage_3", estimator="cohorts")
    assert pick(second, "mortality") == pytest.approx(pick(first, "mortality"))
    assert "mortality-borrowed" in {finding.code for finding in second.findings}


def test_with_no_staged_egg_it_has_one_rate_under_a_formula(two_years, pick):
    first, second = two_years("disintegrated", mortality="~ region")
    assert pick(second, "mortality", region="North") == pytest.approx(pick(second, "mortality"))
    assert pick(second, "mortality") == pytest.approx(pick(first, "mortality"), abs=0.15)
