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
