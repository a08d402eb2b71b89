"""What a reader makes of a layout file, with warnings about what it had to leave out."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from controller.model.gates import Door, Lift
from controller.model.layout import Edge, Layout, Node
from controller.model.plant import Station, StationKind

MAX_LAYOUT_BYTES = 64 * 1024 * 1024
MAX_NODES = 100_000
_NAMED_PLACES = 4


@dataclass
class Drawing:
    name: str
    nodes: dict[str, Node] = field(default_factory=dict)
    edges: dict[tuple[str, str], Edge] = field(default_factory=dict)
    parking: list[str] = field(default_factory=list)
    chargers: list[str] = field(default_factory=list)
    zones: dict[str, tuple[str, ...]] = field(default_factory=dict)
    stations: dict[str, Station] = field(default_factory=dict)
    set_aside: dict[str, Station] = field(default_factory=dict)  # stations that are written as comments
    doors: dict[str, Door] = field(default_factory=dict)
    lifts: dict[str, Lift] = field(default_factory=dict)
    # Neither is written. No bay is offered on a place, which may be meant for a station, or through a wall.
    places: list[str] = field(default_factory=list)
    walls: dict[str, list[tuple[complex, complex]]] = field(default_factory=dict)  # by map
    # Both are shaped as in a plant file, and may lack whatever the format does not hold.
    vehicle_types: dict[str, dict[str, Any]] = field(default_factory=dict)
    vehicles: dict[str, dict[str, Any]] = field(default_factory=dict)
    _warnings: dict[str, dict[str, None]] = field(default_factory=dict)

    @property
    def layout(self) -> Layout:
        parking, chargers = (tuple(dict.fromkeys(nodes)) for nodes in (self.parking, self.chargers))
        return Layout(self.nodes, self.edges, parking, chargers, self.zones, self.doors, self.lifts)

    @property
    def warnings(self) -> list[str]:
        """One line for each kind of loss, with the first few places where it occurs."""
        lines = []
        for message, places in self._warnings.items():
            named = ", ".join(list(places)[:_NAMED_PLACES])
            more = f" and {len(places) - _NAMED_PLACES} more" if len(places) > _NAMED_PLACES else ""
            lines.append(" ".join(f"{message} ({named}{more})".split()) if named else message)
        return lines

    def warn(self, message: str, *places: str) -> None:
        self._warnings.setdefault(message, {}).update(dict.fromkeys(places))

    def add_edge(self, edge: Edge, label: str) -> None:
        """None may be shorter than it is drawn. Parallel edges that are for the same vehicles are merged."""
        if edge.start == edge.end:
            self.warn("an edge from a node to itself is left out", label)
            return
        end = self.nodes[edge.end]
        drawn = edge.curve.length if edge.curve else self.nodes[edge.start].distance_to(end.x, end.y)
        edge = replace(edge, length=max(edge.length, drawn))
        earlier = self.edges.get((edge.start, edge.end))
        variants = [replace(each, others=()) for each in earlier.variants] if earlier else []
        rivals = [number for number, each in enumerate(variants) if each.competes_with(edge)]
        if not rivals:
            variants.append(edge)
        elif len(variants) == 1 and (edge.curve, edge.rules) == (variants[0].curve, variants[0].rules):
            self.warn("edges between the same two nodes become one, with the lowest speed limit", label)
            variants = [_merged(variants[0], edge)]
        else:
            self.warn(
                "of edges between the same two nodes for the same vehicles, only the first is kept", label
            )
            served = [variants[number].vehicle_types for number in rivals]
            if (
                edge.vehicle_types
                and all(served)
                and (rest := edge.vehicle_types.difference(*filter(None, served)))
            ):
                variants.append(replace(edge, vehicle_types=rest))
        self.edges[edge.start, edge.end] = replace(variants[0], others=tuple(variants[1:]))

    def device_name(self, wanted: str) -> str:
        """Stations, vehicles, doors and lifts share their names' space."""
        taken = {*self.stations, *self.vehicles, *self.doors, *self.lifts}
        names = (wanted, *(f"{wanted}_{number}" for number in range(2, len(taken) + 3)))
        name = next(name for name in names if name not in taken)
        if name != wanted:
            self.warn("a name that is taken gets a number", name)
        return name

    def add_station(self, name: str, drop: str | None, pick: str | None) -> None:
        """Add a machine if vehicles both drop and pick there, and otherwise a sink or a source."""
        if drop and pick:
            self.stations[name] = Station(name, StationKind.MACHINE, drop, pick, 1, 1)
        else:
            self.stations[name] = Station(name, StationKind.SINK if drop else StationKind.SOURCE, drop, pick)


def _merged(edge: Edge, twin: Edge) -> Edge:
    types = edge.vehicle_types, twin.vehicle_types
    return replace(
        edge,
        length=max(edge.length, twin.length),
        max_speed=min(filter(None, (edge.max_speed, twin.max_speed)), default=None),
        vehicle_types=None if types[0] is None or types[1] is None else types[0] | types[1],
    )


def mentions(text: str, words: Collection[str]) -> bool:
    """Whether a label such as `Goods in 01` or `unloadCargo` holds one of the words."""
    return any(word.lower() in words for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text))
