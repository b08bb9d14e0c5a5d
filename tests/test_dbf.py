"""Tables of Shapefiles that GDAL misreads. They are written here byte by byte, and judged as bytes or as JSON."""

import json
import os
import struct
import zipfile
from pathlib import Path

import pytest
from helpers import encode, info, query, read_tree, refused, round_trip, run, write_tree
from osgeo import gdal, ogr


def dbf(columns, rows, deleted=(), version=3):
    """A column is its name, type, width and decimals. Numbers are padded on the left, and all else on the right."""
    row_bytes = 1 + sum(column[2] for column in columns)
    table = struct.pack("<B3BIHH20x", version, 120, 1, 2, len(rows), 33 + 32 * len(columns), row_bytes)
    for name, kind, width, decimals in columns:
        table += struct.pack("<11sc4xBB14x", name, kind.encode(), width % 256, decimals or width // 256)
    table += b"\r"
    for number, row in enumerate(rows):
        table += b"*" if number in deleted else b" "
        for (_, kind, width, _), cell in zip(columns, row, strict=True):
            table += cell.rjust(width) if kind in "NFM" else cell.ljust(width)
    return table + b"\x1a"


def shapefile(columns, rows, shapes=None, code_page=None, **options):
    points = [{"type": "Point", "coordinates": [n, 47]} for n in range(len(rows) if shapes is None else shapes)]
    items = [{"type": "Feature", "properties": {}, "geometry": point} for point in points]
    gdal.VectorTranslate("in.shp", json.dumps({"type": "FeatureCollection", "features": items}))
    Path("in.dbf").write_bytes(dbf(columns, rows, **options))
    if code_page:
        Path("in.cpg").write_text(code_page)
    return "in.shp"


def one_column(kind, width, decimals, cells, **options):
    return shapefile([(b"v", kind, width, decimals)], [[cell] for cell in cells], **options)


def properties(source, *flags):
    round_trip(source, "out.geojson", *flags)
    return [feature["properties"] for feature in json.loads(Path("out.geojson").read_text())["features"]]


def values(source, *flags):
    return [row.get("v") for row in properties(source, *flags)]


def julian(day, milliseconds):
    return struct.pack("<ii", day, milliseconds)


@pytest.mark.parametrize("flags", [[], ["--exact"]])
@pytest.mark.parametrize(
    "kind, width, decimals, cells, expected",
    [
        ("N", 19, 0, [b"5221366315540807681", b"7", b""], [5221366315540807681, 7, None]),
        ("N", 20, 0, [b"-9223372036854775808", b"1152921504606846976"], [-(2**63), 2**60]),
        ("N", 24, 2, [b"9007199254740993.00"], [2**53 + 1]),
        ("N", 24, 15, [(b"%.15f" % 123456789.123)[:24]], [123456789.123]),
        ("N", 5, 0, [b"1.5", b"-2"], [1.5, -2.0]),
        ("N", 5, 0, [b"1e3", b"2.0"], [1000, 2]),
        ("N", 8, 2, [b"12,50", b".", b"********"], [12.5, None, None]),
        ("D", 10, 0, [b"2020-01-31", b"  /  /", b"02/29/2024"], ["2020-01-31", None, "2024-02-29"]),
        ("L", 1, 0, [b"T", b"n", b"?", b" "], [True, False, None, None]),
        ("C", 9, 0, [b"  007", b"a\0junk"], ["  007", "a"]),
        ("I", 4, 0, [struct.pack("<i", n) for n in (256, -1)], [256, -1]),
        ("B", 8, 0, [struct.pack("<d", 0.1)], [0.1]),
        ("Y", 8, 4, [struct.pack("<q", n) for n in (123456, -5)], [12.3456, -0.0005]),
        ("T", 8, 0, [julian(2460370, 86399500), bytes(8)], ["2024-02-29T23:59:59.5", None]),
    ],
)
def test_cells_are_read_as_what_they_say(kind, width, decimals, cells, expected, flags):
    source = one_column(kind, width, decimals, cells)
    assert run("encode", source, *flags).err == ""
    assert repr(values(source, *flags)) == repr(expected)


@pytest.mark.parametrize(
    "kind, width, cells",
    [("N", 20, ["18446744073709551557", "1"]), ("N", 5, ["n/a", "12"]), ("D", 8, ["31122020", "20200102"])],
)
def test_cells_that_their_type_cannot_hold_are_kept_as_text(kind, width, cells):
    source = one_column(kind, width, 0, [cell.encode() for cell in cells])
    assert "the type of the field v" in run("encode", source, "--quiet").err
    assert values(source) == cells


def test_decimals_beyond_a_real_are_named():
    source = one_column("N", 22, 2, [b"12345678901234567.89"])
    assert "the last digits of the field v" in run("encode", source, "--quiet").err


def test_long_ids_logical_fields_and_odd_names_come_back_to_a_shapefile():
    columns = [(b"id", "N", 19, 0), (b"id", "L", 1, 0), (b"eleven_long", "C", 4, 0), (b"a:b", "C", 1, 0)]
    rows = [[b"5221366315540807681", b"T", b" x", b"y"], [b"2", b"?", b"z", b""], [b"3", b"F", b"", b""]]
    assert round_trip(shapefile(columns, rows), "out.shp") == ""
    assert Path("out.dbf").read_bytes() == Path("in.dbf").read_bytes()
    run("verify", "map.mapc", "--against", "in.shp")


def test_long_ids_pass_through_a_zip_file_and_a_geopackage():
    one_column("N", 19, 0, [b"5221366315540807681"])
    with zipfile.ZipFile("map.shz", "w") as archive:
        for path in Path().glob("in.*"):
            archive.write(path)
    round_trip("map.shz", "out.gpkg")
    assert query("out.gpkg", 'SELECT v FROM "in"') == [(5221366315540807681,)]
    assert "field" not in round_trip("out.gpkg", "out.shp")
    assert b"5221366315540807681" in Path("out.dbf").read_bytes()


def test_a_text_wider_than_255_bytes_does_not_shift_the_next_column():
    source = shapefile([(b"v", "C", 300, 0), (b"n", "N", 3, 0)], [[b"x" * 290, b"42"]])
    assert properties(source) == [{"v": "x" * 290, "n": 42}]


TEXT = b"A long story. " * 50
MEMO_FILES = {
    "dBASE III": ("in.dbt", bytes(512) + TEXT + b"\x1a\x1a", b"1"),
    "dBASE IV": (
        "in.dbt",
        struct.pack("<20xH", 1024).ljust(1024, b"\0") + b"\xff\xff\x08\0" + struct.pack("<I", len(TEXT) + 8) + TEXT,
        b"1",
    ),
    "FoxPro": ("in.fpt", struct.pack(">6xH", 64).ljust(512, b"\0") + struct.pack(">II", 1, len(TEXT)) + TEXT, b"8"),
}


@pytest.mark.parametrize("dialect", MEMO_FILES)
def test_memos_are_read_from_their_file(dialect):
    name, content, block = MEMO_FILES[dialect]
    source = one_column("M", 10, 0, [block, b""])
    assert "the memos of the field v" in run("encode", source, "--quiet").err
    Path(name).write_bytes(content)
    assert values(source) == [TEXT.decode(), None]
    assert "the exact values of the field v" in run("decode", "map.mapc", "-o", "out.shp", "--quiet").err

    os.mkdir("copy")
    round_trip(source, "copy/in.shp", "--exact")
    assert Path("copy", name).read_bytes() == content
    one_column("M", 10, 0, [b"999"])
    Path(name).write_bytes(content)
    refused("encode", source, "-o", "damaged.mapc", says="block 999 is damaged")


def test_deleted_rows_are_named_and_rows_without_shapes_are_kept():
    source = one_column("N", 3, 0, [b"1", b"2", b"3", b"4", b"5"], shapes=3, deleted=[1, 3])
    assert "2 rows marked as deleted" in run("encode", source, "--quiet").err
    assert values(source) == [1, 3, 5]
    shapes = [feature["geometry"] for feature in json.loads(Path("out.geojson").read_text())["features"]]
    assert [shape and shape["coordinates"] for shape in shapes] == [[0, 47], [2, 47], None]
    os.mkdir("copy")
    round_trip(source, "copy/in.shp", "--exact")
    assert Path("copy/in.dbf").read_bytes() == Path("in.dbf").read_bytes()
    assert "Shapefile" in info("map.mapc")["layouts"]


def test_shapes_without_rows_are_refused():
    refused("encode", one_column("N", 3, 0, [b"1"], shapes=3), says="of 1 row for 3 shapes")


def test_m_values_are_kept_though_the_first_shape_has_none():
    data = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource("in.shp")
    layer = data.CreateLayer("in", None, ogr.wkbPointZM)
    for wkt in "POINT ZM (1 2 3 -1e39)", "POINT ZM (4 5 6 7.25)":
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        layer.CreateFeature(feature)
    del layer, data
    round_trip("in.shp", "out.shp")
    assert Path("out.shp").read_bytes().endswith(struct.pack("<4d", 4, 5, 6, 7.25))


def test_a_coordinate_system_that_gdal_does_not_understand_is_named():
    source = one_column("N", 3, 0, [b"1"])
    Path("in.prj").write_text("The grid of the old quarry")
    assert ".prj" in run("encode", source, "--quiet").err


@pytest.mark.parametrize(
    "names, encoding, code_page, width",
    [
        (["北京市", "上海市", "天津市", "重庆市", "新疆维吾尔自治区"], "gbk", "936", 11),
        (["北京市", "上海市", "天津市", "重庆市", "新疆维吾尔自治区"], "gbk", None, 11),
        (["東京都", "おおさか", "さっぽろ", "かごしまけんりつ"], "shift_jis", "SHIFT_JIS", 9),
        (["서울특별시", "부산광역시", "제주특별자치도"], "euc_kr", "949", 11),
        (["Zürich", "Bourg-en-Pré"], "utf-8", "UTF-8", 12),
        (["Bern", "Bourg-en-Pré"], "utf-8", "UTF-8", 12),
        (["Москва", "Нижний Новгород"], "utf-8", None, 14),
    ],
)
def test_a_cut_character_costs_only_itself(names, encoding, code_page, width):
    cells = [name.encode(encoding)[:width] for name in names]
    encode(one_column("C", width, 0, cells, code_page=code_page))
    assert "1 text ended within a character" in run("decode", "map.mapc", "-o", "out.gpkg", "--quiet").err
    assert query("out.gpkg", 'SELECT v FROM "in"') == [(cell.decode(encoding, "ignore"),) for cell in cells]


def test_info_shows_field_names_in_their_encoding():
    source = shapefile([("имя".encode("cp1251"), "C", 9, 0)], [["Ока".encode("cp1251")]], code_page="1251")
    assert info(encode(source))["layers"][0]["fields"] == ["имя"]


@pytest.mark.parametrize("source", ["site", "site.zip"])
def test_the_other_files_of_a_folder_are_named(source):
    one_column("N", 3, 0, [b"1"])
    files = {path.name: path.read_bytes() for path in Path().glob("in.*")}
    others = {"dem.tif": b"II*\0", "in.geojson": b"{}", "old/notes.txt": b"1"}
    for extra in {".DS_Store": b"0"}, others:
        write_tree("site", files | extra)
        with zipfile.ZipFile("site.zip", "w") as archive:
            for name, content in read_tree("site").items():
                archive.writestr(f"site/{name}", content)
        warnings = run("encode", source, "--force", "--quiet").err
        assert all(name in warnings for name in [*others, "--exact"]) if extra is others else warnings == ""
        assert "in.dbf" not in warnings
