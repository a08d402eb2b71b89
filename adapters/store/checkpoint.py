"""A pickled core, from which replay can begin in the middle of a run. Only the same release can read it."""

import contextlib
import gc
import gzip
import os
import pickle
import signal
import sys
import warnings
from pathlib import Path
from typing import Any


def start(state: object, path: Path) -> int:
    """Save `state` as it is now, and give the id of the process that does it.

    A large plant takes a second to pickle. A forked copy does that, so the control loop waits only for the
    fork. The copy takes no lock that another thread of ours could have held.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child:
        return child
    try:
        gc.disable()  # a collection would copy every page, and close files that are the parent's
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGALRM):
            signal.signal(number, signal.SIG_DFL)
        signal.alarm(600)
        # The child must not keep the store's lock or the broker's socket open.
        os.closerange(0, os.sysconf("SC_OPEN_MAX"))
        with contextlib.suppress(OSError):
            os.nice(10)
        _save(state, path)
        os._exit(0)
    finally:
        os._exit(1)


def _save(state: object, path: Path) -> None:
    sys.setrecursionlimit(20_000)
    draft = path.with_name(path.name + ".new")
    try:
        with gzip.open(draft, "wb", compresslevel=1) as file:
            pickle.dump(state, file, pickle.HIGHEST_PROTOCOL)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def load(path: Path) -> Any:
    """Load a checkpoint. Unpickling can run code, so the file must come from a daemon that you trust."""
    with gzip.open(path) as file:
        return pickle.load(file)
