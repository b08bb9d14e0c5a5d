"""Where GDAL or a format would change something, it is either kept or named."""

import json
import shutil
import sqlite3
import struct
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, encode, features, info, png, raster, refused, round_trip, run, write_tree
from osgeo import gdal

TILE = png(np.eye(16, dtype=np.uint8))


@pytest.mark.parametrize(
    "name, text, says",
    [
        ("surplus.csv", "a,b\n1,2\n3,4,5\n", "from line 3"),
        ("quote.csv", 'a,b\n5" pipe,2\n3,4\n', None),
        ("quoted.csv", 'a;b\n"x;\ny";1,5\n', None),
    ],
)
def test_text_that_gdal_reads_in_part_gets_a_warning(name, text, says):
    Path(name).write_text(text)
    warnings = run("encode", name).err
    assert says in warnings if says else warnings == ""


def test_a_csv_of_points_on_a_grid_stays_a_table():
    Path("in.csv").write_text("x,y,z,name\n0,0,1,a\n1,0,2,b\n0,1,3,c\n1,1,4,d\n")
    assert info(encode("in.csv"))["layers"][0]["fields"] == ["x", "y", "z", "name"]


def test_premultiplied_alpha_and_styles_are_named():
    raster("in.tif", np.ones((4, 9, 9), np.uint8), options=["PHOTOMETRIC=RGB", "ALPHA=PREMULTIPLIED"])
    Path("in.qml").write_text("<qgis/>")
    warnings = run("encode", "in.tif").err
    assert "premultiplied" in warnings and "in.qml" in warnings


def test_geojson_values_that_gdal_rewrites_come_back():
    rows = [
        {"time": "9:30", "day": "2020/01/02", "mixed": 1, "flag": True, "n": 9007199254740993, "id": "a"},
        {"time": "10:00", "day": "2020/01/03", "mixed": "x", "flag": 5, "n": 0.5},
    ]
    point = {"type": "Point", "coordinates": [1, 2, 3, 1700000000]}
    items = [{"type": "Feature", "id": "a", "properties": row, "geometry": point} for row in rows]
    items.append({"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [None, 2]}})
    source = {"type": "FeatureCollection", "name": "in", "features": items}
    Path("in.geojson").write_text(json.dumps(source))
    round_trip("in.geojson", "out.geojson")
    assert json.loads(Path("out.geojson").read_text()) == source


def test_a_geopackage_keeps_native_tags_and_names_misfit_values():
    gdal.VectorTranslate("in.gpkg", str(SAMPLES / "parcels.geojson"), layerCreationOptions=["SPATIAL_INDEX=NO"])
    round_trip("in.gpkg", "out.gpkg")
    run("verify", "map.mapc", "--against", "out.gpkg")
    with sqlite3.connect("in.gpkg") as database:
        database.execute("UPDATE parcels SET number = 'n/a' WHERE fid = 1")
    assert "parcels.number" in run("encode", "in.gpkg").err


def test_a_shapefile_names_the_digits_it_cannot_write_and_can_be_zipped():
    gdal.VectorTranslate("in.shp", str(SAMPLES / "parcels.geojson"))
    table = Path("in.dbf").read_bytes()
    Path("in.dbf").write_bytes(table[:-25] + b"1.23456e-20".rjust(24) + table[-1:])
    assert "all digits of the field value" in run("decode", encode("in.shp"), "-o", "out.shp").err
    run("decode", "map.mapc", "-o", "out.shp.zip")
    assert len(features("out.shp.zip")) == 144


def test_declared_schemes_and_bounds_are_honoured():
    metadata = b'\xef\xbb\xbf{"scheme": "tms", "bounds": [5, 45, 10, 48]}'
    run("decode", encode(write_tree("tms", {"1/0/0.png": TILE, "metadata.json": metadata})), "-o", "out.pmtiles")
    run("decode", "map.mapc", "--tile", "1/0/1", "-o", "tile.png")
    assert struct.unpack("<4i", Path("out.pmtiles").read_bytes()[102:118]) == tuple(n * 10**7 for n in (5, 45, 10, 48))

    shutil.copy(SAMPLES / "tiles.mbtiles", "in.mbtiles")
    with sqlite3.connect("in.mbtiles") as database:
        database.execute("INSERT INTO metadata VALUES ('scheme', 'xyz')")
        stored = database.execute("SELECT zoom_level, tile_column, tile_row FROM tiles").fetchall()
    run("decode", encode("in.mbtiles"), "-o", "xyz")
    assert set(Path("xyz").rglob("*.png")) == {Path(f"xyz/{z}/{x}/{y}.png") for z, x, y in stored}


def test_a_geodetic_folder_is_not_passed_off_as_mercator():
    encode(write_tree("geo", {"1/0/0.png": TILE, "tilemapresource.xml": b'<TileSets profile="geodetic">'}))
    refused("decode", "map.mapc", "-o", "out.mbtiles", says="not on the grid")
    run("decode", "map.mapc", "-o", "back")
    assert Path("back/1/0/0.png").exists()


def test_plain_geojson_goes_to_a_geopackage_without_a_warning():
    assert round_trip(SAMPLES / "parcels.geojson", "out.gpkg") == ""
