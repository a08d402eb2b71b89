"""Keeps the daemon's history for as long as it runs."""

import contextlib
from collections.abc import Iterator

from adapters.store.history import PassingHistory, StoredHistory
from adapters.web.history.recorder import Recorder
from shopfleet.daemon.outbox import Outbox
from shopfleet.daemon.web_backend import WebBackend


@contextlib.contextmanager
def recording(backend: WebBackend, outbox: Outbox) -> Iterator[None]:
    """Enter it after the store's writer has opened, so that it ends before the writer closes."""
    writer = outbox.writer
    archive = PassingHistory() if writer is None else StoredHistory(writer, outbox.durable)
    recorder = backend.history = Recorder(backend.controller.shop, backend.clock, archive)
    with contextlib.closing(archive), contextlib.closing(recorder):
        stop_observing = backend.observe(recorder.observe)
        try:
            yield
        finally:
            stop_observing()
