"""A filtered volume that is given as the effective area."""

import numpy as np
import pytest

DEPTH = np.random.default_rng(3).uniform(30, 100, 120).round()


@pytest.mark.parametrize(
    ("change", "columns", "sign"),
    [
        (lambda t: t.assign(VolFilt=100 * t.pop("efarea")), {"efarea": "VolFilt"}, "its header"),
        (lambda t: t.assign(efarea=100 * t["efarea"], volume=100 * t["efarea"]), {}, "equals the column"),
        (lambda t: t.assign(efarea=DEPTH * t["efarea"], tow_depth=DEPTH), {}, "grows in step"),
        (lambda t: t.assign(efarea=2500 * t["efarea"]), {}, "its median"),
    ],
)
def test_a_volume_is_named_until_it_is_stated_to_be_an_area(inspect, tows, change, columns, sign):
    table = change(tows.assign())
    table = table.drop(columns="efarea", errors="ignore") if columns else table
    (problem,) = inspect(table, columns=columns).problems
    assert sign in problem.message
    assert inspect(table, columns=columns, units={"efarea": "m2"}).problems == ()


def test_a_bongo_s_area_beside_its_volume_and_depth_is_not_doubted(inspect, tows):
    area = 100 * tows["efarea"]
    assert inspect(tows.assign(efarea=area, volume=area * DEPTH, tow_depth=DEPTH)).problems == ()
