"""LIF 1.0, the VDMA's Layout Interchange Format. Read leniently, since few real files pass its schema."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from adapters.files.batch_json import parse_json
from adapters.files.entry import Entry
from adapters.files.layouts.drawing import MAX_LAYOUT_BYTES, Drawing, mentions
from adapters.files.layouts.trajectory import measure
from adapters.files.quantities import ANGLE, DISTANCE, SPEED
from adapters.text import read_text
from controller.errors import InputError
from controller.model.layout import Edge, Node

_HONOURED_ACTIONS = {"pick", "drop", "startCharging", "stopCharging"}
_EDGE_LOSSES = {
    "vehicleOrientation": "vehicle orientations on edges are not sent; each vehicle chooses its own",
    "maxRotationSpeed": "rotation speed limits on edges are not sent",
    "minHeight": "height limits on edges are not sent; keep tall vehicles off them with `vehicle_types`",
    "maxHeight": "height limits on edges are not sent; keep tall vehicles off them with `vehicle_types`",
}
_ON_THE_LINE = 0.05  # metres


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

    def read(self) -> Drawing:
        for layout in self._layouts:
            self._read_nodes(layout)
        if not self._drawing.nodes:
            raise self._layouts[0]["nodes"].error("there are no nodes; export a layout that has some")
        self._settle_headings()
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
        fallback = next((label.name() for label in labels if _stated(label)), "default")
        for node in nodes:
            name = _field(node, "nodeId").name()
            if name in self._uses:
                raise node["nodeId"].error(f"node {name!r} is repeated; give each node its own id")
            if not _stated(node["mapId"]):
                self._drawing.warn(f"nodes without a mapId are put on map {fallback!r}", name)
            properties = _per_type(node, "Node")
            self._uses[name] = _NodeUse(set(self._types(properties)), self._actions(properties, name, True))
            position = _field(node, "nodePosition")
            self._drawing.nodes[name] = Node(
                _field(position, "x").signed(DISTANCE),
                _field(position, "y").signed(DISTANCE),
                node["mapId"].name() if _stated(node["mapId"]) else fallback,
                self._heading(properties, name),
            )

    def _types(self, properties: list[Entry]) -> list[str]:
        names = [_field(entry, "vehicleTypeId").name() for entry in properties]
        for name in names:
            self._drawing.vehicle_types.setdefault(name, {})
        return names

    def _actions(self, properties: list[Entry], place: str, on_node: bool) -> set[str]:
        kinds = set()
        for action in (action for entry in properties for action in entry["actions"].items("[{...}]")):
            kind = _field(action, "actionType").name()
            kinds.add(kind)
            if not on_node or kind not in _HONOURED_ACTIONS:
                required = "REQUIRED " if action["requirementType"].value == "REQUIRED" else ""
                self._drawing.warn(f"the {required}action {kind!r} is not sent to vehicles", place)
            elif action["actionParameters"].value:
                self._drawing.warn(
                    "action parameters are not carried over; set them in the vehicle type's `vda5050`", place
                )
        return kinds

    def _heading(self, properties: list[Entry], name: str) -> float | None:
        headings = {entry["theta"].signed(ANGLE) if _stated(entry["theta"]) else None for entry in properties}
        if len(headings) > 1:
            self._drawing.warn("a heading that differs between vehicle types is left out", name)
        return headings.pop() if len(headings) == 1 else None

    def _settle_headings(self) -> None:
        nodes = self._drawing.nodes
        headings = {name: node.theta for name, node in nodes.items() if node.theta is not None}
        too_large = [name for name, theta in headings.items() if abs(theta) > math.tau + 0.01]
        if too_large:
            self._drawing.warn("all headings are read as degrees, since some exceed a full turn", *too_large)
        for name, theta in headings.items():
            radians = math.radians(theta) if too_large else theta
            nodes[name] = replace(nodes[name], theta=math.remainder(radians, math.tau))

    def _read_edge(self, entry: Entry) -> None:
        start, end = (_field(entry, key).one_of(self._uses, "node") for key in ("startNodeId", "endNodeId"))
        name = entry["edgeId"].name() if _stated(entry["edgeId"]) else None
        label = name or f"{start} to {end}"
        properties = _per_type(entry, "Edge")
        listed = [
            set(self._types(properties)),
            self._uses[start].vehicle_types,
            self._uses[end].vehicle_types,
        ]
        if not all(listed):
            self._drawing.warn("a node or edge that lists no vehicle type is open to all", label)
        permitted = frozenset(set.intersection(*filter(None, listed))) if any(listed) else None
        if permitted == frozenset():
            self._drawing.warn("an edge is left out, as no vehicle type may use it and both its nodes", label)
            return
        self._actions(properties, label, False)
        self._warn_of_edge_rules(properties, label)
        limits = {e["maxSpeed"].amount(SPEED) if _stated(e["maxSpeed"]) else 0.0 for e in properties}
        if len(limits) > 1:
            self._drawing.warn("where speed limits differ between vehicle types, the lowest holds", label)
        length = max((self._curve(e["trajectory"], start, end, label) for e in properties), default=0.0)
        limit = min(filter(None, limits), default=None)
        self._drawing.add_edge(Edge(start, end, length, limit, permitted, name), label)

    def _warn_of_edge_rules(self, properties: list[Entry], label: str) -> None:
        for entry in properties:
            for key, message in _EDGE_LOSSES.items():
                if _stated(entry[key]):
                    self._drawing.warn(message, label)
            turns = [entry[f"rotationAt{end}NodeAllowed"].value or "BOTH" for end in ("Start", "End")]
            if turns != ["BOTH", "BOTH"] or not entry["rotationAllowed"].flag(default=True):
                self._drawing.warn("limits on turning are not kept: routes may turn at any node", label)
            load = entry["loadRestriction"]
            if not (load["loaded"].flag(True) and load["unloaded"].flag(True)) or load["loadSetNames"].value:
                self._drawing.warn(
                    "load restrictions are not kept: loaded and empty vehicles use the edge", label
                )
            if not entry["reentryAllowed"].flag(default=True):
                self._drawing.warn("bans on rejoining automatic control on an edge are not kept", label)

    def _curve(self, trajectory: Entry, start: str, end: str, label: str) -> float:
        if not trajectory.value:
            return 0.0
        length, swing = measure(trajectory, self._drawing.nodes[start], self._drawing.nodes[end])
        if swing > _ON_THE_LINE:
            self._drawing.warn(
                "a trajectory keeps only its length: traffic control takes the edge as straight, so put "
                "whatever lies near the curve in a zone with it",
                f"{label} swings out {swing:.1f} m",
            )
        return length

    def _drop_needless_restrictions(self) -> None:
        """An edge that allows every type in the file is opened to all types, including the user's own."""
        edges, everyone = self._drawing.edges, frozenset(self._drawing.vehicle_types)
        for key, edge in edges.items():
            if edge.vehicle_types == everyone:
                edges[key] = replace(edge, vehicle_types=None)

    def _read_station(self, entry: Entry) -> None:
        name = _field(entry, "stationId").name()
        nodes = [node.one_of(self._uses, "node") for node in entry["interactionNodeIds"].items()]
        if name in self._drawing.stations:
            raise entry["stationId"].error(f"station {name!r} is repeated; give each station its own id")
        if not nodes:
            self._drawing.warn("a station without interaction nodes is left out", name)
            return
        if _stated(entry["stationHeight"]) and entry["stationHeight"].signed(DISTANCE):
            self._drawing.warn("station heights are not carried over", name)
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


def _stated(entry: Entry) -> bool:
    return entry.value is not None and str(entry.value).strip().lower() not in ("", "none", "null", "nan")


def _field(entry: Entry, key: str) -> Entry:
    if entry[key].value is None:
        raise entry.error(f"{key!r} is missing; add it, or export the layout again")
    return entry[key]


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
