import gzip
import io
import os
import shutil
import sqlite3
import struct
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    SAMPLES,
    colours,
    encode,
    features,
    info,
    pixels_of,
    png,
    query,
    read_tree,
    refused,
    round_trip,
    run,
    write_tree,
)
from osgeo import gdal
from PIL import Image, PngImagePlugin

TILES = SAMPLES / "tiles.mbtiles"


def drawing(seed, side=64):
    return Image.fromarray(np.random.default_rng(seed).integers(0, 255, (4, 4, 4), np.uint8)).resize((side, side))


def saved(picture, kind):
    file = io.BytesIO()
    picture.convert("RGB").save(file, kind)
    return file.getvalue()


def chunks(tile):
    found, at = [], 8
    while at < len(tile):
        length, name = struct.unpack(">I4s", tile[at : at + 8])
        found += [(name, tile[at + 8 : at + 8 + length])] * (name != b"IDAT")
        at += 12 + length
    return found


def every_kind_of_tile():
    notes, doubled = PngImagePlugin.PngInfo(), drawing(0).convert("RGB").quantize(8)
    notes.add_text("Author", "survey")
    doubled.putpalette([9, 9, 9] * 8)
    pictures = [drawing(1).convert(mode) for mode in ("RGBA", "RGB", "L", "LA", "1")]
    pictures += [drawing(2).quantize(200), drawing(3, 37).quantize(3), doubled]
    pictures.append(Image.fromarray(np.arange(4096, dtype=np.uint16).reshape(64, 64) * 15))
    tiles = {f"4/{x}/1.png": png(picture, pnginfo=notes, dpi=(90, 90)) for x, picture in enumerate(pictures)}
    tiles["4/0/2.png"] = png(drawing(4).convert("RGB"), transparency=(1, 2, 3))
    others = {"4/0/3.jpg": saved(drawing(5), "JPEG"), "4/0/4.webp": saved(drawing(6), "WEBP")}
    others |= {"4/0/5.pbf": gzip.compress(b"\x1a layer" * 99), "4/0/6.png": tiles["4/0/1.png"][:300]}
    return tiles, others | {"index.html": b"<p>", "4/0/notes.txt": b"", "4/0/07.png": tiles["4/0/1.png"]}


def test_pngs_keep_pixels_type_and_chunks_and_all_else_keeps_its_bytes():
    tiles, others = every_kind_of_tile()
    assert "1 tile did not decode" in run("encode", write_tree("in", tiles | others)).err
    run("decode", "in.mapc", "-o", "out")
    copy = read_tree("out")
    assert copy.keys() == (tiles | others).keys() and all(copy[name] == others[name] for name in others)
    for name, tile in tiles.items():
        assert Image.open(io.BytesIO(copy[name])).tobytes() == Image.open(io.BytesIO(tile)).tobytes()
        assert chunks(copy[name]) == chunks(tile)
    run("verify", "in.mapc", "--against", "in")
    Path("in/4/1/1.png").write_bytes(tiles["4/2/1.png"])
    refused("verify", "in.mapc", "--against", "in", says="4/1/1")


def test_exact_restores_every_byte_of_a_folder():
    tiles, others = every_kind_of_tile()
    round_trip(write_tree("in", tiles | others), "out", "--exact")
    assert read_tree("out") == tiles | others


@pytest.mark.parametrize("ending", ["mbtiles", "pmtiles", "gpkg", "tif", "shp"])
def test_exact_restores_every_byte_of_a_file_and_its_sidecars(ending):
    os.mkdir("in")
    os.mkdir("out")
    source = {"tif": "classes.tif", "shp": "parcels.geojson"}.get(ending, "tiles.mbtiles")
    round_trip(SAMPLES / source, f"in/a.{ending}")
    round_trip(f"in/a.{ending}", f"out/a.{ending}", "--exact")
    assert read_tree("out") == read_tree("in")
    if source == "tiles.mbtiles":
        assert os.path.getsize("map.mapc") < os.path.getsize(f"in/a.{ending}") * 0.6
        assert run("decode", "map.mapc", "--tile", "12/2218/1440", "-o", "-").stdout.startswith(b"\x89PNG")


def test_every_store_converts_to_every_other_with_rows_flipped_rightly():
    tiles = {f"{z}/{x}/{y}.png": png(drawing(9 * z + 3 * x + y)) for z in range(3) for x, y in np.ndindex(2**z, 2**z)}
    source = write_tree("in", tiles)
    for target in "a.mbtiles", "b.pmtiles", "c.gpkg", "d.pmtiles", "e.mbtiles", "f.gpkg", "out":
        round_trip(source, target)
        assert colours(run("decode", "map.mapc", "--tile", "2/1/3", "-o", "-").stdout) == colours(tiles["2/1/3.png"])
        source = target
    assert {name: colours(tile) for name, tile in read_tree("out").items()} == {n: colours(t) for n, t in tiles.items()}
    [(tile,)] = query("a.mbtiles", "SELECT tile_data FROM tiles WHERE (zoom_level, tile_column, tile_row) = (1, 0, 1)")
    assert colours(tile) == colours(tiles["1/0/0.png"])
    assert pixels_of("c.gpkg")[:, 192:, 64:128].transpose(1, 2, 0).tobytes() == colours(tiles["2/1/3.png"])
    refused("decode", "map.mapc", "--tile", "2/9/9", says="has no tile 2/9/9")


def test_a_tms_folder_is_recognised_and_can_be_written():
    tile = png(drawing(1))
    encode(write_tree("in", {"1/0/1.png": tile, "tilemapresource.xml": b"<TileMap/>"}))
    assert colours(run("decode", "map.mapc", "--tile", "1/0/0", "-o", "-").stdout) == colours(tile)
    run("decode", "map.mapc", "-o", "xyz", "--scheme", "xyz")
    assert list(read_tree("xyz")) == ["1/0/0.png"]


@pytest.mark.parametrize(("counted", "tile_bytes", "says"), [(1, 1, "directory"), (0, 100, "truncated")])
def test_a_damaged_run_of_pmtiles_is_refused_before_it_is_listed(counted, tile_bytes, says):
    # One entry, for a run of 2 ** 27 tiles.
    root = bytes([1, 0, 0x80, 0x80, 0x80, 0x40, tile_bytes, 1])
    end = 127 + len(root)
    header = b"PMTiles\3" + struct.pack("<11Q", 127, len(root), end, 0, end, 0, end, 1, counted, 1, 1) + b"\1\1\1"
    Path("in.pmtiles").write_bytes(header.ljust(127, b"\0") + root + b"x")
    refused("encode", "in.pmtiles", says=says)


def test_identical_and_plain_tiles_cost_almost_nothing_and_large_pmtiles_have_leaves():
    sea, rng = png(np.full((256, 256, 3), 99, np.uint8)), np.random.default_rng(1)
    with sqlite3.connect("in.mbtiles") as database:
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO tiles VALUES (7, ?, ?, ?)", [(x, y, sea) for x, y in np.ndindex(128, 128)])
    assert os.path.getsize(encode("in.mbtiles")) < 2000
    with database:
        places = {tuple(place) for place in rng.integers(0, 1 << 16, (9000, 2)).tolist()}
        database.executemany("INSERT INTO tiles VALUES (16, ?, ?, ?)", [(x, y, sea) for x, y in places])
    round_trip("in.mbtiles", "out.pmtiles")
    assert struct.unpack("<Q", Path("out.pmtiles").read_bytes()[48:56])[0] > 0
    round_trip("out.pmtiles", "back.mbtiles")
    addresses = "SELECT zoom_level, tile_column, tile_row FROM tiles ORDER BY 1, 2, 3"
    assert query("back.mbtiles", addresses) == query("in.mbtiles", addresses)


def test_mbtiles_with_a_view_utfgrids_and_no_metadata_come_back_whole():
    with sqlite3.connect("in.mbtiles") as database:
        database.executescript(
            """CREATE TABLE metadata (name, value);
               CREATE TABLE map (zoom_level, tile_column, tile_row, tile_id);
               CREATE TABLE images (tile_id TEXT PRIMARY KEY, tile_data) WITHOUT ROWID;
               CREATE TABLE "odd ""grids"" " (grid BLOB, weight REAL);
               CREATE INDEX by_id ON map (tile_id);
               CREATE VIEW tiles AS SELECT zoom_level, tile_column, tile_row, tile_data
                   FROM map JOIN images USING (tile_id);
               CREATE TRIGGER never AFTER INSERT ON map WHEN new.zoom_level = 9 BEGIN DELETE FROM images; END;
               INSERT INTO map VALUES (0, 0, 0, 'a'), (1, 0, 0, 'a');
               INSERT INTO "odd ""grids"" " VALUES (x'0001FF', 0.1), (NULL, 'text');"""
        )
        database.execute("INSERT INTO images VALUES ('a', ?)", [saved(drawing(1), "JPEG")])
    round_trip("in.mbtiles", "out.mbtiles")
    assert sorted(sqlite3.connect("out.mbtiles").iterdump()) == sorted(database.iterdump())
    assert 'does not hold the table odd "grids"' in run("decode", "map.mapc", "-o", "out").err
    assert sorted(read_tree("out")) == ["0/0/0.jpg", "1/0/1.jpg"]


def test_a_geopackage_keeps_its_tiles_features_and_spatial_index():
    round_trip(TILES, "in.gpkg")
    gdal.VectorTranslate("in.gpkg", str(SAMPLES / "parcels.geojson"), accessMode="update")
    round_trip("in.gpkg", "out.gpkg")
    assert features("out.gpkg") == features("in.gpkg") and (pixels_of("out.gpkg") == pixels_of("in.gpkg")).all()
    assert query("out.gpkg", "SELECT count(*) FROM rtree_parcels_geom") == [(144,)]
    assert query("out.gpkg", "PRAGMA integrity_check") == [("ok",)]
    run("verify", "map.mapc", "--against", "in.gpkg")
    run("decode", "map.mapc", "--layer", "parcels", "-o", "parcels.geojson")
    run("decode", "map.mapc", "-o", "tiles.tif")
    assert len(features("parcels.geojson")) == 144 and (pixels_of("tiles.tif") == pixels_of("in.gpkg")).all()


def test_reading_a_database_leaves_nothing_beside_it():
    database = sqlite3.connect(shutil.copy(TILES, "in.mbtiles"))
    database.execute("PRAGMA journal_mode = WAL")
    database.close()
    assert info(encode("in.mbtiles"))["tiles"] == 21 and sorted(os.listdir()) == ["in.mbtiles", "map.mapc"]
