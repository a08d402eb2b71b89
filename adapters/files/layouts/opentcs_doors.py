"""Doors in an openTCS model: peripherals that a path tells to open or close, and points marked as one."""

from collections import defaultdict
from xml.etree.ElementTree import Element

from adapters.files.layouts.drawing import Drawing, mentions
from adapters.files.layouts.opentcs_rules import properties_of
from controller.model.gates import Door


def read_doors(model: Element, drawing: Drawing) -> None:
    _read_peripherals(model, drawing)
    _read_marked_points(model, drawing)


def _read_marked_points(model: Element, drawing: Drawing) -> None:
    """Before openTCS had peripherals, a `door` property named the door that a point lies in."""
    marked: dict[str, list[str]] = defaultdict(list)
    for point in model.findall("point"):
        if label := properties_of(point).get("door"):
            marked[label].append(point.get("name", "").strip())
    for label, points in marked.items():
        lanes = {frozenset(ends): ends for ends in drawing.edges if not set(ends).isdisjoint(points)}
        if not lanes:
            drawing.warn("doors that no lane goes through are left out", label)
            continue
        drawing.warn("points with a `door` property are taken to lie in that door", label)
        first, last = ((drawing.nodes[end].x, drawing.nodes[end].y) for end in (points[0], points[-1]))
        is_one_place = len(points) == 1 or frozenset(points) in lanes
        name = drawing.device_name(f"door_{label}")
        drawing.doors[name] = Door(name, tuple(lanes.values()), at=(first, last) if is_one_place else None)


def _read_peripherals(model: Element, drawing: Drawing) -> None:
    """A door is on the paths that open it, and on those that close it when they have been driven."""
    lanes: dict[str, list[tuple[str, str]]] = defaultdict(list)
    opened: dict[str, None] = {}
    for path in model.findall("path"):
        lane = (path.get("sourcePoint", "").strip(), path.get("destinationPoint", "").strip())
        for operation in path.findall("peripheralOperation"):
            location, verb = operation.get("locationName", "").strip(), operation.get("name", "")
            opens, closes = mentions(verb, ("open",)), mentions(verb, ("close",))
            if not (location and (opens or closes)):
                drawing.warn("peripheral operations other than opening a door are not triggered", verb)
            elif lane in drawing.edges or lane[::-1] in drawing.edges:
                if opens:
                    opened[location] = None
                if opens or operation.get("executionTrigger") == "AFTER_MOVEMENT":
                    lanes[location].append(lane)
    for location in opened:
        name = drawing.device_name(location)
        drawing.doors[name] = Door(name, tuple(dict.fromkeys(lanes[location])))
