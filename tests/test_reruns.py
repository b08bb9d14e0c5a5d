"""An archive whose source changes in awkward ways."""

import hashlib
import io
import os
import resource
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, as_json, info, pixels_of, png, query, read_tree, run, write_tree
from osgeo import gdal, ogr
from PIL import Image

TILE = png(np.eye(16, dtype=np.uint8))
TERRAIN = (SAMPLES / "terrain.tif").read_bytes()


def statuses(*flags, status=0):
    *lines, _ = as_json("archive", "source", "archive", *flags, status=status)
    return {Path(line["input"]).name: line["status"] for line in lines}


def restored():
    run("restore", "archive", "out")
    return read_tree("out")


def crash_while(database, sql):
    """Leaves a change in a database's write-ahead log."""
    script = "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.executescript(sys.argv[2]); os._exit(0)"
    subprocess.run([sys.executable, "-c", script, database, f"PRAGMA journal_mode = WAL; {sql}"], check=True)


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
    crash_while("source/tiles.mbtiles", "INSERT INTO metadata VALUES ('late', 'row')")
    before = read_tree("source")
    assert statuses() == {"tiles.mbtiles": "encoded"} and read_tree("source") == before
    assert restored() == before


def size_of(folder):
    return sum(map(len, read_tree(folder).values()))


def jpeg():
    file = io.BytesIO()
    Image.open(SAMPLES / "classes.tif").convert("RGB").save(file, "JPEG")
    return file.getvalue()


HARMS = {
    "cut": lambda content: content[: len(content) * 7 // 10],
    "emptied": lambda content: b"",
    "overwritten": lambda content: bytes(len(content)),
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_source_is_stored_and_reported_once_and_the_good_copy_stays(harm):
    good = {"a.jpg": jpeg(), "b.tif": TERRAIN, "c.png": TILE, "d.kml": b"<kml>" + b"<Folder/>\n" * 99 + b"</kml>"}
    good["e.dat"] = (SAMPLES / "parcels.geojson").read_bytes()
    write_tree("source", good)
    statuses()
    bad = {name: HARMS[harm](content) for name, content in good.items()}
    write_tree("source", bad)
    assert statuses(status=1) == dict.fromkeys(good, "failed")
    assert set(statuses().values()) == {"unchanged"}
    run("verify", "archive", "--against", "source")
    files = restored()
    assert {name: files[name] for name in bad} == bad and set(good.values()) <= set(files.values())


def test_damage_in_the_middle_of_a_map_is_found_when_it_would_replace_a_good_copy():
    write_tree("source", {"a.tif": TERRAIN})
    statuses()
    write_tree("source", {"a.tif": TERRAIN[:9000] + bytes(4096) + TERRAIN[9000 + 4096 :]})
    assert "superseded" in run("archive", "source", "archive", status=1).err
    assert TERRAIN in restored().values()


def test_keep_holds_that_many_earlier_versions_of_any_file():
    os.mkdir("source")
    for version in range(5):
        write_tree("source", {"notes.txt": b"%d" % version, "a.png": png(np.full((9, 9), version, np.uint8))})
        statuses("--keep", 2)
    os.utime("source/a.png", (1e9, 1e9))
    statuses("--keep", 2)
    run("verify", "archive", "--against", "source")
    files = restored()
    assert sorted(content for name, content in files.items() if name.endswith(".txt")) == [b"2", b"3", b"4"]
    assert sorted(pixels_of(f"out/{name}")[0, 0] for name in files if name.endswith(".png")) == [2, 3, 4]
    assert len(run("list", "archive", "--checksums").out.splitlines()) == 2


def test_identical_files_are_coded_once_and_outlive_a_change_of_the_first():
    write_tree("source", {"a/one.tif": TERRAIN})
    statuses()
    alone = size_of("archive")
    write_tree("source", {"b/two.tif": TERRAIN, "three.tiff": TERRAIN})
    assert list(statuses().values()).count("encoded") == 2 and size_of("archive") < alone + 2000
    assert info("archive/b/two.tif.mapc")["width"] == 256

    shutil.copy(SAMPLES / "classes.tif", "source/a/one.tif")
    statuses()
    run("verify", "archive", "--against", "source")
    run("restore", "archive/b/two.tif.mapc", "single")
    assert restored() == read_tree("source") and read_tree("single") == {"two.tif": TERRAIN}

    write_tree("source", {"b/two.tif": TILE, "three.tiff": TILE})
    statuses()
    run("verify", "archive", "--against", "source")
    assert not list(Path("archive/.mapchain-archive").glob("*.mapc"))


def test_a_reference_whose_content_is_lost_fails_and_is_stored_again():
    write_tree("source", {"a.tif": TERRAIN, "b.tif": TERRAIN})
    statuses()
    for folder in "source/a.tif", "archive/a.tif.mapc":
        os.remove(folder)
    assert "shares its content with a.tif.mapc" in run("verify", "archive/b.tif.mapc", status=1).err
    assert statuses() == {"b.tif": "encoded"}
    run("verify", "archive/b.tif.mapc", "--against", "source/b.tif")


@pytest.mark.parametrize("flags", [["--encoding", "CP1251"], ["--scheme", "tms"]])
def test_another_encoding_or_scheme_counts_as_a_change(flags):
    write_tree("source", {"a.geojson": (SAMPLES / "parcels.geojson").read_bytes(), "t/0/0/0.png": TILE})
    statuses()
    assert set(statuses("--exact").values()) == {"unchanged"}
    assert set(statuses(*flags).values()) == {"encoded"}


def test_a_file_that_exhausts_the_memory_is_stored_as_plain_bytes():
    os.mkdir("source")
    count = 3_000_000
    ring = np.random.default_rng(1).integers(0, 9, (count, 2)).cumsum(axis=0).astype("<f8")
    data = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource("source/coast.shp")
    layer = data.CreateLayer("coast", None, ogr.wkbLineString)
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(ogr.CreateGeometryFromWkb(struct.pack("<BII", 1, 2, count) + ring.tobytes()))
    layer.CreateFeature(feature)
    del feature, layer, data
    write_tree("source", {"z.tif": TERRAIN})

    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (250 << 20,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))

    *lines, _ = as_json("archive", "source", "archive", "--threads", 1, "--effort", "fast", preexec_fn=limit)
    assert [line["status"] for line in lines] == ["exact", "encoded"] and lines[0]["warnings"]
    run("verify", "archive", "--against", "source")


def test_a_geopackage_with_a_journal_is_read_without_being_changed():
    os.mkdir("source")
    gdal.VectorTranslate("source/a.gpkg", str(SAMPLES / "parcels.geojson"), layerCreationOptions=["SPATIAL_INDEX=NO"])
    crash_while("source/a.gpkg", "UPDATE parcels SET number = 7")
    before = read_tree("source")
    assert statuses() == {"a.gpkg": "encoded"}
    run("encode", "source/a.gpkg", "-o", "plain.mapc")
    run("decode", "plain.mapc", "-o", "plain.gpkg")
    assert read_tree("source") == before == restored()
    assert query("plain.gpkg", "SELECT DISTINCT number FROM parcels") == [(7,)]


def test_a_disk_that_refuses_modes_and_links_holds_an_archive():
    refusing = "#include <errno.h>\n" + "".join(
        f"int {name}() {{ errno = EPERM; return -1; }}\n" for name in ("chmod", "fchmod", "symlink", "link", "linkat")
    )
    subprocess.run(["cc", "-shared", "-fPIC", "-w", "-xc", "-", "-o", "exfat.so"], input=refusing.encode(), check=True)
    on_exfat = os.environ | {"LD_PRELOAD": str(Path("exfat.so").resolve())}
    write_tree("source", {"a.tif": TERRAIN, "key.txt": b"old"})
    os.chmod("source/key.txt", 0o600)
    os.symlink("a.tif", "source/link")
    run("archive", "source", "archive", env=on_exfat)
    Path("source/key.txt").write_bytes(b"newer")
    run("archive", "source", "archive", "--keep", 1, env=on_exfat)
    assert not os.path.lexists("archive/link") and set(statuses().values()) == {"unchanged"}
    assert b"old" in restored().values() and os.readlink("out/link") == "a.tif"
    assert os.stat("out/key.txt").st_mode & 0o777 == 0o600


@pytest.mark.parametrize("is_alone_first", [True, False])
def test_the_copy_of_a_sidecar_that_was_seen_last_counts_whatever_its_time(is_alone_first):
    write_tree("source", {"a.qml": b"first"} | ({} if is_alone_first else {"a.tif": TERRAIN}))
    statuses()
    if is_alone_first:
        Path("source/a.tif").write_bytes(TERRAIN)
    else:
        os.remove("source/a.tif")
    Path("source/a.qml").write_bytes(b"second")
    os.utime("source/a.qml", (1e9, 1e9))
    statuses()
    manifest = read_tree("archive/.mapchain-archive")
    statuses()
    assert read_tree("archive/.mapchain-archive") == manifest
    run("verify", "archive", "--against", "source")
    assert hashlib.sha256(b"second").hexdigest() in run("list", "archive", "--checksums").out
    assert restored() == restored() == {"a.qml": b"second", "a.tif": TERRAIN}


def test_a_tile_folder_that_becomes_loose_files_gives_the_newer_ones():
    write_tree("source", {"t/0/0/0.png": TILE, "t/notes.txt": b"first"})
    statuses()
    write_tree("source", {"t/notes.txt": b"second", "t/a.tif": TERRAIN})
    os.utime("source/t/notes.txt", (1e9, 1e9))
    assert "notes.txt" in statuses()
    assert restored() == read_tree("source")


def test_a_link_that_becomes_a_map_is_restored_as_the_map():
    write_tree("source", {"other.txt": b"other"})
    os.symlink("other.txt", "source/a.tif")
    statuses()
    os.remove("source/a.tif")
    Path("source/a.tif").write_bytes(TERRAIN)
    os.utime("source/a.tif", (1e9, 1e9))
    statuses()
    assert restored() == read_tree("source")


@pytest.mark.parametrize("name", ["a.tif", "a.txt"])
def test_a_file_that_becomes_a_link_keeps_its_bytes(name):
    content = TERRAIN if name == "a.tif" else b"the only copy"
    write_tree("source", {name: content, "other": b"other"})
    statuses()
    os.remove(f"source/{name}")
    os.symlink("other", f"source/{name}")
    statuses()
    assert content in restored().values() and os.readlink(f"out/{name}") == "other"


def test_a_packed_file_that_becomes_a_folder_is_kept_and_the_way_back_is_refused():
    write_tree("source", {"x": b"a file"})
    statuses("--pack")
    os.remove("source/x")
    write_tree("source", {"x/y": b"within"})
    statuses("--pack")
    assert sorted(restored().values()) == [b"a file", b"within"]
    shutil.rmtree("source/x")
    shutil.rmtree("out")
    os.symlink("elsewhere", "source/x")
    assert statuses("--pack", status=1) == {"x": "failed"}
    assert sorted(restored().values()) == [b"a file", b"within"]


@pytest.mark.parametrize(
    "shards", [[()], [("--shard", "0/2"), ("--shard", "1/2")], [("--shard", "1/2"), ("--shard", "0/2")]]
)
def test_files_that_take_each_others_content_all_come_back(shards):
    contents = [np.random.default_rng(seed).bytes(2000) for seed in range(25)]
    for turn in range(2):
        write_tree("source", {f"{number:02}.bin": contents[number + turn] for number in range(24)})
        for shard in shards:
            statuses("--pack", *shard)
    assert restored() == read_tree("source")


def test_a_zipped_map_that_is_cut_short_does_not_replace_its_good_copy():
    os.mkdir("source")
    with zipfile.ZipFile("source/a.kmz", "w") as kmz:
        kmz.writestr("doc.kml", "<kml>" + " " * 500 + "</kml>")
    whole = Path("source/a.kmz").read_bytes()
    statuses()
    Path("source/a.kmz").write_bytes(whole[:300])
    assert statuses(status=1) == {"a.kmz": "failed"}
    assert set(restored().values()) == {whole, whole[:300]}


def test_each_tile_that_is_cut_short_leaves_its_good_copy():
    tiles = {f"t/1/0/{y}.png": png(np.eye(16 + y, dtype=np.uint8)) for y in range(2)}
    write_tree("source", tiles)
    statuses()
    for name, tile in tiles.items():
        Path("source", name).write_bytes(tile[:-20])
        assert statuses(status=1) == {"t": "failed"}
        assert statuses() == {"t": "unchanged"}
    assert set(tiles.values()) <= set(restored().values())


def test_versions_with_one_size_and_time_are_all_kept():
    for content in (b"one", b"two", b"six"):
        write_tree("source", {"a.txt": content})
        os.utime("source/a.txt", (1e9, 1e9))
        statuses("--pack", "--force", "--keep", 5)
    assert sorted(restored().values()) == [b"one", b"six", b"two"]


def test_an_archive_within_a_later_one_verifies_by_itself():
    write_tree("source", {"sub/a.txt": b"first"})
    run("archive", "source/sub", "archive/sub")
    write_tree("source", {"sub/a.txt": b"second"})
    statuses()
    run("verify", "archive/sub", "--against", "source/sub")
