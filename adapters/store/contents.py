"""The core's records as rows, each with a checksum. It is the same on either database."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import orjson

from adapters.store.database import Row, Statement
from adapters.store.tables import FORMAT, RECORDS
from controller.errors import InputError

_OWN_KEY = ""  # the key of the store's own record, which no key of the core equals

Changes = Mapping[str, bytes | None]


@dataclass(frozen=True, slots=True)
class Contents:
    records: dict[str, dict[str, Any]] = field(default_factory=dict)
    stamp: dict[str, Any] = field(default_factory=dict)  # what the daemon noted with the last commit
    commits: int = 0


class Damaged(Exception):
    """The text says how."""


def from_rows(rows: Sequence[Row]) -> Contents:
    for key, text, crc in rows:
        if not (isinstance(key, str) and isinstance(text, bytes) and crc == _crc(key, text)):
            raise Damaged(f"record {key!r:.80} fails its checksum")
    records = {key: orjson.loads(text) for key, text, _ in sorted(rows, key=lambda row: row[0])}
    own = records.pop(_OWN_KEY, None)
    if own is None:
        raise Damaged("its own record is missing")
    return Contents(records, own["stamp"], own["commits"])


def to_statements(changes: Changes, stamp: Mapping[str, Any], commits: int) -> list[Statement]:
    """A change to None forgets its key. `commits` counts this one too."""
    own = orjson.dumps({"stamp": stamp, "commits": commits})
    kept = [(key, text, _crc(key, text)) for key, text in (*changes.items(), (_OWN_KEY, own)) if text]
    return [*RECORDS.put(kept), *RECORDS.delete("key", [key for key in changes if changes[key] is None])]


def check_format(version: int, store: str) -> None:
    if version > FORMAT:
        raise InputError(
            f"the store has format {version}, and this release reads up to {FORMAT}; "
            "install the release that wrote it, or restore a backup from before the upgrade",
            file=store,
        )


def _crc(key: str, text: bytes) -> int:
    return zlib.crc32(text, zlib.crc32(key.encode()))
