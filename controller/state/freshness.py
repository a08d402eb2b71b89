"""Tells a report that was overtaken on the way from one whose sender has restarted its count."""

from dataclasses import dataclass

_RUN_THAT_SHOWS_A_RESTART = 3


@dataclass(slots=True)
class Freshness:
    newest: int | None = None
    # Numbers below the newest that keep rising show a restart. These are the last one, and how many rose.
    doubted: int = 0
    run: int = 0

    def accepts(self, sequence: int | None) -> bool:
        if sequence is not None and self.newest is not None and sequence < self.newest:
            self.run = self.run + 1 if sequence > self.doubted or not self.run else 1
            self.doubted = sequence
            if self.run < _RUN_THAT_SHOWS_A_RESTART:
                return False
        self.newest, self.run = sequence, 0
        return True

    def reset(self) -> None:
        self.newest, self.run = None, 0
