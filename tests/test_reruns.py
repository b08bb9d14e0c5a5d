"""An archive whose source changes in awkward ways."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from helpers import SAMPLES, as_json, info, png, query, read_tree, run, write_tree
from osgeo import gdal

TILE = png(np.eye(16, dtype=np.uint8))
TERRAIN = (SAMPLES / "terrain.tif").read_bytes()


def statuses(*flags, status=0):
    *lines, _ = as_json("archive", "source", "archive", *flags, status=status)
    return {Path(line["input"]).name: line["status"] for line in lines}


def restored():
    run("restore", "archive", "out")
    return read_tree("out")


def test_tiles_and_sidecars_that_leave_the_source_stay_in_the_archive():
    write_tree("source", {"t/0/0/0.png": TILE, "t/notes.txt": b"notes", "a.tif": TERRAIN, "a.qml": b"style"})
    statuses()
    os.remove("source/t/notes.txt")
    os.remove("source/a.qml")
    assert "has lost 1 file" in run("archive", "source", "archive").err
    files = restored()
    assert {b"notes", b"style"} <= set(files.values()) and "t/0/0/0.png" in files and "a.qml" not in files


def test_a_path_that_looks_like_a_tile_does_not_swallow_its_neighbours():
    write_tree("source", {"10/5/1.png": TILE, "reports/a.tif": TERRAIN})
    assert statuses()["a.tif"] == "encoded"


def test_other_flags_store_a_map_again():
    write_tree("source", {"a.geojson": (SAMPLES / "parcels.geojson").read_bytes()})
    statuses("--cells", 20)
    assert statuses("--protect", "parity") == {"a.geojson": "encoded"}
    found = info("archive/a.geojson.mapc")
    assert found["protection"] and found["layers"][0]["grid"] is None


def test_the_newer_copy_of_a_sidecar_is_restored():
    write_tree("source", {"a.tif": TERRAIN, "a.qml": b"old"})
    os.utime("source/a.qml", (1e9, 1e9))
    statuses()
    os.remove("source/a.tif")
    Path("source/a.qml").write_bytes(b"new")
    statuses()
    assert restored()["a.qml"] == b"new"


def test_changed_permissions_and_targets_of_linked_tiles_are_noticed():
    write_tree("source", {"t/0/0/0.png": TILE, "t/1/0/0.png": TILE, "key.txt": b"secret"})
    Path("blank.png").write_bytes(TILE)
    Path("source/t/1/0/1.png").symlink_to(Path("blank.png").resolve())
    statuses()
    Path("blank.png").write_bytes(png(np.zeros((99, 99), np.uint8)))
    os.chmod("source/key.txt", 0o600)
    assert statuses() == {"t": "encoded", "key.txt": "copied"}


def test_what_gdal_would_drop_and_what_only_looks_like_a_map_keep_their_bytes():
    noise = np.random.default_rng(1).integers(0, 2, (300, 300), np.uint8)
    files = {
        "dpi.png": png(noise, dpi=(300, 300)),
        "two.pgm": (b"P5\n300 300\n255\n" + noise.tobytes()) * 2,
        "key.asc": b"-----BEGIN PGP PUBLIC KEY BLOCK-----\n",
        ".mapchain-config/settings": b"mine",
    }
    write_tree("source", files)
    statuses()
    assert restored() == files


def test_a_shapefile_without_a_code_page_is_encoded():
    os.mkdir("source")
    gdal.VectorTranslate("source/a.shp", str(SAMPLES / "parcels.geojson"))
    assert statuses() == {"a.shp": "encoded"}
    assert restored().keys() == read_tree("source").keys()


def test_a_database_left_with_its_journal_is_archived_whole_and_untouched():
    os.mkdir("source")
    shutil.copy(SAMPLES / "tiles.mbtiles", "source")
    crash = """import os, sqlite3
database = sqlite3.connect("source/tiles.mbtiles")
database.executescript("PRAGMA journal_mode = WAL; INSERT INTO metadata VALUES ('late', 'row')")
os._exit(0)"""
    subprocess.run([sys.executable, "-c", crash], check=True)
    before = read_tree("source")
    assert statuses() == {"tiles.mbtiles": "encoded"} and read_tree("source") == before
    restored()
    assert query("out/tiles.mbtiles", "SELECT value FROM metadata WHERE name = 'late'") == [("row",)]
