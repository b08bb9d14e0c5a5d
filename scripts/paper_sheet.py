"""The sample of a paper map: hill country is printed in four inks, and then scanned badly."""

from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, gdal_array, ogr
from PIL import Image, ImageDraw, ImageFilter, ImageFont

SIDE = 900
# Plates are drawn this many times as large, for smooth edges.
FINE = 4
INTERVAL = 20
PAPER = (244, 238, 222)
FOREST, BROWN, BLUE, BLACK = (205, 232, 175), (160, 95, 45), (40, 135, 205), (35, 35, 35)
NAMES = {"Alder Fell": (300, 215), "Stony Edge": (650, 420), "Mill": (215, 560), "High Cross": (560, 760)}
Array: TypeAlias = NDArray[np.float64]


def blurred(surface: Array, sigma: float) -> Array:
    frequency = np.hypot(*np.meshgrid(np.fft.fftfreq(len(surface)), np.fft.fftfreq(len(surface))))
    return np.asarray(np.fft.ifft2(np.fft.fft2(surface) * np.exp(-2 * (np.pi * sigma * frequency) ** 2)).real)


def isolines(metres: Array) -> Iterator[tuple[int, Array]]:
    grid = gdal_array.OpenArray(metres)
    source = ogr.GetDriverByName("Memory").CreateDataSource("")
    layer = source.CreateLayer("lines")
    layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    gdal.ContourGenerateEx(grid.GetRasterBand(1), layer, options=[f"LEVEL_INTERVAL={INTERVAL}", "ELEV_FIELD=0"])
    for feature in layer:
        yield round(feature["level"]), np.array(feature.GetGeometryRef().GetPoints())[:, :2]


class Plate:
    def __init__(self) -> None:
        self.image = Image.new("L", (FINE * SIDE, FINE * SIDE))

    def line(self, points: Array, width: float) -> None:
        ImageDraw.Draw(self.image).line((FINE * points).ravel().tolist(), 255, round(FINE * width), "curve")

    def text(self, words: str, at: Array, size: int, degrees: float = 0) -> None:
        reach = FINE * size * len(words) // 2
        label = Image.new("L", (2 * reach, 2 * reach))
        font = ImageFont.truetype("DejaVuSans.ttf", FINE * size)
        ImageDraw.Draw(label).text((reach, reach), words, 255, font, "mm")
        left, top = (FINE * at - reach).astype(int)
        self.image.paste(255, (left, top), label.rotate(degrees, Image.BICUBIC))

    def cover(self) -> Array:
        return np.asarray(self.image.reduce(FINE)) / 255


def contour_plate(metres: Array) -> Plate:
    plate = Plate()
    for level, points in isolines(metres):
        is_index = level % (5 * INTERVAL) == 0
        if is_index and len(points) > 300:
            middle = len(points) // 3
            gap = np.flatnonzero(np.hypot(*(points - points[middle]).T) < 16)
            right, down = points[gap[-1]] - points[gap[0]]
            plate.text(str(level), points[middle], 12, np.degrees(np.arctan(-down / right)))
            plate.line(points[: gap[0]], 2.5)
            points = points[gap[-1] :]
        plate.line(points, 2.5 if is_index else 1.25)
    return plate


def winding(start: Array, end: Array, bends: float, sway: float) -> Array:
    along = np.linspace(0, 1, 300)[:, None]
    across = (end - start)[::-1] * [1, -1]
    return np.asarray(start + along * (end - start) + sway * across * np.sin(np.pi * bends * along))


def black_plate() -> Plate:
    plate = Plate()
    highway = winding(np.array([0, 330]), np.array([SIDE, 600]), 3, 0.05)
    plate.line(highway, 3)
    for start, end in (70, (120, 0)), (130, (330, SIDE)), (200, (800, 0)):
        plate.line(winding(highway[start], np.array(end), 2, 0.05), 2)
    border = winding(np.array([0, 720]), np.array([SIDE, 840]), 1, 0.05)
    for dash in border.reshape(-1, 6, 2):
        plate.line(dash[:5], 1.5)
    for name, at in NAMES.items():
        plate.text(name, np.array(at), 17)
    return plate


def paper_sheet(height: Array, is_forest: NDArray[np.bool_], path: Path) -> None:
    """`height` runs from 0 to 1. The sheet has 10 m pixels, as the other samples do, and a world file."""
    metres = 300 + 900 * blurred(height, 6)[:SIDE, :SIDE]
    streams = Plate()
    river = winding(np.array([430, 0]), np.array([520, SIDE]), 7, 0.03)
    streams.line(river, 2)
    streams.line(winding(river[110], np.array([SIDE, 190]), 5, 0.04), 1.5)
    forest = 1.0 * (blurred(1.0 * is_forest, 7)[:SIDE, :SIDE] > 0.5)
    covers = forest, contour_plate(metres).cover(), streams.cover(), black_plate().cover()

    light = np.full((SIDE, SIDE, 3), PAPER) * np.linspace(1, 0.88, SIDE)[:, None]
    for cover, ink in zip(covers, (FOREST, BROWN, BLUE, BLACK), strict=True):
        light *= 1 - cover[..., None] * (1 - np.array(ink) / 255)
    grain = np.random.default_rng(5).normal(0, 9, light.shape)
    scan = Image.fromarray((light + grain).clip(0, 255).astype(np.uint8)).filter(ImageFilter.GaussianBlur(0.6))
    scan.save(path, quality=80)
    path.with_suffix(".jgw").write_text("10\n0\n0\n-10\n500005\n5199995\n")
