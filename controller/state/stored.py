"""Notices when a stored field changes, so that no code has to remember to say so.

An object with stored fields has a `mark`, which stands for its record in the store. Setting such a field
to another value puts the mark among the unsaved ones, and the core writes those records at the end of
the event.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

Owner = TypeVar("Owner", bound=type)
Unsaved = dict["Mark", None]  # a set that keeps its order, so that a replay writes in the same order


@dataclass(frozen=True, slots=True, eq=False)
class Mark:
    unsaved: Unsaved
    kind: Literal["job", "vehicle", "plant"]
    name: str = ""

    def note(self) -> None:
        self.unsaved[self] = None


class _StoredField:
    """It has no `__get__`, so reading the field costs no call."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __set__(self, owner: Any, value: object) -> None:
        fields = owner.__dict__
        if fields.get(self._name, value) != value:
            owner.mark.note()
        fields[self._name] = value


def stored(*names: str) -> Callable[[Owner], Owner]:
    """Name a class's stored fields. Their values must be replaced, never changed in place."""

    def watch(owner: Owner) -> Owner:
        for name in names:
            setattr(owner, name, _StoredField(name))
        return owner

    return watch
