import http.client
import json
import os
import re
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import PROGRAM, SAMPLES, colours, encode, query, refused

TILE = "/hill%20country/13/4436/2881.png"


@pytest.fixture
def address():
    encode(SAMPLES / "tiles.mbtiles", to="hill country.mapc")
    with subprocess.Popen(
        [PROGRAM, "serve", "hill country.mapc", "--port", "0", "--json"], stdout=subprocess.PIPE
    ) as server:
        yield json.loads(server.stdout.readline())["url"].split("/")[2]
        server.terminate()


def get(connection, path, **headers):
    connection = http.client.HTTPConnection(connection, timeout=60) if isinstance(connection, str) else connection
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    return response, response.read()


def test_tiles_come_with_their_type_and_an_etag(address):
    assert address.startswith("127.0.0.1:")
    response, tile = get(address, TILE)
    where = f"(zoom_level, tile_column, tile_row) = (13, 4436, {8191 - 2881})"
    assert colours(tile) == colours(
        query(SAMPLES / "tiles.mbtiles", f"SELECT tile_data FROM tiles WHERE {where}")[0][0]
    )
    assert response.getheader("Content-Type") == "image/png"
    again, body = get(address, TILE, **{"If-None-Match": response.getheader("ETag")})
    assert (again.status, body) == (304, b"")


def test_tilejson_describes_the_set(address):
    described = json.loads(get(address, "/hill%20country.json")[1])
    assert described["tiles"] == [f"http://{address}/hill%20country/{{z}}/{{x}}/{{y}}.png"]
    west, south, east, north = described["bounds"]
    assert (described["minzoom"], described["maxzoom"]) == (12, 14) and west < 15 < east and south < 47 < north + 0.1


def test_nothing_else_is_served(address):
    paths = ["/hill%20country/13/0/0.png", "/other/0/0/0.png", "/hill%20country.mapc", "/viewer/..%2F..%2Fetc%2Fpasswd"]
    assert [get(address, path)[0].status for path in [*paths, "/hill%20country/99/0/-1.png"]] == [404] * 5
    refused("serve", encode(SAMPLES / "terrain.tif"), says="is not a tile set")


def test_64_connections_are_held_at_once(address):
    everyone = threading.Barrier(64, timeout=60)

    def client(number):
        connection, found = http.client.HTTPConnection(address, timeout=60), set()
        for turn in range(5):
            found.add(get(connection, f"/hill%20country/14/{8872 + number % 4}/{5760 + turn % 4}.png")[0].status)
            everyone.wait()
        return found

    with ThreadPoolExecutor(64) as pool:
        assert set().union(*pool.map(client, range(64))) == {200}


def test_the_viewer_shows_tiles_in_a_browser_that_has_no_network(address):
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync
               --disable-component-update --user-data-dir=profile --virtual-time-budget=9000 --dump-dom""".split()
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"] + ["--no-sandbox"] * (os.geteuid() == 0)
    page = subprocess.run([shutil.which("chromium"), *flags, f"http://{address}/"], capture_output=True, text=True)
    loaded = re.findall(r'<img[^>]* src="([^"]*)"[^>]*leaflet-tile-loaded', page.stdout)
    assert loaded and all(url.startswith(f"http://{address}/hill%20country/") for url in loaded)
    assert "<option>hill country</option>" in page.stdout
