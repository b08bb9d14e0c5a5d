"""Describes maps as JSON, in terms that no version of GDAL, PROJ, SQLite or zlib changes.

The same functions describe a frozen file's source, once, and what it decodes to, in every test run.
docs/format/frozen.md defines the terms.
"""

import difflib
import functools
import gzip
import hashlib
import json
import math
import os
import re
import stat
import struct
import tempfile
import zlib
from pathlib import Path

from helpers import ROOT, query, run
from osgeo import gdal, ogr

FROZEN = ROOT / "tests/frozen"
# A list of values that is longer than this is given by its hash.
MAX_LISTED = 40
# Domains that tell how a file is laid out, or that GDAL makes up.
LAYOUT_DOMAINS = {"IMAGE_STRUCTURE", "SUBDATASETS", "DERIVED_SUBDATASETS", "SHAPEFILE", "xml:VRT", "vrt_sources"}
MADE_UP_TAGS = {"OLMD_FID64=YES"}
# By the numbers of GDAL's enumerations, since some of GDAL's names for them have changed.
SAMPLE_TYPES = "- u8 u16 i16 u32 i32 f32 f64 ci16 ci32 cf32 cf64 u64 i64 i8".split()
FIELD_KINDS = (
    "Integer IntegerList Real RealList Text TextList - - Binary Date Time DateTime Integer64 Integer64List".split()
)
PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
PNG_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}


def assert_matches(found, expected):
    """Compares as text, so that 1, 1.0 and true differ. Members that `expected` leaves out do not count."""
    lines = as_lines(expected), as_lines(restricted(found, expected))
    assert lines[0] == lines[1], "\n".join(difflib.unified_diff(*lines, "expected", "found", lineterm=""))


def as_lines(value):
    return json.dumps(value, indent=1, sort_keys=True).splitlines()


def restricted(found, expected):
    if isinstance(found, dict) and isinstance(expected, dict) and expected:
        return {key: restricted(found[key], expected[key]) for key in expected if key in found}
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        return [restricted(*pair) for pair in zip(found, expected, strict=True)]
    return found


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def listed(values):
    if len(values) <= MAX_LISTED:
        return values
    return {"count": len(values), "sha256": sha256(json.dumps(values, separators=(",", ":")).encode())}


def number(value):
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def tags(owner):
    domains = sorted({"", *(owner.GetMetadataDomainList() or [])} - LAYOUT_DOMAINS)
    found = [(domain, set(owner.GetMetadata_List(domain) or []) - MADE_UP_TAGS) for domain in domains]
    return [{"domain": domain, "lines": sorted(map(unindented, lines))} for domain, lines in found if lines]


def unindented(line):
    return re.sub(r">\s+(<|$)", r">\1", line)


def crs(system):
    if system is None:
        return None
    return {
        "code": f"{system.GetAuthorityName(None)}:{system.GetAuthorityCode(None)}",
        "axes": list(system.GetDataAxisToSRSAxisMapping()),
        "epoch": system.GetCoordinateEpoch() or None,
    }


def raster(path):
    data = gdal.Open(str(path))
    first = data.GetRasterBand(1)
    overviews = [first.GetOverview(i) for i in range(first.GetOverviewCount())]
    return {
        "width": data.RasterXSize,
        "height": data.RasterYSize,
        "transform": data.GetGeoTransform(can_return_null=True),
        "crs": crs(data.GetSpatialRef()),
        "control_points": [control_point(point) for point in data.GetGCPs()],
        "control_crs": crs(data.GetGCPSpatialRef()),
        "tags": tags(data),
        "overviews": [round(data.RasterXSize / overview.XSize) for overview in overviews],
        "shared_mask": mask(first, gdal.GMF_PER_DATASET),
        "bands": [band(data.GetRasterBand(i + 1)) for i in range(data.RasterCount)],
    }


def control_point(point):
    return {
        "id": point.Id,
        "note": point.Info,
        "pixel": [point.GCPPixel, point.GCPLine],
        "ground": [point.GCPX, point.GCPY, point.GCPZ],
    }


def mask(source, flags):
    return sha256(source.GetMaskBand().ReadRaster()) if source.GetMaskFlags() == flags else None


def band(source):
    structure = source.GetMetadata("IMAGE_STRUCTURE")
    return {
        # Before 3.7, GDAL has no type for signed bytes.
        "sample": "i8" if structure.get("PIXELTYPE") == "SIGNEDBYTE" else SAMPLE_TYPES[source.DataType],
        "pixels": sha256(source.ReadRaster()),
        "interpretation": source.GetColorInterpretation(),
        "nodata": number(source.GetNoDataValue()),
        "own_mask": mask(source, 0),
        "palette": palette(source.GetColorTable()),
        "categories": source.GetCategoryNames() or [],
        "table": attribute_table(source.GetDefaultRAT()),
        "scale": None if source.GetScale() == 1 else source.GetScale(),
        "offset": source.GetOffset() or None,
        "unit": source.GetUnitType(),
        "description": source.GetDescription(),
        "tags": tags(source),
        "bits": int(structure["NBITS"]) if "NBITS" in structure else None,
    }


def palette(table):
    if table is None:
        return None
    entries = [table.GetColorEntry(i) for i in range(table.GetCount())]
    while len(entries) > 1 and entries[-1] == entries[-2]:
        entries.pop()
    return {"interpretation": table.GetPaletteInterpretation(), "size": table.GetCount(), "entries": entries}


def attribute_table(table):
    if table is None:
        return None
    readers = [table.GetValueAsInt, table.GetValueAsDouble, table.GetValueAsString]
    columns = [
        {
            "name": table.GetNameOfCol(column),
            "usage": table.GetUsageOfCol(column),
            "cells": [readers[table.GetTypeOfCol(column)](row, column) for row in range(table.GetRowCount())],
        }
        for column in range(table.GetColumnCount())
    ]
    has_bins, *binning = table.GetLinearBinning()
    return {"kind": table.GetTableType(), "binning": binning if has_bins else None, "columns": columns}


def vector(path):
    data = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    return {
        "tags": tags(data),
        "domains": [domain(data.GetFieldDomain(name)) for name in sorted(data.GetFieldDomainNames() or [])],
        "layers": [layer(data.GetLayer(i)) for i in range(data.GetLayerCount())],
    }


def domain(source):
    if source.GetDomainType() == ogr.OFDT_CODED:
        rule = {"codes": sorted(source.GetEnumeration().items())}
    elif source.GetDomainType() == ogr.OFDT_RANGE:
        rule = {
            "minimum": [number(source.GetMinAsDouble()), source.IsMinInclusive()],
            "maximum": [number(source.GetMaxAsDouble()), source.IsMaxInclusive()],
        }
    else:
        rule = {"glob": source.GetGlob()}
    return {
        "name": source.GetName(),
        "description": source.GetDescription(),
        "kind": FIELD_KINDS[source.GetFieldType()],
        "subtype": source.GetFieldSubType(),
        **rule,
    }


def layer(source):
    definition = source.GetLayerDefn()
    features = list(source)
    pens = [re.search(r"PEN\(.*?c:(#\w{6})", feature.GetStyleString() or "") for feature in features]
    return {
        "name": source.GetName(),
        "id_column": source.GetFIDColumn(),
        "tags": tags(source),
        "ids": listed([feature.GetFID() for feature in features]),
        "pens": [pen[1].lower() for pen in pens if pen],
        "fields": [field(definition, i, features) for i in range(definition.GetFieldCount())],
        "geometry_fields": [geometry_field(definition, i, features) for i in range(definition.GetGeomFieldCount())],
    }


def field(definition, index, features):
    source = definition.GetFieldDefn(index)
    kind = FIELD_KINDS[source.GetType()]
    return {
        "name": source.GetName(),
        "kind": kind,
        "subtype": source.GetSubType(),
        "width": source.GetWidth(),
        "precision": source.GetPrecision(),
        "required": not source.IsNullable(),
        "unique": bool(source.IsUnique()),
        "default": source.GetDefault() or "",
        "alias": source.GetAlternativeName(),
        "domain": source.GetDomainName(),
        "values": listed([field_value(feature, index, kind) for feature in features]),
    }


def field_value(feature, index, kind):
    if not feature.IsFieldSetAndNotNull(index):
        return None
    if kind == "Binary":
        return bytes(feature.GetFieldAsBinary(index)).hex()
    if kind in ("Integer", "Integer64"):
        return feature.GetFieldAsInteger64(index)
    if kind in ("Date", "Time", "DateTime"):
        parts = {"Date": slice(3), "Time": slice(3, 6), "DateTime": slice(7)}[kind]
        return feature.GetFieldAsDateTime(index)[parts]
    return number(feature.GetField(index))


def geometry_field(definition, index, features):
    source = definition.GetGeomFieldDefn(index)
    geometries = [feature.GetGeomFieldRef(index) for feature in features]
    wkb = [b"\0" if geometry is None else geometry.ExportToIsoWkb(ogr.wkbNDR) for geometry in geometries]
    return {
        "name": source.GetName(),
        "kind": source.GetType() % 2**32,
        "crs": crs(source.GetSpatialRef()),
        "required": not source.IsNullable(),
        "geometries": sha256(b"".join(wkb)),
    }


def shapefile(path):
    code_page = Path(path).with_suffix(".cpg")
    return {
        "code_page": code_page.read_text() if code_page.exists() else "",
        "language": Path(path).with_suffix(".dbf").read_bytes()[29],
        **vector(path),
    }


def document(path):
    """A JSON file, member by member, so that nothing may be added to it either."""
    members = json.loads(Path(path).read_text())
    parts = [members.pop("features"), [members]]
    return [json.dumps(item, sort_keys=True, ensure_ascii=False) for part in parts for item in part]


@functools.cache
def tile(content):
    """A PNG picture's hash leaves out how its rows are filtered and compressed."""
    if not content.startswith(PNG_SIGNATURE):
        return sha256(content)
    chunks = []
    offset = len(PNG_SIGNATURE)
    while not chunks or chunks[-1][0] != b"IEND":
        length, name = struct.unpack_from(">I4s", content, offset)
        chunks.append((name, content[offset + 8 : offset + 8 + length]))
        offset += length + 12
    filtered = zlib.decompress(b"".join(body for name, body in chunks if name == b"IDAT"))
    others = b"".join(name + body for name, body in chunks if name != b"IDAT")
    return sha256(others + unfiltered(filtered, chunks[0][1]) + content[offset:])


def png_prediction(kind, left, above, corner):
    paeth = min((left, above, corner), key=lambda value: abs(left + above - corner - value))
    return [0, left, above, (left + above) // 2, paeth][kind]


def unfiltered(filtered, header):
    _, height, depth, colour_type = struct.unpack_from(">IIBB", header)
    step = max(depth * PNG_CHANNELS[colour_type] // 8, 1)
    stride = len(filtered) // height
    above = bytes(step + stride)
    rows = []
    for start in range(0, len(filtered), stride):
        row = bytearray(step) + filtered[start + 1 : start + stride]
        if filtered[start]:
            for i in range(step, len(row)):
                row[i] = (row[i] + png_prediction(filtered[start], row[i - step], above[i], above[i - step])) % 256
        rows.append(row[step:])
        above = row
    return b"".join(rows)


def hashed_files(root, digest):
    found = []
    for path in Path(root).rglob("*"):
        name = str(path.relative_to(root))
        if path.is_symlink():
            found.append([name, f"-> {os.readlink(path)}"])
        elif path.is_file():
            found.append([name, digest(path.read_bytes())])
        elif not any(path.iterdir()):
            found.append([name, "empty"])
    return sorted(found)


def folder(path):
    return listed(hashed_files(path, tile))


def tiles(path):
    return listed([entry for entry in hashed_files(path, tile) if re.fullmatch(r"\d+/\d+/\d+\.\w+", entry[0])])


def files(path):
    """A folder, or a file with all that is beside it."""
    return listed(hashed_files(path if Path(path).is_dir() else Path(path).parent, sha256))


def database(path):
    schema = query(path, "SELECT type, name, tbl_name, sql FROM sqlite_master ORDER BY name")
    tables = [(name, sql) for kind, name, _, sql in schema if kind == "table" and "CREATE VIRTUAL" not in sql]
    return {
        "application_id": query(path, "PRAGMA application_id")[0][0],
        "user_version": query(path, "PRAGMA user_version")[0][0],
        "schema": schema,
        "tables": [{"name": name, "rows": rows_of(path, name, sql)} for name, sql in tables],
    }


def rows_of(path, table, sql):
    has_row_ids = "WITHOUT ROWID" not in sql and table != "sqlite_sequence"
    rows = query(path, f'SELECT {"_rowid_, " * has_row_ids}* FROM "{table}" ORDER BY 1')
    return listed([[{"blob": tile(cell)} if isinstance(cell, bytes) else cell for cell in row] for row in rows])


def pmtiles(path):
    content = Path(path).read_bytes()
    offset, length = struct.unpack_from("<QQ", content, 24)
    metadata = gzip.decompress(content[offset : offset + length]).decode()
    return {"header": content[98:127].hex(), "metadata": metadata, "members": json.loads(metadata)}


def stamps(root):
    """Everything under `root`, with what an archive keeps of it besides its content."""
    found = []
    for path in sorted(Path(root).rglob("*")):
        status = path.lstat()
        mode = f"{stat.S_IFMT(status.st_mode) | status.st_mode & 0o777:o}"
        found.append([str(path.relative_to(root)), mode, status.st_mtime_ns])
    return found


def file(path):
    return sha256(Path(path).read_bytes())


DESCRIBERS = {
    describe.__name__: describe
    for describe in (raster, vector, shapefile, document, folder, tiles, files, file, database, pmtiles)
}


def described(form, path):
    """As it would be read back from a JSON file, with lists for tuples."""
    return json.loads(json.dumps(DESCRIBERS[form](path)))


def assert_decodes_to(path, output):
    # From 3.12 on, GDAL would put an attribute table where the bindings of an older GDAL do not find it.
    environment = os.environ | {"GTIFF_WRITE_RAT_TO_PAM": "YES"}
    decoded = Path(tempfile.mkdtemp(dir="."), output["name"])
    run("decode", path, "-o", decoded, *output["flags"], env=environment)
    assert_matches(described(output["form"], decoded), output["content"])
