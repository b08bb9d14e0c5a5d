"""Each output of `trace`, as GDAL, SQLite and shapely read it."""

import gzip
import json
import os
import struct
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import shapely.wkb
from helpers import PROGRAM, SAMPLES, crs, encode, features, query, raster, refused, run
from osgeo import gdal, ogr, osr
from osgeo_utils.samples import validate_gpkg
from shapely.geometry import box
from shapely.ops import unary_union

UTM = (500000, 10, 0, 5200000, 0, -10)
# Any creation option sends the features through GDAL.
THROUGH_GDAL = ["--co", "SPATIAL_INDEX=YES"]


def placed(pixels, code=32633, transform=UTM, path="in.tif", change=lambda data: None):
    def describe(data):
        data.SetSpatialRef(crs(code) if isinstance(code, int) else code)
        change(data)

    return raster(path, pixels, transform, change=describe)


def hills(side=120):
    y, x = np.mgrid[:side, :side]
    return np.float32(500 + 200 * np.sin(x / 7) * np.cos(y / 9) + 2 * x)


def specks(side):
    return np.random.default_rng(1).integers(0, 4, (side, side), np.uint8)


def with_legend(data):
    palette = gdal.ColorTable()
    for value in range(4):
        palette.SetColorEntry(value, (60 * value, 0, 0))
    data.GetRasterBand(1).SetColorTable(palette)
    data.GetRasterBand(1).SetCategoryNames(["forêt", "", "it's"])


def shapes(path):
    return [(fields, shapely.wkb.loads(geometry)) for _, fields, geometry in features(path)]


def content(path):
    """Without ids and order. FlatGeobuf does not tell null from unset."""
    rows = ((geometry, {k: v for k, v in fields.items() if v is not None}) for _, fields, geometry in features(path))
    return sorted(rows, key=lambda row: row[0])


def description(path):
    data = ogr.Open(str(path))
    layer = data.GetLayer(0)
    fields = [(field.name, field.type, field.GetSubType()) for field in layer.schema]
    system = layer.GetSpatialRef()
    extent = layer.GetExtent(force=False, can_return_null=True)
    return fields, layer.GetGeomType(), layer.GetFeatureCount(), system and system.ExportToWkt(), extent


TRACES = {
    "isolines": (hills, ["--interval", 20]),
    "isolines with z": (hills, ["--interval", 20, "--3d"]),
    "bands with z": (hills, ["--interval", 100, "--bands", "--3d"]),
    "polygons with a legend": (lambda: specks(40), []),
    "multipolygons": (lambda: specks(40), ["--connectivity", 8]),
    "64 bits": (lambda: specks(9).astype(np.int64) - 2**60, []),
    "reals": (lambda: specks(9) / 3, []),
    "one feature": (lambda: np.ones((2, 2), np.uint8), []),
}


@pytest.mark.parametrize("extension", ["fgb", "gpkg"])
@pytest.mark.parametrize("name", TRACES)
def test_a_file_written_in_bulk_is_read_as_the_one_that_gdal_writes(name, extension):
    pixels, flags = TRACES[name]
    source = placed(pixels(), change=with_legend if "legend" in name else lambda data: None)
    ours, theirs = f"ours.{extension}", f"theirs.{extension}"
    assert run("trace", source, *flags, "-o", ours).err == ""
    run("trace", source, *flags, "-o", theirs, *THROUGH_GDAL)
    assert content(ours) == content(theirs) != []
    assert description(ours)[:-1] == description(theirs)[:-1]
    assert description(ours)[-1] == pytest.approx(description(theirs)[-1], abs=1e-6)
    if extension == "gpkg":
        validate_gpkg.check(ours)


@pytest.mark.parametrize("extension", ["fgb", "gpkg"])
@pytest.mark.parametrize("system", ["EPSG:4326", "ESRI:54009", "+proj=laea +lat_0=51 +lon_0=7 +ellps=GRS80", None])
def test_any_coordinate_system_is_declared(system, extension):
    reference = system and osr.SpatialReference()
    if system:
        reference.SetFromUserInput(system)
    source = placed(specks(3), reference, (10, 1, 0, 50, 0, -1))
    run("trace", source, "-o", f"ours.{extension}")
    data = ogr.Open(f"ours.{extension}")
    declared = data.GetLayer(0).GetSpatialRef()
    if system:
        assert declared.IsSame(reference, ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"])
        assert (declared.GetAuthorityCode(None) == "4326") == (system == "EPSG:4326")
    else:
        assert declared is None or declared.GetName().startswith("Undefined")


@pytest.mark.parametrize("extension", ["fgb", "gpkg"])
@pytest.mark.parametrize("side", [4, 12, 100])
def test_the_index_finds_just_what_lies_in_a_box(side, extension):
    run("trace", placed(specks(side)), "-o", f"a.{extension}")
    everything = {number: shapely.wkb.loads(geometry) for number, _, geometry in features(f"a.{extension}")}
    data = ogr.Open(f"a.{extension}")
    layer = data.GetLayer(0)
    assert layer.TestCapability(ogr.OLCFastSpatialFilter)
    for x, y in np.random.default_rng(2).uniform(0, 10 * side, (8, 2)):
        area = box(500000 + x, 5200000 - y, 500033 + x, 5200033 - y)
        layer.SetSpatialFilterRect(*area.bounds)
        expected = {number for number, shape in everything.items() if shape.intersects(area)}
        assert {feature.GetFID() for feature in layer} == expected != set()


def test_a_geopackage_of_any_name_can_be_edited_afterwards():
    name = 'it\'s "a" map'
    run("trace", placed(specks(100)), "-o", f"{name}.gpkg")
    count = len(features(f"{name}.gpkg"))
    data = ogr.Open(f"{name}.gpkg", update=True)
    layer = data.GetLayerByName(name)
    layer.StartTransaction()
    for number in range(1, 2001):
        layer.DeleteFeature(number)
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkt(box(0, 0, 1, 1).wkt))
    layer.CreateFeature(feature)
    layer.CommitTransaction()
    assert feature.GetFID() == count + 1
    del layer, data

    index = f'"rtree_{name.replace(chr(34), 2 * chr(34))}_geom"'
    assert query(f"{name}.gpkg", f"SELECT id FROM {index} WHERE minx < 5") == [(count + 1,)]
    assert query(f"{name}.gpkg", f"SELECT count(*) FROM {index}") == [(count - 1999,)]
    assert query(f"{name}.gpkg", "SELECT feature_count FROM gpkg_ogr_contents") == [(count - 1999,)]


@pytest.mark.parametrize("side", [1, 8, 12, 100])
def test_sqlite_finds_the_tree_sound_and_no_box_too_small(side):
    run("trace", placed(specks(side), transform=(500000.1, 0.3, 0, 5200000.1, 0, -0.3)), "-o", "a.gpkg")
    assert (
        query("a.gpkg", "SELECT rtreecheck('rtree_a_geom')") == query("a.gpkg", "PRAGMA integrity_check") == [("ok",)]
    )
    boxes = query("a.gpkg", "SELECT minx, miny, maxx, maxy FROM rtree_a_geom ORDER BY id")
    bounds = [shape.bounds for _, shape in shapes("a.gpkg")]
    margins = (np.array(boxes) - bounds) * [-1, -1, 1, 1]
    assert margins.min() >= 0 and margins.max() <= 0.5


@pytest.mark.parametrize("extension", ["fgb", "gpkg", "mbtiles"])
def test_an_empty_layer_opens(extension):
    assert "the layer is empty" in run("trace", placed(hills()), "--levels", 9000, "-o", f"a.{extension}").err
    assert features(f"a.{extension}") == []


@pytest.mark.parametrize("extension", ["fgb", "mapc", "pmtiles"])
def test_the_bytes_do_not_depend_on_the_threads(extension):
    source = placed(specks(80))
    for threads in "1", "3":
        os.mkdir(threads)
        run("trace", source, "-o", f"{threads}/a.{extension}", "--threads", threads)
    assert Path(f"1/a.{extension}").read_bytes() == Path(f"3/a.{extension}").read_bytes()


@pytest.mark.parametrize("extension", ["fgb", "gpkg", "mapc", "mbtiles", "pmtiles"])
def test_a_full_disk_leaves_nothing(small_disk, extension):
    script = f'"$0" trace "$1" -o disk/a.{extension}; echo "status $?"; ls -A disk'
    done = small_disk.run("8k" if extension == "mapc" else "160k", script, PROGRAM, placed(specks(200)))
    assert done.stdout == "status 1\n" and done.stderr.startswith(f"error: disk/a.{extension}: "), done


@pytest.mark.parametrize("name", ["-", "/vsistdout/", "/dev/stdout"])
def test_standard_output_gets_geojson_and_nothing_else(name):
    os.mkdir("temporary")
    done = run("trace", placed(np.uint8([[1, 2]])), "-o", name, env={**os.environ, "TMPDIR": "temporary"})
    assert sorted(feature["properties"]["value"] for feature in json.loads(done.out)["features"]) == [1, 2]
    assert sorted(os.listdir()) == ["in.tif", "temporary"] and os.listdir("temporary") == []


@pytest.mark.parametrize("name, extension", [("FlatGeobuf", "fgb"), ("GPKG", "gpkg"), ("GeoJSONSeq", "geojsonl")])
def test_standard_output_takes_any_format_of_one_file(name, extension):
    source = placed(specks(9))
    Path(f"piped.{extension}").write_bytes(run("trace", source, "--format", name, "-o", "-").stdout)
    run("trace", source, "-o", f"in.{extension}")
    assert features(f"piped.{extension}") == features(f"in.{extension}") != []


def test_what_standard_output_cannot_take_is_said():
    source = placed(specks(9))
    refused("trace", source, "--format", "ESRI Shapefile", "-o", "-", says="several files")
    assert "does not hold" in run("trace", source, "--format", "CSV", "-o", "-").err
    assert run("trace", source, "-o", "-", "--json", status=2).out == ""
    with open("/dev/full", "wb") as full:
        done = subprocess.run([PROGRAM, "trace", source, "-o", "-"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"standard output: No space" in done.stderr


def test_a_reader_that_stops_early_is_no_failure():
    script = 'set -o pipefail; "$0" trace "$1" -o - | head -c 8'
    done = subprocess.run(["bash", "-c", script, PROGRAM, placed(specks(100))], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b'{"type":', b"")


def test_decoded_layers_go_to_standard_output():
    run("trace", placed(specks(9), 4326, (10, 1, 0, 50, 0, -1)), "-o", "a.shp")
    stored = encode("a.shp")
    before = os.listdir()
    piped = run("decode", stored, "-o", "-").stdout
    assert os.listdir() == before
    Path("piped.geojson").write_bytes(piped)
    for (fields, shape), (own_fields, own_shape) in zip(shapes("piped.geojson"), shapes("a.shp"), strict=True):
        assert fields == own_fields and shape.equals(own_shape)


def assert_reprojected(path, original, code):
    gdal.VectorTranslate("expected.gpkg", original, dstSRS=f"EPSG:{code}")
    data = ogr.Open(path)
    assert data.GetLayer(0).GetSpatialRef().GetAuthorityCode(None) == str(code)
    for (fields, shape), (expected_fields, expected) in zip(shapes(path), shapes("expected.gpkg"), strict=True):
        assert fields == expected_fields and shape.equals_exact(expected, 1e-8)


@pytest.mark.parametrize("code", [4326, 3035])
def test_crs_reprojects_as_ogr2ogr_does(code):
    source = placed(hills())
    run("trace", source, "--interval", 50, "-o", "own.gpkg")
    run("trace", source, "--interval", 50, "--crs", f"EPSG:{code}", "-o", "traced.gpkg")
    assert_reprojected("traced.gpkg", "own.gpkg", code)
    assert run("decode", encode("own.gpkg"), "--crs", f"EPSG:{code}", "-o", "decoded.gpkg").err == ""
    assert_reprojected("decoded.gpkg", "own.gpkg", code)


def test_reprojected_polygons_still_fit_each_other():
    classes = np.kron(specks(8), np.ones((5, 5), np.uint8))
    run("trace", placed(classes, 4326, (0, 1, 0, 70, 0, -1)), "--crs", "EPSG:3035", "-o", "a.gpkg")
    found = [shape for _, shape in shapes("a.gpkg")]
    whole = unary_union(found)
    assert all(shape.is_valid and shape.exterior.is_ccw for shape in found)
    assert not whole.interiors and whole.area == pytest.approx(sum(shape.area for shape in found), rel=1e-9)


def test_reprojected_geojson_keeps_no_coordinates_of_the_old_system():
    point = {"type": "Point", "coordinates": [500000, 0], "bbox": [500000, 0, 500000, 0]}
    feature = {"type": "Feature", "title": "kept", "bbox": point["bbox"], "properties": {}, "geometry": point}
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    collection = {"type": "FeatureCollection", "crs": system, "bbox": point["bbox"], "features": [feature]}
    Path("a.geojson").write_text(json.dumps(collection))
    done = run("decode", encode("a.geojson"), "--crs", "EPSG:4326", "-o", "-")
    [decoded] = json.loads(done.out)["features"]
    assert decoded["title"] == "kept" and decoded["geometry"]["coordinates"] == pytest.approx([15, 0])
    assert "500000" not in done.out and "32633" not in done.out and "bbox" in done.err


def test_what_cannot_be_reprojected_is_refused():
    nowhere = raster("nowhere.tif", specks(4))
    run("trace", nowhere, "-o", "nowhere.fgb")
    refused("trace", nowhere, "--crs", "EPSG:4326", "-o", "a.fgb", says="nowhere.tif: has no coordinate system")
    refused("trace", nowhere, "-o", "a.pmtiles", says="nowhere.tif: has no coordinate system")
    refused("decode", encode("nowhere.fgb"), "--crs", "EPSG:4326", "-o", "a.fgb", says="has no coordinate system")
    world = placed(specks(4), 4326, (-180, 90, 0, 80, 0, -40))
    refused("trace", world, "--crs", "EPSG:0", "-o", "a.fgb", says="no coordinate system EPSG:0")
    refused("trace", world, "--crs", "+proj=ortho", "-o", "a.fgb", says="in.tif: has a point with no place")
    refused("decode", encode(world), "--crs", "EPSG:3857", "-o", "a.tif", says="--crs does not apply")


@pytest.mark.parametrize("output", ["a.fgb", "a.gpkg", "a.shp", "a.geojson"])
def test_3d_gives_every_vertex_its_level(output):
    run("trace", placed(hills(), 4326, (10, 0.01, 0, 50, 0, -0.01)), "--interval", 100, "--3d", "-o", output)
    found = shapes(output)
    assert found and all({z for *_, z in shape.coords} == {fields["level"]} for fields, shape in found)


def test_dxf_has_levels_as_heights_and_names_the_fields_that_it_lacks():
    source = placed(hills())
    assert "field" not in run("trace", source, "--levels", "400,600", "-o", "lines.dxf").err
    assert {z for _, shape in shapes("lines.dxf") for *_, z in shape.coords} == {400, 600}
    assert "the field value" in run("trace", placed(specks(4)), "-o", "classes.dxf").err
    assert sum(shape.area for _, shape in shapes("classes.dxf")) == 1600
    run("trace", source, "--3d", "-o", "a.fgb", status=2)


def test_a_mapc_output_decodes_to_the_same_features():
    source = placed(specks(30), change=with_legend)
    run("trace", source, "-o", "a.mapc")
    run("verify", "a.mapc")
    run("decode", "a.mapc")
    run("trace", source, "-o", "direct.gpkg")
    assert content("a.gpkg") == content("direct.gpkg") != []
    assert description("a.gpkg") == description("direct.gpkg")


@pytest.mark.parametrize("extension", ["gpkg", "mapc", "mbtiles", "fgb"])
def test_kept_text_is_a_second_layer_or_a_second_file(extension):
    gdal.Translate("sheet.vrt", str(SAMPLES / "sheet.jpg"), outputSRS="EPSG:32633")
    flags = ["sheet.vrt", "--color", "black", "--lines", "--keep-text"]
    run("trace", *flags, "-o", "theirs.gpkg", *THROUGH_GDAL)
    run("trace", *flags, "-o", f"a.{extension}")
    if extension == "mapc":
        run("decode", "a.mapc")
    for number, name in enumerate(["a", "a_text"]):
        path = {"fgb": f"{name}.fgb", "mbtiles": "a.mbtiles"}.get(extension, "a.gpkg")
        found = {(fields.get("mvt_id", fid), fields["width"]) for fid, fields, _ in features(path, name)}
        expected = [fields["width"] for _, fields, _ in features("theirs.gpkg", number)]
        assert sorted(width for _, width in found) == sorted(expected) != []


def pieces_by_id(path, zoom, clip="YES"):
    data = gdal.OpenEx(path, gdal.OF_VECTOR, open_options=[f"ZOOM_LEVEL={zoom}", f"CLIP={clip}"])
    pieces = defaultdict(list)
    for feature in data.GetLayer(0):
        pieces[feature["mvt_id"]].append((feature.items(), shapely.wkb.loads(bytes(feature.geometry().ExportToWkb()))))
    return pieces


def zooms_of(path):
    metadata = dict(query(path, "SELECT name, value FROM metadata"))
    declared = int(metadata["minzoom"]), int(metadata["maxzoom"])
    assert query(path, "SELECT min(zoom_level), max(zoom_level) FROM tiles") == [declared]
    return declared


def unit_at(zoom):
    return 40075016.7 / 2**zoom / 4096


def test_tiles_have_every_line_at_the_top_zoom_and_fewer_vertices_below():
    heights = np.kron(hills(60), np.ones((10, 10), np.float32))
    heights[0:3, 0:3] = 0
    # Its isoline is far smaller than a tile's unit.
    heights[1, 1] = 100.001
    source = placed(heights)
    run("trace", source, "--interval", 100, "-o", "a.mbtiles")
    run("trace", source, "--interval", 100, "--crs", "EPSG:3857", "-o", "a.gpkg")
    # Cells of 10 m at 47° north are 14.7 m in Web Mercator, and the pixels of zoom 13 are 19.1 m.
    assert zooms_of("a.mbtiles") == (12, 13)
    lines = shapes("a.gpkg")
    pieces = pieces_by_id("a.mbtiles", 13)
    assert sorted(pieces) == list(range(1, len(lines) + 1)) and min(line.length for _, line in lines) < 0.01
    for number, (fields, line) in enumerate(lines, 1):
        assert {own["level"] for own, _ in pieces[number]} == {fields["level"]}
        assert unary_union([shape for _, shape in pieces[number]]).hausdorff_distance(line) < 2 * unit_at(13)
    [(low,), (top,)] = query("a.mbtiles", "SELECT sum(length(tile_data)) FROM tiles GROUP BY zoom_level")
    assert low < top


@pytest.mark.parametrize("zoom", [12, 15])
def test_polygons_in_tiles_are_valid_and_keep_their_area_and_fields(zoom):
    source = placed(np.kron(specks(14), np.ones((12, 12), np.uint8)), change=with_legend)
    flags = ["--connectivity", 8]
    run("trace", source, *flags, "-o", "a.mbtiles", "--co", "MINZOOM=12", "--co", "MAXZOOM=15")
    run("trace", source, *flags, "--crs", "EPSG:3857", "-o", "a.gpkg")
    assert zooms_of("a.mbtiles") == (12, 15)
    assert all(shape.is_valid for own in pieces_by_id("a.mbtiles", zoom, "NO").values() for _, shape in own)
    pieces = pieces_by_id("a.mbtiles", zoom)
    for number, (fields, polygon) in enumerate(shapes("a.gpkg"), 1):
        assert all(own == {"mvt_id": number, **fields} for own, _ in pieces[number])
        area = sum(shape.area for _, shape in pieces[number])
        assert area == pytest.approx(polygon.area, abs=polygon.length * unit_at(zoom))


@pytest.mark.parametrize(
    "code, transform", [(32660, (800000, 1000, 0, 100000, 0, -1000)), (4326, (179.5, 0.01, 0, 1, 0, -0.01))]
)
def test_tiles_go_on_across_the_antimeridian(code, transform):
    run("trace", placed(hills(), code, transform), "--interval", 100, "-o", "a.mbtiles")
    _, top = zooms_of("a.mbtiles")
    columns = {x for (x,) in query("a.mbtiles", f"SELECT tile_column FROM tiles WHERE zoom_level = {top}")}
    assert top == 7 and columns == {0, 127}


def test_a_line_around_a_pole_goes_once_around_the_tiles():
    y, x = np.mgrid[-40:40, -40:40] + 0.5
    source = placed(np.hypot(x, y - 10), 3031, (-4e6, 1e5, 0, 4e6, 0, -1e5))
    run("trace", source, "--levels", 25, "-o", "a.mbtiles", "--co", "MAXZOOM=2")
    length = sum(shape.length for _, shape in pieces_by_id("a.mbtiles", 2)[1])
    assert 1 < length / 40075016.7 < 1.2


def test_a_raster_with_no_place_on_web_maps_is_refused():
    refused("trace", placed(specks(4), 4326), "-o", "a.pmtiles", says="no longitudes and latitudes")
    refused("trace", placed(specks(4), 4326, (0, 9, 0, 90, 0, -1)), "-o", "a.pmtiles", says="beyond 85°")


def varints(data):
    number = shift = 0
    for byte in data:
        number |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            yield number
            number = shift = 0


def test_pmtiles_has_the_tiles_of_mbtiles():
    for output in "a.mbtiles", "a.pmtiles":
        run("trace", SAMPLES / "terrain.tif", "--interval", 20, "-o", output)
    file = Path("a.pmtiles").read_bytes()
    root, root_length, metadata, metadata_length, _, leaves_length, start = struct.unpack_from("<7Q", file, 8)
    assert file[:8] == b"PMTiles\3" and leaves_length == 0
    assert tuple(file[98:102]) == (2, 1, *zooms_of("a.mbtiles")), "gzip, MVT and the zooms"
    [layer] = json.loads(gzip.decompress(file[metadata:][:metadata_length]))["vector_layers"]
    assert (layer["id"], layer["fields"]) == ("a", {"level": "Number"})
    count, *columns = varints(gzip.decompress(file[root:][:root_length]))
    ends = np.cumsum([start, *columns[2 * count : 3 * count]])
    tiles = [file[first:end] for first, end in zip(ends[:-1], ends[1:], strict=True)]
    assert sorted(tiles) == sorted(tile for (tile,) in query("a.mbtiles", "SELECT tile_data FROM tiles"))


@pytest.mark.parametrize(
    "flags, says",
    [
        (["--crs", "EPSG:4326"], "always in Web Mercator"),
        (["--3d"], "cannot hold Z"),
        (["--co", "MAXZOOM=40"], "from 0 to 24"),
        (["--co", "MINZOOM=5", "--co", "MAXZOOM=4"], "must not be above"),
        (["--co", "COMPRESS=NO"], "no creation option"),
    ],
)
def test_what_tiles_cannot_be_is_refused(flags, says):
    refused("trace", placed(hills()), "--interval", 100, *flags, "-o", "a.pmtiles", says=says)


def test_mbtiles_with_gdals_own_options_is_written_by_gdal():
    run("trace", placed(hills()), "--interval", 100, "-o", "a.mbtiles", "--co", "MAXZOOM=12", "--co", "COMPRESS=NO")
    assert {tile[:1] for (tile,) in query("a.mbtiles", "SELECT tile_data FROM tiles")} == {b"\x1a"}


def test_help_has_groups_and_examples_of_real_options():
    options, examples = run("trace", "--help").out.split("Examples:")
    assert all(f"\n{group}:\n" in options for group in ["Input", "Isolines and bands", "Polygons", "Output"])
    flags = {word for word in examples.split() if word.startswith("--")}
    assert len(flags) > 5 and all(flag in options for flag in flags)


def test_a_dissolved_level_of_one_line_is_read_from_flatgeobuf():
    run("trace", placed(np.pad([[9]], 1).astype(np.int16)), "--levels", 5, "--dissolve", "-o", "out.fgb")
    [(_, _, geometry)] = features("out.fgb")
    assert shapely.wkb.loads(geometry).geom_type == "MultiLineString"


def test_contours_across_the_antimeridian_stay_whole_or_draw_a_warning():
    source = placed(hills(), 32760, (760000, 1000, 0, 8200000, 0, -1000))
    flags = ["--interval", 20, "--bands", "-fo", "out.gpkg", "--crs"]
    assert "beyond 180°" in run("trace", source, *flags, "EPSG:4326").err
    bands = [shapely.wkb.loads(geometry) for _, _, geometry in features("out.gpkg")]
    assert bands and all(band.is_valid and band.bounds[2] - band.bounds[0] < 2 for band in bands)
    assert "across the edge" in run("trace", source, *flags, "EPSG:3857").err
    assert run("trace", source, *flags, "EPSG:3832").err == ""


def test_a_least_length_in_metres_on_a_raster_in_degrees_draws_a_hint():
    source = placed(hills(), 4326, (15, 0.001, 0, 47, 0, -0.001))
    warnings = run("trace", source, "--interval", 20, "--min-length", 500, "-o", "out.gpkg").err
    assert "for 500 metres give" in warnings and "as long as --min-length" in warnings
