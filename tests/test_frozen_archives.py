"""Archives that version 1 wrote. They must restore for ever, and a later release must find nothing to store again."""

import json
import os
import shutil
import stat
from pathlib import Path

import pytest
from frozen_content import FROZEN, assert_matches, described, stamps
from helpers import as_json, info, read_tree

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
    """The source's names, sizes, times and modes. Its files hold zeros, so no run could store them as maps again."""
    entries = expectation(name)["source"]
    os.mkdir("source")
    for entry in entries:
        path = Path("source", entry["path"])
        if stat.S_ISDIR(int(entry["mode"], 8)):
            path.mkdir(exist_ok=True)
        elif "target" in entry:
            path.symlink_to(entry["target"])
        else:
            path.write_bytes(bytes(entry["size"]))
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


@pytest.mark.parametrize("name", NAMES)
def test_a_rerun_finds_a_frozen_archive_unchanged(name):
    expected = expectation(name)
    found = statuses("archive", source_tree(name), archive(name), *expected["flags"])
    assert found == dict.fromkeys(expected["stored"], "unchanged")
    assert read_tree("archive") == read_tree(ARCHIVES / name)


@pytest.mark.parametrize("name", SETTINGS)
def test_any_other_settings_count_as_a_change(name):
    arguments = ["archive", source_tree(name), archive(name), "--dry-run"]
    found = {other: set(statuses(*arguments, *expectation(other)["flags"]).values()) for other in SETTINGS}
    assert expectation("settings-default")["flags"] == []
    assert found == {other: {"unchanged" if other == name else "pending"} for other in SETTINGS}


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("settings-default", "--effort best --method lines --no-verify"),
        ("settings-protect-parity", "--parity 5"),
        ("settings-grid-100", "--grid 1e2"),
    ],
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
    sidecar = Path(source_tree("tree"), "vectors/roads.prj")
    time = sidecar.stat().st_mtime_ns
    if change == "time":
        # Coarse enough for any file system that keeps fractions of a second.
        time += 1000
    else:
        sidecar = CHANGES[change](sidecar) or sidecar
    os.utime(sidecar, ns=(time, time))
    found = statuses("archive", "source", archive("tree"), "--dry-run")
    assert {path for path in found if found[path] != "unchanged"} == {"vectors/roads.shp"}
