"""XYZ files and ASCII grids as people save and type them. The right values are written out here."""

import gzip
import os
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, crs, encode, features, pixels_of, refused, round_trip, run
from osgeo import gdal

HEADER = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\n"
GRASS = "north: 220\nsouth: 200\neast: 130\nwest: 100\nrows: 2\ncols: 3\n"
SURFER = "DSAA\n3 2\n105 125\n205 215\n1 7\n"
ROWS = "1.5 2 3\n4 5 -6.25\n"
VALUES = [[1.5, 2, 3], [4, 5, -6.25]]
TRANSFORM = (100, 10, 0, 220, 0, -10)
POINTS = [(105 + 10 * x, 215 - 10 * y, VALUES[y][x]) for y in range(2) for x in range(3)]


def lines(pattern, points=POINTS):
    return "".join(pattern.format(x=x, y=y, z=z, n=n) + "\n" for n, (x, y, z) in enumerate(points, 1))


XYZ = lines("{x} {y} {z}")


def stored(name, text, warns=None):
    """The cells that come back, with None where there is no data."""
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    warnings = run("encode", name, "-fo", "map.mapc").err
    assert warns in warnings if warns else warnings == ""
    assert run("decode", "map.mapc", "-fo", "out.tif").err == ""
    data = gdal.Open("out.tif")
    return np.ma.array(data.ReadAsArray(), mask=data.GetRasterBand(1).GetMaskBand().ReadAsArray() == 0).tolist()


SAVINGS = {
    "plain.asc": HEADER + ROWS,
    "CAPITALS.ASC": (HEADER + ROWS).upper(),
    "mac.asc": (HEADER + ROWS).replace("\n", "\r"),
    "indented.asc": "\n  " + (HEADER + ROWS).replace("\n", "\n\n \t") + "\x1a",
    "commas.asc": HEADER.replace("100", "100,0") + ROWS.replace(".", ","),
    "wrapped.asc": HEADER + ROWS.replace(" ", "\n"),
    "spreadsheet.asc": HEADER.replace(" ", ",").replace("\n", ",\n") + ROWS.replace(" ", ","),
    "semicolons.txt": HEADER.replace(" ", ";").replace("\n", ";\n") + ROWS.replace(" ", ";").replace(".", ","),
    "centres.asc": HEADER.replace("yllcorner 200", "yllcentre = 205") + ROWS,
    "titled.asc": "North Sea\n# 2020\n" + HEADER + ROWS,
    "unmarked.asc": (HEADER + ROWS).encode("utf-16-le"),
    "packed.asc.gz": gzip.compress((HEADER + ROWS).encode()),
    "grass.txt": GRASS + ROWS,
    "surfer.grd": (SURFER + "4 5 -6.25\n\n1.5 2\n3\n").encode("utf-8-sig"),
    "plain.xyz": XYZ,
    "wide.xyz": XYZ.encode("utf-16"),
    "points.txt": lines("{x}\t{y}\t{z}"),
    "quoted.xyz": '"x","y","z"\n' + lines('"{x}","{y}","{z}"'),
    "quoted commas.xyz": lines('"{x}","{y}","{z}"').replace(".", ","),
    "quoted lines.xyz": lines('"{x} {y} {z}"'),
    "german.xyz": ("sep=;\nRechtswert;Hochwert;Höhe\n" + lines("{x};{y};{z};").replace(".", ",")).encode("cp1252"),
    "spaced commas.xyz": lines("{x} {y} {z}").replace(".", ","),
    "listed.xyz": lines("{x}, {y}, {z}"),
    "bars.xyz": lines("{x}|{y}|{z}"),
    "latitude first.xyz": "Lat (deg) Lon (deg) sst\n" + lines("{y} {x} {z}"),
    "r.xyz": '"x" "y" "layer"\n' + lines('"{n}" {x} {y} {z}'),
    "pandas.xyz": ",x,y,band_1\n" + lines("{n},{x},{y},{z}"),
    "columns.xyz": lines("{x} {y} {z}", sorted(POINTS)),
    "shuffled.xyz": lines("{x} {y} {z}", random.Random(1).sample(POINTS, 6)),
    "joined.xyz": "x y z\n" + lines("{x} {y} {z}", POINTS[:4]) + "x y z\n" + lines("{x} {y} {z}", POINTS[3:]),
    "fortran.xyz": lines("{x:E} {y:E} {z:E}").replace("E", "D"),
    "packed.xyz.gz": gzip.compress(XYZ.encode()),
}


@pytest.mark.parametrize("name", SAVINGS)
def test_a_grid_is_the_same_however_it_was_saved(name):
    assert stored(name, SAVINGS[name]) == VALUES
    assert gdal.Open("out.tif").GetGeoTransform() == TRANSFORM


@pytest.mark.parametrize("word", ["NA", "n/a", "#N/A", "null", "*", "-"])
def test_a_word_for_no_value_becomes_nodata_and_never_zero(word):
    rows = f"{word} 0 3\n4 {word} 6\n"
    points = [(x, y, z) for (x, y, _), z in zip(POINTS, rows.split(), strict=True)]
    for name, text in {
        "a.asc": HEADER + rows,
        "b.asc": HEADER + "NODATA_value -9999\n" + rows,
        "c.asc": HEADER + f"NODATA_value {word}\n" + rows,
        "grass.txt": GRASS + f"null: {word}\n" + rows,
        "a.grd": SURFER + f"4 {word} 6\n{word} 0 3\n",
        "a.xyz": lines("{x} {y} {z}", points),
    }.items():
        assert stored(name, text) == [[None, 0, 3], [4, None, 6]], name


def test_absent_points_and_empty_cells_are_nodata_beside_true_zeros():
    assert stored("a.xyz", "0,1,0\n1,1,\n2,1,3\n0,0,4\n2,0,6\n") == [[0, None, 3], [4, None, 6]]
    assert stored("a.asc", HEADER + "0;;3\n4;5;\n") == [[0, None, 3], [4, 5, None]]


def test_nan_among_whole_numbers_stays_nan():
    assert np.isnan(stored("a.asc", HEADER + "nan 2 3\n4 -1.#IND 6\n")).tolist() == [[1, 0, 0], [0, 1, 0]]


@pytest.mark.parametrize("value", [3000000001, -2147483649, 16777217, 1234.56789012, 123456.789, 1e300, 1e-60])
def test_no_value_is_cut_to_32_bits(value):
    for other in 1, 0.5:
        rows = f"{value} {other} 3\n4 5 6\n"
        points = [(x, y, z) for (x, y, _), z in zip(POINTS, rows.split(), strict=True)]
        for name, text in ("a.asc", HEADER + rows), ("b.txt", GRASS + rows), ("a.xyz", lines("{x} {y} {z}", points)):
            assert stored(name, text)[0][:2] == [value, other], name


@pytest.mark.parametrize(
    "name, text, says",
    [
        ("a.asc", HEADER + "1 2 3\n4 5m 6\n", "`5m` on line 7"),
        ("a.asc", HEADER + "1 2 3\n4 1,234.5 6\n", "`1,234.5` on line 7"),
        ("a.asc", HEADER + "1.5 2 3\n4 1,234 6\n", "`1,234` on line 7 is ambiguous"),
        ("a.asc", HEADER + "1 2 3\n4 5\n", "line 7 has 2 values"),
        ("a.asc", HEADER + "1 2 3 0\n4 5 6 0\n", "has 8 values"),
        ("a.asc", HEADER + ROWS + "7 8 9\n", "has 9 values"),
        ("a.asc", HEADER.replace("yllcorner", "ylcorner") + ROWS, "no yllcorner"),
        ("a.asc", HEADER.replace("100", "100 000") + ROWS, "on line 3"),
        ("a.asc", HEADER.replace("size 10", "size 0") + ROWS, "cellsize 0"),
        ("a.asc", HEADER.replace(" 3", " 2000000000").replace(" 2\n", " 2000000000\n") + ROWS, "has 6 values"),
        ("a.grd", SURFER + "1 2 3\n4 5 6 7\n", "has 7 values"),
        ("a.xyz", XYZ.replace("1.5", "deep"), "`deep` on line 1"),
        ("a.xyz", XYZ.replace("105", "1O5", 1), "`1O5` on line 1"),
        ("a.xyz", XYZ + "#DIV/0! 205 1\n", "`#DIV/0!` on line 7"),
        ("a.xyz", XYZ + "135 205\n", "on line 7"),
        ("a.xyz", XYZ + "105 205 9\n", "two different values at x = 105, y = 205"),
        ("a.xyz", XYZ + "128.3 205 9\n", "not a regular grid"),
        ("a.xyz", "some words\n", "three numbers"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_faulty_grid_is_refused_with_the_place_and_can_be_kept_exactly(name, text, says):
    Path(name).write_text(text)
    assert name in refused("encode", name, says=says)
    refused("trace", name, "--interval", 1, "-o", "out.gpkg", says=says)
    round_trip(name, f"copy{Path(name).suffix}", "--exact")
    assert Path(f"copy{Path(name).suffix}").read_text() == text


@pytest.mark.parametrize(
    "name, text, says",
    [
        ("a.xyz", "x y z quality\n" + lines("{x} {y} {z} {n}"), "without the column quality"),
        ("a.asc", HEADER + "1 2 3\n4 1,234 6\n", "read as a decimal mark"),
        ("a.asc", HEADER + "1 2\n3 4\n5 6\n", "line 6 has 2 values"),
        ("a.asc", HEADER + "1 2 3\n4 9007199254740993 6\n", "9007199254740993"),
    ],
    ids=["column", "comma", "sides", "digits"],
)
def test_what_is_left_out_or_in_doubt_is_named_even_when_quiet(name, text, says):
    Path(name).write_text(text)
    assert says in run("encode", name, "--quiet").err


def described(path):
    data = gdal.Open(str(path))
    band = data.GetRasterBand(1)
    return data.GetGeoTransform(), band.DataType, band.GetNoDataValue(), band.ReadRaster()


@pytest.mark.parametrize("driver", ["AAIGrid", "GSAG", "XYZ"])
@pytest.mark.parametrize("kind", [gdal.GDT_Int16, gdal.GDT_Float32])
def test_a_sound_grid_is_read_as_gdal_reads_it(driver, kind):
    data = gdal.Translate("", str(SAMPLES / "terrain.tif"), format="MEM", outputType=kind, srcWin=[0, 0, 90, 70])
    data.WriteArray(data.ReadAsArray() / 7)
    gdal.GetDriverByName(driver).CreateCopy("in.txt", data)
    assert run("encode", "in.txt").err == ""
    run("decode", "in.mapc", "-o", "out.tif")
    assert described("out.tif") == described("in.txt")


def test_rows_that_go_north_stay_in_their_order_and_place():
    assert stored("a.xyz", lines("{x} {y} {z}", POINTS[3:] + POINTS[:3])) == VALUES[::-1]
    assert gdal.Open("out.tif").GetGeoTransform() == (100, 10, 0, 200, 0, 10)


def test_grass_angles_and_multiplier_are_understood():
    stored("a.txt", "north: 1:30N\nsouth: 0:30S\neast: 7W\nwest: 10W\nrows: 2\ncols: 3\nmultiplier: 0.1\n" + ROWS)
    data = gdal.Open("out.tif")
    assert data.GetGeoTransform() == (-10, 1, 0, 1.5, 0, -1) and data.GetRasterBand(1).GetScale() == 0.1


def test_titles_and_comments_are_kept():
    stored("a.xyz", "Survey of 2020\nx y z\n" + XYZ + "# heights in feet\n")
    assert gdal.Open("out.tif").GetMetadataItem("COMMENT") == "Survey of 2020\nheights in feet"


@pytest.mark.parametrize("name, text", [("a.asc", HEADER + ROWS), ("a.xyz", XYZ)])
def test_a_grid_keeps_what_its_sidecars_say(name, text):
    Path(name).write_text(text)
    data = gdal.Open(name)
    data.GetRasterBand(1).SetUnitType("ft")
    data.CreateMaskBand(gdal.GMF_PER_DATASET)
    data.GetRasterBand(1).GetMaskBand().WriteArray(np.uint8([[255, 0, 255], [255, 255, 255]]))
    del data
    Path("a.prj").write_text(crs(32633).ExportToWkt(["FORMAT=WKT1_ESRI"]), "utf-16")
    assert stored(name, text) == [[1.5, None, 3], VALUES[1]]
    data = gdal.Open("out.tif")
    assert data.GetSpatialRef().IsSame(crs(32633)) and data.GetRasterBand(1).GetUnitType() == "ft"


def test_a_grid_within_a_zip_file_is_read_alike():
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.asc", HEADER + "NA 2 3\n4 5 3000000001\n")
    for name in "a.zip", "/vsizip/a.zip/a.asc":
        round_trip(name, "out.tif")
        assert pixels_of("out.tif").tolist() == [[-32768, 2, 3], [4, 5, 3000000001]]


def test_an_exact_copy_of_long_decimals_is_small_and_gives_every_digit():
    heights = pixels_of(SAMPLES / "terrain.tif")[:200, :200] * 9 + np.random.default_rng(1).random((200, 200))
    np.savetxt("a.asc", heights, "%.4f", header=HEADER.replace(" 3", " 200").replace(" 2\n", " 200\n"), comments="")
    round_trip("a.asc", "out.tif", "--exact")
    assert os.path.getsize("map.mapc") < 3 * heights.size
    assert (pixels_of("out.tif") == np.loadtxt("a.asc", skiprows=5)).all()


def test_trace_and_an_exact_copy_see_no_hole_as_a_height():
    points = [(x, y, "NA" if (x, y) == (4, 4) else 1000 + x) for y in range(9) for x in range(9)]
    Path("a.xyz").write_text(lines("{x},{y},{z}", points))
    Path("a.csv").write_text("x,y,z\n" + lines("{x},{y},{z}", points))
    Path("a.asc").write_text("ncols 9\nnrows 9\nxllcorner 0\nyllcorner 0\ncellsize 1\n" + lines("{z}", points))
    for source in "a.xyz", "a.csv", "a.asc", encode("a.asc", "--exact"):
        run("trace", source, "--interval", 5, "-fo", "out.gpkg")
        levels = {
            value for _, fields, _ in features("out.gpkg") for value in fields.values() if isinstance(value, float)
        }
        assert levels and min(levels) >= 1000, source
    assert sorted(os.listdir()) == ["a.asc", "a.csv", "a.xyz", "map.mapc", "out.gpkg"]
