"""A `where` that chooses stages or a species leaves empty tows, and one that chooses tows leaves none."""

import pandas as pd
import pytest

ONE_STAGE = {"ageing": {"stage_end_hours": [20]}}
SARDINE = "Sardina pilchardus"


@pytest.mark.parametrize("where", ["stage == 1 & lat < 46", "(lat < 46 & stage < 2) & count > 0"])
def test_a_tow_whose_stages_are_all_left_out_is_empty(inspect, tows, melt, where):
    rows = melt(tows)
    found = inspect(rows.assign(stage=rows["stage"].where(rows["count"] > 0)), ONE_STAGE, where=where)
    assert found.survey.tows["stage_1"].tolist() == tows.query("lat < 46")["stage_1"].tolist()
    assert found.problems == ()


def test_a_choice_that_mixes_tows_and_stages_says_what_it_loses(inspect, tows, melt):
    found = inspect(melt(tows), ONE_STAGE, where="stage == 1 | lat > 90")
    assert f"{len(tows.query('stage_1 == 0 and stage_2 > 0'))} tows lost every row" in str(found.problems[0])


@pytest.mark.parametrize("long", [False, True])
def test_a_tow_with_another_species_only_is_empty(inspect, tows, melt, long):
    ours = tows.query("stage_1 + stage_2 > 0").assign(Especie=SARDINE)
    theirs = tows.assign(stage_1=7, Especie="Engraulis encrasicolus")
    table = pd.concat([melt(theirs), melt(ours)] if long else [theirs, ours])
    found = inspect(table, where=f"Especie == '{SARDINE}'").survey.tows.sort_values("time")
    assert (
        found[["stage_1", "stage_2"]].to_numpy().tolist() == tows[["stage_1", "stage_2"]].to_numpy().tolist()
    )


def test_another_species_own_survey_adds_no_empty_tows(inspect, tows):
    tows["species"] = [SARDINE] * 60 + ["Engraulis encrasicolus"] * 60
    assert len(inspect(tows, where=f"species == '{SARDINE}'").survey.tows) == 60


@pytest.mark.parametrize(
    ("spelling", "named"),
    [
        (f"{SARDINE} (Walbaum, 1792)", True),
        ("S. pilchardus", True),
        ("Sardina pilchardis", True),
        ("sardina_pilchardus", True),
        ("Sardina sp.", True),
        ("Sardinella aurita", False),
    ],
)
def test_a_species_spelt_another_way_is_named(inspect, tows, spelling, named):
    tows["species"] = [SARDINE] * 100 + [spelling] * 20
    problems = inspect(tows, where=f"species == '{SARDINE}'").problems
    assert [problem.lines for problem in problems] == [tuple(range(102, 122))] * named
