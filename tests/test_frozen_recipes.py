"""Frozen recipes must give the same bytes for ever, whatever becomes of the compressors that they replay."""

import json
import os

import pytest
from freeze_recipes import CASES, FROZEN, hashes
from helpers import info, run

EXPECTED = json.loads((FROZEN / "sha256.json").read_text())


@pytest.mark.parametrize("name", CASES)
def test_a_frozen_recipe_gives_the_bytes_of_its_source(name):
    run("decode", FROZEN / f"files/{name}.mapc", "-o", name)
    assert hashes(".") == EXPECTED[name]
    assert bool(info(FROZEN / f"files/{name}.mapc")["layouts"]) == (name != "words.txt")


def test_a_frozen_archive_with_a_manifest_verifies_and_restores():
    run("verify", FROZEN / "archive/tree")
    run("restore", FROZEN / "archive/tree", "out")
    found = hashes("out")
    assert {name: found.pop(name) for name in EXPECTED["archive"]} == EXPECTED["archive"]
    assert (
        len(found) == 2 and EXPECTED["archive"]["deep/b.tif"] in found.values() and os.readlink("out/link") == "a.tif"
    )
