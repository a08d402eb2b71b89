"""Writes the bodies of `order` and `instantActions` for one vehicle."""

import math
from itertools import pairwise
from typing import Any

import orjson

from adapters.vda5050.actions import ActionWriter
from adapters.vda5050.dialect import Dialect
from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.ids import TrackIds
from adapters.vda5050.profile import Profile
from controller.commands import Action, Drive, Handling
from controller.events import Position
from controller.model.layout import Layout
from controller.model.plant import Plant, VehicleType

REJOIN_MARGIN = 0.5  # metres, for a vehicle that stands a little beside its lane
_ROOM_FOR_HEADER = 400  # bytes for the header, the order's ids and a job's id
_ROOM_FOR_NUMBERS = 16  # bytes by which numbers may be longer than the ids that they stand in for
_ANY_HEADING = 3.14159  # a deviation just within the schemas' limit


class OrderWriter:
    def __init__(self, plant: Plant, kind: VehicleType, profile: Profile, dialect: Dialect) -> None:
        self._kind = kind
        self._plant = plant
        self._layout: Layout = plant.layout
        self._profile = profile
        self._dialect = dialect
        self._deviation_keys = self._spellings(
            profile.deviation_key, "allowedDeviationXY", "allowedDeviationXy"
        )
        self._instant_keys = self._spellings(profile.instant_actions_key, "actions", "instantActions")
        self._order: str | None = None
        self._start: Position | None = None
        self._start_offset = 0.0
        self.node_names: dict[str, str] = {}  # the layout's name for each number that stands in for one
        self.describe(Factsheet())

    def _spellings(self, choice: str, standard: str, old: str) -> tuple[str, ...]:
        if choice == "auto":
            choice = "both" if self._dialect.old_spellings else standard
        return (standard, old) if choice == "both" else (choice,)

    def describe(self, factsheet: Factsheet) -> None:
        """Take in a factsheet.

        An order under way keeps the old one's rules, because an update must repeat its first node exactly.
        """
        self.factsheet = factsheet
        self.ids = TrackIds(self._layout, factsheet)
        self.actions = ActionWriter(self._profile, self._dialect, factsheet, self.ids)
        self.node_names = self.ids.node_names | self.node_names
        if self._order is None:
            self._adopt_factsheet()

    def _adopt_factsheet(self) -> None:
        sheet = self._in_force = self.factsheet
        self._omitted = sheet.unsupported.union(self._profile.omit)
        self._required = sheet.required - self._omitted
        self._ids, self._actions = self.ids, self.actions
        self.node_names = self.ids.node_names

    def nodes_within(self, size: int) -> int:
        """How many nodes are sure to fit in a message of this many bytes. This walks the whole layout."""
        return (size - _ROOM_FOR_HEADER - self._largest_action()) // self._largest_step()

    def _largest_step(self) -> int:
        steps = (
            [self._node(end, 99_999, False, 100.125), self._edge(start, end, 99_999, False)]
            for start, end in self._layout.edges
        )
        return max((len(orjson.dumps(step)) for step in steps), default=0) + _ROOM_FOR_NUMBERS

    def _largest_action(self) -> int:
        return max(
            (
                len(orjson.dumps(self._actions.handling(Action("0" * 20, kind, "", product, station))))
                for kind in Handling
                for product in self._plant.products
                for station in self._plant.stations
            ),
            default=0,
        )

    def order(self, drive: Drive, position: Position | None) -> dict[str, Any]:
        """`position` is where the vehicle last said that it is."""
        if drive.order != self._order:
            self._order, self._start, self._start_offset = drive.order, position, drive.start_offset
            if self.factsheet is not self._in_force:
                self._adopt_factsheet()
        first = drive.first_index
        base, stops = drive.base, self._actions.on_nodes(drive)
        if stops and first == 0 and len(base) == 1 and not self._profile.first_node_actions:
            stops.insert(0, [])
        base += base[-1:] * (len(stops) - 1)  # further nodes at the same spot
        names, released = base + drive.horizon, len(base)
        deviation = self._profile.deviation
        nodes = [self._node(name, first + n, n < released, deviation) for n, name in enumerate(names)]
        if first == 0 and self._start_offset > 0:
            nodes[0] = self._rejoining_node(names[0])
        for node, actions in zip(nodes[released - len(stops) : released], stops, strict=True):
            node["actions"] = actions
        edges = [
            self._edge(start, end, first + n, n + 1 < released)
            for n, (start, end) in enumerate(pairwise(names))
        ]
        body = {"orderId": drive.order, "orderUpdateId": drive.update, "nodes": nodes, "edges": edges}
        if "orderDescription" in self._required:
            body["orderDescription"] = f"order {drive.order}"
        return body

    def instant_action(self, action: dict[str, Any]) -> dict[str, Any]:
        if self._profile.send_action_name:
            action["actionName"] = action["actionType"]
        return {key: [action] for key in self._instant_keys}

    def _node(self, name: str, index: int, released: bool, deviation: float | None) -> dict[str, Any]:
        node: dict[str, Any] = {
            "nodeId": self._ids.node(name),
            "sequenceId": 2 * index,
            "released": released,
            "actions": [],
        }
        if "nodeDescription" in self._required:
            node[self._dialect.node_description] = name
        if "nodePosition" not in self._omitted:
            node["nodePosition"] = self._pose(name, deviation)
        return node

    def _pose(self, name: str, deviation: float | None) -> dict[str, Any]:
        place, profile = self._layout.nodes[name], self._profile
        map_id = profile.maps.get(place.map_id, place.map_id)
        pose: dict[str, Any] = {"x": place.x, "y": place.y, "mapId": map_id}
        if place.theta is not None and "theta" not in self._omitted:
            pose["theta"] = math.remainder(place.theta, math.tau)
            if profile.deviation_theta and "allowedDeviationTheta" not in self._omitted:
                pose["allowedDeviationTheta"] = profile.deviation_theta
        if "allowedDeviationTheta" in self._required:
            pose.setdefault("allowedDeviationTheta", 0.0 if "theta" in pose else _ANY_HEADING)
        if "mapDescription" in self._required:
            pose["mapDescription"] = place.map_id
        if (
            deviation and "allowedDeviationXY" not in self._omitted
        ) or "allowedDeviationXY" in self._required:
            deviation = deviation or 0.0  # which means the maker's own tolerance
            reach = {"a": deviation, "b": deviation, "theta": 0} if self._dialect.is_version_3 else deviation
            pose.update(dict.fromkeys(self._deviation_keys, reach))
        return pose

    def _rejoining_node(self, name: str) -> dict[str, Any]:
        """The first node of an order for a vehicle that stands between nodes."""
        by_position = self._profile.rejoin == "position" or "allowedDeviationXY" in self._omitted
        start = self._start if by_position else None
        reach = round(self._start_offset + (self._profile.deviation or REJOIN_MARGIN), 3)
        node = self._node(name, 0, True, self._profile.deviation if start else reach)
        pose = node.get("nodePosition", {})
        pose.pop("theta", None)  # between nodes, the vehicle must not turn to the node's heading
        pose.pop("allowedDeviationTheta", None)
        if pose and "theta" in self._required:
            pose["theta"] = self._start.theta if self._start else 0.0
        if pose and "allowedDeviationTheta" in self._required:
            pose["allowedDeviationTheta"] = _ANY_HEADING
        if start:
            pose.update(x=start.x, y=start.y)
        return node

    def _edge(self, start: str, end: str, index: int, released: bool) -> dict[str, Any]:
        lane = self._layout.edges.get((start, end))
        edge: dict[str, Any] = {
            "edgeId": self._ids.edge(start, end),
            "sequenceId": 2 * index + 1,
            "released": released,
            "actions": [],
        }
        if not self._dialect.is_version_3:
            edge["startNodeId"] = self._ids.node(start)
            edge["endNodeId"] = self._ids.node(end)
        if lane and lane.max_speed and "maxSpeed" not in self._omitted:
            edge[self._dialect.speed_limit] = lane.max_speed
        if self._required:
            # A twin node at the same spot has no lane.
            on_demand = {
                "maxSpeed": (self._dialect.speed_limit, (lane and lane.max_speed) or self._kind.speed),
                "length": ("length", lane.length if lane else 0.0),
                "edgeDescription": (self._dialect.edge_description, f"{start} to {end}"),
                "rotationAllowed": ("rotationAllowed", True),
                "orientationType": ("orientationType", "TANGENTIAL"),
            }
            edge.update(entry for field, entry in on_demand.items() if field in self._required)
        return edge
