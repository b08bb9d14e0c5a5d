"""Writes the frozen files of recipes that are missing, and one archive: `cd tests && python3 freeze_recipes.py`."""

import contextlib
import gzip
import hashlib
import json
import os
import shutil
import tempfile
import zipfile
from pathlib import Path

from helpers import ROOT, SAMPLES, info, read_tree, run, write_tree
from osgeo import gdal
from PIL import Image

FROZEN = ROOT / "tests/frozen/recipes"


def raster(sample, driver, *options, **others):
    window = [100, 90, 70, 45]
    source = str(SAMPLES / f"{sample}.tif")
    return lambda path: gdal.Translate(path, source, format=driver, creationOptions=options, srcWin=window, **others)


def layer(driver):
    source = str(SAMPLES / "parcels.geojson")
    return lambda path: gdal.VectorTranslate(path, source, format=driver, where="number < 108")


def made(name):
    with tempfile.TemporaryDirectory() as folder:
        CASES[name](f"{folder}/{name}")
        return read_tree(folder)


def zipped(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in sorted(made("shapes.shp").items()):
            archive.writestr(name, content)


def fax(path):
    Image.open(SAMPLES / "linework.tif").crop((0, 0, 300, 200)).point(lambda ink: 255 * ink).convert("1").save(
        path, compression="group4"
    )


def chart(path):
    header = b"VER/3.0\r\nBSB/NA=A,RA=5,3\r\nIFM/4\r\nRGB/1,0,0,0\r\nRGB/2,9,9,200\r\n\x1a\x00\x04"
    rows = [bytes([row + 1, 1 << 3 | row, 2 << 3 | 3 - row, 0]) for row in range(3)]
    index = b"".join((len(header) + 4 * row).to_bytes(4, "big") for row in range(4))
    Path(path).write_bytes(header + b"".join(rows) + index)


CASES = {
    "deflate.tif": raster("terrain", "GTiff", "COMPRESS=DEFLATE", "PREDICTOR=2", "BLOCKYSIZE=16"),
    "lzw.tif": raster("terrain", "GTiff", "COMPRESS=LZW", "BIGTIFF=YES", "ENDIANNESS=BIG"),
    "packbits.tif": raster("classes", "GTiff", "COMPRESS=PACKBITS", "INTERLEAVE=BAND", rgbExpand="rgb"),
    "zstd.tif": raster("terrain", "GTiff", "COMPRESS=ZSTD", "ZSTD_LEVEL=1"),
    "zstd-9.tif": raster("classes", "GTiff", "COMPRESS=ZSTD", rgbExpand="rgb", width=200, height=150),
    "jpeg.tif": raster("classes", "GTiff", "COMPRESS=JPEG", "TILED=YES", rgbExpand="rgb", width=256, height=256),
    "cog.tif": raster("classes", "COG", "BLOCKSIZE=128", "RESAMPLING=NEAREST", maskBand=1, width=200, height=150),
    "fax.tif": fax,
    "grid.bil": raster("terrain", "EHdr"),
    "grid.img": raster("classes", "HFA", "COMPRESSED=YES"),
    "grid.asc": raster("terrain", "AAIGrid"),
    "chart.kap": chart,
    "picture.png": raster("classes", "PNG"),
    "picture.jpg": raster("classes", "JPEG", rgbExpand="rgb", width=200, height=150),
    "shapes.shp": layer("ESRI Shapefile"),
    "shapes.geojson": layer("GeoJSON"),
    "shapes.gpkg": layer("GPKG"),
    "shapes.zip": zipped,
    "grid.asc.gz": lambda path: Path(path).write_bytes(gzip.compress(made("grid.asc")["grid.asc"])),
    "words.txt": lambda path: Path(path).write_text("".join(f"{i * i % 977} oak, {i % 13} ash\n" for i in range(900))),
}


def hashes(root):
    return {name: hashlib.sha256(content).hexdigest() for name, content in sorted(read_tree(root).items())}


def freeze_archive():
    """With a reference to shared content, an earlier version, a link and a copy."""
    tiff = made("lzw.tif")["lzw.tif"]
    write_tree("tree", {"a.tif": tiff, "deep/b.tif": tiff, "notes.txt": b"first"})
    os.symlink("a.tif", "tree/link")
    run("archive", "tree", "archive")
    write_tree("tree", {"a.tif": made("deflate.tif")["deflate.tif"], "notes.txt": b"second"})
    run("archive", "tree", "archive", "--keep", 1)
    os.remove("archive/link")
    shutil.copytree("archive", FROZEN / "archive/tree")
    return hashes("tree")


def main():
    (FROZEN / "files").mkdir(parents=True, exist_ok=True)
    listing = FROZEN / "sha256.json"
    expected = json.loads(listing.read_text()) if listing.exists() else {}
    for name in [*CASES, "archive"]:
        if name in expected:
            continue
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            if name == "archive":
                expected[name] = freeze_archive()
                continue
            stored = FROZEN / f"files/{name}.mapc"
            run("encode", write_tree("source", made(name)) / name, "--exact", "-o", stored)
            expected[name] = hashes("source")
            print(name, stored.stat().st_size, info(stored)["layouts"])
    listing.write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
