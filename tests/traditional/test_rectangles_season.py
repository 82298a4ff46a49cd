from datetime import date

import numpy as np
import pandas as pd
import pytest

from depmgam.survey.settings.season import SeasonSettings
from depmgam.traditional.rectangles_season import across_gaps, annual_ssb, season_parts

ONE_PERIOD = {
    "start": date(2022, 1, 1),
    "end": date(2022, 1, 30),
    "periods": {"1": ("2022-01-11", "2022-01-20")},
}


def test_a_gap_takes_the_value_at_its_middle_on_the_line_to_zero():
    season = SeasonSettings(**ONE_PERIOD)
    assert season_parts(season)["days"].tolist() == [10, 10, 10]
    np.testing.assert_allclose(across_gaps(season, np.array([9.0])), [3, 9, 3])


def test_the_published_mackerel_biomass_of_2022():
    season = SeasonSettings(**ONE_PERIOD, female_share=0.5, weight_factor=1.08)
    assert annual_ssb(2.093e15, 1268, season) == pytest.approx(3.565e6, rel=2e-4)


def test_the_horse_mackerel_periods_of_2022(validation_data):
    table = pd.read_csv(validation_data / "ices-mackerel" / "horse_mackerel_periods_2022.csv")
    dated = table.dropna(subset="dates").set_index("period")
    whole, periods = dated.iloc[0], dated.iloc[1:]
    spans = {name: (row["dates"], row["datee"]) for name, row in periods.iterrows()}
    season = SeasonSettings(start=whole["dates"], end=whole["datee"], periods=spans)
    annual = season_parts(season)["days"] * across_gaps(season, periods["DEP"].to_numpy())
    np.testing.assert_allclose(annual, table["AEP"][table["AEP"] > 0], rtol=1e-9)
    assert annual.sum() == pytest.approx(5.513e14, rel=1e-4)
