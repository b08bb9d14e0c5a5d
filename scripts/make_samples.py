#!/usr/bin/python3
"""Generates samples/: an invented stretch of hill country, as every kind of map. It needs the font DejaVu Sans."""

import io
import json
import sqlite3
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, ogr, osr
from paper_sheet import paper_sheet
from PIL import Image

SAMPLES = Path(__file__).resolve().parents[1] / "samples"
SIDE = 1024
CLASSES = {
    "lake": (120, 170, 215),
    "marsh": (160, 205, 190),
    "field": (235, 225, 160),
    "meadow": (185, 215, 135),
    "forest": (70, 135, 85),
    "rock": (170, 160, 150),
    "village": (205, 100, 85),
}
Surface: TypeAlias = NDArray[np.float64]


def rolling(seed: int, smoothness: float) -> Surface:
    """A fractal surface from 0 to 1."""
    frequency = np.hypot(*np.meshgrid(np.fft.fftfreq(SIDE), np.fft.fftfreq(SIDE))) + 2 / SIDE
    noise = np.fft.fft2(np.random.default_rng(seed).normal(size=(SIDE, SIDE)))
    surface = np.fft.ifft2(noise / frequency**smoothness).real
    return np.asarray((surface - surface.min()) / np.ptp(surface))


def raster(pixels: NDArray[np.generic], data_type: int, pixel_size: float) -> gdal.Dataset:
    data = gdal.GetDriverByName("MEM").Create("", pixels.shape[1], pixels.shape[0], 1, data_type)
    system = osr.SpatialReference()
    system.ImportFromEPSG(32633)
    data.SetSpatialRef(system)
    data.SetGeoTransform([500000, pixel_size, 0, 5200000, 0, -pixel_size])
    data.GetRasterBand(1).WriteArray(pixels)
    return data


def save(name: str, data: gdal.Dataset, *options: str) -> None:
    gdal.GetDriverByName("GTiff").CreateCopy(
        str(SAMPLES / name), data, options=["TILED=YES", "COMPRESS=DEFLATE", *options]
    )


def land_cover(height: Surface) -> NDArray[np.uint8]:
    wet, settled = rolling(2, 2.2), rolling(3, 2.0)
    rules = [
        height < 0.27,
        (height < 0.33) & (wet > 0.5),
        settled > 0.86,
        height > 0.8,
        wet + height > 1.12,
        wet < 0.42,
    ]
    return np.asarray(np.select(rules, [0, 1, 6, 5, 4, 2], 3), dtype=np.uint8)


def contour_lines(terrain: gdal.Dataset) -> gdal.Dataset:
    """The terrain's isolines, burnt one pixel wide."""
    source = ogr.GetDriverByName("Memory").CreateDataSource("")
    lines = source.CreateLayer("lines", terrain.GetSpatialRef())
    gdal.ContourGenerateEx(terrain.GetRasterBand(1), lines, options=["LEVEL_INTERVAL=50", "LEVEL_BASE=0.5"])
    sheet = raster(np.zeros((1536, 1536), np.uint8), gdal.GDT_Byte, 10 * SIDE / 1536)
    gdal.RasterizeLayer(sheet, [1], lines, burn_values=[1])
    return sheet


def parcels(classes: gdal.Dataset) -> None:
    """Fields with shared, crooked borders, and a few attributes."""
    random, cover = np.random.default_rng(4), classes.ReadAsArray()
    corners = np.stack(np.meshgrid(np.arange(25), np.arange(25)), -1) * 0.002 + random.normal(0, 0.0004, (25, 25, 2))
    corners = np.round(corners + [15.0, 46.9], 6)
    features: list[str] = []
    for row, column in np.ndindex(12, 12):
        around = [(0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0), (0, 0)]
        ring = [corners[2 * row + down, 2 * column + right].tolist() for down, right in around]
        use = list(CLASSES)[cover[row * 80, column * 80]]
        facts = {"number": 100 + len(features), "use": use, "value": round(float(random.gamma(4, 900)), 2)}
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append(json.dumps({"type": "Feature", "properties": facts, "geometry": geometry}))
    text = '{"type": "FeatureCollection", "name": "parcels", "features": [\n' + ",\n".join(features) + "\n]}\n"
    (SAMPLES / "parcels.geojson").write_text(text)


def tiles(cover: NDArray[np.uint8]) -> None:
    """Three anti-aliased zoom levels of the land cover."""
    picture = Image.fromarray(np.array(list(CLASSES.values()), np.uint8)[cover])
    path = SAMPLES / "tiles.mbtiles"
    path.unlink(missing_ok=True)
    with sqlite3.connect(path) as database:
        database.execute("CREATE TABLE metadata (name text, value text)")
        database.execute(
            "CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob)"
        )
        database.executemany("INSERT INTO metadata VALUES (?, ?)", [("name", "Hill country"), ("format", "png")])
        for level in range(3):
            scaled = picture.reduce(4 >> level)
            for x, y in np.ndindex(1 << level, 1 << level):
                file = io.BytesIO()
                scaled.crop((256 * x, 256 * y, 256 * x + 256, 256 * y + 256)).save(file, "PNG", optimize=True)
                row = (1 << 12 + level) - 1 - ((1440 << level) + y)
                tile = (12 + level, (2218 << level) + x, row, file.getvalue())
                database.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", tile)


def main() -> None:
    gdal.UseExceptions()
    height = rolling(1, 2.3)
    cover = land_cover(height)
    classes, palette = raster(cover, gdal.GDT_Byte, 10), gdal.ColorTable()
    for value, colour in enumerate(CLASSES.values()):
        palette.SetColorEntry(value, colour)
    classes.GetRasterBand(1).SetColorTable(palette)
    terrain = raster(np.round(300 + 700 * height[::4, ::4]).astype(np.int16), gdal.GDT_Int16, 40)
    terrain.GetRasterBand(1).SetNoDataValue(-32768)
    save("classes.tif", classes)
    save("terrain.tif", terrain, "PREDICTOR=2")
    save("linework.tif", contour_lines(terrain))
    parcels(classes)
    tiles(cover)
    paper_sheet(height, cover == list(CLASSES).index("forest"), SAMPLES / "sheet.jpg")


if __name__ == "__main__":
    main()
