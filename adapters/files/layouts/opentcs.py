"""An openTCS plant model. Its units are millimetres, millimetres a second and degrees."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from adapters.files.entry import Entry
from adapters.files.layouts.drawing import Drawing, mentions
from adapters.files.layouts.opentcs_doors import read_doors
from adapters.files.layouts.opentcs_rules import READ_PROPERTIES, Rules, properties_of
from controller.errors import InputError
from controller.model.layout import Edge, Node

_IDENTITY = {
    "vda5050:manufacturer": "manufacturer",
    "vda5050:serialNumber": "serial",
    "vda5050:version": "protocol",
}
_MAP_ID = "vda5050:mapId"
_DROPPING, _PICKING = ("unload", "drop"), ("load", "pick")
_DRAWING_ONLY = ("tcs:default", "tcs:modelFile", "loopback:", "tcs:loopback")


def parse_opentcs(text: str, file: str) -> Drawing:
    try:
        model = fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("declares XML entities, which are not read; remove its DOCTYPE", file=file) from None
    except ParseError as error:
        reason, line = str(error).partition(": line")[0], error.position[0]
        raise InputError(f"is not XML ({reason}); mend it there", file=file, place=f"line {line}") from None
    if model.tag != "model" or model.find("point") is None:
        raise InputError("is not an openTCS model, which is a <model> with points; export one", file=file)
    return _ModelReader(model, file).read()


class _ModelReader:
    def __init__(self, model: Element, file: str) -> None:
        self._model = model
        self._file = file
        self._peripherals = {each.get("locationName") for each in model.iter("peripheralOperation")}
        self._drawing = Drawing(model.get("name", "").strip() or Path(file).stem)
        self._rules = Rules(model, file, self._drawing)
        self._members: dict[str, list[str]] = {}  # the points that a block takes in with a path or location

    def read(self) -> Drawing:
        maps = (properties_of(vehicle).get(_MAP_ID) for vehicle in self._model.findall("vehicle"))
        map_id = next(filter(None, maps), "default")
        for point in self._model.findall("point"):
            self._read_point(point, map_id)
        self._place_unsurveyed()
        for path in self._model.findall("path"):
            self._read_path(path)
        operations = {
            self._attributes(kind)["name"].name(): _operations(kind)
            for kind in self._model.findall("locationType")
        }
        for location in self._model.findall("location"):
            self._read_location(location, operations)
        for block in self._model.findall("block"):
            self._read_block(block)
        for vehicle in self._model.findall("vehicle"):
            self._read_vehicle(vehicle)
        read_doors(self._model, self._drawing)
        self._warn_of_extensions()
        return self._drawing

    def _attributes(self, element: Element, owner: Element | None = None) -> Entry:
        named = element if owner is None else owner
        return Entry(dict(element.attrib), self._file, key=f"{named.tag} {named.get('name', '')!r}")

    def _read_point(self, element: Element, map_id: str) -> None:
        point = self._attributes(element)
        name = point["name"].name()
        if name in self._drawing.nodes:
            raise point.error(f"point {name!r} is repeated; give each point its own name")
        # Models before version 7 write xPosition for positionX.
        x, y = (
            point[f"{a}Position" if f"{a}Position" in element.attrib else f"position{a.upper()}"]
            for a in "xy"
        )
        angle = point["vehicleOrientationAngle"]
        theta = None
        if angle.given and angle.value != "NaN":
            theta = math.remainder(math.radians(angle.signed()), math.tau)
        map_id = properties_of(element).get(_MAP_ID) or map_id
        self._drawing.nodes[name] = Node(
            x.signed() / 1000, y.signed() / 1000, map_id, theta, self._rules.of_point(element)
        )
        self._members[name] = [name]
        if point["type"].value == "PARK_POSITION":
            self._drawing.parking.append(name)
        elif point["type"].value == "REPORT_POSITION":
            self._drawing.warn("vehicles may halt on report points", name)
        if element.find("maxVehicleBoundingBox") is not None:
            self._drawing.warn(
                "size limits of points are not kept; restrict lanes with `vehicle_types`", name
            )

    def _place_unsurveyed(self) -> None:
        """Older editors leave a point at 0, 0 wherever it is drawn, until its real position is typed in."""
        nodes = self._drawing.nodes
        at_origin = {name: node for name, node in nodes.items() if node.x == node.y == 0}
        for point in self._model.findall("point") if len(at_origin) > 1 else ():
            name = self._attributes(point)["name"].name()
            if name in at_origin and (place := self._rules.drawn_at(name, 0j, point)):
                nodes[name] = replace(nodes[name], x=place.real, y=place.imag)
                self._drawing.warn("points that all lie at 0, 0 are put where they are drawn", name)

    def _read_path(self, element: Element) -> None:
        path, drawing = self._attributes(element), self._drawing
        name = path["name"].name()
        start, end = (path[key].one_of(drawing.nodes, "point") for key in ("sourcePoint", "destinationPoint"))
        self._members[name] = [start, end]
        if path["locked"].flag():
            drawing.warn("locked paths are left out", name)
            return
        length, forwards, backwards = (
            path[key].amount() / 1000 if path[key].given else 0.0
            for key in ("length", "maxVelocity", "maxReverseVelocity")
        )
        if length < drawing.nodes[start].distance_to(drawing.nodes[end].x, drawing.nodes[end].y) - 0.01:
            drawing.warn("a length shorter than the straight line is raised to it", name)
        edge = Edge(start, end, length, curve=self._rules.curve(element, start, end))
        for way, limit in ((edge, forwards), (edge.reversed(), backwards)):
            if limit:
                rules = self._rules.of_path(element, reverse=way is not edge)
                drawing.add_edge(replace(way, max_speed=limit, rules=rules), name)
        if not forwards and not backwards:
            drawing.warn("paths with a speed limit of 0 both ways are left out", name)

    def _read_location(self, element: Element, operations: dict[str, list[str]]) -> None:
        location, drawing = self._attributes(element), self._drawing
        name, links = location["name"].name(), element.findall("link")
        points = [self._attributes(link, element)["point"].one_of(drawing.nodes, "point") for link in links]
        self._members[name] = points
        kind = location["type"].one_of(operations, "location type")
        verbs = [verb for link in links for verb in _operations(link)] or operations[kind]
        allowed = " ".join(verbs)
        if location["locked"].flag():
            drawing.warn("locked locations are left out", name)
        elif name in self._peripherals and not (points and allowed):
            return
        elif not points or not allowed:
            drawing.warn("locations where no vehicle does anything are left out", name)
        elif mentions(allowed, ("charge", "recharge", "charging")):
            drawing.chargers += points
        elif allowed.upper() == "PARK":
            drawing.parking += points
        else:
            if len(points) > 1:
                drawing.warn("a location keeps only its first link", name)
            drops, picks = self._handling(name, verbs)
            drawing.add_station(name, points[0] if drops else None, points[0] if picks else None)

    def _handling(self, name: str, verbs: list[str]) -> tuple[bool, bool]:
        """Whether vehicles drop there, and whether they pick."""
        drops, picks = (any(mentions(verb, words) for verb in verbs) for words in (_DROPPING, _PICKING))
        if drops != picks:
            if unknown := [verb for verb in verbs if not mentions(verb, (*_DROPPING, *_PICKING))]:
                missing = "loading" if drops else "unloading"
                self._drawing.warn(
                    f"the operation {unknown[0]!r} is not known, and is taken for {missing}", name
                )
                return True, True
            return drops, picks
        inbound = mentions(name, ("in", "inbound", "input", "source", "receiving"))
        outbound = mentions(name, ("out", "outbound", "output", "sink", "shipping"))
        if drops:
            self._drawing.warn(
                "a location that allows loading and unloading gets its kind from its name", name
            )
        return (outbound, inbound) if drops and inbound != outbound else (True, True)

    def _read_block(self, element: Element) -> None:
        name = self._attributes(element)["name"].name()
        members = [
            self._attributes(member, element)["name"].one_of(self._members, "point, path or location")
            for member in element.findall("member")
        ]
        if element.get("type") == "SAME_DIRECTION_ONLY":
            self._drawing.warn(
                "same-direction blocks are left out; traffic control avoids head-on meetings", name
            )
        elif points := tuple(dict.fromkeys(point for member in members for point in self._members[member])):
            self._drawing.zones[name] = points
            if any(member not in self._drawing.nodes for member in members):
                self._drawing.warn("a block becomes a zone that also holds the end points of its paths", name)

    def _read_vehicle(self, element: Element) -> None:
        vehicle, drawing = self._attributes(element), self._drawing
        name, box, properties = vehicle["name"].name(), element.find("boundingBox"), properties_of(element)
        size = vehicle if box is None else self._attributes(box, element)
        stated = {"speed": vehicle["maxVelocity"], "length": size["length"], "width": size["width"]}
        kind: dict[str, Any] = {key: e.amount() / 1000 for key, e in stated.items() if e.given and e.amount()}
        kind |= self._steering(element, vehicle, size, kind.get("length"))
        types = drawing.vehicle_types
        type_name = next((known for known in types if types[known] == kind), f"type{len(types) + 1}")
        types[type_name] = kind
        identity = {key: properties[source] for source, key in _IDENTITY.items() if properties.get(source)}
        drawing.vehicles[name] = {"type": type_name, **identity}
        if vehicle["energyLevelCritical"].given:
            drawing.warn("battery thresholds are not carried over; see `battery` and `control`", name)

    def _steering(
        self, element: Element, vehicle: Entry, size: Entry, length: float | None
    ) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        if vehicle["maxReverseVelocity"].given and not vehicle["maxReverseVelocity"].amount():
            keys["reverses"] = False
        offsets = [
            size[key].signed() / 1000 if size[key].given else 0.0
            for key in ("referenceOffsetX", "referenceOffsetY")
        ]
        if any(offsets):
            keys["reference"] = offsets
        given = Entry(properties_of(element), self._file, key=vehicle.key)
        empty, loaded = (
            given[key].positive() / 1000 if given[key].value else length for key in READ_PROPERTIES["vehicle"]
        )
        if lengths := [each for each in (empty, loaded) if each]:
            keys["length"] = max(lengths)
        if empty and loaded and empty < loaded:
            keys["empty"] = {"length": empty}
        return keys

    def _warn_of_extensions(self) -> None:
        for element in self._model:
            lost = [
                key
                for key in properties_of(element)
                if not key.startswith(
                    (*_DRAWING_ONLY, *_IDENTITY, _MAP_ID, *READ_PROPERTIES.get(element.tag, ()))
                )
            ]
            if lost:
                self._drawing.warn(f"{element.tag} properties are not carried over", *lost)


def _operations(element: Element) -> list[str]:
    names = (operation.get("name", "") for operation in element.findall("allowedOperation"))
    return [name for name in names if name.strip() and name != "NOP"]
