"""Eggs with a row per tow and stage."""

import pandas as pd
import pytest

from depmgam import InputError
from depmgam.survey import read_survey

TWO_STAGES = {"ageing": {"stage_end_hours": [20, 40]}}


def long_table(*rows):
    table = pd.DataFrame(rows, columns=["station", "stage", "count", "raising_factor"])
    return table.assign(lon=-5.0, lat=45 + table["station"] / 10, temp=14.0, efarea=0.05)


def test_long_form_joins_parts_of_a_stage_and_raises_each_by_its_own_factor():
    rows = [
        (1, "IA", 2, 10),
        (1, "IB", 3, 10),
        (1, "II", 4, 1),
        (2, None, 0, 1),
        (3, "2", 5, 4),
        (4, "1", None, 1),
        (4, "2", 6, 1),
    ]
    survey = read_survey(TWO_STAGES, eggs=long_table(*rows))
    assert survey.tows[["stage_1", "stage_2", "raising_factor"]].to_numpy().tolist() == [
        [50, 4, 1],
        [0, 0, 1],
        [0, 5, 4],
    ]
    assert [p.lines for p in survey.problems if p.severity == "set aside"] == [(7,), (8,)]


def test_long_form_counts_a_tow_s_column_of_disintegrated_eggs_once():
    table = long_table(*[(station, stage, 1, 1) for station in range(3) for stage in (1, 2)])
    assert (
        read_survey(TWO_STAGES, eggs=table.assign(disintegrated=4)).tows["disintegrated"].tolist() == [4] * 3
    )


def test_a_row_that_has_lost_its_position_takes_its_whole_tow_with_it():
    table = long_table(*[(station, stage, 1, 1) for station in range(4) for stage in (1, 2)])
    table.loc[1, "lat"] = None
    assert read_survey(TWO_STAGES, eggs=table).tows["station"].tolist() == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((1, 1, 2, 1), "repeats an earlier"),
        ((1, 3, 2, 1), "past the 2 stages"),
        ((1, None, 2, 1), "stage is blank"),
        ((1, -2, 2, 1), "not a stage"),
    ],
)
def test_long_form_refuses_eggs_that_it_would_lose_or_count_twice(row, cause):
    with pytest.raises(InputError, match=cause):
        read_survey(TWO_STAGES, eggs=long_table((1, 1, 2, 1), (2, 1, 0, 1), (3, 1, 0, 1), row))


def test_long_form_with_no_empty_tow_is_pointed_out():
    (problem,) = read_survey(
        TWO_STAGES, eggs=long_table(*[(n / 10, 1 + n % 2, 2, 1) for n in range(40)])
    ).problems
    assert "Every tow has eggs" in problem.message


def test_a_column_of_disintegrated_eggs_is_raised_whatever_the_other_rows_hold():
    table = long_table((1, 1, 0, 8), (2, 1, 3, 10), (2, 2, 1, 2), (3, 1, 2, 4), (3, 2, 0, 1))
    tows = read_survey(TWO_STAGES, eggs=table.assign(disintegrated=5)).tows
    assert (tows["disintegrated"] * tows["raising_factor"]).tolist() == [40, 5 * 32 / 4, 20]
