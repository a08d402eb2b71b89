"""What a test needs from outside the checkout. Absent: a skip with the reason, or in CI a failure."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED_DATA = ROOT.parent / "shared" / "data"


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must not skip: {reason}")
    pytest.skip(reason)


def can_do_without(relative):
    """True if this data is absent outside CI. A test then leaves out the part that needs it."""
    return not os.environ.get("CI") and not (SHARED_DATA / relative).exists()


def shared_data(relative=""):
    path = SHARED_DATA / relative
    if not path.exists():
        missing(f"../shared/data/{relative} is absent")
    return path


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if found is None:
        missing(f"{name} is not installed")
    return found
