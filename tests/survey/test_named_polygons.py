import geopandas as gpd
import pandas as pd
import pytest
import shapely

from depmgam import InputError
from depmgam.survey.area import named_polygons

SOUTH, NORTH = shapely.box(-10, 40, -9, 42), shapely.box(-10, 41, -9, 43)
FRAME = gpd.GeoDataFrame({"Name": ["S", "N"], "code": [9, 8]}, geometry=[SOUTH, NORTH], crs=4326)


@pytest.mark.parametrize(
    ("source", "column", "names"),
    [
        ([SOUTH, NORTH], None, ["1", "2"]),
        ({"S": SOUTH, "N": NORTH}, None, ["S", "N"]),
        (FRAME, None, ["S", "N"]),
        (FRAME, "code", ["9", "8"]),
        (FRAME.set_index("code"), "code", ["9", "8"]),
        (FRAME.drop(columns="Name").set_index("code"), None, ["9", "8"]),
        (gpd.GeoSeries([SOUTH, NORTH], index=["S", "N"]), None, ["S", "N"]),
        (FRAME.to_crs(3857), None, ["S", "N"]),
    ],
)
def test_overlapping_polygons_keep_their_names_order_and_shape(source, column, names):
    found = named_polygons(source, column)
    assert list(found) == names
    for shape, expected in zip(found.values(), (SOUTH, NORTH), strict=True):
        assert shape.symmetric_difference(expected).area < 1e-9


def test_polygons_of_one_name_are_joined_in_memory_as_in_a_file(tmp_path):
    FRAME.assign(Name="all").to_file(tmp_path / "areas.gpkg")
    for source in (FRAME.assign(Name="all"), tmp_path / "areas.gpkg"):
        assert named_polygons(source)["all"].equals(shapely.box(-10, 40, -9, 43))


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (shapely.LineString([(0, 0), (1, 1)]), "found a LineString"),
        (shapely.box(30, -125, 35, -120), "swapped"),
        (shapely.box(5e5, 4e6, 6e5, 5e6), "metres"),
        ([SOUTH, shapely.Polygon()], '"2" is an empty shape'),
        (shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "not a valid polygon"),
        (FRAME.iloc[:0], "no polygons"),
        (pd.DataFrame({"lon": [1.0]}), "DataFrame"),
        ("nowhere.geojson", "no such file"),
    ],
)
def test_what_is_no_polygon_is_refused(source, said):
    with pytest.raises(InputError, match=said):
        named_polygons(source)
