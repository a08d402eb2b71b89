"""Faults of the service itself: a lost broker, and a store that is full or does not answer.

The core is told of each change and raises the alarm, and systemd gets a new status line.
"""

from collections.abc import Sequence

from adapters.store.writer import Writer
from adapters.systemd import Notifier
from controller.events import Reconnected, ServiceFault
from shopfleet.daemon.event_path import EventPath

DISK_PATIENCE = 10.0  # seconds that one write may take before the disk counts as hanging


class Health:
    def __init__(self, events: EventPath, broker_url: str, notifier: Notifier | None) -> None:
        self._events, self._broker_url, self._notifier = events, broker_url, notifier
        self._writer: Writer | None = None
        self._link_trouble: str | None = "not connected yet"
        self._faults: dict[str, str | None] = {}  # the text for each code, or None once the fault has passed

    def watch_store(self, writer: Writer) -> None:
        self._writer = writer

    def link_changed(self, trouble: str | None) -> None:
        """`trouble` says why there is no link to the broker, and is None once there is one."""
        self._link_trouble = trouble
        if self._events.is_open:
            self.report_link()
            if trouble is None:
                self._events.handle(Reconnected())

    def report_link(self) -> None:
        trouble = self._link_trouble
        self._set_fault("broker_lost", trouble and f"No link to {self._broker_url}: {trouble}")

    def report_store(self) -> None:
        trouble = self._writer.trouble if self._writer else None
        self._set_fault("store_full", f"No job is accepted: {trouble.text}" if trouble else None)

    def disk_hangs(self) -> bool:
        return self._writer is not None and self._writer.busy_for() > DISK_PATIENCE

    def not_ready(self) -> Sequence[str]:
        """What keeps the daemon from running the plant. It is empty when all is well."""
        if not self._events.is_open:
            return ["The daemon is not running"]
        if self._writer is not None and not self._writer.store.leads():
            return ["The daemon no longer leads"]
        hangs = ["The store's disk does not answer"] if self.disk_hangs() else []
        return [*filter(None, self._faults.values()), *hangs]

    def status_line(self) -> str:
        """The text that `systemctl status` shows."""
        return "; ".join(self.not_ready()) or "Running"

    def _set_fault(self, code: str, text: str | None) -> None:
        text = text and text.encode(errors="backslashreplace").decode()  # a path need not be UTF-8
        if self._faults.get(code) != text:
            self._faults[code] = text
            self._events.handle(ServiceFault(code, text is not None, text or ""))
            if self._notifier is not None:
                self._notifier.status(self.status_line())
