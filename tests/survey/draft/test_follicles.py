"""`init` never takes the follicles' stages for their days."""

import tomllib

import pandas as pd
import pytest

from depmgam.survey import draft_settings

STAGES, DAYS = [0, 1, 3, 5, 6], [-9, 0, 1, 2, 2]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"POFage": STAGES, "POFageS": DAYS}, {"pof_day": {"column": "POFageS", "codes": {"-9": "none"}}}),
        ({"POFage": STAGES}, {"pof_stage": "POFage"}),
        ({"Estadio FPO": [1, 2, 3, 1, 2]}, {"pof_stage": "Estadio FPO"}),
        ({"POF": [0, 1, 2, 3, 1]}, {"pof_day": "POF"}),
    ],
)
def test_days_are_preferred_and_stages_ask_for_their_hours(tmp_path, columns, expected):
    fish = pd.DataFrame({"haul": 1, "lon": -4.0, "lat": 45.0, "sex": "F", "weight": 40.0, **columns})
    fish.to_csv(tmp_path / "fish.csv", index=False)
    text = draft_settings(tmp_path, folder=tmp_path)
    assert tomllib.loads(text)["adults"]["columns"] == expected
    assert ("[adults.follicles]" in text) == ("pof_stage" in expected)
