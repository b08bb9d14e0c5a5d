"""Sizes of rasters, and what they cost in time."""

import csv
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean

import matplotlib.pyplot as plt
import peers
from common import ROOT, expect, maps, ours, seconds, size, table
from peers import DEFLATE, Cost, pixels_of

MAPS = ("classes", "charts", "linework")
KINDS = (*MAPS, "bilevel", "terrain", "grey")
EFFORTS = ("fast", "default", "high", "best")


def recorded(corpus: Path, path: Path) -> dict[str, int]:
    """The sizes that the corpus's peers.tsv gives for a map."""
    with open(corpus / "peers.tsv") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {row["peer"]: int(row["bytes"]) for row in rows if corpus / row["path"] == path}


def sizes(corpus: Path) -> str:
    """Each effort against the smallest peer, kind by kind and file by file."""
    rows, ratios = [], defaultdict(list)
    for path in maps(corpus, *KINDS):
        pixels, known = pixels_of(path), recorded(corpus, path)
        peer = min(known, key=lambda name: known[name])
        found = []
        for effort in EFFORTS:
            ours("encode", path, "-o", "map.mapc", "--effort", effort, "--no-verify")
            ours("decode", "map.mapc", "-o", "back.tif", "--co", "COMPRESS=NONE")
            expect(pixels_of("back.tif").tobytes() == pixels.tobytes(), f"the round trip of {path}")
            found.append(size("map.mapc"))
        ratios[path.parent.name].append([n / known[peer] for n in found] + [found[1] / known["geotiff-deflate"]])
        rows.append([path.name, known["geotiff-deflate"], peer, known[peer], *found])
    means = [[kind, *map(geometric_mean, zip(*ratios[kind], strict=True))] for kind in KINDS]
    summary = table(["kind", *(f"`{e}` / smallest peer" for e in EFFORTS), "`default` / DEFLATE"], means)
    return summary + "\n" + table(["map", "DEFLATE", "smallest peer", "its bytes", *EFFORTS], rows)


def tradeoff(corpus: Path) -> str:
    """Runs every peer beside every effort, and plots size against time."""
    costs: dict[str, list[tuple[Cost, Cost]]] = defaultdict(list)
    for path in maps(corpus, *MAPS):
        seconds("gdal_translate", *DEFLATE, path, "in.tif")
        pixels = pixels_of("in.tif")
        usual = peers.geotiff(Path("in.tif"), pixels)
        found = {"GeoTIFF DEFLATE": usual, "JBIG": peers.jbig(pixels), "crackle": peers.crackled(pixels)}
        found["JPEG XL, effort 9"] = peers.jpeg_xl(pixels, 9)
        for effort in EFFORTS:
            taken = ours("encode", "in.tif", "-o", "map.mapc", "--effort", effort, "--no-verify")
            ours("verify", "map.mapc", "--against", "in.tif")
            found[f"mapchain {effort}"] = Cost(size("map.mapc"), taken)
        for name, cost in found.items():
            costs[name] += [(cost, usual)] if cost else []
    rows, points = [], {}
    for name, pairs in costs.items():
        taken = sum(cost.seconds for cost, _ in pairs)
        time = taken / sum(usual.seconds for _, usual in pairs)
        share = geometric_mean(cost.size / usual.size for cost, usual in pairs)
        rows.append([name, len(pairs), share, taken, time])
        if len(pairs) == len(costs["GeoTIFF DEFLATE"]):
            points[name] = time, share
    plot(points)
    head = ["coder", "maps", "size / DEFLATE", "seconds", "time / DEFLATE"]
    return "![Size against time](size-and-time.png)\n\n" + table(head, rows)


def plot(points: dict[str, tuple[float, float]]) -> None:
    figure, axes = plt.subplots(figsize=(7, 4), layout="tight")
    for name, point in points.items():
        axes.scatter(*point, color="tab:red" if "mapchain" in name else "tab:gray")
        # The three quick efforts lie close together.
        places = {"mapchain fast": ((4, -15), "right"), "mapchain high": ((-4, -15), "left")}
        offset, alignment = places.get(name, ((0, 7), "center"))
        axes.annotate(name, point, xytext=offset, textcoords="offset points", ha=alignment)
    axes.set(xscale="log", xlabel="encoding time / DEFLATE's", ylabel="size / DEFLATE's", ylim=(0, 1.1))
    times = [time for time, _ in points.values()]
    axes.set(xlim=(min(times) / 3, max(times) * 2.5), title="Classes, charts and line work")
    figure.savefig(ROOT / "docs/size-and-time.png")
