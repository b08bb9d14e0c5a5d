"""The static methods, which only a raster of more than 65,536 pixels gets, and a paged index."""

import functools
from pathlib import Path

import numpy as np
from helpers import SAMPLES, pixels_of, raster

from .common import CASES, case, encode, heights, kept, output, random, shaded


def padded(pixels, value, width=560, height=120):
    """At the lower right of a raster that is just large enough."""
    whole = np.full((*pixels.shape[:-2], height, width), value, pixels.dtype)
    whole[..., -pixels.shape[-2] :, -pixels.shape[-1] :] = pixels
    return whole


def regions():
    return pixels_of(SAMPLES / "classes.tif")[200:540, 200:900]


def strokes():
    return pixels_of(SAMPLES / "linework.tif")[600:940, 300:1000]


def inks():
    return strokes() * (1 + np.arange(700) // 24 % 5).astype(np.uint8)


def speckled():
    values = np.kron(random().integers(0, 9, (60, 280)), np.ones((2, 2))).astype(np.uint8)
    return np.where(random().random((120, 560)) < np.linspace(0, 0.2, 560), values * 37, regions()[:120, :560])


def many_regions():
    """The blocks have more colours between them than a palette holds."""
    y, x = np.mgrid[:520, :1024]
    return ((x + y // 9) // 61 * 20 + (y + x // 40) // 30).astype(np.uint16)


def terrain():
    return padded(heights(150, 70).astype(np.int16), -9999)


def floats():
    measured = np.sqrt(heights(90, 40) + 0.3).astype(np.float32)
    return padded(np.where(heights(90, 40) % 11 == 0, np.float32("nan"), measured), -1e30)


def scales():
    """Floats of two decimals, and floats whose last bits are noise."""
    noise = random().random((40, 90))
    return padded(np.array([np.round(heights(90, 40) + noise, 2), heights(90, 40) / 7 + noise]).astype(np.float32), 0)


def two_backgrounds():
    """The second block has light lines on dark."""
    pixels = np.zeros((520, 1400), np.uint8)
    pixels[:200, :700] = strokes()[:200]
    pixels[:512, 1024:] = 1
    pixels[:200, 1024:] ^= strokes()[:200, :376]
    return pixels


def clipped_bands():
    slopes = [np.gradient(heights(90, 40).astype(float), axis=axis) * 40 + 100 for axis in (0, 1)]
    bands = np.clip([*slopes, slopes[0] + random().integers(0, 9, (40, 90))], 0, 255).astype(np.uint16)
    return padded(bands, 0)


SOURCES = {
    "borders": regions,
    "borders-own-colours": many_regions,
    "lines": strokes,
    "lines-inks": inks,
    "lines-backgrounds": two_backgrounds,
    "palette": speckled,
    "palette-two": lambda: speckled() % 2,
    "shades": lambda: padded(shaded(120).transpose(2, 0, 1), 200),
    "surface": terrain,
    "surface-floats": floats,
    "surface-scales": scales,
    "surface-clipped": clipped_bands,
    "stacks": lambda: np.array([regions(), strokes(), regions() + 1, inks(), regions()[::-1]])[:, :120],
}


def static_raster(make):
    return kept("raster", raster("in.tif", make()))


for name, make in SOURCES.items():
    CASES[f"static/{name}"] = functools.partial(static_raster, make)


@case("paged/row")
def paged_row():
    """One row of 4,200 blocks, with a few pixels across the edge between two pages."""
    left = 3 * 1024 * 32768 - 50
    raster("piece.tif", regions()[:1, :100])
    Path("in.vrt").write_text(
        f"""
        <VRTDataset rasterXSize="{4200 * 32768}" rasterYSize="1"><GeoTransform>{-left}, 1, 0, 0, 0, -1</GeoTransform>
        <VRTRasterBand dataType="Byte"><ColorInterp>Gray</ColorInterp><SimpleSource>
        <SourceFilename>piece.tif</SourceFilename><SrcRect xOff="0" yOff="0" xSize="100" ySize="1"/>
        <DstRect xOff="{left}" yOff="0" xSize="100" ySize="1"/></SimpleSource></VRTRasterBand></VRTDataset>""".strip()
    )
    encode("in.vrt")
    return [output("raster", "piece.tif", flags=["--window", str(left), "0", "100", "1"])]
