"""Eggs in a table of their own."""

import pandas as pd
import pytest

STAGES = ["stage_1", "stage_2"]


@pytest.fixture
def counts(tows, melt):
    return melt(tows).query("count > 0")[["station", "stage", "count"]]


@pytest.fixture
def hauls(tows):
    return tows.drop(columns=STAGES)


def test_the_rows_of_tows_that_are_not_used_are_not_read(inspect, tows, hauls, counts):
    counts = counts.assign(stage=counts["stage"].astype(object).where(counts["station"] <= 100, "larva"))
    hauls = hauls.assign(
        ELHaulFlag=[""] * 100 + ["U"] * 20, efarea=hauls["efarea"].where(hauls.index < 100, 0)
    )
    found = inspect(hauls, counts=counts, where="station <= 110")
    assert [(p.severity, p.lines) for p in found.problems] == [("set aside", tuple(range(102, 112)))]
    assert found.survey.tows[STAGES].sum().tolist() == tows[:100][STAGES].sum().tolist()


@pytest.mark.parametrize("header", ["raising_factr", "SubFactor", "Split"])
def test_a_factor_under_another_name_is_named_and_the_remedy_works(inspect, hauls, counts, advised, header):
    counts[header] = 4
    (problem,) = inspect(hauls, counts=counts).problems
    found = inspect(hauls, {"egg_counts": {"columns": advised(problem)}}, counts)
    assert (found.problems, found.survey.tows["raising_factor"].max()) == ((), 4)


def test_tows_that_a_filter_of_the_counts_empties_are_named(inspect, hauls, counts):
    counts["ship"] = ["A" if station <= 100 else "B" for station in counts["station"]]
    (problem,) = inspect(hauls, {"egg_counts": {"where": "ship == 'A'"}}, counts).problems
    assert set(problem.lines) == set(counts.query("ship == 'B'")["station"] + 1)


def test_a_ship_whose_counts_never_arrived_is_named(inspect, hauls, counts):
    hauls["ship"] = ["A"] * 90 + ["B"] * 30
    (problem,) = inspect(hauls, counts=counts.query("station <= 90")).problems
    assert 'ship "B"' in problem.message


def test_labels_that_come_back_each_year_do_not_add_two_years_of_eggs(inspect, tows, hauls, counts):
    hauls, counts = (pd.concat([t.assign(year=2024), t.assign(year=2023)]) for t in (hauls, counts))
    assert "also labels a tow" in str(inspect(hauls, counts=counts, where="year == 2024"))
    found = inspect(hauls, {"egg_counts": {"where": "year == 2024"}}, counts, where="year == 2024")
    assert (found.problems, found.survey.tows["stage_1"].sum()) == ((), tows["stage_1"].sum())


def test_two_staging_scales_are_refused_until_they_are_said_to_agree(inspect, hauls, counts, advised):
    counts["DevScale"] = ["A" if station <= 100 else "B" for station in counts["station"]]
    (error,) = inspect(hauls, counts=counts).errors
    assert inspect(hauls, {"egg_counts": advised(error)}, counts).problems == ()
