"""`inks`, and `trace --color` on sheets that are printed here."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import shapely.affinity
import shapely.wkb
from helpers import CORPUS, SAMPLES, as_json, encode, features, needs_corpus, raster, refused, run
from osgeo import gdal
from PIL import Image, ImageDraw
from printing import BLACK, BLUE, BROWN, GREEN, RED, Sheet, wave
from shapely.geometry import LineString, Point, box
from shapely.ops import substring, unary_union

FOREST = Point(330, 150).buffer(110)
# Wider than a tile, so that every line is stitched.
CONTOURS = [wave(30 + 9 * number, 0, 600) for number in range(26)]
INDEX = range(2, 26, 5)


def shapes(path="out.gpkg", layer=0):
    return [(fields, shapely.wkb.loads(geometry)) for _, fields, geometry in features(path, layer)]


def trace(source, colour, *flags):
    run("trace", source, "--color", colour, "-fo", "out.gpkg", *flags)
    return shapes()


def inks(source):
    return [(ink["kind"], ink["name"]) for ink in as_json("inks", source)[0]["inks"]]


def hillside(scale=1):
    sheet = Sheet(600, 300, scale)
    sheet.area(GREEN, FOREST)
    for number, line in enumerate(CONTOURS):
        if number == 12:
            sheet.number(BROWN, "250", 59, 140)
            parts = [wave(138, 0, 52), wave(138, 90, 600)]
        else:
            parts = [line]
        for part in parts:
            sheet.line(BROWN, part, 2.75 if number in INDEX else 1.5)
    sheet.line(BLACK, [(130, 0), (260, 300)], 3)
    sheet.line(BLACK, [(560, 0), (470, 300)], 2)
    sheet.line(BLUE, [(400, 0), (380, 150), (420, 300)], 2)
    return sheet


def assert_are_the_contours(found, scale=1):
    lines = [shapely.affinity.scale(line, 1 / scale, 1 / scale, origin=(0, 0)) for _, line in found]
    lines.sort(key=lambda line: line.centroid.y)
    assert len(lines) == len(CONTOURS)
    for line, truth in zip(lines, CONTOURS, strict=True):
        assert line.hausdorff_distance(truth) < 4
        assert np.mean([truth.distance(line.interpolate(step)) for step in range(600)]) < 0.3
        assert line.length == pytest.approx(truth.length, 0.015)


def test_the_paper_the_tint_and_each_line_ink_are_listed_and_drawn():
    scan = hillside().scan()
    [result] = as_json("inks", scan, "--picture", "plates.png")
    found = {(ink["kind"], ink["name"]): ink for ink in result["inks"]}
    lines = {("line", name) for name in ("brown", "black", "blue")}
    assert set(found) == {("paper", "white"), ("tint", "green")} | lines
    assert found["line", "brown"]["width"] == pytest.approx(1.5, abs=0.4)
    assert sum(ink["share"] for ink in found.values()) == pytest.approx(1, abs=0.01)
    assert found["tint", "green"]["color"][1:].upper() in run("inks", scan).out
    plates = np.asarray(Image.open("plates.png"))
    for ink in found.values():
        assert (plates == list(bytes.fromhex(ink["color"][1:]))).all(2).sum() > 300
    refused("inks", scan, "--picture", "plates.png", says="--force")


@pytest.mark.parametrize("colour", ["brown", "8B4513", "#c08050"])
def test_contours_are_whole_across_inks_tints_tiles_and_a_figure(colour):
    found = trace(hillside().scan(), colour, "--lines")
    assert_are_the_contours(found)
    fields = [fields for fields, _ in sorted(found, key=lambda feature: feature[1].centroid.y)]
    assert [number for number, line in enumerate(fields) if line["width"] > 2.1] == list(INDEX)
    assert fields[12]["bridged"] > 36 and all(0 < line["bridged"] < 100 for line in fields)


def test_a_scan_at_three_times_the_resolution_gives_the_same_lines():
    assert_are_the_contours(trace(hillside(3).scan(), "brown", "--lines"), 3)


def test_the_output_is_the_same_for_any_number_of_threads():
    scan = hillside().scan()
    for flags in ["brown", "--lines"], ["green"]:
        for threads in 1, 5:
            run("trace", scan, "--color", *flags, "--threads", threads, "-fo", "out.geojson")
            Path("out.geojson").rename(f"{threads}.geojson")
        assert Path("1.geojson").read_bytes() == Path("5.geojson").read_bytes()


def test_a_short_bridge_leaves_the_figures_gap_and_none_bridges_nothing():
    scan = hillside().scan()
    assert len(trace(scan, "brown", "--lines", "--bridge", 25)) == len(CONTOURS) + 1
    assert {fields["bridged"] for fields, _ in trace(scan, "brown", "--lines", "--bridge", 0)} == {0}


def test_an_end_between_two_others_is_joined_to_neither():
    sheet = Sheet(200, 60)
    for line in [(5, 30), (90, 30)], [(108, 27.5), (195, 27.5)], [(108, 32.5), (195, 32.5)]:
        sheet.line(BROWN, line)
    assert [fields["bridged"] for fields, _ in trace(sheet.scan(), "brown", "--lines")] == [0, 0, 0]


@pytest.mark.parametrize("dash, gap", [(12, 5), (3, 4)])
def test_a_dashed_line_is_one_line(dash, gap):
    sheet, truth = Sheet(400, 80), wave(40, 10, 390, 18)
    for start in range(0, int(truth.length) - dash, dash + gap):
        sheet.line(RED, substring(truth, start, start + dash))
    Image.fromarray(sheet.pixels()).save("sheet.png")
    [(fields, line)] = trace("sheet.png", "red", "--lines")
    assert truth.buffer(1).contains(line) and line.length > truth.length - 2 * (dash + gap)
    assert fields["bridged"] > 0.8 * line.length * gap / (dash + gap)


def crossroads():
    sheet = hillside()
    del sheet.plates[BLACK]
    roads = [[(0, 100), (600, 190)], [(200, 0), (200, 300)], [(460, 169), (500, 300)]]
    for road, width in zip(roads, (3, 2, 2), strict=True):
        sheet.line(BLACK, road, width)
    sheet.number(BLACK, "4025", 40, 6)
    return sheet.scan(), unary_union([LineString(road) for road in roads])


def test_roads_keep_their_junctions_and_lose_their_lettering():
    scan, roads = crossroads()
    assert "--keep-text" in run("trace", scan, "--color", "black", "--lines", "-o", "out.gpkg").err
    lines = [line for _, line in shapes()]
    assert len(lines) == 6 and unary_union(lines).hausdorff_distance(roads) < 5
    ends = [line.coords[side] for line in lines for side in (0, -1)]
    assert sorted(ends.count(end) for end in set(ends) if ends.count(end) > 1) == [3, 4]


@pytest.mark.parametrize("output, text", [("out.gpkg", ("out.gpkg", "out_text")), ("out.shp", ("out_text.shp", 0))])
def test_kept_text_has_a_layer_of_its_own(output, text):
    [result] = as_json("trace", crossroads()[0], "--color", "black", "--lines", "--keep-text", "-o", output)
    assert result["features"] == len(shapes(output)) == 6
    assert not any("--keep-text" in warning for warning in result["warnings"])
    figures = unary_union([line for _, line in shapes(*text)]).intersection(box(35, 2, 80, 21))
    assert figures.length > 60


def test_a_tint_is_one_polygon_with_its_lines_filled_in():
    [(_, forest)] = trace(hillside().scan(), "green")
    assert forest.is_valid and not forest.interiors and forest.hausdorff_distance(FOREST) < 5


def test_a_halftone_tint_is_closed_and_gives_no_lines():
    sheet = Sheet(200, 160)
    for x, y in itertools.product(np.arange(40, 160, 2.5), np.arange(30, 130, 2.5)):
        sheet.area(BLUE, Point(x, y).buffer(0.7))
    sheet.line(BLUE, [(0, 145), (200, 145)], 2)
    [(_, lake)] = trace(sheet.scan(), "blue")
    assert not lake.interiors and lake.hausdorff_distance(box(39, 29, 159, 129)) < 5
    assert len(trace("scan.jpg", "blue", "--lines")) == 1


def test_thin_lines_that_jpeg_has_dulled_are_not_black_and_crowded_ones_are_no_tint():
    sheet = SAMPLES / "sheet.jpg"
    found = inks(sheet)
    assert [name for kind, name in found if kind == "tint"] == ["green"]
    assert {("line", name) for name in ("brown", "black", "blue")} <= set(found)
    # The roads and the border are 33 km long, and the elevation lines 1,300.
    assert 30_000 < sum(line.length for _, line in trace(sheet, "black", "--lines")) < 40_000


def chart():
    picture = Image.new("P", (300, 200))
    picture.putpalette([255, 255, 255, 244, 232, 193, 0, 0, 0, 114, 114, 114])
    draw = ImageDraw.Draw(picture)
    draw.rectangle([0, 0, 149, 199], 1)
    draw.line([(0, 100), (299, 100)], 2, 3)
    draw.text((40, 40), "Town", 2)
    draw.line([(200, 0), (260, 199)], 3)
    picture.save("chart.png")
    return "chart.png"


def test_a_chart_of_flat_colours_has_exact_inks_clean_land_and_a_smooth_depth_line():
    assert inks(chart()) == [("paper", "white"), ("tint", "yellow"), ("line", "black"), ("line", "grey")]
    [(fields, land)] = trace("chart.png", "yellow")
    assert fields["color"] == "#f4e8c1" and land.equals(box(0, 0, 150, 200))
    [(_, depth)] = trace(encode("chart.png"), "grey", "--lines")
    assert depth.length == pytest.approx(np.hypot(60, 199), 0.004)


def test_a_colour_that_is_not_there_names_the_nearest_inks():
    scan = hillside().scan()
    for colour, nearest in ("purple", "lines ("), ("green", "green tint"):
        warnings = run("trace", scan, "--color", colour, "--lines", "-fo", "out.gpkg").err
        assert f"like {colour}" in warnings and nearest in warnings and shapes() == []


def test_wrong_usage_is_told_apart_from_a_raster_without_colours():
    for flags, says in [
        (["--color", "mauve"], "brown"),
        (["--color", "brown", "--tolerance", 9], "RRGGBB"),
        (["--color", "brown", "--keep-text"], "--lines"),
        (["--lines", "--bridge", 33], "32"),
    ]:
        assert says in run("trace", chart(), "-o", "out.gpkg", *flags, status=2).err
    refused("inks", SAMPLES / "terrain.tif", says="has no colours")
    refused("inks", "absent.png", says="absent.png")
    refused("trace", "chart.png", "-o", "out.gpkg", "--preview", "out.jpg", says=".png")
    refused("trace", "chart.png", "-fo", "out.gpkg", "--preview", "chart.png", says="is the input")


def test_sixteen_bits_alpha_nodata_and_a_palette_give_the_same_lines():
    pixels = np.asarray(Image.open(hillside().scan()))
    bands = pixels.transpose(2, 0, 1)
    bordered = np.pad(bands, [(0, 0), (0, 40), (0, 40)])
    Image.fromarray(np.dstack([*bordered, 255 * bordered.any(0).astype(np.uint8)])).save("alpha.png")
    Image.fromarray(pixels).quantize(256).save("palette.png")
    deep = raster("deep.tif", bands.astype(np.uint16) * 257, None)
    for source in deep, raster("nodata.tif", bordered, None, nodata=0), "alpha.png", "palette.png":
        assert_are_the_contours(trace(source, "brown", "--lines"))


def test_a_grey_scan_has_black_lines():
    sheet = Sheet(200, 100)
    sheet.line(BLACK, wave(50, 10, 190))
    Image.open(sheet.scan()).convert("L").save("grey.png")
    assert inks("grey.png") == [("paper", "white"), ("line", "black")]
    [(_, line)] = trace("grey.png", "black", "--lines")
    truth = wave(50, 10, 190)
    assert truth.buffer(0.5).contains(line) and line.length > truth.length - 5


@pytest.mark.parametrize("width, height", [(1, 1), (1, 700), (700, 2), (40, 40)])
def test_tiny_blank_and_empty_rasters_have_no_lines(width, height):
    grain = np.random.default_rng(2).normal(235, 3, (3, height, width)).astype(np.uint8)
    for pixels, nodata in (grain, None), (grain * 0 + 255, None), (grain * 0, 0):
        source = raster("in.tif", pixels, nodata=nodata)
        run("inks", source, "--force", "--picture", "plates.png")
        assert all(kind != "line" for kind, _ in inks(source))
        assert trace(source, "brown", "--lines", "--preview", "preview.png") == []


def test_a_list_of_values_keeps_each_value():
    source = raster("in.tif", np.array([[-3, 1, 2, 7, 8]], np.int16))
    for flags, areas in ([], {-3: 1, 2: 1, 7: 1}), (["--tolerance", 1], {-3: 1, 2: 2, 7: 2}):
        run("trace", source, "--value", "-3,2,7", "-fo", "out.gpkg", *flags)
        assert {fields["value"]: shape.area for fields, shape in shapes()} == areas


@pytest.mark.parametrize("flags", [[], ["--simplify", 5]])
def test_a_preview_has_the_trace_in_place_and_marks_only_loose_ends(flags):
    pixels = np.zeros((100, 150), np.uint8)
    pixels[40, :100] = 1
    source = raster("in.tif", pixels, (500, 10, 0, 900, 0, -10))
    run("trace", source, "--lines", "-o", "out.gpkg", "--preview", "out.png", *flags)
    picture = np.asarray(Image.open("out.png"))
    zoom = len(picture) // 100
    line, marks = (np.argwhere((picture == colour).all(2)) / zoom for colour in [(0, 60, 255), (230, 0, 0)])
    assert set(line[:, 0]) == {40.5} and np.ptp(line[:, 1]) > 98
    assert np.abs(marks - (40.5, 99.5)).max() < 0.5


@pytest.mark.parametrize("sample, flags", [("classes.tif", []), ("terrain.tif", ["--interval", 100, "--bands"])])
def test_any_trace_has_a_preview(sample, flags):
    run("trace", SAMPLES / sample, "-o", "out.fgb", "--preview", "out.png", *flags)
    picture = np.asarray(Image.open("out.png"))
    assert 0.001 < (picture == (0, 60, 255)).all(2).mean() < 0.2 and not (picture == (230, 0, 0)).all(2).any()


@needs_corpus
def test_a_real_scan_has_its_inks():
    found = set(inks(CORPUS / "scans/usgs_stickney.jpg"))
    assert {("tint", "green"), *(("line", name) for name in ("brown", "black", "blue", "red"))} <= found


@needs_corpus
@pytest.mark.parametrize(
    "window, least_length, long_share",
    [
        pytest.param([600, 3100, 700, 300], 25_000, 0.6, id="a valley"),
        pytest.param([600, 2700, 700, 700], 85_000, 0.5, id="with cliffs whose lines are two pixels apart"),
    ],
)
def test_a_real_scan_has_long_lines_that_never_meet(window, least_length, long_share):
    gdal.Translate("part.tif", str(CORPUS / "scans/usgs_stickney.jpg"), srcWin=window)
    lines = [line for _, line in trace("part.tif", "brown", "--lines")]
    length = sum(line.length for line in lines)
    assert length > least_length and sum(line.length for line in lines if line.length > 200) > long_share * length
    assert shapely.geometry.MultiLineString(lines).is_simple
