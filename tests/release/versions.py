"""Runs the release's code or today's, each in a process of its own."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from tests.release.facts import Facts
from tests.support.needs import ROOT, missing, program

RELEASE = "fc99cf2"
FROZEN = Path(__file__).with_name(RELEASE)
_PARTS = ("shopfleet", "controller", "adapters", "simulator", "config")


def check_out_release(folder):
    git = [program("git"), "-C", ROOT]
    if subprocess.run([*git, "cat-file", "-e", f"{RELEASE}^{{commit}}"], capture_output=True).returncode:
        missing(f"commit {RELEASE} is not in this checkout's history")
    archive = subprocess.run([*git, "archive", RELEASE, *_PARTS], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in files:
            if member.isfile():
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(files.extractfile(member).read())
    return folder


def environment_of(code):
    """Python imports shopfleet from this folder, and no setting of a real installation reaches it."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("SHOPFLEET_")}
    path = os.pathsep.join(map(str, (code, ROOT)))
    return kept | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}


def observe(surface, code, folder, broker=""):
    """The facts that `observers/<surface>.py` finds when it uses this code."""
    done = subprocess.run(
        [sys.executable, "-m", "tests.release.observers", surface, broker],
        cwd=folder,
        env=environment_of(code),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, f"{done.stdout[-3000:]}\n{done.stderr[-5000:]}"
    return Facts.from_text((folder / "facts.txt").read_text(encoding="utf-8"))


def frozen(surface):
    return Facts.from_text((FROZEN / f"{surface}.txt").read_text(encoding="utf-8"))
