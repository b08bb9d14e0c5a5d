"""MapInfo's formats and DXF, whose shapes are richer than simple features."""

from pathlib import Path

import pytest
from helpers import SAMPLES, query, refused, round_trip, run
from osgeo import gdal, ogr

HEADER = """Version 300
Charset "WindowsLatin1"
Delimiter ","
CoordSys Earth Projection 8, 104, "m", 15, 0, 0.9996, 500000, 0
Columns 2
  text Char(20)
  number Decimal(20,0)
Data
"""
POINT = "Point 537835 5233067\n"


def mif(shapes=POINT, rows='"Mühle",1\n', encoding="cp1252"):
    Path("in.mif").write_text(HEADER + shapes, encoding)
    if rows is not None:
        Path("in.mid").write_text(rows, encoding)
    return "in.mif"


@pytest.mark.parametrize("copy", ["out.mif", "out.tab", "out.gpkg"])
def test_a_mif_keeps_its_coordinate_system(copy):
    round_trip(mif(), copy)
    data = ogr.Open(copy)
    assert data.GetLayer(0).GetSpatialRef().GetUTMZone() == 33


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-8-sig", "utf-16"])
def test_a_mif_is_read_in_the_encoding_that_an_editor_gave_it(encoding):
    assert run("encode", mif(encoding=encoding)).err == ""
    run("decode", "in.mapc", "-o", "out.gpkg")
    assert query("out.gpkg", 'SELECT text FROM "in"') == [("Mühle",)]


def test_a_mif_whose_rows_do_not_match_its_shapes_is_refused():
    refused("encode", mif(rows=None), says="in.mid")
    refused("encode", mif(rows='"a",1\n"b",2\n'), says="has 1 shape, but its .mid file has 2 rows")


def test_a_mif_names_its_curves_and_long_numbers():
    warnings = run("encode", mif("Ellipse 1 2 3 4\n", '"a",1234567890123456789\n'), "--quiet").err
    assert "curves" in warnings and "digits of the field number" in warnings and "--exact" in warnings


def test_a_table_names_its_texts_and_a_plain_one_nothing():
    gdal.VectorTranslate("plain.tab", str(SAMPLES / "parcels.geojson"))
    assert run("encode", "plain.tab").err == ""
    gdal.VectorTranslate("texts.tab", mif('Text "hill"\n 1 2 3 4\n'))
    assert "the boxes of its texts" in run("encode", "texts.tab").err


@pytest.mark.parametrize(
    "entity, says",
    [("CIRCLE 10 1 20 2 40 3", "curves"), ("XLINE 10 1 20 2", "XLINE"), ("POINT 10 1 20 2 1001 APP", "extended data")],
)
def test_a_drawing_names_what_is_not_a_plain_shape(entity, says):
    Path("in.dxf").write_text(f"0 SECTION 2 ENTITIES 0 POINT 10 1 20 2 0 {entity} 0 ENDSEC 0 EOF ".replace(" ", "\n"))
    assert says in run("encode", "in.dxf").err


def test_a_drawing_of_plain_lines_draws_no_warning():
    line = '{"type": "LineString", "coordinates": [[1, 2], [3, 4]]}'
    gdal.VectorTranslate("in.dxf", line)
    assert run("encode", "in.dxf").err == ""
