"""The static methods, which only a raster of more than 65,536 pixels gets."""

import functools

import numpy as np
from helpers import SAMPLES, pixels_of, raster

from .common import CASES, heights, kept, random, shaded


def padded(pixels, value, width=560, height=120):
    """At the lower right of a raster of two blocks, across their edge."""
    whole = np.full((*pixels.shape[:-2], height, width), value, pixels.dtype)
    whole[..., -pixels.shape[-2] :, -pixels.shape[-1] :] = pixels
    return whole


def regions():
    return pixels_of(SAMPLES / "classes.tif")[300:420, 200:760]


def strokes():
    return pixels_of(SAMPLES / "linework.tif")[600:720, 300:860]


def inks():
    return strokes() * (1 + np.arange(560, dtype=np.uint8) // 24 % 5)


def speckled(colours):
    values = np.kron(random().integers(0, colours, (60, 280)), np.ones((2, 2))).astype(np.uint8)
    return np.where(random().random((120, 560)) < np.linspace(0, 0.2, 560), values * 37, regions() * (colours > 2))


def many_regions():
    """The blocks have more colours between them than a palette holds."""
    y, x = np.mgrid[:140, :1024]
    return ((x + y // 9) // 31 * 9 + (y + x // 40) // 20).astype(np.uint16)


def terrain():
    return padded(heights(150, 70).astype(np.int16), -9999)


def floats():
    measured = np.sqrt(heights(90, 40) + 0.3).astype(np.float32)
    return padded(np.where(heights(90, 40) % 11 == 0, np.float32("nan"), measured), -1e30)


def clipped_bands():
    slopes = [np.gradient(heights(90, 40).astype(float), axis=axis) * 40 + 100 for axis in (0, 1)]
    bands = np.clip([*slopes, slopes[0] + random().integers(0, 9, (40, 90))], 0, 255).astype(np.uint16)
    return padded(bands, 0)


SOURCES = {
    "borders": regions,
    "borders-own-colours": many_regions,
    "lines": strokes,
    "lines-inks": inks,
    "palette": lambda: speckled(9),
    "palette-two": lambda: speckled(2),
    "shades": lambda: padded(shaded(120).transpose(2, 0, 1), 200),
    "surface": terrain,
    "surface-floats": floats,
    "surface-clipped": clipped_bands,
    "stacks": lambda: np.array([regions(), strokes(), regions() + 1, inks(), regions()[::-1]]),
}


def static_raster(make):
    return kept("raster", raster("in.tif", make()))


for name, make in SOURCES.items():
    CASES[f"static/{name}"] = functools.partial(static_raster, make)
