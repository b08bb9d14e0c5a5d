"""Prints known lines and tints with inks that multiply, and scans the result."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from shapely.geometry import LineString

BROWN, BLACK, BLUE, RED, GREEN = (165, 100, 50), (25, 25, 25), (30, 140, 210), (220, 40, 40), (195, 228, 170)
FINE = 4
# Figures as strokes, in a box of 2 by 4.
DIGITS = {
    "2": [(0, 1), (1, 0), (2, 1), (0, 4), (2, 4)],
    "4": [(1.6, 4), (1.6, 0), (0, 3), (2.2, 3)],
    "5": [(2, 0), (0, 0), (0, 1.7), (1.5, 1.7), (2, 3), (1.3, 4), (0, 3.8)],
    "0": [(1, 0), (1.9, 0.8), (1.9, 3.2), (1, 4), (0.1, 3.2), (0.1, 0.8), (1, 0)],
}


def wave(y, start, end, sway=8):
    return LineString((x, y + sway * np.sin(x / 45)) for x in np.arange(start, end + 1, 2))


class Sheet:
    def __init__(self, width, height, scale=1):
        """`scale` is the resolution of the scan, in pixels for each unit that is drawn."""
        self.size, self.scale, self.plates = (width * scale, height * scale), scale, {}

    def _draw(self, ink):
        return ImageDraw.Draw(self.plates.setdefault(ink, Image.new("L", [FINE * side for side in self.size])))

    def _placed(self, points):
        return (np.array(points) * self.scale * FINE - 0.5).round().ravel().tolist()

    def line(self, ink, line, width=1.5):
        self._draw(ink).line(self._placed(LineString(line).coords), 255, round(width * self.scale * FINE), "curve")

    def area(self, ink, polygon):
        self._draw(ink).polygon(self._placed(polygon.exterior.coords), 255)

    def number(self, ink, digits, left, top):
        for place, digit in enumerate(digits):
            self.line(ink, np.array(DIGITS[digit]) * 2.8 + (left + 9.5 * place, top), 1.25)

    def pixels(self, paper=(255, 255, 255)):
        light = np.full((*self.size[::-1], 3), paper, float)
        for ink, plate in self.plates.items():
            light *= 1 - np.asarray(plate.reduce(FINE))[..., None] / 255 * (1 - np.array(ink) / 255)
        return light.round().astype(np.uint8)

    def scan(self, path="scan.jpg"):
        """On cream paper, lit from one side, with blur, grain and JPEG."""
        soft = Image.fromarray(self.pixels((243, 235, 215))).filter(ImageFilter.GaussianBlur(0.6 * self.scale))
        lit = np.asarray(soft) * np.linspace(1, 0.85, self.size[0])[:, None]
        grainy = lit + np.random.default_rng(1).normal(0, 3, lit.shape)
        Image.fromarray(grainy.clip(0, 255).astype(np.uint8)).save(path, quality=85)
        return Path(path)
