"""The child process that runs `Compute` tasks: pickles in, pickles out, until its parent has gone."""

import contextlib
import os
import pickle
import queue
import signal
import struct
import sys
import threading
import traceback
from typing import Literal

LENGTH = struct.Struct("!Q")

Outcome = tuple[Literal["done", "failed", "unloadable"], object]


def _run(pickled: bytes) -> Outcome:
    try:
        task = pickle.loads(pickled)
    except Exception:
        return "unloadable", None
    try:
        return "done", task()
    except Exception:
        return "failed", traceback.format_exc()


def _listen(tasks: "queue.SimpleQueue[bytes]") -> None:
    while len(length := sys.stdin.buffer.read(LENGTH.size)) == LENGTH.size:
        tasks.put(sys.stdin.buffer.read(LENGTH.unpack(length)[0]))
    os._exit(0)  # even in the middle of a long search


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the daemon
    with contextlib.suppress(OSError):
        os.nice(5)
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not get among the results
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    while True:
        outcome = pickle.dumps(_run(tasks.get()))
        results.write(LENGTH.pack(len(outcome)) + outcome)
        results.flush()


if __name__ == "__main__":
    main()
