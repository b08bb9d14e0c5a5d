"""Digitising scans: the scores on sheets whose true lines are known, and the time and memory on real ones."""

import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

from common import MAPCHAIN, expect, seconds, table
from scale import measured

SEEDS = range(1, 6)
LARGE_SIDE = 15000
# The left, top and side of a square of the Stickney scan that is all map.
DENSE = 500, 600, 2250


def scores(scorer: Path) -> str:
    found: dict[str, list[dict[str, str]]] = defaultdict(list)
    for seed in SEEDS:
        command = [sys.executable, "-B", str(scorer), "--seed", str(seed)]
        report = subprocess.check_output(command, env={**os.environ, "MAPCHAIN": str(MAPCHAIN)}, text=True)
        for line in report.splitlines()[1:]:
            sheet, _, *figures = line.split()
            found[sheet].append(dict(figure.split("=") for figure in figures))
    columns = {"F": "F1", "pieces": "pieces a line", "mixed": "pieces on two levels", "rms": "error in pixels"}
    rows = [[sheet, *(" ".join(run[key] for run in runs) for key in columns)] for sheet, runs in found.items()]
    return table(["sheet", *columns.values()], rows)


def mosaic(scan: Path) -> str:
    left, top, side = DENSE
    seconds("gdal_translate", "-srcwin", str(left), str(top), str(side), str(side), scan, "part.tif")
    corners = [(x, y) for y in range(0, LARGE_SIDE, side) for x in range(0, LARGE_SIDE, side)]
    for x, y in corners:
        bounds = map(str, (x, -y, x + side, -y - side))
        seconds("gdal_translate", "-a_ullr", *bounds, "part.tif", f"{x}_{y}.vrt")
    extent = map(str, (0, -LARGE_SIDE, LARGE_SIDE, 0))
    seconds("gdalbuildvrt", "-te", *extent, "large.vrt", *(f"{x}_{y}.vrt" for x, y in corners))
    seconds("gdal_translate", "-co", "TILED=YES", "large.vrt", "large.tif")
    return "large.tif"


def cost(scan: Path | str, pixels: int, *flags: str) -> list[object]:
    """Seconds, millions of pixels a second, and the peak of memory in MiB."""
    taken, memory = measured("trace", str(scan), "--threads", "2", "-o", "out.gpkg", *flags)
    return [f"{taken:.1f}", f"{pixels / taken / 1e6:.1f}", memory]


def scans(corpus: Path) -> str:
    scorer = corpus.parent / "tools/scan_score.py"
    expect(scorer.is_file(), f"the scorer is at {scorer}")
    stickney = corpus / "scans/usgs_stickney.jpg"
    large = mosaic(stickney)
    enlarge = ["-srcwin", "0", "0", "3326", "3326", "-outsize", str(LARGE_SIDE), str(LARGE_SIDE), "-r", "cubic"]
    seconds("gdal_translate", "-co", "TILED=YES", *enlarge, stickney, "fine.tif")
    rows = [
        [
            "brown lines of the Stickney scan, 3,326 × 4,055",
            *cost(stickney, 3326 * 4055, "--color", "brown", "--lines"),
        ],
        ["those of the enlarged sheet", *cost("fine.tif", LARGE_SIDE**2, "--color", "brown", "--lines")],
        ["those of the dense sheet", *cost(large, LARGE_SIDE**2, "--color", "brown", "--lines")],
        ["the green tint of the dense sheet", *cost(large, LARGE_SIDE**2, "--color", "green")],
    ]
    return scores(scorer) + "\n" + table(["run", "seconds", "million pixels a second", "peak MiB"], rows)
