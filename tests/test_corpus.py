"""Round trips of real maps, judged by the corpus's own checker."""

import pytest
from helpers import CORPUS, needs_corpus, round_trip, run, same_data

pytestmark = needs_corpus
SIDECARS = {".xml", ".tfw", ".wld", ".pgw", ".ovr", ".dbf", ".shx", ".prj", ".cpg", ".nc"}
KINDS = "classes charts linework bilevel terrain grey vector tiles odd".split()
MAPS = [path for kind in KINDS for path in sorted(CORPUS.glob(f"{kind}/*")) if path.suffix not in SIDECARS]


@pytest.mark.parametrize("path", MAPS or [None], ids=lambda path: path and f"{path.parent.name}/{path.name}")
def test_a_real_map_comes_back_the_same(path):
    endings = {".gpx": ".gpkg", ".zip": ".shp", ".pmtiles": ""} | {
        e: e for e in ("", ".shp", ".geojson", ".gpkg", ".mbtiles")
    }
    copy = path.stem + endings.get(path.suffix, ".tif")
    round_trip(path, copy, "--no-verify")
    # The checker reads neither of these.
    if path.suffix in (".zip", ".pmtiles"):
        run("verify", "map.mapc", "--against", path)
        run("verify", "map.mapc", "--against", copy)
    else:
        assert same_data(path, copy) == "same"
