"""One ship's other unit, nets of several layers, and tables without their empty tows."""

import numpy as np
import pytest

LAST = tuple(range(82, 122))


@pytest.mark.parametrize(("factor", "catch", "named"), [(1000, 1, True), (100, 1, True), (100, 100, False)])
def test_another_unit_is_told_from_a_larger_net_by_the_catch(inspect, tows, factor, catch, named):
    tows.loc[80:, "efarea"] *= factor
    tows.loc[80:, ["stage_1", "stage_2"]] *= catch
    assert [problem.lines for problem in inspect(tows).problems] == [LAST] * named


def test_one_laboratory_s_densities_are_named(inspect, tows):
    tows = tows.astype({"stage_1": float, "stage_2": float}).assign(lab=["A"] * 80 + ["B"] * 40)
    tows.loc[80:, ["stage_1", "stage_2"]] = tows[["stage_1", "stage_2"]].div(tows["efarea"], axis=0).round()
    (problem,) = inspect(tows).problems
    assert (problem.lines, "per m2" in problem.message) == (LAST, True)


def test_one_ship_s_fahrenheit_is_not_taken_for_a_code(inspect, tows):
    tows.loc[80:, "temp"] = 32 + 1.8 * tows["temp"]
    (error,) = inspect(tows).problems
    assert (error.lines, "Fahrenheit" in error.remedy) == (LAST, True)


@pytest.mark.parametrize(
    ("header", "upper", "named"), [("DepthUpper", 50, 1), ("min depth (m)", 50, 1), ("DepthUpper", 3, 0)]
)
def test_nets_that_close_below_the_surface_are_named(inspect, tows, header, upper, named):
    tows[header] = [0] * 80 + [upper] * 40
    assert [problem.lines for problem in inspect(tows).problems] == [LAST] * named


def test_a_table_or_one_ship_without_empty_tows_is_named_unless_all_are_rich(inspect, tows):
    tows["ship"], positive = np.where(tows["station"] > 60, "B", "A"), tows["stage_1"] + tows["stage_2"] > 0
    assert "Every tow has eggs" in str(inspect(tows[positive]).problems[0])
    assert 'Every tow of ship "B"' in str(inspect(tows[positive | (tows["ship"] == "A")]).problems[0])
    assert inspect(tows[:65].assign(stage_1=tows["stage_1"] + 15)).problems == ()
