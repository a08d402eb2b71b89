"""LIF 1.0, the VDMA's Layout Interchange Format. Read leniently, since few real files pass its schema."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from adapters.files.batch_json import parse_json
from adapters.files.entry import Entry
from adapters.files.layouts.drawing import MAX_LAYOUT_BYTES, Drawing, mentions
from adapters.files.layouts.lif_rules import (
    Angles,
    is_stated,
    read_actions,
    read_lane_rules,
    read_trajectory,
    required,
)
from adapters.files.quantities import DISTANCE, SPEED
from adapters.text import read_text
from controller.errors import InputError
from controller.model.layout import Edge, Node
from controller.model.rules import NodeRules


@dataclass
class _NodeUse:
    vehicle_types: set[str] = field(default_factory=set)
    actions: set[str] = field(default_factory=set)


def read_lif(path: str | Path) -> Drawing:
    return parse_lif(read_text(path, MAX_LAYOUT_BYTES), str(path))


def parse_lif(text: str, file: str) -> Drawing:
    try:
        root = Entry(parse_json(text), file)
    except InputError as error:
        raise InputError(error.message, file=file, place=error.place) from None
    if isinstance(root.value, dict) and root["origins"].given:
        raise root["origins"].error("this is a LIF 2.0 draft, which is not supported; export it as LIF 1.0")
    if not isinstance(root.value, dict) or not root["layouts"].items("[{...}]"):
        raise root.error("this is not a LIF file, since it has no `layouts`; export the layout as LIF 1.0")
    return _LifReader(root).read()


class _LifReader:
    def __init__(self, root: Entry) -> None:
        self._layouts = root["layouts"].items()
        self._drawing = Drawing(Path(root.file).stem)
        self._uses: dict[str, _NodeUse] = {}
        self._headings = self._angles("headings", "Node", "theta")
        self._orientations = self._angles("orientations", "Edge", "vehicleOrientation")

    def _angles(self, what: str, owner: str, key: str) -> Angles:
        parts = self._all(f"{owner.lower()}s")
        found = [
            (str(part[f"{owner.lower()}Id"].value), own[key])
            for part in parts
            for own in _per_type(part, owner)
        ]
        return Angles(self._drawing, what, found)

    def read(self) -> Drawing:
        for layout in self._layouts:
            self._read_nodes(layout)
        if not self._drawing.nodes:
            raise self._layouts[0]["nodes"].error("there are no nodes; export a layout that has some")
        for edge in self._all("edges"):
            self._read_edge(edge)
        self._drop_needless_restrictions()
        for station in self._all("stations"):
            self._read_station(station)
        self._drawing.chargers += [name for name, use in self._uses.items() if "startCharging" in use.actions]
        return self._drawing

    def _all(self, key: str) -> Iterator[Entry]:
        for layout in self._layouts:
            yield from layout[key].items("[{...}]")

    def _read_nodes(self, layout: Entry) -> None:
        nodes = layout["nodes"].items("[{...}]")
        labels = [*(node["mapId"] for node in nodes), layout["layoutLevelId"], layout["layoutId"]]
        fallback = next((label.name() for label in labels if is_stated(label)), "default")
        for node in nodes:
            name = required(node, "nodeId").name()
            if name in self._uses:
                raise node["nodeId"].error(f"node {name!r} is repeated; give each node its own id")
            if not is_stated(node["mapId"]):
                self._drawing.warn(f"nodes without a mapId are put on map {fallback!r}", name)
            properties = _per_type(node, "Node")
            types = self._types(properties)
            self._uses[name] = _NodeUse(set(types))
            position = required(node, "nodePosition")
            plain = Node(
                required(position, "x").signed(DISTANCE),
                required(position, "y").signed(DISTANCE),
                node["mapId"].name() if is_stated(node["mapId"]) else fallback,
            )
            by_type = {
                kind: self._node_for(own, plain, name) for kind, own in zip(types, properties, strict=True)
            }
            first = next(iter(by_type.values()), plain)
            is_alike = all(own == first for own in by_type.values())
            self._drawing.nodes[name] = first if is_alike else replace(plain, variants=tuple(by_type.items()))

    def _types(self, properties: list[Entry]) -> list[str]:
        names = [required(entry, "vehicleTypeId").name() for entry in properties]
        for name in names:
            self._drawing.vehicle_types.setdefault(name, {})
        return names

    def _node_for(self, entry: Entry, plain: Node, name: str) -> Node:
        actions = read_actions(self._drawing, entry, name, on_node=True)
        self._uses[name].actions.update(action.type for action in actions)
        return replace(plain, theta=self._headings.read(entry["theta"]), rules=NodeRules(actions=actions))

    def _read_edge(self, entry: Entry) -> None:
        start, end = (required(entry, key).one_of(self._uses, "node") for key in ("startNodeId", "endNodeId"))
        name = entry["edgeId"].name() if is_stated(entry["edgeId"]) else None
        label, drawing = name or f"{start} to {end}", self._drawing
        properties = _per_type(entry, "Edge")
        types = self._types(properties)
        listed = [set(types), self._uses[start].vehicle_types, self._uses[end].vehicle_types]
        permitted = frozenset(set.intersection(*filter(None, listed))) if any(listed) else None
        if permitted == frozenset():
            drawing.warn("an edge is left out, as no vehicle type may use it and both its nodes", label)
            return
        if not all(listed):
            drawing.warn("a node or edge that lists no vehicle type shuts none out", label)
        if permitted is None or not properties:
            drawing.add_edge(Edge(start, end, 0.0, None, permitted, name), label)
            return
        alike: list[tuple[Edge, set[str]]] = []
        for kind, own in zip(types, properties, strict=True):
            if kind in permitted and (edge := self._edge_for(own, Edge(start, end, 0.0, name=name), label)):
                if not any(edge == known for known, _ in alike):
                    alike.append((edge, set()))
                next(kinds for known, kinds in alike if known == edge).add(kind)
        for edge, kinds in alike:
            drawing.add_edge(replace(edge, vehicle_types=frozenset(kinds)), label)

    def _edge_for(self, entry: Entry, plain: Edge, label: str) -> Edge | None:
        drawing = self._drawing
        rules = read_lane_rules(drawing, entry, self._orientations, label)
        if not (rules.loads.empty or rules.loads.loaded):
            drawing.warn("an edge is left out for a type that may use it neither loaded nor empty", label)
            return None
        ends = drawing.nodes[plain.start], drawing.nodes[plain.end]
        limit = entry["maxSpeed"].amount(SPEED) if is_stated(entry["maxSpeed"]) else 0.0
        curve = read_trajectory(drawing, entry["trajectory"], *ends, label)
        return replace(plain, max_speed=limit or None, curve=curve, rules=rules)

    def _drop_needless_restrictions(self) -> None:
        """An edge that allows every type in the file is opened to all types, including the user's own."""
        edges, everyone = self._drawing.edges, frozenset(self._drawing.vehicle_types)
        for key, edge in edges.items():
            if all(each.vehicle_types == everyone for each in edge.variants):
                others = tuple(replace(each, vehicle_types=None) for each in edge.others)
                edges[key] = replace(edge, vehicle_types=None, others=others)

    def _read_station(self, entry: Entry) -> None:
        name = required(entry, "stationId").name()
        nodes = [node.one_of(self._uses, "node") for node in entry["interactionNodeIds"].items()]
        if name in self._drawing.stations:
            raise entry["stationId"].error(f"station {name!r} is repeated; give each station its own id")
        if not nodes:
            self._drawing.warn("a station without interaction nodes is left out", name)
            return
        drops, picks = (
            [node for node in nodes if kind in self._uses[node].actions] for kind in ("drop", "pick")
        )
        if not drops and not picks:
            if self._is_resting_place(entry, nodes):
                return
            drops, picks = _by_description(str(entry["stationDescription"].value), nodes)
            self._drawing.warn(
                "a station with no pick or drop action gets its kind and nodes by a guess", name
            )
        drop = next(iter(drops), None)
        pick = next((node for node in picks if node not in drops), next(iter(picks), None))
        if set(nodes) - {drop, pick}:
            self._drawing.warn("a station keeps one drop node and one pick node; the others go unused", name)
        self._drawing.add_station(name, drop, pick)
        if is_stated(entry["stationHeight"]) and (height := entry["stationHeight"].signed(DISTANCE)):
            for kind in self._drawing.vehicle_types.values():
                kind.setdefault("vda5050", {}).setdefault("station_parameters", {})[name] = {"height": height}

    def _is_resting_place(self, station: Entry, nodes: list[str]) -> bool:
        label = " ".join(str(station[key].value) for key in ("stationType", "stationName", "stationId"))
        charges = mentions(label, ("charge", "charger", "charging")) or any(
            "startCharging" in self._uses[node].actions for node in nodes
        )
        if charges:
            self._drawing.chargers += nodes
        if charges or mentions(label, ("park", "parking")):
            self._drawing.parking += nodes
            return True
        return False


def _per_type(entry: Entry, owner: str) -> list[Entry]:
    if entry[f"mobileRobotType{owner}Properties"].given:
        raise entry.error("this is a LIF 2.0 draft, which is not supported; export it as LIF 1.0")
    return entry[f"vehicleType{owner}Properties"].items("[{...}]")


def _by_description(description: str, nodes: list[str]) -> tuple[list[str], list[str]]:
    """Tell the drop nodes from the pick nodes.

    Some exporters label them in order, as `OUTPUT;INPUT`. Without labels, vehicles drop at the first node and
    pick at the last.
    """
    roles = re.split(r"\s*[;,]\s*", description.strip().upper())
    if len(roles) != len(nodes) or not set(roles) <= {"INPUT", "OUTPUT"}:
        return nodes[:1], nodes[-1:]
    labelled = list(zip(nodes, roles, strict=True))
    return [n for n, role in labelled if role == "INPUT"], [n for n, role in labelled if role == "OUTPUT"]
