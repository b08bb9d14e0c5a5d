"""Bad inputs, text as people save it, and outputs that cannot be written."""

import os
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import PROGRAM, SAMPLES, encode, features, pixels_of, png, raster, refused, round_trip, run
from osgeo import gdal

TIFF = (SAMPLES / "terrain.tif").read_bytes()
GRID = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 5\n1 2 3\n4 5 6\n"
SAVINGS = [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]


@pytest.mark.parametrize(
    "name, content, cause",
    [
        ("missing.tif", None, "No such file"),
        ("empty.tif", b"", "is empty"),
        ("cut.tif", TIFF[:30000], "cannot be read"),
        ("cut.geojson", (SAMPLES / "parcels.geojson").read_bytes()[:20000], "cannot be"),
        ("cut.mbtiles", (SAMPLES / "tiles.mbtiles").read_bytes()[:50000], "malformed"),
        ("cut.pbm", b"P4 16 16\n\x00", "is truncated"),
        ("words.tif", b"just some words", "is not a raster"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_input_is_named_with_its_cause(name, content, cause):
    if content is not None:
        Path(name).write_bytes(content)
    assert name in refused("encode", name, says=cause)


def test_a_pipe_is_refused_and_not_waited_on():
    os.mkfifo("pipe.tif")
    refused("encode", "pipe.tif", says="not a regular file")


def test_an_existing_output_needs_force_and_the_input_is_never_replaced():
    shutil.copy(SAMPLES / "terrain.tif", "in.tif")
    assert run("encode", "in.tif", "--quiet").out == ""
    refused("encode", "in.tif", says="--force")
    refused("decode", "in.mapc", says="--force")
    refused("encode", "in.tif", "-o", "in.tif", "--force", says="is the input")
    assert Path("in.tif").read_bytes() == TIFF and sorted(os.listdir()) == ["in.mapc", "in.tif"]


@pytest.mark.parametrize(
    "flags", [["encode"], ["encode", "a", "--depth", 99], ["archive", "a", "b", "--shard", "4/4"], ["trace", "a"]]
)
def test_wrong_usage_has_status_2(flags):
    assert run(*flags, status=2).out == ""


def test_a_later_version_asks_for_an_upgrade():
    Path("map.mapc").write_bytes(b"MAPC\x02" + encode(SAMPLES / "terrain.tif").read_bytes()[5:])
    refused("info", "map.mapc", says="upgrade")


def test_subdatasets_are_listed_and_can_be_named_or_kept_whole():
    gdal.Translate("two.nc", str(raster("in.tif", np.arange(24, dtype=np.int16).reshape(2, 3, 4))), format="netCDF")
    assert 'NETCDF:"two.nc":Band2' in refused("encode", "two.nc", says="holds 2 subdatasets")
    round_trip('NETCDF:"two.nc":Band2', "out.tif")
    assert pixels_of("out.tif").sum() == sum(range(12, 24))
    round_trip("two.nc", "copy.nc", "--exact")
    assert Path("copy.nc").read_bytes() == Path("two.nc").read_bytes()


@pytest.mark.parametrize("encoding, newline", SAVINGS)
def test_text_maps_open_however_they_were_saved(encoding, newline):
    def save(name, text):
        Path(name).write_text(text, encoding, newline=newline)
        return name

    round_trip(save("GRID.ASC", GRID), "grid.tif")
    assert pixels_of("grid.tif").tolist() == [[1, 2, 3], [4, 5, 6]]

    Path("scan.png").write_bytes(png(np.eye(3, dtype=np.uint8)))
    save("scan.pgw", "2\n0\n0\n-2\n101\n199\n")
    round_trip("scan.png", "scan.tif")
    assert gdal.Open("scan.tif").GetGeoTransform() == (100, 2, 0, 200, 0, -2)

    point = '{"type": "Feature",\n"properties": {"name": "Åre"}, "geometry": {"type": "Point", "coordinates": [1, 2]}}'
    for source in save("A.GEOJSON", point), save("B.CSV", "name,WKT\nÅre,POINT (1 2)\n"):
        round_trip(source, "points.gpkg")
        [(_, fields, geometry)] = features("points.gpkg")
        assert fields["name"] == "Åre" and geometry[5:] == np.array([1.0, 2.0]).tobytes()


def test_pbm_and_ascii_pgm_are_read():
    for file, rows in [
        (b"P1\n# note\n3 2\n010 1\n11", [[0, 1, 0], [1, 1, 1]]),
        (b"P4 3 2\n\x40\xe0", [[0, 1, 0], [1, 1, 1]]),
        (b"P2\r\n2 1\r\n1000\r\n7 999\r\n", [[7, 999]]),
    ]:
        Path("in.pnm").write_bytes(file)
        round_trip("in.pnm", "out.tif")
        assert pixels_of("out.tif").tolist() == rows


OUTPUTS = [
    *(f"decode terrain.mapc -o {name}" for name in "a.tif a.png a.asc a.img".split()),
    *(f"decode parcels.mapc -o {name}" for name in "a.geojson a.gpkg a.shp a.fgb a.csv a.kml".split()),
    *(f"decode tiles.mapc -o {name}" for name in "a a.mbtiles a.gpkg a.pmtiles".split()),
    *(f"trace terrain.mapc --interval 20 -o {name}" for name in "a.gpkg a.fgb a.shp".split()),
    "encode terrain.tif -o a.mapc",
    "info terrain.mapc --picture a.png",
]


@pytest.fixture
def encoded_samples():
    for sample in "terrain.tif", "parcels.geojson", "tiles.mbtiles":
        run("encode", shutil.copy(SAMPLES / sample, "."))


def test_a_limit_on_file_size_is_noticed_on_every_output(encoded_samples):
    for command in OUTPUTS:
        refused(*command.split(), says="", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)))


def test_a_full_disk_is_noticed_on_every_output(encoded_samples, small_disk):
    for command in OUTPUTS:
        *flags, output = command.split()
        script = f'"$0" "$@"; echo "status $?"; ls -A {small_disk.folder}'
        done = small_disk.run("12k", script, PROGRAM, *flags, f"{small_disk.folder}/{output}")
        assert done.stdout == "status 1\n" and done.stderr.startswith("error: "), (command, done)


def test_a_full_standard_output_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run([PROGRAM, "info", encode(SAMPLES / "terrain.tif")], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1 and b"standard output" in done.stderr
