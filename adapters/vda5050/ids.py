"""The ids by which a vehicle knows the track: the layout's own, or numbers where it cannot take those."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from itertools import count
from typing import TypeVar

from adapters.vda5050.factsheet import Factsheet
from controller.model.layout import Layout

Key = TypeVar("Key", bound=Hashable)


class TrackIds:
    def __init__(self, layout: Layout, sheet: Factsheet) -> None:
        self._layout, self._sheet = layout, sheet
        self._limited = bool(sheet.numeric_ids or sheet.max_id_length)
        self._nodes = self._numbers({name: name for name in layout.nodes}) if self._limited else {}
        self.node_names = {number: name for name, number in self._nodes.items()}

    def node(self, name: str) -> str:
        return self._nodes.get(name, name)

    def edge(self, start: str, end: str, own_name: str | None = None) -> str:
        """Variants of an edge may each have their own name."""
        name = own_name or self._edge_name(start, end)
        if not self._limited or self._sheet.takes_id(name):
            return name
        return self._edges.get((start, end), "0")  # the step to a twin node is no lane

    @property
    def suffice(self) -> bool:
        """False if the vehicle's ids are too short to tell the track apart, even as numbers."""
        numbers = (*self._nodes.values(), *self._edges.values()) if self._limited else ()
        return all(map(self._sheet.takes_id, numbers))

    def _edge_name(self, start: str, end: str) -> str:
        lane = self._layout.edges.get((start, end))
        return (lane and lane.name) or f"{start}-{end}"

    @cached_property
    def _edges(self) -> dict[tuple[str, str], str]:
        return self._numbers({ends: self._edge_name(*ends) for ends in self._layout.edges})

    def _numbers(self, names: Mapping[Key, str]) -> dict[Key, str]:
        """A name that does not fit becomes its place in the layout, or else the lowest free number."""
        fits = self._sheet.takes_id
        taken = set(filter(fits, names.values()))
        places = {key: str(n) for n, (key, name) in enumerate(names.items(), 1) if name not in taken}
        numbers = {key: place for key, place in places.items() if fits(place) and place not in taken}
        taken.update(numbers.values())
        free = (number for number in map(str, count(1)) if number not in taken)
        return {key: numbers.get(key) or next(free) for key in places}
