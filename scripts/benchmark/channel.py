"""Bit errors on a simulated Gaussian channel."""

import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
from common import ROOT


def channel(_corpus: Path) -> str:
    lines = subprocess.check_output(["cargo", "run", "--quiet", "--release", "--example", "noisy_channel"], cwd=ROOT)
    points = [[float(number) for number in line.split()] for line in lines.splitlines()]
    figure, axes = plt.subplots(figsize=(6, 4), layout="tight")
    for column, name in (1, "unprotected"), (2, "--protect convolutional"):
        seen = [point for point in points if point[column] > 0]
        axes.semilogy([point[0] for point in seen], [point[column] for point in seen], "o-", label=name)
    axes.set(xlabel="Eb/N0 (dB)", ylabel="bit error rate")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(ROOT / "docs/bit-errors.png")
    plain, coded = (next(point[0] for point in points if point[column] < 1e-5) for column in (1, 2))
    return (
        "![Bit errors against signal-to-noise ratio](bit-errors.png)\n\n"
        f"Fewer than one bit in 100,000 is wrong from {coded} dB with the code, and from {plain} dB without.\n"
    )
