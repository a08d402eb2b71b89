"""The journal: every event and its commands, for replay and audit. Recovery never reads it.

It is a row of numbered segments, each gzipped JSON Lines under a header line. A run begins a segment, and so
does a segment growing full. One that continues a run has a checkpoint beside it, so retention can delete
from the front and what is left still replays.
"""

import contextlib
import gzip
import os
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import orjson

SUFFIX = ".jsonl.gz"
DEFAULT_BYTES = 512 << 20
SEGMENTS = 16  # retention deletes about this fraction of the journal at a time
MAX_SEGMENTS = 2000  # a daemon in a restart loop makes many small ones


@dataclass(frozen=True, slots=True, order=True)
class Segment:
    number: int
    folder: Path

    @property
    def path(self) -> Path:
        return self.folder / f"{self.number:08d}{SUFFIX}"

    @property
    def checkpoint(self) -> Path:
        return self.folder / f"{self.number:08d}.checkpoint"

    def lines(self) -> Iterator[bytes]:
        """Yield the header, then the entries.

        A file that a crash has cut short is read as far as it goes. Other damage raises an error.
        """
        with contextlib.suppress(EOFError), gzip.open(self.path) as file:
            for line in file:
                if line.endswith(b"\n"):
                    yield line


def segments(folder: Path) -> list[Segment]:
    names = (path.name.removesuffix(SUFFIX) for path in folder.glob(f"*{SUFFIX}"))
    return sorted(Segment(int(name), folder) for name in names if name.isdecimal())


class Journal:
    """The writing side. Every call may wait for the disk, and may raise `OSError`."""

    def __init__(self, folder: Path, max_bytes: int = DEFAULT_BYTES) -> None:
        self.folder = folder
        self.size = 0  # of the open segment
        self.segment_bytes = max_bytes // SEGMENTS
        self._max_bytes = max_bytes
        self._file: BinaryIO | None = None
        self._zip = zlib.compressobj()

    def begin(self, segment: Segment, header: Mapping[str, Any]) -> None:
        self.close()
        self.folder.mkdir(exist_ok=True)
        self._trim(segment)
        self._file = segment.path.open("wb")
        self._zip = zlib.compressobj(level=1, wbits=31)
        self.append(orjson.dumps(header) + b"\n")
        self.size = 0  # a large plant's header must not fill the segment by itself

    def append(self, lines: bytes, sync: bool = False) -> None:
        """Write lines so that they survive a killed process. With `sync` they survive a power cut too."""
        if self._file is None:
            return
        self.size += self._file.write(self._zip.compress(lines) + self._zip.flush(zlib.Z_SYNC_FLUSH))
        self._file.flush()
        if sync:
            os.fsync(self._file.fileno())

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(OSError), file:
                file.write(self._zip.flush())

    def _trim(self, newest: Segment) -> None:
        """Delete the oldest segments until there is room for a new one. The latest is always kept."""
        files: dict[int, list[tuple[Path, int]]] = {}
        for path in self.folder.iterdir():
            number = path.name.partition(".")[0]
            if number.isdecimal():
                # A checkpoint's draft may just have been renamed.
                with contextlib.suppress(FileNotFoundError):
                    files.setdefault(int(number), []).append((path, path.stat().st_size))
        total = sum(size for group in files.values() for _, size in group)
        for old in sorted(files):
            fits = total + self.segment_bytes <= self._max_bytes and len(files) < MAX_SEGMENTS
            if fits or old >= newest.number - 1:
                return
            for path, size in files.pop(old):
                path.unlink(missing_ok=True)
                total -= size
