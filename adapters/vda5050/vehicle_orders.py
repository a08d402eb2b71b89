"""Reads orders and actions as a virtual vehicle must: strictly, so that a master's mistakes show."""

from typing import Any

from adapters.vda5050.dialect import CLEAR_INSTANT_ACTIONS, POSITION_KEYS, Dialect
from adapters.vda5050.factsheet import Factsheet
from adapters.vda5050.ids import TrackIds
from adapters.vda5050.json_values import MalformedMessage, count, entries, flag, number, refuse, section, text
from adapters.vda5050.profile import Profile
from adapters.vda5050.state import MAX_COORDINATE
from adapters.vda5050.vehicle_manner import MannerReader
from controller.commands import Action, Ask, Drive, Handling, Request
from controller.model.plant import Plant
from controller.model.roadmap import has_rules

_ON_NODES = (Request.START_CHARGING, Request.STOP_CHARGING, Request.SET_POSITION)


class OrderReader:
    def __init__(self, plant: Plant, vehicle: str, profile: Profile, dialect: Dialect) -> None:
        self._plant = plant
        self._vehicle = vehicle
        self._profile = profile
        self._dialect = dialect
        self._kinds = {profile.pick_action: Handling.PICK, profile.drop_action: Handling.DROP}
        self._requests = {name: request for request, name in dialect.action_types(profile).items()}
        self._requests[CLEAR_INSTANT_ACTIONS] = Request.REPORT  # the codec clears; the vehicle only reports
        self._maps = {theirs: ours for ours, theirs in profile.maps.items()}
        kind = plant.vehicles[vehicle].type
        self.manners = MannerReader(plant.layout, kind.name) if has_rules(plant.layout, kind) else None
        self.docking: str | None = None  # the id of the docking action in the last order read
        self.limit_ids(None)

    def limit_ids(self, most: int | None) -> None:
        """Know the track by ids of at most this length, as if it had been taught them."""
        self._limits = Factsheet(max_id_length=most)
        self.ids = TrackIds(self._plant.layout, self._limits)

    def read(self, message: dict[str, Any]) -> Drive:
        nodes, edges = entries(message.get("nodes"), "nodes"), entries(message.get("edges"), "edges")
        order = text(message.get("orderId"), "orderId")
        if not order:
            raise refuse("orderId", message.get("orderId"), "an id")
        first, released = _check_sequence(nodes, edges)
        names = tuple(self._node_name(node.get("nodeId"), "nodeId") for node in nodes)
        for edge in edges:
            self._id(edge.get("edgeId"), "edgeId")
        manner = self.manners.take(names, nodes, edges, first) if self.manners else None
        actions = entries(nodes[released - 1].get("actions"), "actions")
        self.docking = None
        docks = self._profile.docking_action
        if docks and len(actions) == 2 and actions[0].get("actionType") == docks:
            self.docking, actions = self._id(actions[0].get("actionId"), "actionId"), actions[1:]
        request = self.ask(actions[0]) if actions else None
        if request and request.request not in _ON_NODES:
            request = None
        others = (*nodes[: released - 1], *nodes[released:], *edges)
        if len(actions) > 1 or any(part.get("actions") for part in others):
            raise MalformedMessage("a virtual vehicle takes one action an order, on its last released node")
        return Drive(
            self._vehicle,
            order,
            update=count(message.get("orderUpdateId"), "orderUpdateId"),
            first_index=first,
            base=names[:released],
            horizon=names[released:],
            action=self._action(actions[0], names[released - 1]) if actions and not request else None,
            start_offset=0.0 if first else self._allowed_offset(names[0], nodes[0]),
            request=request,
            manner=manner,
        )

    def ask(self, action: dict[str, Any]) -> Ask:
        action_id, name = (
            text(action.get("actionId"), "actionId"),
            text(action.get("actionType"), "actionType"),
        )
        request, given = self._requests.get(name, Request.OTHER), _parameters(action)
        if request is Request.OTHER:
            return Ask(self._vehicle, action_id, request, name=name, parameters=given)
        if request is Request.SET_POSITION:
            return Ask(self._vehicle, action_id, request, parameters=self._place(given))
        order = text(given.get("orderId"), "orderId") if request is Request.CANCEL_ORDER else ""
        return Ask(self._vehicle, action_id, request, order)

    def _place(self, given: dict[str, Any]) -> dict[str, Any]:
        place: dict[str, Any] = {
            key: number(given.get(key), key, -MAX_COORDINATE, MAX_COORDINATE) for key in ("x", "y", "theta")
        }
        map_id = text(given.get(POSITION_KEYS["map"]), "mapId")
        node = self._node_name(given.get(POSITION_KEYS["node"]), "lastNodeId")
        return place | {"map": self._maps.get(map_id, map_id), "node": node}

    def _id(self, value: Any, field: str) -> str:
        if not self._limits.takes_id(name := text(value, field)):
            raise refuse(field, value, f"at most {self._limits.max_id_length} characters")
        return name

    def _node_name(self, value: Any, field: str) -> str:
        name = self._id(value, field)
        return self.ids.node_names.get(name, name)

    def _allowed_offset(self, name: str, node: dict[str, Any]) -> float:
        """How far from the layout's node of this name the order lets the vehicle be."""
        pose = section(node.get("nodePosition"), "nodePosition")
        place = self._plant.layout.nodes.get(name)
        if not pose or place is None:
            return 0.0
        deviation = pose.get("allowedDeviationXY", pose.get("allowedDeviationXy", 0))
        radius = deviation.get("a") if isinstance(deviation, dict) else deviation
        x, y = (number(pose.get(axis), axis, -MAX_COORDINATE, MAX_COORDINATE) for axis in "xy")
        return place.distance_to(x, y) + number(radius, "allowedDeviationXY", 0, MAX_COORDINATE)

    def _action(self, action: dict[str, Any], node: str) -> Action:
        name = text(action.get("actionType"), "actionType")
        kind = self._kinds.get(name)
        if kind is None:
            raise refuse("actionType", name, " or ".join(self._kinds))
        parameters = _parameters(action)
        picks = kind is Handling.PICK
        here = [s.name for s in self._plant.stations.values() if node == (s.pick if picks else s.drop)]
        # The profile says which parameters, if any, hold the job, the product and the station.
        given = {
            template: text(parameters.get(key), key)
            for key, template in self._profile.parameters_for(picks, "job", "product", "station").items()
            if template in ("job", "product", "station")
        }
        station = given.get("station", "")
        return Action(
            text(action.get("actionId"), "actionId"),
            kind,
            job=text(action.get(self._dialect.description), "description") or given.get("job", ""),
            product=given.get("product", ""),
            station=here[0] if here and station not in self._plant.stations else station,
        )


def _parameters(action: dict[str, Any]) -> dict[str, Any]:
    listed = entries(action.get("actionParameters"), "actionParameters")
    return {text(parameter.get("key"), "key"): parameter.get("value") for parameter in listed}


def _check_sequence(nodes: list[dict[str, Any]], edges: list[dict[str, Any]]) -> tuple[int, int]:
    """The index of the first node, and how many are released."""
    if not nodes or len(edges) != len(nodes) - 1:
        raise MalformedMessage(f"{len(nodes)} nodes and {len(edges)} edges; expected one edge fewer")
    steps = [nodes[0], *(part for pair in zip(edges, nodes[1:], strict=True) for part in pair)]
    numbers = [count(step.get("sequenceId"), "sequenceId") for step in steps]
    if numbers[0] % 2 or numbers != list(range(numbers[0], numbers[0] + len(steps))):
        raise MalformedMessage("sequenceId must count up by one over nodes and edges, from an even number")
    released = [flag(step.get("released"), "released") for step in steps]
    base = released.count(True)
    if base % 2 == 0 or not all(released[:base]):
        raise MalformedMessage("the released part must begin with the first node and end with a node")
    return numbers[0] // 2, base // 2 + 1
