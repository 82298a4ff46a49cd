"""A public function checks its table as a run does."""

import numpy as np
import pandas as pd
import pytest

from depmgam import DepmWarning, InputError
from depmgam.biomass import biomass_without_adults
from depmgam.eggs import SpawningTime, StageEnds, fit_incubation, fit_lo_curve, stage_eggs
from depmgam.traditional import stratified_production, yolk_sac_cohorts

pytestmark = pytest.mark.filterwarnings("error")


def staged(tows):
    return stage_eggs(tows, StageEnds([20, 40]), SpawningTime(19))


def with_value(table, column, value):
    return table.assign(**{column: table[column].astype(object).mask(table.index == table.index[5], value)})


@pytest.mark.parametrize(
    ("column", "value"),
    [("temp", -9), ("temp", 99), ("temp", 0), ("stage_2", "x"), ("stage_2", 1e9), ("time", "soon")],
)
def test_an_impossible_value_of_a_tow_is_refused(tows, column, value):
    with pytest.raises(InputError, match=f'line 7, column "{column}"'):
        staged(with_value(tows, column, value))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda tows: with_value(tows, "stage_1", 9999), "far above the other counts"),
        (lambda tows: tows.assign(efarea=tows["efarea"] * 1e4), "unlike a plankton net"),
        (lambda tows: tows.assign(raising_factor=0.25), "lowers the count"),
        (lambda tows: pd.concat([tows, tows[:9]]), "repeat an earlier one"),
    ],
)
def test_a_doubtful_value_of_a_tow_is_named(tows, change, words):
    with pytest.warns(DepmWarning, match=words):
        staged(change(tows))


def test_dates_without_their_hours_cannot_age_eggs(tows):
    for dates in (tows["time"].str[:10], pd.to_datetime(tows["time"].str[:10])):
        with pytest.raises(InputError, match="no time of day"):
            staged(tows.assign(time=dates))


def test_headers_and_dates_are_read_as_in_a_file(tows):
    typed = tows.assign(
        time=pd.to_datetime(tows["time"]).dt.strftime("%d.%m.%Y %H:%M"), **{"Raising factor": 2}
    )
    with pytest.warns(DepmWarning, match="Day and month"):
        found = staged(typed.set_axis(tows.index[::-1]))
    np.testing.assert_array_equal(found.counts, 2 * staged(tows).counts)
    np.testing.assert_allclose(found.totals(0.3)[1], staged(tows).totals(0.3)[1])


@pytest.mark.parametrize("fit", [fit_incubation, fit_lo_curve])
def test_an_incubation_table_is_checked_even_if_it_was_a_surveys(clean, fit):
    samples = clean.incubation
    for column, value in (("temp", 99), ("hours", -9), ("stage_3", -9)):
        with pytest.raises(InputError, match=f'line 7, column "{column}"'):
            fit(with_value(samples, column, value).astype(float))
    with pytest.warns(DepmWarning, match="hours old"):
        fit(samples.assign(hours=samples["hours"] / 24))


def test_the_traditional_functions_check_their_tables(tows):
    with pytest.raises(InputError, match="not a sea temperature"):
        larvae = tows.assign(yolk_sac=1, temp=tows["temp"] * 1.8 + 32)
        yolk_sac_cohorts(larvae, hatching_hours="1008 / temp", end_hours=120)
    cohorts, stations = tows.assign(n=tows["stage_1"], age=0.5), tows.assign(area=100.0, positive=True)
    for words, given in {
        "unlike a plankton net": (cohorts.assign(efarea=500), stations),
        "repeat an earlier one": (pd.concat([cohorts, cohorts[:3]]), stations),
        "only in case": (cohorts, stations.assign(region=np.tile(["Shelf", "shelf"], 60))),
    }.items():
        with pytest.warns(DepmWarning, match=words):
            stratified_production(*given, mortality=0.3)


def test_a_code_for_a_missing_covariate_is_named():
    random = np.random.default_rng(1)
    years = pd.DataFrame(random.uniform(13, 15, (12, 4)), columns=["spawning_area", "p0", "sst", "ssb"])
    years.loc[11] = years.mean().mask(years.columns == "ssb")
    years["year"] = range(2000, 2012)
    with pytest.warns(DepmWarning, match='"sst": "-9" is unlike'):
        biomass_without_adults(with_value(years, "sst", -9), covariates=["sst"])
