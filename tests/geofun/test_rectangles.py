import pytest

from geofun import ices_rectangle


@pytest.mark.parametrize(
    ("lon", "lat", "code"),
    [
        (3.5, 54.25, "37F3"),
        (-0.5, 56.75, "42E9"),  # which a spreadsheet reads as 4.20E+09
        (0, 54, "37F0"),
        (359.5, 56.75, "42E9"),
        (-43.5, 36, "01A0"),
        (-39.5, 60.25, "49B0"),
        (30.5, 70.25, "69J0"),
        (-9, 35.9, ""),
    ],
)
def test_ices_rectangles_follow_from_the_position(lon, lat, code):
    assert ices_rectangle(lon, lat) == code
