"""The register of cases, and what their sources are made of."""

import functools
from pathlib import Path

import numpy as np
from frozen_content import (
    described,
)
from helpers import SAMPLES, info, pixels_of, run
from osgeo import gdal
from PIL import Image

BLOCK_SECTION = 2
# Each name has a function that writes case.mapc, or the folder `case`, and returns what is expected of it.
CASES = {}


def case(name, *arguments):
    def register(make):
        CASES[name] = functools.partial(make, *arguments)
        return make

    return register


def output(form, source, name=None, flags=()):
    """Decoding to `name` with `flags` must give what `source` holds."""
    return {"name": name or Path(source).name, "flags": list(flags), "form": form, "content": described(form, source)}


def encode(source, flags=""):
    run("encode", source, "-o", "case.mapc", *flags.split())


def kept(form, source, flags=""):
    encode(source, flags)
    return [output(form, source)]


def varint(content, offset):
    length = next(i for i, byte in enumerate(content[offset:]) if byte < 128) + 1
    return sum((byte & 127) << 7 * i for i, byte in enumerate(content[offset : offset + length])), offset + length


def blocks_of(content):
    """Each block's key, and the offset of its last byte."""
    offset = len(b"MAPC\1")
    while offset < len(content) - 4:
        frame, check = varint(content, offset)
        end = check + 1 + (frame >> 3)
        if frame & 7 == BLOCK_SECTION:
            key = check + 1
            for _ in ("head", "model_back", "number", "key"):
                length, key = varint(content, key)
            yield content[key : key + length], end - 1
        offset = end + 4


def lose(block, truncate=False):
    """Damages a block of case.mapc, or cuts the file there, and repairs it. Returns the keys that it had."""
    content = bytearray(Path("case.mapc").read_bytes())
    keys, ends = zip(*blocks_of(content), strict=True)
    content[ends[block]] ^= 1
    Path("damaged.mapc").write_bytes(content[: ends[block]] if truncate else content)
    run("repair", "damaged.mapc", "-fo", "case.mapc", status=1)
    return keys


def reported(path):
    """What `info` says of the file itself."""
    found = info(path)
    for key in "file", "warnings", "bits_per_pixel", "bits_per_symbol":
        del found[key]
    for layer in found.get("layers", []):
        # How it shows a name that is not UTF-8 is no promise.
        if "\N{REPLACEMENT CHARACTER}" in "".join(layer["fields"]):
            del layer["fields"]
    return found


def random():
    return np.random.default_rng(1)


def heights(width=20, height=16):
    return pixels_of(SAMPLES / "terrain.tif")[:height, :width].astype(np.int64)


def classes(width=96, height=80):
    return pixels_of(SAMPLES / "classes.tif")[300 : 300 + height, 500 : 500 + width]


def shaded(side):
    gdal.Translate("rgb.tif", str(SAMPLES / "classes.tif"), srcWin=[500, 300, 128, 128], rgbExpand="rgb")
    return np.asarray(Image.open("rgb.tif").resize((side, side), Image.LANCZOS))
