import os
import shutil
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, SAMPLES, as_json, png, raster, read_tree, refused, run, write_tree
from osgeo import gdal
from PIL import Image

ODD_NAME = os.fsdecode(b"caf\xe9 \xd0\xba\xd0\xb0\xd1\x80\xd1\x82\xd0\xb0.tif")


@pytest.fixture
def tree():
    root = write_tree("source", {"notes/read me.txt": b"text", "a.pgw": b"1\n0\n0\n-1\n5\n5\n", "old.mapc": b"MAPC?"})
    tile = png(np.eye(16, dtype=np.uint8))
    write_tree(root, {"a.png": tile, "web/0/0/0.png": tile, "web/index.html": b"<p>"})
    shutil.copy(SAMPLES / "classes.tif", root / "a.tif")
    shutil.copy(SAMPLES / "terrain.tif", root / "notes" / ODD_NAME)
    gdal.VectorTranslate("source/roads.shp", str(SAMPLES / "parcels.geojson"))
    Image.effect_noise((200, 200), 50).save("photo.tif")
    gdal.Translate("source/photo.tif", "photo.tif", creationOptions=["COMPRESS=JPEG"])
    (root / "empty").mkdir()
    (root / "notes/loop").symlink_to("..")
    for age, path in enumerate(root.rglob("*")):
        os.utime(path, ns=(0, 1_500_000_000_123_456_789 + age * 10**9), follow_symlinks=False)
    return root


def stamps(root):
    return {str(path.relative_to(root)): (path.lstat().st_mtime_ns, path.lstat().st_mode) for path in root.rglob("*")}


def statuses(*arguments, **options):
    *lines, last = as_json(*arguments, **options)
    assert last["summary"]["files"] == len(lines)
    return {Path(line["input"]).name: line["status"] for line in lines}


def test_restore_gives_back_names_times_and_bytes(tree):
    before = read_tree(tree), stamps(tree)
    found = statuses("archive", tree, "archive")
    assert [found[name] for name in ("a.tif", "roads.shp", "web", "photo.tif", "read me.txt")] == [
        *["encoded"] * 3,
        "exact",
        "copied",
    ]
    assert "a.pgw" not in found and "roads.dbf" not in found and (read_tree(tree), stamps(tree)) == before
    run("verify", "archive")
    assert run("restore", "archive", "out", "--quiet").out == ""
    out = Path("out")
    assert stamps(out) == stamps(tree) and os.readlink("out/notes/loop") == ".."
    assert read_tree(out) == read_tree(tree)


def test_a_rerun_does_only_what_has_changed_and_removes_nothing(tree):
    assert set(statuses("archive", tree, "archive", "--dry-run").values()) == {"pending"}
    assert not os.path.exists("archive")
    done = run("archive", tree, "archive", "--quiet")
    assert done.out + done.err == ""
    os.utime("source/a.pgw")
    os.utime("source/web/0/0/0.png")
    os.remove("source/a.tif")
    found = statuses("archive", tree, "archive")
    assert {name for name in found if found[name] != "unchanged"} == {"a.png", "web"}
    assert os.path.exists("archive/a.tif.mapc")


def test_one_bad_file_is_reported_once_and_stored_and_the_rest_go_on(tree):
    Path("source/b.tif").write_bytes(Path("source/a.tif").read_bytes()[:9000])
    Path("source/c.tif").write_bytes(b"not a map at all")
    found = statuses("archive", tree, "archive", status=1)
    assert {name for name in found if found[name] == "failed"} == {"b.tif", "c.tif"} and found["roads.shp"] == "encoded"
    assert run("archive", tree, "archive", "--quiet").err == ""
    run("restore", "archive", "out")
    assert read_tree("out") == read_tree(tree)


def test_the_scrub_finds_a_flipped_bit_and_an_empty_mount_point(tree):
    run("archive", tree, "archive")
    file = bytearray(Path("archive/a.tif.mapc").read_bytes())
    file[2000] ^= 4
    Path("archive/a.tif.mapc").write_bytes(file)
    assert refused("verify", "archive", "--quiet", says="a.tif.mapc: block").count("error") == 1
    refused("verify", "source/empty", says="holds no .mapc file")


def test_shards_together_equal_one_plain_run(tree):
    run("archive", tree, "plain")
    shares = [len(statuses("archive", tree, "shards", "--shard", f"{i}/3")) for i in range(3)]
    assert read_tree("shards") == read_tree("plain") and sorted(shares)[1] > 0
    assert sum(shares) == len(statuses("archive", tree, "plain"))


def test_overlapping_runs_do_not_harm_each_other(tree):
    runs = [subprocess.Popen([PROGRAM, "archive", "-q", tree, "shared"]) for _ in range(3)]
    assert [process.wait() for process in runs] == [0, 0, 0]
    run("archive", tree, "alone")
    assert read_tree("shared") == read_tree("alone")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_run_leaves_no_half_file_and_the_next_finishes(tree, how):
    run("archive", tree, "alone")
    whole, interrupted = read_tree("alone"), 0
    for delay in (0, 0.03, 0.1, 0.2):
        process = subprocess.Popen([PROGRAM, "archive", "-q", tree, "archive"])
        while process.poll() is None and not list(Path("archive").glob(".mapchain-*/lock")):
            time.sleep(0.001)
        time.sleep(delay)
        process.send_signal(how)
        interrupted += process.wait() == -how
        there = {name: content for name, content in read_tree("archive").items() if not name.endswith(".manifest")}
        checked = run("verify", "archive", status=None)
        assert checked.returncode == 0 or all(name[0] == "." for name in there), checked.err
        assert all(whole[name] == there[name] for name in there if how == signal.SIGTERM or name[0] != ".")
    run("archive", tree, "archive")
    assert interrupted and read_tree("archive") == whole


def test_after_a_full_disk_the_next_run_finishes(tree, small_disk):
    script = """"$0" archive -q source disk/archive; echo "first $?"; "$0" verify -q disk/archive; echo "sound $?"
                mount -o remount,size=9m disk && "$0" archive -q source disk/archive && cp -r disk/archive finished"""
    done = small_disk.run("64k", script, PROGRAM)
    assert done.stdout == "first 1\nsound 0\n" and "No space left" in done.stderr
    run("archive", tree, "alone")
    assert read_tree("finished") == read_tree("alone")


def test_a_source_that_changes_while_it_is_read_is_not_recorded():
    os.mkdir("source")
    raster("source/a.tif", np.random.default_rng(1).integers(0, 9, (600, 600), np.uint8))
    stop = threading.Event()

    def keep_writing():
        with open("source/a.tif", "r+b", buffering=0) as file:
            while not stop.wait(0.002):
                os.pwrite(file.fileno(), os.urandom(1), 9000)

    writer = threading.Thread(target=keep_writing)
    writer.start()
    error = run("archive", "source", "archive", status=None).err
    stop.set()
    writer.join()
    assert "changed while it was read" in error and os.listdir("archive") == []


def test_restore_does_not_follow_a_link_out_of_its_folder(tree):
    run("archive", tree, "archive")
    os.makedirs("elsewhere")
    os.makedirs("out")
    for name in "notes", "web":
        os.symlink("../elsewhere", f"out/{name}")
    run("restore", "archive", "out", "--force", status=1)
    assert os.listdir("elsewhere") == []


def test_archiving_does_not_follow_references_to_the_network():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        source = f"<SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource>"
        band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
        vrt = f'<VRTDataset rasterXSize="9" rasterYSize="9">{band}</VRTDataset>'.encode()
        link = f'{{"type": "FeatureCollection", "crs": {{"type": "link", "properties": {{"href": "{url}"}}}}, '
        files = {"a.vrt": vrt, "disguised.tif": vrt, "b.geojson": link.encode() + b'"features": []}'}
        run("archive", write_tree("source", files), "archive", status=None, env=os.environ | {"GDAL_HTTP_TIMEOUT": "1"})
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    run("restore", "archive", "out")
    assert Path("out/a.vrt").read_bytes() == vrt
