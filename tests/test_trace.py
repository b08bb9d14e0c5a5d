from pathlib import Path

import numpy as np
import pytest
import shapely.wkb
from helpers import SAMPLES, crs, encode, features, pixels_of, raster, refused, run
from osgeo import gdal, ogr
from PIL import Image, ImageDraw
from shapely.geometry import LineString, box
from shapely.ops import unary_union

ROWS_DOWN = (0, 1, 0, 0, 0, 1)


def trace(source, *flags):
    if not hasattr(source, "suffix"):
        source = raster("in.tif", np.asarray(source, None if hasattr(source, "dtype") else np.float64), ROWS_DOWN)
    run("trace", source, "-o", "out.gpkg", "--force", *flags)
    return [(fields, shapely.wkb.loads(geometry)) for _, fields, geometry in features("out.gpkg")]


def burnt(like):
    source = gdal.Open(str(like))
    sheet = gdal.GetDriverByName("MEM").Create("", source.RasterXSize, source.RasterYSize, 1, gdal.GDT_Int32)
    sheet.SetGeoTransform(source.GetGeoTransform())
    sheet.SetSpatialRef(source.GetSpatialRef())
    sheet.GetRasterBand(1).Fill(-1)
    gdal.Rasterize(sheet, "out.gpkg", attribute="value")
    return sheet.ReadAsArray()


def parts(shape):
    return getattr(shape, "geoms", [shape])


def test_diagonal_pixels_become_one_valid_multipolygon():
    found = trace([[1, 0], [0, 1]], "--connectivity", 8)
    assert sorted(fields["value"] for fields, _ in found) == [0, 1]
    assert all(shape.is_valid and [part.area for part in shape.geoms] == [1, 1] for _, shape in found)


def test_a_hole_that_touches_its_shell_is_valid():
    [shape] = [shape for fields, shape in trace([[1, 1, 1], [1, 0, 1], [1, 1, 0]]) if fields["value"] == 1]
    assert shape.is_valid and shape.area == 7 and shape.geom_type == "Polygon"


@pytest.mark.parametrize(
    "kind, values",
    [("float64", [16777216, 16777217]), ("float32", [0.1, 0.4]), ("int64", [2**62, 2**62 + 1]), ("int16", [-5, 7])],
)
def test_values_are_exact(kind, values):
    pixels = np.array([values], kind)
    assert [fields["value"] for fields, _ in trace(pixels)] == pixels[0].tolist()


@pytest.mark.parametrize("connectivity", [4, 8])
@pytest.mark.parametrize("transform", [ROWS_DOWN, (5, 3, 1, 9, 1, -3)])
def test_random_rasters_give_gdals_regions_valid_and_whole_across_strips(connectivity, transform):
    pixels = np.random.default_rng(connectivity).choice(4, (1100, 11), p=[0.6, 0.25, 0.1, 0.05]).astype(np.uint8)
    source = raster("in.tif", pixels, transform, nodata=3)
    found = trace(source, "--connectivity", connectivity)
    assert all(shape.is_valid and all(part.exterior.is_ccw for part in parts(shape)) for _, shape in found)
    assert (burnt(source) == np.where(pixels == 3, -1, pixels.astype(int))).all()

    data, memory = gdal.Open("in.tif"), ogr.GetDriverByName("Memory").CreateDataSource("")
    layer, band = memory.CreateLayer("gdal"), data.GetRasterBand(1)
    gdal.Polygonize(band, band.GetMaskBand(), layer, -1, ["8CONNECTED=8"] * (connectivity == 8))
    assert sorted(shape.area for _, shape in found) == sorted(item.GetGeometryRef().GetArea() for item in layer)


def test_a_mapc_file_is_traced_with_its_crs_and_colours():
    found = trace(encode(SAMPLES / "classes.tif"))
    assert (burnt(SAMPLES / "classes.tif") == pixels_of(SAMPLES / "classes.tif")).all()
    assert {fields["color"] for fields, _ in found if fields["value"] == 0} == {"#78aad7"}
    data = ogr.Open("out.gpkg")
    assert data.GetLayer(0).GetSpatialRef().GetAuthorityCode(None) == "32633"


def test_masked_and_nan_cells_make_no_polygon_and_categories_are_named():
    def describe(data):
        data.GetRasterBand(1).SetCategoryNames(["", "wood"])
        data.CreateMaskBand(gdal.GMF_PER_DATASET)
        data.GetRasterBand(1).GetMaskBand().WriteArray(np.array([[255, 255, 0]]))

    [(fields, shape)] = trace(raster("in.tif", np.array([[np.nan, 1, 1]]), change=describe))
    assert fields == {"value": 1, "name": "wood"} and shape.area == 1


def test_half_a_million_holes_are_traced():
    pixels = np.ones((1417, 1417), np.uint8)
    pixels[1::2, 1::2] = 0
    run("trace", raster("in.tif", pixels, nodata=0), "-o", "out.fgb")
    data = ogr.Open("out.fgb")
    [feature] = data.GetLayer(0)
    assert feature.GetGeometryRef().GetGeometryCount() == 1 + 708 * 708


def test_small_regions_merge_into_the_longest_border():
    found = trace([[1, 1, 1, 2, 2, 2], [1, 5, 5, 2, 2, 2], [1, 1, 1, 2, 2, 2]], "--min-area", 3)
    assert {fields["value"]: shape.area for fields, shape in found} == {1: 9, 2: 9}
    found = trace(np.random.default_rng(5).integers(0, 4, (60, 60), np.uint8), "--min-area", 12)
    assert min(shape.area for _, shape in found) >= 12 and sum(shape.area for _, shape in found) == 3600


@pytest.mark.parametrize("distance", [1, 4, 1000])
def test_simplified_neighbours_keep_no_gap_or_overlap(distance):
    pixels = pixels_of(SAMPLES / "classes.tif")[::6, ::6]
    plain, simple = trace(pixels), trace(pixels, "--simplify", distance)
    assert [fields for fields, _ in simple] == [fields for fields, _ in plain]
    whole = unary_union([shape for _, shape in simple])
    assert all(shape.is_valid and shape.area > 0 for _, shape in simple)
    assert sum(shape.area for _, shape in simple) == pytest.approx(whole.area) and not whole.interiors
    assert all(
        a.boundary.hausdorff_distance(b.boundary) <= distance + 1e-9
        for (_, a), (_, b) in zip(plain, simple, strict=True)
    )
    assert sum(len(shape.wkb) for _, shape in simple) < sum(len(shape.wkb) for _, shape in plain) / 2


def test_control_points_place_a_raster_and_a_bare_one_is_in_pixels():
    corners = [(x, y) for x in (0, 5, 10) for y in (0, 5, 10)]
    points = [gdal.GCP(100 + x + 0.1 * x * x, 50 - y, 0, x, y) for x, y in corners]
    source = raster("in.tif", np.ones((10, 10)), None, change=lambda data: data.SetGCPs(points, crs(32633)))
    assert trace(source)[0][1].bounds == pytest.approx((100, 40, 120, 50))
    assert trace(raster("bare.tif", np.array([[1.0], [2.0]]), None))[1][1].bounds == (0, 1, 1, 2)


def test_an_isoline_lies_exactly_midway():
    lines = {fields["level"]: shape for fields, shape in trace([[0.5, 1.5], [0.5, 1.5]], "--interval", 0.5)}
    assert sorted(lines[1.0].coords) == [(1, 0.5), (1, 1.5)]
    assert {fields["level"] for fields, _ in trace([[0.25, 0.35]] * 2, "--interval", 0.1)} == {0.3}


def test_a_peak_or_ridge_exactly_at_a_level_gives_no_degenerate_ring():
    assert trace([[0, 0, 0], [0, 5, 0], [0, 0, 0]], "--levels", 5) == []
    assert trace([[0] * 5, [0, 5, 5, 5, 0], [0] * 5], "--levels", 5) == []


def test_a_saddle_follows_the_mean_of_its_corners():
    def cut_corners(level):
        lines = trace([[10, 0], [0, 10]], "--levels", level)
        return {(line.centroid.x > 1, line.centroid.y > 1) for _, line in lines}

    assert cut_corners(5) == {(True, False), (False, True)} and cut_corners(6) == {(False, False), (True, True)}


def test_nothing_to_trace_gives_an_empty_layer_and_a_warning():
    for nodata, flags in [(None, ["--interval", 1]), (3, [])]:
        done = run("trace", raster("in.tif", np.full((4, 4), 3.0), nodata=nodata), "-fo", "out.gpkg", *flags)
        assert "warning" in done.err and features("out.gpkg") == []


def test_an_undeclared_nodata_is_suspected_and_infinity_gives_finite_lines():
    source = raster("in.tif", np.array([[1, 2, 3.4e38], [1, 2, 2]], np.float32))
    refused("trace", source, "--interval", 0.1, "-o", "out.gpkg", says="nodata")
    assert len(trace(source, "--interval", 0.1, "--nodata", 3.4e38)) == 10
    lines = trace([[1, 2, np.inf], [1, 2, 3]], "--interval", 0.5)
    assert lines and all(np.isfinite(line.coords).all() for _, line in lines)


def test_isolines_are_as_long_as_gdals():
    data, memory = gdal.Open(str(SAMPLES / "terrain.tif")), ogr.GetDriverByName("Memory").CreateDataSource("")
    layer = memory.CreateLayer("gdal")
    gdal.ContourGenerateEx(data.GetRasterBand(1), layer, options=["LEVEL_INTERVAL=10", "LEVEL_BASE=0.5"])
    lines = trace(SAMPLES / "terrain.tif", "--interval", 10, "--base", 0.5)
    assert sum(line.length for _, line in lines) == pytest.approx(sum(f.GetGeometryRef().Length() for f in layer), 0.01)
    assert len(lines) == pytest.approx(layer.GetFeatureCount(), 0.01)


@pytest.mark.parametrize("seed", range(6))
def test_bands_are_valid_and_fill_the_data_even_with_many_ties(seed):
    pixels = np.random.default_rng(seed).integers(0, 5, (25, 25)).astype(float)
    pixels[12, 12] = np.nan
    bands = trace(pixels, "--interval", 1 + seed % 2, "--base", [0, 0, 0.25][seed % 3], "--bands")
    assert all(shape.is_valid and fields["level_max"] - fields["level"] == 1 + seed % 2 for fields, shape in bands)
    assert sum(shape.area for _, shape in bands) == pytest.approx(24 * 24 - 4)
    assert unary_union([shape for _, shape in bands]).area == pytest.approx(24 * 24 - 4)


def test_bands_have_the_bounds_asked_for():
    [(fields, shape)] = trace([[0, 10], [0, 10]], "--levels", "2.5,7.5", "--bands")
    assert fields == {"level": 2.5, "level_max": 7.5} and shape.equals(box(0.75, 0.5, 1.25, 1.5))


def test_thick_strokes_give_centre_lines_split_at_their_junction():
    picture = Image.new("L", (120, 100))
    draw = ImageDraw.Draw(picture)
    draw.line([(10, 30), (110, 30)], 1, 7)
    draw.line([(60, 30), (60, 90)], 1, 7)
    draw.line([(30, 30), (30, 25)], 1, 2)
    lines = [line for _, line in trace(np.asarray(picture), "--lines")]
    truth = LineString([(10.5, 30.5), (110.5, 30.5)]).union(LineString([(60.5, 30.5), (60.5, 90.5)]))
    assert len(lines) == 3 and unary_union(lines).hausdorff_distance(truth) < 5


def test_inks_are_separated_and_despeckled():
    rng = np.random.default_rng(6)
    scan = np.empty((400, 60, 3))
    scan[:], scan[100:300, 20:40], scan[5, 5] = (240, 235, 220), (150, 90, 40), (150, 90, 40)
    source = raster("in.tif", (scan + rng.normal(0, 4, scan.shape)).clip(0, 255).astype(np.uint8).transpose(2, 0, 1))
    assert [shape.area for _, shape in trace(source, "--color", "965A28", "--tolerance", 30)] == [4000]
    assert len(trace(source, "--color", "965A28", "--despeckle", 0)) == 2
    inks = {fields["color"]: shape.area for fields, shape in trace(source, "--colors", 2)}
    assert sorted(inks.values()) == [4000, 20000] and min(inks).startswith("#9")
    assert [fields["value"] for fields, _ in trace([[1, 2, 3]], "--value", 2)] == [2]


def test_a_broken_stroke_is_mended_and_the_fringe_of_black_ink_is_no_line():
    brown, picture = (110, 50, 22), Image.new("RGB", (100, 40), "white")
    draw = ImageDraw.Draw(picture)
    for x in range(5, 90, 5):
        draw.line([x, 10, x + 2, 10], brown)
    draw.rectangle([5, 25, 90, 29], "black", brown)
    picture.save("scan.png")
    [(_, line)] = trace(Path("scan.png"), "--color", "6E3216", "--lines")
    assert line.bounds == (5.5, 10.5, 87.5, 10.5)
    [(_, fringe)] = trace(Path("scan.png"), "--color", "6E3216", "--lines", "--bridge", 0)
    assert fringe.is_ring
