"""Tables as people save and type them. Python's own csv module and SQLite judge what comes back."""

import csv
import json
import os
import zipfile
from pathlib import Path

import pytest
from helpers import crs, encode, info, query, read_tree, refused, round_trip, run, write_tree
from osgeo import ogr

WELLS = [["id", "name", "lon", "lat"], ["007", "Mühle, upper", "15.4395", "47.0707"], ["2", " weir ", "-15.25", "-7"]]


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def save(name, rows, encoding="utf-8", above="", **dialect):
    with open(name, "w", newline="", encoding=encoding) as file:
        file.write(above)
        csv.writer(file, **dialect).writerows(rows)
    return name


def table(text, name="in.csv"):
    Path(name).write_bytes(text.encode())
    return name


def shapes(path):
    data = ogr.Open(path)
    return [feature.geometry() and feature.geometry().ExportToIsoWkt() for feature in data.GetLayer(0)]


def epsg_code(path):
    data = ogr.Open(path)
    system = data.GetLayer(0).GetSpatialRef()
    return system and system.GetAuthorityCode(None)


@pytest.mark.parametrize(
    "saving",
    [
        {},
        {"delimiter": ";", "encoding": "utf-8-sig"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"delimiter": "|", "encoding": "utf-16-be", "lineterminator": "\r"},
        {"quoting": csv.QUOTE_ALL, "lineterminator": "\n\n"},
        {"above": "sep=,\r\n"},
        {"above": '"sep=;"\r\n', "delimiter": ";"},
    ],
    ids=str,
)
def test_a_table_is_the_same_however_it_was_saved(saving):
    assert run("encode", save("IN.CSV", WELLS, **saving), "-o", "map.mapc").err == ""
    assert run("decode", "map.mapc", "-o", "out.csv").err == ""
    assert rows_of("out.csv") == WELLS
    assert run("decode", "map.mapc", "-o", "out.gpkg").err == ""
    assert shapes("out.gpkg") == ["POINT (15.4395 47.0707)", "POINT (-15.25 -7)"]
    assert epsg_code("out.gpkg") == "4326"


def test_a_legacy_encoding_keeps_its_bytes_in_csv_and_is_converted_for_others():
    round_trip(save("in.csv", WELLS, "cp1252", lineterminator="\n"), "out.csv")
    assert Path("out.csv").read_bytes() == Path("in.csv").read_bytes()
    run("decode", "map.mapc", "-o", "out.gpkg")
    assert query("out.gpkg", 'SELECT name FROM "in"')[0] == ("Mühle, upper",)


@pytest.mark.parametrize("above", ["Wells, 2020\n\n", "Wells, 2020,,\n,,,\n", "# Wells, 2020\n# by hand\n"])
def test_a_title_above_the_header_becomes_a_tag(above):
    assert "line 3 is read as the header" in run("encode", save("in.csv", WELLS, above=above), "-o", "map.mapc").err
    assert "TITLE" in run("decode", "map.mapc", "-o", "out.csv").err
    assert rows_of("out.csv") == WELLS
    run("decode", "map.mapc", "-o", "out.gpkg")
    data = ogr.Open("out.gpkg")
    assert "Wells, 2020" in data.GetLayer(0).GetMetadataItem("TITLE")


def test_inch_marks_are_text():
    names = ["weir", 'pipe 4" east', "well", '"Big" Lake', 'pipe 6"', "tank"]
    source = table("id,name\n" + "".join(f"{number},{name}\n" for number, name in enumerate(names)))
    assert run("encode", source, "-o", "map.mapc").err == ""
    run("decode", "map.mapc", "-o", "out.csv")
    assert [name for _, name in rows_of("out.csv")[1:]] == names


@pytest.mark.parametrize(
    "text, says",
    [
        ('a,b\n1,2\n3,"open\n5,6\n', "on line 3 that is never closed"),
        ('a,b\n1,"open\n3,4\n5,"x"\n', "on line 2 that is never closed"),
        ("a,b\n1,\0\n", "line 2 has a zero byte"),
        ("\n\n", "nothing in it"),
    ],
)
def test_a_table_that_cannot_be_split_is_refused_with_its_line(text, says):
    assert "--exact" in refused("encode", table(text), says=says)


@pytest.mark.parametrize(
    "text",
    [
        "1,2\n3,4\n",
        ",name\n0,a\n1,b\n",
        "a,a,A\n1,2,3\n",
        "land,2019,2020\nAT,1,2\n",
        'a,b\n"x\r\ny",2\n3\n4,5,6\n',
        'name\nAda\n""\n',
        "name,lon,lat\n",
    ],
)
def test_an_odd_table_comes_back_as_it_was(text):
    assert round_trip(table(text), "out.csv") == ""
    assert Path("out.csv").read_bytes() == text.encode()


def test_years_may_name_columns():
    assert info(encode(table("land,2019,2020\nAT,1,2\n")))["layers"][0]["fields"] == ["land", "2019", "2020"]


@pytest.mark.parametrize("quote", ['"', ""])
def test_a_lone_column_of_wkt_is_a_layer(quote):
    lines = ["LINESTRING (1 2,3 4)", "LINESTRING (5 6,7 8)"]
    round_trip(table("WKT\n" + "".join(f"{quote}{line}{quote}\n" for line in lines)), "out.gpkg")
    assert shapes("out.gpkg") == lines
    run("decode", "map.mapc", "-o", "out.csv")
    assert rows_of("out.csv") == [["WKT"], *([line] for line in lines)]


def test_the_geometries_of_postgis_bring_their_system():
    cells = ["SRID=32633;POINT (1 2)", "0101000020797F0000000000000000F03F0000000000000040"]
    cells.append(json.dumps({"type": "Point", "coordinates": [1, 2]}))
    round_trip(save("in.csv", [["name", "geom"], *(["a", cell] for cell in cells)]), "out.gpkg")
    assert shapes("out.gpkg") == ["POINT (1 2)"] * 3
    assert epsg_code("out.gpkg") == "32633"


def test_coordinates_are_read_as_they_are_typed_and_the_rest_are_counted():
    rows = [["Latitude (°)", "LONGITUDE"], ["47,5", "15,25"], ["47°30'00\"S", "W 15 15"], ["", ""], ["n/a", "3"]]
    warnings = run("encode", save("in.csv", rows, delimiter=";"), "-o", "map.mapc", "--quiet").err
    assert "1 row, from line 5 on" in warnings
    run("decode", "map.mapc", "-o", "out.gpkg")
    assert shapes("out.gpkg") == ["POINT (15.25 47.5)", "POINT (-15.25 -47.5)", None, None]


def test_points_from_columns_take_no_room_and_can_be_chosen_by_a_box():
    rows = [[f"{n * n % 997 / 7:.4f}", f"{n % 89}.5"] for n in range(2000)]
    plain = os.path.getsize(encode(save("in.csv", [["a", "b"], *rows])))
    assert os.path.getsize(encode(save("in.csv", [["lon", "lat"], *rows]))) < plain + 150
    run("decode", "map.mapc", "--bbox", 0, 3, 10, 4, "-o", "out.csv")
    assert rows_of("out.csv")[1:] == [[lon, lat] for lon, lat in rows if float(lon) <= 10 and lat == "3.5"] != []


def test_metres_are_not_passed_off_as_degrees():
    assert "off the globe" in run("encode", table("lon,lat\n537835,5233067\n"), "-o", "map.mapc").err
    run("decode", "map.mapc", "-o", "out.gpkg")
    assert epsg_code("out.gpkg") != "4326"


def test_sidecars_give_types_and_a_system_and_come_back():
    sidecars = {"in.csvt": b"CoordX,CoordY,Integer,Integer,Date\n", "in.prj": crs(32633).ExportToWkt().encode()}
    write_tree(".", sidecars)
    source = table("e,n,count,code,day\n537835.5,5233067,3000000000,007,2020-01-02\n")
    assert "the column code is kept as text" in run("encode", source, "-o", "map.mapc").err
    run("decode", "map.mapc", "-o", "out.gpkg")
    assert query("out.gpkg", 'SELECT e, count, code, day FROM "in"') == [(537835.5, 3000000000, "007", "2020-01-02")]
    assert epsg_code("out.gpkg") == "32633"
    run("decode", "map.mapc", "-o", "out.csv")
    for extension in "csv", "csvt", "prj":
        assert Path(f"out.{extension}").read_bytes() == Path(f"in.{extension}").read_bytes()


def test_tables_in_a_folder_or_a_zip_file_are_read_alike():
    tables = {"a.csv": b'id,size\n1,4"\n2,5\n3,6"\n', "b.csv": b"WKT\nPOINT (1 2)\n"}
    with zipfile.ZipFile("tables.zip", "w") as archive:
        for name, content in tables.items():
            archive.writestr(name, content)
    for source, copy in (write_tree("tables", tables), "first"), ("tables.zip", "second"):
        round_trip(source, copy)
        assert sorted(read_tree(copy)) == ["a.csv", "b.csv"]
        assert rows_of(os.path.join(copy, "a.csv"))[1:] == [["1", '4"'], ["2", "5"], ["3", '6"']]
