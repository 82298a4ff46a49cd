import copy

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import sparse

from depmgam import Estimate
from depmgam.content import Content, Opaque, Settled, Snapshot
from depmgam.eggs.ageing.age_distribution import AgeTable
from depmgam.survey.settings import ObservationSettings

TABLE = pd.DataFrame(
    {"n": [1.0, 2.0], "ship": ["a", "b"], "time": pd.to_datetime(["2024-05-01"] * 2, utc=True)}
)
NOTED = TABLE.copy()
NOTED.attrs["file"] = "tows.csv"
SQUARE = np.arange(4.0).reshape(2, 2)
ALL_DIFFERENT = [
    *(None, 0, 0.0, False, "0", b"0", (0,), [0], {0: 0}, np.float32(0), ("a", "b"), ("ab", "")),
    *(np.zeros(2), np.zeros(2, int), np.zeros((2, 1)), np.zeros(0), np.array([0, 5e-324]), np.array(0.0)),
    *(SQUARE, SQUARE.T, np.asfortranarray(SQUARE), SQUARE[::-1], SQUARE[:, 0], SQUARE[:, 1]),
    *(np.array(["a", None]), np.array(["a", np.nan], object), np.array(["a", "None"], object)),
    *(sparse.csr_array(SQUARE), sparse.csr_array(SQUARE.T)),
    *(TABLE, NOTED, TABLE.iloc[::-1], TABLE.iloc[:, ::-1], TABLE.rename_axis("line"), TABLE.set_axis([2, 3])),
    *(TABLE.assign(n=[1, 2]), TABLE.assign(ship=["a", "c"]), TABLE.assign(ship=["a", None])),
    TABLE.rename(columns={"n": "m"}),
    TABLE.assign(n=pd.array([1, None], "Int64")),
    TABLE.assign(n=pd.array([1, 2], "Int64")),
    TABLE.assign(ship=pd.Categorical(["a", "b"])),
    TABLE.assign(ship=pd.Categorical(["a", "b"], ["b", "a"])),
    TABLE.assign(time=TABLE["time"] + pd.Timedelta(seconds=1)),
    TABLE.assign(time=TABLE["time"].dt.tz_convert("Europe/Madrid")),
    *(TABLE["n"], TABLE["n"].rename("m"), TABLE.set_index(["n", "ship"]), TABLE.set_index(["ship", "n"])),
    *(
        shapely.box(0, 0, 1, 1),
        shapely.box(0, 0, 1, 1 + 1e-15),
        shapely.points(SQUARE),
        shapely.points(-SQUARE),
    ),
    *(
        shapely.box(0, 0, [1, 2], 1),
        shapely.box(0, 0, [1, 3], 1),
        shapely.boundary(shapely.box(0, 0, [1, 2], 1)),
    ),
    shapely.difference(shapely.box(0, 0, [1, 2], 1), shapely.box(0.2, 0.2, 0.4, 0.4)),
    *(Estimate(1.0), Estimate(1.0, 0.1), ObservationSettings(), ObservationSettings(fit=False)),
]


def test_any_difference_changes_the_digest():
    assert len({Content.of(each).digest for each in ALL_DIFFERENT}) == len(ALL_DIFFERENT)


def test_a_snapshot_comes_back_with_the_same_digest():
    nothing = Content.of(())
    for each in ALL_DIFFERENT:
        assert Content.of(Snapshot.of(each, nothing).restored(nothing)).digest == Content.of(each).digest, (
            each
        )


def test_what_an_object_has_worked_out_is_not_its_content():
    ages = AgeTable(*np.ones((3, 2, 2, 2)))
    before = Content.of(ages).digest
    ages.expected(0.3)
    assert Content.of(ages).digest == before


def test_one_array_given_twice_is_as_two_equal_ones_and_their_parts_correspond():
    settled, ages = Settled(), AgeTable(*np.arange(24.0).reshape(3, 2, 2, 2))
    settled.add(ages)
    apart = Content.of([ages.mass, copy.deepcopy(ages)])
    for known in (None, settled, settled):
        shared = Content.of([ages.mass, ages], known)
        assert shared.digest == apart.digest
        assert list(map(repr, shared.parts)) == list(map(repr, apart.parts))


def test_an_object_that_holds_itself_is_opaque():
    (ring := []).append(ring)
    with pytest.raises(Opaque):
        Content.of(ring)


def test_a_restored_table_shares_no_numbers_with_the_table_that_it_was_made_from():
    given = TABLE.copy()
    content = Content.of(given)
    restored = Snapshot.of(given.assign(twice=2 * given["n"]), content).restored(content)
    restored.loc[0, ["n", "ship"]] = [9.0, "z"]
    pd.testing.assert_frame_equal(given, TABLE)
