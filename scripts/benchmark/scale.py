"""How time and memory grow, on mosaics of the sample map of classes."""

import subprocess
import time
from pathlib import Path

from common import MAPCHAIN, ROOT, seconds, table
from peers import DEFLATE


def mosaic(width: int, height: int, spacing: int) -> str:
    Path("sample.tif").write_bytes((ROOT / "samples/classes.tif").read_bytes())
    size = 'xSize="1024" ySize="1024"'
    sources = "".join(
        f'<SimpleSource><SourceFilename>sample.tif</SourceFilename><SrcRect xOff="0" yOff="0" {size}/>'
        f'<DstRect xOff="{x}" yOff="{y}" {size}/></SimpleSource>'
        for y in range(0, height, spacing)
        for x in range(0, width, spacing)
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
    rows, encode = [], ["encode", "-o", "map.mapc"]
    for height in 5120, 51200:
        seconds("gdal_translate", *DEFLATE, mosaic(8192, height, 1024), "in.tif")
        rows.append([f"encode 8,192 × {height:,}", *measured(*encode, "in.tif")])
    rows.append(["the same on one thread", *measured(*encode, "in.tif", "--threads", "1")])
    rows.append(["encode 50,000 × 50,000, one ninth filled", *measured(*encode, mosaic(50000, 50000, 3072))])
    rows.append(["decode that", *measured("decode", "map.mapc", "-o", "back.tif")])
    return table(["run", "seconds", "peak MiB"], rows)
