"""A warning of GDAL's that means loss is a refusal, and one that may mean it is shown even under --quiet."""

import sqlite3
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
    assert "cannot be read without loss: Value 'many'" in run("encode", "in.gmt", status=1).err
    assert not Path("in.mapc").exists()


def test_a_warning_of_unknown_meaning_is_told_under_quiet_and_a_harmless_one_never():
    gdal.VectorTranslate("in.gpkg", str(SAMPLES / "parcels.geojson"))
    connection = sqlite3.connect("in.gpkg", isolation_level=None)
    connection.execute("PRAGMA application_id = 7")
    assert run("encode", "in.gpkg").err == ""
    connection.execute("INSERT INTO gpkg_extensions VALUES ('parcels', 'geom', 'acme_arcs', 'secret', 'read-write')")
    assert "acme_arcs" in run("encode", "in.gpkg", "--force", "--quiet").err
    connection.close()


def test_what_snapping_has_changed_is_told_under_quiet():
    assert (
        "smaller than a cell" in run("encode", SAMPLES / "parcels.geojson", "-o", "a.mapc", "--cells", 3, "--quiet").err
    )
