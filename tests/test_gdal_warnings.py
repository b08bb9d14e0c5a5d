"""A warning of GDAL's that means loss is a refusal, and one that may mean it is shown even under --quiet."""

from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, raster, refused, round_trip, run
from osgeo import gdal


@pytest.mark.parametrize("tiled", ["NO", "YES"])
def test_pixels_that_libtiff_makes_up_are_refused_on_any_thread(tiled):
    pixels = np.random.default_rng(1).integers(0, 2, (1024, 1024), np.uint8)
    raster("in.tif", pixels, options=["NBITS=1", "COMPRESS=CCITTFAX4", f"TILED={tiled}"])
    data = gdal.Open("in.tif")
    start, size = (int(data.GetRasterBand(1).GetMetadataItem(f"BLOCK_{key}_0_3", "TIFF")) for key in ("OFFSET", "SIZE"))
    file = bytearray(Path("in.tif").read_bytes())
    file[start + size // 2 : start + size] = bytes(size - size // 2)
    Path("in.tif").write_bytes(file)
    assert "--exact" in refused("encode", "in.tif", says="cannot be read without loss")
    refused("trace", "in.tif", "-o", "out.gpkg", says="cannot be read without loss")
    round_trip("in.tif", "out.tif", "--exact")
    assert Path("out.tif").read_bytes() == file


def test_a_value_that_gdal_would_change_is_refused():
    Path("in.gmt").write_text("# @VGMT1.0 @GPOINT\n# @Ncount\n# @Tinteger\n# FEATURE_DATA\n# @Dmany\n1 2\n")
    refused("encode", "in.gmt", says="many")


def test_a_sidecar_that_gdal_cannot_read_is_told_under_quiet():
    raster("in.tif", np.ones((2, 2), np.uint8))
    Path("in.tif.aux.xml").write_text('<PAMDataset><SRS>PROJCS["cut</SRS></PAMDataset>')
    assert "GDAL" in run("encode", "in.tif", "--quiet").err


def test_what_snapping_has_changed_is_told_under_quiet():
    assert "smaller than a cell" in run("encode", SAMPLES / "parcels.geojson", "-o", "a.mapc", "--cells", 3, "--quiet").err
