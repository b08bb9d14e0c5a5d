"""A whole tree, and one map under each of the settings that its state depends on."""

import io
import json
import os
from pathlib import Path

import numpy as np
from frozen_content import described, stamps
from helpers import as_json, raster, write_tree
from osgeo import gdal
from PIL import Image

from .common import case, heights, reported, shaded
from .tiles import small_tile
from .vectors import write_shapefile


def archived(flags, outputs):
    """Archives the folder `source`, with a time and a mode of its own for everything in it."""
    paths = [Path("source"), *sorted(Path("source").rglob("*"))]
    for number, path in enumerate(paths):
        if not path.is_symlink():
            path.chmod([0o755, 0o750, 0o711][number % 3] if path.is_dir() else [0o644, 0o600, 0o755, 0o640][number % 4])
        os.utime(path, ns=(0, 1_500_000_000_123_456_789 + number * 86_400_000_001_000), follow_symlinks=False)
    *lines, _ = as_json("archive", "source", "case", *flags.split())
    entries = [[".", "40755", paths[0].stat().st_mtime_ns], *stamps("source")]
    source = [dict(zip(["path", "mode", "time"], entry, strict=True)) for entry in entries]
    for entry, path in zip(source, paths, strict=True):
        if path.is_symlink():
            entry["target"] = os.readlink(path)
        elif path.is_file():
            entry["size"] = path.stat().st_size
    return {
        "flags": flags.split(),
        "source": source,
        "stored": {os.path.relpath(line["input"], "source"): line["status"] for line in lines},
        "info": {str(path.relative_to("case")): reported(path) for path in sorted(Path("case").rglob("*.mapc"))},
        "outputs": outputs,
    }


def restored(form, name):
    return {"name": name, "form": form, "content": described(form, Path("source", name))}


@case("archives/tree")
def tree():
    photo = io.BytesIO()
    Image.fromarray(shaded(16)).save(photo, "JPEG")
    verbatim = {
        "heights.tfw": b"30\n0\n0\n-20\n500015\n4099990\n",
        "photo.jpg": photo.getvalue(),
        "photo.jgw": b"1\n0\n0\n-1\n5\n5\n",
        "read me.txt": b"Carried along.\n",
        "vectors/deeper/notes.txt": b"Carried too.\n",
    }
    write_tree("source", verbatim)
    raster("source/heights.tif", heights().astype(np.int16), None, -9999)
    data = gdal.Open("source/heights.tif")
    data.GetRasterBand(1).SetCategoryNames(["in a sidecar"])
    del data
    write_shapefile("source/vectors/roads.shp")
    write_tree("source/web", {"0/0/0.png": small_tile(1), "1/1/0.png": small_tile(2), "index.html": b"<p>"})
    os.mkdir("source/web/2")
    os.symlink("nowhere", "source/web/link")
    sidecars = ["heights.tif.aux.xml", "vectors/roads.prj", "vectors/roads.cpg"]
    maps = [restored("raster", "heights.tif"), restored("shapefile", "vectors/roads.shp"), restored("folder", "web")]
    return archived("", maps + [restored("file", name) for name in [*verbatim, *sidecars]])


@case("archives/tile-root")
def tile_root():
    write_tree("source", {"0/0/0.png": small_tile(1)})
    return archived("", [restored("folder", ".")])


def settings(flags):
    """The point is the centre of a cell in all the grids."""
    feature = {"type": "Feature", "properties": {"n": 1}, "geometry": {"type": "Point", "coordinates": [0.0, 0.0]}}
    collection = {"type": "FeatureCollection", "name": "a", "features": [feature]}
    write_tree("source", {"a.geojson": json.dumps(collection).encode()})
    return archived(flags, [restored("file" if "--exact" in flags else "document", "a.geojson")])


SETTINGS = [
    *("", "--exact", "--cells 300", "--protect parity", "--parity 20", "--protect convolutional"),
    # The text that is hashed changes its form at 0.0001 and at 1e16.
    *(f"--grid {size}" for size in "1e-7 2.5e-5 0.0001 0.5 100 1e15 1e16 1e20".split()),
]
for flags in SETTINGS:
    case(f"archives/settings-{flags.removeprefix('--').replace(' ', '-') or 'default'}", flags)(settings)
