"""The referee's eye on doors and lifts: who is in each, and whether it stands open."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from controller.events import Position
from controller.model.gates import Door
from controller.model.plant import Plant
from simulator.referee import Foul, Referee

_BARELY = 0.2  # metres
_ALL_BUT_THERE = 0.03


class _Passer(NamedTuple):
    """A vehicle that has set off through a door, or out of a cabin."""

    lane: tuple[str, str]
    position: Callable[[], Position]


class Crossings:
    def __init__(self, plant: Plant, referee: Referee) -> None:
        layout = self._layout = plant.layout
        self._plant = plant
        self._referee = referee
        self._doors: dict[frozenset[str], list[Door]] = defaultdict(list)
        for door in layout.doors.values():
            for lane in door.lanes:
                self._doors[frozenset(lane)].append(door)
        self._lifts = {node: lift.name for lift in layout.lifts.values() for node in lift.nodes}
        docks = {node for station in plant.stations.values() for node in (station.drop, station.pick)}
        starts = {vehicle.start for vehicle in plant.vehicles.values()}
        self._meant_for_standing = {*docks, *starts, *layout.parking, *layout.chargers}
        self._open: dict[str, str] = {}  # the gates that stand fully open; for a lift, at which node
        self._places: dict[str, tuple[str, str]] = {}  # each vehicle's lane, or its node twice
        self._passers: dict[str, dict[str, _Passer]] = defaultdict(dict)  # by gate, since it opened

    def sets_off(self, vehicle: str, start: str, end: str, position: Callable[[], Position]) -> None:
        if self._places.get(vehicle) == (start, end) or start == end:
            return
        self._places[vehicle] = (start, end)
        for door in self._doors.get(frozenset((start, end)), ()):
            self._passers[door.name][vehicle] = _Passer((start, end), position)
            if door.name not in self._open:
                self._referee.call(Foul.SHUT_DOOR, f"{vehicle} drives at {door.name}, which is not open")
        if start in self._lifts:
            self._passers[self._lifts[start]][vehicle] = _Passer((start, end), position)
        for node in (start, end):
            lift = self._lifts.get(node)
            if lift is not None and self._open.get(lift) != node:
                self._referee.call(
                    Foul.SHUT_DOOR, f"{vehicle} drives from {start} to {end}, but {lift} is not open there"
                )
        lift = self._lifts.get(end)
        for other, place in self._places.items() if lift else ():
            if other != vehicle and any(self._lifts.get(node) == lift for node in place):
                self._referee.call(Foul.SHARED_CABIN, f"{vehicle} enters {lift}, and {other} is in it")

    def gives_up(self, vehicle: str, here: Position) -> None:
        """It stands with nothing left to drive. At either end of its lane, it counts as on that node."""
        start, end = self._places.get(vehicle, ("", ""))
        if start != end and self._layout.nodes[end].distance_to(here.x, here.y) <= _ALL_BUT_THERE:
            self.arrives(vehicle, end)
            return
        if start == end or (gone := self._layout.nodes[start].distance_to(here.x, here.y)) > _BARELY:
            return
        doors = self._doors.get(frozenset((start, end)), ())
        if all(self._gap(door, (end, start)) - gone >= self._overhang(vehicle) for door in doors):
            self._places[vehicle] = (start, start)
            for door in doors:
                self._passers[door.name].pop(vehicle, None)

    def arrives(self, vehicle: str, node: str | None) -> None:
        """With no node, it has been taken off the lanes."""
        if node is None:
            self._places.pop(vehicle, None)
            for passers in self._passers.values():
                passers.pop(vehicle, None)
            return
        self._places[vehicle] = (node, node)
        place = self._layout.nodes[node]
        for lift in self._layout.lifts:
            passer = self._passers[lift].get(vehicle)
            if passer and not self._is_in_lift_door(vehicle, passer.lane[0], place.x, place.y):
                del self._passers[lift][vehicle]

    def waits(self, vehicle: str, before: str, node: str, after: str) -> None:
        """It stands at the end of its base, on its way from `before` to `after`."""
        if node in self._meant_for_standing:
            return
        for cabin in self._lifts.keys() & {before, after}:
            place = self._layout.nodes[node]
            if node not in self._lifts and self._is_in_lift_door(vehicle, cabin, place.x, place.y):
                text = f"{vehicle} has to wait in the door of {self._lifts[cabin]} at {node}"
                self._referee.call(Foul.DOORWAY_BLOCKED, text)
        behind, ahead = (self._doors.get(frozenset((node, other)), []) for other in (before, after))
        for lane, doors in (((before, node), behind), ((after, node), ahead)):
            for door in doors:
                between = before != after and door in behind and door in ahead and self._is_within(door, node)
                if between or self._gap(door, lane) < self._overhang(vehicle):
                    self._referee.call(
                        Foul.DOORWAY_BLOCKED, f"{vehicle} has to wait in {door.name} at {node}"
                    )
                    return

    def aboard(self, cabin: str) -> list[str]:
        return [vehicle for vehicle, place in self._places.items() if place == (cabin, cabin)]

    def opens(self, gate: str, cabin: str = "") -> None:
        self._open[gate] = cabin

    def closes(self, gate: str) -> None:
        cabin = self._open.pop(gate)
        caught = [name for name, place in self._places.items() if cabin in place and place[0] != place[1]]
        for vehicle, (lane, position) in self._passers.pop(gate, {}).items():
            here = position()
            if cabin:
                start, end = self._places[vehicle]
                is_outside = cabin not in (start, end) and self._meant_for_standing.isdisjoint((start, end))
                if is_outside and self._is_in_lift_door(vehicle, cabin, here.x, here.y):
                    caught.append(vehicle)
                continue
            beyond = self._gap(self._layout.doors[gate], lane)
            beyond += self._layout.nodes[lane[1]].distance_to(here.x, here.y)
            if self._places.get(vehicle) == lane or beyond < self._overhang(vehicle):
                caught.append(vehicle)
        for vehicle in caught:
            self._referee.call(Foul.SHUT_DOOR, f"{gate} closes on {vehicle}")

    def _is_in_lift_door(self, vehicle: str, cabin: str, x: float, y: float) -> bool:
        """The cabin is taken to be only just long enough for it."""
        return self._layout.nodes[cabin].distance_to(x, y) < 2 * self._overhang(vehicle)

    def _is_within(self, door: Door, node: str) -> bool:
        lanes = (frozenset(ends) for ends in self._layout.edges if node in ends)
        return all(door in self._doors.get(lane, ()) for lane in lanes)

    def _gap(self, door: Door, lane: tuple[str, str]) -> float:
        """From the door to the lane's end."""
        end = self._layout.nodes[lane[1]]
        if (gap := door.distance_to(end.x, end.y)) is not None:
            return gap
        return (self._layout.edges.get(lane) or self._layout.edges[lane[1], lane[0]]).length / 2

    def _overhang(self, vehicle: str) -> float:
        """From the point that follows the lane to its farther end."""
        kind = self._plant.vehicles[vehicle].type
        return kind.length / 2 + abs(kind.reference[0])
