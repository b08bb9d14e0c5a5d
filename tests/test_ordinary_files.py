"""Files that GDAL reads or writes wrongly in a way of their own."""

import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely.wkb
from helpers import encode, features, pixels_of, raster, refused, round_trip, run
from osgeo import gdal, ogr
from PIL import Image
from test_vector_outputs import POINT, geojson


def written(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def rows(path, layer=0):
    return [fields for _, fields, _ in features(path, layer)]


def places(path):
    return [shapely.wkb.loads(geometry).coords[0][:2] for _, _, geometry in features(path)]


def test_every_layer_of_an_openstreetmap_file_is_read():
    text = """<?xml version="1.0"?><osm version="0.6"><node id="1" lat="47" lon="15"/><node id="2" lat="48" lon="15"/>
    <node id="4" lat="48" lon="16"><tag k="amenity" v="pub"/></node>
    <way id="3"><nd ref="1"/><nd ref="2"/><tag k="highway" v="path"/></way>
    <way id="5"><nd ref="1"/><nd ref="2"/><nd ref="4"/><nd ref="1"/><tag k="building" v="yes"/></way></osm>"""
    round_trip(written("in.osm", text), "out.gpkg")
    assert [len(features("out.gpkg", layer)) for layer in ("points", "lines", "multipolygons")] == [1, 1, 1]


def drawing(x="1.5"):
    header = ["0", "SECTION", "2", "HEADER", "9", "$DWGCODEPAGE", "3", "ANSI_1252", "0", "ENDSEC"]
    text = ["0", "TEXT", "8", "Straße", "10", x, "20", "2", "40", "1", "1", "Müller"]
    return "\n".join([*header, "0", "SECTION", "2", "ENTITIES", *text, "0", "ENDSEC", "0", "EOF", ""])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("output", ["out.gpkg", "out.dxf"])
def test_a_drawings_text_is_right_whichever_encoding_it_has(encoding, output):
    round_trip(written("in.dxf", drawing(), encoding), output)
    assert [(row["Layer"], row["Text"]) for row in rows(output)] == [("Straße", "Müller")]


def test_a_decimal_comma_in_a_drawing_is_refused():
    refused("encode", written("in.dxf", drawing("1,5")), says="1,5 on line 20")


@pytest.mark.parametrize("output", ["out.bil", "out.gpkg", "out.asc", "out.nc"])
def test_rows_from_the_south_keep_their_places_in_a_format_that_has_north_up(output):
    pixels = np.arange(12, dtype=np.int16).reshape(3, 4)
    assert "pixel values" not in round_trip(raster("in.tif", pixels, (100, 10, 0, 200, 0, 10)), output)
    assert gdal.Open(output).GetGeoTransform() == (100, 10, 0, 230, 0, -10)
    assert (pixels_of(output) == pixels[::-1]).all()


def test_a_vrt_whose_table_gdal_misreads_is_refused():
    source = '<SrcDataSource relativeToVRT="1">t.csv</SrcDataSource>'
    written("in.vrt", f'<OGRVRTDataSource><OGRVRTLayer name="t">{source}</OGRVRTLayer></OGRVRTDataSource>')
    written("t.csv", 'id,size\n1,4" pipe\n2,none\n3,6" pipe\n')
    refused("encode", "in.vrt", says="3 rows")
    written("t.csv", "id,size\n1,4\n2,none\n3,6\n")
    round_trip("in.vrt", "out.gpkg")
    assert len(rows("out.gpkg")) == 3


def test_a_text_that_a_format_turns_into_another_number_is_named():
    assert "values of the field ele" in round_trip(geojson([POINT], {"ele": "high"}), "out.gpx")
    assert "values of the field ele" not in round_trip(geojson([POINT], {"ele": "12.5"}), "copy.gpx")


def test_a_number_that_a_shapefile_cuts_short_is_named():
    assert "values of the field v" in round_trip(geojson([POINT], {"v": 1e30}), "out.shp")


def test_blank_numbers_of_a_mif_file_are_named():
    written("in.mif", 'Version 300\nDelimiter ","\nColumns 2\n n Char(9)\n i Integer\nData\nPoint 1 2\n')
    written("in.mid", '"a",\n')
    assert "the blanks of the field i" in run("encode", "in.mif", "--quiet").err


def test_a_word_for_envis_nodata_value_is_not_zero():
    Path("in.dat").write_bytes(bytes(4))
    written("in.hdr", "ENVI\nsamples = 2\nlines = 2\nbands = 1\ndata type = 1\ndata ignore value = NA\n")
    round_trip("in.dat", "out.tif")
    assert gdal.Info("out.tif", format="json")["bands"][0].get("noDataValue") is None


def test_a_gpx_file_with_one_kind_of_thing_fits_a_format_of_one_layer():
    point = '<wpt lat="47" lon="15"><name>a</name></wpt>'
    track = '<trk><trkseg><trkpt lat="47" lon="15"/><trkpt lat="48" lon="16"/></trkseg></trk>'
    gpx = '<gpx version="1.1">{}</gpx>'.format
    assert "layer" not in round_trip(written("in.gpx", gpx(point)), "points.geojson")
    assert places("points.geojson") == [(15, 47)]
    assert "the layer track_points" in round_trip(written("in.gpx", gpx(track)), "track.geojson")
    assert len(features("track.geojson")) == 1
    refused("decode", encode(written("in.gpx", gpx(point + track))), "-o", "both.geojson", says="only one layer")


def test_a_flatgeobuf_file_without_features_is_readable():
    round_trip(geojson([]), "empty.fgb")
    run("decode", encode(geojson([POINT])), "--bbox", 0, 0, 1, 1, "-o", "outside.fgb")
    assert features("empty.fgb") == features("outside.fgb") == []


@pytest.mark.parametrize("output", ["out.tab", "out.mif"])
def test_mapinfo_takes_long_integers_and_layers_without_fields(output):
    round_trip(geojson([POINT], {"k": 3_000_000_000}), output)
    assert rows(output) == [{"k": 3_000_000_000}]
    bare = {"type": "FeatureCollection", "features": [{"type": "Feature", "properties": {}, "geometry": POINT}] * 2}
    round_trip(written("bare.geojson", json.dumps(bare)), f"bare-{output}")
    assert rows(f"bare-{output}") == [{"FID": 1}, {"FID": 2}]


@pytest.mark.parametrize("output", ["out.kml", "out.gpx"])
def test_metres_without_a_system_are_not_written_as_degrees(output):
    refused("decode", encode(written("in.csv", "x,y\n500000,5200000\n")), "-o", output, says="is not in degrees")


def test_a_name_and_a_description_become_the_elements_of_gpx():
    round_trip(geojson([POINT], {"Name": "Graz", "description": "town"}), "out.gpx")
    assert "<name>Graz</name>" in Path("out.gpx").read_text() and "<desc>town</desc>" in Path("out.gpx").read_text()


def test_an_older_world_file_beside_a_new_bitmap_is_named():
    encode(raster("in.tif", np.ones((2, 2), np.uint8), None))
    written("out.bpw", "10\n0\n0\n-10\n500\n600\n")
    assert "the older out.bpw" in run("decode", "map.mapc", "-o", "out.bmp").err


def test_a_description_that_is_cut_off_is_named():
    Image.new("L", (2, 2)).save("in.png")
    written("in.png.aux.xml", "<PAMDataset><SRS>EPSG:43")
    assert "the sidecar in.png.aux.xml" in run("encode", "in.png").err


def test_a_shapefiles_code_page_does_not_hold_for_a_geopackage_made_from_it():
    gdal.VectorTranslate("in.shp", geojson([POINT], {"name": "Müller"}))
    gdal.VectorTranslate("in.gpkg", "in.shp")
    assert "claims" not in run("encode", "in.gpkg", "-o", "map.mapc").err
    run("decode", "map.mapc", "-o", "out.geojson")
    assert rows("out.geojson") == [{"name": "Müller"}]


def test_a_zipped_raster_is_read_with_its_world_file():
    pixels = np.arange(6, dtype=np.uint8).reshape(2, 3)
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.write(raster("a.tif", pixels, None))
        archive.writestr("a.tfw", "10\n0\n0\n-10\n505\n595\n")
        archive.writestr("readme", "a map")
    assert "the file readme;" in run("encode", "in.zip", "-o", "map.mapc").err
    run("decode", "map.mapc", "-o", "out.tif")
    assert (pixels_of("out.tif") == pixels).all() and gdal.Open("out.tif").GetGeoTransform()[::3] == (500, 600)


@pytest.mark.parametrize("name", ["in.geojson.gz", "in.csv.gz"])
def test_gzipped_text_is_read(name):
    text = Path(geojson([POINT])).read_bytes() if "json" in name else b"name,lon,lat\nGraz,15,47\n"
    Path(name).write_bytes(gzip.compress(text))
    round_trip(name, "out.gpkg")
    assert places("out.gpkg") == [(15, 47)]
    Path(name).write_bytes(gzip.compress(text)[:-12])
    refused("encode", name, "-o", "cut.mapc", says=name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_spreadsheets_text_file_with_coordinates_is_a_table(encoding):
    round_trip(written("in.txt", "name\tlat\tlon\r\nGraz\t47\t15\r\n", encoding), "out.gpkg")
    assert places("out.gpkg") == [(15, 47)]


@pytest.mark.parametrize(
    "header", ["latitud,longitud", "Breitengrad,Längengrad", "lat_wgs84,lon_wgs84", "location-lat,location-long"]
)
def test_other_names_of_degrees_give_points(header):
    round_trip(written("in.csv", f"{header}\n47,15\n"), "out.gpkg")
    assert places("out.gpkg") == [(15, 47)] and ogr.Open("out.gpkg").GetLayerCount() == 1
