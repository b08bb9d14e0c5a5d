"""What GDAL misreads in a raster is put right, and what it passes over is named. The files are built by hand."""

import os
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from helpers import SAMPLES, crs, pixels_of, png, raster, refused, round_trip, run
from osgeo import gdal
from PIL import Image, PngImagePlugin

PICTURE = Image.fromarray(np.arange(48, dtype=np.uint8).reshape(4, 4, 3) * 5)
ASCII, SHORT, DOUBLE = 2, 3, 12


def tiff(pixels=bytes(4), bits=8, samples=1, colours=1, tags=None, order="<"):
    """Two by two pixels in one strip."""
    fields = {256: [2], 257: [2], 258: [bits] * samples, 259: [1], 262: [colours], 273: [8], 277: [samples]}
    fields |= {278: [2], 279: [len(pixels)]} | (tags or {})
    body, entries = pixels, b""
    for tag, values in sorted(fields.items()):
        kind, code = {bytes: (ASCII, "B"), list: (SHORT, "H"), tuple: (DOUBLE, "d")}[type(values)]
        packed = struct.pack(order + code * len(values), *values)
        if len(packed) > 4:
            body, packed = body + packed, struct.pack(order + "I", 8 + len(body))
        entries += struct.pack(order + "HHI", tag, kind, len(values)) + packed.ljust(4, b"\0")
    start = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8 + len(body))
    return start + body + struct.pack(order + "H", len(fields)) + entries + bytes(4)


def chunk(name, content):
    return struct.pack(">I", len(content)) + name + content + struct.pack(">I", zlib.crc32(name + content))


def interlaced_png(pixels):
    passes = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)]
    rows = [b"\0" + row.astype(">u2").tobytes() for x, y, dx, dy in passes for row in pixels[y::dy, x::dx]]
    height, width, bands = pixels.shape
    header = struct.pack(">IIBBBBB", width, height, 16, {1: 0, 2: 4, 3: 2, 4: 6}[bands], 0, 0, 1)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(b"".join(rows))) + chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + chunks


def losses(name, content=None):
    if content is not None:
        Path(name).write_bytes(content)
    return run("encode", name, "-fo", "map.mapc", "--quiet").err


@pytest.mark.parametrize("bands", [1, 2, 3, 4])
@pytest.mark.parametrize("flags", [[], ["--exact"]])
def test_an_interlaced_png_of_16_bits_keeps_its_values(bands, flags):
    pixels = np.arange(1000, 1000 + 19 * 17 * bands).reshape(19, 17, bands)
    Path("in.png").write_bytes(interlaced_png(pixels))
    round_trip("in.png", "out.tif", *flags)
    assert (pixels_of("out.tif") == pixels.transpose(2, 0, 1)).all()


@pytest.mark.parametrize(
    "name, content, values",
    [
        ("12.tif", tiff(b"\xff\xf0\x01\x80\x07\xff", 12, tags={339: [2]}), [[-1, 1], [-2048, 2047]]),
        ("4.tif", tiff(b"\xf1\x87", 4, tags={339: [2]}), [[-1, 1], [-8, 7]]),
        ("8.tif", tiff(b"\xff\x01\x80\x7f", tags={339: [2]}), [[-1, 1], [-128, 127]]),
        ("windows.pgm", b"P5\r\n2 1\r\n255\r\n\x01\x02", [[1, 2]]),
        ("wide.pgm", b"P5\r\n2 1\r\n65535\r\n\x01\x02\x03\x04", [[258, 772]]),
        ("ascii.ppm", b"P3\n2 1\n255\n1 2 3 4 5 6\n", [[[1, 4]], [[2, 5]], [[3, 6]]]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_samples_that_gdal_misreads_are_put_right(name, content, values):
    assert losses(name, content) == ""
    run("decode", "map.mapc", "-o", "out.tif")
    assert pixels_of("out.tif").tolist() == values


def test_a_word_for_no_data_does_not_hide_the_zeros():
    for text, nodata in (b"None\0", None), (b"0\0", 0):
        losses("in.tif", tiff(tags={42113: text}))
        run("decode", "map.mapc", "-fo", "out.tif")
        data = gdal.Open("out.tif")
        assert data.GetRasterBand(1).GetNoDataValue() == nodata


def needs(driver):
    return pytest.mark.skipif(not gdal.GetDriverByName(driver), reason=f"GDAL lacks {driver}")


def temperatures():
    kelvins = np.float32([[280, 290], [300, 500]])
    raster("in.tif", kelvins, (10, 1, 0, 50, 0, -1), change=lambda data: data.SetSpatialRef(crs(4326)))
    return gdal.Open("in.tif")


@needs("GRIB")
def test_grib_keeps_its_own_unit():
    product = "PDS_TEMPLATE_ASSEMBLED_VALUES=0 0 2 0 96 0 0 1 0 103 0 2 255 0 0"
    options = ["DISCIPLINE=0", "PDS_PDTN=0", product, "INPUT_UNIT=K", "DATA_ENCODING=IEEE_FLOATING_POINT"]
    gdal.GetDriverByName("GRIB").CreateCopy("in.grb2", temperatures(), options=options)
    round_trip("in.grb2", "out.tif")
    assert pixels_of("out.tif").tolist() == [[280, 290], [300, 500]]


@needs("netCDF")
def test_netcdf_values_outside_the_valid_range_are_kept_under_a_mask():
    gdal.GetDriverByName("netCDF").CreateCopy("in.nc", temperatures())
    data = gdal.OpenEx("in.nc", gdal.OF_MULTIDIM_RASTER | gdal.OF_UPDATE)
    variable = data.GetRootGroup().OpenMDArray("Band1")
    variable.CreateAttribute("valid_range", [2], gdal.ExtendedDataType.Create(gdal.GDT_Float32)).Write([0, 400])
    del variable, data
    assert "variables besides the grid" in losses("in.nc")
    run("decode", "map.mapc", "-o", "out.tif")
    data = gdal.Open("out.tif")
    assert data.ReadAsArray().tolist() == [[280, 290], [300, 500]]
    assert data.GetRasterBand(1).GetMaskBand().ReadAsArray().tolist() == [[255, 255], [255, 0]]


@pytest.mark.parametrize(
    "header, says",
    [
        ("ENVI\nsamples = 4\nlines = 4\nbands = 1\ndata type = 2\ninterleave = bsq\nbyte order = 0\n", "is truncated"),
        ("NROWS 4\nNCOLS 3\nNBITS 8\nBANDROWBYTES 4\nTOTALROWBYTES 4\n", "padding"),
    ],
    ids=["short", "padded"],
)
def test_bare_samples_that_do_not_match_their_header_are_refused(header, says):
    Path("in.hdr").write_text(header)
    Path("in.bil").write_bytes(bytes(range(16)))
    refused("encode", "in.bil", says=says)


def test_a_world_file_that_gdal_would_read_in_part_is_refused():
    PICTURE.save("in.png")
    Path("in.pgw").write_text("2\n0\n0\n-2\n500,000.5\n200\n")
    assert "in.pgw" in refused("encode", "in.png", says="500,000.5")
    Path("in.pgw").write_text("2,5\n0\n0\n-2,5\n101,25\n198,75\n")
    round_trip("in.png", "out.tif")
    assert gdal.Open("out.tif").GetGeoTransform() == (100, 2.5, 0, 200, 0, -2.5)


def test_a_bitmap_is_placed_by_its_world_file():
    Path("in.wld").write_text("2\n0\n0\n-2\n101\n199\n")
    assert losses("in.pbm", b"P1 2 1 0 1") == ""
    run("decode", "map.mapc", "-o", "out.tif")
    assert gdal.Open("out.tif").GetGeoTransform() == (100, 2, 0, 200, 0, -2)


GEOTIFF = {33550: (10.0, 10.0, 0.0), 33922: (0.0, 0.0, 0.0, 100.0, 200.0, 0.0)}
UTM_AND_NAVD88 = [1, 1, 0, 3, 1024, 0, 1, 1, 3072, 0, 1, 26910, 4096, 0, 1, 5703]
ODD_TIFFS = {
    "orientation 6": tiff(tags={274: [6]}),
    "TIFF tag 65000": tiff(tags={65000: b"private\0"}),
    "IPTC": tiff(tags={33723: b"rights\0"}),
    "scanner's make": tiff(tags={271: b"Acme\0"}),
    "CMYK": tiff(bytes(16), samples=4, colours=5),
    "YCbCr": tiff(bytes(12), samples=3, colours=6, tags={530: [1, 1]}),
    "least value is white": tiff(bytes(16), 32, colours=0, tags={339: [3]}),
    "palette beyond eight": tiff(colours=3, tags={320: list(range(1000, 1768))}),
    "EPSG:5703": tiff(tags=GEOTIFF | {34735: UTM_AND_NAVD88}),
}


@pytest.mark.parametrize("says", ODD_TIFFS)
def test_what_a_tiff_holds_beyond_gdals_reading_is_named(says):
    warnings = losses("in.tif", ODD_TIFFS[says])
    assert says in warnings and "--exact" in warnings


def test_tiff_samples_are_right_or_named_where_gdal_and_our_parser_differ():
    warnings = losses("in.tif", tiff(b"\0\0\1\0\0\2" * 2, 24, order=">"))
    run("decode", "map.mapc", "-o", "out.tif")
    assert (pixels_of("out.tif").tolist() == [[1, 2], [1, 2]]) != ("GDAL reads otherwise" in warnings)


def test_the_rights_and_the_profile_of_a_tiff_are_kept_without_a_word():
    tags = {274: [1], 315: b"Ann\0", 33432: b"CC BY\0"}
    assert losses("in.tif", tiff(bytes(32), 16, 4, colours=5, tags=tags)) == ""
    run("decode", "map.mapc", "-o", "out.tif")
    assert gdal.Open("out.tif").GetMetadata() == {"TIFFTAG_ARTIST": "Ann", "TIFFTAG_COPYRIGHT": "CC BY"}
    PICTURE.save("in.tif", icc_profile=b"profile" * 20)
    assert losses("in.tif") == ""
    run("decode", "map.mapc", "-fo", "out.tif")
    assert Image.open("out.tif").info["icc_profile"] == b"profile" * 20


def exif():
    tags = Image.Exif()
    tags[33432] = "CC BY"
    return tags


def texts(*pairs):
    chunks = PngImagePlugin.PngInfo()
    for pair in pairs:
        chunks.add_text(*pair)
    return chunks


ANIMATED = {"save_all": True, "append_images": [PICTURE.rotate(90)]}


@pytest.mark.parametrize(
    "name, mode, options, says",
    [
        ("in.jpg", "CMYK", {}, "CMYK"),
        ("in.jpg", "RGB", {"dpi": (400, 400)}, "400 dpi"),
        ("in.jpg", "RGB", {"extra": b"\xff\xed\0\x10Photoshop 3.0\0"}, "IPTC"),
        ("in.png", "RGB", {"dpi": (400, 400)}, "400 dpi"),
        ("in.png", "RGB", {"exif": exif()}, "EXIF"),
        ("in.png", "RGB", {"pnginfo": texts(("Source", "a"), ("Source", "b"))}, "texts named Source"),
        ("in.png", "RGB", ANIMATED, "later frames"),
        ("in.gif", "RGB", ANIMATED, "animation"),
        ("in.gif", "P", {"comment": b"CC BY"}, "comments"),
        ("in.webp", "RGB", {"exif": exif()}, "EXIF"),
        ("in.bmp", "RGB", {"dpi": (400, 400)}, "400 dpi"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_picture_holds_beyond_gdals_reading_is_named(name, mode, options, says):
    PICTURE.convert(mode).save(name, **options)
    assert says in losses(name)


def test_the_alpha_of_a_bmp_is_named_only_if_it_hides_something():
    picture = PICTURE.convert("RGBA")
    picture.save("in.bmp")
    assert losses("in.bmp") == ""
    picture.putpixel((3, 0), (0, 0, 0, 0))
    picture.save("in.bmp")
    assert "alpha" in losses("in.bmp")


def test_bytes_after_a_picture_and_the_header_of_a_greymap_are_named():
    PICTURE.save("in.jpg")
    for name, content in ("in.png", png(PICTURE)), ("in.jpg", Path("in.jpg").read_bytes()):
        assert "after its picture" in losses(name, content + b"a note")
    for content in b"P2\n# note\n2 1\n15\n1 2\n", b"P5\n# note\n2 1\n15\n\1\2":
        assert "its comments and the mark that its brightest value is 15" in losses("in.pgm", content)


def test_an_animated_webp_is_refused_as_such():
    PICTURE.save("in.webp", **ANIMATED)
    assert "--exact" in refused("encode", "in.webp", says="is an animation")


@pytest.mark.parametrize(
    "name",
    "a.tif a.png a.jpg a.gif a.bmp a.webp a.ppm a.img a.bil envi.dat a.asc a.xyz a.rst a.sdat".split(),
)
def test_an_ordinary_raster_draws_no_warning_and_gets_no_file_beside_it(name):
    bands = [1] * (3 if name in ("a.webp", "a.ppm") else 1)
    options = {"format": "ENVI"} if name == "envi.dat" else {}
    gdal.Translate(name, str(SAMPLES / "classes.tif"), srcWin=[0, 0, 64, 64], bandList=bands, **options)
    before = {*os.listdir(), "map.mapc"}
    assert losses(name) == ""
    assert set(os.listdir()) == before


@pytest.mark.parametrize(
    "sidecar", "in.clr in.tif.vat.dbf in.LYR in.sld in.rrd in.tab in.map in.tif.points in.prj in.tfw in.xml".split()
)
def test_a_sidecar_that_is_not_read_is_named_and_exact_keeps_it(sidecar):
    raster("in.tif", np.eye(4, dtype=np.uint8), (100, 2, 0, 200, 0, -2))
    Path(sidecar).write_text("1\n0\n0\n-1\n5\n5\n")
    assert f"the sidecar {sidecar}" in losses("in.tif")
    round_trip("in.tif", "out.tif", "--exact")
    assert Path("out" + sidecar.removeprefix("in")).read_text() == Path(sidecar).read_text()


def test_a_world_file_that_says_nothing_new_is_not_named():
    raster("in.tif", np.eye(4, dtype=np.uint8), (100, 2, 0, 200, 0, -2), options=["TFW=YES"])
    assert losses("in.tif") == ""


def test_the_styles_of_a_layer_are_named():
    gdal.VectorTranslate("in.shp", str(SAMPLES / "parcels.geojson"))
    for name in "in.lyr", "in.shp.xml", "in.clr":
        Path(name).write_text("style")
    assert "without the sidecar in.lyr and the sidecar in.shp.xml;" in losses("in.shp")
