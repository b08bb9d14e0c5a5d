"""Expectations for the files directly in tests/frozen, whose sources test_frozen.py cuts from the samples."""

import contextlib
import os
import shutil
import sqlite3
from pathlib import Path

import test_frozen
from frozen_content import FROZEN
from helpers import run

from .common import case, output


def first_case(name):
    test_frozen.cut_sources()
    shutil.copy(FROZEN / f"{name}.mapc", "case.mapc")
    source = test_frozen.CASES[name].split()[0]
    forms = {".tif": "raster", ".shp": "shapefile", ".mbtiles": "database", ".pmtiles": "pmtiles", "": "folder"}
    form = "database" if source == "t.gpkg" else forms.get(Path(source).suffix, "vector")
    if name.startswith("exact") or name.startswith("vector-grid"):
        # Snapping loses by design, and these bytes held a date. contents.json pins what they decode to.
        form = "files" if name.startswith("exact") else form
        os.mkdir("decoded")
        source = Path("decoded", source)
        run("decode", "case.mapc", "-o", source)
    if name == "tiles-gpkg":
        with contextlib.closing(sqlite3.connect(source)) as database, database:
            # When the source was first made.
            database.execute("UPDATE gpkg_contents SET last_change = '2026-12-20T05:56:39.282Z'")
    outputs = [output(form, source)]
    if form in ("database", "pmtiles"):
        os.remove("folder/2/0/0.pbf")
        outputs.append(output("tiles", "folder"))
    return outputs


for name in test_frozen.CASES:
    case(name, name)(first_case)
