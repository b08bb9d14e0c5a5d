"""The driver, through GDAL's own programs."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
from helpers import PROGRAM, ROOT, SAMPLES, encode, features, pixels_of, raster
from test_rasters import describe_fully, facts

PLUGINS = os.environ.get("MAPCHAIN_PLUGINS", str(Path(PROGRAM).parent / "gdalplugins"))


def tool(*arguments, status=0):
    done = subprocess.run(arguments, capture_output=True, text=True, env=os.environ | {"GDAL_DRIVER_PATH": PLUGINS})
    assert done.returncode == status, done.stderr
    return done.stdout + done.stderr


def test_gdal_translate_gets_the_pixels_and_the_whole_description():
    pixels = np.arange(64 * 64, dtype=np.uint8).reshape(64, 64) % 5
    encode(raster("in.tif", pixels, (10, 2, 0.5, 20, 0.25, -2), nodata=4, change=describe_fully))
    assert "Driver: MAPC" in tool("gdalinfo", "-stats", "map.mapc") and not os.path.exists("map.mapc.aux.xml")
    for source, copy in ("in.tif", "direct.tif"), ("map.mapc", "through.tif"):
        tool("gdal_translate", source, copy)
    assert facts("through.tif") == facts("direct.tif") and "OWN" in tool("gdalinfo", "-listmdd", "map.mapc")


def test_bands_and_blocks_are_put_in_their_places():
    pixels = np.stack([np.tile(pixels_of(SAMPLES / "terrain.tif"), (4, 5))[:1001, :1111] // (n + 1) for n in range(5)])
    encode(raster("in.tif", pixels), "--effort", "fast")
    tool("gdal_translate", "-srcwin", "5", "9", "1106", "992", "map.mapc", "out.tif")
    assert (pixels_of("out.tif") == pixels[:, 9:, 5:]).all()


def test_gdalwarp_and_python_read_through_virtual_file_systems():
    with zipfile.ZipFile("maps.zip", "w") as archive:
        archive.write(encode(SAMPLES / "classes.tif", "--protect", "parity"))
    for source, copy in (SAMPLES / "classes.tif", "direct.tif"), ("/vsizip/maps.zip/map.mapc", "through.tif"):
        tool("gdalwarp", "-t_srs", "EPSG:4326", source, copy)
    assert (pixels_of("through.tif") == pixels_of("direct.tif")).all()
    script = "from osgeo import gdal; print(gdal.Open('/vsizip/maps.zip/map.mapc').ReadAsArray().sum())"
    assert int(tool(sys.executable, "-c", script)) == pixels_of(SAMPLES / "classes.tif").sum()


def test_ogr_reads_layers_with_filters():
    encode(SAMPLES / "parcels.geojson")
    assert "Feature Count: 144" in tool("ogrinfo", "-so", "-al", "map.mapc")
    for number, flags in enumerate([[], ["-spat", "15.01", "46.91", "15.02", "46.92", "-where", "value > 2000"]]):
        for source, copy in (
            (SAMPLES / "parcels.geojson", f"direct{number}.gpkg"),
            ("map.mapc", f"through{number}.gpkg"),
        ):
            tool("ogr2ogr", "-preserve_fid", "-t_srs", "EPSG:3857", copy, source, *flags)
        assert features(f"through{number}.gpkg") == features(f"direct{number}.gpkg") != []


def test_damage_is_an_error_and_no_crash():
    file = bytearray(encode(SAMPLES / "terrain.tif").read_bytes())
    file[9000] ^= 1
    Path("map.mapc").write_bytes(file)
    assert "checksum mismatch" in tool("gdal_translate", "map.mapc", "out.tif", status=1)
    Path("map.mapc").write_bytes(file[:500])
    assert "truncated" in tool("gdalinfo", "map.mapc", status=1)


def test_the_driver_is_installed_where_gdal_looks():
    folder = subprocess.check_output([ROOT / "scripts/gdal-plugin-folder"]).strip()
    [library] = {line.split()[-1] for line in open("/proc/self/maps") if "/libgdal.so" in line}
    assert b"\0" + folder + b"\0" in Path(library).read_bytes()
