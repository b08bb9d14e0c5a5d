"""Sample types, coders, masks, blocks and metadata."""

import functools
from pathlib import Path

import numpy as np
from helpers import SAMPLES, crs, info, pixels_of, raster
from osgeo import gdal

from .common import CASES, case, classes, encode, heights, kept, lose, output, random, shaded

TRANSFORM = (500_000.5, 30, 0.25, 4_100_000.75, -0.125, -20)


def with_holes(pixels, value, every=7):
    return np.where(heights(*pixels.shape[:-3:-1]) % every == 0, np.array(value, pixels.dtype), pixels)


def plain_raster(make, flags="", nodata=None, options=()):
    return kept("raster", raster("in.tif", make(), TRANSFORM, nodata, options), flags)


def add_raster(name, *arguments, **options):
    CASES[f"rasters/{name}"] = functools.partial(plain_raster, *arguments, **options)


def complex_heights():
    return heights() / 4 - 1j * np.sqrt(heights()[::-1])


def floats():
    """A band for each rule of the numeric coder's scale: decimal, binary and a table; and one of special values."""
    special = np.resize([np.nan, np.inf, -np.inf, -0.0, 5e-324, 1.7e308, -1.5], (16, 20))
    noise = random().integers(0, 9, (16, 20))
    bands = [(heights() * 9 + noise) / 100 - 50, np.sqrt(heights() + noise / 7), np.sqrt(heights() % 30 + 2), special]
    return with_holes(np.array(bands), -1e300)


def staggered_holes():
    """Each band has data where the one before has a hole, so `spread` is needed at holes."""
    return np.array([with_holes((heights(32, 24) * (i + 2) // 2).astype(np.int16), -9999, 3 + i) for i in range(3)])


def strokes_and_blobs(inks):
    pixels = pixels_of(SAMPLES / "linework.tif")[600:728, 600:728].copy()
    pixels = np.hstack([pixels, np.zeros_like(pixels)])
    for x, y in np.ndindex(6, 6):
        pixels[4 + 20 * y :, 132 + 20 * x :][:15, :15] = np.hypot(*np.ogrid[-7:8, -7:8]) < 4 + x / 3 + y / 2
    return pixels * (1 + np.arange(256, dtype=np.uint8) // 24 % inks)


def ramp(length):
    """Longer than a square of predictor weights, and of another character beyond it."""
    along = np.arange(length)
    return np.array([np.where(along < 2048, along + 3 * row, along % 9 * (row + 5) * 7) for row in range(4)], np.int16)


def many_classes():
    return (classes().astype(int) * 17 + np.arange(96) // 12 + 8 * (np.arange(80)[:, None] // 27)).astype(np.uint8)


def shaded_with_alpha():
    return np.array([*shaded(40).transpose(2, 0, 1), 255 - shaded(40)[::-1, :, 1] // 64], np.uint8)


WIDE = 0x0123_4567_89AB
add_raster("i8", lambda: (heights() % 200 - 100).astype(np.int8).view(np.uint8), options=["PIXELTYPE=SIGNEDBYTE"])
add_raster("u16", lambda: with_holes((heights() * 6 + 32000).astype(np.uint16), 65535), nodata=65535)
add_raster("i32", lambda: with_holes((heights() * -70001).astype(np.int32), -(2**31)), nodata=-(2**31))
add_raster("u32", lambda: (heights() ** 2 * 31 + 2**31).astype(np.uint32), nodata=2**32 - 1)
add_raster("i64", lambda: with_holes(heights() * -WIDE + heights()[::-1], 1 - 2**63), nodata=1 - 2**63)
add_raster("u64", lambda: with_holes((heights() * WIDE).astype(np.uint64) + 2**63, 2**64 - 2), nodata=2**64 - 2)
add_raster("f64", floats, "--method pixels", nodata=-1e300)
add_raster("cf32", lambda: complex_heights().astype(np.complex64), nodata=float("nan"))
add_raster("cf64", complex_heights, "--effort best")
add_raster("six-bands", lambda: np.array([heights() * (i + 1) % 251 for i in range(6)], np.uint8))
add_raster("holes-direct", staggered_holes, "--method pixels", nodata=-9999)
add_raster("holes-mixing", staggered_holes, "--method pixels --effort best", nodata=-9999)
add_raster("holes-regional", staggered_holes, "--method regional", nodata=-9999)
add_raster("weights-across", lambda: ramp(2200), "--method pixels")
add_raster("weights-down", lambda: ramp(2200).T.copy(), "--method pixels")
add_raster("lines-bilevel", lambda: strokes_and_blobs(1), "--method lines")
add_raster("lines-bilevel-inks", lambda: strokes_and_blobs(5), "--method lines --connectivity 4 --template two-pixel")
add_raster("borders-many", many_classes, "--method borders")
add_raster("borders-wide", lambda: np.array([classes() * np.int16(-999), classes()]), "--method borders")
add_raster("palette-many", many_classes, "--method pixels")
add_raster("palette-many-heavy", many_classes, "--method pixels --effort best")
add_raster("colours-rgba", shaded_with_alpha, "--method pixels", options=["PHOTOMETRIC=RGB", "ALPHA=YES"])
add_raster("colours-two", lambda: shaded(64).transpose(2, 0, 1)[:2].copy(), "--method pixels --effort best")
# With more data packets than parity packets, the Reed-Solomon code takes its other form.
add_raster("protect-long", lambda: random().integers(0, 256, (92, 92), np.uint8), "--protect parity")


@case("rasters/ci16", gdal.GDT_CInt16, 4)
@case("rasters/ci32", gdal.GDT_CInt32, 70001)
def complex_integers(kind, factor):
    gdal.Translate("in.tif", str(raster("real.tif", complex_heights() * factor)), outputType=kind)
    return kept("raster", "in.tif")


@case("rasters/mixed-types")
def mixed_types():
    raster("wide.tif", np.array([heights() % 256, -heights(), heights() // 3, heights() / 8], np.float32))
    source = "<SimpleSource><SourceFilename>wide.tif</SourceFilename><SourceBand>{}</SourceBand></SimpleSource>"
    kinds = enumerate(["Byte", "Int16", "Int16", "Float32"], 1)
    bands = "".join(f'<VRTRasterBand dataType="{kind}">{source.format(i)}</VRTRasterBand>' for i, kind in kinds)
    Path("in.vrt").write_text(f'<VRTDataset rasterXSize="20" rasterYSize="16">{bands}</VRTDataset>')
    encode("in.vrt")
    wide = output("raster", "wide.tif")
    wide["content"]["transform"] = None
    return [wide]


def add_mask(data, band, flags, pixels):
    data.GetRasterBand(band).CreateMaskBand(flags)
    data.GetRasterBand(band).GetMaskBand().WriteArray(pixels)


@case("rasters/mask-shared")
def shared_mask():
    def change(data):
        add_mask(
            data, 1, gdal.GMF_PER_DATASET, 255 * (classes(20, 16) != classes()[0, 0]) | 255 * np.tri(16, 20, -9, int)
        )

    return kept("raster", raster("in.tif", np.array([heights(), -heights()], np.int16), change=change))


@case("rasters/mask-per-band")
def own_masks():
    def change(data):
        add_mask(data, 1, 0, 255 * np.tri(16, 20))
        add_mask(data, 3, 0, heights() % 4 * 85)

    return kept("raster", raster("in.tif", np.array([heights() + i for i in range(3)], np.int16), change=change))


def four_blocks():
    """Regions across a seam, strokes, and regions in the far corner. The last blocks are cut to 821 by 790."""
    pixels = np.ones((2070, 2101), np.uint8)
    pixels[1240:1320, 1184:1280] = classes() + 2
    pixels[-80:, -96:] = classes() + 2
    pixels[:128, 1973:] += pixels_of(SAMPLES / "linework.tif")[600:728, 600:728]
    return pixels


@case("rasters/blocks")
def blocks():
    return kept("raster", raster("in.tif", four_blocks(), TRANSFORM))


@case("rasters/lost-byte", four_blocks, 99)
@case("rasters/lost-f32", lambda: np.tri(600, 601, dtype=np.float32), -0.1)
@case("rasters/lost-u64", lambda: np.tri(600, 601, dtype=np.uint64), 2**64 - 3)
@case("rasters/lost-masked", lambda: np.tri(600, 601, dtype=np.int16) - 5, None)
def lost_raster(make, nodata):
    def write(path, pixels, mask):
        change = None if nodata else lambda data: add_mask(data, 1, gdal.GMF_PER_DATASET, mask)
        return raster(path, pixels, TRANSFORM, nodata, change=change)

    pixels = make()
    mask = np.full(pixels.shape, 255, np.uint8)
    mask[100:500, 200:210] = 0
    encode(write("in.tif", pixels, mask))
    lose(1)
    width, height = info("case.mapc")["block_size"]
    second = np.s_[:height, width : 2 * width] if width < pixels.shape[1] else np.s_[height : 2 * height]
    pixels[second] = nodata or 0
    mask[second] = 0
    return [output("raster", write("holed.tif", pixels, mask))]


def dated_crs(code, epoch, axes):
    system = crs(code)
    system.SetCoordinateEpoch(epoch)
    system.SetDataAxisToSRSAxisMapping(axes)
    return system


def attribute_table():
    table = gdal.RasterAttributeTable()
    table.SetTableType(gdal.GRTT_ATHEMATIC)
    table.SetLinearBinning(-0.5, 2.25)
    table.CreateColumn("count", gdal.GFT_Integer, gdal.GFU_PixelCount)
    table.CreateColumn("low", gdal.GFT_Real, gdal.GFU_Min)
    table.CreateColumn("cover", gdal.GFT_String, gdal.GFU_Name)
    for row, (count, low, cover) in enumerate([(70000, 0.125, "forêt"), (-3, -7.5, "sea")]):
        table.SetValueAsInt(row, 0, count)
        table.SetValueAsDouble(row, 1, low)
        table.SetValueAsString(row, 2, cover)
    return table


def describe_band(band, number):
    band.SetScale(0.25 * number)
    band.SetOffset(-100.5 - number)
    band.SetUnitType(f"unit {number}")
    band.SetDescription(f"description {number}")
    band.SetCategoryNames([f"zero {number}", "", "два"])
    band.SetMetadata({"BAND_TAG": f"default {number}"})
    band.SetMetadata({"SENSOR": f"named {number}"}, "BAND_DOMAIN")


def describe_dataset(data):
    data.SetMetadata({"AUTHOR": "Zoë", "EQUATION": "a=b"})
    data.SetMetadata({"SHEET": "7", "EDITION": "third"}, "SURVEY")
    data.SetMetadata(['<notes lang="en"><note>kept</note></notes>'], "xml:notes")


@case("rasters/metadata")
def raster_metadata():
    """A PNG file's sidecar holds an axis order, and control points beside a geotransform, but no named domain."""
    data = gdal.GetDriverByName("MEM").Create("", 24, 18)
    data.SetGeoTransform((47.5, 0.03, 0.001, 11.25, -0.002, -0.02))
    data.SetSpatialRef(dated_crs(9000, 2021.25, [1, 2]))
    points = [
        gdal.GCP(10.5 + i, 20.5 - i, 30.5 * i + 3, 1.25 + i, 2.75 * i + 4, f"note {i}", f"id {i}") for i in (1, 2)
    ]
    data.SetGCPs(points, crs(4979))
    band = data.GetRasterBand(1)
    band.WriteArray(classes(24, 18) % 4)
    band.SetNoDataValue(3)
    colours = gdal.ColorTable()
    for i, entry in enumerate([(1, 2, 3, 254), (40, 50, 60, 70), (200, 210, 220, 255), (7, 8, 9, 0)]):
        colours.SetColorEntry(i, entry)
    band.SetColorTable(colours)
    band.SetColorInterpretation(gdal.GCI_PaletteIndex)
    band.SetDefaultRAT(attribute_table())
    describe_band(band, 1)
    describe_dataset(data)
    gdal.GetDriverByName("PNG").CreateCopy("in.png", data, options=["NBITS=2"])
    gdal.Open("in.png").BuildOverviews("NEAREST", [2, 3])
    return kept("raster", "in.png")


@case("rasters/metadata-bands")
def band_metadata():
    def change(data):
        data.SetSpatialRef(crs(32633))
        describe_dataset(data)
        for number, interpretation in enumerate([gdal.GCI_GrayIndex, gdal.GCI_HueBand, gdal.GCI_CyanBand], 1):
            data.GetRasterBand(number).SetColorInterpretation(interpretation)
            describe_band(data.GetRasterBand(number), number)
        data.GetRasterBand(2).SetDefaultRAT(attribute_table())

    pixels = np.array([heights() // (i + 1) % 32 for i in range(3)], np.uint8)
    raster("in.tif", pixels, TRANSFORM, 31, ["NBITS=5", "PHOTOMETRIC=MINISBLACK"], change)
    gdal.Open("in.tif", gdal.GA_Update).BuildOverviews("NEAREST", [2, 4])
    return kept("raster", "in.tif")
