"""What only rasters of many blocks meet: the static methods, our own GeoTIFF pixels, and reading ahead."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from container import BLOCK, HEAD, sections
from freeze.static import SOURCES
from helpers import ROOT, SAMPLES, encode, info, pixels_of, raster, refused, run
from osgeo import gdal
from test_gdal_driver import tool
from test_rasters import describe_fully, facts

CLASSES = np.tile(pixels_of(SAMPLES / "classes.tif"), (3, 3))[:2100, :2050]
TERRAIN = np.tile(pixels_of(SAMPLES / "terrain.tif"), (8, 8))[:1500, :1450]
PORTABLE = {"env": os.environ | {"MAPCHAIN_NO_SIMD": "1", "RAYON_NUM_THREADS": "1"}}
STATIC_METHODS = ["borders", "lines", "palette", "shades", "surface"]


def first_methods(path):
    """The static method of each block's first record, by the specification."""
    headers = [payload[4] for kind, payload, _ in sections(path) if kind == BLOCK]
    return {STATIC_METHODS[header >> 4 & 7] for header in headers if header & 15 == 14}


@pytest.mark.parametrize("name", SOURCES)
def test_the_portable_path_writes_the_same_bytes_and_reads_them(name):
    pixels = SOURCES[name]()
    encode(raster("in.tif", pixels))
    run("encode", "in.tif", "-o", "portable.mapc", **PORTABLE)
    assert Path("portable.mapc").read_bytes() == Path("map.mapc").read_bytes()
    run("decode", "map.mapc", "-o", "out.tif", **PORTABLE)
    assert pixels_of("out.tif").tobytes() == pixels.tobytes()


@pytest.mark.parametrize("name", [name for name in SOURCES if name != "stacks"])
def test_each_frozen_file_has_the_method_of_its_name(name):
    assert name.split("-")[0] in first_methods(ROOT / f"tests/frozen/static/{name}.mapc")


def test_efforts_trade_the_size_of_blocks_for_bytes_and_archives_take_high():
    Path("maps").mkdir()
    source = raster("maps/in.tif", CLASSES)
    found = {
        effort: info(encode(source, "--effort", effort, to=f"{effort}.mapc")) for effort in ("fast", "default", "high")
    }
    assert found["fast"]["block_size"] == found["default"]["block_size"] == [512, 512]
    assert first_methods("default.mapc") and not first_methods("high.mapc")
    run("archive", "maps", "usual")
    run("archive", "maps", "quick", "--effort", "default")
    assert info("usual/in.tif.mapc")["block_size"] == found["high"]["block_size"] != [512, 512]
    assert info("quick/in.tif.mapc")["block_size"] == [512, 512]


LAYOUTS = [
    "COMPRESS=DEFLATE PREDICTOR=2",
    "COMPRESS=LZW ENDIANNESS=BIG BLOCKYSIZE=7",
    "COMPRESS=ZSTD TILED=YES BLOCKXSIZE=48 BLOCKYSIZE=400",
    "COMPRESS=DEFLATE TILED=YES INTERLEAVE=BAND SPARSE_OK=YES",
    "BIGTIFF=YES",
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_large_geotiffs_are_read_as_gdal_reads_them(layout):
    pixels = np.array([TERRAIN, TERRAIN[::-1]])
    pixels[:, 256:800, :600] = 0
    run("decode", encode(raster("in.tif", pixels, options=layout.split())), "-o", "out.tif")
    assert (pixels_of("out.tif") == pixels).all()


def test_a_damaged_strip_of_a_large_geotiff_is_an_error():
    file = bytearray(Path(raster("in.tif", TERRAIN, options=["COMPRESS=DEFLATE"])).read_bytes())
    file[len(file) // 3 : len(file) // 3 + 50] = bytes(50)
    Path("in.tif").write_bytes(file)
    refused("encode", "in.tif", "-o", "map.mapc", says="in.tif")


@pytest.mark.parametrize("options", ["", "COMPRESS=NONE BIGTIFF=YES BLOCKXSIZE=80", "COMPRESS=LZW", "TILED=NO"])
def test_a_large_geotiff_is_written_with_all_of_its_description(options):
    encode(raster("in.tif", CLASSES, (10, 2, 0.5, 20, 0.25, -2), nodata=4, change=describe_fully))
    flags = [word for option in options.split() for word in ("--co", option)]
    assert run("decode", "map.mapc", "-qo", "out.tif", *flags).err == ""
    assert facts("out.tif") == facts("in.tif") and (pixels_of("out.tif") == CLASSES).all()
    run("decode", "map.mapc", "--window", 3, 5, 2040, 2090, "-o", "piece.tif", *flags)
    assert (pixels_of("piece.tif") == CLASSES[5:2095, 3:2043]).all()


@pytest.mark.parametrize(
    ("pixels", "resampling", "effort"),
    [(CLASSES, "NEAREST", "default"), (CLASSES, "MODE", "default"), (TERRAIN, "CUBIC", "high")],
    ids=["nearest", "mode", "cubic"],
)
def test_the_first_overview_costs_next_to_nothing_and_comes_back_as_it_was(pixels, resampling, effort):
    data = gdal.Open(str(raster("in.tif", pixels)), gdal.GA_Update)
    data.BuildOverviews(resampling, [2])
    wanted = data.GetRasterBand(1).GetOverview(0).ReadAsArray()
    del data
    alone = encode("in.tif", "--effort", effort, "--no-overviews", to="alone.mapc").stat().st_size
    assert encode("in.tif", "--effort", effort).stat().st_size < 1.05 * alone
    run("decode", "map.mapc", "-o", "out.tif")
    written = gdal.Open("out.tif")
    assert (written.GetRasterBand(1).GetOverview(0).ReadAsArray() == wanted).all()


def test_an_overview_that_follows_from_a_lost_block_is_lost_too():
    file = bytearray(encode(raster("in.tif", CLASSES), "--overviews").read_bytes())
    payload = next(payload for kind, payload, _ in sections("map.mapc") if kind == BLOCK)
    file[file.index(payload) + 9] ^= 1
    Path("map.mapc").write_bytes(file)
    run("repair", "map.mapc", "-o", "saved.mapc", status=1)
    assert "overviews were lost" in run("decode", "saved.mapc", "-o", "out.tif", status=None).err
    assert "Overviews: 513x525, " in tool("gdalinfo", "saved.mapc")


def test_the_driver_reads_ahead_with_any_cache_after_a_fork_and_around_damage():
    pixels = np.array([CLASSES[:1100, :1300] + band for band in range(6)])
    np.save("pixels.npy", pixels)
    file = bytearray(encode(raster("in.tif", pixels)).read_bytes())
    payload = [payload for kind, payload, _ in sections("map.mapc") if kind == BLOCK][-1]
    file[file.index(payload) + 9] ^= 1
    Path("damaged.mapc").write_bytes(file)
    script = """
import os, numpy as np
from osgeo import gdal
pixels = np.load("pixels.npy")
for cache in 1, 1 << 22, 1 << 28:
    gdal.SetCacheMax(cache)
    data = gdal.Open("map.mapc")
    assert (data.GetRasterBand(6).ReadAsArray(500, 7, 700, 600) == pixels[5, 7:607, 500:1200]).all()
    assert (data.ReadAsArray(0, 500, 1300, 30) == pixels[:, 500:530]).all()
if os.fork() == 0:
    os._exit(int((gdal.Open("map.mapc").ReadAsArray() != pixels).any()))
assert os.wait()[1] == 0
data = gdal.Open("damaged.mapc")
assert data.ReadAsArray() is None and data.ReadAsArray(1100, 1050, 9, 9) is None
assert (data.ReadAsArray(0, 0, 1024, 1100) == pixels[:, :, :1024]).all()
"""
    assert "checksum mismatch" in tool(sys.executable, "-c", script)


def test_an_overview_is_not_predicted_from_pixels_that_depend_on_the_window_read():
    raster("in.tif", TERRAIN[:700, :500].astype(np.float32))
    gdal.Translate("in.vrt", "in.tif", width=1023, height=1375, resampleAlg="bilinear")
    tool("gdaladdo", "-ro", "-r", "nearest", "in.vrt", "2")
    run("decode", encode("in.vrt"), "-o", "out.tif")
    assert [payload[1] for kind, payload, _ in sections("map.mapc") if kind == HEAD and payload[0] == 11] == [0]
    written = gdal.Open("out.tif")
    assert (written.GetRasterBand(1).GetOverview(0).ReadAsArray() == pixels_of("in.vrt.ovr")).all()


@pytest.mark.parametrize("place", ["directory", "index"])
def test_damage_that_opening_passes_over_is_found_and_mended(place):
    sound = (ROOT / "tests/frozen/paged/row.mapc").read_bytes()
    file = bytearray(sound)
    file[-5 if place == "index" else -int.from_bytes(file[-4:], "little") - 40] ^= 1
    Path("archive").mkdir()
    Path("archive/row.mapc").write_bytes(file)
    refused("verify", "archive", says="row.mapc")
    run("repair", "archive")
    assert Path("archive/row.mapc").read_bytes() == sound
