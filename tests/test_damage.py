import os
import random
import resource
from pathlib import Path

import numpy as np
import pytest
from container import BLOCK, sections
from helpers import ROOT, SAMPLES, as_json, encode, features, info, pixels_of, raster, refused, run

TERRAIN = SAMPLES / "terrain.tif"


def damaged(file, change):
    content = bytearray(Path(file).read_bytes())
    change(content)
    Path("damaged.mapc").write_bytes(content)
    return "damaged.mapc"


def overwrite(start, length):
    """Changes every byte of a range."""

    def change(content):
        noise = random.Random(start)
        for at in range(start, min(start + length, len(content))):
            content[at] ^= noise.randrange(1, 256)

    return change


def flip(count, seed):
    def change(content):
        for bit in random.Random(seed).sample(range(8 * len(content)), count):
            content[bit // 8] ^= 1 << bit % 8

    return change


def test_parity_survives_the_loss_of_any_4_kib():
    sound = encode(TERRAIN, "--protect", "parity").read_bytes()
    for start in [*range(0, len(sound) - 4096, 1777), len(sound) - 4096]:
        run("repair", damaged("map.mapc", overwrite(start, 4096)), "-fo", "repaired.mapc")
        assert Path("repaired.mapc").read_bytes() == sound
    damaged("map.mapc", overwrite(0, 4096))
    assert "corrected" in run("decode", "damaged.mapc", "-o", "out.tif").err
    assert (pixels_of("out.tif") == pixels_of(TERRAIN)).all()
    refused("verify", "damaged.mapc", says="correctable")
    refused("verify", damaged("map.mapc", overwrite(len(sound) - 10, 1)), says="correctable")


def test_parity_costs_what_was_asked_and_covers_scattered_damage_up_to_that():
    raster("in.tif", np.random.default_rng(1).integers(0, 256, (700, 700), np.uint8))
    plain = os.path.getsize(encode("in.tif"))
    for percent, flags in [(5, ["--protect", "parity"]), (20, ["--parity", 20])]:
        assert percent < 100 * (os.path.getsize(encode("in.tif", *flags)) / plain - 1) < percent + 2
        budget = plain // 1024 * percent // 100
        run("decode", damaged("map.mapc", flip(budget, percent)), "-fo", "out.tif")
        assert (pixels_of("out.tif") == pixels_of("in.tif")).all()
        refused("decode", damaged("map.mapc", flip(9 * budget, percent)), "-o", "more.tif", says="damaged")


@pytest.mark.parametrize("seed", range(4))
def test_the_convolutional_code_survives_one_flipped_bit_in_200(seed):
    sound = encode(TERRAIN, "--protect", "convolutional").read_bytes()
    damaged("map.mapc", flip(8 * len(sound) // 200, seed))
    assert "flipped bits" in run("decode", "damaged.mapc", "-o", "out.tif").err
    assert (pixels_of("out.tif") == pixels_of(TERRAIN)).all()
    run("repair", "damaged.mapc", "-o", "repaired.mapc")
    assert Path("repaired.mapc").read_bytes() == sound


@pytest.mark.parametrize("harm", ["block", "truncated", "frames and index"])
def test_repair_saves_every_intact_block_and_lists_the_rest(harm):
    pixels = np.tile(pixels_of(SAMPLES / "classes.tif"), (4, 4)) + 1
    size = os.path.getsize(encode(raster("in.tif", pixels, nodata=99)))

    def change(content):
        overwrite(size // 2, {"block": 1, "truncated": 0}.get(harm, size // 5))(content)
        del content[{"block": size, "truncated": size * 3 // 4}.get(harm, size - 5) :]

    [result] = as_json("repair", damaged("map.mapc", change), "-o", "repaired.mapc", status=1)
    before, after = Path("map.mapc").read_bytes(), Path("damaged.mapc").read_bytes()
    blocks = [payload for kind, payload, _ in sections("map.mapc") if kind == BLOCK]
    # With the two bytes of its frame, its check and its checksum.
    spans = [slice(before.index(payload) - 3, before.index(payload) + len(payload) + 4) for payload in blocks]
    harmed = sum(before[span] != after[span] for span in spans)
    assert len(result["lost"]) == harmed > 0 and result["saved_blocks"] == len(blocks) - harmed
    for loss in result["lost"]:
        x, y, width, height = map(int, loss.split()[2:6])
        pixels[y : y + height, x : x + width] = 99
    assert "was lost" in run("decode", "repaired.mapc", "-o", "out.tif").err
    assert (pixels_of("out.tif") == pixels).all()


def test_repair_saves_the_first_features_and_tiles_of_a_truncated_file():
    Path("in.csv").write_text("WKT,n\n" + "".join(f"POINT ({n} {n * n % 997}),{n}\n" for n in range(70000)))
    content = encode("in.csv").read_bytes()
    Path("cut.mapc").write_bytes(content[: len(content) * 2 // 3])
    assert "lost any features" in run("repair", "cut.mapc", "-o", "repaired.mapc", status=1).err
    run("decode", "repaired.mapc", "-o", "out.gpkg")
    numbers = [int(feature[1]["n"]) for feature in features("out.gpkg")]
    assert 10000 < len(numbers) < 70000 and numbers == list(range(len(numbers)))

    Path("cut.mapc").write_bytes(encode(SAMPLES / "tiles.mbtiles").read_bytes()[:-150])
    run("repair", "cut.mapc", "-fo", "repaired.mapc", status=1)
    run("decode", "repaired.mapc", "-o", "out.mbtiles")
    assert info(encode("out.mbtiles"))["tiles"] == 21


def test_a_thousand_flipped_or_truncated_files_each_give_a_clean_error():
    rng, names = random.Random(2), []
    sound = [path.read_bytes() for path in sorted((ROOT / "tests/frozen").glob("*.mapc")) if "protect" not in path.name]
    for number in range(1000):
        content = bytearray(rng.choice(sound))
        if number % 3:
            flip(rng.randint(1, 3), number)(content)
        else:
            del content[rng.randrange(len(content)) :]
        names.append(f"{number}.mapc")
        Path(names[-1]).write_bytes(content)
    results = as_json("verify", *names, status=1)
    assert [result["error"].split(":")[0] for result in results] == names
    for name in names[:40]:
        refused("decode", name, "-o", "out", says=name)


def test_absurd_sizes_are_refused_under_a_cap_on_memory():
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))

    Path("index.mapc").write_bytes(b"MAPC\x01" + bytes(40) + b"\xff\xff\xff\x3f")
    refused("decode", "index.mapc", "-o", "out.tif", says="no valid index", preexec_fn=capped)
    Path("huge.pbm").write_bytes(b"P4 999999999 999999999\n\x00")
    refused("encode", "huge.pbm", says="is truncated", preexec_fn=capped)
    band = '<VRTRasterBand dataType="Float64" band="1"/>'
    Path("huge.vrt").write_text(f'<VRTDataset rasterXSize="2000000000" rasterYSize="2000000000">{band}</VRTDataset>')
    refused("encode", "huge.vrt", says="more than", preexec_fn=capped)
