import pytest

from geofun import on_land


@pytest.mark.parametrize(
    ("lon", "lat", "ashore"),
    [
        (-3.7, 40.4, True),
        (-20, 40, False),
        (51, 42, False),
        (179.9, 67, True),
        (-179.9, 67, True),
        (0.1, -80, True),
    ],
)
def test_madrid_chukotka_and_antarctica_are_land_but_the_caspian_is_not(lon, lat, ashore):
    assert (on_land([lon], [lat])[0] > 50) == ashore


def test_scattered_positions_get_the_answers_that_each_gets_alone():
    lon, lat = [-8.0, 151.0, -30.0, 179.9], [40.0, -33.5, 20.0, 67.0]
    assert on_land(lon, lat).tolist() == [on_land([x], [y])[0] for x, y in zip(lon, lat, strict=True)]
