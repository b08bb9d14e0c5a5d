import numpy as np
import pytest
from helpers import SAMPLES, as_json, pixels_of, raster, run

CODERS = {"grammar", "huffman", "local-huffman", "dynamic-huffman"}
BASELINES = {"order-0 arithmetic", "fixed binarisation", "LZW", "PPMd, order 8"}


@pytest.mark.parametrize("sample", ["linework.tif", "classes.tif"])
def test_a_map_gets_every_method_coder_depth_and_baseline(sample):
    [result] = as_json("compare", raster("in.tif", pixels_of(SAMPLES / sample)[:400, :400]))
    whole = [row for row in result["rows"] if row["section"] == "file"]
    assert {row["method"] for row in whole} == {"auto", "borders", "lines", "bilevel", "pixels", None}
    assert "GeoTIFF DEFLATE" in {row["name"] for row in whole}
    for connectivity in 4, 8:
        rows = {
            row["name"]: row
            for row in result["rows"]
            if (row["section"], row["connectivity"]) == ("chains", connectivity)
        }
        assert rows.keys() == CODERS | BASELINES | {"mix"} | {f"tree, depth {depth}" for depth in range(4, 15)}
        tree = rows["tree, depth 10"]
        assert tree["bits_per_symbol"] == pytest.approx(tree["estimated_bits_per_symbol"], rel=0.06)
        assert tree["bytes"] < rows["order-0 arithmetic"]["bytes"] < rows["huffman"]["bytes"]
    assert {len(context["counts"]) for context in result["contexts"]} == {4, 8}


def test_on_a_grey_image_the_symbol_coders_run_on_the_pixels():
    source = raster("in.tif", (pixels_of(SAMPLES / "terrain.tif")[:99, :99] // 2).astype(np.uint8))
    rows = as_json("compare", source)[0]["rows"]
    assert {row["name"] for row in rows if row["section"] == "pixels"} == CODERS | BASELINES
    assert "regional" in run("compare", source).out
