"""GeoJSON and its kin. Python's own json module and SQLite judge what comes back."""

import json
from pathlib import Path

import pytest
from helpers import encode, query, refused, round_trip, run

POINT = {"type": "Point", "coordinates": [15.123456789012, 47.25]}
TEXTS = {
    "scale": "1:50",
    "visit": "2022/05/12 12:00 fence mended",
    "period": "2000-01-23T11:20:25Z/2000-02-01T09:00:00Z",
    "instant": "2020-01-02T03:04:05.123456Z",
}


def feature(properties, geometry=POINT, **members):
    return {"type": "Feature", "properties": properties, "geometry": geometry, **members}


def collection(*features, **members):
    return json.dumps({**members, "features": features, "type": "FeatureCollection"})


def save(text, name="in.geojson", encoding="utf-8"):
    Path(name).write_text(text, encoding)
    return name


def features_in(path):
    return json.loads(Path(path).read_text("utf-8"))["features"]


@pytest.mark.parametrize("name, text", [("in.geojson", collection), ("in.geojsonl", json.dumps)])
def test_text_that_starts_like_a_date_stays_text_and_dates_stay_dates(name, text):
    assert round_trip(save(text(feature({**TEXTS, "day": "2020-01-02"})), name), "out.gpkg") == ""
    assert query("out.gpkg", f'SELECT {", ".join(TEXTS)} FROM "in"') == [tuple(TEXTS.values())]
    assert query("out.gpkg", "SELECT type FROM pragma_table_info('in') WHERE name = 'day'") == [("DATE",)]


def test_long_integers_keep_their_digits_and_stay_numbers_in_geojson():
    rows = [{"id20": 12345678901234567890, "n": 9007199254740993, "any": "x"}, {"id20": 1, "n": 0.5, "any": 10**19}]
    source = [feature(row) for row in rows]
    assert run("encode", save(collection(*source)), "-o", "map.mapc").err == ""
    run("decode", "map.mapc", "-o", "out.gpkg")
    assert query("out.gpkg", 'SELECT id20, n, "any" FROM "in"') == [tuple(map(str, row.values())) for row in rows]
    run("decode", "map.mapc", "-o", "out.geojson")
    assert features_in("out.geojson") == source


@pytest.mark.parametrize("extension, mark", [("geojsonl", ""), ("geojsons", "\x1e")])
def test_a_sequence_comes_back_with_its_digits_ids_and_foreign_members(extension, mark):
    source = [feature(TEXTS, id="way/7", title="x"), feature({"scale": 1, "list": [1, None]}, None, id=7)]
    save("".join(f"{mark}{json.dumps(item)}\r\n" for item in source), f"in.{extension}")
    assert round_trip(f"in.{extension}", f"out.{extension}") == ""
    lines = Path(f"out.{extension}").read_text().split("\n")[:-1]
    assert all(line.startswith(mark + "{") for line in lines)
    assert [json.loads(line.lstrip(mark)) for line in lines] == source


@pytest.mark.parametrize(
    "text",
    [
        lambda a, b: json.dumps([a, b], indent=2),
        lambda a, b: f"{collection(a)}\n{collection()}\n{collection(b)}",
        lambda a, b: f"{json.dumps(a, indent=2)},\n{json.dumps(b, indent=2)}",
        lambda a, b: collection(a, b, notes="x" * 50000),
    ],
    ids=["array", "collections", "commas", "type last"],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-le"])
def test_features_are_found_however_they_are_wrapped(text, encoding):
    source = [feature({"name": "Åre"}), feature({"name": "}"})]
    round_trip(save(text(*source), encoding=encoding), "out.geojson")
    assert features_in("out.geojson") == source


def test_a_legacy_encoding_keeps_foreign_members():
    source = feature({"name": "Mühle, Zürich", "scale": "1:50"}, title="x")
    text = json.dumps({"type": "FeatureCollection", "features": [source]}, ensure_ascii=False)
    round_trip(save(text, encoding="cp1252"), "out.geojson")
    assert features_in("out.geojson") == [source]


@pytest.mark.parametrize(
    "kind, coordinates, is_named",
    [
        ("Circle", [1, 2], True),
        ("Polygon", [[1, 2], [3, 4], [5, 6], [1, 2]], True),
        ("MultiPolygon", [[[1, 2], [3, 4], [5, 6], [1, 2]]], True),
        ("LineString", [[1, 2], [3, 4, 5]], False),
    ],
)
def test_a_geometry_that_gdal_drops_or_pads_comes_back(kind, coordinates, is_named):
    source = feature({}, {"type": kind, "coordinates": coordinates})
    done = run("encode", save(collection(source)), "-o", "map.mapc", status=None)
    # Later releases of GDAL tell of the fault themselves.
    assert ("geometry" in done.err.lower() or done.returncode == 1) == is_named
    if done.returncode == 0:
        run("decode", "map.mapc", "-o", "out.geojson")
        assert features_in("out.geojson") == [source]


@pytest.mark.parametrize(
    "text, says",
    [
        (collection(feature({}), {"properties": {}, "geometry": POINT}), "has 2 features, of which only 1"),
        ('{"type": "FeatureCollection",\n"features": [,]}', "line 2"),
        (json.dumps(feature({})) + '\n{"name": "no feature"}\n', "line 2"),
        (json.dumps(feature({})) + "\n" + json.dumps(feature({}))[:30], "line 2"),
    ],
    ids=["untyped", "comma", "stranger", "cut"],
)
def test_what_would_be_passed_over_is_refused(text, says):
    refused("encode", save(text), says=says)


def test_an_unknown_system_is_not_taken_for_wgs_84():
    source = save(collection(feature({}), crs={"type": "name", "properties": {"name": "site grid"}}))
    assert "coordinate system" in run("encode", source, "-o", "map.mapc").err
    run("decode", "map.mapc", "-o", "out.gpkg")
    assert query("out.gpkg", "SELECT srs_id FROM gpkg_contents") != [(4326,)]


def test_a_zero_character_is_named():
    assert "\\u0000" in run("encode", save(collection(feature({"a": "x\0y"})))).err
    assert run("encode", save(collection(feature({"a": "x\\u0000y"}))), "--force").err == ""


def test_topojson_keeps_heights_collections_and_objects_without_a_geometry():
    objects = [
        {"type": "Point", "coordinates": [1, 2, 300], "properties": {"scale": "1:50"}},
        {"type": None, "properties": {"scale": "1:25"}},
        {"type": "GeometryCollection", "geometries": [{"type": "LineString", "arcs": [0, -2]}]},
    ]
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.5, 2], "translate": [10, 20]},
        "arcs": [[[0, 0], [2, 1]], [[4, 0], [-2, 1]]],
        "objects": {"things": {"type": "GeometryCollection", "geometries": objects}},
    }
    assert run("encode", save(json.dumps(topology), "in.topojson"), "-o", "map.mapc").err == ""
    run("decode", "map.mapc", "--layer", "things", "-o", "out.geojson")
    line = {"type": "LineString", "coordinates": [[10, 20], [11, 22], [12, 20]]}
    assert features_in("out.geojson") == [
        feature({"scale": "1:50"}, {"type": "Point", "coordinates": [10.5, 24, 300]}),
        feature({"scale": "1:25"}, None),
        feature({}, {"type": "GeometryCollection", "geometries": [line]}),
    ]
    objects[2]["geometries"][0]["arcs"] = [2]
    refused("encode", save(json.dumps(topology), "in.topojson"), says="no arc 2")


def test_esri_json_names_the_attributes_that_it_does_not_declare():
    fields = [{"name": "name", "type": "esriFieldTypeString"}]
    features = [{"attributes": {"name": "1:50", "depth": 3}, "geometry": {"x": 1, "y": 2}}]
    source = save(json.dumps({"geometryType": "esriGeometryPoint", "fields": fields, "features": features}), "in.json")
    assert "the attribute depth" in run("encode", source).err
    run("decode", encode(source), "-o", "out.geojson")
    assert features_in("out.geojson")[0]["properties"] == {"name": "1:50"}
