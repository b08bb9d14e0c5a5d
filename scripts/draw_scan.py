#!/usr/bin/python3
"""Draws docs/scan.png: a part of the sample sheet, beside what mapchain traces from it."""

import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from osgeo import gdal
from PIL import Image, ImageDraw

ROOT = Path(__file__).resolve().parents[1]
SHEET = ROOT / "samples/sheet.jpg"
MAPCHAIN = os.environ.get("MAPCHAIN", ROOT / "target/release/mapchain")
LEFT, TOP, WIDTH, HEIGHT = 150, 150, 400, 330
ZOOM = 1.5
# The vectors are drawn this many times as large, for smooth edges.
FINE = 4
GUTTER = 12


def traced(*flags: str) -> list[Any]:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.geojson")
        subprocess.run([MAPCHAIN, "trace", SHEET, "--quiet", "-o", output, *flags], check=True)
        return list(json.loads(output.read_text())["features"])


def main() -> None:
    gdal.UseExceptions()
    to_pixels = gdal.InvGeoTransform(gdal.Open(str(SHEET)).GetGeoTransform())
    scale = ZOOM * FINE

    def placed(line: list[list[float]]) -> list[tuple[float, float]]:
        pixels = (gdal.ApplyGeoTransform(to_pixels, *at) for at in line)
        return [(scale * (x - LEFT), scale * (y - TOP)) for x, y in pixels]

    vectors = Image.new("RGB", (round(scale * WIDTH), round(scale * HEIGHT)), "white")
    draw = ImageDraw.Draw(vectors)
    for feature in traced("--color", "green", "--simplify", "10"):
        for number, ring in enumerate(feature["geometry"]["coordinates"]):
            draw.polygon(placed(ring), "white" if number else "#d9efc4")
    for ink, colour in ("brown", "#b4642d"), ("blue", "#1e82d2"), ("black", "#202020"):
        for feature in traced("--color", ink, "--lines"):
            width = round(0.7 * scale * feature["properties"]["width"])
            draw.line(placed(feature["geometry"]["coordinates"]), colour, width, "curve")

    after = vectors.reduce(FINE)
    picture = Image.new("RGB", (2 * after.width + GUTTER, after.height), "white")
    picture.paste(Image.open(SHEET).resize(after.size, Image.BICUBIC, (LEFT, TOP, LEFT + WIDTH, TOP + HEIGHT)))
    picture.paste(after, (after.width + GUTTER, 0))
    picture.quantize(256, Image.MAXCOVERAGE, kmeans=2).save(ROOT / "docs/scan.png", optimize=True)


if __name__ == "__main__":
    main()
