"""Writes the bodies of `order` and `instantActions` for one vehicle."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import orjson

from adapters.vda5050.dialect import Dialect
from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.profile import Profile
from controller.commands import Action, Drive, Handling
from controller.events import Position
from controller.model.layout import Layout
from controller.model.plant import Plant

REJOIN_MARGIN = 0.5  # metres, for a vehicle that stands a little beside its lane
_ROOM_FOR_HEADER = 400  # bytes for the header, the order's ids and a job's id
_ROOM_FOR_NUMBERS = 16  # bytes by which numbers may be longer than the ids that they stand in for


def edge_id(layout: Layout, start: str, end: str) -> str:
    lane = layout.edges.get((start, end))
    return (lane and lane.name) or f"{start}-{end}"


class OrderWriter:
    def __init__(self, plant: Plant, profile: Profile, dialect: Dialect) -> None:
        self._plant = plant
        self._layout: Layout = plant.layout
        self._profile = profile
        self._dialect = dialect
        self._deviation_keys = self._spellings(
            profile.deviation_key, "allowedDeviationXY", "allowedDeviationXy"
        )
        self._instant_keys = self._spellings(profile.instant_actions_key, "actions", "instantActions")
        self.factsheet = Factsheet()
        # The name for each number, if the vehicle needs numbers as node ids.
        self.node_names: dict[str, str] = {}
        self._order: str | None = None
        self._start: Position | None = None
        self._start_offset = 0.0
        self._adopt_factsheet()

    def _spellings(self, choice: str, standard: str, old: str) -> tuple[str, ...]:
        if choice == "auto":
            choice = "both" if self._dialect.old_spellings else standard
        return (standard, old) if choice == "both" else (choice,)

    def describe(self, factsheet: Factsheet) -> None:
        """Take in a factsheet.

        An order under way keeps the old one's rules, because an update must repeat its first node exactly.
        """
        self.factsheet = factsheet
        if self._order is None:
            self._adopt_factsheet()

    def _adopt_factsheet(self) -> None:
        sheet = self._in_force = self.factsheet
        self._omitted = sheet.unsupported.union(self._profile.omit)
        limited = sheet.numeric_ids or sheet.max_id_length
        numbered = limited and not all(map(sheet.takes_id, self._layout.nodes))
        self._node_ids = {name: str(n) for n, name in enumerate(self._layout.nodes, 1)} if numbered else {}
        self.node_names = {number: name for name, number in self._node_ids.items()}

    def nodes_within(self, size: int) -> int:
        """How many nodes are sure to fit in a message of this many bytes."""
        return (size - _ROOM_FOR_HEADER - self._largest_action) // self._largest_step

    @cached_property
    def _largest_step(self) -> int:
        steps = (
            [self._node(end, 99_999, False, 100.125), self._edge(start, end, 99_999, False)]
            for start, end in self._layout.edges
        )
        return max((len(orjson.dumps(step)) for step in steps), default=0) + _ROOM_FOR_NUMBERS

    @cached_property
    def _largest_action(self) -> int:
        return max(
            (
                len(orjson.dumps(self._action(Action("0" * 20, kind, "", product, station))))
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
        if drive.action and first == 0 and len(drive.base) == 1 and not self._profile.first_node_actions:
            drive = replace(drive, base=drive.base * 2)
        names, released = drive.base + drive.horizon, len(drive.base)
        deviation = self._profile.deviation
        nodes = [self._node(name, first + n, n < released, deviation) for n, name in enumerate(names)]
        if first == 0 and self._start_offset > 0:
            nodes[0] = self._rejoining_node(names[0])
        if drive.action:
            nodes[released - 1]["actions"] = [self._action(drive.action)]
        edges = [
            self._edge(start, end, first + n, n + 1 < released)
            for n, (start, end) in enumerate(pairwise(names))
        ]
        return {"orderId": drive.order, "orderUpdateId": drive.update, "nodes": nodes, "edges": edges}

    def instant_action(self, action_id: str, action_type: str) -> dict[str, Any]:
        # A blocking action would queue behind a running pick on some vehicles, and 3.0 allows none.
        action = {"actionType": action_type, "actionId": action_id, "blockingType": "NONE"}
        if self._profile.send_action_name:
            action["actionName"] = action_type
        return {key: [action] for key in self._instant_keys}

    def _node(self, name: str, index: int, released: bool, deviation: float | None) -> dict[str, Any]:
        node: dict[str, Any] = {
            "nodeId": self._node_ids.get(name, name),
            "sequenceId": 2 * index,
            "released": released,
            "actions": [],
        }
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
        if deviation and "allowedDeviationXY" not in self._omitted:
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
        if start:
            pose.update(x=start.x, y=start.y)
        return node

    def _edge(self, start: str, end: str, index: int, released: bool) -> dict[str, Any]:
        lane = self._layout.edges.get((start, end))
        name = edge_id(self._layout, start, end)
        if not self._in_force.takes_id(name):
            name = str(self._edge_numbers.get((start, end), 0))
        edge: dict[str, Any] = {
            "edgeId": name,
            "sequenceId": 2 * index + 1,
            "released": released,
            "actions": [],
        }
        if not self._dialect.is_version_3:
            edge["startNodeId"] = self._node_ids.get(start, start)
            edge["endNodeId"] = self._node_ids.get(end, end)
        if lane and lane.max_speed and "maxSpeed" not in self._omitted:
            edge[self._dialect.speed_limit] = lane.max_speed
        return edge

    @cached_property
    def _edge_numbers(self) -> dict[tuple[str, str], int]:
        return {ends: number for number, ends in enumerate(self._layout.edges, 1)}

    def _action(self, action: Action) -> dict[str, Any]:
        profile, picks = self._profile, action.kind is Handling.PICK
        parameters = profile.parameters_for(picks, action.job, action.product, action.station)
        if (most := self._in_force.max_load_id_length) and len(str(parameters.get("loadId", ""))) > most:
            del parameters["loadId"]  # it is optional, and a shortened one could name another job
        body = {
            "actionType": profile.pick_action if picks else profile.drop_action,
            "actionId": action.id,
            "blockingType": "HARD",
            "actionParameters": [{"key": key, "value": value} for key, value in parameters.items()],
        }
        if action.job not in parameters.values() and "actionDescription" not in self._omitted:
            # No parameter names the job, so the description does, for readers such as a test rig.
            body[self._dialect.description] = action.job
        return body
