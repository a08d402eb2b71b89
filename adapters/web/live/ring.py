"""The newest entries of an endless list. Each reader keeps its own place, so none needs a queue."""

from collections import deque
from itertools import islice
from typing import Generic, TypeVar

Entry = TypeVar("Entry")


class Ring(Generic[Entry]):
    def __init__(self, size: int) -> None:
        self._entries: deque[Entry] = deque(maxlen=size)
        self.end = 0  # how many were ever added

    @property
    def start(self) -> int:
        """The place of the oldest entry that is still kept."""
        return self.end - len(self._entries)

    def append(self, entry: Entry) -> None:
        self._entries.append(entry)
        self.end += 1

    def read(self, place: int, most: int) -> tuple[list[Entry], int]:
        """Entries from `place`, or from the oldest if that one is gone; and the place after them."""
        place = max(place, self.start)
        if self.end - place <= most:  # the usual case, and it need not walk past all the old ones
            return list(islice(reversed(self._entries), self.end - place))[::-1], self.end
        skip = place - self.start
        return list(islice(self._entries, skip, skip + most)), place + most
