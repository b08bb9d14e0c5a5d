"""What differs between GDAL's releases. `scripts/test-recent-gdal` runs these with a recent one too."""

import os
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SAMPLES, encode, info, raster, refused, run
from osgeo import gdal

HALF_FLOATS = ROOT / "tests/frozen/recent/gdal-3.11/float16.mapc"
HALVES = np.array([[0, -0.0, 1.5, 65504], [6e-8, np.inf, np.nan, -2]], np.float16)


def release():
    """Of the GDAL that the program loads."""
    library = os.environ.get("MAPCHAIN_GDAL")
    text = re.search(r"\.so\.\d+\.(.*)", library)[1] if library else gdal.VersionInfo("RELEASE_NAME")
    return tuple(int(number) for number in text.split(".")[:2])


def test_half_floats_are_widened_with_a_warning_where_gdal_lacks_them():
    assert info(HALF_FLOATS)["data_type"] == "Float16"
    warnings = run("decode", HALF_FLOATS, "-o", "out.tif", "--co", "COMPRESS=NONE").err
    assert ("Float16" in warnings) == (release() < (3, 11)), warnings
    found = gdal.Open("out.tif").ReadAsArray()
    assert found.astype(np.float32).tobytes() == HALVES.astype(np.float32).tobytes()
    run("verify", HALF_FLOATS, "--against", "out.tif")


def test_newer_types_of_attribute_columns_are_named():
    if release() < (3, 12):
        pytest.skip("only GDAL 3.12 and later have these types")
    raster("in.tif", np.zeros((2, 2), np.uint8))
    column = "<FieldDefn index='0'><Name>wet</Name><Type>3</Type><Usage>0</Usage></FieldDefn>"
    table = f"<GDALRasterAttributeTable>{column}<Row index='0'><F>true</F></Row></GDALRasterAttributeTable>"
    Path("in.tif.aux.xml").write_text(f"<PAMDataset><PAMRasterBand band='1'>{table}</PAMRasterBand></PAMDataset>")
    assert "wet" in run("encode", "in.tif").err


def test_a_library_that_does_not_load_is_named_with_the_reason():
    Path("libgdal.so").write_bytes(struct.pack("<64s", b"not a library"))
    for name, reason in ("libgdal.so", "ELF"), ("absent.so", "No such file"):
        environment = os.environ | {"MAPCHAIN_GDAL": str(Path(name).resolve())}
        error = refused("encode", SAMPLES / "terrain.tif", "-o", "a.mapc", says=reason, env=environment)
        assert name in error


def test_checking_a_file_needs_no_gdal():
    environment = os.environ | {"MAPCHAIN_GDAL": "/absent.so"}
    assert "ok" in run("verify", encode(SAMPLES / "terrain.tif"), env=environment).out
