"""The papers' claims, measured with `mapchain compare`."""

from pathlib import Path
from statistics import geometric_mean

from common import maps, report, table
from rasters import recorded

LINES, PAGES, GREY = "line work", "CCITT pages", "grey"
# The maps, and the two rows of `compare` or of the recorded peers.
PAIRS = [
    (LINES, "file: lines 8, tree", "jbig"),
    (LINES, "chains: tree, depth 12", "chains: PPMd, order 8"),
    (LINES, "file: lines 8, tree", "file: lines 4, tree"),
    (LINES, "chains: mix", "chains: tree, depth 12"),
    (LINES, "chains: grammar", "chains: tree, depth 12"),
    (PAGES, "file: bilevel, jbig", "jbig"),
    (PAGES, "file: bilevel, two-pixel", "jbig"),
    (GREY, "pixels: grammar", "pixels: LZW"),
    (GREY, "pixels: grammar", "pixels: order-0 arithmetic"),
    (GREY, "pixels: grammar", "pixels: huffman"),
    (GREY, "pixels: local-huffman", "pixels: huffman"),
    (GREY, "pixels: local-huffman", "pixels: order-0 arithmetic"),
    (GREY, "pixels: dynamic-huffman", "pixels: fixed binarisation"),
    (GREY, "file: regional", "file: pixels, default"),
]


def sizes_of(corpus: Path, path: Path) -> dict[str, int]:
    """Of two rows of chains with one name, the later is the 8-connected."""
    [comparison] = report("compare", path)
    return recorded(corpus, path) | {f"{row['section']}: {row['name']}": row["bytes"] for row in comparison["rows"]}


def claims(corpus: Path) -> str:
    paths = {LINES: maps(corpus, "linework"), PAGES: maps(corpus, "bilevel")[:2], GREY: maps(corpus, "grey")}
    found = {kind: [sizes_of(corpus, path) for path in group] for kind, group in paths.items()}
    rows = []
    for kind, own, other in PAIRS:
        ratios = [sizes[own] / sizes[other] for sizes in found[kind] if own in sizes and other in sizes]
        rows.append([f"{kind} ({len(ratios)})", own, other, geometric_mean(ratios)])
    return table(["maps", "this", "over this", "ratio of bytes"], rows)
