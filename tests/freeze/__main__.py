"""Adds the frozen files that are missing, each with a JSON file of what it must decode to. It rewrites none.

    cd tests && MAPCHAIN=/path/to/a/released/mapchain python3 -m freeze

What is expected comes from describing the source, and a case is kept only if the program's output agrees with that.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

from frozen_content import FROZEN, assert_decodes_to, assert_matches, described
from helpers import run

from . import archives, coders, rasters, static, tiles, vectors  # noqa: F401 (they register their cases)
from .common import CASES, reported

LINE_LENGTH = 120


def as_text(value, indent=0, taken=0):
    """JSON with each list or object on one line if it fits."""
    flat = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict | list) or indent + taken + len(flat) < LINE_LENGTH:
        return flat
    if isinstance(value, dict):
        items = [f"{json.dumps(key)}: {as_text(item, indent + 1, len(key) + 4)}" for key, item in value.items()]
    else:
        items = [as_text(item, indent + 1) for item in value]
    body = ",\n".join(" " * (indent + 1) + item for item in items)
    return f"{flat[0]}\n{body}\n{' ' * indent}{flat[-1]}"


def freeze(name):
    expected = CASES[name]()
    (FROZEN / name).parent.mkdir(exist_ok=True)
    if name.startswith("archives/"):
        run("restore", "case", "out")
        for item in expected["outputs"]:
            assert_matches(described(item["form"], Path("out", item["name"])), item["content"])
        shutil.copytree("case", FROZEN / name, copy_function=shutil.copyfile)
    else:
        for item in expected:
            assert_decodes_to("case.mapc", item)
        expected = {"info": reported("case.mapc"), "outputs": expected}
        if not (FROZEN / f"{name}.mapc").exists():
            shutil.copyfile("case.mapc", FROZEN / f"{name}.mapc")
    (FROZEN / f"{name}.json").write_text(as_text(expected) + "\n")


if __name__ == "__main__":
    for name in CASES:
        if not (FROZEN / f"{name}.json").exists():
            with tempfile.TemporaryDirectory() as folder:
                os.chdir(folder)
                freeze(name)
            print(name)
