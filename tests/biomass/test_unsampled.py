import numpy as np
import pandas as pd
import pytest

from depmgam.biomass import biomass_without_adults
from depmgam.errors import DepmWarning, InputError


@pytest.fixture
def series(published):
    return pd.read_csv(published / "biscay_anchovy_series.csv")


def test_biscay_anchovy_2002_is_within_its_error_of_the_provisional_estimate_of_ices(series):
    # The provisional egg production was later cut by 19%, to 2.3421e12 over 35,980 km².
    series.loc[len(series)] = [2002, np.nan, 2.3421e12 / 0.81 / 35980e6, 35980, np.nan]
    predicted = biomass_without_adults(series).table.loc["2002"]
    # ICES's model also had the temperature, whose value in 2002 is not printed.
    assert predicted.ssb == pytest.approx(51000, abs=predicted.se)
    assert predicted.cv == pytest.approx(0.17, abs=0.03)


@pytest.mark.filterwarnings("ignore:.*extrapolation")
@pytest.mark.slow
def test_the_prediction_interval_covers_95_percent_of_years():
    rng, covered = np.random.default_rng(1), []
    for _ in range(150):
        area, p0, temp = rng.lognormal(10.5, 0.4, 15), rng.lognormal(4, 0.3, 15), rng.normal(16, 1, 15)
        ssb = 0.02 * area * p0 * np.exp(-0.1 * (temp - 16)) * rng.lognormal(0, 0.2, 15)
        years = pd.DataFrame({"year": range(15), "spawning_area": area, "p0": p0, "temp": temp})
        table = biomass_without_adults(
            years.assign(ssb=np.r_[ssb[:9], [np.nan] * 6]), covariates=["temp"]
        ).table
        covered += list((table.lower < ssb[9:]) & (ssb[9:] < table.upper))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


def test_a_year_unlike_the_others_is_pointed_out_and_a_short_series_is_refused(series):
    with pytest.warns(DepmWarning, match="2000 are unlike"):
        biomass_without_adults(series.assign(p0=series.p0.mask(series.year == 2000, 3.45)))
    with pytest.raises(InputError, match="Only 4 years"):
        biomass_without_adults(series[6:])
