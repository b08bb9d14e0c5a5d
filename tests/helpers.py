"""What the tests of the program share. GDAL's Python bindings make the inputs and judge the outputs."""

import io
import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, gdal_array, ogr, osr
from PIL import Image

gdal.UseExceptions()
ogr.UseExceptions()

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "samples"
PROGRAM = os.environ.get("MAPCHAIN", str(ROOT / "target/debug/mapchain"))
CORPUS = Path(os.environ.get("MAPCHAIN_CORPUS", ROOT.parent / "shared/corpus"))
needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="the corpus of real maps is absent")


def run(*arguments, status=0, **options):
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, timeout=300, **options)
    done.out, done.err = done.stdout.decode(errors="replace"), done.stderr.decode(errors="replace")
    assert "fault of its own" not in done.err, done.err
    assert status is None or done.returncode == status, done.err
    return done


def as_json(*arguments, **options):
    return [json.loads(line) for line in run(*arguments, "--json", **options).out.splitlines()]


def info(path):
    return as_json("info", path)[0]


def encode(source, *flags, to="map.mapc"):
    run("encode", source, "-o", to, "--force", *flags)
    return Path(to)


def round_trip(source, copy, *flags):
    """Returns the warnings of decoding."""
    return run("decode", encode(source, *flags), "-o", copy, "--force").err


def refused(*arguments, says, **options):
    """Runs a command that must fail, say why, and leave nothing behind."""
    before = set(os.listdir())
    error = run(*arguments, status=1, **options).err
    assert error.startswith("error: ") and says in error, error
    assert set(os.listdir()) == before
    return error


def crs(code):
    system = osr.SpatialReference()
    system.ImportFromEPSG(code)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def raster(path, pixels, transform=(0, 1, 0, 0, 0, -1), nodata=None, options=(), change=None):
    pixels = np.asarray(pixels)
    pixels = pixels[None] if pixels.ndim == 2 else pixels
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(pixels.dtype)
    data = gdal.GetDriverByName("GTiff").Create(str(path), *pixels.shape[::-1], kind, list(options))
    if transform:
        data.SetGeoTransform(transform)
    if nodata is not None:
        data.GetRasterBand(1).SetNoDataValue(nodata)
    if change:
        change(data)
    data.WriteRaster(0, 0, pixels.shape[2], pixels.shape[1], pixels.tobytes())
    return Path(path)


def pixels_of(path):
    return gdal.Open(str(path)).ReadAsArray()


def features(path, layer=0):
    """Each feature's id, fields (unset ones left out) and geometry."""
    data = ogr.Open(str(path))
    found = []
    for feature in data.GetLayer(layer):
        names = [feature.GetFieldDefnRef(i).GetName() for i in range(feature.GetFieldCount())]
        fields = {name: feature.GetField(i) for i, name in enumerate(names) if feature.IsFieldSet(i)}
        geometry = feature.GetGeometryRef()
        found.append((feature.GetFID(), fields, geometry and bytes(geometry.ExportToIsoWkb())))
    return found


def png(pixels, mode=None, **options):
    file = io.BytesIO()
    (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels, mode)).save(file, "PNG", **options)
    return file.getvalue()


def colours(tile):
    return np.asarray(Image.open(io.BytesIO(tile)).convert("RGBA")).tobytes()


def query(path, sql):
    database = sqlite3.connect(f"{Path(path).resolve().as_uri()}?immutable=1", uri=True)
    rows = database.execute(sql).fetchall()
    database.close()
    return rows


def write_tree(root, files):
    for name, content in files.items():
        path = Path(root, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return Path(root)


def read_tree(root):
    paths = (path for path in Path(root).rglob("*") if path.is_file() and not path.is_symlink())
    return {str(path.relative_to(root)): path.read_bytes() for path in paths}


def same_data(source, copy):
    """The differences that the corpus's own checker finds."""
    checker = [sys.executable, "-B", CORPUS.parent / "tools/same_data.py", source, copy]
    return subprocess.run(checker, capture_output=True, text=True).stdout.strip()
