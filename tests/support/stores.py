"""A store of either kind, held as a daemon holds it."""

import contextlib
import time
from pathlib import Path

from adapters.store import leadership
from adapters.store.directory import StateDirectory
from adapters.store.postgres import Postgres
from adapters.store.shared import SharedStore


def opened(place, lease=60.0):
    if isinstance(place, Path):
        return contextlib.closing(StateDirectory(place))
    database, deadline = Postgres(place), time.monotonic() + 30
    leadership.start_lease(database, lease)
    while not leadership.try_to_lead(database):
        assert time.monotonic() < deadline, "the lock stays taken"
        time.sleep(0.005)
    return contextlib.closing(SharedStore(database, place, lease, leadership.Candidate("test")))


def contents_of(place):
    with opened(place) as store:
        return store.take_contents()


def rows_of(place, sql):
    with opened(place) as store, contextlib.closing(store.reader()) as reader:
        return reader.rows(sql)
