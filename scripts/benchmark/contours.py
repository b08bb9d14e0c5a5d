"""Tracing against GDAL's tools."""

from collections import Counter
from pathlib import Path

from common import expect, maps, ours, seconds, table
from osgeo import ogr


def areas(path: str) -> Counter[str]:
    dataset = ogr.Open(path)
    return Counter(f"{feature.GetGeometryRef().GetArea():.3e}" for feature in dataset.GetLayer(0))


def length(path: str) -> float:
    dataset = ogr.Open(path)
    return float(sum(feature.GetGeometryRef().Length() for feature in dataset.GetLayer(0)))


def trace(corpus: Path) -> str:
    rows: list[list[object]] = []
    for ending, name in ("fgb", "FlatGeobuf"), ("gpkg", "GPKG"):
        own, other, peer = 0.0, 0.0, f"peer.{ending}"
        for path in maps(corpus, "classes"):
            Path(peer).unlink(missing_ok=True)
            own += ours("trace", path, "-o", f"own.{ending}")
            other += seconds("gdal_polygonize.py", "-q", path, "-f", name, peer)
            if ending == "fgb":
                found, wanted = areas("own.fgb"), areas(peer)
                # An area's fourth digit can round either way.
                is_same = found.total() == wanted.total() and (found - wanted).total() <= found.total() // 100
                expect(is_same, f"the regions of {path}")
        rows.append([f"polygons of the classes to {name}", own, "`gdal_polygonize.py`", other, own / other])
    path = max(maps(corpus, "terrain"), key=lambda path: path.stat().st_size)
    own = ours("trace", path, "--interval", "10", "--base", "0.5", "-o", "own.gpkg")
    other = seconds("gdal_contour", "-q", "-a", "level", "-i", "10", "-off", "0.5", path, "lines.gpkg")
    rows.append([f"isolines of {path.name} every 10 m", own, "`gdal_contour`", other, own / other])
    note = f"\nThe isolines' total length is {length('own.gpkg') / length('lines.gpkg'):.4f} of GDAL's.\n"
    return table(["run", "seconds", "against", "its seconds", "ratio"], rows) + note
