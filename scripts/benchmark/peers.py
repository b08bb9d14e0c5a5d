"""The other lossless coders of rasters. Each checks its own round trip."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import crackle
import imagecodecs
import numpy as np
from common import expect, seconds, size
from osgeo import gdal
from PIL import Image

DEFLATE = ["-q", "-co", "TILED=YES", "-co", "COMPRESS=DEFLATE", "-co", "NUM_THREADS=2"]


class Cost(NamedTuple):
    size: int
    seconds: float


def pixels_of(path: Path | str) -> Any:
    return gdal.Open(str(path)).ReadAsArray()


def in_memory(pixels: Any, encode: Callable[[Any], bytes], decode: Callable[[bytes], Any]) -> Cost:
    start = time.perf_counter()
    packed = encode(pixels)
    cost = Cost(len(packed), time.perf_counter() - start)
    expect(np.array_equal(decode(packed).squeeze(), pixels), "a peer's round trip")
    return cost


def as_labels(pixels: Any) -> Any:
    """The picture in a type that image coders take: bands last, and other numbers replaced by their ranks."""
    if pixels.dtype not in (np.uint8, np.uint16):
        values = np.unique(pixels)
        pixels = np.searchsorted(values, pixels).astype(np.uint8 if len(values) <= 256 else np.uint16)
    return np.ascontiguousarray(np.moveaxis(pixels, 0, -1) if pixels.ndim == 3 else pixels)


def geotiff(path: Path, pixels: Any) -> Cost:
    taken = seconds("gdal_translate", *DEFLATE, path, "peer.tif")
    expect(pixels_of("peer.tif").tobytes() == pixels.tobytes(), "GeoTIFF's round trip")
    return Cost(size("peer.tif"), taken)


def jpeg_xl(pixels: Any, effort: int) -> Cost:
    def encode(picture: Any) -> bytes:
        return bytes(imagecodecs.jpegxl_encode(picture, lossless=True, effort=effort, numthreads=1))

    return in_memory(as_labels(pixels), encode, imagecodecs.jpegxl_decode)


def crackled(pixels: Any) -> Cost | None:
    if pixels.ndim > 2:
        return None
    return in_memory(
        as_labels(pixels), lambda labels: crackle.compress(labels, markov_model_order=5), crackle.decompress
    )


def jbig(pixels: Any) -> Cost | None:
    if pixels.ndim > 2 or not np.isin(pixels, [pixels.min(), pixels.max()]).all():
        return None
    Image.fromarray(pixels == pixels.min()).save("peer.pbm")
    taken = seconds("pbmtojbg", "-q", "peer.pbm", "peer.jbg")
    seconds("jbgtopbm", "peer.jbg", "back.pbm")
    length = len(pixels) * -(-pixels.shape[1] // 8)
    expect(Path("peer.pbm").read_bytes()[-length:] == Path("back.pbm").read_bytes()[-length:], "JBIG's round trip")
    return Cost(size("peer.jbg"), taken)
