"""Notices when a stored field changes, so that no code has to remember to say so.

An object with stored fields has a `mark`, which stands for its record in the store. Setting such a field
to another value puts the mark among the unsaved ones, and the core writes those records at the end of
the event. The few changes that are no such setting, such as a job's coming or going, call `note`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

Owner = TypeVar("Owner", bound=type)
Unsaved = dict["Mark", None]  # a set that keeps its order, so that a replay writes in the same order


@dataclass(frozen=True, slots=True, eq=False)
class Mark:
    unsaved: Unsaved
    kind: Literal["job", "vehicle", "store", "machine", "plant"]
    name: str = ""

    def note(self) -> None:
        self.unsaved[self] = None


def stored(*names: str, **by_other_marks: tuple[str, ...]) -> Callable[[Owner], Owner]:
    """Name a class's stored fields. Their values must be replaced, never changed in place.

    Those that go into another record are given under the name of the attribute that holds its mark.
    """
    marks = {name: mark for mark, some in {"mark": names, **by_other_marks}.items() for name in some}
    write = object.__setattr__

    def write_and_note(self: Any, name: str, value: object) -> None:
        # A field's first value is no change, so making or unpickling an object notes nothing.
        if name in marks and getattr(self, name, value) != value:
            getattr(self, marks[name]).note()
        write(self, name, value)

    def watch(owner: Owner) -> Owner:
        owner.__setattr__ = write_and_note  # type: ignore[method-assign, assignment]
        return owner

    return watch
