import pytest
import shapely

import geofun

BOX = shapely.box(-31, 19, -29, 21)


@pytest.mark.parametrize(
    ("function", "option"),
    [
        (geofun.survey_geometry, {"cell_km": "fine"}),
        (geofun.survey_geometry, {"coast_smoothing_km": "none"}),
        (geofun.survey_geometry, {"regions": [BOX]}),
        (geofun.survey_limits, {"land": {"1": BOX}}),
        (geofun.on_land, {"land": "coast.shp"}),
        (lambda *at, **option: geofun.coast_distances(*at, BOX.exterior, **option), {"signed": "no"}),
        (
            lambda *_, **option: geofun.base_map(geofun.Projection(-30, 20), BOX, **option),
            {"rectangles": "no"},
        ),
    ],
)
def test_an_option_that_cannot_be_followed_is_refused_by_name(transects, function, option):
    with pytest.raises(geofun.GeometryError, match=next(iter(option))):
        function(*transects(), **option)
