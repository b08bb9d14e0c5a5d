"""Tracing against GDAL's tools and contourpy, on mirrored mosaics of the corpus's maps."""

import subprocess
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import contourpy
import numpy as np
from common import ROOT, expect, maps, seconds, table
from osgeo import gdal, gdal_array, ogr
from scale import measured

DEM_SIDE = 3600
CLASSES_SIDE = 2500
INTERVAL = 20
CELL = 30
FORMATS = {"fgb": "FlatGeobuf", "gpkg": "GPKG"}


def mosaic(source: Path, width: int, height: int, path: str) -> Any:
    pixels = gdal.Open(str(source)).ReadAsArray()[:height, :width]
    pixels = np.pad(pixels, [(0, height - pixels.shape[0]), (0, width - pixels.shape[1])], "symmetric")
    bounds = [500000, 5e6, 500000 + CELL * width, 5e6 - CELL * height]
    gdal.Translate(path, gdal_array.OpenArray(pixels), outputSRS="EPSG:32633", outputBounds=bounds)
    return pixels


def density(path: Path) -> float:
    pixels = gdal.Open(str(path)).ReadAsArray()
    return float(np.mean(pixels[1:] != pixels[:-1]))


def areas(path: str) -> Counter[float]:
    dataset = ogr.Open(path)
    return Counter(feature.GetGeometryRef().GetArea() for feature in dataset.GetLayer(0))


def length(path: str) -> float:
    dataset = ogr.Open(path)
    return float(sum(feature.GetGeometryRef().Length() for feature in dataset.GetLayer(0)))


def best(run: Callable[[], float]) -> float:
    return min(run() for _ in range(3))


def measured_trace(*words: str) -> tuple[float, int]:
    """The last word is the output. Removing an earlier one is not timed."""
    Path(words[-1]).unlink(missing_ok=True)
    return measured("trace", *words)


def traced(*words: str) -> float:
    return best(lambda: measured_trace(*words)[0])


def against_gdal() -> list[list[object]]:
    rows: list[list[object]] = []
    for extension, name in FORMATS.items():
        own = traced("dem.tif", f"--interval={INTERVAL}", "-o", f"own.{extension}")
        peer = seconds("gdal_contour", "-q", "-a", "level", "-i", str(INTERVAL), "dem.tif", f"lines.{extension}")
        rows.append([f"isolines to {name}", own, "`gdal_contour`", own / peer])
    expect(abs(length("own.fgb") / length("lines.fgb") - 1) < 0.02, "the length of the isolines")
    for extension, name in FORMATS.items():
        own = traced("classes.tif", "-o", f"own.{extension}")
        peer = seconds("gdal_polygonize.py", "-q", "classes.tif", "-f", name, f"regions.{extension}")
        rows.append([f"polygons to {name}", own, "`gdal_polygonize.py`", own / peer])
    expect(areas("own.fgb") == areas("regions.fgb"), "the regions")
    return rows


def against_contourpy(heights: Any) -> list[list[object]]:
    heights.astype("<f4").tofile("dem.f32")
    example = ["cargo", "run", "--quiet", "--release", "--example", "trace_in_memory", "--"]
    words = [str(Path("dem.f32").resolve()), str(DEM_SIDE), str(INTERVAL)]
    own = [float(word) for word in subprocess.check_output(example + words, cwd=ROOT).split()]
    levels = np.arange(heights.min() // INTERVAL, heights.max() // INTERVAL + 2) * INTERVAL
    cells = heights.astype(float)

    def peer(method: str) -> float:
        start = time.perf_counter()
        generator = contourpy.contour_generator(z=cells, name="threaded", thread_count=2, total_chunk_count=16)
        getattr(generator, method)(levels)
        return time.perf_counter() - start

    lines, bands = best(lambda: peer("multi_lines")), best(lambda: peer("multi_filled"))
    return [
        ["isolines in memory", own[0], "contourpy", own[0] / lines],
        ["bands in memory", own[1], "contourpy", own[1] / bands],
    ]


def runs() -> dict[str, list[str]]:
    plain = {"isolines": ["dem.tif", f"--interval={INTERVAL}"], "polygons": ["classes.tif"]}
    finishes = {"": [], ", smoothed": ["--smooth"], ", simplified by a cell": [f"--simplify={CELL}"]}
    return {
        name + how: [*words, *flags, "-o", "own.fgb"]
        for name, words in plain.items()
        for how, flags in finishes.items()
    }


def trace(corpus: Path) -> str:
    dem = max(maps(corpus, "terrain"), key=lambda path: path.stat().st_size)
    classes = max(maps(corpus, "classes"), key=density)
    heights = mosaic(dem, DEM_SIDE, DEM_SIDE, "dem.tif")
    mosaic(classes, CLASSES_SIDE, CLASSES_SIDE, "classes.tif")
    peers = against_gdal() + against_contourpy(heights)
    small = {name: traced(*words) for name, words in runs().items()}

    mosaic(dem, 2 * DEM_SIDE, 5 * DEM_SIDE, "dem.tif")
    mosaic(classes, 2 * CLASSES_SIDE, 5 * CLASSES_SIDE, "classes.tif")
    growth: list[list[object]] = []
    for name, words in runs().items():
        large, memory = min(measured_trace(*words) for _ in range(2))
        growth.append([name, small[name] / small[name.split(",")[0]], large / small[name], memory])
    return (
        table(["run", "seconds", "against", "ratio"], peers)
        + "\n"
        + table(["to FlatGeobuf", "time / the plain trace's", "growth at ten times the area", "peak MiB there"], growth)
    )
