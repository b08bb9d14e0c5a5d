import os
import subprocess

import pytest


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class SmallDisk:
    """A real file system of a few kilobytes, which only the script that is run sees."""

    folder = "disk"

    def run(self, size, script, *arguments):
        mounted = f"mount -t tmpfs -o size={size} none {self.folder} && {script}"
        unshare = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
        return subprocess.run([*unshare, "bash", "-c", mounted, *arguments], capture_output=True, text=True)


@pytest.fixture
def small_disk():
    os.mkdir(SmallDisk.folder)
    if SmallDisk().run("4k", "true").returncode != 0:
        pytest.skip("this system does not let a test mount a small disk of its own")
    return SmallDisk()
