"""Writes the bodies of `order` and `instantActions` for one vehicle."""

import math
from itertools import chain, pairwise, repeat
from typing import Any

import orjson

from adapters.vda5050.actions import ActionWriter
from adapters.vda5050.dialect import Dialect
from adapters.vda5050.edge_fields import EdgeFields
from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.ids import TrackIds
from adapters.vda5050.profile import Profile
from controller.commands import Action, Drive, Handling, Manner
from controller.events import Position
from controller.model.layout import Edge, Layout, Node
from controller.model.plant import Plant, VehicleType
from controller.model.rules import ANY_LOAD_SET, NO_NODE_RULES, NodeRules
from controller.model.transport import transport_name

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
        self._omitted = sheet.unsupported.difference(self._profile.send).union(self._profile.omit)
        self._required = sheet.required - self._omitted
        wanted = sheet.wanted.union(self._profile.send)
        self._edge_fields = EdgeFields(self._kind, self._dialect, self._omitted, self._required, wanted)
        self._ids, self._actions = self.ids, self.actions
        self.node_names = self.ids.node_names

    def nodes_within(self, size: int) -> int:
        """How many nodes are sure to fit in a message of this many bytes. This walks the whole layout."""
        return (size - _ROOM_FOR_HEADER - self._largest_action()) // self._largest_step()

    def _largest_step(self) -> int:
        manners = [Manner(load, action_prefix="0" * 22) for load in (None, ANY_LOAD_SET)]
        steps = (
            [
                self._node(lane.end, 99_999, False, 100.125),
                *self._actions.on_the_way(self._place(lane.end).rules.actions, manner, 199_998),
                self._edge(lane, 99_999, False, manner, True if self._is_steered(lane) else None),
            ]
            for lane in self._layout.edges_of(self._kind.name)
            for manner in (
                manners if lane.rules.actions or self._place(lane.end).rules.actions else manners[:1]
            )
        )
        return max((len(orjson.dumps(step)) for step in steps), default=0) + _ROOM_FOR_NUMBERS

    def _is_steered(self, lane: Edge) -> bool:
        return lane.rules.limits_heading or not self._kind.turns_on_spot or self._kind.turn_time > 0

    def _largest_action(self) -> int:
        longest = max((*self._plant.stations, *self._plant.groups), key=len, default="")
        return max(
            (
                len(
                    orjson.dumps(
                        self._actions.handling(Action("0" * 20, kind, "", product, name), self.rules_at(node))
                    )
                )
                for product in (*self._plant.products, transport_name(longest, longest))
                for name, station in self._plant.stations.items()
                for kind, node in ((Handling.PICK, station.pick), (Handling.DROP, station.drop))
            ),
            default=0,
        )

    def rules_at(self, node: str | None) -> NodeRules:
        return NO_NODE_RULES if node is None else self._place(node).rules

    def order(self, drive: Drive, position: Position | None) -> dict[str, Any]:
        """`position` is where the vehicle last said that it is."""
        if drive.order != self._order:
            self._order, self._start, self._start_offset = drive.order, position, drive.start_offset
            if self.factsheet is not self._in_force:
                self._adopt_factsheet()
        first = drive.first_index
        base, stops = drive.base, self._actions.on_nodes(drive, self.rules_at(drive.base[-1]))
        if stops and first == 0 and len(base) == 1 and not self._profile.first_node_actions:
            stops.insert(0, [])
        base += base[-1:] * (len(stops) - 1)  # further nodes at the same spot
        names, released = base + drive.horizon, len(base)
        nodes = [
            self._node(name, first + n, n < released, self._deviation(name)) for n, name in enumerate(names)
        ]
        if first == 0 and self._start_offset > 0:
            nodes[0] = self._rejoining_node(names[0])
        # An order to charge is for the node that it stands on, whose own actions it has carried out.
        manner = drive.manner or Manner(None, (), f"00{drive.order}", drive.request is not None)
        for n, name in enumerate(names):
            own = self._place(name).rules.actions
            if own and not (
                len(drive.base) <= n < released or (first + n == 0 and manner.has_left_first_node)
            ):
                nodes[n]["actions"] = self._actions.on_the_way(own, manner, 2 * (first + n))
        for node, actions in zip(nodes[released - len(stops) : released], stops, strict=True):
            node["actions"] += actions
        choices = chain(manner.backwards, repeat(None))
        edges = [
            self._edge(self._lane(*ends, manner), first + n, n + 1 < released, manner, next(choices))
            for n, ends in enumerate(pairwise(names))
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

    def _deviation(self, name: str) -> float | None:
        return self._place(name).rules.deviation or self._profile.deviation

    def _pose(self, name: str, deviation: float | None) -> dict[str, Any]:
        place, profile = self._place(name), self._profile
        map_id = profile.maps.get(place.map_id, place.map_id)
        pose: dict[str, Any] = {"x": place.x, "y": place.y, "mapId": map_id}
        if place.theta is not None and "theta" not in self._omitted:
            pose["theta"] = math.remainder(place.theta, math.tau)
            leeway = place.rules.deviation_theta or profile.deviation_theta
            if leeway and "allowedDeviationTheta" not in self._omitted:
                pose["allowedDeviationTheta"] = leeway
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
        reach = round(self._start_offset + (self._deviation(name) or REJOIN_MARGIN), 3)
        node = self._node(name, 0, True, self._deviation(name) if start else reach)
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

    def _edge(
        self, lane: Edge, index: int, released: bool, manner: Manner, backwards: bool | None
    ) -> dict[str, Any]:
        edge: dict[str, Any] = {
            "edgeId": self._ids.edge(lane.start, lane.end, lane.name),
            "sequenceId": 2 * index + 1,
            "released": released,
            "actions": self._actions.on_the_way(lane.rules.actions, manner, 2 * index + 1),
        }
        if not self._dialect.is_version_3:
            edge["startNodeId"] = self._ids.node(lane.start)
            edge["endNodeId"] = self._ids.node(lane.end)
        ends = self._layout.nodes[lane.start], self._layout.nodes[lane.end]
        return edge | self._edge_fields.of(lane, ends, backwards)

    def _lane(self, start: str, end: str, manner: Manner) -> Edge:
        """A twin node at the same spot has no lane."""
        lane = self._layout.edges.get((start, end))
        return lane.as_driven(self._kind.name, manner.load) if lane else Edge(start, end, 0.0)

    def _place(self, name: str) -> Node:
        return self._layout.nodes[name].for_type(self._kind.name)
