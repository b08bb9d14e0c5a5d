"""Runs sections of the benchmark, and writes each between its two marks in the manual."""

import contextlib
import re
import sys
import tempfile
from pathlib import Path

from archives import archives
from channel import channel
from claims import claims
from common import ROOT, expect
from contours import trace
from large import speed, views
from layers import vectors
from rasters import sizes, tradeoff
from scale import scale
from scans import scans
from tilesets import serve, tiles

SECTIONS = {
    run.__name__: run
    for run in (sizes, speed, views, tradeoff, scale, trace, scans, vectors, tiles, serve, archives, channel, claims)
}


def main(corpus: Path, names: list[str]) -> None:
    expect(set(names) <= set(SECTIONS), f"the sections are {', '.join(SECTIONS)}")
    for name in names or SECTIONS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            text = SECTIONS[name](corpus)
        print(text, flush=True)
        page = ROOT / "docs" / ("methods.md" if name == "claims" else "benchmarks.md")
        before, _, after = re.split(f"<!-- /?{name} -->\n", page.read_text())
        page.write_text(f"{before}<!-- {name} -->\n{text}<!-- /{name} -->\n{after}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
