"""Layers are fitted to the format that they are written in, and what that changes is named."""

import json
import os
import sqlite3
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely.geometry
import shapely.wkb
from helpers import crs, encode, features, query, raster, refused, round_trip, run
from osgeo import gdal, ogr

POINT = {"type": "Point", "coordinates": [15, 47]}
POINTS = {"type": "MultiPoint", "coordinates": [[15, 47], [16, 48]]}
LINE = {"type": "LineString", "coordinates": [[15, 47], [16, 48]]}
LINES = {"type": "MultiLineString", "coordinates": [[[15, 47], [16, 48]], [[1, 2], [3, 4]]]}
SHELL = [[15, 47], [15, 48], [16, 48], [16, 47], [15, 47]]
HOLE = [[15.25, 47.25], [15.5, 47.25], [15.5, 47.5], [15.25, 47.25]]
# Both rings run against the right-hand rule.
AREA = {"type": "Polygon", "coordinates": [SHELL, HOLE]}
AREAS = {"type": "MultiPolygon", "coordinates": [[SHELL], [[[x + 3, y] for x, y in SHELL]]]}


def geojson(shapes, row=None, name="in.geojson", **members):
    items = [{"type": "Feature", "properties": row or {"k": 1}, "geometry": shape} for shape in shapes]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": items, **members}))
    return name


def strict_json(path):
    return json.loads(Path(path).read_text(), parse_constant=pytest.fail)


def two_layers(first, second, names=("one", "two")):
    gdal.VectorTranslate("in.gpkg", geojson([first]), layerName=names[0], dstSRS="EPSG:32633")
    gdal.VectorTranslate("in.gpkg", geojson([second]), layerName=names[1], accessMode="update")
    return encode("in.gpkg")


@pytest.mark.parametrize("extension", "gpkg sqlite shp fgb csv gml tab gdb".split())
def test_every_field_arrives_whatever_its_name(extension):
    names = ["name", "Name", "NAME2", "fid", "geom", "WKT", "OBJECTID", "SHAPE", "", "population_1", "population_2"]
    names += ["a b", "a:b", "a_b"]
    row = {name: f"value {number}" for number, name in enumerate(names)}
    warnings = round_trip(geojson([POINT], row), f"out.{extension}")
    assert set(row.values()) <= set(features(f"out.{extension}")[0][1].values())
    assert "Name (now Name3)" in warnings


def test_a_shapefile_cuts_names_between_characters():
    round_trip(geojson([POINT], {"nнаселение": 1, "nнаселённый": 2}), "out.shp")
    header = Path("out.dbf").read_bytes()
    assert [header[at : at + 11].rstrip(b"\0").decode() for at in (32, 64)] == ["nнасе", "nнас_1"]


@pytest.mark.parametrize("extension", "gpkg shp fgb tab gdb".split())
def test_lists_become_json_where_a_format_has_none(extension):
    row = {"lanes": [1, 2], "names": ["a,b", "c"]}
    assert "became text" in round_trip(geojson([POINT], row), f"out.{extension}")
    assert {name: json.loads(text) for name, text in features(f"out.{extension}")[0][1].items()} == row


@pytest.mark.parametrize("output, holder", [("out.shp", "out.dbf"), ("out.kml", "out.kml")])
def test_formats_without_timestamps_keep_them_as_text(output, holder):
    gdal.VectorTranslate("in.gpkg", geojson([POINT], {"seen": "2020-01-02T03:04:05Z"}))
    round_trip("in.gpkg", output)
    assert b"2020-01-02T03:04:05Z" in Path(holder).read_bytes()


@pytest.mark.parametrize("extension", "shp gdb gpkg fgb".split())
@pytest.mark.parametrize(
    "shapes",
    [
        [POINT, POINTS],
        [LINE, LINES],
        [AREA, AREAS],
        [LINE, {"type": "GeometryCollection", "geometries": [LINES, LINE]}],
    ],
)
def test_single_and_multi_part_geometries_share_a_layer(shapes, extension):
    round_trip(geojson(shapes), f"out.{extension}")
    for shape, (_, _, wkb) in zip(shapes, features(f"out.{extension}"), strict=True):
        assert shapely.wkb.loads(wkb).hausdorff_distance(shapely.geometry.shape(shape)) < 1e-8


def test_heights_reach_a_shapefile_though_the_first_feature_has_none():
    round_trip(geojson([POINT, {"type": "MultiPoint", "coordinates": [[1, 2, 3.5]]}]), "out.shp")
    assert shapely.wkb.loads(features("out.shp")[1][2]).geoms[0].z == 3.5


def test_geometries_that_cannot_share_a_layer_are_refused_by_name():
    encode(geojson([POINT, AREA]))
    assert "GeoPackage" in refused("decode", "map.mapc", "-o", "out.shp", says="has points and polygons in layer in")
    refused("decode", "map.mapc", "-o", "out.gpx", says="holds only points and lines")


@pytest.mark.parametrize("extension", ["dxf", "dgn"])
def test_formats_without_fields_take_the_geometries_and_name_the_fields(extension):
    warnings = round_trip(geojson([LINE, None], {"owner": "Ann"}), f"out.{extension}")
    assert "the field owner" in warnings and "the features without a geometry" in warnings
    assert len(features(f"out.{extension}")) == 1


def test_layers_become_the_layers_of_a_drawing():
    run("decode", two_layers(POINTS, LINE), "-o", "out.dxf")
    assert [row["Layer"] for _, row, _ in features("out.dxf")] == ["one", "one", "two"]


def test_gpx_gets_its_waypoints_first_and_in_wgs_84():
    run("decode", two_layers(LINES, POINTS), "-o", "out.gpx")
    elements = [item for item in ElementTree.parse("out.gpx").getroot() if not item.tag.endswith("metadata")]
    assert [item.tag.split("}")[1] for item in elements] == ["wpt", "wpt", "trk"]
    places = [float(point.get(axis)) for point in elements[2].findall(".//{*}trkpt")[:2] for axis in ("lon", "lat")]
    assert places == pytest.approx([15, 47, 16, 48])


@pytest.mark.parametrize("output", [["a.tab"], ["a.gmt"], ["a.geojsonl"], ["a", "--format", "GeoJSON"]])
def test_several_layers_are_refused_by_formats_of_one(output):
    refused("decode", two_layers(POINT, LINE), "-o", *output, says="--layer")


def test_layers_whose_names_would_clash_stay_apart():
    run("decode", two_layers(POINT, LINE, ["a/b", "a_b"]), "-o", "out", "--format", "ESRI Shapefile")
    assert sorted(path.name for path in Path("out").glob("*.shp")) == ["a_b.shp", "a_b2.shp"]
    Path("out/a_b2.shp").with_name("A_B.dbf").write_bytes(Path("out/a_b2.dbf").read_bytes())
    round_trip("out", "out.gpkg")
    assert len(query("out.gpkg", "SELECT * FROM gpkg_contents")) == 3


def test_geojson_follows_rfc_7946_unless_told_otherwise():
    gdal.VectorTranslate("in.gpkg", geojson([AREA], {"k": float("nan"), "n": float("inf")}), dstSRS="EPSG:32633")
    warnings = run("decode", encode("in.gpkg"), "-o", "out.geojson", "--quiet", "--crs", "EPSG:4326").err
    assert "field n, which became null" in warnings
    written = strict_json("out.geojson")
    assert "crs" not in written and written["features"][0]["properties"] == {"k": None, "n": None}
    rings = written["features"][0]["geometry"]["coordinates"]
    assert np.allclose(rings[0], SHELL[::-1], atol=1e-9) and np.allclose(rings[1], HOLE[::-1], atol=1e-9)

    run("decode", "map.mapc", "-o", "projected.geojson")
    assert "32633" in strict_json("projected.geojson")["crs"]["properties"]["name"]
    run("decode", "map.mapc", "-o", "as_it_is.geojson", "--co", "RFC7946=NO")
    assert features("as_it_is.geojson")[0][2] == features("in.gpkg")[0][2]
    assert "32633" in json.loads(Path("as_it_is.geojson").read_text())["crs"]["properties"]["name"]


def test_wgs_84_keeps_every_digit_and_draws_no_warning():
    point = {"type": "Point", "coordinates": [0.30000000000000004, 1e-9, 5]}
    gdal.VectorTranslate("in.fgb", geojson([point]), dstSRS="EPSG:4326", reproject=False)
    assert round_trip("in.fgb", "out.geojson") == ""
    assert strict_json("out.geojson")["features"][0]["geometry"] == point


def test_geojson_comes_back_in_its_own_system_and_ring_order():
    source = geojson([AREA], name="in.geojson", crs={"type": "name", "properties": {"name": "EPSG:32633"}})
    assert round_trip(source, "out.geojson") == ""
    assert strict_json("out.geojson") == strict_json(source) | {"name": "in"}


def test_traced_contours_are_fitted_too():
    georeferenced = {"transform": (500000, 10, 0, 0, 0, -10), "change": lambda data: data.SetSpatialRef(crs(32633))}
    raster("in.tif", np.ones((2, 2), np.uint8), **georeferenced)
    run("trace", "in.tif", "-o", "out.geojson", "--co", "RFC7946=YES")
    area = shapely.geometry.shape(strict_json("out.geojson")["features"][0]["geometry"])
    assert area.bounds == pytest.approx((15, 0, 15, 0), abs=1e-3)
    assert "the field value" in run("trace", "in.tif", "-o", "out.dxf").err


def test_integers_that_a_format_changes_are_named():
    warnings = round_trip(geojson([POINT], {"id64": 5221366315540807681}), "out.gdb")
    assert "the exact values of the field id64" in warnings or features("out.gdb")[0][1]["id64"] == 5221366315540807681


@pytest.mark.parametrize(
    "output, stale",
    [
        ("a.shp", ["a.prj", "a.PRJ", "a.qpj", "a.qix", "a.sbn", "a.idm"]),
        ("a.csv", ["a.prj"]),
        ("a.gml", ["a.gfs"]),
        ("a.tab", ["a.ind"]),
        ("a.gpkg", ["a.gpkg-wal", "a.gpkg-journal"]),
    ],
)
def test_files_of_an_earlier_output_do_not_describe_the_new_one(output, stale):
    data = ogr.GetDriverByName("FlatGeobuf").CreateDataSource("in.fgb")
    data.CreateLayer("in", None, ogr.wkbPoint).CreateField(ogr.FieldDefn("k"))
    del data
    encode("in.fgb")
    for name in [*stale, "a.qml"]:
        Path(name).write_text("old")
    refused("decode", "map.mapc", "-o", output, says="--force")
    run("decode", "map.mapc", "-o", output, "--force")
    assert [name for name in [*stale, "a.qml"] if os.path.exists(name)] == ["a.qml"]


def test_a_table_does_not_inherit_shapes_and_another_maps_prj_stays():
    round_trip(geojson([POINT]), "a.shp")
    with sqlite3.connect("in.sqlite") as connection:
        connection.executescript("CREATE TABLE t (k TEXT); INSERT INTO t VALUES ('x')")
    round_trip("in.sqlite", "a.csv")
    assert Path("a.prj").exists()
    run("decode", "map.mapc", "-o", "a.shp", "--force")
    assert [feature[1:] for feature in features("a.dbf")] == [({"k": "x"}, None)] and not Path("a.shp").exists()


def test_layers_replaced_in_a_folder_lose_their_old_indexes():
    run("decode", two_layers(POINT, LINE), "-o", "out", "--format", "ESRI Shapefile")
    for name in "one.qix", "other.qix":
        Path("out", name).write_text("old")
    run("decode", "map.mapc", "-o", "out", "--format", "ESRI Shapefile", "--force")
    assert [path.name for path in Path("out").glob("*.qix")] == ["other.qix"]
