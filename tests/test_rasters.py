import os
import resource
from pathlib import Path

import numpy as np
import pytest
from container import raster_bytes, sections
from helpers import SAMPLES, as_json, crs, encode, info, pixels_of, raster, refused, round_trip, run
from osgeo import gdal
from PIL import Image

TYPES = "uint8 uint16 int16 uint32 int32 uint64 int64 float32 float64 complex64 complex128".split()


@pytest.mark.parametrize("kind", TYPES)
def test_every_bit_of_every_type_comes_back(kind):
    pixels = np.frombuffer(np.random.default_rng(1).bytes(6 * 20 * 30 * np.dtype(kind).itemsize), kind)
    round_trip(raster("in.tif", pixels.reshape(6, 20, 30)), "out.tif")
    assert pixels_of("out.tif").tobytes() == pixels.tobytes()


def test_nan_payloads_survive_where_nan_is_nodata():
    pixels = np.full((300, 300), 0x7FC01234, np.uint32).view(np.float32)
    encode(raster("in.tif", pixels, nodata=float("nan"), options=["COMPRESS=LZW"]))
    run("decode", "map.mapc", "-o", "out.tif", "--co", "COMPRESS=NONE")
    assert pixels_of("out.tif").tobytes() == pixels.tobytes()


def describe_fully(data):
    data.SetSpatialRef(crs(2056))
    data.SetMetadata({"SURVEY": "Säntis 2020"})
    data.SetMetadata({"a": "b"}, "OWN")
    band, palette, table = data.GetRasterBand(1), gdal.ColorTable(), gdal.RasterAttributeTable()
    palette.SetColorEntry(3, (10, 20, 30, 255))
    table.CreateColumn("area", gdal.GFT_Real, gdal.GFU_Generic)
    table.CreateColumn("name", gdal.GFT_String, gdal.GFU_Name)
    table.SetValueAsDouble(0, 0, 0.125)
    table.SetValueAsString(0, 1, "rock")
    band.SetColorTable(palette)
    band.SetDefaultRAT(table)
    band.SetCategoryNames(["", "wood", "water"])
    band.SetScale(0.5)
    band.SetOffset(-3)
    band.SetUnitType("m")
    band.SetDescription("cover")
    band.SetMetadata({"SOURCE": "survey"})
    band.CreateMaskBand(gdal.GMF_PER_DATASET)
    band.GetMaskBand().WriteArray(np.eye(64, dtype=np.uint8) * 255)
    data.BuildOverviews("NEAREST", [2, 8])


def facts(path):
    found = gdal.Info(str(path), format="json", extraMDDomains=["OWN"], computeChecksum=True)
    for band in found["bands"]:
        band["overviews"] = [overview["size"] for overview in band.get("overviews", [])]
        band.get("mask", {}).pop("overviews", None)
        del band["block"]
    found["metadata"].pop("IMAGE_STRUCTURE")
    return {key: value for key, value in found.items() if key not in ("description", "files")}


def test_the_whole_description_comes_back():
    pixels = np.arange(64 * 64, dtype=np.uint8).reshape(64, 64) % 5
    raster("in.tif", pixels, (10, 2, 0.5, 20, 0.25, -2), nodata=4, change=describe_fully)
    assert round_trip("in.tif", "out.tif") == ""
    assert facts("out.tif") == facts("in.tif")
    copy = gdal.Open("out.tif")
    assert (copy.GetRasterBand(1).GetMaskBand().ReadAsArray() == np.eye(64) * 255).all()
    assert copy.GetRasterBand(1).GetBlockSize() == [256, 256]
    assert copy.GetMetadata("IMAGE_STRUCTURE")["COMPRESSION"] == "DEFLATE"


def test_what_was_absent_stays_absent_and_costs_tens_of_bytes():
    round_trip(raster("in.tif", np.zeros((4, 500, 500), np.uint8), None, options=["PHOTOMETRIC=MINISBLACK"]), "out.tif")
    assert facts("out.tif") == facts("in.tif")
    assert os.path.getsize("map.mapc") < 90


def test_control_points_and_signed_bytes_come_back():
    points = [gdal.GCP(x * 2.5, y * 3.5, 1, x, y) for x, y in [(0, 0), (9, 0), (0, 9)]]
    pixels, options = np.arange(100, 200, dtype=np.uint8).reshape(10, 10), ["PIXELTYPE=SIGNEDBYTE"]
    raster("in.tif", pixels, None, options=options, change=lambda data: data.SetGCPs(points, crs(4326)))
    round_trip("in.tif", "out.tif")
    assert facts("out.tif") == facts("in.tif")
    assert info("map.mapc")["data_type"] == "Int8"


def test_a_colour_profile_comes_back():
    Image.new("RGB", (300, 300), "teal").save("in.jpg", icc_profile=b"profile" * 20)
    round_trip("in.jpg", "out.tif")
    assert gdal.Open("out.tif").GetMetadata("COLOR_PROFILE") == gdal.Open("in.jpg").GetMetadata("COLOR_PROFILE") != {}


def test_a_format_that_loses_something_says_what():
    encode(SAMPLES / "terrain.tif")
    assert run("decode", "map.mapc", "-o", "out.img").err == ""
    assert "the exact pixel values" in run("decode", "map.mapc", "-o", "out.jpg").err
    assert "band 1's data type" in run("decode", "map.mapc", "-o", "out.png").err


def test_a_window_needs_only_its_own_blocks():
    pixels = np.kron(np.random.default_rng(2).integers(0, 5, (60, 60), np.uint8), np.ones((50, 50), np.uint8))
    file = bytearray(encode(raster("in.tif", pixels, (100, 2, 0, 900, 0, -2))).read_bytes())
    file[file.rindex(sections("map.mapc")[-2][1])] ^= 1
    Path("map.mapc").write_bytes(file)
    run("decode", "map.mapc", "-o", "out.tif", "--window", 1400, 20, 300, 70)
    assert (pixels_of("out.tif") == pixels[20:90, 1400:1700]).all()
    assert gdal.Open("out.tif").GetGeoTransform() == (2900, 2, 0, 860, 0, -2)
    refused("decode", "map.mapc", "-o", "all.tif", says="is damaged (checksum mismatch)")
    refused("decode", "map.mapc", "-o", "all.tif", "--window", 2990, 0, 11, 1, says="reaches outside")


@pytest.mark.parametrize("sample", ["classes.tif", "linework.tif", "terrain.tif", "parcels.geojson", "tiles.mbtiles"])
def test_threads_and_vector_instructions_do_not_change_the_bytes(sample):
    for effort in ("default", "high", "best"):
        plain = os.environ | {"MAPCHAIN_NO_SIMD": "1"}
        run("encode", SAMPLES / sample, "-fo", "one.mapc", "--threads", 1, "--effort", effort, "--no-verify", env=plain)
        assert (
            encode(SAMPLES / sample, "--threads", 5, "--effort", effort).read_bytes() == Path("one.mapc").read_bytes()
        )


@pytest.mark.parametrize("flags", ["", "--effort high"])
def test_auto_gives_each_kind_of_map_its_method_and_info_accounts_for_every_byte(flags):
    for sample, method in [("classes", "borders"), ("linework", "lines"), ("terrain", "pixels")]:
        found = info(encode(SAMPLES / f"{sample}.tif", *flags.split()))
        assert list(found["methods"]) == [method]
        assert found["file_bytes"] == os.path.getsize("map.mapc")
        sizes = {name: size for name, size in found["bytes"].items() if size}
        # Static chains share one string with their starts.
        if "high" not in flags and method != "pixels":
            assert sizes["chain_codes"] > sizes["starts"] > 0
            sizes["chain_codes"] += sizes.pop("starts")
        assert sizes == raster_bytes("map.mapc")
        assert (found["bytes"]["tree"] > 0) == (found["chain_symbols"] > 0) == (method != "pixels")
        assert found["bits_per_pixel"] == 8 * found["file_bytes"] / (found["width"] * found["height"])
    assert "bits per pixel" in run("info", "map.mapc").out


def test_lines_leave_blobs_to_the_bilevel_layer():
    pixels = np.eye(400, dtype=np.uint8)
    pixels[20:120, 250:350] = 1
    round_trip(raster("in.tif", pixels), "out.tif", "--method", "lines")
    found = info("map.mapc")
    assert found["bytes"]["fallback"] > 0 and 400 <= found["chain_symbols"] < 1000
    assert (pixels_of("out.tif") == pixels).all()


def test_a_method_that_cannot_take_a_raster_says_so():
    assert (
        "went to the pixel coder" in run("encode", SAMPLES / "terrain.tif", "-o", "a.mapc", "--method", "borders").err
    )


def test_noise_grows_by_less_than_a_hundredth():
    noise = np.random.default_rng(3).integers(0, 256, (400, 400), np.uint8)
    assert os.path.getsize(encode(raster("in.tif", noise))) < 1.01 * noise.size


def test_verify_against_finds_one_changed_pixel_and_a_moved_map():
    pixels = pixels_of(SAMPLES / "terrain.tif")
    encode(raster("in.tif", pixels))
    assert as_json("verify", "map.mapc", "--against", "in.tif")[0]["ok"]
    refused("verify", "map.mapc", "--against", raster("moved.tif", pixels, (1, 1, 0, 0, 0, -1)), says="geotransform")
    pixels[100, 100] += 1
    refused("verify", "map.mapc", "--against", raster("changed.tif", pixels), says="the pixels")


@pytest.mark.parametrize("sample", ["classes.tif", "linework.tif", "parcels.geojson", "tiles.mbtiles"])
def test_the_picture_shows_the_map_and_its_blocks(sample):
    run("info", encode(SAMPLES / sample), "--picture", "blocks.png")
    shades = {colour for _, colour in Image.open("blocks.png").getcolors(1 << 20)}
    assert len(shades) >= 3 and shades & {(0, 114, 178), (0, 140, 100), (213, 94, 0)}


def test_a_large_raster_streams_in_little_memory():
    sparse = ["TILED=YES", "SPARSE_OK=YES", "COMPRESS=DEFLATE"]
    data = gdal.GetDriverByName("GTiff").Create("in.tif", 30000, 30000, 1, gdal.GDT_Byte, sparse)
    data.GetRasterBand(1).WriteArray(pixels_of(SAMPLES / "classes.tif"), 20000, 25000)
    del data

    def capped():
        resource.setrlimit(resource.RLIMIT_DATA, (700 << 20, 700 << 20))

    run("encode", "in.tif", "--threads", 2, preexec_fn=capped)
    run("decode", "in.mapc", "-o", "out.tif", "--threads", 2, "--co", "SPARSE_OK=YES", preexec_fn=capped)
    assert (gdal.Open("out.tif").ReadAsArray(20000, 25000, 1024, 1024) == pixels_of(SAMPLES / "classes.tif")).all()
