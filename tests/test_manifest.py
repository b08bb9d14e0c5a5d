"""An archive knows what it holds: `list`, `verify`, `repair`, and restoring a part of it."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import CORPUS, PROGRAM, SAMPLES, as_json, needs_corpus, png, read_tree, refused, run, write_tree
from test_archive import stamps, statuses

TERRAIN = (SAMPLES / "terrain.tif").read_bytes()
TILE = png(np.eye(16, dtype=np.uint8))
POINTS = b"".join(b"%d,15.%d,47.%d\n" % (i, i * 7, i * 3) for i in range(9000))
FILES = {
    "a.tif": TERRAIN,
    "a.tfw": b"1\n0\n0\n-1\n5\n5\n",
    "deep/points.csv": POINTS,
    "deep/back\\slash\nand line": b"odd",
    "deep/empty": b"",
    "web/0/0/0.png": TILE,
    "web/index.html": b"<p>",
    "k" * 251 + ".png": TILE,
    "n" * 255: b"long",
    ".mapchain-archive/theirs.manifest": b"of another archive",
}


@pytest.fixture
def tree():
    root = write_tree("source", FILES)
    (root / "hollow").mkdir()
    (root / "deep/link").symlink_to("../a.tif")
    (root / "deep/points.csv").chmod(0o640)
    return root


def flip(path):
    content = bytearray(Path(path).read_bytes())
    content[len(content) // 2] ^= 1
    Path(path).write_bytes(content)


def segments(archive="archive"):
    return list(Path(archive, ".mapchain-archive").glob("*.manifest"))


@pytest.mark.parametrize("flags", [[], ["--pack"], ["--protect", "parity"]])
def test_a_copy_without_times_modes_links_or_empty_folders_restores_all_of_them(tree, flags):
    run("archive", tree, "archive", *flags)
    write_tree("bucket", read_tree("archive"))
    run("verify", "bucket", "--against", tree)
    run("restore", "bucket", "out")
    assert read_tree("out") == FILES and stamps(Path("out")) == stamps(tree)
    assert set(statuses("archive", tree, "bucket", *flags).values()) == {"unchanged"}


def test_the_checksums_are_those_that_sha256sum_accepts(tree):
    run("archive", tree, "archive")
    sums = run("list", "archive", "--checksums").stdout
    assert len(sums.splitlines()) == len(FILES)
    subprocess.run(["sha256sum", "--check", "--strict", "--quiet"], input=sums, cwd=tree, check=True)
    os.utime("source/deep/points.csv", ns=(0, 10**18 + 5))
    run("archive", tree, "archive")
    listed = {file["file"]: file for file in as_json("list", "archive/deep")}
    assert (listed["points.csv"]["size"], listed["points.csv"]["time"]) == (
        len(POINTS),
        "2001-09-09T01:46:40.000000005Z",
    )
    assert (
        listed["link"]["target"] == "../a.tif" and "2001-09-09T01:46:40Z  deep/points.csv" in run("list", "archive").out
    )
    refused("list", SAMPLES, says="has no manifest")


HARMS = {
    "a map is gone": lambda: os.remove("archive/a.tif.mapc"),
    "a folder is gone": lambda: shutil.rmtree("archive/deep"),
    "a copy has changed": lambda: Path("archive/deep/points.csv").write_bytes(POINTS[::-1]),
    "a map is another": lambda: shutil.copy("archive/web.mapc", "archive/a.tif.mapc"),
    "the manifest is gone": lambda: shutil.rmtree("archive/.mapchain-archive"),
    "the manifest is damaged": lambda: flip(segments()[0]),
    "the manifest is destroyed": lambda: segments()[0].write_bytes(b"x"),
}


@pytest.mark.parametrize("harm", HARMS)
def test_verify_notices_and_a_rerun_or_a_repair_mends(tree, harm):
    run("archive", tree, "archive")
    HARMS[harm]()
    run("verify", "archive", status=1)
    run("repair", "archive", status=None)
    run("archive", tree, "archive", *(["--force"] if harm == "a copy has changed" else []))
    run("verify", "archive", "--against", tree)


def test_the_check_before_deleting_finds_what_is_new_or_changed_under_the_same_time(tree):
    run("archive", tree, "archive")
    for name in "a.tfw", "web/index.html":
        before = os.stat(tree / name)
        flip(tree / name)
        os.utime(tree / name, ns=(0, before.st_mtime_ns))
    write_tree(tree, {"new.txt": b"", "junk.tmp": b""})
    os.remove("source/deep/empty")
    results = as_json("verify", "archive", "--against", tree, "--exclude", "*.tmp", status=1)
    assert {result["file"] for result in results if not result["ok"]} == {
        f"source/{name}" for name in ("a.tfw", "web/index.html", "new.txt")
    }


def test_the_check_before_deleting_refuses_a_snapped_layer():
    write_tree("source", {"a.geojson": (SAMPLES / "parcels.geojson").read_bytes(), "a.tif": TERRAIN})
    run("archive", "source", "archive", "--cells", 50)
    assert refused("verify", "archive", "--against", "source", "-q", says="a.geojson: is in the").count("error") == 1


def test_repair_mends_every_kind_of_file_in_place_to_the_same_bytes(tree):
    run("archive", tree, "archive", "--protect", "parity")
    sound = read_tree("archive")
    for path in "archive/a.tif.mapc", "archive/deep/points.csv.mapc", segments()[0]:
        flip(path)
    assert as_json("repair", "archive")[-1]["summary"] == {"mended": 3, "failed": 0}
    assert read_tree("archive") == sound


def test_repair_leaves_what_it_cannot_mend_and_forgets_only_when_told(tree):
    run("archive", tree, "archive")
    flip("archive/a.tif.mapc")
    os.remove("archive/web.mapc")
    before = read_tree("archive")
    errors = run("repair", "archive", status=1).err
    assert "left as it is" in errors and "is missing" in errors and read_tree("archive") == before
    os.remove("archive/a.tif.mapc")
    run("repair", "archive", "--forget-missing")
    run("verify", "archive")


def test_pack_compresses_the_other_files_and_replaces_their_copies(tree):
    assert statuses("archive", tree, "archive")["points.csv"] == "copied"
    found = statuses("archive", tree, "archive", "--pack")
    assert (found["points.csv"], found["a.tif"]) == ("exact", "unchanged")
    assert not os.path.exists("archive/deep/points.csv")
    assert os.path.getsize("archive/deep/points.csv.mapc") < len(POINTS) / 3
    run("verify", "archive", "--against", tree)


def test_exclude_leaves_out_names_paths_and_strays_among_tiles(tree):
    patterns = ["--exclude", "*.html", "--exclude", "/deep", "--exclude", "*.tfw"]
    assert statuses("archive", tree, "archive", *patterns)["web"] == "encoded"
    run("restore", "archive", "out")
    assert set(FILES) - set(read_tree("out")) == {name for name in FILES if "deep" in name} | {
        "web/index.html",
        "a.tfw",
    }
    run("archive", tree, "archive", "--exclude", "[", status=2)


def test_one_map_or_what_a_pattern_matches_is_restored_with_its_sidecars(tree):
    run("archive", tree, "archive")
    run("restore", "archive/a.tif.mapc", "one")
    run("restore", "archive", "some", "--include", "*.tfw", "--include", "deep/*.csv")
    assert set(read_tree("one")) == {"a.tif", "a.tfw"} and set(os.listdir("some")) == {"a.tif", "a.tfw", "deep"}
    assert os.listdir("some/deep") == ["points.csv"]
    refused("restore", "archive", "none", "--include", "*.shp", says="no file that --include matches")


def test_a_restore_goes_on_where_it_stopped_and_replaces_nothing_that_differs(tree):
    run("archive", tree, "archive")
    run("restore", "archive", "out")
    for name in "a.tfw", "web/index.html":
        os.remove(f"out/{name}")
    found = statuses("restore", "archive", "out")
    assert {name for name in found if found[name] != "unchanged"} == {"a.tif.mapc", "web.mapc"}
    assert read_tree("out") == FILES and stamps(Path("out")) == stamps(tree)
    Path("out/a.tfw").write_text("mine")
    assert "--force" in run("restore", "archive", "out", status=1).err and Path("out/a.tfw").read_text() == "mine"


def test_shards_that_run_at_once_leave_the_manifest_of_one_run(tree):
    write_tree(tree, {f"{number}/same.tif": TERRAIN for number in "abcdef"})
    run("archive", tree, "plain")
    runs = [subprocess.Popen([PROGRAM, "archive", "-q", tree, "shards", "--shard", f"{i}/4"]) for i in range(4)]
    assert [process.wait() for process in runs] == [0] * 4
    assert read_tree("shards") == read_tree("plain") and len(segments("shards")) == 1


def test_a_run_into_a_folder_of_an_archive_adds_to_its_manifest(tree):
    run("archive", tree, "archive")
    write_tree(tree, {"deep/points.csv": b"fewer"})
    assert statuses("archive", tree / "deep", "archive/deep")["points.csv"] == "copied"
    run("verify", "archive", "--against", tree)


@needs_corpus
def test_the_whole_corpus_comes_back():
    run("archive", CORPUS, "archive", "--pack")
    run("restore", "archive", "out")
    subprocess.run(["diff", "-r", CORPUS, "out"], check=True)
