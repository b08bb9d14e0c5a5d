"""Each frozen file against the JSON file beside it: all of its metadata, and its content. `freeze/` adds cases."""

import json
from pathlib import Path

import pytest
from frozen_content import FROZEN, assert_decodes_to, assert_matches, described
from helpers import info, run

# Bare chains have no command, and archives have tests of their own.
MAPS = [path for path in sorted(FROZEN.glob("*.mapc")) if not path.name.startswith("chains-")]
MAPS += sorted(FROZEN.glob("*/*.mapc"))
PROTECTED = {"protect-parity.mapc": 1024, "protect-convolutional.mapc": 2050, "rasters/protect-long.mapc": 1024}


def name_of(path):
    return str(path.relative_to(FROZEN).with_suffix(""))


def expectation(path):
    return json.loads(path.with_suffix(".json").read_text())


@pytest.mark.parametrize("path", MAPS, ids=name_of)
def test_info_reports_the_same(path):
    assert_matches(info(path), expectation(path)["info"])


@pytest.mark.parametrize("path", MAPS, ids=name_of)
def test_a_frozen_file_decodes_to_what_its_source_held(path):
    outputs = expectation(path)["outputs"]
    assert outputs
    for output in outputs:
        assert_decodes_to(path, output)


def test_all_frozen_files_verify_and_those_with_lost_blocks_say_so():
    warnings = run("verify", *MAPS).err.splitlines()
    holed = [path for path in MAPS if path.name.startswith("lost-")]
    assert len(warnings) == len(holed) > 0
    assert all(str(path) in warning and "lost" in warning for path, warning in zip(holed, warnings, strict=True))


@pytest.mark.parametrize("name", ["lines-bilevel", "lines-bilevel-inks"])
def test_the_frozen_lines_have_both_chains_and_a_bilevel_layer(name):
    found = info(FROZEN / f"rasters/{name}.mapc")
    # With this method alone, the bilevel layer is all that counts as `fallback`.
    assert found["methods"] == {"lines": 1}
    assert found["bytes"]["fallback"] > 100 and found["chain_symbols"] > 50


@pytest.mark.parametrize(("name", "packet_size"), PROTECTED.items())
def test_frozen_parity_restores_a_destroyed_packet(name, packet_size):
    sound = (FROZEN / name).read_bytes()
    Path("damaged.mapc").write_bytes(bytes(packet_size) + sound[packet_size:])
    assert "corrected" in run("decode", "damaged.mapc", "-o", "out.tif").err
    assert_matches(described("raster", "out.tif"), expectation(FROZEN / name)["outputs"][0]["content"])
