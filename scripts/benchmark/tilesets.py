"""Tile sets against WebP and JPEG XL, and the tile server's rate."""

import re
import subprocess
from pathlib import Path
from statistics import geometric_mean

from common import MAPCHAIN, expect, maps, ours, report, seconds, size, table
from rasters import recorded


def tiles(corpus: Path) -> str:
    rows: list[list[object]] = []
    ratios, own, other = [], 0.0, 0.0
    for path in maps(corpus, "tiles"):
        known, found = recorded(corpus, path), []
        if not known:
            continue
        for effort in "best", "default":
            taken = ours("encode", path, "-o", "map.mapc", "--effort", effort)
            ours("verify", "map.mapc", "--against", path)
            found.append(size("map.mapc") / min(known.values()))
        ours("decode", "map.mapc", "-o", path.stem)
        pictures = Path(path.stem).rglob("*.png")
        webp = sum(seconds("cwebp", "-quiet", "-lossless", tile, "-o", "tile.webp") for tile in pictures)
        own, other = own + taken, other + webp
        ratios.append(found[::-1])
        rows.append([path.name, min(known, key=lambda name: known[name]), *ratios[-1], webp / taken])
    rows.append(["all", None, *map(geometric_mean, zip(*ratios, strict=True)), other / own])
    return table(["tile set", "smallest peer", "`default` / peer", "`best` / peer", "times as fast as `cwebp`"], rows)


def serve(corpus: Path) -> str:
    folder = max(maps(corpus, "tiles"), key=lambda path: len(list(path.rglob("*.png"))))
    report("encode", folder, "-o", "map.mapc")
    addresses = sorted(str(tile.relative_to(folder).with_suffix("")) for tile in folder.glob("*/*/*.png"))
    slowest = max(ours("decode", "map.mapc", "--tile", address, "-o", "tile.png") for address in addresses[::5])
    paths = ",".join(f'"/map/{address}.png"' for address in addresses)
    script = f"p = {{{paths}}}\nrequest = function() return wrk.format(nil, p[math.random(#p)]) end\n"
    Path("tiles.lua").write_text(script)
    with subprocess.Popen([MAPCHAIN, "serve", "map.mapc", "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.findall(r"http://[\d.:]+", next(iter(server.stdout or [])))[0]
            load = subprocess.check_output(
                ["wrk", "-t1", "-c64", "-d10s", "--timeout", "10s", "-s", "tiles.lua", url], text=True
            )
        finally:
            server.terminate()
    expect("errors" not in load and "Non-2xx" not in load, f"64 connections without an error\n{load}")
    rate = float(re.findall(r"Requests/sec:\s+(\S+)", load)[0])
    return (
        f"On {folder.name}, `serve` answers {rate:,.0f} requests a second over 64 connections, from a cold cache and "
        f"without an error.\nThe slowest `decode --tile` of every fifth tile takes {slowest * 1000:.0f} ms.\n"
    )
