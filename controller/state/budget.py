"""Bounds how often one thing is done while plant time all but stands still."""

from collections import Counter

_SPAN = 1.0


class Budget:
    def __init__(self, most: int) -> None:
        self._most = most
        self._spent: Counter[str] = Counter()
        self._renew_at = 0.0

    def allows(self, subject: str, now: float) -> bool:
        """Count one more turn for the subject. False once it has had too many within a second."""
        if now >= self._renew_at:
            self._spent.clear()
            self._renew_at = now + _SPAN
        self._spent[subject] += 1
        return self._spent[subject] <= self._most

    def renew(self) -> None:
        self._spent.clear()
