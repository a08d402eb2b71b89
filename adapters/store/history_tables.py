"""The history's tables. `adapters.history` says what their columns mean."""

from adapters.history import Entry
from adapters.store.database import Table

ENTRIES = Table("history", (*Entry._fields, "words"), key=("id",))
TALLIES = Table("tallies", ("began", "ended", "grain", "seconds"), key=("began",))

CREATE = (
    """CREATE TABLE history (
        id BIGINT PRIMARY KEY, kind TEXT NOT NULL, at DOUBLE PRECISION NOT NULL, subject TEXT NOT NULL,
        text TEXT NOT NULL, status TEXT NOT NULL, who TEXT, topic TEXT NOT NULL, order_id TEXT NOT NULL,
        seconds DOUBLE PRECISION, moment DOUBLE PRECISION, words TEXT NOT NULL)""",
    # The further columns let a report count and rank from the index alone.
    "CREATE INDEX history_by_kind ON history (kind, at, seconds, moment, topic, status)",
    """CREATE TABLE tallies (
        began DOUBLE PRECISION PRIMARY KEY, ended DOUBLE PRECISION NOT NULL, grain BIGINT NOT NULL,
        seconds BYTEA NOT NULL)""",
)
