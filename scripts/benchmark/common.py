"""Running, timing and tabulating."""

import json
import subprocess
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
MAPCHAIN = ROOT / "target/release/mapchain"
Word = str | Path


def seconds(*command: Word) -> float:
    """The whole process's time."""
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def ours(*words: Word) -> float:
    return seconds(MAPCHAIN, "--quiet", "--force", *words)


def report(*words: Word) -> list[Any]:
    done = subprocess.run([MAPCHAIN, "--json", "--force", *words], check=True, capture_output=True)
    return [json.loads(line) for line in done.stdout.splitlines()]


def size(path: Word) -> int:
    return Path(path).stat().st_size


def maps(corpus: Path, *kinds: str) -> list[Path]:
    endings = ("", ".tif", ".kap", ".hgt", ".shp", ".geojson", ".gpkg", ".gpx", ".mbtiles", ".pmtiles")
    return [path for kind in kinds for path in sorted((corpus / kind).iterdir()) if path.suffix in endings]


def expect(holds: object, what: str) -> None:
    if not holds:
        raise SystemExit(f"failed: {what}")


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.3f}"
        return f"{value:,}" if isinstance(value, int) else "" if value is None else str(value)

    lines = [head, ["---"] + ["--:"] * (len(head) - 1), *rows]
    return "".join("| " + " | ".join(map(cell, line)) + " |\n" for line in lines)
