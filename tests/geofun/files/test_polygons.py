import json
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import geopandas
import numpy as np
import pytest
import shapely

from geofun import (
    GeometryError,
    GeometryWarning,
    polygon_from_points,
    read_line,
    read_polygons,
    sample_raster,
)

BOXES = {"Cádiz": shapely.box(-8, 36, -7, 37), "Norte": shapely.box(-10, 41, -9, 42)}


def regions():
    return geopandas.GeoDataFrame(
        {"NAME": list(BOXES), "zone": [9.0, 9.0]}, geometry=list(BOXES.values()), crs=4326
    )


def geojson(folder, content):
    path = folder / "area.geojson"
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return path


def ring(*corners):
    return {"type": "Polygon", "coordinates": [list(corners)]}


@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".gpkg"])
@pytest.mark.parametrize("crs", [4326, 32629, 3035, 4230])
def test_any_format_and_coordinate_system_gives_the_same_polygons(tmp_path, suffix, crs):
    path = tmp_path / f"zonas de año{suffix}"
    frame = regions()
    frame.set_geometry(shapely.segmentize(frame.geometry.array, 0.02), crs=4326).to_crs(crs).to_file(path)
    polygons = read_polygons(path)
    assert list(polygons) == list(BOXES)
    assert all(polygons[name].symmetric_difference(box).area < 1e-3 for name, box in BOXES.items())


def test_features_that_share_a_name_are_joined(tmp_path):
    regions().to_file(tmp_path / "a.gpkg")
    assert {
        name: shape.area for name, shape in read_polygons(tmp_path / "a.gpkg", name_column="zone").items()
    } == {"9": 2}
    with pytest.raises(GeometryError, match="Its columns are: NAME, zone"):
        read_polygons(tmp_path / "a.gpkg", name_column="stratum")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_geojson_is_read_as_an_editor_saves_it(tmp_path, encoding):
    (tmp_path / "a.json").write_text(regions().to_json(ensure_ascii=False), encoding=encoding)
    assert list(read_polygons(tmp_path / "a.json")) == list(BOXES)


def test_a_bare_unclosed_polygon_with_heights_is_numbered(tmp_path):
    polygons = read_polygons(geojson(tmp_path, ring([0, 0, 5], [1, 0, 5], [1, 1, 5])))
    assert {name: shape.area for name, shape in polygons.items()} == {"1": 0.5}


def test_one_of_several_layers_must_be_chosen(tmp_path):
    for index, layer in enumerate(["south", "north"]):
        regions()[index : index + 1].to_file(tmp_path / "a.gpkg", layer=layer)
    assert list(read_polygons(tmp_path / "a.gpkg", layer="north")) == ["Norte"]
    with pytest.raises(GeometryError, match="south, north"):
        read_polygons(tmp_path / "a.gpkg")


def test_a_shapefile_without_its_prj_is_read_only_if_it_is_in_degrees(tmp_path):
    for crs in (4326, 32629):
        regions().to_crs(crs).to_file(tmp_path / f"{crs}.shp")
        (tmp_path / f"{crs}.prj").unlink()
    with pytest.warns(GeometryWarning, match="no coordinate system"):
        assert read_polygons(tmp_path / "4326.shp")["Norte"].equals(BOXES["Norte"])
    with pytest.raises(GeometryError, match=r"\.prj"):
        read_polygons(tmp_path / "32629.shp")


def test_a_shapefile_sent_without_its_other_files_says_so(tmp_path):
    regions().to_file(tmp_path / "a.shp")
    with pytest.raises(GeometryError, match=r"needs its \.shx"):
        read_polygons(shutil.copy(tmp_path / "a.shp", tmp_path / "b.shp"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ring([0, 0], [1, 1], [1, 0], [0, 1], [0, 0]), r"feature 1: .*Self-intersection\[0.5 0.5\]"),
        (ring([0, 0], [1, 1]), "three or more"),
        (ring([33, -120], [34, -120], [34, -121]), "swapped"),
        (ring([5e5, 4e6], [6e5, 4e6], [6e5, 5e6]), "look like metres"),
        (ring([0, 0], [1, float("nan")], [1, 1]), "missing"),
        ({"type": "Point", "coordinates": [0, 0]}, "found a Point"),
        ({"type": "FeatureCollection", "features": []}, "no polygons"),
        ({"type": "FeatureCollection", "features": [3]}, "feature 1"),
        ({"a": 1}, "not a GeoJSON geometry"),
        ('{"type": "Polygon", ', "not valid GeoJSON"),
        ("", "not GeoJSON, a shapefile"),
    ],
)
def test_a_faulty_file_is_refused_with_its_name_and_the_fault(tmp_path, content, message):
    with pytest.raises(GeometryError, match=rf"area\.geojson.*{message}"):
        read_polygons(geojson(tmp_path, content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(GeometryError, match=r"a\.shp: there is no such file"):
        read_polygons(tmp_path / "a.shp")


def test_pieces_of_a_line_are_joined_in_their_direction(tmp_path):
    pieces = {"type": "MultiLineString", "coordinates": [[[1, 1], [0, 0]], [[2, 1], [1, 1]]]}
    assert list(read_line(geojson(tmp_path, pieces)).coords) == [(2, 1), (1, 1), (0, 0)]
    with pytest.raises(GeometryError, match="expected a line, but found Polygon"):
        read_line(geojson(tmp_path, ring([0, 0], [1, 0], [1, 1])))


def test_a_table_of_points_may_cross_180_but_not_itself():
    assert polygon_from_points([179, -179, -179, 179], [0, 0, 1, 1]).area == pytest.approx(2)
    assert polygon_from_points([359, 1, 1, 359], [0, 0, 1, 1]).bounds == (-1, 0, 1, 1)
    with pytest.raises(GeometryError, match="in order round the edge"):
        polygon_from_points([0, 1, 1, 0], [0, 1, 0, 1])


@pytest.fixture
def server(monkeypatch):
    """The address of a web server of the test's own, and the requests that it gets."""
    requests = []
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "2")  # GDAL holds the interpreter, so a request would hang

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    with HTTPServer(("127.0.0.1", 0), Recorder) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}/a", requests
        listener.shutdown()


def test_no_address_is_followed_from_a_path_or_from_inside_a_file(tmp_path, server):
    url, requests = server
    linked = {**ring([0, 0], [1, 0], [1, 1]), "crs": {"type": "link", "properties": {"href": url}}}
    named = {**linked, "crs": {"type": "name", "properties": {"name": url}}}
    virtual = f"<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>"
    (tmp_path / "a.shp").write_text(virtual + "</OGRVRTDataSource>", encoding="utf-8")
    for path in (url, f"/vsicurl/{url}", tmp_path / "a.shp"):
        with pytest.raises(GeometryError):
            read_polygons(path)
    for content in (linked, named):
        with pytest.raises(GeometryError, match="coordinate system"):
            read_polygons(geojson(tmp_path, content))
    assert requests == []


def test_no_address_is_followed_from_a_raster(tmp_path, server):
    pytest.importorskip("rasterio")
    url, requests = server
    source = f"<SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource>"
    virtual = (
        f"<VRTDataset rasterXSize='1' rasterYSize='1'><VRTRasterBand>{source}</VRTRasterBand></VRTDataset>"
    )
    (tmp_path / "a.tif").write_text(virtual, encoding="utf-8")
    for path in (url, tmp_path / "a.tif"):
        with pytest.raises(GeometryError):
            sample_raster(path, np.zeros(1), np.zeros(1))
    assert requests == []


@pytest.mark.parametrize("driver", ["GTiff", "AAIGrid"])
def test_no_address_is_followed_from_the_files_beside_a_raster(write_raster, server, driver):
    url, requests = server
    path = write_raster(lambda x, y: x, 0, 4, 0.1, driver=driver)
    for suffix in (".ovr", ".msk"):
        service = f"<GDAL_WMTS><GetCapabilitiesUrl>{url}</GetCapabilitiesUrl></GDAL_WMTS>"
        path.with_name(path.name + suffix).write_text(service, encoding="utf-8")
    assert sample_raster(path, [1], [1]) == pytest.approx([1])
    assert requests == []


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
@pytest.mark.parametrize("name", ["!Surveys/a", "50% #1 & ñ/a;b", "old.zip/a!", "[2024]/a.b"])
def test_any_legal_folder_or_file_name_is_read(tmp_path, name, suffix):
    regions().to_file(tmp_path / f"plain.{suffix}")
    (tmp_path / name).parent.mkdir()
    for part in list(tmp_path.glob("plain.*")):
        part.rename(tmp_path / f"{name}{part.suffix}")
    assert list(read_polygons(tmp_path / f"{name}.{suffix}")) == list(BOXES)


@pytest.mark.parametrize(
    ("corners", "area"),
    [
        ([(0, 0), (4, 0), (4, 4), (0, 4), (0, 0), (1, 2), (2, 1)], 14.5),  # round a hole
        ([(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (1, 2), (1, 1), (0, 1)], 2),  # two squares at a corner
        ([(0, 0), (2, 0), (3, 0), (2, 0), (2, 2), (0, 2)], 4),  # a spike
    ],
)
def test_a_ring_that_only_touches_itself_is_repaired(corners, area):
    assert polygon_from_points(*zip(*corners, strict=True)).area == pytest.approx(area)


def test_a_ring_that_crosses_itself_unevenly_is_still_refused():
    with pytest.raises(GeometryError, match="never crosses"):
        polygon_from_points([0, 4, 4, 0], [0, 3, 0, 1])


def test_a_layer_of_a_geojson_file_is_refused(tmp_path):
    with pytest.raises(GeometryError, match="no layers"):
        read_polygons(geojson(tmp_path, ring([0, 0], [1, 0], [1, 1])), layer="regions")
