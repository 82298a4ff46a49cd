"""Limits and regions."""

import pytest


@pytest.fixture
def lab(lab):
    return lab.eggs_only()


def test_limits_and_regions_come_from_tables_of_points(lab):
    (lab.folder / "limits.csv").write_text("Long;Lat\n7 W;43\n0,5 W;43\n0,5 W;48\n7 W;48\n", encoding="utf-8")
    corners = [
        f"{name},{lon},{lat + up}"
        for name, up in (("S", 0), ("N", 2))
        for lon, lat in ((-7, 43), (0, 43), (0, 45))
    ]
    (lab.folder / "regions.csv").write_text("\n".join(["name,lon,lat", *corners]), encoding="utf-8")
    lab.settings["area"] = {"limits": "limits.csv", "regions": "regions.csv", "reference_line": "limits.csv"}
    survey = lab.read()
    assert survey.limits.bounds == survey.reference_line.bounds == (-7, 43, -0.5, 48)
    assert {name: shape.area for name, shape in survey.regions.items()} == {"S": 7, "N": 7}
