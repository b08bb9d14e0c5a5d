import json
import os
import random
import struct
import zipfile
from pathlib import Path

import pytest
import shapely.wkb
from helpers import SAMPLES, crs, encode, features, info, read_tree, refused, round_trip, run
from osgeo import gdal, ogr
from shapely.ops import unary_union

PARCELS = SAMPLES / "parcels.geojson"
MEMBERS = {4: [1], 5: [2], 6: [3], 7: [1, 2, 3, 4, 7, 8], 11: [2, 8], 15: [3]}


def random_wkb(rng, number, base, dimensions, depth=0):
    def points(count):
        return [struct.pack("<d", number()) for _ in range(count * (2 + bin(dimensions).count("1")))]

    def ring():
        body = points(rng.randint(3, 6))
        size = 2 + bin(dimensions).count("1")
        return struct.pack("<I", len(body) // size + 1) + b"".join(body + body[:size])

    count = rng.choice([0, 1, 2, 3]) if depth < 3 else 0
    if base == 1:
        body = b"".join(points(1))
    elif base in (2, 8):
        count = count and 2 * count + 1
        body = struct.pack("<I", count) + b"".join(points(count))
    elif base == 3:
        body = struct.pack("<I", count) + b"".join(ring() for _ in range(count))
    else:
        members = (random_wkb(rng, number, rng.choice(MEMBERS[base]), dimensions, depth + 1) for _ in range(count))
        body = struct.pack("<I", count) + b"".join(members)
    return struct.pack("<BI", 1, 1000 * dimensions + base) + body


@pytest.mark.parametrize("seed", range(12))
def test_random_geometries_and_fields_come_back_bit_for_bit(seed):
    rng = random.Random(seed)
    number = [
        lambda: rng.randint(-4, 4) * 0.3 + 7.1,
        lambda: round(rng.uniform(-180, 180), 5),
        lambda: rng.gauss(0, 1) * 10.0 ** rng.randint(-300, 300),
        lambda: rng.choice([0.0, -0.0, 1.0, 5e-324, 1e30, rng.random()]),
    ][seed % 4]
    values = {
        (ogr.OFTInteger, ogr.OFSTBoolean): lambda: rng.randint(0, 1),
        (ogr.OFTInteger, ogr.OFSTInt16): lambda: rng.randint(-99, 99),
        (ogr.OFTInteger64, 0): lambda: rng.choice([-(2**63), 2**63 - 1, rng.getrandbits(40)]),
        (ogr.OFTReal, 0): number,
        (ogr.OFTString, 0): lambda: rng.choice(["", "007", "-12", "a\x01b", "Ωmega", str(rng.random())]),
        (ogr.OFTDate, 0): lambda: f"19{rng.randint(10, 99)}/02/03",
        (ogr.OFTDateTime, 0): lambda: f"2020/01/02 03:04:{rng.randint(10, 59)}.125" + rng.choice(["", "+00", "+0530"]),
        (ogr.OFTBinary, 0): lambda: rng.randbytes(rng.randint(1, 5)).hex(),
    }
    data = ogr.GetDriverByName("GPKG").CreateDataSource("in.gpkg")
    data.StartTransaction()
    for name, kind in [("shapes", ogr.wkbUnknown), ("table'; --", ogr.wkbNone)]:
        layer, identity = data.CreateLayer(name, crs(4326), kind, ["SPATIAL_INDEX=NO"]), 0
        for i, (field_type, subtype) in enumerate(values):
            field = ogr.FieldDefn(f"f{i}", field_type)
            field.SetSubType(subtype)
            field.SetWidth(40 if field_type == ogr.OFTString else 0)
            layer.CreateField(field)
        for _ in range(rng.choice([0, 1, 150, 150])):
            feature, identity = ogr.Feature(layer.GetLayerDefn()), identity + rng.choice([1, 1, 1000])
            feature.SetFID(identity)
            for i, ((field_type, _), value) in enumerate(values.items()):
                setter = feature.SetFieldBinaryFromHexString if field_type == ogr.OFTBinary else feature.SetField
                setter(i, value()) if rng.random() < 0.8 else feature.SetFieldNull(i)
            if kind != ogr.wkbNone and rng.random() < 0.9:
                wkb = random_wkb(rng, number, rng.choice([1, 2, 3, 8, *MEMBERS]), rng.randint(0, 3))
                feature.SetGeometry(ogr.CreateGeometryFromWkb(wkb))
            layer.CreateFeature(feature)
    data.CommitTransaction()
    del layer, data

    round_trip("in.gpkg", "out.gpkg")
    source, copy = ogr.Open("in.gpkg"), ogr.Open("out.gpkg")
    for layer in range(2):
        assert repr(features("out.gpkg", layer)) == repr(features("in.gpkg", layer))
        schemas = [
            [(f.name, f.type, f.GetSubType(), f.width) for f in d.GetLayer(layer).schema] for d in (source, copy)
        ]
        assert schemas[0] == schemas[1]
    run("verify", "map.mapc", "--against", "in.gpkg")
    refused("decode", "map.mapc", "-o", "both.geojson", says="--layer")
    run("decode", "map.mapc", "-o", "one.geojson", "--layer", "table'; --")
    assert len(features("one.geojson")) == len(features("in.gpkg", 1))


def collection(geometries, **members):
    items = [{"type": "Feature", "properties": {"n": n}, "geometry": shape} for n, shape in enumerate(geometries)]
    Path("in.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": items, **members}))
    return "in.geojson"


def polygon(*corners):
    return {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}


def test_geojson_keeps_all_digits_ids_unset_fields_and_foreign_members():
    source = json.loads(Path(collection([None, None], name="in", licence="CC0")).read_text())
    source["features"][0] |= {"id": "way/7", "title": "x", "properties": {"a": None, "list": [1, 2], "o": {"k": 1}}}
    source["features"][1]["geometry"] = {"type": "Point", "coordinates": [0.30000000000000004, 1.0000000001e-9, 3.5]}
    Path("in.geojson").write_text(json.dumps(source))
    assert round_trip("in.geojson", "out.geojson") == ""
    assert json.loads(Path("out.geojson").read_text()) == source


def test_the_default_output_is_the_sources_format_and_others_say_what_they_lose():
    encode(PARCELS, to="parcels.mapc")
    run("decode", "parcels.mapc")
    assert features("parcels.geojson") == features(PARCELS)
    run("decode", "parcels.mapc", "-o", "out.gpkg")
    assert features("out.gpkg") == features(PARCELS)
    assert "the exact coordinates, or their order" in run("decode", "parcels.mapc", "-o", "out.shp").err


def test_polygonized_rasters_become_chains():
    run("trace", SAMPLES / "classes.tif", "-o", "in.shp")
    round_trip("in.shp", "out.shp")
    assert features("out.shp") == features("in.shp")
    found = info("map.mapc")
    assert list(found["methods"]) == ["lines"] and found["coders"] == {"tree": 1}


def test_a_shared_border_is_stored_once():
    rng = random.Random(1)
    border = [[round(rng.uniform(4, 6), 6), y / 100] for y in range(2000)]
    one = os.path.getsize(encode(collection([polygon([0, 20], [0, 0], *border)])))
    two = encode(collection([polygon([0, 20], [0, 0], *border), polygon([9, 0], [9, 20], *border[::-1])]))
    assert os.path.getsize(two) < one + 60


@pytest.mark.parametrize("flags", [[], ["--method", "lines"], ["--method", "lines", "--connectivity", 4]])
def test_on_a_grid_no_point_moves_a_cell_and_neighbours_stay_joined(flags):
    cell = 0.0001
    round_trip(PARCELS, "out.geojson", "--grid", cell, *flags)
    before, after = features(PARCELS), features("out.geojson")
    assert [feature[:2] for feature in after] == [feature[:2] for feature in before]
    shapes = [shapely.wkb.loads(feature[2]) for feature in after]
    for feature, shape in zip(before, shapes, strict=True):
        assert shapely.wkb.loads(feature[2]).boundary.hausdorff_distance(shape.boundary) <= cell
    whole = unary_union([shape.buffer(0) for shape in shapes])
    assert sum(shape.area for shape in shapes) == pytest.approx(whole.area, rel=2e-4)
    assert ("lines" in info("map.mapc")["methods"]) == bool(flags)
    run("verify", "map.mapc", "--against", PARCELS)


def test_snapping_reports_small_rings_invalid_polygons_and_z():
    speck, sliver = polygon([5.4, 5.4], [5.6, 5.4], [5.6, 5.5]), polygon([0, 0], [9, 0.1], [9, 0.2])
    source = collection([speck, sliver, {"type": "LineString", "coordinates": [[0, 0, 7.5], [9, 9, 8.5]]}])
    warnings = run("encode", source, "--grid", 1).err
    assert "1 ring smaller than a cell" in warnings and "1 polygon became invalid" in warnings and "Z or M" in warnings
    run("decode", "in.mapc", "-o", "out.geojson")
    shapes = [shapely.wkb.loads(feature[2]) for feature in features("out.geojson")]
    assert shapes[0].area == 1 and shapes[0].bounds == (5.5, 4.5, 6.5, 5.5)
    assert list(shapes[2].coords) == [(0, 0, 7.5), (9, 9, 8.5)]


def test_bbox_reads_only_the_groups_that_it_needs():
    Path("in.csv").write_text("WKT,n\n" + "".join(f"POINT ({n} {n * n % 997}),{n}\n" for n in range(70000)))
    file = bytearray(encode("in.csv").read_bytes())
    assert info("map.mapc")["blocks"] > 2
    file[len(file) * 9 // 10] ^= 1
    Path("map.mapc").write_bytes(file)
    run("decode", "map.mapc", "-o", "out.geojson", "--bbox", 9.5, -1, 12.5, 999)
    assert [feature[1]["n"] for feature in features("out.geojson")] == ["10", "11", "12"]
    refused("decode", "map.mapc", "-o", "all.geojson", says="is damaged")


def shapefile(text, encoding, declared):
    source = {"type": "Feature", "properties": {"name": text}, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    gdal.VectorTranslate("in.shp", json.dumps(source), layerCreationOptions=[f"ENCODING={encoding}"])
    Path("in.cpg").write_text(declared) if declared else os.remove("in.cpg")


@pytest.mark.parametrize(
    "text, encoding, declared",
    [
        ("Alto da Nação", "ISO-8859-1", None),
        ("Alto da Nação", "ISO-8859-1", "UTF-8"),
        ("Нижегородская область", "CP1251", "1251"),
        ("Нижегородская область", "CP1251", None),
        ("Нижегородская область", "CP1251", "1252"),
        ("Нижегородская область", "UTF-8", None),
        ("Zürich", "UTF-8", "1252"),
        ("Zürich", "CP850", "850"),
    ],
)
def test_shapefile_text_keeps_its_bytes_and_converts_rightly(text, encoding, declared):
    shapefile(text, encoding, declared)
    os.mkdir("copy")
    round_trip("in.shp", "copy/in.shp")
    assert read_tree("copy") == {path.name: path.read_bytes() for path in Path().glob("in.*")}
    run("decode", "map.mapc", "-o", "out.gpkg")
    assert features("out.gpkg")[0][1] == {"name": text}


def test_the_language_byte_is_kept_and_encoding_overrides_the_guess():
    shapefile("Nação", "ISO-8859-1", None)
    table = bytearray(Path("in.dbf").read_bytes())
    table[29] = 87
    Path("in.dbf").write_bytes(table)
    round_trip("in.shp", "out.shp")
    assert Path("out.dbf").read_bytes() == table
    round_trip("in.shp", "out.gpkg", "--encoding", "CP1251")
    assert features("out.gpkg")[0][1] == {"name": "Naзгo"}
    refused("encode", "in.shp", "--encoding", "KLINGON", says="is not known")


def test_zipped_and_upper_case_shapefiles_open_and_a_missing_part_is_named():
    shapefile("Zürich", "CP1252", "1252")
    with zipfile.ZipFile("map.zip", "w") as archive:
        for path in Path().glob("in.*"):
            archive.write(path, f"folder/{path.name}")
            path.rename(path.name.upper())
    for source in "map.zip", "IN.SHP":
        round_trip(source, "out.gpkg")
        assert features("out.gpkg")[0][1] == {"name": "Zürich"}
    for part in "IN.DBF", "IN.SHX":
        os.remove(part)
        refused("encode", "IN.SHP", says=part)
