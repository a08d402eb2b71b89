"""Messages that have arrived and are not yet handled, in bounded memory."""

import math
from collections import deque
from dataclasses import dataclass


@dataclass(slots=True)
class Arrival:
    topic: str
    payload: bytes
    time: float  # monotonic


class Inbox:
    """Snapshots wait in one line, and requests in another.

    Up to `depth` snapshots wait in full. Beyond that a new one overwrites the last that waits from the same
    topic, so a flood costs only stale states and never a device's newest. A huge one always does that.
    Requests cannot be merged: beyond `request_bytes` they are dropped, and their senders ask again.
    """

    _OVERHEAD = 200  # bytes that an arrival takes besides its payload
    _HUGE = 1024 * 1024

    def __init__(self, depth: int = 256, request_bytes: int = 32 * 1024 * 1024) -> None:
        self._depth = depth
        self._room = request_bytes
        self._snapshots: deque[Arrival] = deque()
        self._newest: dict[str, Arrival] = {}
        self._requests: deque[Arrival] = deque()
        self._taken = 0

    def __len__(self) -> int:
        return len(self._snapshots) + len(self._requests)

    @property
    def oldest_snapshot(self) -> float:
        """When the snapshot that has waited longest arrived."""
        return self._snapshots[0].time if self._snapshots else math.inf

    def put_snapshot(self, arrival: Arrival) -> bool:
        """Queue a device's state. Returns False if it overwrote an older one from the same topic."""
        crowded = len(self._snapshots) >= self._depth or len(arrival.payload) > self._HUGE
        if crowded and (waiting := self._newest.get(arrival.topic)):
            waiting.payload = arrival.payload
            return False
        self._snapshots.append(arrival)
        self._newest[arrival.topic] = arrival
        return True

    def put_request(self, arrival: Arrival) -> bool:
        """Queue a request. Returns False if there is no room, in which case it is dropped."""
        size = len(arrival.payload) + self._OVERHEAD
        if size > self._room:
            return False
        self._room -= size
        self._requests.append(arrival)
        return True

    def take(self) -> Arrival | None:
        """Snapshots go first, since vehicles wait on them, but every eighth turn is a request's."""
        self._taken += 1
        if self._requests and (not self._snapshots or self._taken % 8 == 0):
            arrival = self._requests.popleft()
            self._room += len(arrival.payload) + self._OVERHEAD
            return arrival
        if not self._snapshots:
            return None
        arrival = self._snapshots.popleft()
        if self._newest[arrival.topic] is arrival:
            del self._newest[arrival.topic]
        return arrival
