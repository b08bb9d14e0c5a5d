"""A raster output invents nothing, and nothing of an earlier one describes it."""

import os
from pathlib import Path

import numpy as np
import pytest
from helpers import crs, encode, pixels_of, raster, round_trip, run
from osgeo import gdal

PIXELS = np.eye(8, dtype=np.uint8)
WORLD_FILE = "2\n0\n0\n-2\n101\n199\n"


@pytest.fixture
def placed_and_bare():
    encode(raster("in.tif", PIXELS, (100, 2, 0, 200, 0, -2), change=lambda data: data.SetSpatialRef(crs(32633))))
    os.rename("map.mapc", "placed.mapc")
    encode(raster("in.tif", PIXELS, None), to="bare.mapc")


@pytest.mark.parametrize(
    "output, option",
    [("out.png", "WORLDFILE=YES"), ("out.jpg", "WORLDFILE=YES"), ("out.tif", "TFW=YES"), ("out.bmp", "WORLDFILE=YES")],
)
def test_a_replaced_raster_takes_its_world_file_along(placed_and_bare, output, option):
    run("decode", "placed.mapc", "-o", output, "--co", option)
    assert "older" not in run("decode", "bare.mapc", "-fo", output).err
    data = gdal.Open(output)
    assert data.GetGeoTransform(can_return_null=True) is None and data.GetSpatialRef() is None


@pytest.mark.parametrize("output", ["out.asc", "out.bil", "out.sdat"])
def test_a_replaced_grid_takes_its_coordinate_system_along(placed_and_bare, output):
    run("decode", "placed.mapc", "-o", output)
    run("decode", "bare.mapc", "-fo", output)
    assert gdal.Open(output).GetSpatialRef() is None


def test_sidecars_of_any_case_go_but_styles_stay(placed_and_bare):
    run("decode", "bare.mapc", "-o", "out.tif")
    for name in "out.TFW", "out.tifw", "out.tif.OVR", "out.tif.vat.dbf", "out.qml":
        Path(name).write_text(WORLD_FILE)
    run("decode", "bare.mapc", "-fo", "out.tif")
    assert sorted(map(str, Path().glob("out.*"))) == ["out.qml", "out.tif"]


def test_a_world_file_that_may_be_another_maps_stays_and_is_named(placed_and_bare):
    run("decode", "placed.mapc", "-o", "out.jpg", "--co", "WORLDFILE=YES")
    for flags in [], ["--force"]:
        assert "the older out.wld" in run("decode", "bare.mapc", "-o", "out.png", "--quiet", *flags).err
        assert Path("out.wld").exists()
    assert run("decode", "placed.mapc", "-o", "out.tif").err == ""


def overview_pixels(path):
    data = gdal.Open(path)
    bands = [data.GetRasterBand(number + 1) for number in range(data.RasterCount)]
    levels = range(bands[0].GetOverviewCount())
    overviews = [np.stack([band.GetOverview(n).ReadAsArray().ravel() for band in bands], axis=1) for n in levels]
    return {tuple(pixel) for overview in overviews for pixel in overview.tolist()}


@pytest.mark.parametrize("kind, bands", [("uint8", 1), ("float32", 1), ("uint8", 3)])
@pytest.mark.parametrize("driver", ["GTiff", "COG", "HFA"])
def test_overviews_invent_no_classes(kind, bands, driver):
    classes = np.kron(np.random.default_rng(1).choice([10, 50, 90], (90, 90)), np.ones((7, 7))).astype(kind)
    stored = encode(raster("in.tif", np.stack([classes] * bands)), *([] if driver == "COG" else ["--overviews"]))
    run("decode", stored, "--format", driver, "-o", "out.tif")
    assert overview_pixels("out.tif") == {(value,) * bands for value in (10, 50, 90)}


def test_the_overviews_that_gdal_makes_of_a_surface_are_averaged():
    surface = np.arange(64 * 64, dtype=np.float32).reshape(64, 64)
    round_trip(raster("in.tif", surface, change=lambda data: data.BuildOverviews("AVERAGE", [2])), "out.img")
    assert min(overview_pixels("out.img")) == (surface[:2, :2].mean(),)


def bits_of(path):
    data = gdal.Open(path)
    return data.GetRasterBand(1).GetMetadataItem("NBITS", "IMAGE_STRUCTURE")


@pytest.mark.parametrize(
    "kind, bits, output, flags",
    [
        ("uint16", 12, "out.tif", []),
        ("uint32", 20, "out.tif", []),
        ("uint16", 12, "out.tif", ["--format", "COG"]),
        ("uint8", 1, "out.tif", ["--format", "COG"]),
        ("uint8", 2, "out.png", []),
        ("uint8", 4, "out.img", []),
    ],
)
def test_the_bit_depth_is_kept(kind, bits, output, flags):
    pixels = PIXELS.astype(kind) * (2**bits - 1)
    run("decode", encode(raster("in.tif", pixels, options=[f"NBITS={bits}"])), "-o", output, *flags)
    assert bits_of(output) == str(bits) and (pixels_of(output) == pixels).all()


def test_a_bit_depth_that_cannot_be_kept_is_named():
    encode(raster("in.tif", PIXELS.astype(np.uint16) * 4095, options=["NBITS=12"]))
    for flags in ["-o", "out.png"], ["-o", "out.tif", "--co", "PREDICTOR=2"]:
        assert "does not hold the bit depth of 12" in run("decode", "map.mapc", *flags).err
        assert pixels_of(flags[1]).max() == 4095
    assert run("decode", "map.mapc", "-fo", "out.tif", "--co", "NBITS=16").err == ""


def test_doubles_go_to_an_ascii_grid_without_a_false_alarm():
    assert round_trip(raster("in.tif", PIXELS / 3), "out.asc") == ""
    assert (np.loadtxt("out.asc", skiprows=5) == PIXELS / 3).all()


def test_a_raster_without_a_place_stays_upright_in_an_ascii_grid():
    assert round_trip(raster("in.tif", np.int32([[1, 2], [3, 4]]), None), "out.asc") == ""
    assert np.loadtxt("out.asc", skiprows=5).tolist() == [[1, 2], [3, 4]]


def test_signed_bytes_keep_their_sign_in_text_or_the_loss_is_named():
    warnings = round_trip(raster("in.tif", np.uint8([[255, 1]]), options=["PIXELTYPE=SIGNEDBYTE"]), "out.asc")
    assert (np.loadtxt("out.asc", skiprows=5).tolist() == [-1, 1]) != ("the exact pixel values" in warnings)


def test_no_output_names_the_temporary_folder(placed_and_bare):
    run("decode", "placed.mapc", "--format", "ENVI", "-o", "out.dat")
    assert "{\nout.dat}" in Path("out.hdr").read_text() and (pixels_of("out.dat") == PIXELS).all()
