"""Mosaics, tile sets, encoded heights and windows trace as the one raster that GDAL makes of them."""

import io
import os
import resource
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import shapely.wkb
from helpers import CORPUS, SAMPLES, as_json, crs, encode, features, needs_corpus, png, raster, refused, run, write_tree
from osgeo import gdal
from PIL import Image

HALF_WORLD = 20037508.342789244
SIDE = 32
ZOOM, LEFT, TOP = 12, 2176, 1436


def trace(*arguments):
    run("trace", *arguments, "-o", "out.gpkg", "--force")
    return [(fields, shapely.wkb.loads(geometry)) for _, fields, geometry in features("out.gpkg")]


def assert_same(found, expected):
    assert len(found) == len(expected) > 0
    for (fields, shape), (expected_fields, expected_shape) in zip(found, expected, strict=True):
        assert fields == expected_fields and shape.equals_exact(expected_shape, 1e-6)


def hills(height, width):
    y, x = np.mgrid[:height, :width]
    return np.round(500 + 200 * np.sin(x / 7) * np.cos(y / 9) + 2 * x)


def in_utm(path, pixels, x=0, y=0, size=10, code=32633, **options):
    """`x` and `y` count cells from a corner that all share."""
    transform = (500000 + 10 * x, size, 0, 5200000 - 10 * y, 0, -size)
    return raster(path, pixels, transform, change=lambda data: data.SetSpatialRef(crs(code)), **options)


def sheets(pixels, side, overlap=0, **options):
    corners = [(x, y) for y in range(0, pixels.shape[0], side) for x in range(0, pixels.shape[1], side)]
    reach = side + overlap
    return [in_utm(f"{x}-{y}.tif", pixels[y : y + reach, x : x + reach], x, y, **options) for x, y in corners]


@pytest.mark.parametrize("overlap", [0, 1])
@pytest.mark.parametrize("flags", [["--interval", 25], ["--interval", 100, "--bands"], ["--min-area", 3]])
def test_sheets_in_any_order_are_traced_without_seams(flags, overlap):
    heights = hills(70, 90).astype(np.int16)
    pixels = heights if "--interval" in flags else heights // 100
    assert_same(trace(*sheets(pixels, 40, overlap)[::-1], *flags), trace(in_utm("whole.tif", pixels), *flags))


@pytest.mark.parametrize("nodata", [None, -9999])
def test_where_no_sheet_lies_there_is_no_data(nodata):
    pixels = hills(60, 60).astype(np.int16) // 100 - 5
    parts = sheets(pixels, 30, nodata=nodata)
    pixels[:30, :30] = -9999
    assert_same(trace(*parts[1:]), trace(in_utm("whole.tif", pixels, nodata=-9999)))


def test_the_last_sheet_with_data_counts_whatever_its_nodata_value():
    under = in_utm("under.tif", np.uint8([[1, 1, 9, 0]]), nodata=9)
    over = in_utm("over.tif", np.uint8([[0, 2, 0, 0, 9]]), nodata=0)
    found = trace(under, encode(over))
    starts = sorted((shape.bounds[0] - 500000, fields["value"]) for fields, shape in found)
    assert starts == [(0, 1), (10, 2), (30, 0), (40, 9)]
    assert as_json("trace", under, over, "-o", "a.fgb")[0]["inputs"] == ["under.tif", "over.tif"]


def test_more_sheets_than_may_be_open_at_once():
    pixels = hills(1200, 8).astype(np.int16)
    parts = sheets(pixels, 8)

    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (100, 100))

    run("trace", *parts, "--interval", 50, "-o", "many.gpkg", preexec_fn=few_files)
    trace(in_utm("whole.tif", pixels), "--interval", 50)
    assert features("many.gpkg") == features("out.gpkg")


@pytest.mark.parametrize(
    "options, says",
    [
        ({"x": 4.5}, "b.tif: lies off the grid of a.tif"),
        ({"size": 20}, "b.tif: has cells of 20 by -20"),
        ({"code": 32632}, "b.tif: has another coordinate system"),
        ({"pixels": np.ones((4, 4), np.float32)}, "b.tif: differs from a.tif in its data type"),
        ({"pixels": np.ones((2, 4, 4), np.uint8)}, "number of bands"),
        ({"x": 500_000, "y": 500_000}, "nearly all of them empty"),
    ],
)
def test_rasters_that_cannot_be_joined_are_refused(options, says):
    ones = np.ones((4, 4), np.uint8)
    refused("trace", in_utm("a.tif", ones), in_utm("b.tif", **{"pixels": ones, **options}), "-o", "a.fgb", says=says)


def test_no_sheet_is_replaced_by_the_output():
    first, second = sheets(np.ones((4, 8), np.uint8), 4)
    refused("trace", first, second, "-o", second, "--format", "GPKG", "--force", says="is the input")


@pytest.mark.parametrize("stored", [False, True])
def test_a_window_and_a_box_equal_cropping_first(stored):
    source = in_utm("a.tif", hills(700, 90).astype(np.int16))
    gdal.Translate("crop.tif", str(source), srcWin=[13, 207, 50, 400])
    expected = trace("crop.tif", "--interval", 25)
    source = encode(source) if stored else source
    assert_same(trace(source, "--interval", 25, "--window", 13, 207, 50, 400), expected)
    assert_same(trace(source, "--interval", 25, "--bbox", 500130, 5193930, 500630, 5197930), expected)
    assert_same(trace(source, "--interval", 25, "--bbox", 500139, 5193939, 500621, 5197921), expected)


def test_a_window_may_span_sheets_and_a_box_reach_beyond_them():
    pixels = hills(60, 60).astype(np.int16) // 100
    parts = sheets(pixels, 30)
    expected = trace(in_utm("crop.tif", pixels[20:, 25:], 25, 20))
    assert_same(trace(*parts, "--window", 25, 20, 35, 40), expected)
    assert_same(trace(*parts, "--bbox", 500250, 0, 900000, 5199800), expected)


def test_a_part_outside_the_raster_is_refused():
    source = in_utm("a.tif", np.ones((4, 4), np.uint8))
    refused("trace", source, "--window", 2, 2, 3, 1, "-o", "a.fgb", says="outside the raster of 4 × 4")
    refused("trace", source, "--bbox", -1, -1, 1, 1, "-o", "a.fgb", says="covers 500000 5199960 500040 5200000")
    run("trace", source, "--bbox", 1, 0, 0, 1, "-o", "a.fgb", status=2)


def test_a_window_reads_nothing_below_it():
    source = in_utm("a.tif", hills(600, 200).astype(np.int16), options=["BLOCKYSIZE=10"])
    expected = trace(source, "--interval", 50, "--window", 0, 0, 200, 100)
    gdal.Translate("cut.tif", str(source), creationOptions=["BLOCKYSIZE=10", "COPY_SRC_OVERVIEWS=YES"])
    os.truncate("cut.tif", os.path.getsize("cut.tif") // 5)
    assert_same(trace("cut.tif", "--interval", 50, "--window", 0, 0, 200, 100), expected)
    refused("trace", "cut.tif", "--interval", 50, "-o", "a.fgb", says="cut.tif: cannot be read")


def as_colours(heights, encoding):
    numbers = np.uint32((heights + 10000) * 10 if encoding == "rgb" else (heights + 32768) * 256)
    return np.uint8(np.stack([numbers >> 16, numbers >> 8 & 255, numbers & 255], axis=-1))


def webp(pixels):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "WEBP", lossless=True)
    return file.getvalue()


def tiles_of(colours, zoom=ZOOM, extension="png"):
    left, top = LEFT >> ZOOM - zoom, TOP >> ZOOM - zoom
    return {
        f"{zoom}/{left + x // SIDE}/{top + y // SIDE}.{extension}": {"png": png, "webp": webp}[extension](
            colours[y : y + SIDE, x : x + SIDE]
        )
        for y in range(0, colours.shape[0], SIDE)
        for x in range(0, colours.shape[1], SIDE)
    }


def in_mercator(path, pixels, zoom=ZOOM, side=SIDE, **options):
    size = 2 * HALF_WORLD / 2**zoom / side
    tile = 2 * HALF_WORLD / 2**ZOOM
    transform = (LEFT * tile - HALF_WORLD, size, 0, HALF_WORLD - TOP * tile, 0, -size)
    return raster(path, pixels, transform, change=lambda data: data.SetSpatialRef(crs(3857)), **options)


def mbtiles(path, tiles, columns="zoom_level integer, tile_column integer, tile_row integer", number=int):
    with sqlite3.connect(path) as database:
        database.execute(f"CREATE TABLE tiles ({columns}, tile_data blob)")
        for name, tile in tiles.items():
            zoom, x, y = map(int, name.split(".")[0].split("/"))
            database.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", [*map(number, (zoom, x, 2**zoom - 1 - y)), tile])
    database.close()
    return Path(path)


def store(kind, tiles):
    if kind == "mbtiles":
        return mbtiles("a.mbtiles", tiles)
    if kind == "mbtiles of text":
        return mbtiles("a.mbtiles", tiles, "zoom_level, tile_column, tile_row", str)
    folder = write_tree("tiles", tiles)
    if kind == "pmtiles":
        run("decode", encode(folder), "-o", "a.pmtiles")
        return Path("a.pmtiles")
    return encode(folder) if kind == "mapc" else folder


@pytest.mark.parametrize("kind", ["folder", "mbtiles", "mbtiles of text", "pmtiles", "mapc"])
def test_elevation_tiles_are_traced_as_their_heights_at_any_zoom(kind):
    heights = hills(2 * SIDE, 4 * SIDE)
    coarse = heights[::2, ::2]
    tiles = tiles_of(as_colours(heights, "rgb")) | tiles_of(as_colours(coarse, "rgb"), ZOOM - 1)
    del tiles[f"{ZOOM}/{LEFT + 1}/{TOP}.png"]
    heights = heights.copy()
    heights[:SIDE, SIDE : 2 * SIDE] = np.nan
    source = store(kind, tiles)
    flags = ["--interval", 25]
    expected = trace(in_mercator("coarse.tif", coarse, ZOOM - 1), *flags)
    assert_same(trace(source, "--terrain", "rgb", "--zoom", ZOOM - 1, *flags), expected)
    expected = trace(in_mercator("fine.tif", heights), *flags)
    assert_same(trace(source, "--terrain", "rgb", *flags), expected)
    assert gdal.OpenEx("out.gpkg").GetLayer(0).GetSpatialRef().GetAuthorityCode(None) == "3857"
    refused("trace", source, "--zoom", 3, "-o", "a.fgb", says="it has zoom 11 to 12")


def test_terrarium_is_read_from_webp_tiles_and_from_a_raster():
    heights = hills(2 * SIDE, SIDE) - 600.25
    colours = as_colours(heights, "terrarium")
    flags = ["--terrain", "terrarium", "--interval", 25]
    expected = trace(in_mercator("heights.tif", heights), "--interval", 25)
    assert_same(trace(write_tree("tiles", tiles_of(colours, extension="webp")), *flags), expected)
    assert_same(trace(in_mercator("colours.tif", np.moveaxis(colours, 2, 0)), *flags), expected)
    refused("trace", "heights.tif", *flags, "-o", "a.fgb", says="no red, green and blue")
    refused("trace", "heights.tif", "--zoom", 3, "-o", "a.fgb", says="--zoom does not apply")


def test_tiles_of_colours_give_polygons_and_none_where_they_are_transparent():
    colours = np.zeros((SIDE, 2 * SIDE, 4), np.uint8)
    colours[4:10, 20:40] = (200, 30, 0, 255)
    [(fields, shape)] = trace(write_tree("tiles", tiles_of(colours)))
    assert fields["color"] == "#c81e00"
    assert shape.area == pytest.approx(120 * (2 * HALF_WORLD / 2**ZOOM / SIDE) ** 2)


@pytest.mark.parametrize("kind", ["folder", "mbtiles"])
def test_a_box_in_degrees_reads_only_its_tiles(kind):
    heights = hills(2 * SIDE, 2 * SIDE)
    tiles = tiles_of(as_colours(heights, "rgb"))
    for damaged in f"{ZOOM}/{LEFT}/{TOP}.png", f"{ZOOM}/{LEFT + 1}/{TOP + 1}.png":
        tiles[damaged] = tiles[damaged][:100]
    source = store(kind, tiles)
    flags = ["--terrain", "rgb", "--interval", 25]

    def degrees(column, row):
        x, y = (LEFT + column / SIDE) / 2**ZOOM, (TOP + row / SIDE) / 2**ZOOM
        return 360 * x - 180, np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * y))))

    expected = trace(in_mercator("a.tif", heights), "--interval", 25, "--window", 40, 5, 20, 27)
    assert_same(trace(source, *flags, "--bbox", *degrees(40, 32), *degrees(60, 5)), expected)
    refused("trace", source, *flags, "-o", "a.fgb", says=f"tile {ZOOM}/{LEFT}/{TOP} cannot be read")


@pytest.mark.parametrize(
    "second, says",
    [
        ({"12/2177/1436.png": png(np.zeros((8, 8), np.uint8))}, "tile 12/2177/1436 has 8 pixels a side"),
        ({"12/2177/1436.png": png(np.zeros((SIDE, SIDE), np.uint16))}, "more than 8 bits"),
        ({"12/2177/1436.pbf": b"\x1a\x00"}, "holds vectors already"),
        ({"12/2177/1436.jpg": b"\xff\xd8\xff no picture"}, "tile 12/2177/1436"),
        ({"12/9999/1436.png": b""}, "not on the grid"),
        ({"12/4000/4000.png": b""}, "nearly all of them empty"),
    ],
)
def test_tiles_that_make_no_raster_are_refused(second, says):
    tiles = {"12/0/0.png" if "empty" in says else "12/2176/1436.png": png(np.zeros((SIDE, SIDE), np.uint8)), **second}
    refused("trace", write_tree("tiles", tiles), "-o", "a.fgb", says=says)


@needs_corpus
def test_real_elevation_tiles_are_traced_as_their_heights():
    folder = CORPUS / "terrain_tiles/jaxa_alps"

    def tile(x, y):
        return np.asarray(Image.open(folder / f"11/{x}/{y}.png").convert("RGB"), np.int64)

    colours = np.vstack([np.hstack([tile(x, y) for x in (1088, 1089)]) for y in (718, 719)])
    heights = (colours @ [65536, 256, 1] - 100000) / 10
    expected = trace(in_mercator("a.tif", heights, 11, len(heights) // 2), "--interval", 500)
    assert_same(trace(folder, "--zoom", 11, "--terrain", "rgb", "--interval", 500), expected)


def hint(*arguments):
    return run("trace", *arguments, "-o", "out.fgb", "--force").err


def test_a_dem_without_levels_draws_a_hint_and_classes_do_not():
    dem = in_utm("a.tif", hills(70, 90).astype(np.int16))
    assert "--interval" in hint(dem)
    assert hint(dem, "--interval", 50) == hint(SAMPLES / "classes.tif") == ""
    assert hint(in_utm("b.tif", np.random.default_rng(1).integers(0, 20, (70, 90), np.int16))) == ""


def test_a_scan_without_an_ink_draws_a_hint():
    grain = np.random.default_rng(1).integers(200, 230, (3, 60, 60), np.uint8)
    scan = in_utm("a.tif", grain, options=["PHOTOMETRIC=RGB"])
    assert "--color" in hint(scan)
    assert hint(scan, "--colors", 2) == ""


def test_elevation_tiles_without_their_encoding_draw_a_hint():
    tiles = write_tree("tiles", tiles_of(as_colours(hills(SIDE, SIDE), "rgb")))
    assert "--terrain" in hint(tiles, "--interval", 25)
    assert hint(tiles, "--interval", 25, "--terrain", "rgb") == ""


def test_metres_on_a_raster_in_degrees_draw_a_hint():
    heights = hills(40, 40)
    dem = raster("a.tif", heights, (10, 0.001, 0, 47, 0, -0.001), change=lambda data: data.SetSpatialRef(crs(4326)))
    assert "for 30 metres give 0.00027" in hint(dem, "--interval", 50, "--simplify", 30)
    assert hint(dem, "--interval", 50, "--simplify", 0.001) == ""
    assert hint(in_utm("b.tif", heights), "--interval", 50, "--simplify", 300) == ""


def test_a_mosaic_lacks_data_wherever_gdal_masks_its_parts():
    colours = np.full((3, 4, 5), 9, np.uint8)
    colours[:, 0] = 0
    tag = {"change": lambda data: data.SetMetadataItem("NODATA_VALUES", "0 0 0")}
    parts = [raster(f"{x}.tif", colours, (x, 1, 0, 0, 0, -1), **tag) for x in (0, 5)]
    assert sum(shape.area for _, shape in trace(*parts)) == 30

    heights = np.ones((4, 5), np.float32)
    heights[0] = np.nextafter(np.float32(-9999), 0)
    parts = [raster(f"{x}.tif", heights, (x, 1, 0, 0, 0, -1), nodata) for x, nodata in [(0, -9999), (5, -1)]]
    assert sum(shape.area for _, shape in trace(*parts)) == 35


def test_the_least_float_is_nodata_where_that_is_declared_with_few_digits():
    heights = np.ones((4, 5), np.float32)
    heights[0] = np.finfo(np.float32).min
    assert sum(shape.area for _, shape in trace(raster("in.tif", heights, nodata=-3.4e38))) == 15
