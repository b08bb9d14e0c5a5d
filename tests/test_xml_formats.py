"""KML, GPX, GML and GeoRSS. ElementTree, Python's json module and SQLite judge what comes back."""

import json
import os
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from helpers import SAMPLES, encode, features, info, query, refused, round_trip, run
from osgeo import gdal

POINT = "<Point><coordinates>15.4,47.1</coordinates></Point>"
PLACEMARK = f"<Placemark>{POINT}</Placemark>"
GML_POINT = '<a:place><gml:Point srsName="EPSG:32633"><gml:pos>1 2</gml:pos></gml:Point></a:place>'


def kml(body):
    namespaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    return f"<kml {namespaces}>\n<Document>{body}</Document></kml>"


def gpx(body):
    namespaces = 'xmlns="http://www.topografix.com/GPX/1/1" xmlns:t="http://example.org/device"'
    return f'<gpx version="1.1" creator="a watch" {namespaces}>\n{body}</gpx>'


def gml(*bodies, place=GML_POINT):
    namespaces = 'xmlns:a="urn:a" xmlns:gml="http://www.opengis.net/gml" xmlns:xlink="http://www.w3.org/1999/xlink"'
    members = "".join(f"<gml:featureMember><a:well>{body}{place}</a:well></gml:featureMember>" for body in bodies)
    return f"<a:FeatureCollection {namespaces}>\n{members}</a:FeatureCollection>"


def save(name, text, encoding="utf-8", declared=None, before=""):
    Path(name).write_text(f'{before}<?xml version="1.0" encoding="{declared or encoding}"?>{text}', encoding)
    return name


def as_geojson(*flags):
    run("decode", "map.mapc", "-o", "out.geojson", "--force", *flags)
    return json.loads(Path("out.geojson").read_text("utf-8"))["features"]


def warnings_of(source, *flags):
    return run("encode", source, "-o", "map.mapc", "--force", *flags).err


NAMED = {
    "kml": (lambda name: kml(f"<Placemark><name>{name}</name>{POINT}</Placemark>"), "in", "Name"),
    "gpx": (lambda name: gpx(f'<wpt lat="1" lon="2"><name>{name}</name></wpt>'), "waypoints", "name"),
    "gml": (lambda name: gml(f"<a:title>{name}</a:title>"), "well", "title"),
}


@pytest.mark.parametrize("extension", NAMED)
@pytest.mark.parametrize(
    "name, saving",
    [
        ("Mühle €", {"encoding": "windows-1252"}),
        ("Мельница", {"encoding": "KOI8-R"}),
        ("水車小屋の表", {"encoding": "Shift_JIS"}),
        ("Mühle", {"encoding": "UTF-16"}),
        ("Mühle", {"encoding": "utf-8-sig", "declared": "UTF-16"}),
        ("Mühle", {"declared": "ISO-8859-1", "before": "\r\n  "}),
    ],
    ids=str,
)
def test_xml_is_read_in_its_own_encoding(extension, name, saving):
    document, layer, field = NAMED[extension]
    assert warnings_of(save(f"in.{extension.upper()}", document(name), **saving)) == ""
    assert as_geojson("--layer", layer)[0]["properties"][field] == name


def test_a_wrong_declaration_draws_a_guess_that_can_be_overruled():
    source = save("in.kml", NAMED["kml"][0]("Mühle"), "cp1252", declared="UTF-8")
    assert "--encoding" in warnings_of(source)
    assert as_geojson()[0]["properties"]["Name"] == "Mühle"
    encode(source, "--encoding", "CP1251")
    assert as_geojson()[0]["properties"]["Name"] == "Mьhle"


def test_a_character_that_the_encoding_lacks_is_kept():
    encode(save("in.kml", NAMED["kml"][0]("Mühle &#x416;"), "windows-1252"))
    assert as_geojson()[0]["properties"]["Name"] == "Mühle Ж"


@pytest.mark.parametrize(
    "name, text, says",
    [
        ("a.kml", kml("<Placemark><name>this & that</name></Placemark>"), "XML on line 2"),
        ("a.kml", kml("<Placemark><name>&nbsp;</name></Placemark>"), "&nbsp;"),
        ("a.kml", kml(PLACEMARK.replace("15.4,47.1", "15,4,47,1")), "decimal points on line 2"),
        ("a.kml", kml(PLACEMARK.replace(",", " ")), "decimal points on line 2"),
        ("a.kml", kml(PLACEMARK)[:-6], "is truncated"),
        ("a.kml", kml(PLACEMARK) * 2, "a second document"),
        ("a.kml", kml("<Folder>" * 5000), "nested"),
        ("a.kml", kml("<NetworkLink><Link><href>b.kml</href></Link></NetworkLink>"), "only network links"),
        ("a.gpx", gpx('<wpt lat="north" lon="2"/>'), "is no number on line 2"),
        ("a.gml", gml("", place=GML_POINT.replace("1 2", "1,5 2,5")), "decimal commas on line 2"),
        ("a.gml", gml("<a:n>1</a:m>"), "XML on line 2"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_refused_with_its_cause(name, text, says):
    refused("encode", save(name, text), says=says)


def test_kml_keeps_every_value_of_a_placemark():
    schema = '<Schema id="s"><SimpleField name="n" type="int"/><SimpleField name="f" type="float"/></Schema>'
    typed = {"n": "3000000000", "f": "n/a", "undeclared": "x"}
    values = "".join(f'<SimpleData name="{name}">{value}</SimpleData>' for name, value in typed.items())
    data = '<Data name="name"><value>other</value></Data><Data name="post code"><value> 007</value></Data>'
    data = f'<ExtendedData><SchemaData schemaUrl="#s">{values}</SchemaData>{data}</ExtendedData>'
    own = "<name>well</name><address>Hill 1</address><description>a <b>deep</b> one</description>"
    time = "<TimeSpan><begin>2020-05</begin><end>2020-06-01T10:00:00+02:00</end></TimeSpan>"
    assert warnings_of(save("in.kml", kml(f'{schema}<Placemark id="w">{own}{time}{data}{POINT}</Placemark>'))) == ""
    wanted = {"Name": "well", "name2": "other", "address": "Hill 1", "description": "a <b>deep</b> one", "id": "w"}
    wanted |= {**typed, "n": 3000000000, "post code": " 007", "begin": "2020-05", "end": "2020-06-01T10:00:00+02:00"}
    assert as_geojson()[0]["properties"].items() >= wanted.items()


def test_kml_keeps_every_hole_and_takes_blanks_around_commas():
    rings = [[[0, 0], [9, 0], [9, 9], [0, 0]], [[2, 1], [3, 2], [3, 1], [2, 1]], [[5, 1], [6, 2], [6, 1], [5, 1]]]
    texts = (" ".join(f"{x} , {y}" for x, y in ring) for ring in rings)
    outer, *holes = (f"<LinearRing><coordinates>{text}</coordinates></LinearRing>" for text in texts)
    boundaries = f"<outerBoundaryIs>{outer}</outerBoundaryIs><innerBoundaryIs>{''.join(holes)}</innerBoundaryIs>"
    shape = f"<MultiGeometry><Polygon>{boundaries}</Polygon></MultiGeometry>"
    encode(save("in.kml", kml(f"<Placemark>{shape}</Placemark>")))
    assert as_geojson()[0]["geometry"] == {"type": "MultiPolygon", "coordinates": [rings]}


@pytest.mark.parametrize(
    "body, says",
    [
        ("<Style><BalloonStyle><text>$[name]</text></BalloonStyle></Style>", "styles"),
        ("<Placemark><gx:Track><when>2020-01-01</when><gx:coord>1 2 3</gx:coord></gx:Track></Placemark>", "times"),
        ("<Folder><Folder></Folder></Folder>", "nesting"),
        ("<GroundOverlay><Icon><href>a.png</href></Icon></GroundOverlay>", "overlays"),
        ("<NetworkLink><Link><href>b.kml</href></Link></NetworkLink>", "network links"),
        ("<Placemark><LookAt><range>5</range></LookAt></Placemark>", "viewpoints"),
        ("<Placemark>" + "".join(f"<address>{n}</address>" for n in range(20)) + "</Placemark>", "values of address"),
        ("<Placemark><Region><Lod/></Region></Placemark>", "<Region>"),
    ],
    ids=lambda value: value[:20],
)
def test_kml_names_what_its_layers_do_not_hold(body, says):
    warnings = warnings_of(save("in.kml", kml(PLACEMARK + body)), "--quiet")
    assert says in warnings and "--exact" in warnings


def test_the_colour_of_a_shared_style_comes_back():
    style = '<Style id="a"><IconStyle><color>ff11aa22</color></IconStyle></Style>'
    style += '<StyleMap id="b"><Pair><key>normal</key><styleUrl>#a</styleUrl></Pair></StyleMap>'
    round_trip(save("in.kml", kml(f"{style}<Placemark><styleUrl>#b</styleUrl>{POINT}</Placemark>")), "out.kml")
    assert ElementTree.parse("out.kml").findtext(".//{*}IconStyle/{*}color") == "ff11aa22"


def test_each_folder_is_a_layer_and_a_kmz_names_its_pictures():
    with zipfile.ZipFile("in.kmz", "w") as kmz:
        kmz.writestr("files/tent.png", "pixels")
        kmz.writestr("trip.kml", kml(f"<Folder><name>camps</name>{PLACEMARK}</Folder>" * 2))
    assert "files/tent.png" in warnings_of("in.kmz")
    assert [layer["name"] for layer in info("map.mapc")["layers"]] == ["camps", "camps (#2)"]


@pytest.mark.parametrize("name", ["in.kml", "in.kmz", "in.gml"])
def test_what_gdal_writes_is_read_as_gdal_reads_it(name):
    gdal.VectorTranslate(name, str(SAMPLES / "parcels.geojson"))
    assert warnings_of(name) == ""
    run("decode", "map.mapc", "-o", "out.gpkg")
    for (_, wanted, wanted_shape), (_, found, shape) in zip(features(name), features("out.gpkg"), strict=True):
        assert shape == wanted_shape and found.items() >= wanted.items()


TRIP = gpx(
    """<metadata><name>A &amp; B</name><author><email id="a" domain="b.org"/></author></metadata>
    <wpt lat="47.123456789012" lon="15"><time>2020-01-01T10:00:00.123456Z</time>
    <link href="a"><text>first</text></link><link href="b"/><link href="c"/>
    <extensions><t:code kind="post">007</t:code></extensions></wpt>
    <rte><name>empty</name></rte><rte><name>up</name><rtept lat="1" lon="2"><name>start</name></rtept></rte>
    <trk><name>run</name><extensions><t:colour>Red</t:colour></extensions><trkseg/><trkseg>
    <trkpt lat="47.1" lon="15.1"><ele>5.25</ele><time>2020-01-01T10:00:01Z</time>
    <extensions><t:data><t:hr>141</t:hr><t:cad>80</t:cad></t:data></extensions></trkpt>
    <trkpt lat="47.2" lon="15.2"/></trkseg><trkseg><trkpt lat="0" lon="0"/></trkseg><trkseg/></trk>
    <trk><trkseg><trkpt lat="3" lon="4"/></trkseg></trk><trk><name>planned</name></trk>
    <extensions><t:serial>12</t:serial></extensions>"""
)


def test_gpx_comes_back_with_each_track_once_and_all_its_extensions():
    assert warnings_of(save("in.gpx", TRIP)) == ""
    assert run("decode", "map.mapc", "-o", "out.gpx").err == ""
    source, copy = (ElementTree.canonicalize(from_file=name, strip_text=True) for name in ("in.gpx", "out.gpx"))
    assert copy == source


def test_one_layer_of_a_gpx_file_can_be_had_alone():
    encode(save("in.gpx", TRIP))
    assert as_geojson("--layer", "track_points")[0]["properties"]["t_hr"] == 141
    for layer in "tracks", "track_points":
        run("decode", "map.mapc", "--layer", layer, "-o", f"{layer}.gpx")
        points = ElementTree.parse(f"{layer}.gpx").findall("{*}trk/{*}trkseg/{*}trkpt")
        assert [point.get("lat") for point in points] == ["47.1", "47.2", "0", "3"]


def test_gml_keeps_codes_and_attributes_and_leaves_no_file_beside_it():
    codes = "<a:code>007</a:code><a:long>12345678901234567890</a:long><a:phone>+4312</a:phone>"
    assert warnings_of(save("in.gml", gml(f'{codes}<a:depth>1.5</a:depth><a:owner xlink:href="#p"/>'))) == ""
    run("decode", "map.mapc", "-o", "out.gpkg")
    found = query("out.gpkg", "SELECT code, long, phone, depth, owner_href FROM well")
    assert found == [("007", "12345678901234567890", "+4312", 1.5, "#p")]
    Path("in.txt").write_text("a namesake, for which --exact asks GDAL")
    run("verify", "map.mapc", "--against", "in.gml")
    encode("in.gml", "--exact")
    assert sorted(os.listdir()) == ["in.gml", "in.txt", "map.mapc", "out.gpkg"]


def test_gml_names_what_gdal_has_no_place_for():
    assert "geometries" in warnings_of(save("a.gml", gml(GML_POINT.replace("place", "label"))))
    assert "coordinate systems" in warnings_of(save("b.gml", gml("", "").replace("32633", "32634", 1)))
    gdal.VectorTranslate("c.gml", str(SAMPLES / "parcels.geojson"))
    Path("c.gml").write_text(Path("c.gml").read_text().replace("<ogr:number>", "<ogr:note>x</ogr:note><ogr:number>", 1))
    assert "<ogr:note>" in warnings_of("c.gml")


def test_georss_names_its_feed_and_the_codes_that_become_numbers():
    item = "<item><title>a</title><code>007</code><georss:point>47 15</georss:point></item>"
    channel = f"<channel><title>news</title>{item}</channel>"
    warnings = warnings_of(save("in.xml", f'<rss xmlns:georss="http://www.georss.org/georss">{channel}</rss>'))
    assert "feed" in warnings
    # Later releases of GDAL keep the text.
    assert ("numbers in code" in warnings) == (as_geojson()[0]["properties"]["code"] != "007")
