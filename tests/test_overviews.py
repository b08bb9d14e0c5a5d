"""Overviews that are kept, built and left out, and how `decode` and the driver give them."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from container import HEAD, sections
from helpers import ROOT, SAMPLES, encode, info, pixels_of, raster, refused, run
from osgeo import gdal
from test_gdal_driver import tool

TERRAIN = pixels_of(SAMPLES / "terrain.tif")


def levels(path, mask=False):
    data = gdal.Open(str(path))
    bands = [data.GetRasterBand(number + 1) for number in range(data.RasterCount)]
    overviews = [[band.GetOverview(level) for band in bands] for level in range(bands[0].GetOverviewCount())]
    return [np.array([(one.GetMaskBand() if mask else one).ReadAsArray() for one in level]) for level in overviews]


def assert_same_levels(found, wanted):
    assert [level.shape for level in found] == [level.shape for level in wanted] != []
    assert all(np.array_equal(a, b, equal_nan=True) for a, b in zip(found, wanted, strict=True))


def noise(bands, kind=np.uint8):
    return np.random.default_rng(1).integers(0, 200, (bands, 301, 523)).astype(kind)


@pytest.fixture(autouse=True)
def masks_within_geotiffs():
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    yield
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", None)


def add_mask(data):
    data.CreateMaskBand(gdal.GMF_PER_DATASET)
    data.GetRasterBand(1).GetMaskBand().WriteArray(np.tri(data.RasterYSize, data.RasterXSize, dtype=np.uint8) * 255)


def with_overviews(kind, pixels, change=None):
    """By a kernel that we do not use, so that no overview comes back by chance."""
    raster("plain.tif", pixels, change=change)
    if kind == "COG":
        gdal.Translate("in.tif", "plain.tif", format="COG", creationOptions=["BLOCKSIZE=128", "RESAMPLING=LANCZOS"])
    else:
        gdal.Translate("in.tif", "plain.tif")
        gdal.Open("in.tif", gdal.GA_Update if kind == "internal" else gdal.GA_ReadOnly).BuildOverviews("CUBIC", [2, 5])
    return "in.tif"


@pytest.mark.parametrize("source", ["internal", "external", "COG"])
@pytest.mark.parametrize("driver", ["GTiff", "COG"])
@pytest.mark.parametrize("bands, kind", [(3, np.uint8), (1, np.float32), (5, np.int16)])
def test_a_sources_overviews_come_back_pixel_for_pixel(source, driver, bands, kind):
    stored = encode(with_overviews(source, noise(bands, kind)))
    assert info(stored)["overview_sizes"] == [[level.shape[2], level.shape[1]] for level in levels("in.tif")]
    assert run("decode", stored, "--format", driver, "-o", "out.tif").err == ""
    assert_same_levels(levels("out.tif"), levels("in.tif"))
    assert (pixels_of("out.tif") == pixels_of("in.tif")).all()
    assert [name for name in os.listdir() if name.startswith(("out", "."))] == ["out.tif"]


@pytest.mark.parametrize("source", ["internal", "COG"])
@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_the_masks_of_overviews_come_back(source, driver):
    run("decode", encode(with_overviews(source, noise(3), add_mask)), "--format", driver, "-o", "out.tif")
    assert_same_levels(levels("out.tif", mask=True), levels("in.tif", mask=True))
    assert 0.2 < (levels("out.tif", mask=True)[0] == 0).mean() < 0.8


def test_either_command_leaves_them_out_and_a_window_has_none():
    whole = encode(with_overviews("COG", noise(1))).stat().st_size
    for flags in ["--no-overviews"], ["--window", 0, 0, 400, 300]:
        assert run("decode", "map.mapc", "-fo", "out.tif", *flags).err == "" and levels("out.tif") == []
    assert encode("in.tif", "--no-overviews").stat().st_size < 0.8 * whole
    run("decode", "map.mapc", "-fo", "out.tif")
    assert levels("out.tif") == [] and info("map.mapc")["overviews"] == []


def test_asking_for_overviews_keeps_those_that_are_there():
    run("decode", encode(with_overviews("internal", noise(1)), "--overviews"), "-o", "out.tif")
    assert_same_levels(levels("out.tif"), levels("in.tif"))


def squares(pixels):
    even = np.pad(pixels, [(0, side % 2) for side in pixels.shape], "edge")
    return np.stack([even[y::2, x::2] for y in (0, 1) for x in (0, 1)])


def built(pixels, **options):
    run("decode", encode(raster("in.tif", pixels, **options), "--overviews"), "-fo", "out.tif")
    return [level[0] for level in levels("out.tif")]


@pytest.mark.parametrize("kind", [np.int16, np.float32])
def test_a_surface_is_averaged_without_its_holes(kind):
    heights = (np.tile(TERRAIN, (3, 3))[:601, :333] * 3 + noise(2)[:, :, :333].reshape(602, 333)[:601]).astype(kind)
    heights[100:151, 51:100] = -9999
    found = built(heights, nodata=-9999)
    assert [level.shape for level in found] == [(301, 167), (151, 84)]
    for larger, level in zip([heights, *found], found, strict=False):
        wanted = np.ma.masked_equal(squares(larger), -9999).mean(0).filled(-9999)
        assert np.abs(level - wanted).max() <= (0.5 if kind == np.int16 else 0.01)


@pytest.mark.parametrize("ids", [5, 5000])
def test_classes_and_ids_take_the_commonest_value(ids):
    values = np.random.default_rng(1).integers(0, ids, (100, 100)) * 10
    classes = np.kron(values, np.ones((3, 3))).astype(np.int32)
    [level] = built(classes)
    votes = (squares(classes)[:, None] == squares(classes)).sum(1)
    assert ((squares(classes) == level).sum(0) == votes.max(0)).all()


def test_a_small_raster_needs_none_and_other_inputs_take_none():
    assert built(TERRAIN[:256, :256]) == []
    refused("encode", SAMPLES / "parcels.geojson", "--overviews", "-o", "layer.mapc", says="is not a raster")
    run("encode", "in.tif", "--overviews", "--exact", status=2)


def test_the_driver_gives_them_out_with_their_masks():
    encode(with_overviews("COG", noise(3), add_mask))
    script = """
import sys
from osgeo import gdal
data = gdal.Open(sys.argv[1])
band = data.GetRasterBand(2)
print([(band.GetOverview(n).Checksum(), band.GetOverview(n).GetMaskBand().Checksum()) for n in range(3)])
print(band.GetOverviewCount(), data.ReadAsArray(buf_xsize=130, buf_ysize=75).sum())
print(gdal.OpenEx(sys.argv[1], open_options=["OVERVIEW_LEVEL=1"]).GetGeoTransform())
"""
    assert tool(sys.executable, "-c", script, "map.mapc") == tool(sys.executable, "-c", script, "in.tif")


def test_a_lost_part_of_an_overview_is_made_anew_and_named():
    file = bytearray(encode(with_overviews("internal", noise(1))).read_bytes())
    file[-500] ^= 1
    Path("map.mapc").write_bytes(file)
    assert "checksum mismatch" in run("verify", "map.mapc", status=1).err
    run("repair", "map.mapc", "-o", "saved.mapc", status=None)
    assert "overviews were lost" in run("decode", "saved.mapc", "-o", "out.tif", status=None).err
    assert (pixels_of("out.tif") == pixels_of("in.tif")).all()
    assert [level.shape for level in levels("out.tif")] == [level.shape for level in levels("in.tif")]
    assert "Overviews: 262x151\n" in tool("gdalinfo", "saved.mapc")


def frozen_level(factor):
    """The pixels and the mask of the frozen raster of 40 by 24, or of an overview."""
    y, x = np.mgrid[: 24 // factor, : 40 // factor]
    return (factor * 50 + x // 3 + y // 2 * 5).astype(np.uint8), np.where(x > y, 255, 0).astype(np.uint8)


def test_the_frozen_overviews_still_decode():
    run("decode", ROOT / "tests/frozen/overviews/masked.mapc", "-o", "out.tif")
    assert (pixels_of("out.tif") == frozen_level(1)[0]).all()
    for mask in False, True:
        assert_same_levels(levels("out.tif", mask), [frozen_level(factor)[mask][None] for factor in (2, 4)])


def test_the_frozen_overview_with_a_prediction_still_decodes():
    path = ROOT / "tests/frozen/overviews/predicted.mapc"
    assert [payload[1] for kind, payload, _ in sections(path) if kind == HEAD and payload[0] == 11] == [1]
    run("decode", path, "-o", "out.tif")
    # It was made by the nearest pixel, and then one was changed.
    wanted = pixels_of("out.tif")[::2, ::2].copy()
    wanted[3, 5] = -7
    assert_same_levels(levels("out.tif"), [wanted[None]])
