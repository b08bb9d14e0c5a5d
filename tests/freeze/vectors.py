"""Fields, geometries, lattices, grids and groups."""

import json
from pathlib import Path

import numpy as np
from frozen_content import described
from helpers import crs, raster
from osgeo import gdal, ogr

from .common import case, encode, heights, kept, lose, output, random, varint
from .rasters import dated_crs


def field(name, kind, **settings):
    definition = ogr.FieldDefn(name, kind)
    for setting, value in settings.items():
        getattr(definition, f"Set{setting}")(value)
    return definition


def create(path, driver="GPKG"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return gdal.GetDriverByName(driver).Create(path, 0, 0, 0, gdal.GDT_Unknown)


def add_layer(data, name, fields, rows, kind=ogr.wkbUnknown, system=None, options=(), ids=None):
    """A row is a geometry and then a value for each field."""
    layer = data.CreateLayer(name, system or crs(32633), kind, list(options))
    layer.CreateFields(fields)
    layer.StartTransaction()
    for number, (geometry, *values) in enumerate(rows):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetFID(ids[number] if ids else -1)
        if geometry:
            feature.SetGeometry(ogr.CreateGeometryFromWkt(geometry) if isinstance(geometry, str) else geometry)
        for index, value in enumerate(values):
            if isinstance(value, bytes):
                feature.SetFieldBinaryFromHexString(index, value.hex())
            else:
                feature[index] = value
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return layer


def geometries(path, shapes):
    data = create(path)
    add_layer(data, "shapes", [], [[shape] for shape in shapes])
    return path


def features_of(layer):
    """What a layer keeps in another format."""
    return {
        "fields": [{"name": item["name"], "values": item["values"]} for item in layer["fields"]],
        "geometry_fields": [{"geometries": item["geometries"]} for item in layer["geometry_fields"]],
    }


def line(points):
    geometry = ogr.Geometry(ogr.wkbLineString)
    for x, y in points:
        geometry.AddPoint_2D(float(x), float(y))
    return geometry


@case("vectors/metadata")
def vector_metadata():
    data = create("in.gpkg")
    data.SetMetadata({"AUTHOR": "Zoë"})
    data.SetMetadata({"SHEET": "7"}, "SURVEY")
    codes = {"1": "paved", "2": None, "30": "путь"}
    data.AddFieldDomain(ogr.CreateCodedFieldDomain("surfaces", "coded", ogr.OFTInteger, ogr.OFSTInt16, codes))
    data.AddFieldDomain(ogr.CreateRangeFieldDomain("slopes", "range", ogr.OFTReal, 0, -2.5, False, 40.25, True))
    data.AddFieldDomain(ogr.CreateGlobFieldDomain("labels", "pattern", ogr.OFTString, 0, "[A-Z]*"))
    fields = [
        field("surface", ogr.OFTInteger, SubType=ogr.OFSTInt16, DomainName="surfaces", Default="30"),
        field("slope", ogr.OFTReal, DomainName="slopes", Nullable=False),
        field("label", ogr.OFTString, Width=12, DomainName="labels", Unique=True, Default="'It''s'"),
        field("lit", ogr.OFTInteger, SubType=ogr.OFSTBoolean),
        field("serial", ogr.OFTInteger64),
        field("toll", ogr.OFTReal, SubType=ogr.OFSTFloat32),
        field("extra", ogr.OFTString, SubType=ogr.OFSTJSON),
        field("photo", ogr.OFTBinary),
        field("built", ogr.OFTDate),
        field("seen", ogr.OFTDateTime, Default="CURRENT_TIMESTAMP"),
    ]
    first = [1, 0.1 + 0.2, "Aß", 1, 2**63 - 1, 1.5, '{"a":1}', b"\0\1\2\xff", "1987/06/05", "2001/02/03 04:05:06.25+00"]
    second = [30, -2.25, "B", 0, -(2**62), None, None, None, None, "1999/12/31 23:59:58+00"]
    rows = [["LINESTRING (11.5 47.25,11.75 47.5)", *first], ["LINESTRING (12 48,11.75 47.5)", *second]]
    options = ["FID=road_id", "GEOMETRY_NAME=course", "GEOMETRY_NULLABLE=NO"]
    system = dated_crs(9000, 2021.25, [2, 1])
    roads = add_layer(data, "roads", fields, rows, ogr.wkbLineString, system, options, ids=[7, 2**40])
    roads.SetMetadata({"SOURCE": "field work"})
    roads.SetMetadata({"CLASS": "minor"}, "LAYER_DOMAIN")
    add_layer(data, "empty", [field("nothing", ogr.OFTString)], [], ogr.wkbMultiPolygonZM)
    add_layer(data, "notes", [field("note", ogr.OFTString)], [[None, "-12"], [None, "012"], [None, ""]], ogr.wkbNone)
    del roads, data
    return kept("vector", "in.gpkg")


@case("vectors/alias")
def alias():
    """In GDAL 3.6, only a File Geodatabase holds one."""
    data = create("in.gdb", "OpenFileGDB")
    fields = [field("depth", ogr.OFTInteger, AlternativeName="Depth in metres", Default="12")]
    add_layer(data, "wells", fields, [["POINT (3 4)", 60]], ogr.wkbPoint)
    del data
    encode("in.gdb")
    whole = output("vector", "in.gdb", flags=["--format", "OpenFileGDB"])
    [layer] = whole["content"]["layers"]
    return [whole | {"content": {"layers": [{"name": layer["name"], "fields": layer["fields"]}]}}]


@case("vectors/lists")
def lists():
    """The kinds of field that a GeoPackage lacks, and a second geometry field."""
    data = create("in.sqlite", "SQLite")
    fields = [
        field("small", ogr.OFTIntegerList),
        field("large", ogr.OFTInteger64List),
        field("reals", ogr.OFTRealList),
        field("words", ogr.OFTStringList),
        field("opens", ogr.OFTTime),
    ]
    rows = [["POINT (1 2)", [1, -2], [2**40, -3], [0.5, -1.25], ["a", "", "é"], "08:30:15"], ["POINT (3 4)", [5]]]
    layer = add_layer(data, "shops", fields, rows, ogr.wkbPoint, options=["GEOMETRY_NAME=door"])
    outline = ogr.GeomFieldDefn("outline", ogr.wkbPolygon)
    outline.SetSpatialRef(crs(3857))
    layer.CreateGeomField(outline)
    feature = layer.GetFeature(1)
    feature.SetGeomField(1, ogr.CreateGeometryFromWkt("POLYGON ((0 0,5 0,5 6,0 0))"))
    layer.SetFeature(feature)
    del feature, layer, data
    return kept("vector", "in.sqlite")


def write_shapefile(path):
    data = create(path, "ESRI Shapefile")
    fields = [field("имя", ogr.OFTString, Width=17), field("length", ogr.OFTReal, Width=9, Precision=3)]
    rows = [
        ["LINESTRING (1 2,3 4.5)", "Тверская улица", 12.125],
        ["MULTILINESTRING ((3 4.5,6 7),(8 9,1 2))", "Арбат", -3],
    ]
    options = ["ENCODING=CP1251", "DBF_DATE_LAST_UPDATE=2003-04-05"]
    add_layer(data, Path(path).stem, fields, rows, ogr.wkbLineString, options=options)
    del data
    Path(path).with_suffix(".cpg").write_text("1251")
    with Path(path).with_suffix(".dbf").open("r+b") as table:
        table.seek(29)
        table.write(b"\xc9")
    return path


@case("vectors/code-page")
def code_page():
    """Only another format shows the stored encoding, and that the layer's geometries are of mixed types."""
    outputs = kept("shapefile", write_shapefile("in.shp"))
    layer = features_of(outputs[0]["content"]["layers"][0]) | {"ids": [0, 1]}
    layer["geometry_fields"][0]["kind"] = ogr.wkbUnknown
    return [*outputs, output("vector", "in.shp", "out.gpkg") | {"content": {"layers": [layer]}}]


@case("vectors/members")
def geojson_members():
    """Unordered ids, unset and null values, times with zones, and members that GDAL has no place for."""
    point = {"type": "Point", "coordinates": [1.5, 2.5]}
    features = [
        {"id": 9, "properties": {"a": 1, "b": None, "at": "2001-02-03T04:05:06+05:45"}, "geometry": point},
        {"id": 4, "properties": {"b": "x\u0001y", "at": "2001-02-03T04:05:06"}, "geometry": None, "title": ["t"]},
    ]
    features = [{"type": "Feature"} | feature for feature in features]
    collection = {"type": "FeatureCollection", "name": "members", "licence": "CC0", "features": features}
    Path("in.geojson").write_text(json.dumps(collection))
    return kept("document", "in.geojson")


@case("vectors/styles")
def styles():
    header = 'Version 300\nCharset "Neutral"\nDelimiter ","\nColumns 1\n  n Integer\nData\n\n'
    Path("in.mif").write_text(header + "Line 1 2 3 4\n  Pen (2,2,16711680)\nLine 3 4 5 7\n  Pen (1,2,4660)\n")
    Path("in.mid").write_text("1\n2\n")
    [whole] = kept("vector", "in.mif")
    [layer] = whole["content"]["layers"]
    return [whole | {"content": {"layers": [features_of(layer) | {"pens": layer["pens"]}]}}]


@case("vectors/geometry-kinds")
def geometry_kinds():
    ring = "(0 0,4 0,4 4,0 0)"
    arc = "CIRCULARSTRING (0 0,1 1,2 0)"
    shapes = [
        *(f"{kind} EMPTY" for kind in ("POINT", "LINESTRING", "POLYGON", "GEOMETRYCOLLECTION")),
        *("POINT Z (1 2 3)", "POINT M (1 2 4)", "LINESTRING ZM (1 2 3 4,5 6 7.5 -8,1 2 3 4)", None, arc),
        f"POLYGON ((-1 -1,9 -1,9 9,-1 -1),{ring})",
        "MULTIPOINT (1 2,3 4)",
        f"MULTILINESTRING ({ring},(4 4,4 0))",
        f"MULTIPOLYGON (({ring}),((4 0,8 0,4 4,4 0)))",
        f"GEOMETRYCOLLECTION (POINT (1 2),GEOMETRYCOLLECTION (LINESTRING {ring}))",
        f"COMPOUNDCURVE ({arc},(2 0,3 0))",
        f"CURVEPOLYGON (COMPOUNDCURVE ({arc},(2 0,0 0)))",
        f"MULTICURVE ({arc},(5 5,6 6))",
        f"MULTISURFACE (CURVEPOLYGON ({ring}),({ring}))",
        "POLYHEDRALSURFACE Z (((0 0 1,4 0 2,4 4 3,0 0 1)))",
        f"TIN (({ring}))",
        f"TRIANGLE ({ring})",
    ]
    return kept("vector", geometries("in.gpkg", shapes))


@case("vectors/lattices")
def lattices():
    """A layer for each decimal unit, for a coarse lattice with few or many offsets, and for diagonal chains."""
    steps = random().integers(-900, 900, (60, 2)).cumsum(axis=0)
    walk = np.array([(1, 0), (1, 1), (0, 1), (-1, 1)])[random().integers(0, 4, 900)].cumsum(axis=0)
    cells = random().integers(-9, 9, (150, 2)).cumsum(axis=0)
    layers = {
        "divided": (steps + 123456) / 1000,
        "multiplied": (steps + 123456) * (1 / 1000),
        "from_minus_400": (steps + 411_000_000_000) / 1e9 - 400,
        "irregular": np.sqrt(steps[:20] + 1e5),
        "rounded": np.round(cells / 120 + 11, 7),
        "jittered": (cells * 100_000 + random().integers(-9, 9, cells.shape)) / 1000,
        "summed": (steps[:40] % 7 * 0.1).cumsum(axis=0),
        "diagonal": walk * 30 + 15,
    }
    data = create("in.gpkg")
    for name, points in layers.items():
        add_layer(data, name, [], [[line(points)], [line(points[:5:-2])]] if name != "diagonal" else [[line(points)]])
    del data
    return kept("vector", "in.gpkg")


@case("vectors/grid-collapsed")
def collapsed():
    shapes = ["POLYGON ((20 40,20.2 40,20 40.2,20 40))", "LINESTRING (60 80,60.3 80)", "POINT (14 26)"]
    encode(geometries("in.gpkg", [*shapes, "POLYGON ((0 0,50 0,50 1,0 0))"]), "--grid 10")
    placed = ["POLYGON ((15 35,25 35,25 45,15 45,15 35))", "LINESTRING (58 80,62 80)", "POINT (10 30)"]
    return [output("vector", geometries("placed.gpkg", [*placed, "POLYGON ((0 0,50 0,50 0,0 0))"]))]


@case("vectors/grid-chains-4")
def four_connected():
    shapes = [
        "POLYGON ((0 0,8 0,8 4,4 4,4 6,0 6,0 0))",
        "POLYGON ((8 0,12 0,12 4,8 4,8 0))",
        "LINESTRING (0 8,6 8,6 20)",
    ]
    return kept("vector", geometries("in.gpkg", shapes), "--grid 2 --method lines --connectivity 4")


def wordy(path, numbers):
    """Long texts fill a group with few features, and make its text pool longer than the heavy mixer takes."""
    data = create(path)
    rows = [[f"POINT ({n} {n * n})", n % 7, f"{n % 2} " + "all work and no play " * 2000] for n in numbers]
    fields = [field("day", ogr.OFTInteger), field("text", ogr.OFTString)]
    add_layer(data, "first", fields, rows, ogr.wkbPoint, ids=[n + 1 for n in numbers])
    add_layer(data, "second", fields[:1], [["POINT (5 6)", 7]], ogr.wkbPoint)
    return path


@case("vectors/groups")
def groups():
    return kept("vector", wordy("in.gpkg", range(250)))


@case("vectors/lost-group", False)
@case("vectors/lost-end", True)
def lost_features(truncate):
    encode(wordy("in.gpkg", range(250)))
    first, second = (varint(key, 0)[0] for key in lose(1, truncate)[:2])
    rest = output("vector", wordy("rest.gpkg", [*range(first), *([] if truncate else range(first + second, 250))]))
    if truncate:
        del rest["content"]["layers"][1]
    return [rest]


@case("rasters/with-layers")
def raster_with_layers():
    gdal.Translate("in.pix", str(raster("in.tif", heights().astype(np.int16))), format="PCIDSK")
    data = gdal.OpenEx("in.pix", gdal.OF_UPDATE | gdal.OF_RASTER | gdal.OF_VECTOR)
    add_layer(data, "wells", [field("depth", ogr.OFTInteger)], [("POINT Z (3 -4 5)", 60)], ogr.wkbPoint25D)
    del data
    encode("in.pix")
    [band] = described("raster", "in.pix")["bands"]
    [layer] = described("vector", "in.pix")["layers"]
    return [
        output("raster", "in.tif") | {"content": {"bands": [{"sample": band["sample"], "pixels": band["pixels"]}]}},
        output("vector", "in.pix", "out.gpkg", ["--layer", "wells"]) | {"content": {"layers": [features_of(layer)]}},
    ]
