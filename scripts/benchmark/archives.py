"""What giving back every byte costs, and a whole archive beside tar and zstd."""

import resource
import subprocess
from pathlib import Path
from statistics import geometric_mean

from common import MAPCHAIN, Word, ours, size, table
from osgeo import gdal


def has_plain_tiff_layout(path: Path) -> bool:
    data = gdal.Open(str(path))
    compression = data.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE")
    return compression in (None, "DEFLATE", "LZW") and not data.GetRasterBand(1).GetOverviewCount()


def exact_over_plain(path: Path) -> float:
    ours("encode", path, "-o", "plain.mapc")
    ours("encode", path, "-o", "exact.mapc", "--exact")
    return size("exact.mapc") / size("plain.mapc")


def cpu_seconds(*command: Word) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def archives(corpus: Path) -> str:
    tiffs = [path for path in sorted(corpus.glob("*/*.tif")) if has_plain_tiff_layout(path)]
    rows: list[list[object]] = []
    for name, paths in ("TIFF", tiffs), ("Shapefile", sorted(corpus.glob("*/*.shp"))):
        ratios = {path: exact_over_plain(path) for path in paths}
        maps = [ratio for path, ratio in ratios.items() if path.parent.name != "odd"]
        rows.append([name, len(maps), geometric_mean(maps), len(ratios), geometric_mean(ratios.values())])

    peer = cpu_seconds("bash", "-c", 'tar -cf - -C "$0" . | zstd -q -19 --long -o peer.tar.zst', corpus)
    own = cpu_seconds(MAPCHAIN, "archive", "--quiet", "--pack", corpus, "archive")
    ours("restore", "archive", "restored")
    subprocess.run(["diff", "-r", corpus, "restored"], check=True)
    stored = sum(size(path) for path in Path("archive").rglob("*") if path.is_file())
    totals = [["`archive --pack`", stored, stored / size("peer.tar.zst"), own / peer]]
    return (
        table(["format", "whole maps", "ratio", "with the small odd files", "ratio"], rows)
        + "\n"
        + table(["", "bytes", "size / `tar \\| zstd -19 --long`", "CPU time / the same"], totals)
    )
