"""Archives that version 1 wrote. They must restore for ever, and a rerun stores again only what is not exact."""

import json
import os
import shutil
import stat
from pathlib import Path

import pytest
from frozen_content import FROZEN, assert_matches, described, stamps
from helpers import as_json, info, read_tree, run

ARCHIVES = FROZEN / "archives"
NAMES = sorted(path.name for path in ARCHIVES.iterdir() if path.is_dir())
SETTINGS = [name for name in NAMES if name.startswith("settings-")]


def expectation(name):
    return json.loads((ARCHIVES / f"{name}.json").read_text())


def set_stamps(root, entries):
    for entry in reversed(entries):
        path = Path(root, entry["path"])
        if not os.path.lexists(path):
            continue
        if not path.is_symlink():
            path.chmod(int(entry["mode"], 8) & 0o777)
        os.utime(path, ns=(entry["time"], entry["time"]), follow_symlinks=False)


def source_tree(name):
    """The source's names, sizes, times and modes. Its maps hold zeros, so only a dry run can take them."""
    entries = expectation(name)["source"]
    os.mkdir("source")
    for entry in entries:
        path = Path("source", entry["path"])
        if stat.S_ISDIR(int(entry["mode"], 8)):
            path.mkdir(exist_ok=True)
        elif "target" in entry:
            path.symlink_to(entry["target"])
        else:
            copy = ARCHIVES / name / entry["path"]
            path.write_bytes(copy.read_bytes() if copy.is_file() else bytes(entry["size"]))
    set_stamps("source", entries)
    return "source"


def archive(name):
    """A copy of a frozen archive, whose folders and carried files get back the times and modes that git drops."""
    shutil.copytree(ARCHIVES / name, "archive")
    set_stamps("archive", expectation(name)["source"])
    return "archive"


def statuses(*arguments):
    *lines, _ = as_json(*arguments)
    return {os.path.relpath(line["input"], arguments[1]): line["status"] for line in lines}


@pytest.mark.parametrize("name", NAMES)
def test_a_frozen_archive_verifies_and_reports_the_same(name):
    expected = expectation(name)["info"]
    verified = {os.path.relpath(result["file"], "archive") for result in as_json("verify", archive(name))}
    assert verified == set(expected) and verified
    assert_matches({path: info(Path("archive", path)) for path in verified}, expected)


@pytest.mark.parametrize("name", NAMES)
def test_a_frozen_archive_restores_content_times_and_modes(name):
    expected = expectation(name)
    assert set(statuses("restore", archive(name), "out").values()) == {"restored"}
    entries = [entry for entry in expected["source"] if entry["path"] != "."]
    assert stamps("out") == [[entry["path"], entry["mode"], entry["time"]] for entry in entries]
    found = [described(output["form"], Path("out", output["name"])) for output in expected["outputs"]]
    assert found
    assert_matches(found, [output["content"] for output in expected["outputs"]])


def statuses_of_rerun(name, exact, inexact):
    """What was stored exactly or snapped gets one status, and what GDAL was to write again the other."""
    expected = expectation(name)
    is_snapped = any(flag in expected["flags"] for flag in ("--grid", "--cells"))

    def is_rewritten(path):
        described = expected["info"].get("tiles.mapc" if path == "." else f"{path}.mapc", {"kind": "exact"})
        is_exact = described["kind"] == "exact" or described.get("exact")
        return not is_exact and not (is_snapped and described["kind"] == "vector")

    return {path: inexact if is_rewritten(path) else exact for path in expected["stored"]}


@pytest.mark.parametrize("name", NAMES)
def test_a_rerun_is_to_store_again_just_what_is_not_exact(name):
    found = statuses("archive", source_tree(name), archive(name), *expectation(name)["flags"], "--dry-run")
    assert found == statuses_of_rerun(name, "unchanged", "pending")
    assert read_tree("archive") == read_tree(ARCHIVES / name)


def test_a_rerun_stores_the_maps_byte_for_byte_says_so_and_lists_what_has_no_source():
    run("restore", archive("tree"), "source")
    os.remove("source/vectors/roads.shp")
    *lines, _ = as_json("archive", "source", "archive")
    assert any("now stored byte for byte" in warning for line in lines for warning in line["warnings"])
    run("verify", "archive", "--against", "source")
    os.remove("archive/vectors/roads.shp.mapc")
    assert "roads.shp.mapc: is in the manifest, but is missing" in run("verify", "archive", status=1).err


KEPT_AS_THEY_ARE = [name for name in SETTINGS if set(statuses_of_rerun(name, True, False).values()) == {True}]


@pytest.mark.parametrize("name", KEPT_AS_THEY_ARE)
def test_any_other_settings_count_as_a_change(name):
    arguments = ["archive", source_tree(name), archive(name), "--dry-run"]
    found = {other: set(statuses(*arguments, *expectation(other)["flags"]).values()) for other in SETTINGS}
    alike = {name, "settings-default"} if expectation(name)["flags"] == ["--exact"] else {name}
    assert found == {other: {"unchanged" if other in alike else "pending"} for other in SETTINGS}


@pytest.mark.parametrize(
    ("name", "flags"),
    [("settings-exact", "--effort best --method lines --no-verify"), ("settings-grid-100", "--grid 1e2")],
)
def test_flags_that_keep_and_protect_the_same_are_no_change(name, flags):
    assert set(statuses("archive", source_tree(name), archive(name), *flags.split()).values()) == {"unchanged"}


CHANGES = {
    "size": lambda path: os.truncate(path, path.stat().st_size + 1),
    "mode": lambda path: path.chmod(path.stat().st_mode ^ 0o001),
    "name": lambda path: path.rename(path.with_suffix(".qpj")),
}


@pytest.mark.parametrize("change", [*CHANGES, "time"])
def test_a_change_in_a_sidecar_counts_for_its_map_alone(change):
    run("restore", archive("tree"), "source")
    run("archive", "source", "archive")
    sidecar = Path("source/vectors/roads.prj")
    time = sidecar.stat().st_mtime_ns
    if change == "time":
        # Coarse enough for any file system that keeps fractions of a second.
        time += 1000
    else:
        sidecar = CHANGES[change](sidecar) or sidecar
    os.utime(sidecar, ns=(time, time))
    found = statuses("archive", "source", "archive", "--dry-run")
    assert {path for path in found if found[path] != "unchanged"} == {"vectors/roads.shp"}
