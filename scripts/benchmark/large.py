"""Speed on maps of 100 MB, where the start of a process hides nothing."""

import contextlib
import os
import random
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import numpy as np
from common import ROOT, expect, ours, seconds, size, table
from osgeo import gdal, gdal_array
from peers import DEFLATE, pixels_of

MAPS = {
    "dense classes": "classes/corine_clip.tif",
    "sparse classes": "classes/newguinea_landcover2015.tif",
    "chart": "charts/noaa_11370_2.kap",
    "line work": "linework/elevation_lines.tif",
    "terrain": "terrain/N44W072.hgt",
    "RGB": "grey/os_gb_overview_rgb.tif",
}
MOSAIC_BYTES = 100_000_000
ROUNDS = 3
# A view's size, or None for the whole map at 1,000 pixels a side.
VIEWS = {"whole": None, "screen": (1920, 1080), "window": (256, 256)}


@contextlib.contextmanager
def in_memory() -> Iterator[None]:
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder, contextlib.chdir(folder):
        yield


def write_mosaic(source: Path) -> None:
    """Mirrors a map until it fills in.tif."""
    bands = pixels_of(source)
    bands = bands[None] if bands.ndim == 2 else bands
    side = int(np.sqrt(MOSAIC_BYTES / bands[:, 0, 0].nbytes))
    for axis in 1, 2:
        there_and_back = np.r_[0 : bands.shape[axis], bands.shape[axis] - 1 : -1 : -1]
        bands = bands.take(np.resize(there_and_back, side), axis)
    gdal.Translate("in.tif", gdal_array.OpenArray(bands), creationOptions=DEFLATE[2::2])


def fresh(output: str, run: Callable[..., float], *words: str) -> float:
    """Removing an old output is not timed."""
    Path(output).unlink(missing_ok=True)
    return run(*words)


def geotiff(compression: str) -> tuple[int, float, float]:
    """Bytes, and seconds to write and to read."""
    options = ["-q", "-co", "TILED=YES", "-co", f"COMPRESS={compression}", "-co", "NUM_THREADS=2"]
    write = fresh("peer.tif", seconds, "gdal_translate", *options, "in.tif", "peer.tif")
    read = fresh("back.tif", seconds, "gdal_translate", *options[:3], "peer.tif", "back.tif")
    return size("peer.tif"), write, read


def mapc(effort: str) -> tuple[int, float, float]:
    write = fresh("map.mapc", ours, "encode", "in.tif", "-o", "map.mapc", "--no-verify", "--effort", effort)
    read = fresh("back.tif", ours, "decode", "map.mapc", "-o", "back.tif", "--co", "COMPRESS=NONE")
    return size("map.mapc"), write, read


def speed(corpus: Path) -> str:
    coders = {"ZSTD": geotiff, "LERC": geotiff, "fast": mapc, "default": mapc, "high": mapc}
    rows = []
    for kind, name in MAPS.items():
        with in_memory():
            write_mosaic(corpus / name)
            ratios: dict[str, list[list[float]]] = {coder: [] for coder in coders}
            for turn in range(ROUNDS):
                usual = geotiff("DEFLATE")
                for coder, run in coders.items():
                    # One round of these is enough to place them.
                    if turn == 0 or coder == "default":
                        ratios[coder].append([own / other for own, other in zip(run(coder), usual, strict=True)])
                        expect(turn > 0 or np.array_equal(pixels_of("back.tif"), pixels_of("in.tif")), "a round trip")
        cells = [" / ".join(f"{ratio:.2f}" for ratio in np.median(found, axis=0)) for found in ratios.values()]
        rows.append([kind, *cells])
    return table(["size / write / read", "GeoTIFF ZSTD", "GeoTIFF LERC", "`fast`", "`default`", "`high`"], rows)


def view_time(path: str, view: tuple[int, int] | None, seed: int) -> float:
    """Milliseconds from opening the file to having the pixels."""
    place = random.Random(seed)
    start = time.perf_counter()
    data = gdal.Open(path)
    if view is None:
        data.ReadRaster(buf_xsize=1000, buf_ysize=1000)
    else:
        left = place.randrange(data.RasterXSize - view[0])
        data.ReadRaster(left, place.randrange(data.RasterYSize - view[1]), *view)
    return 1000 * (time.perf_counter() - start)


def views(corpus: Path) -> str:
    seconds(ROOT / "scripts/build-gdal-driver")
    os.environ["GDAL_DRIVER_PATH"] = str(ROOT / "target/gdalplugins")
    gdal.AllRegister()
    rows = []
    for kind, name in MAPS.items():
        with in_memory():
            write_mosaic(corpus / name)
            options = ["COMPRESS=DEFLATE", "RESAMPLING=NEAREST", "NUM_THREADS=2"]
            gdal.Translate("cog.tif", "in.tif", format="COG", creationOptions=options)
            ours("encode", "cog.tif", "-o", "map.mapc")
            row = [kind, size("map.mapc") / size("cog.tif")]
            for view in VIEWS.values():
                times = [[view_time(path, view, seed) for path in ("map.mapc", "cog.tif")] for seed in range(15)]
                row.append("{:.1f} ({:.1f})".format(*map(median, zip(*times, strict=True))))
            rows.append(row)
    return table(["map", "size / COG", *VIEWS], rows)
