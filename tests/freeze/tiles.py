"""Tile sets, databases and folders."""

import contextlib
import gzip
import os
import shutil
import sqlite3
import struct
import zlib
from pathlib import Path

import numpy as np
from frozen_content import (
    PNG_CHANNELS,
    PNG_SIGNATURE,
    png_prediction,
)
from helpers import run, write_tree

from .common import case, classes, encode, heights, kept, lose, output, random


def chunk(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def png(samples, depth=8, colour_type=0, before=b"", after=b"", trailer=b"", level=9):
    """Takes the five filters in turn, and cuts the image data into two chunks."""
    height, width = samples.shape[:2]
    bits = np.unpackbits(samples.astype(">u2").reshape(height, -1, 1).view(np.uint8), axis=2)[:, :, 16 - depth :]
    step = max(depth * PNG_CHANNELS[colour_type] // 8, 1)
    rows = np.pad(np.packbits(bits.reshape(height, -1), axis=1), [(1, 0), (step, 0)]).tolist()
    filtered = bytearray()
    for y, (above, row) in enumerate(zip(rows, rows[1:], strict=False)):
        filtered.append(y % 5)
        for i in range(step, len(row)):
            filtered.append((row[i] - png_prediction(y % 5, row[i - step], above[i], above[i - step])) % 256)
    packed = zlib.compress(filtered, level)
    header = chunk(b"IHDR", struct.pack(">IIBBxxx", width, height, depth, colour_type))
    image = chunk(b"IDAT", packed[:9]) + chunk(b"IDAT", packed[9:])
    return PNG_SIGNATURE + header + before + image + after + chunk(b"IEND", b"") + trailer


def every_png():
    depths = {0: [1, 2, 4, 8, 16], 2: [8, 16], 3: [1, 2, 4, 8], 4: [8, 16], 6: [8, 16]}
    for colour_type, depth in ((kind, depth) for kind in depths for depth in depths[kind]):
        samples = np.dstack([heights(7, 6) * (37 + i) for i in range(PNG_CHANNELS[colour_type])]) % 2**depth
        colours = chunk(b"PLTE", bytes(i * 7 % 256 for i in range(3 << depth))) if colour_type == 3 else b""
        yield png(samples, depth, colour_type, colours)
    yield png(heights(7, 6) % 256, 8, 0, chunk(b"gAMA", b"\0\0\xb1\x8f"), chunk(b"tEXt", b"Title\0a tile"), b"trailer")


def palette_pngs():
    """One picture with its palette in each order that the format knows, and in none."""
    colours = random().integers(0, 256, (20, 4))
    colours[4:, 3] = 255
    picture = (classes(24, 24) + heights(24, 24) // 9) % 20
    areas = np.bincount(picture.ravel(), minlength=20)
    keys = [
        lambda i: [*picture.ravel(), i].index(i),
        lambda i: (colours[i, 3] == 255, -areas[i]),
        lambda i: colours[i, [3, 0, 1, 2]].tolist(),
        lambda i: colours[i].sum(),
        lambda i: [
            colours[i, 3],
            *(colours[i, channel] >> bit & 1 for bit in range(7, -1, -1) for channel in range(3)),
        ],
        lambda i: i * 7 % 20,
    ]
    for key in keys:
        order = sorted(range(20), key=key)
        entries = np.vstack([colours[order], [[9, 9, 9, 255]] * 2]).astype(np.uint8)
        tables = chunk(b"PLTE", entries[:, :3].tobytes()) + chunk(b"tRNS", entries[:, 3].tobytes())
        yield png(np.argsort(order)[picture], 8, 3, tables)


def in_a_row(tiles, root="in"):
    return write_tree(root, {f"6/{x}/3.png": tile for x, tile in enumerate(tiles) if tile is not None})


@case("tiles/png-kinds", every_png, "folder", "")
@case("tiles/png-kinds-exact", every_png, "files", "--exact")
@case("tiles/png-palettes", palette_pngs, "folder", "")
def pictures(make, form, flags):
    return kept(form, in_a_row(make()), flags)


def bulky_tiles():
    """Uncompressed, so that few of them fill a group."""
    return [png(np.dstack([np.tri(64, k=x - 9) * (x + 1)] * 4), 8, 6, level=0) for x in range(20)]


@case("tiles/groups")
def tile_groups():
    tiles = bulky_tiles()
    return kept("folder", in_a_row([*tiles, tiles[2], tiles[2], tiles[15], None, tiles[0]]))


@case("tiles/lost-group")
def lost_tiles():
    tiles = bulky_tiles()
    encode(in_a_row(tiles))
    _, first, count = lose(2)[2]
    tiles[first : first + count] = [None] * count
    return [output("folder", in_a_row(tiles, "rest"))]


def write_mbtiles(path, tiles, script=""):
    """`tiles` has XYZ addresses. They go to the folder `xyz` too."""
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name text, value text)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        rows = [(z, x, 2**z - 1 - y, tile) for (z, x, y), tile in tiles.items()]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
        database.executescript(script)
    write_tree("xyz", {f"{z}/{x}/{y}.png": tile for (z, x, y), tile in tiles.items()})
    return path


def small_tile(number):
    return png(np.full((2, 2), number))


@case("tiles/lists", False)
@case("tiles/lost-list", True)
def tile_lists(is_lost):
    """The first list is full with the tiles of one level."""
    sea = small_tile(0)
    beyond = {(9, 300, 200): small_tile(1), (9, 301, 77): sea, (20, 2**20 - 1, 5): small_tile(2)}
    whole = {(7, x, y): sea for x in range(128) for y in range(128)} | beyond
    run("encode", write_mbtiles("in.mbtiles", whole))
    run("decode", "in.mapc", "-o", "in.pmtiles")
    encode("in.pmtiles")
    if is_lost:
        lose(0)
        shutil.rmtree("xyz/7")
    return [output("tiles", "xyz")]


@case("tiles/database")
def tile_database():
    metadata = {"name": "Zoë's map", "format": "png", "attribution": "© someone", "bounds": "-10,-20,30,40"}
    script = """
        PRAGMA application_id = -77; PRAGMA user_version = 4321;
        CREATE TABLE cells (a, b); INSERT INTO cells (_rowid_, a, b)
            VALUES (5, -9223372036854775807, 2.0), (9, 'text', x'7400ff'), (70, NULL, ''), (71, 1e-300, x'');
        CREATE TABLE counted (id INTEGER PRIMARY KEY AUTOINCREMENT, note);
        INSERT INTO counted VALUES (3, 'a'), (8, 'b'); DELETE FROM counted WHERE id = 8;
        CREATE TABLE keyed (name TEXT PRIMARY KEY, value) WITHOUT ROWID; INSERT INTO keyed VALUES ('k', 1);
        CREATE TABLE unused (a);
        CREATE VIRTUAL TABLE boxes USING rtree(id, west, east); INSERT INTO boxes VALUES (1, 2, 3);
        CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);
        CREATE VIEW levels AS SELECT DISTINCT zoom_level FROM tiles;
        CREATE TRIGGER logged AFTER INSERT ON cells BEGIN INSERT INTO unused VALUES (1); END;
    """
    write_mbtiles("in.mbtiles", {(0, 0, 0): small_tile(1), (2, 3, 1): small_tile(2), (2, 0, 3): small_tile(1)}, script)
    with contextlib.closing(sqlite3.connect("in.mbtiles")) as database, database:
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
    # The head has its own copy of the metadata, which only another kind of store shows.
    copied = {"name": "out.pmtiles", "flags": [], "form": "pmtiles", "content": {"members": metadata}}
    return [*kept("database", "in.mbtiles"), output("tiles", "xyz"), copied]


@case("tiles/pmtiles")
def pmtiles_header():
    metadata = gzip.compress(b'{"name":  "spaced", "nested": {"a": [1, 2]}}')
    tile = small_tile(5)
    # One run of the three tiles after 0/0/0 on the Hilbert curve.
    directory = gzip.compress(bytes([1, 1, 3, len(tile), 1]))
    sizes = [len(directory), len(metadata), 0, len(tile)]
    places = [number for i, size in enumerate(sizes) for number in (127 + sum(sizes[:i]), size)]
    header = b"PMTiles\3" + struct.pack("<11Q6B", *places, 3, 1, 1, 1, 2, 1, 2, 1, 4)
    header += struct.pack("<4iB2i", -100_000_001, -200_000_002, 300_000_003, 400_000_004, 3, 50_000_005, 60_000_006)
    Path("in.pmtiles").write_bytes(header + directory + metadata + tile)
    write_tree("xyz", dict.fromkeys(["1/0/0.png", "1/0/1.png", "1/1/1.png"], tile))
    return [*kept("pmtiles", "in.pmtiles"), output("tiles", "xyz")]


@case("tiles/web-levels")
def web_levels():
    """Two pyramids of a GeoPackage. The first counts its levels from zoom 4, and its tiles from 4/5/9."""
    side = 2 * 20_037_508.342_789_244 / 16
    with contextlib.closing(sqlite3.connect("in.gpkg")) as database, database:
        database.executescript(f"""
            PRAGMA application_id = 0x47504B47;
            CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization_coordsys_id);
            CREATE TABLE gpkg_contents (table_name, data_type);
            CREATE TABLE gpkg_tile_matrix_set (table_name, srs_id, min_x, min_y, max_x, max_y);
            CREATE TABLE gpkg_tile_matrix (table_name, zoom_level, matrix_width, matrix_height);
            INSERT INTO gpkg_spatial_ref_sys VALUES (1, 3857);
            INSERT INTO gpkg_contents VALUES ('web', 'tiles'), ('local', 'tiles');
            INSERT INTO gpkg_tile_matrix_set VALUES ('web', 1, {-3 * side}, {-2 * side}, {-2 * side}, {-side});
            INSERT INTO gpkg_tile_matrix VALUES ('web', 0, 1, 1), ('web', 1, 2, 2);
            CREATE TABLE web (id INTEGER PRIMARY KEY, zoom_level, tile_column, tile_row, tile_data);
            CREATE TABLE local (id INTEGER PRIMARY KEY, zoom_level, tile_column, tile_row, tile_data);
        """)
        for table, *row in ("web", 0, 0, 0, small_tile(1)), ("web", 1, 1, 0, small_tile(2)), ("local", 3, 9, 70, b"?"):
            database.execute(f"INSERT INTO {table} VALUES (NULL, ?, ?, ?, ?)", row)
    write_tree("xyz", {"4/5/9.png": small_tile(1), "5/11/18.png": small_tile(2)})
    return [*kept("database", "in.gpkg"), output("tiles", "xyz", flags=["--layer", "web"])]


@case("tiles/tms-folder")
def tms_folder():
    others = {"tilemapresource.xml": b"<TileMap/>", "docs/read me.txt": b"text"}
    write_tree("in", {"2/1/0.png": small_tile(1), "3/5/6.png": small_tile(2), **others})
    os.mkdir("in/empty")
    os.symlink("docs/read me.txt", "in/link")
    write_tree("xyz", {"2/1/3.png": small_tile(1), "3/5/1.png": small_tile(2)})
    return [*kept("folder", "in"), output("tiles", "xyz", flags=["--scheme", "xyz"])]


@case("files/folder")
def plain_folder():
    """A file of more than one piece, in a folder that holds no tiles."""
    write_tree("in", {"long.bin": bytes(range(256)) * 33_000, "long.txt": b"", "a/b/é.png": small_tile(1)})
    os.mkdir("in/a/empty")
    os.symlink("../long.txt", "in/a/link")
    return kept("files", "in", "--exact")
