"""GeoPackage, SQLite, FlatGeobuf and geodatabase inputs: their cells are kept, and all else is kept or named."""

import json
import sqlite3
import struct
import zipfile
from pathlib import Path

import pytest
from helpers import SAMPLES, features, query, round_trip, run
from osgeo import gdal

FORMATS = {"gpkg": ("GPKG", []), "sqlite": ("SQLite", []), "db": ("SQLite", ["SPATIALITE=YES"])}


def database(extension, script="", rows=2):
    point = {"type": "Feature", "properties": {"k": 1}, "geometry": {"type": "Point", "coordinates": [15, 47]}}
    source = json.dumps({"type": "FeatureCollection", "features": [point] * rows})
    driver, options = FORMATS[extension]
    name = f"in.{extension}"
    # The triggers of a spatial index call functions that Python's SQLite lacks.
    index = ["SPATIAL_INDEX=NO"] if "UPDATE" in script and extension == "gpkg" else []
    gdal.VectorTranslate(
        name, source, format=driver, layerName="sites", datasetCreationOptions=options, layerCreationOptions=index
    )
    connection = sqlite3.connect(name)
    connection.executescript(script)
    connection.close()
    return name


def with_column(extension, declared, cells):
    updates = "".join(f"UPDATE sites SET v = {cell} WHERE rowid = {row};" for row, cell in enumerate(cells, 1))
    return database(extension, f"ALTER TABLE sites ADD COLUMN v {declared}; {updates}", len(cells))


@pytest.mark.parametrize("extension", FORMATS)
def test_an_ordinary_database_draws_no_warning(extension):
    assert run("encode", database(extension)).err == ""


@pytest.mark.parametrize("extension", ["gpkg", "sqlite"])
@pytest.mark.parametrize(
    "declared, cells",
    [
        ("MEDIUMINT", ["1", "5000000000"]),
        ("INTEGER", ["1", "5221366315540807681", "NULL"]),
        ("INTEGER", ["1", "2.5"]),
        ("SMALLINT", ["1", "70000"]),
        ("BOOLEAN", ["1", "-1"]),
        ("NUMERIC", ["1", "9007199254740993"]),
        ("DECIMAL(10,2)", ["1", "2.25"]),
        ("VARCHAR(9)", ["'Zürich'", "NULL"]),
        ("", ["NULL", "0.30000000000000004"]),
    ],
)
def test_cells_that_gdal_would_clamp_round_or_skip_are_kept(extension, declared, cells):
    source = with_column(extension, declared, cells)
    assert run("encode", source).err == ""
    run("decode", "in.mapc", "-o", "out.gpkg")
    assert query("out.gpkg", "SELECT v FROM sites") == query(source, "SELECT v FROM sites")


@pytest.mark.parametrize("extension", ["gpkg", "sqlite"])
@pytest.mark.parametrize(
    "declared, cells, expected",
    [
        ("INTEGER", ["12", "'n/a'"], ["12", "n/a"]),
        ("REAL", ["1.5", "''"], [1.5, None]),
        ("DATETIME", ["'2020-01-02T03:04:05.123456Z'"], ["2020-01-02T03:04:05.123456Z"]),
        ("DATETIME", ["'2020-01-02 03:04'", "1700000000"], ["2020-01-02 03:04", "1700000000"]),
        ("DATE", ["'2020-01-02'", "'spring 1990'"], ["2020-01-02", "spring 1990"]),
        ("TEXT", ["x'00ff'"], [b"\0\xff"]),
    ],
)
def test_cells_of_another_type_than_their_column_are_kept_and_the_column_is_named(extension, declared, cells, expected):
    assert "sites.v" in run("encode", with_column(extension, declared, cells), "--quiet").err
    run("decode", "in.mapc", "-o", "out.gpkg")
    assert query("out.gpkg", "SELECT v FROM sites") == [(value,) for value in expected]


def test_corrected_cells_stay_with_their_rows_whatever_the_ids_and_indexes():
    connection = sqlite3.connect("in.sqlite")
    connection.executescript("""
        CREATE TABLE t (name TEXT PRIMARY KEY, n INTEGER); CREATE INDEX by_n ON t (n);
        INSERT INTO t (rowid, name, n) VALUES (-5, 'c', 9000000000), (7, 'a', 3), (900, 'b', 5000000000);""")
    connection.close()
    round_trip("in.sqlite", "out.gpkg")
    assert sorted(query("out.gpkg", "SELECT name, n FROM t")) == [("a", 3), ("b", 5000000000), ("c", 9000000000)]


def test_texts_that_gdal_has_compressed_stay_texts():
    source = with_column("gpkg", "TEXT", ["'Zürich'"])
    gdal.VectorTranslate("packed.sqlite", source, format="SQLite", layerCreationOptions=["COMPRESS_COLUMNS=v"])
    assert run("encode", "packed.sqlite").err == ""
    run("decode", "packed.mapc", "-o", "out.gpkg")
    assert query("out.gpkg", "SELECT v FROM sites") == [("Zürich",)]


def test_cells_that_are_still_in_the_journal_are_checked_too():
    editor = sqlite3.connect(with_column("gpkg", "MEDIUMINT", ["1"]))
    editor.executescript("PRAGMA journal_mode = WAL; UPDATE sites SET v = 5000000000")
    round_trip("in.gpkg", "out.gpkg")
    assert query("out.gpkg", "SELECT v FROM sites") == [(5000000000,)]
    editor.close()


REGISTER = "INSERT INTO gpkg_contents (table_name, data_type, identifier) VALUES ('t', 'attributes', 't');"
TABLE = "CREATE TABLE t (id INTEGER PRIMARY KEY, a INTEGER {}, b TEXT {});" + REGISTER


@pytest.mark.parametrize(
    "script, says",
    [
        (TABLE.format("NOT NULL UNIQUE DEFAULT 5", "DEFAULT 'check'"), None),
        (TABLE.format("REFERENCES sites (fid)", ""), "the foreign keys of t"),
        (TABLE.format("CHECK (a > 0)", ""), "the check constraints of t"),
        (TABLE.format("", ", UNIQUE (a, b)"), "the unique constraints of t"),
        (TABLE.format("", "COLLATE NOCASE"), "the collations of t"),
        (TABLE.format("AS (id + 1)", ""), "the generated columns of t"),
        (TABLE.format("DEFAULT (random())", ""), "the default of t.a"),
        ("CREATE TABLE t (code TEXT PRIMARY KEY);" + REGISTER, "the primary key of t"),
        ("CREATE VIEW t AS SELECT fid, k FROM sites;" + REGISTER, "the query of the view t"),
        ("CREATE VIEW few AS SELECT k FROM sites", "the view few"),
        ("CREATE INDEX by_k ON sites (k)", "the index by_k"),
        ("CREATE TRIGGER audit AFTER DELETE ON sites BEGIN SELECT 1; END", "the trigger audit"),
        (
            """CREATE TABLE gpkg_metadata (id INTEGER PRIMARY KEY, md_scope, md_standard_uri, mime_type, metadata);
            INSERT INTO gpkg_metadata VALUES (1, 'dataset', 'http://www.isotc211.org/2005/gmd', 'text/xml', '<a/>')""",
            "the metadata records",
        ),
        (
            """CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description, mime_type,
            constraint_name); INSERT INTO gpkg_data_columns VALUES ('sites', 'k', NULL, 'Kind', NULL, NULL, NULL)""",
            "the titles and descriptions of columns",
        ),
    ],
)
def test_what_a_geopackage_holds_besides_rows_is_named(script, says):
    warnings = run("encode", database("gpkg", script), "--quiet").err
    assert says in warnings and "--exact" in warnings if says else warnings == ""


def test_styles_are_kept_or_named():
    styles = "CREATE TABLE layer_styles (qml TEXT); INSERT INTO layer_styles VALUES ('<qgis/>')"
    warnings = run("encode", database("gpkg", TABLE.format("", "") + styles), "--quiet").err
    run("decode", "in.mapc", "-o", "out.gpkg")
    # Whether GDAL lists a table that is not registered depends on its release.
    assert "the table layer_styles" in warnings or query("out.gpkg", "SELECT qml FROM layer_styles") == [("<qgis/>",)]


@pytest.mark.parametrize("extension", ["sqlite", "db"])
def test_the_tables_that_gdal_does_not_list_are_named(extension):
    source = database(extension, "CREATE TABLE owners (name); CREATE INDEX by_k ON sites (k)")
    assert "without the table owners and the index by_k;" in run("encode", source, "--quiet").err


def test_what_a_geodatabase_can_hold_is_said_and_zipped_databases_open():
    gdal.VectorTranslate("in.gdb", database("gpkg"), format="OpenFileGDB")
    assert "relationships" in run("encode", "in.gdb", "--quiet").err
    for files, says in [(Path("in.gdb").iterdir(), "relationships"), (["in.gpkg"], "views")]:
        with zipfile.ZipFile("in.zip", "w") as archive:
            for file in files:
                archive.write(file)
            archive.write(SAMPLES / "terrain.tif", "terrain.tif")
        warnings = run("encode", "in.zip", "--force").err
        assert says in warnings and "the file terrain.tif" in warnings
        run("decode", "in.mapc", "-o", "out.geojson", "--force")
        assert len(features("out.geojson")) == 2


def test_unsigned_ids_that_gdal_rounds_in_flatgeobuf_are_named():
    gdal.VectorTranslate("in.fgb", with_column("gpkg", "INTEGER", ["5221366315540807681"]), selectFields=["v"])
    assert run("encode", "in.fgb").err == ""
    file = bytearray(Path("in.fgb").read_bytes())

    def field(table, number):
        vtable = table - struct.unpack_from("<i", file, table)[0]
        return table + struct.unpack_from("<H", file, vtable + 4 + 2 * number)[0]

    def follow(place):
        return place + struct.unpack_from("<I", file, place)[0]

    first_column = follow(follow(field(follow(12), 7)) + 4)
    file[field(first_column, 1)] = 8
    Path("in.fgb").write_bytes(file)
    assert "the largest values in the field v" in run("encode", "in.fgb", "--force", "--quiet").err
