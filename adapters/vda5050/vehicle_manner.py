"""A virtual vehicle's reading of an order on a layout with rules. It refuses one that breaks them."""

import math
from itertools import pairwise
from typing import Any

from adapters.vda5050.json_values import MalformedMessage, entries, number, text
from controller.commands import Manner
from controller.model.layout import Edge, Layout
from controller.model.rules import ANY_LOAD_SET, Load, TrackAction, due, track_action_id

Part = dict[str, Any]  # a node or an edge of an order


class MannerReader:
    def __init__(self, layout: Layout, vehicle_type: str) -> None:
        self._layout, self._kind = layout, vehicle_type
        edges = list(layout.edges_of(vehicle_type))
        self.on_edges = [action for edge in edges for action in edge.rules.actions]
        self.on_nodes = [
            a for node in layout.nodes.values() for a in node.for_type(vehicle_type).rules.actions
        ]
        rules = [*(edge.rules.loads for edge in edges), *(a.loads for a in (*self.on_edges, *self.on_nodes))]
        self._loads = [None, ANY_LOAD_SET, *sorted({name for loads in rules for name in loads.sets})]

    def take(self, names: tuple[str, ...], nodes: list[Part], edges: list[Part], first: int) -> Manner:
        """The layout's own actions are taken out of the nodes and edges. Any others stay."""
        lanes = [self._layout.edges.get(ends) for ends in pairwise(names)]
        parts = [nodes[0], *(part for pair in zip(edges, nodes[1:], strict=True) for part in pair)]
        sent = [entries(part.get("actions"), "actions") for part in parts]
        fitting = []
        for load in self._loads:
            driven = [lane and lane.as_driven(self._kind, load) for lane in lanes]
            wanted = self._wanted(names, driven, load)
            has_left = bool(wanted[0]) and not _begins_with(sent[0], wanted[0])
            if has_left:
                wanted[0] = []
            if all(map(_begins_with, sent, wanted)) and all(map(_is_oriented, edges, driven)):
                fitting.append((load, driven, wanted, has_left))
        if not fitting:
            raise MalformedMessage("an action or an orientation that the layout gives is missing or wrong")
        load, driven, wanted, has_left = max(fitting, key=lambda each: sum(map(len, each[2])))
        prefix = ""
        for sequence, (part, actions, own) in enumerate(zip(parts, sent, wanted, strict=True), 2 * first):
            part["actions"] = actions[len(own) :]
            if own:
                prefix = text(actions[0].get("actionId"), "actionId").removesuffix(
                    track_action_id("", sequence, 0)
                )
        return Manner(load, tuple(map(_is_backwards, edges, driven)), prefix, has_left)

    def _wanted(
        self, names: tuple[str, ...], lanes: list[Edge | None], load: Load
    ) -> list[list[TrackAction]]:
        def on_node(name: str) -> list[TrackAction]:
            node = self._layout.nodes.get(name)
            return due(node.for_type(self._kind).rules.actions, load) if node else []

        wanted = [on_node(names[0])]
        for name, lane in zip(names[1:], lanes, strict=True):
            wanted += [due(lane.rules.actions, load), on_node(name)] if lane else [[], []]
        return wanted


def _begins_with(sent: list[Part], wanted: list[TrackAction]) -> bool:
    return [action.get("actionType") for action in sent[: len(wanted)]] == [action.type for action in wanted]


def _orientation(edge: Part) -> float | None:
    given = edge.get("orientation")
    return None if given is None else number(given, "orientation", -3.1416, 3.1416)


def _is_oriented(edge: Part, lane: Edge | None) -> bool:
    """One that is sent none knows the layout's."""
    sent, own = _orientation(edge), lane.rules.orientation if lane else None
    return sent is None or own is None or math.cos(sent - own) > 0.9999


def _is_backwards(edge: Part, lane: Edge | None) -> bool | None:
    sent = _orientation(edge)
    return None if sent is None or lane is None or lane.rules.orientation is not None else math.cos(sent) < 0
