"""Time and memory on a huge mosaic of the sample map of classes."""

import subprocess
import time
from pathlib import Path

from common import MAPCHAIN, ROOT, seconds, table
from peers import DEFLATE


def mosaic(width: int, height: int) -> str:
    Path("sample.tif").write_bytes((ROOT / "samples/classes.tif").read_bytes())
    size = 'xSize="1024" ySize="1024"'
    sources = "".join(
        f'<SimpleSource><SourceFilename>sample.tif</SourceFilename><SrcRect xOff="0" yOff="0" {size}/>'
        f'<DstRect xOff="{x}" yOff="{y}" {size}/></SimpleSource>'
        for y in range(0, height, 1024)
        for x in range(0, width, 1024)
    )
    band = f'<VRTRasterBand dataType="Byte" band="1">{sources}</VRTRasterBand>'
    Path("in.vrt").write_text(f'<VRTDataset rasterXSize="{width}" rasterYSize="{height}">{band}</VRTDataset>')
    return "in.vrt"


def measured(*words: str) -> tuple[float, int]:
    """Seconds, and the peak of resident memory in MiB."""
    start = time.perf_counter()
    # A child of this process would start with its peak.
    subprocess.run(["time", "-f", "%M", "-o", "peak", MAPCHAIN, "--quiet", "--force", *words], check=True)
    return time.perf_counter() - start, int(Path("peak").read_text()) // 1024


def scale(_corpus: Path) -> str:
    seconds("gdal_translate", *DEFLATE, mosaic(50000, 50000), "in.tif")
    rows = []
    for command in ["encode", "in.tif", "-o", "map.mapc"], ["decode", "map.mapc", "-o", "back.tif"]:
        runs = [measured(*command, "--threads", threads) for threads in "2121"]
        together, alone = (min(taken for taken, _ in runs[first::2]) for first in (0, 1))
        rows.append([command[0], together, max(peak for _, peak in runs), alone / together])
    return table(["50,000 × 50,000", "seconds", "peak MiB", "times as fast as on one thread"], rows)
