"""Files of format version 1. They must decode to the same content for ever, so none is ever written again.

Run as a program, this adds the cases that have no file yet.
"""

import gzip
import hashlib
import io
import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SAMPLES, colours, features, info, pixels_of, png, query, raster, read_tree, run, write_tree
from osgeo import gdal
from PIL import Image

FROZEN = ROOT / "tests/frozen"
CONTENTS = FROZEN / "contents.json"
CODERS = "tree mix grammar huffman local-huffman dynamic-huffman".split()
CASES = {
    **{f"borders-{coder}": f"classes.tif --method borders --coder {coder}" for coder in CODERS},
    **{f"lines-{coder}": f"linework.tif --method lines --coder {coder}" for coder in CODERS},
    "borders-4": "classes.tif --method borders --connectivity 4",
    "lines-4": "linework.tif --method lines --connectivity 4",
    "lines-inks": "inks.tif --method lines",
    "bilevel-jbig": "classes.tif --method bilevel",
    "bilevel-two-pixel": "linework.tif --method bilevel --template two-pixel",
    **{f"pixels-{name}": f"{name}.tif --method pixels" for name in "classes terrain shaded floats wide".split()},
    **{f"best-{name}": f"{name}.tif --method pixels --effort best" for name in "classes terrain shaded floats".split()},
    "regional": "terrain.tif --method regional",
    "raw": "noise.tif",
    "constant": "blank.tif",
    "protect-parity": "classes.tif --protect parity",
    "protect-convolutional": "classes.tif --protect convolutional",
    "vector-steps": "parcels.geojson",
    "vector-chains": "regions.shp",
    "vector-mix": "regions.shp --effort best",
    "vector-measures": "contours.gpkg",
    "vector-grid": "parcels.geojson --cells 300",
    "vector-grid-chains": "parcels.geojson --cells 300 --method lines",
    **{f"tiles-{name.split('.')[-1]}": name for name in ["folder", "t.mbtiles", "t.gpkg", "t.pmtiles"]},
    "exact-folder": "folder --exact",
    "exact-mbtiles": "t.mbtiles --exact",
    "exact-shapefile": "regions.shp --exact",
}


def content(name):
    """A hash of what a frozen file decodes to, which does not depend on how GDAL or zlib lay out their bytes."""
    kind, source = info(FROZEN / f"{name}.mapc")["kind"], CASES[name].split()[0]
    output = Path(tempfile.mkdtemp(dir="."), source)
    run("decode", FROZEN / f"{name}.mapc", "-o", output)
    if kind == "raster":
        found = pixels_of(output).tobytes(), gdal.Open(str(output)).GetGeoTransform()
    elif kind == "vector":
        found = features(output)
    elif name.startswith("exact"):
        found = sorted(read_tree(output.parent).items())
    else:
        run("decode", FROZEN / f"{name}.mapc", "-o", output.parent / "tiles")
        files = sorted(read_tree(output.parent / "tiles").items())
        found = [(path, colours(file) if path.endswith("png") else file) for path, file in files]
        found += (
            query(output, "SELECT name FROM sqlite_master ORDER BY 1") if "." in source and "pm" not in source else []
        )
    return hashlib.sha256(repr(found).encode()).hexdigest()


@pytest.mark.parametrize("name", CASES)
def test_a_frozen_file_decodes_to_the_same_content(name):
    assert content(name) == json.loads(CONTENTS.read_text())[name]


def cut_sources():
    """Small pieces of the samples."""
    for name, corner in ("classes", (500, 300)), ("linework", (600, 600)), ("terrain", (0, 0)):
        side = 48 if name == "terrain" else 128
        gdal.Translate(f"{name}.tif", str(SAMPLES / f"{name}.tif"), srcWin=[*corner, side, side])
    heights, rng = pixels_of("terrain.tif"), np.random.default_rng(1)
    gdal.Translate("rgb.tif", "classes.tif", rgbExpand="rgb")
    shaded = Image.open("rgb.tif").resize((64, 64), Image.LANCZOS)
    raster("shaded.tif", np.asarray(shaded).transpose(2, 0, 1).copy())
    raster("inks.tif", pixels_of("linework.tif") * (pixels_of("classes.tif") + 1))
    floats = [np.where(heights % 50 == 0, np.nan, np.sqrt(heights)), (heights * 9 + rng.integers(0, 9, (48, 48))) / 100]
    raster("floats.tif", np.array([*floats, np.sqrt(heights // 4)], np.float32))
    raster("wide.tif", (heights.astype(np.int64) << 30 | rng.integers(0, 1 << 30, (48, 48)))[:20] * 3)
    raster("noise.tif", rng.integers(0, 256, (20, 20), np.uint8))
    raster("blank.tif", np.full((9, 9), 7, np.uint16))
    gdal.VectorTranslate("parcels.geojson", str(SAMPLES / "parcels.geojson"), limit=30)
    run("trace", "classes.tif", "-o", "regions.shp")
    run("trace", "terrain.tif", "-o", "flat.gpkg", "--interval", 50, "--base", 0.5)
    gdal.VectorTranslate("contours.gpkg", "flat.gpkg", options="-zfield level -dim XYZM")

    jpeg = io.BytesIO()
    shaded.save(jpeg, "JPEG")
    pictures = [shaded, shaded.quantize(60), shaded.rotate(90).quantize(4), shaded.convert("L")]
    tiles = {f"2/{x}/1.png": png(picture) for x, picture in enumerate(pictures)} | {"1/0/0.jpg": jpeg.getvalue()}
    run("encode", write_tree("folder", tiles))
    for store in "t.mbtiles", "t.gpkg", "t.pmtiles":
        run("decode", "folder.mapc", "-o", store)
    write_tree("folder", {"notes.txt": b"stray", "2/0/0.pbf": gzip.compress(b"\x1a layer" * 50, mtime=0)})


if __name__ == "__main__":
    os.chdir(tempfile.mkdtemp())
    cut_sources()
    contents = json.loads(CONTENTS.read_text()) if CONTENTS.exists() else {}
    for case in CASES.keys() - contents.keys():
        run("encode", *CASES[case].split(), "-o", FROZEN / f"{case}.mapc")
        contents[case] = content(case)
    CONTENTS.write_text(json.dumps(contents, indent=1, sort_keys=True) + "\n")
    shutil.rmtree(os.getcwd())
