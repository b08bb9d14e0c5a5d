"""Vector layers against xz, GeoParquet and ogr2ogr."""

import shutil
from pathlib import Path
from statistics import geometric_mean

from common import maps, ours, report, seconds, size, table
from rasters import recorded


def vectors(corpus: Path) -> str:
    rows: list[list[object]] = []
    ratios, times = [], [0.0] * 4
    for number, path in enumerate(maps(corpus, "vector")):
        known, ending = recorded(corpus, path), path.suffix
        files = [file for file in path.parent.iterdir() if file.stem == path.stem]
        times[0] += ours("encode", path, "-o", "map.mapc")
        times[1] += seconds("xz", "-9e", "--stdout", *files)
        times[2] += ours("decode", "map.mapc", "-o", f"own{number}{ending}")
        Path("peer").mkdir()
        times[3] += seconds("ogr2ogr", "-q", f"peer/map{ending}", path)
        shutil.rmtree("peer")
        ours("verify", "map.mapc", "--against", path)
        report("encode", path, "-o", "grid.mapc", "--cells", "5000")
        [facts] = report("info", "grid.mapc")
        shapes = size("grid.mapc") - facts["bytes"]["attributes"] - facts["bytes"]["metadata"]
        smallest = min(known["source-xz"], known["geoparquet-zstd19"])
        ratios.append((size("map.mapc") / smallest, shapes / known["grid-varint-xz"]))
        rows.append([path.name, smallest, size("map.mapc"), *ratios[-1]])
    rows.append(["geometric mean", None, None, *map(geometric_mean, zip(*ratios, strict=True))])
    head = ["layer", "smaller of xz and GeoParquet", "mapchain", "ratio", "geometry at `--cells 5000` / grid peer"]
    speeds = f"\nEncoding takes {times[0] / times[1]:.2f} of the time of `xz -9e`, "
    return table(head, rows) + speeds + f"and decoding {times[2] / times[3]:.2f} of that of `ogr2ogr`.\n"
