"""One label in two spellings."""

import numpy as np
import pytest
import shapely

from depmgam.survey.labels import spellings


@pytest.mark.parametrize("pair", [("North", "NORTH"), ("T 1", "t01"), ("Cádiz", "Cadiz")], ids=str)
def test_spellings_of_one_label_are_found(pair):
    assert spellings(["other", *pair]) == [list(pair)]


def test_labels_that_differ_on_purpose_are_not():
    labels = [
        "Northern",
        "Southern",
        "Eastern",
        "Western",
        "inshore",
        "offshore",
        "1-1",
        "11",
        "1.1",
        "8a",
        "8b",
    ]
    assert spellings([*labels, "northwest", "northeast", "southwest", "VIIIc", "VIIc", "VIIId"]) == []


def test_the_rarer_spelling_of_a_transect_or_of_a_level_is_named_with_its_line(inspect, tows):
    tows = tows.assign(
        transect=[f"T{row // 20}" for row in tows.index], shelf=np.repeat(["inner", "outer"], 60)
    )
    assert inspect(tows, formula="~ shelf").problems == ()
    tows.loc[3, "transect"], tows.loc[70, "shelf"] = "t0", "Outer"
    found = inspect(tows, formula="~ shelf").problems
    assert [(each.code, each.column, each.lines) for each in found] == [
        ("near-identical-labels", "transect", (5,)),
        ("near-identical-labels", "shelf", (72,)),
    ]


def test_regions_in_two_spellings_are_named(inspect, tows):
    regions = {"Shelf": shapely.box(-8, 44, -5, 47), "shelf": shapely.box(-5, 44, -3, 47)}
    (problem,) = inspect(tows, {"area": {"regions": regions}}).problems
    assert '"Shelf", "shelf" differ only in case' in problem.message
