"""`encode --exact`: every byte comes back, through the map coders, and the file is still a map."""

import gzip
import os
import random
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, encode, features, info, pixels_of, raster, read_tree, refused, run, write_tree
from osgeo import gdal
from PIL import Image
from test_gdal_driver import tool

NO_GDAL = os.environ | {"MAPCHAIN_GDAL": "/absent.so"}
PARCELS = SAMPLES / "parcels.geojson"


def translated(sample, driver, *options, **others):
    return lambda path: gdal.Translate(path, str(SAMPLES / sample), format=driver, creationOptions=options, **others)


def converted(driver, *options):
    return lambda path: gdal.VectorTranslate(path, str(PARCELS), format=driver, datasetCreationOptions=options)


def zipped(name, make):
    def make_zip(path):
        os.mkdir("inside")
        make(f"inside/{name}")
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("read me.txt", "words " * 50)
            for file in sorted(Path("inside").iterdir()):
                archive.write(file, f"folder/{file.name}")

    return make_zip


def gzipped(sample):
    return lambda path: Path(path).write_bytes(gzip.compress((SAMPLES / sample).read_bytes()))


def saved_by_pillow(driver, mode, **options):
    return (
        lambda path: Image.open(SAMPLES / "linework.tif")
        .point(lambda ink: 255 * ink)
        .convert(mode)
        .save(path, driver, **options)
    )


RASTERS = {
    "strips.tif": translated("terrain.tif", "GTiff", "ENDIANNESS=BIG"),
    "lzw.tif": translated("terrain.tif", "GTiff", "COMPRESS=LZW", "PREDICTOR=2", "BIGTIFF=YES"),
    "floats.tif": translated("terrain.tif", "GTiff", "COMPRESS=DEFLATE", "PREDICTOR=3", outputType=gdal.GDT_Float32),
    "planes.tif": translated("classes.tif", "GTiff", "COMPRESS=PACKBITS", "INTERLEAVE=BAND", rgbExpand="rgb"),
    "cog.tif": translated("classes.tif", "COG", "BLOCKSIZE=256", "RESAMPLING=NEAREST"),
    "masked.tif": translated("classes.tif", "COG", "COMPRESS=DEFLATE", "OVERVIEWS=NONE", maskBand=1),
    "fax.tif": saved_by_pillow("TIFF", "1", compression="group4"),
    "no extension": translated("terrain.tif", "GTiff"),
    "a.bil": translated("terrain.tif", "EHdr"),
    "envi.dat": translated("terrain.tif", "ENVI"),
    "a.img": translated("classes.tif", "HFA", "COMPRESSED=YES"),
    "a.bmp": translated("classes.tif", "BMP"),
    "a.png": translated("classes.tif", "PNG"),
    "a.asc": translated("terrain.tif", "AAIGrid"),
    "tiff.zip": zipped("a.tif", translated("terrain.tif", "GTiff")),
    "a.tif.gz": gzipped("terrain.tif"),
}
VECTORS = {
    "a.shp": converted("ESRI Shapefile"),
    "a.gpkg": converted("GPKG"),
    "a.sqlite": converted("SQLite", "SPATIALITE=YES", "INIT_WITH_EPSG=NO"),
    "a.geojson": lambda path: shutil.copy(PARCELS, path),
    "shapes.zip": zipped("a.shp", converted("ESRI Shapefile")),
    "a.json.gz": gzipped("parcels.geojson"),
}
MAPS = RASTERS | VECTORS


def make(name):
    os.mkdir("source")
    MAPS[name](f"source/{name}")
    return Path("source", name)


def assert_comes_back(source, stored="map.mapc"):
    shutil.rmtree("out", ignore_errors=True)
    os.mkdir("out")
    run("decode", stored, "-o", Path("out", source.name), env=NO_GDAL)
    assert read_tree("out") == read_tree(source.parent)


@pytest.mark.parametrize("name", MAPS)
def test_every_byte_comes_back_without_gdal_and_the_file_is_a_map(name):
    source = make(name)
    before = read_tree("source")
    assert run("encode", source, "--exact", "-o", "map.mapc").err == "" and read_tree("source") == before
    assert_comes_back(source)
    run("verify", "map.mapc", "--against", source, env=NO_GDAL)
    found = info("map.mapc")
    assert found["kind"] == "exact" and found["layouts"] and sorted(found["files"]) == sorted(before)
    assert found["width"] > 0 if name in RASTERS else found["layers"][0]["features"] == 144


@pytest.mark.parametrize("name", ["strips.tif", "lzw.tif", "floats.tif", "a.shp", "a.geojson"])
def test_being_exact_costs_a_few_hundred_bytes(name):
    source = make(name)
    assert encode(source, "--exact").stat().st_size - encode(source, to="plain.mapc").stat().st_size < 600


def test_windows_other_formats_tracing_and_the_driver_work_on_a_raster():
    source = make("cog.tif")
    encode(source, "--exact")
    run("decode", "map.mapc", "--window", 10, 20, 30, 40, "-o", "piece.tif")
    assert (pixels_of("piece.tif") == pixels_of(source)[20:60, 10:40]).all()
    run("decode", "map.mapc", "-o", "whole.png")
    tool("gdal_translate", "map.mapc", "through.tif")
    assert (pixels_of("whole.png") == pixels_of(source)).all() and (pixels_of("through.tif") == pixels_of(source)).all()
    for traced, output in ("map.mapc", "a.gpkg"), (source, "b.gpkg"):
        run("trace", traced, "-o", output)
    assert features("a.gpkg") == features("b.gpkg")
    run("verify", "map.mapc", "--against", "whole.png")


def test_other_formats_and_the_driver_work_on_a_zipped_shapefile():
    encode(make("shapes.zip"), "--exact")
    run("decode", "map.mapc", "-o", "out.gpkg")
    assert [feature[1:] for feature in features("out.gpkg")] == [feature[1:] for feature in features("inside/a.shp")]
    assert "Feature Count: 144" in tool("ogrinfo", "-so", "-al", "map.mapc")


@pytest.mark.parametrize("name", ["lzw.tif", "cog.tif", "a.img", "a.png", "a.asc", *VECTORS])
def test_a_file_with_bytes_changed_cut_off_or_appended_comes_back(name):
    source = make(name)
    sound = read_tree("source")
    chance = random.Random(name)
    for harm in ("change", "change the start", "cut", "append"):
        victim = chance.choice([file for file in sorted(sound) if len(sound[file]) > 1000])
        content = bytearray(sound[victim])
        if harm == "cut":
            del content[chance.randrange(len(content)) :]
        elif harm == "append":
            content += chance.randbytes(chance.randrange(1, 300))
        else:
            for _ in range(3):
                content[chance.randrange(len(content) if harm == "change" else 300)] ^= chance.randrange(1, 256)
        write_tree("source", sound | {victim: bytes(content)})
        warnings = run("encode", source, "--exact", "-fo", "map.mapc", "--effort", "fast").err
        assert "fault" not in warnings and "did not give" not in warnings
        assert_comes_back(source)


def test_a_shapefile_is_a_map_without_its_other_parts_and_under_another_extension():
    make("a.shp")
    os.remove("source/a.dbf")
    os.remove("source/a.shx")
    os.rename("source/a.shp", "source/a.bin")
    assert info(encode("source/a.bin", "--exact"))["layers"][0]["features"] == 144
    assert_comes_back(Path("source/a.bin"))


def test_jpeg_shrinks_as_a_file_and_as_tiles():
    os.mkdir("source")
    for name, driver, options in ("a.jpg", "JPEG", []), ("b.tif", "GTiff", ["COMPRESS=JPEG", "TILED=YES"]):
        translated("classes.tif", driver, *options, rgbExpand="rgb")(f"source/{name}")
        assert encode(f"source/{name}", "--exact").stat().st_size < 0.85 * os.path.getsize(f"source/{name}")
        run("verify", "map.mapc", "--against", f"source/{name}")


def test_a_map_that_zstd_does_better_goes_to_the_general_coder_and_still_converts():
    pixels = np.tile(np.random.default_rng(1).integers(0, 1 << 16, (3, 900), np.uint16), (200, 1))
    source = raster("in.tif", pixels)
    assert encode(source, "--exact").stat().st_size < 2 * 3 * 900 + 2000
    run("decode", "map.mapc", "-o", "out.png")
    assert (pixels_of("out.png") == pixels).all()


def test_a_folder_of_maps_goes_through_the_map_coders():
    make("a.shp")
    write_tree("source", {"deep/terrain": (SAMPLES / "terrain.tif").read_bytes(), "empty": b""})
    os.symlink("a.shp", "source/link")
    assert {"Shapefile", "TIFF"} <= set(info(encode("source", "--exact"))["layouts"])
    run("decode", "map.mapc", "-o", "out")
    assert read_tree("out") == read_tree("source") and os.readlink("out/link") == "a.shp"


def test_a_lost_block_leaves_the_rest_of_the_map_but_no_wrong_file():
    file = bytearray(encode(SAMPLES / "classes.tif", "--exact").read_bytes())
    file[len(file) // 2] ^= 1
    Path("map.mapc").write_bytes(file)
    run("repair", "map.mapc", "-o", "repaired.mapc", status=1)
    refused("decode", "repaired.mapc", "-o", "out.tif", says="--format")
    assert "left blank" in run("decode", "repaired.mapc", "-o", "out.tif", "--format", "GTiff").err


def test_the_bytes_do_not_depend_on_the_threads():
    source = make("cog.tif")
    files = [encode(source, "--exact", "--threads", threads).read_bytes() for threads in (1, 5)]
    assert files[0] == files[1]
