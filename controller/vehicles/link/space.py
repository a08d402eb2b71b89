"""The nodes that a vehicle's claim takes in besides its own track. `claim.py` locks them."""

import math
from collections.abc import Sequence
from functools import partial

from controller.events import Position
from controller.model.curve import Point
from controller.state.shop import Shop
from controller.state.vehicle import VehicleState
from controller.traffic.locating import EXACTLY, Locator
from controller.traffic.surroundings import Surroundings

_NOISE = 0.05  # metres


class Space:
    def __init__(self, shop: Shop, locator: Locator) -> None:
        self._shop, self._locator = shop, locator
        self._nodes = shop.plant.layout.nodes
        radii = sorted({kind.radius for kind in shop.types.values()})
        self._reaches = {
            name: [kind.radius + other + shop.settings.clearance for other in radii]
            for name, kind in shop.types.items()
        }
        longest = max((reaches[-1] for reaches in self._reaches.values()), default=1.0)
        self._surroundings = Surroundings(shop.plant.layout, longest)
        # Only between circles does a vehicle's own track keep a whole circle clear.
        self._all_are_circles = not any(
            each.headings and (any(each.headings.keeps_its_shape) or each.type.empty)
            for each in shop.roadmaps.values()
        )

    def besides(
        self, vehicle: VehicleState, track: Sequence[str], position: Position | None, listed: Sequence[str]
    ) -> tuple[str, ...]:
        """The nodes to lock besides its track, for its position and for a base that is not ours."""
        found: list[str] = []
        is_held = partial(self._shop.traffic.is_held, vehicle.name)

        def cover(point: Point, floor: str, anchor: Point | None) -> None:
            reaches = self._reaches[vehicle.spec.type.name]
            found.extend(
                self._surroundings.obstructed(
                    point,
                    floor,
                    reaches,
                    {*track, *found},
                    anchor,
                    is_held,
                )
            )

        def cover_short_of(edge: tuple[str, str], metres: float) -> None:
            start, end = (self._nodes[name] for name in edge)
            share = min(1.0, metres / (end.distance_to(start.x, start.y) or 1.0))
            short = end.x + share * (start.x - end.x), end.y + share * (start.y - end.y)
            cover(short, end.map_id, (end.x, end.y) if self._all_are_circles else None)

        if position is not None:
            gap, anchor = self._locator.nearest_on(track, position)
            if gap > self._locator.centre and not self._is_docked_as_declared(vehicle, track, position):
                floor = self._locator.floor_of(position, self._nodes[track[0]].map_id)
                cover(
                    (position.x, position.y),
                    floor,
                    anchor if gap < math.inf and self._all_are_circles else None,
                )
            elif gap > EXACTLY and (edge := self._stands_short(vehicle, track[0], position)):
                # So small a gap may be noise. It keeps the node that it came from, and stops nobody for more.
                cover_short_of(edge, self._locator.centre)
                found[:] = edge[:1] if found and not is_held(edge[0]) else ()
        elif edge := self._may_stop_short(vehicle, track[0]):
            cover_short_of(edge, self._locator.deviation(vehicle.spec.type))
        foreign = [node for node in listed if node in self._nodes]
        if not set(foreign).issubset(track):
            found.extend(node for node in dict.fromkeys(foreign) if node not in track and node not in found)
            for point in self._surroundings.points_along([track[0], *foreign], self._locator.centre * 2):
                cover(point, self._nodes[foreign[0]].map_id, None)
        return tuple(found)

    def _stands_short(self, vehicle: VehicleState, node: str, position: Position) -> tuple[str, str] | None:
        """The edge by which it came to the node, if it is still on that."""
        edge = vehicle.place.may_stop_short
        if edge is None or edge[1] != node or not self._all_are_circles:
            return None
        gap = self._nodes[node].distance_to(*self._locator.nearest_on_edge(*edge, position)[1])
        return edge if gap > _NOISE else None

    def _is_docked_as_declared(self, vehicle: VehicleState, track: Sequence[str], position: Position) -> bool:
        """Its cells hold the room for that. A circle would take in lanes that it does not touch."""
        kind = vehicle.spec.type
        return not self._all_are_circles and any(
            self._locator.is_within_docking_depth(kind, node, position) for node in (track[0], track[-1])
        )

    def _may_stop_short(self, vehicle: VehicleState, node: str) -> tuple[str, str] | None:
        """The edge by which it came to the node. After a restart, only what it locks still shows that."""
        edge, route = vehicle.place.may_stop_short, self._shop.traffic.routes.get(vehicle.name)
        if edge is None and route is not None and self._locator.deviation(vehicle.spec.type):
            edges = self._shop.plant.layout.edges
            edge = next(((start, node) for start in route.also_locks if (start, node) in edges), None)
        deviates = self._locator.deviation(vehicle.spec.type)
        return edge if deviates and edge is not None and edge[1] == node else None
