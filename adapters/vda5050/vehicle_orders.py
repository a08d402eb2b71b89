"""Reads an `order` as a virtual vehicle must: strictly, so that a master's mistakes show."""

from typing import Any

from adapters.vda5050.dialect import Dialect
from adapters.vda5050.json_values import MalformedMessage, count, entries, flag, number, refuse, section, text
from adapters.vda5050.profile import Profile
from adapters.vda5050.state import MAX_COORDINATE
from controller.commands import Action, Drive, Handling
from controller.model.plant import Plant


class OrderReader:
    def __init__(self, plant: Plant, vehicle: str, profile: Profile, dialect: Dialect) -> None:
        self._plant = plant
        self._vehicle = vehicle
        self._profile = profile
        self._dialect = dialect
        self._kinds = {profile.pick_action: Handling.PICK, profile.drop_action: Handling.DROP}

    def read(self, message: dict[str, Any]) -> Drive:
        nodes, edges = entries(message.get("nodes"), "nodes"), entries(message.get("edges"), "edges")
        order = text(message.get("orderId"), "orderId")
        if not order:
            raise refuse("orderId", message.get("orderId"), "an id")
        first, released = _check_sequence(nodes, edges)
        names = tuple(text(node.get("nodeId"), "nodeId") for node in nodes)
        actions = entries(nodes[released - 1].get("actions"), "actions")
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
            action=self._action(actions[0], names[released - 1]) if actions else None,
            start_offset=0.0 if first else self._allowed_offset(names[0], nodes[0]),
        )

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
        parameters = {
            text(parameter.get("key"), "key"): parameter.get("value")
            for parameter in entries(action.get("actionParameters"), "actionParameters")
        }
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
