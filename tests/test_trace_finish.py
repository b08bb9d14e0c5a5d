"""What makes contours fit for a map: smoothing, simplifying, dissolving, scaling and masks."""

import itertools
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, pixels_of, raster, run
from osgeo import gdal
from shapely.geometry import MultiLineString, MultiPoint
from shapely.ops import unary_union
from test_trace import ROWS_DOWN, parts, trace

TERRAIN = pixels_of(SAMPLES / "terrain.tif")[:160, :160]
CLASSES = pixels_of(SAMPLES / "classes.tif")[::4, ::4]


def bends(line):
    steps = np.diff(np.array(line.coords), axis=0)
    turns = np.diff(np.arctan2(steps[:, 1], steps[:, 0]))
    return np.degrees(np.abs((turns + np.pi) % (2 * np.pi) - np.pi))


def rings(shapes):
    return [ring for shape in shapes for part in parts(shape) for ring in [part.exterior, *part.interiors]]


def shapes(found):
    return [shape for _, shape in found]


def areas(found):
    total = Counter()
    for fields, shape in found:
        total[fields["value"]] += shape.area
    return total


def assert_tiles(polygons, area):
    assert all(shape.is_valid for shape in polygons)
    assert sum(shape.area for shape in polygons) == pytest.approx(area, 1e-9)
    assert unary_union(polygons).area == pytest.approx(area, 1e-9)


def noise(seed, values, size=(40, 40)):
    return np.random.default_rng(seed).integers(0, values, size).astype(np.int16)


@pytest.mark.parametrize(
    "flags", [(), ("--smooth",), ("--simplify", 1.5), ("--smooth", "--simplify", 0.1, "--to-edge")]
)
def test_no_line_of_an_integer_surface_touches_itself_or_another(flags):
    lines = shapes(trace(noise(1, 5), "--interval", 1, *flags))
    assert len(lines) > 100 and MultiLineString(lines).is_simple


def test_smooth_isolines_bend_gently_within_half_a_cell():
    plain, smooth = (shapes(trace(TERRAIN, "--interval", 5, *flags)) for flags in [(), ("--smooth",)])
    assert max(old.hausdorff_distance(new) for old, new in zip(plain, smooth, strict=True)) <= 0.5
    before, after = (np.concatenate([bends(line) for line in lines]) for lines in (plain, smooth))
    assert after.max() < 30 < before.max() and after.sum() < before.sum()


@pytest.mark.parametrize("flags", [("--smooth",), ("--simplify", 2), ("--to-edge",), ("--to-edge", "--smooth")])
def test_bands_still_fill_the_data(flags):
    side = 40 if "--to-edge" in flags else 39
    bands = shapes(trace(noise(2, 6), "--interval", 2, "--bands", *flags))
    assert_tiles(bands, unary_union(bands).envelope.area if "--simplify" not in flags else unary_union(bands).area)
    assert unary_union(bands).envelope.area == side * side


@pytest.mark.parametrize("pixels", [CLASSES, noise(3, 3)], ids=["sample", "noise"])
@pytest.mark.parametrize("connectivity", [4, 8])
def test_smooth_polygons_share_their_borders_and_keep_each_class_area(pixels, connectivity):
    plain, smooth = (trace(pixels, "--connectivity", connectivity, *flags) for flags in [(), ("--smooth",)])
    assert_tiles(shapes(smooth), pixels.size)
    assert areas(smooth) == pytest.approx(areas(plain), 0.01)
    lengths = [sum(shape.length for shape in shapes(found)) for found in (plain, smooth)]
    assert lengths[1] < 0.97 * lengths[0]


def test_a_smooth_disc_is_round():
    y, x = np.mgrid[:60, :60]
    [disc] = shapes(trace((np.hypot(x - 29.7, y - 30.2) < 20).astype(np.uint8), "--value", 1, "--smooth"))
    radii = np.hypot(*(np.array(disc.exterior.coords) - [30.2, 30.7]).T)
    # The true edge all but touches some centres of pixels, which a border keeps clear of.
    assert np.abs(radii - 20).max() < 0.35 and np.abs(radii - 20).mean() < 0.15 and bends(disc.exterior).max() < 20


def test_smooth_centre_lines_still_meet():
    plain, smooth = (shapes(trace(SAMPLES / "linework.tif", "--lines", *flags)) for flags in [(), ("--smooth",)])
    assert [line.boundary for line in smooth] == [line.boundary for line in plain]
    for a, b in itertools.combinations(smooth, 2):
        assert not a.intersects(b) or a.intersection(b).within(MultiPoint([a.coords[0], a.coords[-1]]))
    assert max(bends(line).max(initial=0) for line in smooth) < 30


@pytest.mark.parametrize("distance", [1.5, 6])
def test_simplifying_makes_no_spike_and_keeps_the_least_area(distance):
    found = shapes(trace(noise(4, 4, (70, 70)), "--min-area", 12, "--simplify", distance))
    assert all(shape.is_valid for shape in found) and min(shape.area for shape in found) >= 12 - 1e-9
    assert max(bends(ring).max() for ring in rings(found)) < 160.1


@pytest.mark.parametrize(
    "flags", [("--interval", 40, "--smooth"), ("--interval", 40, "--simplify", 2), ("--simplify", 2)]
)
def test_the_threads_change_nothing_on_a_raster_of_many_strips_and_belts(flags):
    y, x = np.mgrid[:1500, :1500]
    pixels = (200 * np.sin(x / 90 + np.cos(y / 70)) + y / 10).astype(np.int16)
    source = raster("in.tif", pixels if "--interval" in flags else pixels // 60, ROWS_DOWN)
    one, several = (trace(source, *flags, "--threads", threads) for threads in (1, 3))
    assert [shape.wkb for shape in shapes(one)] == [shape.wkb for shape in shapes(several)]
    if "--interval" in flags:
        assert MultiLineString(shapes(one)).is_simple
    else:
        assert_tiles(shapes(one), unary_union(shapes(one)).area)


def test_dissolving_gives_one_feature_for_a_value_or_a_level():
    pixels = noise(5, 3)
    found = trace(pixels, "--dissolve")
    assert [(fields["value"], shape.area) for fields, shape in found] == [(v, (pixels == v).sum()) for v in range(3)]
    assert all(shape.is_valid and shape.geom_type == "MultiPolygon" for shape in shapes(found))
    lines = trace([[0, 3, 0], [0, 3, 0]], "--interval", 1, "--base", 0.5, "--dissolve")
    assert [(fields["level"], len(shape.geoms)) for fields, shape in lines] == [(0.5, 2), (1.5, 2), (2.5, 2)]


def test_short_lines_are_dropped_by_their_length_on_the_map():
    source = raster("in.tif", TERRAIN)
    lengths = [line.length for line in shapes(trace(source, "--interval", 10))]
    limit = sorted(lengths)[len(lengths) // 2] + 1e-6
    kept = [line.length for line in shapes(trace(source, "--interval", 10, "--min-length", limit))]
    assert kept == [length for length in lengths if length >= limit]
    run("trace", source, "-o", "a.gpkg", "--min-length", 5, status=2)


def test_index_levels_are_the_multiples_of_so_many_intervals():
    found = trace([[-55, 55]] * 2, "--interval", 10, "--index", 5)
    assert len(found) == 11 and sorted(fields["level"] for fields, _ in found if fields["index"]) == [-50, 0, 50]
    assert all(fields["index"] in (True, False) for fields, _ in found)


def test_heights_are_unscaled_and_then_multiplied():
    def scale(data):
        data.GetRasterBand(1).SetScale(0.5)
        data.GetRasterBand(1).SetOffset(100)

    source = raster("in.tif", np.array([[0, 40]] * 2, np.int16), ROWS_DOWN, change=scale)
    assert "--unscale" in run("trace", source, "--interval", 15, "-o", "a.gpkg").err
    assert run("trace", source, "--interval", 15, "--unscale", "-o", "b.gpkg").err == ""
    [(fields, line)] = trace(source, "--levels", 315, "--unscale", "--z-factor", 3)
    assert fields == {"level": 315} and line.bounds == (0.75, 0.5, 0.75, 1.5)
    assert [fields["value"] for fields, _ in trace(source, "--unscale")] == [100, 120]


def test_lines_reach_the_edge_as_gdals_do():
    [(_, line)] = trace([[0, 10], [0, 10]], "--levels", 5, "--to-edge")
    assert line.bounds == (1, 0, 1, 2)


def with_mask(data):
    data.CreateMaskBand(gdal.GMF_PER_DATASET)
    data.GetRasterBand(1).GetMaskBand().WriteArray(np.array([[255, 0, 255, 255]]))


def with_nodata_values(data):
    data.SetMetadataItem("NODATA_VALUES", "7 1")


@pytest.mark.parametrize(
    "pixels, options",
    [
        (np.array([[7, 1, 2, 3]], np.uint8), {"nodata": 7, "change": with_mask}),
        (np.array([[-9999, -9999.001, -9998, 3]], np.float32), {"nodata": -9999}),
        (np.array([[[7, 7, 2, 3]], [[1, 2, 1, 1]]], np.uint8), {"change": with_nodata_values}),
    ],
    ids=["mask and nodata", "nearly nodata", "nodata of the whole pixel"],
)
def test_cells_lack_data_where_gdals_mask_says(pixels, options):
    source = raster("in.tif", pixels, ROWS_DOWN, **options)
    data = gdal.Open(str(source))
    valid = np.flatnonzero(data.GetRasterBand(1).GetMaskBand().ReadAsArray()[0]).tolist()
    assert 0 < len(valid) < 4 and [shape.bounds[0] for shape in shapes(trace(Path(source)))] == valid


def test_an_alpha_band_counts_wherever_it_stands_and_beside_a_mask():
    def describe(data):
        data.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)
        with_mask(data)

    pixels = np.array([[[1, 2, 3, 4]], [[9, 9, 0, 9]], [[5, 5, 5, 5]]], np.int16)
    assert [fields["value"] for fields, _ in trace(raster("in.tif", pixels, change=describe))] == [1, 4]


def test_bends_are_as_gentle_where_cells_are_not_square():
    source = raster("wide.tif", TERRAIN, (0, 30, 0, 0, 0, -10))
    assert max(bends(line).max(initial=0) for line in shapes(trace(source, "--interval", 20, "--smooth"))) < 30


def test_no_line_is_short_once_it_is_simplified():
    lines = shapes(trace(TERRAIN, "--interval", 5, "--min-length", 12, "--simplify", 3))
    assert min(line.length for line in lines) >= 12
